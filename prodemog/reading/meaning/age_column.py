"""Which column holds the ages. Its content counts first, and its heading second."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from prodemog.reading.advice import NeedsOption
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.content import begins_with_numbers, sample
from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.ages import AgeLikeness, age_label, age_likeness, ages_within, is_aside
from prodemog.reading.vocabulary.headings import Meaning
from prodemog.reading.vocabulary.words import fold
from prodemog_core.arrays import Array
from prodemog_core.wording import option

_MOST_LABELS = 1_000


class _Merit(NamedTuple):
    is_named: bool
    is_like_ages: bool
    is_headed: bool
    is_headed_plainly: bool
    detail: int


def age_column(table: Table, meanings: Mapping[int, Meaning], names: Mapping[int, str]) -> int | None:
    has_ages_across = sum(bool(found.age) for found in meanings.values()) > 1
    has_years_across = sum(bool(found.period) for found in meanings.values()) > 1
    has_years = any(found.role in ("year", "cohort") for found in meanings.values())
    merits: dict[int, _Merit] = {}
    for column, found in meanings.items():
        if found.role == "age":
            merit = _merit_by_heading(table, column, column in names, has_ages_across)
        elif column in names or has_ages_across or found.role not in (None, "year", "indicator", "sex", "country"):
            continue
        else:
            # Beside years across, the corner may name the values: "Fertility rate, 1975, 1976".
            is_corner = column == 0 and has_years_across and not found.period
            merit = _merit_by_content(table, column, Meaning() if is_corner and not found.role else found, has_years)
        merits |= {column: merit} if merit else {}
    best = max(merits, key=merits.__getitem__, default=None)
    if best is not None and best not in names:
        _refuse_other_ages(table, best, [column for column in merits if table.headings[column] == table.headings[best]])
    return best


def likeness(table: Table, column: int) -> AgeLikeness:
    cells = table.text(column)
    if len(cells.labels) > _MOST_LABELS:
        return AgeLikeness.NONE
    within = ages_within(cells.labels)
    cells = cells.renamed([within[label].age if label in within else label for label in cells.labels])
    found = age_likeness(cells.counts())
    # "Zone 1", "Zone 2" and so on are no ages, however they rise.
    return found if not within or found >= AgeLikeness.RUN else min(found, AgeLikeness.POSSIBLE)


def _merit_by_heading(table: Table, column: int, is_named: bool, has_ages_across: bool) -> _Merit | None:
    heading, found = fold(table.heading(column)), likeness(table, column)
    is_certain = heading in words.ROLES and heading != "x"
    if not is_named and _is_of_all_ages(table, column):
        return None
    # Under a certain heading even cells that are no ages are taken for them, so that the message can name them.
    if not is_named and found is AgeLikeness.NONE and (has_ages_across or not (is_certain or heading == "x")):
        return None
    is_row_number = heading == "x" and table.cell(0, column) == "1"
    is_like_ages = found >= (AgeLikeness.POSSIBLE if is_certain else AgeLikeness.RISING) and not is_row_number
    return _Merit(is_named, is_like_ages, found > AgeLikeness.NONE, heading == "age", len(table.text(column).labels))


def _is_of_all_ages(table: Table, column: int) -> bool:
    labels = [label for label in table.text(column).labels if label]
    return len(labels) == 1 and is_aside(labels[0])


def _merit_by_content(table: Table, column: int, found: Meaning, has_years: bool) -> _Merit | None:
    if fold(table.heading(column)) in words.NUMBERS_DRAWS or (
        found.holds_values and begins_with_numbers(table, column)
    ):
        return None
    alike = likeness(table, column)
    # Bare numbers that are all different only count the rows, if there are years beside them.
    counts_rows = has_years and not found.role and len(table.text(column).labels) == len(table.lines)
    is_blank = not table.headings[column]
    if alike is AgeLikeness.LABELLED or (alike is AgeLikeness.RUN and not (counts_rows or is_blank)):
        return _Merit(False, True, False, False, 0)
    is_plural = found.role == "year" and fold(table.heading(column)) in words.YEARS
    is_whole = all(label.age % 0.5 == 0 for text in sample(table, column) if (label := age_label(text)))
    is_possible = is_plural or (
        is_blank and is_whole and (not has_years or (alike is AgeLikeness.RUN and not counts_rows))
    )
    return _Merit(False, False, False, False, int(alike)) if alike and is_possible else None


def _refuse_other_ages(table: Table, best: int, twins: Sequence[int]) -> None:
    """Ages are often repeated at the right margin. If they differ, the values beside them are another table."""

    def starts(column: int) -> Array:
        cells = table.text(column)
        return cells.each([label.age if (label := age_label(text)) else np.nan for text in cells.labels], float)

    for column in twins if table.headings[best] and twins[1:] else ():
        if (np.abs(starts(column) - starts(best)) > 0).any():
            left, right = sorted((best, column))
            dropped = dict.fromkeys(str(number + 1) for number in range(right, len(table.headings)))
            raise NeedsOption(
                f"{table.name} has several columns of ages that differ ({left + 1} and {right + 1}). Drop those of all "
                f"tables but one, as in {option(columns=dropped)}.",
                columns=dropped,
            )
