"""The numbers of a table's value columns, under one decimal mark."""

from collections.abc import Mapping

import numpy as np

from prodemog.reading.labels import Labels, cell_text
from prodemog.reading.layout.table import Table
from prodemog.reading.vocabulary import numerals
from prodemog.reading.vocabulary.headings import Meaning
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError

_NEVER_THOUSANDS = ("ex", "ax", "sex_ratio")


def numbers(
    table: Table, values: Mapping[int, Meaning], rows: Array, decimal: str | None, notes: list[str]
) -> dict[int, Array]:
    """Each value column at these rows."""
    is_whole = len(rows) == len(table.lines)
    parsed, texts = {}, {}
    for column in values:
        cells = table.columns[column]
        if isinstance(cells, Labels):
            cells = cells if is_whole else cells.take(rows)
            texts[column] = Labels(cells.codes, [_text_or_number(label) for label in cells.labels])
        else:
            parsed[column] = cells if is_whole else cells[rows]
    if not decimal:
        decimal = table.decimal or _decimal_mark(table, values, texts, rows)
        if decimal == ",":
            notes.append("the decimal mark is a comma (--decimal)")
    for column, cells in texts.items():
        found = [numerals.number(label, decimal) if isinstance(label, str) else label for label in cells.labels]
        wrong = cells.each([value is None for value in found])
        if wrong.any():
            position = int(wrong.argmax())
            text = cells.at(position)
            cure = "Correct it, or leave the cell empty if the value is missing"
            if numerals.is_number(text):
                cure = f"The decimal mark is taken to be '{decimal}': correct the cell, or give --decimal"
            raise InputError(f"{table.place(rows[position], column)}: '{text[:40]}' is not a number. {cure}.")
        if any(numerals.is_flagged(label) for label in _written(cells)):
            notes.append("flags beside the values are ignored")
        parsed[column] = cells.each(found, float)
    return parsed


def _text_or_number(label: object) -> str | float:
    """Numbers that a workbook or a data frame holds as such have no decimal mark to misread."""
    return float(label) if isinstance(label, float | np.floating) else cell_text(label)


def _written(cells: Labels) -> list[str]:
    return [label for label in cells.labels if isinstance(label, str)]


def _decimal_mark(table: Table, values: Mapping[int, Meaning], texts: Mapping[int, Labels], rows: Array) -> str:
    if shown := numerals.decimal_shown(label for cells in texts.values() for label in _written(cells)):
        return shown
    doubts = {column: next(filter(numerals.is_ambiguous, _written(cells)), "") for column, cells in texts.items()}
    doubts = {column: text for column, text in doubts.items() if text}
    for column, text in doubts.items():
        mark, other = (",", ".") if "," in text else (".", ",")
        if values[column].measure in _NEVER_THOUSANDS:
            return mark
        if numerals.marks_thousands(_written(texts[column])):
            return other
    for column, text in doubts.items():
        position = int(np.argmax(texts[column].codes == list(texts[column].labels).index(text)))
        mark, other = (",", ".") if "," in text else (".", ",")
        raise InputError(
            f"{table.place(rows[position], column)}: '{text}' may be {text.replace(mark, '')} or a number with "
            f"three decimals. Give --decimal '{other}' for the first or --decimal '{mark}' for the second."
        )
    return "."
