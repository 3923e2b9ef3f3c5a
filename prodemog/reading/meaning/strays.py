"""Rows that have numbers but no age: totals and the like are set aside, and any other is a fault."""

import re
from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from prodemog.reading.advice import Conjecture, Unsettled, flags
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Roles
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.ages import Kind, age_label
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.keys import period
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.phrases import is_part_of_a_year
from prodemog.reading.vocabulary.summaries import DROPPED, Summary, is_aside, summary
from prodemog.reading.vocabulary.words import FOOTNOTE, fold
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, listing

_MOST_RELABELLED = 8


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
        first = next(filter(None, cells.values()), "")
        # "Total" in another column explains only an age that is blank, or right, or was summed with the rest.
        total = next((cell for cell in cells.values() if is_aside(cell) or cell == DROPPED), "")
        if DROPPED in cells.values():
            kind, shown = Summary.OTHER, "by --relabel"
        elif summary(label) or (has_infants and is_part_of_a_year(label)):
            kind, shown = summary(label) or Summary.OTHER, label
        elif total and (not label or age_label(label) or (total == first and is_number(label) and len(rows) == 1)):
            kind, shown = Summary.OTHER, total
        elif FOOTNOTE.match(first) or (not label and summary(first)):
            kind, shown = Summary.OTHER, first[:30]
        else:
            if not any(is_heading(table, *cell) for cell in cells.items()):
                unknown.setdefault(label, row)
            continue
        found[row] = kind
        report.set_aside[shown] += 1
    if unknown:
        raise _not_ages(table, age, unknown, data)
    return found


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
            lines = lines_before(table, data, row)
            raise Unsettled(
                f"{table.place(row)}, begins a table with other headings. Choose one, as in --rows {lines} or "
                f"--rows {table.lines[row]}-.",
                rows=lines,
            )


def lines_before(table: Table, data: Array, row: int) -> str:
    return f"{table.lines[data[0]]}-{table.lines[data[data < row][-1]]}"


def _not_ages(table: Table, age: int | None, rows: Mapping[str, int], data: Array) -> InputError:
    """The refusal of all labels that are not understood, each given with its first row."""
    label, row = next(iter(rows.items()))
    place = table.place(row, age)
    is_below = len(data) > 0 and row > data[0]
    lines = lines_before(table, data, row) if is_below else ""
    if age is None or "" in rows or len(rows) > _MOST_RELABELLED:
        what = f"'{label[:60]}' and {len(rows) - 1:,} more are not ages" if label else "there are values but no age"
        if len(data) and row > data[-1]:
            return Unsettled(f"{place}: {what}. If the table ends above, give --rows {lines}.", rows=lines)
        return InputError(
            f"{place}: {what}. Give the lines of the data with --rows FIRST-LAST, another column with "
            "--column age=HEADING, or each label's age with --relabel OLD=NEW."
        )
    # Where several stand together, their place does not tell which of them, if any, is an age.
    places = Counter(np.searchsorted(data, list(rows.values())).tolist())
    is_alone = {text: places[int(np.searchsorted(data, first))] == 1 for text, first in rows.items()}
    guesses = {text: _guess(table, age, first, data) if is_alone[text] else "" for text, first in rows.items()}
    # A total that comes out right does not show whether a last row is the oldest, or those of unknown age.
    is_testable = not any(guess.endswith("+") or re.search(r"\d", text) for text, guess in guesses.items())
    others = f", nor is {listing([repr(text[:60]) for text in rows][1:])}" if len(rows) > 1 else ""
    hint = " A spreadsheet may have turned an age group into a date." if label.isdecimal() and len(label) == 5 else ""
    return (Conjecture if is_testable else Unsettled)(
        f"{place}: '{label[:60]}' is not an age from 0 to 150{others}.{hint} Say what it stands for: by its place, "
        f"{flags(relabel=guesses)}. Nothing after the = sets a row aside.",
        relabel=guesses,
    )


def _guess(table: Table, age: int, row: int, data: Array) -> str:
    """The ages that the rows above and below leave for this one, if any."""
    position = int(np.searchsorted(data, row))
    above = [label for each in data[max(0, position - 2) : position] if (label := age_label(table.cell(each, age)))]
    below = age_label(table.cell(data[position], age)) if position < len(data) else None
    if not above:
        is_open_below = below and below.age > 0 and below.kind is not Kind.UNDER
        return ("0" if below.age == 1 else f"<{below.age:g}") if below and is_open_below else ""
    last = above[-1]
    if last.kind in (Kind.OVER, Kind.REST):
        return ""
    step = last.age - above[0].age if above[1:] and above[0].age < last.age else 1
    end = (
        last.other + 1
        if last.kind is Kind.RANGE
        else last.age + (last.kind is not Kind.UNDER) * (5 if step == 4 else step)
    )
    if not below or below.age <= last.age:
        return f"{end:g}+"
    if below.age - end > 1 and below.kind not in (Kind.NUMBER, Kind.REST):
        return f"{end:g}-{below.age - 1:g}"
    return f"{end:g}" if below.age > end else ""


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
                    f"Correct the row or, if it is a note, give {flags(columns={table.reference(column): None})}."
                )
