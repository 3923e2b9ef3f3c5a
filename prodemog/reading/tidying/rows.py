"""Rows in standard units, ready to be selected and validated.

With them go the figures that a file prints about its schedules: totals, unknown ages, the TFR and e0.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from prodemog.reading.meaning.stage import Interpretation
from prodemog.reading.options import in_our_words, positions_of
from prodemog.reading.tidying.reshaping import Long, numbers_or_nan, variants
from prodemog.reading.vocabulary.ages import Summary, summary
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.measures import UNLABELLED
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Schedules
from prodemog_core.data.validation import from_rows
from prodemog_core.errors import InputError
from prodemog_core.wording import option


@frozen
class Printed:
    kind: Summary
    measure: str
    """What a total is of."""
    label: str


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
            printed = Printed(kind, measure, table.heading(column))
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


@frozen
class Rows:
    keys: Mapping[str, Array]
    """One entry for each schedule."""
    schedule: Array
    age: Array
    width: Array
    values: Mapping[str, Array]
    place: Callable[[int], str]
    printed: Figures = field(factory=dict)
    key_names: Mapping[str, str | None] = field(factory=dict)
    """For headings that --select may use, their key; or None if the selection is made already."""
    date: str | None = None
    """The day of the year on which a population is counted, if the file says."""

    def holding(self, measures: Iterable[str]) -> list[str]:
        return [measure for measure in measures if measure in self.values]

    def with_values(self, changed: Mapping[str, Array]) -> Rows:
        return evolve(self, values={**self.values, **changed})

    def without(self, measures: Collection[str]) -> Rows:
        return evolve(self, values={name: column for name, column in self.values.items() if name not in measures})

    def replaced_by(self, data: Schedules, place: str) -> Rows:
        """The rows of the same schedules, after their values have been changed."""
        return evolve(
            self,
            schedule=np.concatenate([block.rows.repeat(len(block.ages)) for block in data.blocks]),
            age=np.concatenate([np.tile(block.ages.start, len(block)) for block in data.blocks]),
            width=np.concatenate([np.tile(block.ages.width, len(block)) for block in data.blocks]),
            values={name: np.concatenate([block[name].ravel() for block in data.blocks]) for name in data.measures},
            place=lambda _: place,
        )

    def take(self, rows: Array) -> Rows:
        is_used = np.bincount(self.schedule[rows], minlength=self.schedule.max() + 1) > 0
        return Rows(
            {name: column[is_used] for name, column in self.keys.items()},
            (np.cumsum(is_used) - 1)[self.schedule[rows]],
            self.age[rows],
            self.width[rows],
            {name: column[rows] for name, column in self.values.items()},
            lambda row: self.place(rows[row]),
            {printed: figures[is_used] for printed, figures in self.printed.items()},
            self.key_names,
            self.date,
        )

    def select(self, wanted: Mapping[str, Any]) -> Rows:
        """Selecting comes before validation, so that a fault in one schedule does not bar the others."""
        names = {name.lower(): name for name in self.keys}
        keys = {name: name if name.lower() in names else self.key_names.get(name.lower(), name) for name in wanted}
        wanted = in_our_words({key: wanted[name] for name, key in keys.items() if key}, self.keys)
        chosen = positions_of(self.keys, wanted, self.schedule.max() + 1)
        return self.take(np.flatnonzero(np.isin(self.schedule, chosen)))

    def validated(self, measure: str | None, last_age: str | None, notes: list[str]) -> Schedules:
        last_age = last_age or self._last_age_by_qx(notes)
        if measure is None and "population" in self.values and not self.age.any():
            measure = "population"  # The last of some yearly totals often has no events yet.
        data, inferred = from_rows(
            self.schedule,
            self.keys,
            self.age,
            self.width,
            self.values,
            measure=measure,
            last_age=last_age,
            place=self.place,
        )
        # Missing ages are reported with their schedules, once the range of ages is known.
        notes += [_with_its_option(note, data.measure) for note in inferred if not note.endswith("is missing")]
        return data

    def _last_age_by_qx(self, notes: list[str]) -> str | None:
        """Everyone dies in an open interval, so a last qx shows whether an unmarked last age is open."""
        if "qx" not in self.values:
            return None
        oldest = np.full(self.schedule.max() + 1, -np.inf)
        np.maximum.at(oldest, self.schedule, self.age)
        is_last = self.age == oldest[self.schedule]
        last = self.values["qx"][is_last]
        if not np.isnan(self.width[is_last]).all() or len(set(last[np.isfinite(last)] >= 1)) != 1:
            return None
        last_age = "open" if np.nanmax(last) >= 1 else "closed"
        notes.append(f"the last age is {last_age}, as its qx shows ({option('last_age')})")
        return last_age


def _with_its_option(note: str, measure: str) -> str:
    if note == "ages are mid-ages":
        return f"{note} ({option('age_convention')})"
    if note == "the last age is open":
        unless = ", unless its rate shows otherwise" if measure in ("mx", "qx") else ""
        return f"{note}{unless} ({option('last_age')})"
    return note


def join_sheets(sheets: Mapping[str, Rows]) -> Rows:
    """The rows of several sheets one after another, with the sheet as a key."""
    parts: Sequence[Rows] = [
        evolve(rows, keys={"sheet": np.full(rows.schedule.max() + 1, name, object), **rows.keys})
        for name, rows in sheets.items()
    ]
    if not set.intersection(*(set(part.values) for part in parts)):
        held = "; ".join(f"'{name}' has {', '.join(rows.values)}" for name, rows in list(sheets.items())[:4])
        raise InputError(f"The sheets have no measure in common ({held}). Choose one with {option('sheet', 'NAME')}.")
    counts, lengths = [int(part.schedule.max()) + 1 for part in parts], [len(part.age) for part in parts]
    first_rows = np.cumsum([0, *lengths])

    def place(row: int) -> str:
        sheet = int(np.searchsorted(first_rows, row, side="right")) - 1
        return parts[sheet].place(row - first_rows[sheet])

    return Rows(
        _end_to_end([part.keys for part in parts], counts, np.array("", object)),
        np.concatenate([part.schedule + offset for part, offset in zip(parts, np.cumsum([0, *counts]), strict=False)]),
        np.concatenate([part.age for part in parts]),
        np.concatenate([part.width for part in parts]),
        _end_to_end([part.values for part in parts], lengths, np.nan),
        place,
        printed=_end_to_end([part.printed for part in parts], counts, np.nan),
        key_names=parts[0].key_names,
        date=parts[0].date,
    )


def _end_to_end(tables: Sequence[Mapping[Any, Array]], lengths: Sequence[int], blank: Any) -> dict[Any, Array]:
    """Every column that any of the tables has. It is blank in those that lack it."""
    blanks = [np.full(length, blank) for length in lengths]
    return {
        name: np.concatenate([table.get(name, empty) for table, empty in zip(tables, blanks, strict=True)])
        for name in dict.fromkeys(name for table in tables for name in table)
    }
