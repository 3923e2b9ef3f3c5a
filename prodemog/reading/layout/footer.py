"""Cutting off the notes below a table, before anything is judged by the content of its columns."""

from collections.abc import Sequence

import numpy as np

from prodemog.reading.layout.body import is_unsplit
from prodemog.reading.layout.table import Table
from prodemog.reading.vocabulary.ages import age_label
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.words import FOOTNOTE, period
from prodemog_core.arrays import Array

_LONGEST_FOOTER = 2_000


def without_footer(table: Table, width: int) -> Table:
    """The table down to the first note after its last row of numbers. `width` is that of its header."""
    filled = np.flatnonzero(~_are_blank(table))
    tail: list[tuple[int, list[str]]] = []
    for row in filled[::-1][:_LONGEST_FOOTER].tolist():
        cells = [cell for cell in table.row(row) if cell]
        if _is_data(cells, width):
            notes = [position for position, below in reversed(tail) if _is_note(below, cells, width)]
            return table.take(np.arange(notes[0])) if notes else table
        tail.append((row, cells))
    return table


def _are_blank(table: Table) -> Array:
    is_blank = np.ones(len(table.lines), bool)
    for column in range(len(table.columns)):
        if is_blank.any():
            is_blank &= table.is_blank(column)
    return is_blank


def _is_data(cells: Sequence[str], width: int) -> bool:
    if not cells or (cells[0].endswith(":") and len(cells) == 2):
        return False
    numbers = sum(is_number(cell) for cell in cells[1:])
    # Split at its spaces, a sentence with a year in it has many cells and few numbers.
    return numbers > 0 and (len(cells) <= width or 2 * numbers >= len(cells) - 1)


def _is_note(cells: Sequence[str], last_data: Sequence[str], width: int) -> bool:
    """Rows that only lack their values, or have a mistyped one, are no notes."""
    if not cells or cells[0] in last_data or is_unsplit(cells[0], width):
        return False
    if len(cells) == 1:
        return not (age_label(cells[0]) or period(cells[0]))
    is_prose = len(cells) == 2 and len(cells[1].split()) > 2 and not (cells[1] in last_data or age_label(cells[1]))
    is_long = len(cells) > width and not age_label(cells[0])
    return is_prose or is_long or bool(FOOTNOTE.match(cells[0])) or cells[0].endswith(":")
