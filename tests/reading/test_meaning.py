"""Small files in the shapes of public ones, which are read rightly only by judging what a reading would mean."""

import shutil

import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog_core import InputError
from support import ROOT

CASES = ROOT / "tests" / "cases"
# The file, the row of its indicators, a figure, and how many rows there are.
LAYOUTS = [
    ("total-column-as-key.csv", "year == 2018 and sex == 'female'", {"population": 22_260}, 6),
    ("footnote-in-age-heading.csv", "year == 2014", {"tfr": 1.84}, 3),
    ("stacked-sexes.xlsx", "year == 2010 and sex == 'female'", {"population": 7280}, 6),
    ("age-reached-qx.csv", "year == 2013", {"e0": 83.66}, 2),
    ("table-ids-over-sexes.xlsx", "group == 'TableID 2' and sex == 'male'", {"e0": 78.54}, 8),
    ("cohort-title.xlsx", "cohort == 1900", {"e0": 84.16}, 1),
    ("unit-row-and-title-span.xlsx", "year == 1950", {"tfr": 3.06}, 3),
    ("year-row-not-recognised.xlsx", "section == 'Bland2' and year == 2018", {"tfr": 1.98}, 3),
    ("unlabelled-rates-per-1000.csv", "year == 2020", {"tfr": 1.9934}, 2),
    ("two-units-fit.csv --measure asfr", "year == 2020", {"tfr": 3.365}, 4),
    ("unlabelled-qx.csv", "year == 2019", {"e0": 84.16}, 2),
    ("unlabelled-counts.csv --measure population", "sex == 'male'", {"population": 16_800}, 3),
    ("scratch-block-below.xlsx", "year == 2013", {"tfr": 1.9951}, 2),
    ("country-and-year-as-section-rows.xlsx", "section == 'Dland' and year == 2014", {"tfr": 1.98}, 4),
    ("rate-heading-unknown.csv", "year == 2020", {"tfr": 1.9725}, 1),
    ("per-million-one-bad-cell.csv", "Reg == 1100", {"tfr": 1.7943}, 1),
    ("age-typo.csv", "first_age == 0", {"e0": 84.16}, 1),
    ("only-nLx.csv", "first_age == 0", {"e0": 84.16}, 1),
    ("ragged-ends.csv", "series == 'aa'", {"tfr": 1.8867}, 2),
    ("sex-columns-dropped.csv", "sex == 'male'", {"population": 69_445}, 3),
    ("one-key-cell-in-capitals.csv", "country == 'Utopia'", {"e0": 80.57}, 1),
]


@pytest.mark.parametrize(("arguments", "row", "figure", "rows"), LAYOUTS, ids=[each[0] for each in LAYOUTS])
def test_a_layout(cli, arguments, row, figure, rows):
    table = cli.table(f"describe {CASES}/layouts/{arguments}")
    assert len(table) == rows and table.query(row)[list(figure)].squeeze() == pytest.approx(*figure.values(), rel=1e-4)


def test_births_have_no_decimals():
    assert prodemog.read(CASES / "layouts" / "quoted-thousands.csv")["births"][0, 0] == 40_000


@pytest.mark.parametrize(
    ("name", "offered"),
    [
        ("unlabelled-qx.csv", "mx or --measure qx"),
        ("two-units-fit.csv", "births or --measure asfr"),
        ("unlabelled-counts.csv", "population"),
    ],
)
def test_two_believable_readings_are_a_question(cli, name, offered):
    shutil.copy(CASES / "layouts" / name, "table.csv")
    assert f"--measure {offered}" in cli.refusal("read table.csv")


@pytest.mark.parametrize(("mean", "spread", "per"), [(29, 7.6, 1000), (33, 4.2, 10_000)])
def test_the_spread_tells_a_tfr_of_seven_from_one_of_a_tenth_of_that(mean, spread, per):
    age = np.arange(15, 50)
    shape = np.exp(-(((age + 0.5 - mean) / spread) ** 2) / 2)
    data = prodemog.read(pd.DataFrame({"age": age, "value": 7200 * shape / shape.sum()}))
    assert data["asfr"].sum() == pytest.approx(7200 / per)


def test_one_bad_schedule_does_not_stop_the_others(cli):
    notices = cli.run(f"read {CASES}/layouts/per-million-one-bad-cell.csv").notices
    assert "Left out 1 of 2 schedules" in notices and "Reg=3600" in notices and "line 3" in notices


def test_a_column_that_was_left_out_is_offered_first(cli):
    table = pd.read_csv(CASES / "layouts" / "rate-heading-unknown.csv").rename(columns={"TASAS": "TE F"})
    table.to_csv("table.csv", index=False)
    for command in ("describe table.csv", "read table.csv --measure asfr"):
        assert 'give --column "asfr=TE F"' in cli.refusal(command)
    assert cli.table("describe table.csv --column 'asfr=TE F'")["tfr"][0] == pytest.approx(1.9725)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (
            {"age": [3, 20, 25, 30, 35], "width": [1, 5, 5, 5, 5], "asfr": [0.01, 0.06, 0.1, 0.11, 0.06]},
            "births at age 3",
        ),
        ({"age": range(20), "sex": range(1950, 1990, 2), "population": 5}, "the sexes would be 1950"),
    ],
)
def test_a_reading_that_means_nothing_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        prodemog.read(pd.DataFrame(columns))


def test_advice_that_would_give_an_unbelievable_figure_is_not_given(cli):
    pd.DataFrame({"age": range(22, 30), "asfr": np.linspace(9000, 9900, 8)}).to_csv("table.csv", index=False)
    assert "as in --per 100000." in cli.refusal("read table.csv")
    pd.DataFrame({"age": range(22, 42), "asfr": np.linspace(900, 990, 20)}).to_csv("table.csv", index=False)
    assert "--per 1000 " not in cli.refusal("read table.csv")


@pytest.mark.parametrize(
    ("name", "key", "values"),
    [
        *((name, "year", [2019]) for name in ("st-td.dta", "r-date.rds", "pq-period.parquet", "r-with-function.RData")),
        *((name, "region", ["North", "South"]) for name in ("px-dot-keyword.px", "px-langs-first.px")),
        ("px-same-label.px", "region", ["Neustadt (07316)", "Neustadt (09575)"]),
        ("js-nuts.json", "country", ["Berlin (DE3)", "Berlin (DE30)"]),
        ("st-dup-labels.dta", "region", ["Other (1)", "Other (2)"]),
        ("js-multiplier.json", "population", [10_500]),
        ("pq-set-index-age.parquet", "age", [15, 16]),
        ("r-namibia.rds", "ex", [83.2, 82.2, 63.1]),
    ],
)
def test_a_format(name, key, values):
    assert prodemog.read(CASES / "formats" / name).table()[key].unique().tolist()[: len(values)] == values


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("px-keys-cut.px", "no closing ';'"),
        ("r-11m-text.rds", "limit of 2,000,000"),
        ("js-bundle40.json --sheet d1", "limit of 10,000,000"),
    ],
)
def test_a_format_that_is_cut_short_or_too_large(cli, arguments, message):
    assert message in cli.refusal(f"read {CASES}/formats/{arguments}")


BIRTHS = {15: 30, 20: 250, 25: 400, 30: 300, 35: 120, 40: 25, 45: 2}


def test_the_corner_beside_years_may_name_the_values(read_text):
    rows = "".join(f"{age},{rate:.4f},{rate:.4f}\n" for age in range(15, 50) for rate in [BIRTHS[age // 5 * 5] / 2500])
    data = read_text(f"Age-specific fertility rate,1975,1976\n{rows}")
    assert data.keys["year"].tolist() == [1975, 1976] and data["asfr"].sum(axis=1) == pytest.approx([2.254] * 2)


def test_ages_in_sdmx_codes_are_read_and_unknown_codes_are_no_key_of_totals(read_text):
    def births(code):
        rows = "".join(f"1969,{code.format(age, age + 4)},{count}\n" for age, count in BIRTHS.items())
        return read_text(f"YEAR,AGE_MOTHER,OBS_VALUE\n{rows}", measure="births")

    assert births("Y{}T{}").ages.edges.tolist() == list(range(15, 51, 5))
    with pytest.raises(InputError, match="Found no ages"):
        births("K{}Z{}")


def test_ages_across_may_follow_a_total_under_one_merged_heading(read_text):
    data = read_text("Année,Sexe,âge,,,,,\n,,Total,0,1,2,3,4+\n1971,F,150,10,20,30,40,50\n", measure="population")
    assert data["population"].tolist() == [[10, 20, 30, 40, 50]]


def test_tx_alone_is_a_rate_and_not_person_years(read_text):
    rates = 0.0001 * np.exp(0.08 * np.arange(100))
    text = f"year,{','.join(f'tx{age}' for age in range(100))}\n2010,{','.join(map(str, rates))}\n"
    assert read_text(text, measure="qx")["qx"][0] == pytest.approx(rates)


@pytest.mark.parametrize("radix", [1_000_000, 100_000])
@pytest.mark.parametrize("alive", [0.9, 0.08])
def test_a_late_life_table_with_rates_keeps_them_whatever_its_radix(read_text, radix, alive):
    rows = "".join(f"{80 + step},0.1,{alive * radix * 0.9**step:.0f}\n" for step in range(10))
    assert read_text(f"age,qx,lx\n{rows}")["qx"][0] == pytest.approx([0.1] * 10)
