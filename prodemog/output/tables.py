"""A table as aligned text, CSV, JSON or a workbook. Users' labels stay text in all of them."""

from __future__ import annotations

import io
import json
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prodemog_core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
# Semicolons and tabs too, since some spreadsheets would start a new cell at them.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_WORKBOOK_ROWS = 1_048_575


def is_text(column: pd.Series) -> bool:
    return column.dtype.kind not in "biuf"


def cells(column: pd.Series) -> list[Any]:
    """Plain Python values, with None for what is missing."""
    return column.astype(object).where(column.notna(), None).tolist()


def display(value: Any) -> str:
    """A value for reading, to six figures."""
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.0f}" if 999_999 < abs(value) < 1e13 else f"{value:.6g}"
    return _CONTROL.sub(" ", str(value))


def as_text(table: pd.DataFrame) -> str:
    """Columns with nothing in them are left out."""
    columns = []
    for name in table:
        texts = [display(name), *map(display, cells(table[name]))]
        if any(texts[1:]) or len(texts) == 1:
            width, align = max(map(len, texts)), str.ljust if is_text(table[name]) else str.rjust
            columns.append([align(text, width) for text in texts])
    return "".join("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


def _csv_text(value: Any) -> str:
    """A spreadsheet would run text that starts like a formula; a leading apostrophe keeps it text."""
    text = "" if value is None else f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _csv_number(value: Any) -> str:
    return "" if value is None else repr(value)


def as_csv(table: pd.DataFrame) -> str:
    """Numbers keep full precision. Joining the text here is several times as fast as pandas' writer."""
    columns = []
    for name in table:
        if table[name].dtype == float:
            texts = list(map(repr, table[name].tolist()))
            for row in table[name].isna().to_numpy().nonzero()[0].tolist():
                texts[row] = ""
        else:  # These repeat, so each is written once.
            values, write = cells(table[name]), _csv_text if is_text(table[name]) else _csv_number
            written = {value: write(value) for value in set(values)}
            texts = list(map(written.__getitem__, values))
        columns.append([_csv_text(name), *texts])
    return "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _rows(table: pd.DataFrame, infinite: Any) -> Iterator[tuple[Any, ...]]:
    columns = [[infinite if cell in (math.inf, -math.inf) else cell for cell in cells(table[name])] for name in table]
    return zip(*columns, strict=True)


def as_json(table: pd.DataFrame) -> str:
    """A list of records. JSON has no infinity, so the width of an open interval is null."""
    names, encode = list(table), json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    return "[\n" + ",\n".join(encode(dict(zip(names, row, strict=True))) for row in _rows(table, None)) + "\n]\n"


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    for name, table in tables.items():
        if len(table) > _WORKBOOK_ROWS:
            raise InputError(f"The table {name} has {len(table):,} rows, more than a sheet holds. Write it as CSV.")
    workbook = Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"
        return text

    try:
        for name, table in tables.items():
            sheet = workbook.create_sheet(name)
            sheet.freeze_panes = "A2"
            for row in (tuple(table), *_rows(table, "inf")):
                sheet.append([cell(sheet, value) for value in row])
        workbook.save(written := io.BytesIO())
    except OSError:
        # Each sheet has a temporary file, which would complain of a full disk again when it is collected.
        for sheet in workbook.worksheets:
            for part in (sheet, sheet._writer):
                with suppress(Exception):
                    part.close()
        raise
    path.write_bytes(written.getvalue())
