"""--header, --rows, --relabel and --column by number, and the same for each input of a projection."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import prodemog
from prodemog.reading import read
from prodemog_core.errors import InputError
from support import shared

TWO_TABLES = "Deaths of males\nage,1950\n0,9\n1,2\n2,1\n\nDeaths of females\nage,1960\n0,7\n1,3\n2,0\n"


@pytest.fixture(params=["text", "workbook"])
def stored(request, saved, tmp_path):
    def workbook(text):
        book = openpyxl.Workbook()
        for line in text.split("\n"):
            book.active.append(line.split(","))
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return saved if request.param == "text" else workbook


@pytest.mark.parametrize(
    ("options", "label", "deaths"),
    [
        ({"rows": "3-5"}, "year=1950, sex=male", [9, 2, 1]),
        ({"rows": (4, 5)}, "year=1950, sex=male", [2, 1]),
        ({"rows": "9-"}, "year=1960, sex=female", [7, 3, 0]),
        ({"rows": "7-10"}, "year=1960, sex=female", [7, 3]),
        ({"header": 8}, "year=1960, sex=female", [7, 3, 0]),
        ({"header": 2, "rows": "1-5"}, "year=1950, sex=male", [9, 2, 1]),
        ({"header": "none", "rows": "9-11", "columns": {"age": 1, "deaths": 2}}, "the schedule", [7, 3, 0]),
    ],
)
def test_one_table_of_two(stored, options, label, deaths):
    data = read(stored(TWO_TABLES), **options)
    assert (data.label(0), data["deaths"].tolist()) == (label, [deaths])


def test_a_header_of_two_rows_far_down(stored):
    path = stored("A remark\n" * 300 + ",Males,Females\nage,deaths,deaths\n0,9,7\n1,2,1\n")
    assert read(path, header="301-302")["deaths"].tolist() == [[9, 2], [7, 1]]


def test_rows_far_below_their_header(stored):
    rows = "".join(f"{year},{age},{year}\n" for year in range(1900, 1950) for age in range(10))
    assert read(stored(f"year,age,deaths\n{rows}"), rows="492-")["deaths"].tolist() == [[1949] * 10]


def test_columns_by_number_take_a_sex_or_a_year_from_their_names(read_text):
    data = read_text("0 9 7 5\n1 2 1 5\n", columns={"age": 1, "deaths male": 2, "deaths female": 3})
    assert (data.keys["sex"].tolist(), data["deaths"].tolist()) == (["male", "female"], [[9, 2], [7, 1]])


def test_a_table_with_no_header_whose_first_column_can_only_be_ages(read_text):
    assert read_text("0-4;9\n5-9;2\n10+;1\n", measure="deaths")["deaths"].tolist() == [[9, 2, 1]]


def test_a_number_is_relabelled_only_where_its_new_text_belongs(read_text):
    text = "sex,age,deaths\n1,0,1\n1,1,99\n1,99,2\n2,0,-9\n2,1,-\n2,99,2\n"
    data = read_text(text, relabel={1: "male", 2: "female", 99: "2+", -9: None, "-": 0})
    assert data.keys["sex"].tolist() == ["male", "female"]
    np.testing.assert_array_equal(data["deaths"], [[1, 99, 2], [np.nan, 0, 2]])


def test_headings_and_keys_are_relabelled_and_rows_set_aside(read_text):
    text = "Maa,Ikä,Kuolleet\nSuomi,0,9\nSuomi,1,2\nMuu,0,1\n"
    data = read_text(text, relabel={"Ikä": "age", "Kuolleet": "deaths", "Suomi": "Finland", "Muu": ""})
    assert (data.label(0), data["deaths"].tolist()) == ("Maa=Finland", [[9, 2]])


def test_a_label_may_hold_an_equals_sign(cli):
    Path("data.csv").write_text("age,deaths\n0,9\nn>=1,2\n")
    assert cli.table("read data.csv --relabel 'n>=1=>=1'")["width"].tolist() == [1, np.inf]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"header": 0}, "--header takes"),
        ({"header": 99}, "--header and --rows"),
        ({"rows": "5-3"}, "--rows takes"),
        ({"rows": "99-"}, "no data in the lines"),
        ({"rows": "3-5", "relabel": {"Infants": 0}}, "no cell 'Infants'"),
        ({"rows": "3-5", "birth_orders": True}, "no birth orders"),
    ],
)
def test_options_that_find_nothing(read_text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(TWO_TABLES, **options)


def test_a_data_frame_has_rows_but_no_header_line():
    frame = pd.DataFrame({"age": [0, 1, 2], "deaths": [9, 2, 1]})
    assert read(frame, rows="2-3")["deaths"].tolist() == [[2, 1]]
    with pytest.raises(InputError, match="Leave out --header"):
        read(frame, header=1)


def test_each_input_of_a_projection_has_its_own_options(cli):
    Path("people.txt").write_text("1950;76,0\n1960;88,0\n1970;102,0\n")
    command = "project exponential --population people.txt --years 10 --column year=1 --column population=2"
    assert cli.table(f"{command} --per 1000 --set r=0")["population"].iloc[-1] == 102_000
    Path("rates.csv").write_text("Ikä,Luku\n20,100\n25,105\n")
    command = "stable --mortality example:italy-survivors --select year=1961 --fertility rates.csv"
    assert cli.table(f"{command} --column fertility.age=Ikä --per fertility=1000")["grr"][0] == pytest.approx(0.5)
    assert "--per fertility=1000" in cli.refusal(f"{command} --per 1000")


def test_a_projection_from_the_shares_and_tfr_of_the_united_nations(cli):
    folder = shared("data/wpp_projection")
    table = cli.table(
        f"project cohort-component --population {folder}/population_2020.csv --mortality {folder}/mx.csv.gz "
        f"--fertility {folder}/percent_asfr.csv --tfr {folder}/tfr.csv --sex-ratio {folder}/srb.csv "
        "--select country=Niger --years 80"
    )
    printed = pd.read_csv(folder / "total_by_variant.csv.gz").set_index(["country", "variant", "year"])["population"]
    total = table.groupby("year")["population"].sum()[2100]
    assert total == pytest.approx(printed["Niger", "zero_migration", 2100], rel=1e-3)


def hfd(saved, country):
    rows = "".join(f"2000 {age} 0.06\n" for age in range(15, 50))
    title = f"{country}, Period fertility rates by calendar year and age (Lexis squares, age in completed years (ACY))"
    return saved(f"{title}\nLast modified: 27/06/2022\nYear Age ASFR\n{rows}", "asfrRR.txt")


def test_a_country_that_the_title_gives_can_be_relabelled(saved):
    data = prodemog.read(hfd(saved, "United States"), relabel={"United States": "USA"})
    assert data.keys["country"].tolist() == ["USA"]


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("United States", "The United States of America", True),
        ("Niger", "Nigeria", False),
        ("Guinea", "Guinea Bissau", False),
        ("France", "France, Total Population", True),
        ("Congo", "Congo, Dem. Rep.", False),
        ("Congo", "Congo (Kinshasa)", False),
    ],
)
def test_two_files_may_spell_out_their_one_country_differently(saved, one, other, is_same):
    people = prodemog.read("example:italy-population").table().assign(country=other)
    mortality = prodemog.model_table("petrioli", sex=["female", "male"], set={"e0": 75})

    def births(population):
        future = prodemog.project(
            population, "cohort-component", years=5, fertility=hfd(saved, one), mortality=mortality
        )
        return future.table("steps")["births"][0]

    if is_same:
        assert births(people) == births(people.assign(country=one))
    else:
        with pytest.raises(InputError, match="There is no fertility for"):
            births(people)
