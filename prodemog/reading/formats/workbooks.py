"""The sheets of xlsx, xls and ods workbooks, and how far they reach.

Calamine sets memory aside for a sheet's whole rectangle, and aborts the process if there is too little. So the extents
are found first, without loading the sheets.
"""

import io
import re
import struct
import zipfile
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
from attrs import Factory, define, frozen
from python_calamine import CalamineWorkbook

from prodemog.reading import limits
from prodemog.reading.formats.grid import SAMPLE_ROWS, Cells, Grid, Sample, Sheets, sheet_title
from prodemog.reading.formats.sources import Source, damage_reported
from prodemog.reading.labels import Labels, cell_text
from prodemog.reading.limits import Extent

_KIND = "a workbook"
_SMALL_SHEET = 200_000

_Attributes = Mapping[str, str]

# A sheet of under 10,000 rows and 703 columns is within the limit, whatever it holds.
_FAR_REFERENCE = re.compile(rb'<c r="(?:[A-Za-z]{3}|[A-Za-z]{0,2}\d{5})')
_XLS_CELLS = {0x0006, 0x00BD, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E}
_XLS_RUN_OF_CELLS, _XLS_START = 0x00BD, 0x0809
_XLSB_ROW, _XLSB_CELLS, _XLSB_DATA_END = 0, range(2, 12), 146


def extents_at_opening(content: bytes) -> list[Extent]:
    """The sheets of an ods, xls or xlsb workbook."""
    if not content.startswith(b"PK"):
        return xls_extents(_xls_records(content))
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        return _Ods().measure(archive.read("content.xml"))
    parts = [part for part in archive.namelist() if re.search(r"sheets/[^/]+\.bin$", part)]
    return [_xlsb(part, archive.read(part)) for part in parts]


class XlsxSheets:
    """The sheets of an xlsx workbook, which are loaded one at a time. Any other workbook has none."""

    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        self._index: list[_Attributes] = []
        if self._archive and "xl/workbook.xml" in self._archive.namelist():
            for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"):
                _walk(self._archive.read(part), lambda _, attributes: self._index.append(attributes))

    def extents(self, sheet: str) -> list[Extent]:
        """That of the sheet, unless it is plainly small."""
        if not self._archive or not self._index:
            return []
        texts = map(self._archive.read, self._parts(sheet, self._archive.namelist()))
        return [_Xlsx(Extent(sheet)).measure(text) for text in texts if not _is_plainly_small(text)]

    def _parts(self, sheet: str, members: Sequence[str]) -> list[str]:
        """The member that holds the sheet or, where the workbook's index does not show it, any that may."""
        links = {_attribute(entry, "id") for entry in self._index if entry.get("name") == sheet}
        targets = tuple(entry.get("Target", "").lstrip("/") for entry in self._index if entry.get("Id") in links)
        return [part for part in members if part.endswith(targets)] or [
            part for part in members if part.endswith(".xml")
        ]


def _is_plainly_small(text: bytes) -> bool:
    has_references = text.count(b"<c ") + text.count(b"<c>") == text.count(b'<c r="') > 0
    return has_references and not _FAR_REFERENCE.search(text)


def _walk(text: bytes, visit: Callable[[str, _Attributes], None]) -> None:
    """Visit each element of an XML text, by its name without the prefix."""
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: visit(tag.rpartition(":")[2], attributes)
    parser.Parse(text, True)


def _attribute(attributes: _Attributes, name: str, default: str = "") -> str:
    return next((value for key, value in attributes.items() if key.rpartition(":")[2] == name), default)


@define
class _Xlsx:
    extent: Extent
    row: int = 0
    column: int = 0

    def measure(self, text: bytes) -> Extent:
        _walk(text, self._visit)
        return self.extent

    def _visit(self, tag: str, attributes: _Attributes) -> None:
        if tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag == "c" and "r" in attributes:
            letters = attributes["r"].rstrip("0123456789")
            self.row, self.column = int(attributes["r"][len(letters) :]), _column_number(letters)
        elif tag == "c":
            self.column += 1
        elif tag in ("v", "is"):
            self.extent.reach(self.row, self.column)


@lru_cache(maxsize=2048)
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


@define
class _Ods:
    """Rows and cells are written once, with the number of times that they repeat."""

    extents: list[Extent] = Factory(list)
    row: int = 0
    column: int = 0

    def measure(self, text: bytes) -> list[Extent]:
        _walk(text, self._visit)
        return self.extents

    def _visit(self, tag: str, attributes: _Attributes) -> None:
        if tag == "table":
            self.extents.append(Extent(_attribute(attributes, "name")))
            self.row = 0
        elif tag == "table-row":
            self.row += abs(int(_attribute(attributes, "number-rows-repeated", "1")))
            self.column = 0
        elif tag in ("table-cell", "covered-table-cell"):
            self.column += abs(int(_attribute(attributes, "number-columns-repeated", "1")))
            if any("value" in key or "formula" in key for key in attributes):
                self.extents[-1].reach(self.row, self.column)


def _xls_records(content: bytes) -> bytes:
    import olefile

    with olefile.OleFileIO(io.BytesIO(content)) as file:
        return file.openstream("Workbook" if file.exists("Workbook") else "Book").read()


def xls_extents(stream: bytes) -> list[Extent]:
    """Each record has a type and a length, and that of a cell begins with its row and column."""
    extents = [Extent("")]
    position = 0
    while position + 8 <= len(stream):
        kind, length, row, column = struct.unpack_from("<4H", stream, position)
        if kind == _XLS_START and position:
            extents.append(Extent(str(len(extents))))
        elif kind in _XLS_CELLS:
            count = length // 6 - 1 if kind == _XLS_RUN_OF_CELLS else 1
            extents[-1].reach(row + 1, column + count, count)
        position += 4 + length
    return extents


def _xlsb(part: str, content: bytes) -> Extent:
    """Each record has a type and a length, and begins with its row or, if it is a cell, its column."""
    extent, stream, row = Extent(Path(part).stem), io.BytesIO(content), 0
    while stream.tell() < len(content) and (kind := _short_number(stream)) != _XLSB_DATA_END:
        place = int.from_bytes(stream.read(_short_number(stream))[:4], "little") + 1
        if kind == _XLSB_ROW:
            row = place
        elif kind in _XLSB_CELLS:
            extent.reach(row, place)
    return extent


def _short_number(stream: io.BytesIO) -> int:
    """A number in seven bits to a byte, where the eighth says that more follow."""
    number = 0
    for shift in range(0, 28, 7):
        (byte,) = stream.read(1)
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number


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
