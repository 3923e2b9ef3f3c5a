"""Whatever is written reads back, and whatever is damaged gives data or our own error."""

import contextlib
import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prodemog.example_data import EXAMPLES
from prodemog.reading import read
from prodemog_core.data.validation import schedules
from prodemog_core.errors import InputError

pytestmark = pytest.mark.slow


def workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["age", "asfr"], [20, 0.1], [21, 0.2]):
        book.active.append(row)
    book.save(content)
    return content.getvalue()


SEEDS = [
    b"country,year,age,asfr,births,exposure\nIT,1950,20,0.1,10,100\nIT,1950,21,0.2,20,100\nFR,1950,20,0.1,1,10\n",
    "Tavola - Anno: 2014\nEtà;Sopravviventi;Decessi\n0;100.000;269,5\n1-4;99.731;20\n5+;9;9\nTotale;;\n".encode(),
    b"X, Death rates (period 1x1) Last modified: 1 May 2020\n\nYear Age Female Male\n1950 0 0.1 .\n1950 1+ 0.2 0.3\n",
    b"unit,age,geo\\time\t2000\t2001\nNR,Y15,IT\t0.1 p\t:\nNR,Y15-19,IT\t0.1\t0.2\nNR,Y_OPEN,IT\t0.1\t0.1\n",
    b"Population\n,Males,,Females,\nYear,0-4,5+,0-4,5+\n1950,1,2,3,4\n1960,5,6,7,8\n",
    b"age,width,AgeDef,qx,Lx\n0,1,ARDY,0.1,0.9\n1,4,ARDY,0.1,3\n5,inf,ARDY,1,9\n",
    b"T\nCODTIM    1951    1961\nPOT0354751553750623569\n",
    b"T\nCOD/AGES\nF0013638 100000  90000  80000\n",
    b"T\nAGE\n17.50.050000004.90000000\n22.50.050000004.80000000\n",
    b"age,qx,lx,ex\n0,0.1,1000,2.4\n1,0.2,900,1.6\n2,0.5,720,1\n3,0.5,360,1\n4,0.5,180,1\n5,1,90,0.5\ne0,2.4\n",
    b"Births\nAge,2000,2001\nMales\nAged 15-19,1,2\nAged 20-24,3,4\nAged 25-29,5,6\nTotal,9,12\nUnknown,0,0\nNote: a\n",
    b'TITLE="Deaths";STUB="s";HEADING="age";VALUES("s")="F","M";VALUES("age")="0","1";KEYS("s")=VALUES;DATA="F",1 2;',
    b'{"id":["age"],"dimension":{"age":{"category":{"index":["0","1"]}}},"label":"Deaths","value":{"0":1,"1":"2"}}',
    b'[{"age": 20, "asfr": 0.1}, {"age": 21, "asfr": null}]',
]
PIECES = st.sampled_from(
    [*(bytes([sign]) for sign in b",;\t\n\"' .-+:019\x00\xff"), b"age", b"Total", b"1e999", b"inf", b"2020", b"lx", b""]
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "measure": st.sampled_from(["asfr", "mx", "lx", "population"]),
        "per": st.sampled_from([1, 1000]),
        "decimal": st.sampled_from(".,"),
        "age_convention": st.sampled_from(["completed", "reached", "middle"]),
        "last_age": st.sampled_from(["open", "closed"]),
        "header": st.sampled_from([1, 2, "2-3", "none", 40]),
        "rows": st.sampled_from(["2-", "3-4", 3, "40-"]),
        "relabel": st.sampled_from([{"0": ""}, {"Total": "0"}, {"1": "male"}, {"age": "x", ".": "0"}]),
        "columns": st.sampled_from([{"age": 1}, {"age": 2, "mx": 3}, {"1": None}, {"place": 1}]),
        "tfr": st.just(2),
    },
)
CELLS = st.sampled_from(
    [
        *[
            "age",
            "year",
            "sex",
            "width",
            "asfr",
            "lx",
            "Lx",
            "deaths",
            "population",
            "value",
            "Male",
            "Female",
            "Total",
        ],
        *[
            "",
            "",
            ".",
            "0",
            "1",
            "5",
            "15",
            "15-19",
            "<1",
            "12-",
            "85+",
            "0.1",
            "1,5",
            "1.234",
            "1950",
            "1960",
            "-1",
            "x y",
        ],
    ]
)


@st.composite
def damaged(draw, seeds):
    content = draw(st.sampled_from(seeds))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(content)))
        content = content[:start] + draw(PIECES) + content[start + draw(st.integers(0, 6)) :]
    return content


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("files") / "table.doc"


def assert_data_or_our_error(source, **options):
    with contextlib.suppress(InputError):
        table = read(source, **options).table()
        assert len(table) and (table["width"] > 0).all()


@settings(max_examples=400)
@given(damaged(SEEDS), OPTIONS)
def test_damaged_text(path, content, options):
    path.write_bytes(content)
    assert_data_or_our_error(path, **options)


@given(damaged([workbook(), gzip.compress(SEEDS[0], mtime=0)]) | st.binary())
def test_damaged_archives_and_noise(path, content):
    path.write_bytes(content)
    assert_data_or_our_error(path)


@settings(max_examples=200)
@given(st.lists(st.lists(CELLS, min_size=3, max_size=3), min_size=2, max_size=6), OPTIONS)
def test_any_grid_of_likely_cells(path, rows, options):
    path.write_text("\n".join(map(";".join, rows)))
    assert_data_or_our_error(path, **options)
    assert_data_or_our_error(pd.DataFrame(rows[1:], columns=rows[0]), **options)


@st.composite
def collections(draw):
    measure = draw(st.sampled_from(["asfr", "mx", "qx", "population", "survival_ratio"]))
    widths = draw(st.lists(st.sampled_from([1.0, 4.0, 5.0]), min_size=1, max_size=8))
    ages = draw(st.sampled_from([0, 13.5, 15])) + np.cumsum([0, *widths[:-1]])
    if measure != "asfr" and draw(st.booleans()):
        widths[-1] = np.inf
    names = draw(st.lists(st.sampled_from(["a", "b, c", "Côte", "007", "NA", 'say "x"']), min_size=1, unique=True))
    row = st.lists(st.floats(0, 1, allow_subnormal=False), min_size=len(ages), max_size=len(ages))
    values = draw(st.lists(row, min_size=len(names), max_size=len(names)))
    return schedules(ages, width=widths, keys={"place": names, "year": 1950}, **{measure: values})


@given(collections(), st.sampled_from([(",", "."), (";", ","), ("\t", ".")]))
def test_our_own_table_reads_back_exactly(path, data, marks):
    table = data.table()
    table.to_csv(path, index=False, sep=marks[0], decimal=marks[1])
    pd.testing.assert_frame_equal(read(path).table(), table, check_exact=True)
    pd.testing.assert_frame_equal(read(table).table(), table, check_exact=True)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_read_back_from_json(path, name):
    table = read(f"example:{name}").table()
    table.to_json(path, orient="records", double_precision=15)
    pd.testing.assert_frame_equal(read(path).table(), table)
