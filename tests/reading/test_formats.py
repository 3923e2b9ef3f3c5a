"""PC-Axis, JSON-stat, R, Stata and Parquet, and formats that are only named."""

import bz2
import io
import json
import lzma
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
import rdata
import xarray

from prodemog.reading import limits, read
from prodemog_core.errors import InputError

FRAME = pd.DataFrame({"sex": ["F", "F", "M", "M"], "age": [0, 1, 0, 1], "mx": [0.02, 0.001, 0.03, 0.002]})
FRAME["sex"] = FRAME["sex"].astype(object)  # rdata cannot write the text type of pandas.
RATES = [[0.02, 0.001], [0.03, 0.002]]

PX = """CHARSET="ANSI";
CODEPAGE="iso-8859-15";
LANGUAGE="fi";
LANGUAGES="fi","en";
TITLE="Väestö";
TITLE[en]="Popu"
"lation by sex and age";
NOTE="A note; it holds DATA= and a semicolon";
UNITS="Henkilöä";
UNITS[en]="thousands";
STUB="Alue","Sukupuoli";
STUB[en]="Area (all)","Sex";
HEADING="Ikä";
HEADING[en]="Age";
VALUES("Alue")="Šiauliai";
VALUES[en]("Area (all)")="Šiauliai, city";
VALUES("Sukupuoli")="Miehet","Naiset";
VALUES[en]("Sex")="Males","Females";
VALUES("Ikä")="0","1","2-";
VALUES[en]("Age")="0","1","2-";
DATA=
1.234 "-" 3
4,"..",6;
"""


def test_pc_axis_with_its_code_page_languages_units_and_signs(saved):
    data = read(saved(PX, encoding="iso-8859-15"))
    assert data.label(1) == "Area (all)=Šiauliai, city, sex=female"
    np.testing.assert_array_equal(data["population"], [[1234, 0, 3000], [4000, np.nan, 6000]])


def test_pc_axis_with_keys_omits_rows_of_zeros(read_text):
    keys = 'CODES("Sukupuoli")="1","2";\nKEYS("Alue")=VALUES;\nKEYS("Sukupuoli")=CODES;\nDATA=\n"Šiauliai","2",4 5 6;'
    assert read_text(PX.split("DATA=\n")[0] + keys)["population"].tolist() == [[0, 0, 0], [4000, 5000, 6000]]


@pytest.mark.parametrize(
    ("text", "message"),
    [(PX[:-6] + ";", "5 values where .* 6"), (PX[:-6], "no closing"), (PX[:-40], "PC-Axis.*breaks off")],
)
def test_pc_axis_that_is_cut_short(read_text, text, message):
    with pytest.raises(InputError, match=message):
        read_text(text)


DIMENSIONS = {
    "Tid": {"category": {"index": {"2001": 1, "2000": 0}}},
    "A": {"label": "Age class", "category": {"index": ["b", "a"], "label": {"a": "1 year", "b": "Under 1 year"}}},
    "C": {"category": {"label": {"d": "Deaths"}}},
}
OUTLINE = {"id": ["Tid", "A", "C"], "size": [2, 2, 1], "role": {"time": ["Tid"]}}


@pytest.mark.parametrize(
    "document",
    [
        {**OUTLINE, "dimension": DIMENSIONS, "value": [9, None, 7, 2]},
        {**OUTLINE, "dimension": DIMENSIONS, "value": {"3": 2, "0": 9, "2": 7}},
        {"dataset": {"dimension": DIMENSIONS | OUTLINE, "value": [9, None, 7, 2]}},
    ],
    ids=["version 2", "sparse", "version 1"],
)
def test_json_stat(read_text, document):
    data = read_text(json.dumps(document))
    assert data.keys["year"].tolist() == [2000, 2001]
    np.testing.assert_array_equal(data["deaths"], [[9, np.nan], [7, 2]])


def test_a_cube_is_bounded_before_it_is_built(read_text):
    wide = {"category": {"index": [str(code) for code in range(1000)]}}
    with pytest.raises(InputError, match="more than the limit"):
        read_text(json.dumps({"id": list("abcd"), "dimension": dict.fromkeys("abcd", wide), "value": {"0": 1}}))


def test_json_records_inside_a_wrapper(read_text):
    assert read_text(json.dumps({"page": 1, "data": FRAME.to_dict("records")}))["mx"].tolist() == RATES


WRITERS = {
    "rds": lambda path: rdata.write_rds(path, FRAME),
    "rds, xz": lambda path: rdata.write_rds(path, FRAME, compression="xz"),
    "rds, ascii": lambda path: rdata.write_rds(path, FRAME, file_format="ascii", compression=None),
    "RData": lambda path: rdata.write_rda(path, {"rates": FRAME, "note": "text"}, compression="bzip2"),
    "dta 114": lambda path: FRAME.astype({"mx": "float32", "sex": "category"}).to_stata(path, write_index=False),
    "dta 118": lambda path: FRAME.rename(columns={"mx": "v3"}).to_stata(
        path, write_index=False, version=118, variable_labels={"v3": "Death rate"}
    ),
    "parquet": lambda path: FRAME.set_index("age").to_parquet(path),
    "bzip2": lambda path: path.write_bytes(bz2.compress(FRAME.to_csv(index=False).encode())),
    "xz": lambda path: path.write_bytes(lzma.compress(FRAME.to_csv(index=False).encode())),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_binary_formats_are_known_by_their_content_and_refused_when_cut(tmp_path, kind):
    path = tmp_path / "download"
    WRITERS[kind](path)
    data = read(path)
    assert (data.keys["sex"].tolist(), data["mx"].tolist()) == (["female", "male"], RATES)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match="damaged"):
        read(path)


def test_the_objects_of_an_r_workspace_are_its_sheets(tmp_path):
    rdata.write_rda(tmp_path / "two.RData", {"now": FRAME, "past": {"early": FRAME.assign(mx=0.5)}})
    with pytest.raises(InputError, match=r"now, past\$early.*--sheet"):
        read(tmp_path / "two.RData")
    assert read(tmp_path / "two.RData", sheet="past$early")["mx"].tolist() == [[0.5, 0.5]] * 2


def test_an_r_matrix_has_ages_and_years_as_its_names(tmp_path, monkeypatch):
    # rdata cannot write names of dimensions, so the matrix comes as rdata gives it.
    rdata.write_rds(tmp_path / "matrix.rds", 1.0)
    matrix = xarray.DataArray(np.transpose(RATES), {"dim_0": ["0", "1"], "dim_1": ["1950", "1960"]})
    monkeypatch.setattr(rdata.conversion, "convert", lambda *_, **__: matrix)
    data = read(tmp_path / "matrix.rds", measure="mx")
    assert (data.keys["year"].tolist(), data["mx"].tolist()) == ([1950, 1960], RATES)


def test_an_r_run_is_bounded_before_it_is_expanded(saved):
    # saveRDS(1:2e9, ascii = TRUE)
    kind = "2 1 262153 14 compact_intseq 2 1 262153 4 base 2 13 1 13 254"
    text = f"A 3 262658 197888 5 UTF-8 238 {kind} 14 3 2000000000 1 1 254 "
    with pytest.raises(InputError, match="2,000,000,000 rows, more than the limit"):
        read(saved(text.replace(" ", "\n")))


def test_parquet_is_bounded_by_its_metadata(saved, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="4 rows, more than the limit"):
        read(saved(FRAME.to_parquet()))


def test_a_missing_library_is_named_with_its_extra(saved, monkeypatch):
    path = saved(FRAME.to_parquet())
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match=r"Parquet.*pip install 'prodemog\[formats\]'"):
        read(path)


def feather():
    FRAME.to_feather(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (pickle.dumps(FRAME), "pickle"),
        (feather(), "Feather"),
        (b"$FL2@(#) IBM SPSS", "SPSS"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"<!-- <b> --><message:GenericData><table/>", "XML document"),
        (b"<html><table><tr><td>0</td></tr></table>", "HTML"),
    ],
)
def test_other_formats_are_named(saved, content, name):
    with pytest.raises(InputError, match=name):
        read(saved(content))
