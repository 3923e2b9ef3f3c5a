"""A table as it stands in a file: a title, headings and columns of cells."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import field, frozen

from prodemog_core.arrays import Array

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\xad]")
_FORMULA_GUARD = re.compile(r"^'(?=[-=+@\t\r])")


def cell_text(cell: Any) -> str:
    """A cell as trimmed text. Whole numbers have no decimal point, and a missing cell is empty."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).replace("\xa0", " ")
        return _FORMULA_GUARD.sub("", cell.strip()).strip()
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else str(int(cell)) if cell.is_integer() else repr(float(cell))
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    return cell.isoformat()[:10] if isinstance(cell, datetime.date) else str(cell)


@frozen(eq=False)
class Labels:
    """A column as its distinct labels and each row's position among them, so that each label is parsed once."""

    codes: Array
    labels: Sequence[Any]

    @classmethod
    def of(cls, cells: Any) -> Labels:
        codes, labels = pd.factorize(cells, use_na_sentinel=False)
        return cls(codes, list(labels))

    def take(self, rows: Array) -> Labels:
        codes, used = pd.factorize(self.codes[rows])
        return Labels(codes, [self.labels[code] for code in used])

    def renamed(self, labels: Sequence[Any]) -> Labels:
        """The column with each label replaced, and equal ones merged."""
        merged = {label: code for code, label in enumerate(dict.fromkeys(labels))}
        if len(merged) == len(labels):
            return Labels(self.codes, labels)
        return Labels(np.array([merged[label] for label in labels])[self.codes], list(merged))

    def each(self, results: Sequence[Any], dtype: Any = bool) -> Array:
        """For each row, the result that belongs to its label."""
        return np.array(results, dtype)[self.codes]

    def at(self, row: int) -> Any:
        return self.labels[self.codes[row]]


def combined(columns: Sequence[Array], rows: int) -> Array:
    """A number from 0 for each distinct combination of codes, in order of first appearance."""
    number = np.zeros(rows, np.int64)
    for codes in columns:
        size = int(codes.max(initial=0)) + 1
        if int(number.max(initial=0)) * size > 2**60:
            number = pd.factorize(number)[0]
        number = number * size + codes
    return pd.factorize(number)[0]


def first_rows(number: Array) -> Array:
    """The first row of each number, where they count up in order of first appearance."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))


@frozen(eq=False)
class Table:
    name: str
    headings: Sequence[tuple[str, ...]]
    """For each column, the cells of its heading from the top down."""
    columns: Sequence[Labels | Array]
    """An array where the numbers are parsed already."""
    lines: Array
    title: str = ""
    decimal: str | None = None
    """The decimal mark, where the layout or the parsed numbers show it."""
    line_word: str = "line"
    guessed_code_page: bool = False
    notes: Sequence[str] = ()
    _texts: dict[int, Labels] = field(factory=dict, init=False)

    def heading(self, column: int) -> str:
        return " ".join(self.headings[column])

    def text(self, column: int) -> Labels:
        if column not in self._texts:
            cells = self.columns[column]
            cells = cells if isinstance(cells, Labels) else Labels.of(cells)
            self._texts[column] = cells.renamed([cell_text(label) for label in cells.labels])
        return self._texts[column]

    def place(self, row: int, column: int | None = None) -> str:
        line = f"{self.name}, {self.line_word} {self.lines[row]}"
        if column is None:
            return line
        return f"{line}, column '{self.heading(column)}'" if self.headings[column] else f"{line}, column {column + 1}"
