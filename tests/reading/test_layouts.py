"""Tables as people lay them out, in text files and workbooks."""

import datetime

import numpy as np
import openpyxl
import pytest

from prodemog.reading import read
from prodemog_core.errors import InputError

SAME_TABLE = {
    "long": "year,age,deaths\n1950,0,11\n1950,1,12\n1950,2,13\n1960,0,21\n1960,1,22\n1960,2,23\n",
    "unsorted": "AGE;YEAR;DEATHS\n2;1950;13\n0;1960;21\n0;1950;11\n2;1960;23\n1;1950;12\n1;1960;22\n",
    "years across": "Deaths by age\nAge\t1950\t1960\n0\t11\t21\n1\t12\t22\n2\t13\t23\nTotal\t36\t66\n",
    "blank corner": "Decessi\n\n,1950,1960\n0,11,21\n1,12,22\n2,13,23\n",
    "ages across": "Deaths\nYear,0,1,2,Total\n1950,11,12,13,36\n1960,21,22,23,66\n",
    "ages across a blank corner": "Deaths\n;0;1;2\n1950;11;12;13\n1960;21;22;23\n",
    "measure and year": "age,deaths_1950,deaths_1960\n0,11,21\n1,12,22\n2,13,23\n",
    "two header rows": "Age,Deaths,\n,1950,1960\n0,11,21\n1,12,22\n2,13,23\n",
    "units row": "year,age,deaths\n,years,(number)\n1950,0,11\n1950,1,12\n1950,2,13\n1960,0,21\n1960,1,22\n1960,2,23",
    "comment": "# year age deaths\n1950 0 11\n1950 1 12\n1950 2 13\n1960 0 21\n1960 1 22\n1960 2 23",
    "merged cells": "Jahr,Alter,Gestorbene\n1950,0,11\n,1,12\n,2,13\n1960,0,21\n,1,22\n,2,23\n",
    "sections": "age,deaths\n1950,\n0,11\n1,12\n2,13\n\n1960,\n0,21\n1,22\n2,23\n",
    "spaces": "Table 3\n\n year age deaths\n 1950 0 11\n 1950 1 12\n 1950 2 13\n 1960 0 21\n 1960 1 22\n 1960 2 23",
    "index": ",year,age,deaths\n0,1950,0,11\n1,1950,1,12\n2,1950,2,13\n3,1960,0,21\n4,1960,1,22\n5,1960,2,23\n",
    "joined": "year,age,deaths\n1950,0,11\n1950,1,12\n1950,2,13\nyear,age,deaths\n1960,0,21\n1960,1,22\n1960,2,23",
    "surroundings": "sep=;\nTable 4;;;\nUpdated:;2024;;\n;;;\n"
    ";Age;1950;1960\n;;Deaths;Deaths\n;0;11;21\n;1;12;22\n;;;\n"
    ";2;13;23\n;Age not stated;1;0\n\nSource: an office; 2024; table 4; page 2; line 1\n",
    "row names of R": "year age deaths\n"
    + "".join(f"{n + 1} {1950 + n // 3 * 10} {n % 3} {11 + n + n // 3 * 7}\n" for n in range(6)),
    "NA as a heading": "year,age,NA,deaths\n1950,0,,11\n1950,1,,12\n1950,2,,13\n1960,0,,21\n1960,1,,22\n1960,2,,23",
    "two halves": "year,age,deaths,,year,age,deaths\n1950,0,11,,1950,2,13\n1950,1,12,,1960,2,23\n1960,0,21\n1960,1,22",
    "first section above the header": "1950\nage,deaths\n0,11\n1,12\n2,13\n1960\nage,deaths\n0,21\n1,22\n2,23\n",
    "years as numbers": "year;age;deaths\n1.950;0;11\n1.950;1;12\n1.950;2;13\n1.96e3;0;21\n1.96e3;1;22\n1.96e3;2;23",
    "an empty twin": "Deaths\nyear,age,value,number\n1950,0,11\n1950,1,12\n1950,2,13\n1960,0,21\n1960,1,22\n1960,2,23,",
    "a long heading": "year,age,Deaths of locals\n1950,0,11\n1950,1,12\n1950,2,13\n1960,0,21\n1960,1,22\n1960,2,23",
    "indicator": "year,age,indicator,value\n"
    + "".join(f"{1940 + 10 * row},{age},Deaths,{10 * row + age + 1}\n" for row in (1, 2) for age in range(3)),
}


@pytest.mark.parametrize("layout", SAME_TABLE)
def test_the_same_table_in_every_layout(read_text, layout):
    data = read_text(SAME_TABLE[layout])
    assert {name: column.tolist() for name, column in data.keys.items()} == {"year": [1950, 1960]}
    assert data.ages.start.tolist() == [0, 1, 2]
    assert data["deaths"].tolist() == [[11, 12, 13], [21, 22, 23]]


@pytest.mark.parametrize(
    "header",
    [
        "Population\nAge,Males,Females,Total",
        "age,pop_m,pop_f,pop",
        "Popolazione\nEtà,M,F,Totale",
        "age,male,female,population",
    ],
)
def test_sexes_side_by_side(read_text, header):
    data = read_text(f"{header}\n0-4,10,20,30\n5+,1,2,3\n")
    assert data.keys["sex"].tolist() == ["male", "female", "both"]
    assert data["population"].tolist() == [[10, 1], [20, 2], [30, 3]]


def test_ages_and_sexes_within_longer_labels(read_text):
    labels = [f"Dwellers aged {age} to {age + 9} ({sex})" for sex in ("men", "women") for age in range(0, 50, 10)]
    counts = [str(count) for count in range(200, 210)]
    down = "label,population\n" + "".join(f"{label},{count}\n" for label, count in zip(labels, counts, strict=True))
    across = f"Population\nyear,{','.join(labels)}\n1950,{','.join(counts)}\n"
    for data in map(read_text, (down, across)):
        assert (data.keys["sex"].tolist(), data.ages.edges.tolist()) == (["male", "female"], list(range(0, 51, 10)))
        assert data["population"].ravel().tolist() == list(range(200, 210))


@pytest.mark.parametrize("codes", ["X72 X93 Y22 X73", "Zone_1 Zone_2 Zone_3 Zone_4", "11 12 13 14"])
def test_codes_are_not_ages(read_text, codes):
    data = read_text("place code,deaths\n" + "".join(f"{code},5\n" for code in codes.split()))
    assert (len(data), data.ages.edges.tolist()) == (4, [0, np.inf])


def test_open_groups_across_whose_words_are_unknown(read_text):
    data = read_text("year,pod5,age_5_9,age_10_19,age_20_69,age_70p,pct_70\n2000,1,2,3,4,5,0.3\n", measure="population")
    assert (data.ages.edges.tolist(), data["population"].tolist()) == ([0, 5, 10, 20, 70, np.inf], [[1, 2, 3, 4, 5]])


def test_a_count_and_its_percentage_in_one_column(read_text):
    rows = [f"{age},population,thousands,2.5\n{age},weight of the group,%,50\n" for age in (0, 1)]
    assert read_text("age,concept,unit,value\n" + "".join(rows))["population"].tolist() == [[2500, 2500]]


def test_a_last_place_whose_name_begins_like_a_footnote_is_kept(read_text):
    rows = "".join(f"{place},0,9\n{place},1,2\n{place},2,:\n" for place in ("Albacete", "Fuente Alamo"))
    assert read_text(f"place,age,deaths\n{rows}Fuente: INE\n")["deaths"].shape == (2, 3)


def test_a_column_that_says_all_ages_leaves_totals(read_text):
    assert read_text("Population\nage,1968,1969\nTotal,79,80\n")["population"].tolist() == [[79], [80]]


def test_sexes_within_years_are_two_keys(read_text):
    blocks = [f"{year}\n,Males\n0,1\n1,2\n,Females\n0,3\n1,4\n" for year in (1950, 1960)]
    assert read_text("age,deaths\n" + "".join(blocks)).label(3) == "year=1960, sex=female"


def test_one_measure_or_unit_is_selected_before_it_is_judged(read_text):
    text = "item,age,value\nDeaths,0,9\nDeaths,1,2\nDecessi,0,7\n,1,1\nPopulation,0,1\n"
    assert read_text(text, select={"item": "Decessi"})["deaths"].tolist() == [[7, 1]]


def test_a_key_that_is_known_by_its_content_is_still_selected_by_its_heading(read_text):
    assert read_text("who,age,deaths\nMen,0,9\nWomen,0,7\n", select={"who": "Women"}).label(0) == "sex=female"


def test_inferences_take_one_line_and_rows_set_aside_another(read_text, notices):
    read_text("Età;Tasso di fecondità (per mille);Peso medio\n20,5;50,5;3,1\n21,5;60;3,2\nTotale;110,5;\n")
    assert len(notices) == 2
    assert all(part in notices[0] for part in ("comma", "per 1,000 (--per)", "mid-ages", "'Peso medio'"))
    assert "1 row" in notices[1] and "'Totale'" in notices[1]


def test_columns_are_named_renamed_and_dropped(read_text):
    text = "Ikä,Ziffer,asfr,Maa,run\n20,0.1,0.5,FI,a\n21,0.2,0.5,FI,a\n"
    with pytest.raises(InputError, match='--column "age=Ikä"'):
        read_text(text)
    data = read_text(text, columns={"age": "ikä", "asfr": "Ziffer", "country": "Maa", "run": None})
    assert data["asfr"].tolist() == [[0.1, 0.2]]
    assert list(data.keys) == ["country"]


def test_keys_keep_their_kind(read_text):
    data = read_text(
        "geo,code,id,period,label,age,mx\nNA,035,7,1950-1955,'=sum,0,0.1\nNA,035,7,1950-1955,'=sum,1,0.1\n"
    )
    keys = {name: column[0] for name, column in data.keys.items()}
    assert keys == {"country": "NA", "code": "035", "id": 7, "year": 1950, "period": "1950-1955", "label": "=sum"}


def test_columns_that_change_with_age_do_not_split_schedules(read_text):
    rows = [
        f"{source},{age},0.1,{age % 3},{100 * number + age},{age > 22},{'ab'[age == 21]},{age / 7}"
        for number, source in enumerate(("census", "survey"))
        for age in range(20, 26)
    ]
    data = read_text("\n".join(["source,age,asfr,quality,row,estimated,remark_text,se", *rows]))
    assert list(data.keys) == ["source"]
    assert data["asfr"].shape == (2, 6)


def test_a_row_with_a_mistyped_key_is_pointed_out(read_text, notices):
    read_text("country,age,asfr\nAUt.,20,0.1\n" + "".join(f"AUT,{age},0.1\n" for age in range(21, 26)))
    assert "Only one age in [country=AUt.]" in notices[0]


def test_a_running_number_does_not_hide_a_repeated_age(read_text):
    rows = "".join(f"{row},{age},0.1\n" for row, age in enumerate([20, 21, 22, 22, 23, 24]))
    with pytest.raises(InputError, match=r"repeated, at age 22 \(.*line 5\)"):
        read_text(f"row,age,asfr\n{rows}")


def test_a_name_tells_single_ages_from_groups(read_text):
    rows = [*(f"register,{age},0.1" for age in range(15, 25)), "survey,15-19,0.2", "survey,20-24,0.2"]
    assert read_text("\n".join(["source,age,asfr", *rows])).keys["source"].tolist() == ["register", "survey"]


def test_a_first_row_of_data_is_not_taken_for_a_header(read_text):
    np.testing.assert_array_equal(read_text("geo,age,asfr\nIT,10-14,\nIT,15-19,0.1\n")["asfr"], [[np.nan, 0.1]])
    data = read_text("area,pop_male,pop_female\nNorth,1990,2010\nSouth,5,6\nSource: a, b\n")
    assert data["population"].ravel().tolist() == [1990, 2010, 5, 6]


def test_tables_without_ages_are_totals(read_text):
    data = read_text("year,population (thousands),households\n1950,1.5,7\n1960,2.25,8\n")
    assert list(data.keys) == ["year"]
    assert data.ages.edges.tolist() == [0, np.inf]
    assert data["population"].tolist() == [[1500], [2250]]
    assert read_text("year,births\n1950,7\n1960,8\n").ages.is_open


def test_only_the_selected_schedules_are_checked_and_reported(read_text, notices):
    text = "year,age,asfr\n1,20,0.1\n1,21,0.1\n2,20,0.1\n2,21,\n3,20,\n3,21,\n4,20,-1\n4,21,0.1\n"
    assert len(read_text(text, select={"year": 1})) == 1
    assert len(read_text(text, select={"year": [1, 2]}, ages="20")) == 2
    assert notices == []
    assert read_text(text, select={"year": [1, 2, 3]}).keys["year"].tolist() == [1, 2]
    assert "empty: [year=3]" in notices[0] and "[year=2: no asfr at age 21]" in notices[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,asfr\n20,0.1\n21,-0.1\n", r"line 3\) is negative"),
        ("Death rates\nage,1950,1960\n20,0.1,-0.1\n21,-0.1,0.1\n", "line 4, column '1950'"),
        ("age,asfr\n20,0.1\n21,0.1x\n", "line 3, column 'asfr': '0.1x' is not a number"),
        ("age;asfr\n20;0,1\n21;0,2\n22;0.3\n", "line 4.*--decimal"),
        ("age,asfr\n20,0,1\n21,0,2\n", "line 2, has 3 cells where the header has 2"),
        ("year age mx qx\n1950 0 0.1 0.1\n1950 1 0.1\n", "line 3, has 3 cells"),
        ("age,asfr\n20,0.1\n,0.1\n22,0.1\n", "line 3.*no age"),
        ("age,asfr\n15-19,0.1\n18-24,0.1\n25-29,0.1\n", "overlaps"),
        ("age,asfr,ASFR\n20,0.1,0.2\n21,0.1,0.2\n", "same thing"),
        ("age,male,female\n0,512,498\n1,500,480\n", "--measure"),
        ("age,width,mx\n0,0,0.1\n1,4,0.1\n", "line 2, column 'width'"),
        ("age,asfr\n#REF!,0.1\n21,0.1\n", "'#REF!' is not an age"),
        ("age,asfr\n20,\n21,\n", "no value of asfr"),
    ],
)
def test_faults_are_named_with_their_place(read_text, text, message):
    with pytest.raises(InputError, match=message):
        read_text(text)


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def life_tables(years, rate):
    return [
        ["National life tables"],
        [f"Based on data for the years {years}"],
        [],
        ["Age", "Males", None, None, "Females"],
        ["x", "mx", "lx", None, "mx", "lx"],
        [0, rate, 100000, None, rate / 2, 100000],
        [1, rate, 90000, None, rate / 2, 95000],
    ]


def test_the_only_sheet_with_data_is_found(workbook, notices):
    data = read(workbook(Contents=[["Tables"], ["See the next sheet"]], Table=life_tables("2017-2019", 0.1)))
    assert data.label(1) == "year=2017, period=2017-2019, sex=female"
    assert data["lx"].tolist() == [[1, 0.9], [1, 0.95]]
    assert "sheet 'Table'" in notices[0]


def test_several_sheets_need_a_choice(workbook):
    path = workbook(Notes=[["Notes"]], New=life_tables("2017-2019", 0.1), Old=life_tables("1980-1982", 0.2))
    with pytest.raises(InputError, match=r"2 sheets with data: New, Old.*--sheet"):
        read(path)
    with pytest.raises(InputError, match="Unknown sheet"):
        read(path, sheet="Older")
    assert read(path, sheet="old")["mx"][0, 0] == read(path, sheet=3)["mx"][0, 0] == 0.2
    together = read(path, sheet="all", select={"sex": "M"})
    assert together.keys["sheet"].tolist() == ["New", "Old"]
    assert together["mx"][:, 0].tolist() == [0.1, 0.2]


def test_three_header_rows_with_numbered_columns(workbook):
    rows = [
        [None, None, "RETURNS BY RESIDENCE AND SEX"],
        ["State", "Age", "Total", None, "Rural"],
        ["Code"],
        [None, None, "Males", "Females", "Males", "Females"],
        [None, 1, 2, 3, 4, 5],
        ["01", "All ages", 30, 33, 3, 7],
        ["01", 0, 10, 11, 1, 3],
        ["01", "1+", 20, 22, 2, 4],
    ]
    data = read(workbook(Sheet=rows), measure="population", select={"group": "Rural", "sex": "female"})
    assert data.keys["State Code"].tolist() == ["01"]
    assert data["population"].tolist() == [[3, 4]]


def test_dates_are_restored_and_numbers_have_no_mark_to_misread(workbook):
    ages = [0, datetime.date(2024, 1, 4), datetime.date(2024, 9, 5), datetime.date(2014, 10, 1), "15+"]
    data = read(workbook(Sheet=[["age", "population"], *([age, 1.234] for age in ages)]))
    assert data.ages.edges.tolist() == [0, 1, 5, 10, 15, np.inf]
    assert (data["population"] == 1.234).all()


def test_a_far_off_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "age", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="more than the limit"):
        read(tmp_path / "far.xlsx")


def test_a_mistyped_key_is_noticed_among_cohorts_but_not_the_oldest_and_youngest(read_text, notices):
    rows = [f"AUT,{cohort},{age},0.06" for cohort in (1950, 1951) for age in range(15, 50)]
    text = "\n".join(["country,cohort,age,asfr", "AUT,1949,49,0.001", *rows, "AUT,1952,15,0.001"])
    read_text(text)
    assert not any("Only one age" in line for line in notices)
    read_text(text.replace("AUT,1950,30", "AUt.,1950,30"))
    assert any("Only one age in [country=AUt., cohort=1950]" in line for line in notices)
