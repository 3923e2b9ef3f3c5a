"""The figures that a file prints about its schedules: totals, unknown ages, the TFR and e0."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen

from prodemog.reading.meaning.stage import Interpretation
from prodemog.reading.tidying.numbers import numbers_or_nan
from prodemog.reading.tidying.reshaping import Long, variants
from prodemog.reading.vocabulary.ages import Summary, summary
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.measures import UNLABELLED
from prodemog_core.arrays import Array


@frozen
class Printed:
    kind: Summary
    measure: str
    """What a total is of."""
    label: str
    column: str | None = None
    """How --column picks it, if it is a column and not a row."""

    @property
    def ignoring(self) -> dict[str, Any]:
        """The options under which the reader does not look at it."""
        return {"columns": {self.column: None}} if self.column else {"relabel": {self.label: None}}


Figures = Mapping[Printed, Array]
"""One entry for each schedule, which is NaN where nothing is printed."""


def printed_figures(reading: Interpretation, long: Long, decimal: str) -> Figures:
    """`long` is the table as it was stacked, with one row for each cell of values."""
    schedules = long.schedule.reshape(-1, len(reading.rows))
    figures: dict[Printed, Array] = {}
    for printed, numbers, values in (*_in_rows(reading, schedules, decimal), *_in_columns(reading, schedules, decimal)):
        is_known = ~np.isnan(values)
        figures.setdefault(printed, np.full(schedules.max() + 1, np.nan))[numbers[is_known]] = values[is_known]
    return figures


def _in_rows(reading: Interpretation, schedules: Array, decimal: str) -> Iterator[tuple[Printed, Array, Array]]:
    table, alike = reading.table, defaultdict(list)
    for row, (kind, home) in reading.summaries.items():
        label = table.text(reading.roles.single["age"]).at(row)
        alike[kind, label, _indicated(reading, home)].append((row, home))
    for (kind, label, indicated), pairs in alike.items():
        rows, homes = np.array(pairs).T
        # Under one label, a schedule's total cannot be told from a subtotal or a grand total.
        is_alone = np.bincount(homes)[homes] == 1
        rows, homes = rows[is_alone], homes[is_alone]
        for numbers, columns in zip(schedules, variants(reading.values).values(), strict=True):
            for column in columns:
                printed = Printed(kind, reading.values[column].measure or indicated, label)
                yield printed, numbers[homes], numbers_or_nan(table, column, rows, decimal)


def _indicated(reading: Interpretation, position: int) -> str:
    found = reading.indicators
    return (found.meanings[found.cells.codes[position]].measure or "?") if found else UNLABELLED


def _in_columns(reading: Interpretation, schedules: Array, decimal: str) -> Iterator[tuple[Printed, Array, Array]]:
    table, roles = reading.table, reading.roles
    has_ages_across = any(found.age for found in reading.values.values())
    places = [variant[:3] for variant in variants(reading.values)]
    measure = next(iter(reading.values.values())).measure or UNLABELLED
    for column in sorted({*roles.values, *roles.others} - {*reading.values, *roles.names}):
        parts = table.headings[column]
        kind = summary(parts[-1]) if parts else None
        is_sum = kind in (Summary.TOTAL, Summary.UNKNOWN) and has_ages_across and not reading.indicators
        own = meaning(parts) if is_sum else meaning(parts[:-1])
        place = places[0] if len(set(places)) == 1 else (own.period or "", own.group, own.sex or "")
        if kind and (is_sum or kind in (Summary.TFR, Summary.E0)) and place in places:
            printed = Printed(kind, measure, table.heading(column), table.reference(column))
            yield printed, schedules[places.index(place)], numbers_or_nan(table, column, reading.rows, decimal)


def with_measures_renamed(figures: Figures, names: Mapping[str, str]) -> Figures:
    return {
        evolve(printed, measure=names.get(printed.measure, printed.measure)): each for printed, each in figures.items()
    }


def printed_tfr(figures: Figures, total_is_tfr: bool) -> Figures:
    """The figures with each TFR per woman, and with a total of rates as one where the producer means it so."""
    found = {}
    for printed, values in figures.items():
        is_total_of_rates = printed.kind is Summary.TOTAL and printed.measure == "asfr"
        if printed.kind is Summary.TFR or (total_is_tfr and is_total_of_rates):
            women = np.select([values > 300, values > 30], [1000, 100], 1)
            found[evolve(printed, kind=Summary.TFR)] = values / women
        else:
            found[printed] = values
    return found
