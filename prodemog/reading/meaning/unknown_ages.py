"""The refusal of labels that are no ages, with a guess at each from its place."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from prodemog.reading.advice import GuessedOption, LikelyOption, NeedsOption, single_spaced
from prodemog.reading.layout.table import Table
from prodemog.reading.vocabulary.ages import AgeLabel, Kind, age_label
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, listing
from prodemog_core.wording import option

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
