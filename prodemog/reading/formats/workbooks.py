"""The sheets of xlsx, xls and ods workbooks."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from attrs import Factory, define, frozen
from python_calamine import CalamineWorkbook

from prodemog.reading import limits
from prodemog.reading.formats.grid import SAMPLE_ROWS, Cells, Grid, Sample, Sheets
from prodemog.reading.formats.sources import Source
from prodemog.reading.labels import Labels, cell_text
from prodemog_core.errors import InputError

_SMALL_SHEET = 200_000


def workbook_sheets(source: Source) -> Sheets:
    with _damage_reported(source.name):
        _check_extent(source)
        book = _Book(source.name, CalamineWorkbook.from_filelike(io.BytesIO(source.content)))
        names = book.workbook.sheet_names
    return {name: [_Sheet(name=f"{source.name}, sheet '{name}'", book=book, sheet=name)] for name in names}


@define
class _Book:
    name: str
    workbook: CalamineWorkbook
    _loaded: dict[str, Any] = Factory(dict)

    def rows(self, name: str, last: int | None) -> list[list[Any]]:
        with _damage_reported(self.name):
            if name not in self._loaded:
                # Of the large sheets only one is held at a time.
                self._loaded = {
                    other: sheet for other, sheet in self._loaded.items() if sheet.height * sheet.width < _SMALL_SHEET
                }
                self._loaded[name] = self.workbook.get_sheet_by_name(name)
            return self._loaded[name].to_python(skip_empty_area=False, nrows=last)


@frozen(eq=False, kw_only=True, slots=False)
class _Sheet(Grid):
    book: _Book
    sheet: str

    def sample(self, first: int = 1) -> Sample:
        rows = self.book.rows(self.sheet, first - 1 + SAMPLE_ROWS)[first - 1 :]
        return Sample([[cell_text(cell) for cell in row] for row in rows], range(first, first + len(rows) + 1))

    def cells(self, first: int, last: int | None, width: int, numeric: Collection[int]) -> Cells:
        rows = self.book.rows(self.sheet, last)[first - 1 :]
        columns = [Labels.of(np.array(cells, object)) for cells in zip(*rows, strict=True)]
        return Cells(columns, np.arange(len(rows)) + first)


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
