"""Paths, archives, encodings, limits and files that are no tables."""

import gzip
import io
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

from prodemog.reading import limits, read
from prodemog_core.errors import InputError

TEXT = "age,asfr\n20,0.05\n21,0.07\n22,0.09\n"
RATES = [[0.05, 0.07, 0.09]]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return content.getvalue()


def test_a_plain_tidy_file_is_read_in_silence(saved, notices):
    path = saved(TEXT)
    data = read(path)
    assert data["asfr"].tolist() == RATES
    assert data.files == (str(path.resolve()),)
    assert notices == []


@pytest.mark.parametrize("content", [gzip.compress(TEXT.encode()), zipped(rates=TEXT), zipped(rates=TEXT, README="Hi")])
def test_archives_are_known_by_their_content(saved, content):
    assert read(saved(content, "download"))["asfr"].tolist() == RATES


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode())))
    data = read("-")
    assert data["asfr"].tolist() == RATES
    assert data.files == ()


def test_an_example_gives_its_printed_tfr():
    assert read("example:italy-1960")["asfr"].sum() == pytest.approx(2.3049)


def test_schedules_are_narrowed():
    data = read(read("example:italy-fertility"), select={"year": [1930, 1965]}, ages="20-29")
    assert data.keys["year"].tolist() == [1930, 1965]
    assert data.ages.edges.tolist() == list(range(20, 31))


@pytest.mark.parametrize(("ages", "starts"), [("80+", [80, 85]), ("80-", [80, 85]), ((1, 9), [1, 5]), ("-4", [0, 1])])
def test_ranges_of_ages(ages, starts):
    assert read("example:italy-population", ages=ages).ages.start.tolist() == starts


def test_frames_with_an_index_or_several_header_rows():
    assert read(pd.Series(RATES[0], pd.Index([20, 21, 22], name="age"), name="asfr"))["asfr"].tolist() == RATES
    headings = pd.MultiIndex.from_product([["Males", "Females"], ["mx"]])
    data = read(pd.DataFrame([[0.2, 0.1], [0.4, 0.3]], [80, 81], headings))
    assert data.select(sex="female")["mx"].tolist() == [[0.1, 0.3]]
    assert data.ages.start.tolist() == [80, 81]


def test_the_row_numbers_of_a_frame_are_not_ages():
    frame = pd.DataFrame({"asfr": [0.1, 0.2, 0.3, 0.1]})
    with pytest.raises(InputError, match="no ages"):
        read(frame)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(saved, encoding, line_end):
    text = "Pays;Âge;Décès\nRéunion;0;12\nRéunion;1;3\n".replace("\n", line_end)
    data = read(saved(text, encoding=encoding))
    assert data.keys["country"].tolist() == ["Réunion"]
    assert data["deaths"].tolist() == [[12, 3]]


@pytest.mark.parametrize(("label", "encoding"), [("Plzeň", "cp1250"), ("Москва", "cp1251"), ("Città", "cp850")])
def test_a_code_page_that_changes_a_label_must_be_named(saved, label, encoding):
    path = saved(f"region,age,asfr\n{label},20,0.1\n{label},21,0.2\n", encoding=encoding)
    with pytest.raises(InputError, match="--encoding"):
        read(path)
    assert read(path, encoding=encoding).keys["region"].tolist() == [label]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"<!DOCTYPE html><html><body>Log in</body></html>", "web page"),
        (b"%PDF-1.7 ...", "PDF"),
        (b"\x89PNG\r\n\x1a\n", "image"),
        (bytes(range(256)), "binary"),
        (gzip.compress(TEXT.encode())[:-12], "damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (zipped(first=TEXT, second=TEXT), "2 files"),
        (b"age,asfr\n", "no table"),
        (b"20,0.05\n21,0.07\n", "header row"),
        (b"Dear colleague,\nthe rates will follow.\n", "no table"),
        (b'{"age": [20, 21', "JSON"),
        (b'age,asfr\n20,0.1\n21,"0.2\n22,0.3\n', "line 3, opens a quotation"),
    ],
)
def test_what_is_no_table_is_called_by_its_name(saved, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("absent.csv", {}, "no file absent.csv"),
        (".", {}, "folder"),
        ("example:italy-196", {}, "Did you mean italy-196"),
        (42, {}, "Cannot read a int"),
        ("example:italy-1960", {"ages": "young"}, "15-49"),
        ("example:italy-1960", {"ages": "49-15"}, "15-49"),
        ("example:italy-1960", {"per": 0}, "--per"),
        ("example:italy-1960", {"decimal": ";"}, "--decimal"),
        ("example:italy-1960", {"encoding": "klingon"}, "--encoding"),
        ("example:italy-1960", {"sheet": 1}, "not a workbook"),
        ("example:italy-1960", {"measure": "mx"}, "holds asfr, but no mx"),
        ("example:italy-1960", {"columns": {"age": "Alter"}}, "Unknown column heading 'Alter'"),
        ("example:italy-fertility", {"select": {"year": 1931}}, "Unknown year"),
    ],
)
def test_bad_arguments(source, options, message):
    with pytest.raises(InputError, match=message):
        read(source, **options)


@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode()), lambda text: zipped(a=text)])
def test_the_limit_on_size_holds_for_what_is_unpacked(saved, monkeypatch, pack):
    monkeypatch.setattr(limits, "MOST_BYTES", 10_000)
    with pytest.raises(InputError, match="larger than the limit"):
        read(saved(pack(TEXT + "\n" * 20_000)))


def test_the_limit_on_rows_holds_for_a_wide_table_too(read_text, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 5)
    with pytest.raises(InputError, match="6 rows, more than the limit of 5"):
        read_text("age,1950,1960\n20,0.1,0.1\n21,0.1,0.1\n22,0.1,0.1\n", measure="asfr")


def test_importing_the_readers_loads_no_heavy_library():
    code = (
        "import sys, prodemog.reading; print({'pandas', 'python_calamine', 'lmfit', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_headings_in_another_alphabet_need_their_code_page_too(saved):
    path = saved("age,Москва,Тверь\n0,9,7\n1,2,1\n", encoding="cp1251")
    with pytest.raises(InputError, match="--encoding"):
        read(path, measure="deaths")
    assert read(path, measure="deaths", encoding="cp1251").keys["series"].tolist() == ["Москва", "Тверь"]
