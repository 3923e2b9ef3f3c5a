"""The sheets of xlsx, xls and ods workbooks."""

import io
from collections.abc import Collection
from typing import Any

import numpy as np
from attrs import Factory, define, frozen
from python_calamine import CalamineWorkbook

from prodemog.reading import limits
from prodemog.reading.formats.extents import XlsxSheets, extents_at_opening
from prodemog.reading.formats.grid import SAMPLE_ROWS, Cells, Grid, Sample, Sheets, sheet_title
from prodemog.reading.formats.libraries import damage_reported
from prodemog.reading.formats.sources import Source
from prodemog.reading.labels import Labels, cell_text

_KIND = "a workbook"
_SMALL_SHEET = 200_000


def workbook_sheets(source: Source) -> Sheets:
    with damage_reported(source.name, _KIND):
        # An ods or xls workbook loads all its sheets as it opens.
        limits.check_extents(source.name, extents_at_opening(source.content))
        book = _Book(source, CalamineWorkbook.from_filelike(io.BytesIO(source.content)), XlsxSheets(source.content))
        names = book.workbook.sheet_names
    return {name: [_Sheet(name=sheet_title(source.name, name), book=book, sheet=name)] for name in names}


@define
class _Book:
    source: Source
    workbook: CalamineWorkbook
    xlsx: XlsxSheets
    _loaded: dict[str, Any] = Factory(dict)

    def rows(self, name: str, last: int | None) -> list[list[Any]]:
        with damage_reported(self.source.name, _KIND):
            if name not in self._loaded:
                limits.check_extents(self.source.name, self.xlsx.extents(name))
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
