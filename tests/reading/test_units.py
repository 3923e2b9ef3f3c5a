"""Measures and units, stated and inferred."""

import numpy as np
import pytest

from prodemog_core.data.measures import MEASURES, Measure
from prodemog_core.errors import InputError

AGES = np.arange(15, 50, 5)
ASFR = np.array([0.02, 0.1, 0.14, 0.09, 0.04, 0.01, 0.001])
LIFE = np.arange(0, 101, 5)
MX = 0.0005 + 0.00004 * np.exp(0.095 * LIFE)


def table(header, ages, *columns):
    rows = (",".join(f"{cell:.10g}" for cell in row) for row in zip(ages, *columns, strict=True))
    return "\n".join([header, *rows])


@pytest.mark.parametrize("per", [1, 100, 1_000, 10_000, 100_000])
@pytest.mark.parametrize(
    ("measure", "ages", "rates"), [("asfr", AGES, ASFR), ("mx", LIFE, MX), ("qx", LIFE, -np.expm1(-5 * MX))]
)
def test_the_unit_of_rates_follows_from_their_size(read_text, notices, measure, ages, rates, per):
    np.testing.assert_allclose(read_text(table(f"age,{measure}", ages, rates * per))[measure][0], rates)
    assert (f"per {per:,}, by size alone (--per)" in "".join(notices)) == (per != 1)


@pytest.mark.parametrize(
    ("ages", "values"),
    [(AGES, ASFR * 400), (AGES[:2], ASFR[:2] * 1000), (AGES, 100 * ASFR / ASFR.sum())],
    ids=["a TFR of 0.8 or 8", "too few ages", "percentages"],
)
def test_a_doubtful_unit_must_be_given(read_text, ages, values):
    with pytest.raises(InputError, match="--per"):
        read_text(table("age,asfr", ages, values))
    np.testing.assert_allclose(read_text(table("age,asfr", ages, values), per=1000)["asfr"][0], values / 1000)


def test_one_wild_rate_is_a_fault_and_not_a_unit(read_text):
    with pytest.raises(InputError, match=r"asfr 90 at age 30 .*line 5"):
        read_text(table("age,asfr", AGES, np.where(AGES == 30, 90, ASFR)))


def test_young_death_rates_per_thousand_are_not_taken_as_they_stand(read_text):
    with pytest.raises(InputError, match="--per"):
        read_text(table("age,mx", range(30), [3.5, *[0.12] * 29]))


def test_counts_show_the_unit(read_text):
    assert read_text("age,asfr,births,exposure\n20,50,5,100\n21,60,6,100\n")["asfr"].tolist() == [[0.05, 0.06]]


def test_the_option_overrides_a_heading(read_text):
    assert read_text("age,asfr per 1000\n20,5\n21,6\n", per=100)["asfr"].tolist() == [[0.05, 0.06]]


def test_unlabelled_values_are_known_by_their_shape_or_named(read_text):
    assert read_text(table("age,value", AGES, ASFR)).measure == "asfr"
    assert read_text(table("age,value", LIFE, 1e5 * np.exp(-LIFE / 50))).measure == "lx"
    for ages, values in (
        (AGES, (ASFR * 1000).round()),
        (AGES, ASFR.cumsum()),
        (AGES, ASFR / ASFR.sum()),
        (LIFE, 2 * MX),
    ):
        with pytest.raises(InputError, match="--measure"):
            read_text(table("age,value", ages, values))
    assert read_text(table("age,value", AGES, ASFR * 1000), measure="births")["births"][0, 0] == 20


@pytest.mark.parametrize("radix", [1, 1000, 100_000, 54_321])
def test_a_life_table_is_put_on_radix_one(read_text, radix):
    data = read_text(table("age,lx,dx,Lx", [0, 1], *(radix * np.array([[1, 0.9], [0.1, 0.9], [0.93, 45]]))))
    np.testing.assert_allclose([data[name][0] for name in ("lx", "dx", "Lx")], [[1, 0.9], [0.1, 0.9], [0.93, 45]])


def test_survivors_that_begin_late(read_text):
    assert read_text("age,lx\n1,93000\n5,91000\n")["lx"].tolist() == [[0.93, 0.91]]
    with pytest.raises(InputError, match="--per 100000"):
        read_text("age,lx\n95,8000\n100,2000\n")
    assert read_text("age,lx\n95,8000\n100,2000\n", per=100_000)["lx"].tolist() == [[0.08, 0.02]]


@pytest.mark.parametrize("header", ["AGE,LX,LX", "age,lx,lx", "Age,Lx,Lx"])
def test_survivors_and_person_years_without_their_case(read_text, header):
    data = read_text(f"{header}\n0,1000,950\n1,900,45000\n")
    assert (data["lx"].tolist(), data["Lx"].tolist()) == ([[1, 0.9]], [[0.95, 45]])


@pytest.mark.parametrize(("text", "measure"), [("Age,Lx\n0,1000\n1,900\n", "lx"), ("age,Lx\n0,950\n1,900\n", "Lx")])
def test_a_lone_capital_is_survivors_only_at_a_radix(read_text, text, measure):
    assert read_text(text).measures == (measure,)


@pytest.mark.parametrize("heading", ["population", "women"])
def test_people_beside_counts_are_their_exposure(read_text, notices, heading):
    data = read_text(f"age,births,{heading}\n20,5,100\n21,0,0\n")
    np.testing.assert_array_equal(data["asfr"], [[0.05, np.nan]])
    assert "exposure" in notices[0]


@pytest.mark.parametrize("header", ["age,Ex,Dx", "x,nNx,nDx"])
def test_the_actuaries_symbols_for_counts(read_text, header):
    assert read_text(f"{header}\n0,1000,10\n1,800,2\n")["mx"].tolist() == [[0.01, 0.0025]]


def test_thousands_are_multiplied_unless_told_otherwise(read_text, notices):
    text = "Population (in thousands)\nage,total\n0,2765.103\n5,0.002\n"
    assert read_text(text)["population"].tolist() == [[2_765_103, 2]]
    assert "multiplied by 1,000" in notices[0]
    assert read_text(text, per=1)["population"].tolist() == [[2765.103, 0.002]]


def test_the_measure_to_work_on_is_chosen(read_text):
    text = "age,mx,qx\n0,0.1,0.09\n1,0.2,1\n"
    assert (read_text(text).measure, read_text(text, measure="qx").measure) == ("mx", "qx")


def test_sex_ratios_and_migrants(read_text):
    assert read_text("year,srb\n2020,105\n2025,106\n")["sex_ratio"].tolist() == [[1.05], [1.06]]
    assert read_text("year,net_migration\n2020,-300\n2025,'-20\n")["migration"].tolist() == [[-300], [-20]]


def test_a_measure_that_a_plugin_adds_is_read_plainly(read_text, monkeypatch):
    text = "age,at_work,population\n20,55,900\n25,80,800\n"
    assert read_text(text).measures == ("population",)
    monkeypatch.setitem(MEASURES, "at_work", Measure("labour", "Share at work"))
    assert read_text(text)["at_work"].tolist() == [[55, 80]]
    data = read_text(text, per=100)
    assert (data["at_work"].tolist(), data["population"].tolist()) == ([[0.55, 0.8]], [[900, 800]])
    assert read_text("age,At work (males),At work (females)\n20,1,2\n").keys["sex"].tolist() == ["male", "female"]
    for options in ({"measure": "at_work"}, {"columns": {"at_work": "LFP"}}):
        assert read_text("age,LFP\n20,55\n25,80\n", **options)["at_work"].tolist() == [[55, 80]]


def test_one_side_of_a_pyramid_is_negative(read_text):
    data = read_text("Population\nage,M,F\n0,-5,4\n5,-4,4\n10,-3,3\n")
    assert data["population"].tolist() == [[5, 4, 3], [4, 4, 3]]


def test_a_probability_that_mentions_death_is_no_count(read_text):
    with pytest.raises(InputError, match="--measure"):
        read_text("age,DeathProb\n0,0.01\n1,0.002\n")
