"""Rows that have numbers but no age: totals and the like are set aside, and any other is a fault."""

from collections.abc import Collection

import numpy as np

from prodemog.reading.advice import NeedsOption, single_spaced
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Roles
from prodemog.reading.meaning.unknown_ages import lines_before, not_ages
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.ages import Kind, Summary, age_label, is_aside, is_part_of_a_year, summary
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.numerals import DROPPED, is_number
from prodemog.reading.vocabulary.words import FOOTNOTE, fold, period
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError
from prodemog_core.wording import option


def summary_rows(table: Table, roles: Roles, rows: Array, data: Array, report: Report) -> dict[int, Summary]:
    """What each of `rows` is. `data` are the rows that have an age."""
    age = roles.single.get("age")
    has_infants = age is not None and any(_is_infancy(text) for text in table.text(age).labels)
    columns = {column: table.text(column) for column in roles.labels}
    found = {}
    unknown: dict[str, int] = {}
    for row in rows.tolist():
        cells = {column: labels.at(row) for column, labels in columns.items()}
        label = cells[age] if age is not None else ""
        if explained := _explained(label, cells.values(), has_infants, is_only_one=len(rows) == 1):
            found[row], shown = explained
            report.set_aside[shown] += 1
        elif not any(is_heading(table, *cell) for cell in cells.items()):
            unknown.setdefault(label, row)
    if unknown:
        raise not_ages(table, age, unknown, data)
    return found


def _explained(label: str, cells: Collection[str], has_infants: bool, is_only_one: bool) -> tuple[Summary, str] | None:
    """What a row is, and the cell that shows it. `label` is the one of its `cells` that stands among the ages."""
    if DROPPED in cells:
        return Summary.OTHER, DROPPED
    if summary(label) or (has_infants and is_part_of_a_year(label)):
        return summary(label) or Summary.OTHER, label
    first, total = next(filter(None, cells), ""), next(filter(is_aside, cells), "")
    # "Total" in another column explains only an age that is blank, or right, or was summed with the rest.
    if total and (not label or age_label(label) or (total == first and is_number(label) and is_only_one)):
        return Summary.OTHER, total
    if FOOTNOTE.match(first) or (not label and summary(first)):
        return Summary.OTHER, first[:30]
    return None


def _is_infancy(text: str) -> bool:
    label = age_label(text)
    return label is not None and (label.age == 0 or label.kind is Kind.UNDER)


def is_heading(table: Table, column: int, label: str) -> bool:
    return bool(label) and fold(label) in map(fold, table.headings[column])


def refuse_other_headers(table: Table, age: int, values: Collection[int], data: Array) -> None:
    """A header may be repeated further down. If it has changed, the values below it are something else."""
    cells = table.text(age)
    repeats = np.flatnonzero(cells.each([is_heading(table, age, label) for label in cells.labels]))
    for row in repeats[(data[0] < repeats) & (repeats < data[-1])].tolist():
        if any((cell := table.cell(row, column)) and not is_heading(table, column, cell) for column in values):
            lines, rest = lines_before(table, data, row), f"{table.lines[row]}-"
            raise NeedsOption(
                f"{table.place(row)}, begins a table with other headings. Choose one, as in {option(rows=lines)} or "
                f"{option(rows=rest)}.",
                rows=lines,
            )


def refuse_pushed_values(table: Table, roles: Roles, values: Collection[int]) -> None:
    """One cell too many pushes a row's last value into the notes beside it, where it would be lost."""
    for column in roles.remarks:
        if meaning(table.headings[column]).role == "remark" and column - 1 in values:
            cells = table.text(column)
            is_value = [is_number(label) and len(label) > 2 and not period(label) for label in cells.labels]
            rows = np.flatnonzero(cells.each(is_value))
            if len(rows) == 1 and len(table.lines) > 2:
                raise InputError(
                    f"{table.place(rows[0], column)}: '{cells.at(rows[0])}' seems to be a value that is out of place. "
                    "Correct the row or, if it is a note, give "
                    f"{option(columns=single_spaced({table.reference(column): None}))}."
                )
