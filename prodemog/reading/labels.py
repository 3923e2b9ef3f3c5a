"""A column of cells, in the form in which every stage handles it."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import frozen

from prodemog_core.arrays import Array

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\xad]")
_FORMULA_GUARD = re.compile(r"^'(?=[-=+@\t\r])")


def cell_text(cell: Any) -> str:
    """A cell as trimmed text. Whole numbers have no decimal point, and a missing cell is empty."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).replace("\xa0", " ")
        cell = cell.strip()
        return _FORMULA_GUARD.sub("", cell).strip() if cell.startswith("'") else cell
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else str(int(cell)) if cell.is_integer() else repr(float(cell))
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
        if isinstance(cells, Labels):
            return cells
        codes, labels = pd.factorize(cells, use_na_sentinel=False)
        return cls(codes, list(labels))

    def __len__(self) -> int:
        return len(self.codes)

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

    def counts(self) -> dict[Any, int]:
        """The number of rows of each label."""
        return dict(zip(self.labels, np.bincount(self.codes, minlength=len(self.labels)).tolist(), strict=True))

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


Column = Labels | Array
"""An array where the numbers are parsed already."""


def distinct(columns: Sequence[Array], rows: int) -> int:
    """How many combinations of codes there are."""
    return int(combined(columns, rows).max()) + 1


def taken(column: Column, rows: Array) -> Column:
    return column.take(rows) if isinstance(column, Labels) else column[rows]


def cells_of(column: Column) -> Array:
    return column.each(column.labels, object) if isinstance(column, Labels) else column.astype(object)
