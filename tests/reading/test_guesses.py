"""Files whose numbers look like something else, and counts that meet an exposure of another time."""

from pathlib import Path

import pytest

from prodemog.reading import read
from prodemog_core import InputError
from support import ROOT, shared

GUESSES = ROOT / "tests" / "cases" / "guesses"
HUMP = dict(zip(range(15, 50, 5), (20.5, 80.5, 110.5, 90.5, 40.5, 9.5, 1.5), strict=True))


def hump(heading="value", factor=1):
    return f"age,{heading}\n" + "".join(f"{age},{value * factor:.1f}\n" for age, value in HUMP.items())


def codes(data):
    return [caution.code for caution in data.cautions]


@pytest.mark.parametrize(
    ("arguments", "figure", "expected", "within"),
    [
        ("ax-as-fraction.csv", "e0", [76.97], 0.005),
        # From the rates alone, where the table's own ex rests on an ax that it does not print.
        ("two-tables.csv --column 'mx female=nMx2' --column 'mx male=nMx'", "e0", [76.97, 86.39], 0.05),
        ("two-units.csv", "tfr", [3.01, 2.975], 1e-9),
        ("indicator-sheet.xlsx", "tfr", [1.8] * 3, 1e-9),
        ("months.xlsx", "population", [25_992, 25_992, 51_984], 0),
        ("N-is-a-count.csv", "tfr", [1.8], 1e-9),
        ("glued-ages.csv", "tfr", [1.77, 1.777], 1e-9),
        ("commas-and-tabs.csv --select sex=female", "e0", [85.22], 0.05),
        ("percent-beside-counts.csv --select sex=female", "population", [29_160], 0),
        ("births-by-age.csv --tfr 2", "tfr", [2] * 3, 1e-9),
    ],
)
def test_the_cases(cli, arguments, figure, expected, within):
    assert cli.table(f"describe {GUESSES}/{arguments}")[figure].tolist() == pytest.approx(expected, abs=within)


@pytest.mark.parametrize(
    ("command", "figure", "expected"),
    [
        ("describe mid-ages.csv", "mean_age", 27.23),
        ("describe Deaths_1x5.txt --exposure Exposures_1x1.txt --select sex=male", "e0", 73.60),
        ("describe estat_demo_magec.tsv --exposure estat_demo_pjan.tsv --measure deaths", "e0", 76.05),
        ("describe demo_fager.csv --exposure women.csv", "mean_age", 29.27),
        ("describe frate_fr.csv", "mean_age", 27.67),
        ("describe midyear.csv", "birth_rate", 46.13),
        ("describe WPP2024_Demographic_Indicators_Medium.csv", "birth_rate", 46.13),
        ("describe WPP2024_Demographic_Indicators_Medium.csv", "death_rate", 8.83),
    ],
)
def test_the_real_cases(cli, monkeypatch, command, figure, expected):
    monkeypatch.chdir(shared("data/small"))
    assert cli.table(command)[figure][0] == pytest.approx(expected, abs=0.05 if "fager" in command else 0.005)


def test_a_guess_from_size_is_a_caution(cli):
    Path("t.csv").write_text(hump())
    assert cli.table("describe t.csv --table cautions")["code"].tolist() == ["guessed"] * 2
    assert cli.run("describe t.csv --strict").status == 3
    assert cli.run("describe t.csv --strict --measure asfr --per 1000").status == 0


@pytest.mark.parametrize(
    ("name", "heading"),
    [
        ("birthsage.csv", "value"),
        ("population_2020.csv", "value"),
        ("t_thousands.csv", "value"),
        ("distribution.csv", "value"),
        ("t.csv", "share of group"),
        ("t.csv", "value (thousands)"),
    ],
)
def test_a_name_or_a_heading_stops_a_guess(saved, name, heading):
    with pytest.raises(InputError, match="does not say what its values"):
        read(saved(hump(heading), name))


@pytest.mark.parametrize("heading", ["value", "asfr", "asfr (%)"])
@pytest.mark.parametrize("total", [98.5, 100, 101])
def test_values_that_add_up_to_about_100_are_asked_about(read_text, heading, total):
    with pytest.raises(InputError, match="--tfr NUMBER"):
        read_text(hump(heading, total / sum(HUMP.values())))


def test_counts_that_may_be_thousands_are_doubted_until_their_unit_is_given():
    births = GUESSES / "birthsage-thousands.csv"
    assert codes(read(births, measure="births")) == ["guessed"]
    assert read(births, measure="births", per=1000)["births"][0, 0] == 14_554
    assert codes(read(GUESSES / "japanese-thousands.csv", measure="population", relabel={"総数": "Total"})) == [
        "guessed"
    ]


def test_a_named_column_is_kept_against_the_others():
    data = read(GUESSES / "two-tables.csv", columns={"mx female": "nMx2", "lx female": "lx", "qx female": "nqx"})
    assert data["mx"][0, 0] == 0.0044 and "does not agree" in data.cautions[0].text


def test_ax_without_person_years_is_a_share_only_by_a_guess(read_text):
    data = read_text("age,mx,ax\n" + "".join(f"{age},0.01,0.5\n" for age in range(5, 50, 5)))
    assert data["ax"][0, :-1].tolist() == [2.5] * 8 and codes(data) == ["guessed"]


def test_a_repeated_row_costs_only_its_schedule():
    data = read(GUESSES / "one-repeat.csv")
    assert data.keys["county"].tolist() == ["A"] and codes(data) == ["left-out"]


def test_a_cause_that_outweighs_all_others_is_asked_about(cli):
    command = f"decompose {GUESSES}/total-in-swedish.csv --base year=2000 --table causes"
    answer = '--relabel "Samtliga dödsorsaker=Total"'
    assert answer in cli.refusal(command)
    assert cli.table(f"{command} {answer}")["contribution"][0] == pytest.approx(3.23, abs=0.005)


def by_year(heading, values, key="year"):
    return f"{key},age,{heading}\n" + "".join(f"{year},{age},{n}\n" for year, n in values.items() for age in (60, 61))


@pytest.mark.parametrize(
    ("deaths", "heading", "people", "exposure", "doubts"),
    [
        ("2000-2002", "exposure", {2000: 100, 2001: 200, 2002: 400, 2003: 800}, 700, 0),
        ("2000-02", "population", {2000: 100, 2001: 200, 2002: 400}, 700, 0),
        ("2000-2002", "exposure", {"2000-2002": 700}, 700, 0),
        ("2000-2002", "population", {"2000-2002": 700}, 700, 1),
        ("2000-2002", "population on 1 January", {2000: 100, 2001: 200, 2002: 400, 2003: 800}, 1050, 0),
        (2001, "population on 1 January", {2000: 100, 2001: 200, 2002: 400}, 300, 0),
        (2001, "population at 31 December", {2000: 100, 2001: 200, 2002: 400}, 150, 0),
        (2001, "mid-year population", {2000: 100, 2001: 200, 2002: 400}, 200, 0),
        (2001, "population on 1 January", {2000: 100, 2001: 200}, 200, 1),
    ],
)
def test_counts_meet_the_person_years_of_their_own_time(saved, read_text, deaths, heading, people, exposure, doubts):
    data = read_text(by_year("deaths", {deaths: 7}), exposure=saved(by_year(heading, people), "other.csv"))
    assert data["exposure"].tolist() == [[exposure] * 2] and codes(data) == ["other-time"] * doubts


@pytest.mark.parametrize(
    ("deaths", "people", "message"),
    [
        ("2000-2002", {2000: 100, 2002: 400}, "not for just its years"),
        (2000, {"2000-2004": 500}, "not for just its years"),
        ("2000-2004", {"2000-2009": 500}, "not for just its years"),
        ("2000-2005", dict.fromkeys(range(2000, 2006), 100), "may or may not take in its last year"),
    ],
)
def test_an_exposure_of_other_years_is_refused(saved, read_text, deaths, people, message):
    with pytest.raises(InputError, match=message):
        read_text(by_year("deaths", {deaths: 7}), exposure=saved(by_year("exposure", people), "other.csv"))


def test_a_population_of_1_january_beside_the_deaths_is_averaged_too(read_text):
    text = by_year("deaths,population 1 January", {2000: "3,100", 2001: "3,200"})
    data = read_text(text, select={"year": 2000})
    assert data["mx"].tolist() == [[0.02, 0.02]] and not data.cautions
    assert codes(read_text(text)) == ["other-time"]


def test_the_date_of_a_release_is_not_that_of_a_population(saved, read_text):
    people = saved(
        "Population\nExtracted on 31 December 2020\n" + by_year("value", {2000: 100, 2001: 200}), "other.csv"
    )
    assert read_text(by_year("deaths", {2001: 7}), exposure=people)["exposure"][0, 0] == 200


def test_an_age_convention_is_not_that_of_the_exposure(saved, read_text):
    women = saved("age,population\n19,100\n20,200\n21,400\n22,800\n", "women.csv")
    data = read_text("age,births\n20,15\n21,30\n", exposure=women, age_convention="reached")
    assert data.ages.start.tolist() == [19.5, 20.5] and data["exposure"].tolist() == [[150, 300]]


def test_a_column_of_both_sexes_is_not_given_to_each(read_text):
    table = read_text("year,births,deaths male,deaths female\n2000,50,7,5\n2001,60,8,6\n").table()
    assert table.dropna(subset="births")["sex"].tolist() == ["both", "both"]
