"""What every format gives: cells in rows and columns, none of them understood yet."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from attrs import frozen

from prodemog.reading.labels import Column, taken
from prodemog_core.arrays import Array

SAMPLE_ROWS = 200

Row = Sequence[str]


@frozen
class Sample:
    """Some rows as text, in which to look for a header."""

    rows: list[Row]
    lines: Sequence[int]
    """The line on which each row begins, and then the line that follows the last."""


@frozen(eq=False)
class Cells:
    columns: Sequence[Column]
    lines: Array
    decimal: str | None = None
    """The decimal mark, where the format or the parsed numbers show it."""


@frozen(eq=False, kw_only=True, slots=False)
class Grid:
    """Cells are fetched on demand, since the header decides where they begin and which are plain numbers."""

    name: str
    line_word: str = "row"
    separator: str = ""
    """What stands between the cells of a text file."""
    guessed_code_page: bool = False
    headings: Sequence[tuple[str, ...]] | None = None
    """The headings, in a format that keeps them apart from the cells."""
    title: str = ""
    notes: Sequence[str] = ()

    def sample(self, first: int = 1) -> Sample:
        """Up to SAMPLE_ROWS rows, from line `first` on."""
        raise NotImplementedError

    def cells(self, first: int, last: int | None, width: int, numeric: Collection[int]) -> Cells:
        """At least `width` columns of the lines from `first` to `last`. The `numeric` ones should hold values."""
        raise NotImplementedError


@frozen(eq=False, kw_only=True, slots=False)
class Records(Grid):
    """The grid of a format that states its headings."""

    body: Cells

    def cells(self, first: int, last: int | None, width: int, numeric: Collection[int]) -> Cells:
        lines = self.body.lines
        inside = np.flatnonzero((lines >= first) & (lines <= (last or np.inf)))
        if len(inside) == len(lines):
            return self.body
        return Cells([taken(column, inside) for column in self.body.columns], lines[inside], self.body.decimal)


Sheets = Mapping[str, Sequence[Grid]]
"""For each sheet, the ways to divide it into cells, the likeliest first. A format without sheets has one, named ""."""


def sheet_title(name: str, sheet: str) -> str:
    """What messages call a sheet of the file `name`."""
    return f"{name}, sheet '{sheet}'" if sheet else name
