"""The sheets of xlsx, xls and ods workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook

from prodemog.reading import limits
from prodemog.reading.formats.sources import Source
from prodemog.reading.layout.header import SAMPLE_ROWS, Header, find_header
from prodemog.reading.layout.table import Labels, Table, cell_text
from prodemog.reading.options import Options
from prodemog_core.errors import InputError, listing, unknown


def sheet_tables(source: Source, options: Options, notes: list[str]) -> dict[str, Table]:
    """The chosen sheets by name. Without a choice, the only one that holds data."""
    with _damage_reported(source.name):
        _check_extent(source)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        names = workbook.sheet_names
    wants_all = str(options.sheet).lower() == "all" and options.sheet not in names
    chosen = names if options.sheet is None or wants_all else [_sheet_name(options.sheet, names)]
    named = [heading for heading in options.columns.values() if heading]
    found = {}
    for name in chosen:
        with _damage_reported(source.name):
            sheet = workbook.get_sheet_by_name(name)
            sample = sheet.to_python(skip_empty_area=False, nrows=SAMPLE_ROWS)
        limits.check_shape(f"{source.name}, sheet '{name}',", sheet.height, sheet.width)
        if header := find_header([[cell_text(cell) for cell in row] for row in sample], named):
            found[name] = sheet, header
    found = {name: pair for name, pair in found.items() if pair[1].is_understood} or found
    if not found:
        where = f"sheet '{chosen[0]}' of {source.name}" if len(chosen) == 1 else f"any sheet of {source.name}"
        raise InputError(f"Found no table in {where}. It needs a header row with rows of numbers below it.")
    if len(found) > 1 and not wants_all:
        raise InputError(
            f"{source.name} has {len(found)} sheets with data: {listing(found)}. "
            "Choose one with --sheet NAME, or read them together with --sheet all."
        )
    if len(chosen) > len(found):
        notes.append(
            f"read {len(found)} of {len(names)} sheets" if wants_all else f"read sheet '{next(iter(found))}' (--sheet)"
        )
    tables = {}
    for name, (sheet, header) in found.items():
        with _damage_reported(source.name):
            rows = sheet.to_python(skip_empty_area=False)
        tables[name] = _table(f"{source.name}, sheet '{name}'", rows, header)
    return tables


@contextmanager
def _damage_reported(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # A panic in calamine's Rust code arrives as a BaseException.
    except BaseException as error:
        raise InputError(
            f"{name} seems to be a workbook that is damaged or has a password ({error}). Save it again as xlsx or CSV."
        ) from None


def _check_extent(source: Source) -> None:
    """Calamine sets memory aside for a sheet's whole rectangle, so one far-off cell must be caught beforehand."""
    if not source.content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(source.content))
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
            sheet = archive.read(member)
            if not re.search(rb' r="[A-Z]+\d{5}', sheet):
                continue
            filled = rb' r="([A-Z]{1,3})(\d{1,9})"[^>/]*>'
            rows, letters = 0, b"A"
            for cell in re.finditer(filled, sheet):
                rows, letters = max(rows, int(cell[2])), max(letters, cell[1], key=lambda text: (len(text), text))
            columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
            limits.check_shape(source.name, rows, columns)


def _sheet_name(sheet: str | int | None, names: list[str]) -> str:
    """The sheet of that name or, failing that, of that number, counted from 1."""
    wanted = str(sheet).strip().lower()
    for name in names:
        if name.strip().lower() == wanted:
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise unknown("sheet", sheet, names)


def _table(name: str, rows: list[list[Any]], header: Header) -> Table:
    title = "\n".join(" ".join(filter(None, map(cell_text, row))) for row in rows[: header.top])
    body = rows[header.body :]
    columns = [Labels.of(np.array(cells, object)) for cells in zip(*body, strict=True)]
    return Table(name, header.headings, columns, np.arange(len(body)) + header.body + 1, title.strip(), line_word="row")
