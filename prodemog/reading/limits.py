"""How large an input may be."""

from collections.abc import Sequence

from attrs import define

from prodemog_core.errors import InputError

MOST_BYTES = 500_000_000
MOST_ROWS = 10_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 100_000_000
MOST_SPARSE_CELLS = 8_000_000
"""For sheets with fewer than one cell in ten written: an empty cell takes as much memory as a full one."""


@define
class Extent:
    """The rectangle from a sheet's corner to its furthest cells."""

    sheet: str
    rows: int = 0
    columns: int = 0
    written: int = 0

    def reach(self, row: int, column: int, written: int = 1) -> None:
        """Take in a cell, whose row and column count from 1."""
        self.rows, self.columns = max(self.rows, row), max(self.columns, column)
        self.written += written

    @property
    def cells(self) -> int:
        return self.rows * self.columns


def check_size(name: str, size: int, state: str = "") -> None:
    if size > MOST_BYTES:
        raise InputError(f"{name} is larger than the limit of {MOST_BYTES // 10**6:,} MB{state}. Split it into parts.")


def check_shape(name: str, rows: int, columns: int = 1) -> None:
    for count, most, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if count > most:
            raise InputError(f"{name} has {count:,} {what}, more than the limit of {most:,}. Split it into parts.")


def check_extents(name: str, extents: Sequence[Extent]) -> None:
    """Bound sheets that are about to be loaded together."""
    if not extents:
        return
    largest = max(extents, key=lambda extent: extent.cells)
    cells = sum(extent.cells for extent in extents)
    if cells > max(MOST_SPARSE_CELLS, 10 * sum(extent.written for extent in extents)):
        raise InputError(
            f"{name} spans {cells:,} cells, more than the limit of {MOST_SPARSE_CELLS:,} for sheets that are nearly "
            f"empty: sheet '{largest.sheet}' reaches row {largest.rows:,} and column {largest.columns:,}. "
            "Delete the stray cells far from the table."
        )
    check_shape(f"{name}, sheet '{largest.sheet}',", largest.rows, largest.columns)
