"""A sheet is measured before it is loaded."""

import io
import struct
import zipfile

import openpyxl
import pytest

from prodemog.reading import limits, read
from prodemog.reading.formats.workbooks import extents_at_opening, xls_extents
from prodemog_core.errors import InputError
from support import ROOT, shared

CASES = ROOT / "tests" / "cases" / "files"
LIMIT = "more than the limit of 8,000,000"


def rewritten(name, member, *changes):
    content = io.BytesIO()
    with zipfile.ZipFile(CASES / name) as old, zipfile.ZipFile(content, "w") as new:
        for part in old.namelist():
            text = old.read(part)
            for before, after in changes if part == member else ():
                assert before in text
                text = text.replace(before, after)
            new.writestr(part, text)
    return content.getvalue()


@pytest.mark.parametrize("cell", [b"r='BXX49999'", b'r = "bxx49999"', b'r="XFD9000"', b""])
def test_an_xlsx_cell_is_found_however_it_is_written(saved, cell):
    padding = b"" if cell else b"<c/>" * 1000
    change = b'<c r="BXX49999"', padding + b"<c " + cell
    with pytest.raises(InputError, match=LIMIT):
        read(saved(rewritten("far-cell.xlsx", "xl/worksheets/sheet1.xml", change)))


def test_a_far_cell_bars_only_its_own_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["XFD1000000"] = "stray"
    rates = book.create_sheet("Rates")
    for row in (["age", "asfr"], [20, 0.1], [21, 0.2]):
        rates.append(row)
    rates["XFD900000"].number_format = "0.0"
    book.save(tmp_path / "book.xlsx")
    assert read(tmp_path / "book.xlsx", sheet="Rates")["asfr"].tolist() == [[0.1, 0.2]]


def test_empty_repeats_at_the_end_of_an_ods_sheet_do_not_count(saved):
    note = b'<table:table-cell office:value-type="string"><text:p>note</text:p></table:table-cell>', b""
    assert read(saved(rewritten("far-cell.ods", "content.xml", note)))["asfr"].sum() == pytest.approx(0.35)


def test_repeats_of_a_full_ods_cell_count(saved):
    repeated = b' table:number-columns-repeated="1000"'
    full = repeated + b"/>", repeated + b' office:value-type="float" office:value="1"/>'
    rows = b"<table:table-cell/></table:table-row><table:table-row>", b""
    with pytest.raises(InputError, match=LIMIT):
        read(saved(rewritten("far-cell.ods", "content.xml", full, rows)))


def test_a_full_sheet_may_pass_the_limit_for_empty_ones(saved, monkeypatch):
    near = (b'"90000"', b'"1"'), (b'"1000"', b'"1"')
    monkeypatch.setattr(limits, "MOST_SPARSE_CELLS", 5)
    assert len(read(saved(rewritten("far-cell.ods", "content.xml", *near)))) == 1


def test_an_xls_cell_far_away(saved):
    content = shared("data/native/india_census2011_C13.xls").read_bytes()
    label = content.index(struct.pack("<3H", 0x00FD, 10, 20))
    with pytest.raises(InputError, match=f"{LIMIT}.*row 65,536"):
        read(saved(content[: label + 4] + struct.pack("<2H", 65535, 255) + content[label + 8 :]))


def test_the_extent_of_an_xls_sheet():
    start, three_numbers = struct.pack("<2H", 0x0809, 16) + bytes(16), struct.pack("<4H", 0x00BD, 24, 9, 4) + bytes(20)
    extent = xls_extents(start + start + three_numbers)[-1]
    assert (extent.rows, extent.columns, extent.written) == (10, 7, 3)


def test_the_extent_of_an_xlsb_sheet():
    row, number = b"\x00\x04" + struct.pack("<I", 99_999), b"\x05\x10" + struct.pack("<IId", 499, 0, 1.0)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("xl/worksheets/sheet1.bin", b"\x91\x01\x00" + row + number + b"\x92\x01\x00")
    (extent,) = extents_at_opening(content.getvalue())
    assert (extent.rows, extent.columns, extent.written) == (100_000, 500, 1)
