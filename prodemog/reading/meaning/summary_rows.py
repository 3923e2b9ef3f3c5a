"""Rows that have numbers but no age.

Totals and the like are set aside. Any other is refused, with a guess at its age from its place.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from prodemog.reading.advice import GuessedOption, LikelyOption, NeedsOption, single_spaced
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Roles
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.ages import AgeLabel, Kind, Summary, age_label, is_aside, is_part_of_a_year, summary
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.numerals import DROPPED, is_number
from prodemog.reading.vocabulary.words import FOOTNOTE, fold, period
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, listing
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


_MOST_RELABELLED = 8


def lines_before(table: Table, data: Array, row: int) -> str:
    return f"{table.lines[data[0]]}-{table.lines[data[data < row][-1]]}"


def not_ages(table: Table, age: int | None, rows: Mapping[str, int], data: Array) -> InputError:
    """The refusal of all labels that are not understood, each given with its first row."""
    label, row = next(iter(rows.items()))
    place = table.place(row, age)
    is_below = len(data) > 0 and row > data[0]
    lines = lines_before(table, data, row) if is_below else ""
    if age is None or "" in rows or len(rows) > _MOST_RELABELLED:
        what = f"'{label[:60]}' and {len(rows) - 1:,} more are not ages" if label else "there are values but no age"
        if len(data) and row > data[-1]:
            return NeedsOption(f"{place}: {what}. If the table ends above, give {option(rows=lines)}.", rows=lines)
        return InputError(
            f"{place}: {what}. Give the lines of the data with {option(rows='FIRST-LAST')}, another column with "
            f"{option(columns={'age': 'HEADING'})}, or each label's age with {option(relabel={'OLD': 'NEW'})}."
        )
    guesses = _guesses(table, age, rows, data)
    others = f", nor is {listing([repr(text[:60]) for text in rows][1:])}" if len(rows) > 1 else ""
    hint = " A spreadsheet may have turned an age group into a date." if label.isdecimal() and len(label) == 5 else ""
    relabel = {text: guess or None for text, guess in guesses.items()}
    return _kind_of_refusal(guesses)(
        f"{place}: '{label[:60]}' is not an age from 0 to 150{others}.{hint} Say what it stands for: by its place, "
        f"{option(relabel=single_spaced(relabel))}. Nothing after the = sets a row aside.",
        relabel=relabel,
    )


def _kind_of_refusal(guesses: Mapping[str, str]) -> type[NeedsOption]:
    """How far the guesses can be trusted."""
    # A slip such as 92–91, just where age 92 is missing, can be nothing else.
    if all(guess.isdecimal() and re.fullmatch(rf"{guess}\W+\d+", text) for text, guess in guesses.items()):
        return LikelyOption
    # A total that comes out right does not show whether a last row is the oldest, or those of unknown age.
    if any(guess.endswith("+") or re.search(r"\d", text) for text, guess in guesses.items()):
        return NeedsOption
    return GuessedOption


def _guesses(table: Table, age: int, rows: Mapping[str, int], data: Array) -> dict[str, str]:
    """Where several labels stand together, only the infants can be told by their place: just above age 1."""
    positions = {text: int(np.searchsorted(data, row)) for text, row in rows.items()}
    counts = Counter(positions.values())
    guesses = {}
    for text, position in positions.items():
        guess = _gap(table, age, data, position)
        is_infancy = guess == "0" and rows[text] + 1 == data[position]
        guesses[text] = guess if counts[position] == 1 or is_infancy else ""
    return guesses


def _gap(table: Table, age: int, data: Array, position: int) -> str:
    """The ages that are left out just above this row of data, if any."""
    above = [label for row in data[max(0, position - 2) : position] if (label := age_label(table.cell(row, age)))]
    below = age_label(table.cell(data[position], age)) if position < len(data) else None
    if not above:
        if not below or below.age <= 0 or below.kind is Kind.UNDER:
            return ""
        return "0" if below.age == 1 else f"<{below.age:g}"
    if above[-1].kind in (Kind.OVER, Kind.REST):
        return ""
    end = _end(above[0], above[-1])
    if not below or below.age < above[-1].age:
        return f"{end:g}+"
    if below.age - end > 1 and below.kind not in (Kind.NUMBER, Kind.REST):
        return f"{end:g}-{below.age - 1:g}"
    return f"{end:g}" if below.age > end else ""


def _end(before: AgeLabel, label: AgeLabel) -> float:
    """The exact age at which an interval ends. A bare number is as wide as the one before, or 5 after 1-4."""
    if label.kind is Kind.RANGE:
        return label.other + (before.other != label.age)
    if label.kind is Kind.UNDER:
        return label.age
    step = max(label.age - before.age, 1)
    return label.age + (5 if step == 4 else step)
