import pickle

import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog_core import Ages, schedules


def numbered(ages, years):
    """Each rate spells out its year and age, as 0.0YYAA."""
    rates = (years[:, None] - 1900) / 1e4 + ages.start / 1e6
    return schedules(ages, keys={"year": years}, asfr=rates)


def test_a_cohort_has_the_rate_of_the_year_in_which_it_is_that_age():
    result = prodemog.cohorts(numbered(Ages(np.arange(15, 45)), np.arange(1950, 2000)), "freeze", paths=20)
    table = result.table()
    year = table["cohort"] + table["age"]
    np.testing.assert_allclose(table["asfr"], (year.clip(upper=1999) - 1900) / 1e4 + table["age"] / 1e6)
    assert table["estimated"].equals(year > 1999) and (~table["estimated"]).sum() == 50 * 29
    summary = result.table("summary").set_index("cohort")
    assert summary.index.tolist() == list(range(1935, 1985))
    np.testing.assert_allclose(summary["tfr"], table.groupby("cohort")["asfr"].sum()[summary.index])
    finished = summary.index <= 1956
    assert (summary["estimated"] != finished).all() and ((summary["lower"] == summary["upper"]) == finished).all()
    assert summary.loc[1969, "last_age_seen"] == 30


@pytest.mark.parametrize(("width", "step"), [(5, 5), (5, 1), (1, 5)])
def test_groups_and_periods_are_crossed_along_the_same_line(width, step):
    past = numbered(Ages(np.arange(15, 46, width)), np.arange(1950, 2000, step))
    summary = prodemog.cohorts(past, "freeze", paths=20).table("summary").set_index("cohort")
    by_hand = sum((1940 + age - 1900) // step * step / 1e4 + age // width * width / 1e6 for age in range(15, 45))
    assert summary.loc[1940, "tfr"] == pytest.approx(by_hand)


def test_the_missing_ages_are_those_of_the_forecast(fertility):
    past = fertility()
    result = pickle.loads(pickle.dumps(prodemog.cohorts(past, paths=100)))
    ours = result.table().query("estimated").eval("year = cohort + age")
    both = ours.merge(prodemog.forecast(past, "pooled-momentum", years=34, paths=100).table(), on=["year", "age"])
    assert len(both) == len(ours)
    np.testing.assert_allclose(both[["asfr_x", "upper_x"]], both[["asfr_y", "upper_y"]])
    width = result.table("summary").eval("upper - lower")
    assert width.iloc[0] < 0.01 < 0.3 < width.iloc[-1]


@pytest.mark.parametrize("ages", [Ages.single(0, 110), Ages.abridged(85)], ids=["single", "abridged"])
def test_cohorts_outlive_their_year_of_birth_where_mortality_falls(mortality, ages):
    past = mortality(ages)
    result = prodemog.cohorts(past, "lee-carter", paths=20)
    summary = result.table("summary")
    np.testing.assert_allclose(prodemog.life_table(result).table("summary")["e0"], summary["e0"])
    assert (summary["e0"] > prodemog.describe(past).table()["e0"] + 4).all()


def test_cohorts_of_unchanging_mortality_have_the_period_life_table(mortality):
    one = mortality().take(-1)
    past = schedules(one.ages, keys={"sex": "female", "year": np.arange(1990, 2000)}, mx=np.tile(one["mx"], (10, 1)))
    summary = prodemog.cohorts(past.between(65, 100), "freeze", paths=20).table("summary")
    assert summary["cohort"].tolist() == list(range(1925, 1935))
    np.testing.assert_allclose(summary["e65"], prodemog.describe(one).table()["e65"][0])


def test_the_command(cli, fertility):
    fertility().table().to_csv("past.csv", index=False)
    assert cli.run("cohorts past.csv --output cohorts.csv --plot fan.png").status == 0
    assert {"cohort", "age", "asfr", "estimated"} <= set(pd.read_csv("cohorts.csv"))
    summary = cli.table("cohorts past.csv --table summary --level 0.9 --plot ages.png --figure schedules")
    assert summary.columns.tolist()[:4] == ["cohort", "tfr", "lower", "upper"]
    assert "the data have no year" in cli.refusal("cohorts example:italy-1960")
