"""The numbers of a table's value columns, under one decimal mark."""

import math
from collections.abc import Mapping

import numpy as np

from prodemog.reading.advice import NeedsOption, single_spaced
from prodemog.reading.labels import Labels, cell_text, taken
from prodemog.reading.layout.table import Table
from prodemog.reading.vocabulary import numerals
from prodemog.reading.vocabulary.headings import Meaning
from prodemog.reading.vocabulary.measures import units
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError
from prodemog_core.wording import option

_MOST_RELABELLED = 8
_FLAGS_NOTE = "flags beside the values are ignored"
_NEVER_THOUSANDS = ("ex", "ax", "sex_ratio")


def numbers(
    table: Table, values: Mapping[int, Meaning], rows: Array, decimal: str | None, notes: list[str]
) -> tuple[dict[int, Array], str]:
    """Each value column at these rows, and the decimal mark."""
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
            notes.append(f"the decimal mark is a comma ({option('decimal')})")
    faults: dict[str, str] = {}
    for column, cells in texts.items():
        found = [_number(label, decimal) for label in cells.labels]
        for code in [code for code, value in enumerate(found) if value is None][:_MOST_RELABELLED]:
            faults.setdefault(cells.labels[code], table.place(rows[np.argmax(cells.codes == code)], column))
        if _FLAGS_NOTE not in notes and any(numerals.is_flagged(label) for label in _written(cells)):
            notes.append(_FLAGS_NOTE)
        parsed[column] = cells.each(found, float)
    if faults:
        raise _not_numbers(faults, decimal)
    return parsed, decimal


def numbers_or_nan(table: Table, column: int, rows: Array, decimal: str) -> Array:
    """A column at rows that are no data, where a cell that is no number does no harm."""
    cells = taken(table.columns[column], rows)
    if not isinstance(cells, Labels):
        return cells
    return cells.each([_number(_text_or_number(label), decimal) for label in cells.labels], float)


def _number(cell: str | float, decimal: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    value = numerals.number(cell, decimal)
    return math.nan if value is None and cell.lower() in numerals.WITHHELD else value


def _not_numbers(places: Mapping[str, str], decimal: str) -> InputError:
    text, place = next(iter(places.items()))
    fault = f"{place}: '{text[:40]}' is not a number."
    if numerals.is_number(text):
        return InputError(
            f"{fault} The decimal mark is taken to be '{decimal}': correct the cell, or give {option('decimal')}."
        )
    if len(places) >= _MOST_RELABELLED:
        return InputError(
            f"{fault} Nor are many more. Drop a column that holds no values with {option(columns={'HEADING': None})}."
        )
    missing = dict.fromkeys(places)
    return NeedsOption(
        f"{fault} Give its number after the =, or nothing if it is missing: {option(relabel=single_spaced(missing))}.",
        relabel=missing,
    )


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
        # Births and deaths are whole, unless they are in thousands or an estimate with a decimal point.
        is_whole = values[column].measure in ("births", "deaths") and not (
            values[column].scale or units(table.title)[1]
        )
        if (is_whole and mark == ",") or numerals.marks_thousands(_written(texts[column])):
            return other
    for column, text in doubts.items():
        position = int(np.argmax(texts[column].codes == list(texts[column].labels).index(text)))
        mark, other = (",", ".") if "," in text else (".", ",")
        raise NeedsOption(
            f"{table.place(rows[position], column)}: '{text}' may be {text.replace(mark, '')} or a number with three "
            f"decimals. Give {option(decimal=other)} for the first or {option(decimal=mark)} for the second.",
            decimal=other,
        )
    return "."
