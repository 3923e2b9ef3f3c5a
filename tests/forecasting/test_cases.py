"""Made-up pasts on which forecasts once went wrong."""

import shutil

import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog_core import Forecaster, InputError, Outlook
from support import ROOT, line, shared

pytestmark = pytest.mark.slow

PROJECT = (
    "project cohort-component --population population.csv --fertility flat-1.2.csv --mortality no-shock.csv.gz "
    "--forecast fertility,mortality --years 26 --paths 50 --table steps"
)


@pytest.fixture
def cases(cli, tmp_path):
    shutil.copytree(ROOT / "tests" / "cases" / "forecasts", tmp_path, dirs_exist_ok=True)
    return cli


def summary(cases, arguments):
    return cases.table(f"forecast {arguments} --table summary").set_index("year")


@pytest.mark.parametrize("ages", ["20+", "65+"])
def test_older_ages_alone_have_no_ceiling(cases, ages):
    e65 = prodemog.describe(prodemog.forecast(prodemog.read("long-lived.csv", ages=ages), years=40, paths=20)).table()
    assert e65.set_index("year").loc[[2039, 2049, 2059], "e65"].tolist() == pytest.approx([28.4, 29.5, 30.5], abs=0.35)
    assert summary(cases, f"long-lived.csv --ages {ages} --years 40").eval("upper - lower")[2059] > 2


@pytest.mark.parametrize("model", ["slow-return", "pooled-momentum"])
def test_birth_orders_add_up_to_the_forecast_of_their_total(cases, model):
    orders = summary(cases, f"birth-orders.csv --birth-orders --years 10 --model {model}")
    total = summary(cases, f"birth-orders.csv --years 10 --model {model}")["tfr"]
    assert orders.groupby("year")["tfr"].sum().tolist() == pytest.approx(total, rel=1e-3)
    assert total[2029] == pytest.approx(1.8, abs=0.06)
    assert "give all the orders" in cases.refusal("forecast birth-orders.csv --birth-orders --select order=1 --years 5")


def test_later_births_are_not_of_higher_order(fertility):
    whole = fertility(wobble=0).table()
    first = 1 / (1 + np.exp((whole["age"] - 29 - 0.1 * (whole["year"] - 2010)) / 4))
    parts = {"1": first, "2+": 1 - first, "all": 1}
    orders = pd.concat(whole.assign(order=name, asfr=whole["asfr"] * share) for name, share in parts.items())
    tfr = (
        prodemog.forecast(orders, years=30, paths=20)
        .table("summary")
        .pivot(index="year", columns="order", values="tfr")
    )
    assert (tfr["1"] + tfr["2+"]).tolist() == pytest.approx(tfr["all"]) and np.ptp(tfr["1"] / tfr["all"]) < 1e-3


def test_causes_add_up_to_the_forecast_of_all_deaths(mortality):
    whole = mortality().table()
    causes = pd.concat(whole.assign(cause=name, mx=share * whole["mx"]) for name, share in (("a", 0.3), ("b", 0.7)))
    parts = prodemog.forecast(causes, years=10, paths=20).table().groupby(["year", "age"])["mx"].sum()
    assert parts.tolist() == pytest.approx(prodemog.forecast(whole, years=10, paths=20).table()["mx"])


def test_a_falling_tfr_levels_off_and_returns_slowly(cases):
    found = summary(cases, "falling-to-0.72.csv --years 47")
    assert found.loc[2035, "lower"] < 0.72 < found.loc[2035, "upper"]
    assert (np.diff(found["tfr"], 2)[:15] > 0).all() and (np.diff(found["tfr"])[10:] > 0).all()


def test_a_flat_tfr_stays_inside_a_band_that_widens_smoothly(cases):
    found = summary(cases, "flat-1.2.csv --years 47")
    widening = np.diff(found["upper"] - found["lower"])
    assert (found["lower"] < 1.2).all() and (widening > 0).all() and (np.diff(widening)[2:] < 1e-4).all()
    assert summary(cases, "postponing.csv --years 47").loc[2070, "upper"] < 2.4


def test_a_long_fall_may_stall_but_stays_possible(fertility):
    high, low = (prodemog.forecast(fertility(width=5, tfr=tfr, wobble=0.005), years=50) for tfr in (6.5, 1.6))
    fan, narrow = high.table("summary"), low.table("summary")
    assert fan.eval("upper / lower").iloc[-1] > 1.25 * narrow.eval("upper / lower").iloc[-1]
    assert np.abs(np.diff(np.log(fan[["lower", "upper"]]), 2, axis=0))[3:].max() < 0.02
    tfr = 5 * high.table("paths").groupby(["year", "path"])["asfr"].sum()
    # The UN's estimates run from about 0.7 to 8.9.
    assert tfr.min() > 0.7 and tfr[2060].max() < 8.9
    assert tfr[2060].median() == pytest.approx(tfr[2060, 0], rel=0.05)


def test_the_rarest_births_are_the_least_certain(fertility):
    rates = prodemog.forecast(fertility(width=5), years=15).table().query("year == 2025").set_index("age")
    width = np.log(rates["upper"] / rates["lower"])
    # In the UN's estimates, errors at 45-49 are three to four times those at 25-29.
    assert 3 < width[45] / width[25] < 4.5


def test_two_ways_of_writing_a_curve_give_one_forecast(cases):
    first, second = (
        summary(cases, f"postponing.csv --years 47 --model {name}") for name in ("hadwiger", "inverse-gaussian")
    )
    assert first.to_numpy() == pytest.approx(second.to_numpy(), rel=1e-3)


@pytest.mark.parametrize("model", [None, "hadwiger", "gompertz-link", "rayleigh", "quadratic-spline"])
def test_postponement_goes_on_for_a_while_and_leaves_the_tfr(cases, model):
    last = prodemog.describe(prodemog.forecast("postponing.csv", model, years=47, paths=20)).table().iloc[-1]
    assert last["tfr"] == pytest.approx(1.6, abs=0.02) and 32.5 < last["mean_age"] < 35


def test_a_mean_age_that_runs_away_is_pointed_out(cases):
    result = prodemog.forecast("postponing.csv", "gompertz-link", years=47, set={"carry": "parameters", "damping": 1})
    assert "its mean age goes from 32.0" in line(result, "parameters")["caution"]


def test_a_forecast_against_its_past_or_outside_its_paths_is_pointed_out(cases, fertility):
    assert "falls to 77.7" in cases.run("forecast small-population.csv --model lee-carter --years 50").notices

    def aside(past, steps, draws):
        rates = np.tile(past.rates[-1], (steps, 1))
        return Outlook(rates=rates, paths=rates * (1.2 + 0.01 * draws.normal(steps, 1)))

    result = prodemog.forecast(fertility(), Forecaster(name="aside", subject="fertility", forecast=aside), years=3)
    assert "outside most of its own sample paths" in line(result, "parameters")["caution"]


def test_skipped_years_leave_no_trace(cases):
    assert "--skip-years 2020-2021" in cases.run("forecast shock-2021.csv.gz --years 5").notices
    skipping = summary(cases, "shock-2021.csv.gz --years 49 --select sex=male --skip-years 2020-2021 --paths 50")
    calm = summary(cases, "no-shock.csv.gz --years 49 --select sex=male --paths 50")
    assert skipping.index[0] == 2022 and skipping.loc[2070, "e0"] == pytest.approx(calm.loc[2070, "e0"], abs=0.3)


@pytest.mark.parametrize("function", [prodemog.forecast, prodemog.backtest])
def test_what_a_skipped_year_holds_does_not_matter(fertility, function):
    calm = fertility().table()
    shocked = calm.assign(asfr=calm["asfr"] * np.where(calm["year"].isin([1995, 2003, 2005]), 0.7, 1))
    options = {"years": 5, "skip_years": [1995, 2003, 2005]} | (
        {"origins": 2005} if function is prodemog.backtest else {}
    )
    pd.testing.assert_frame_equal(function(calm, **options).table(), function(shocked, **options).table())


def test_cohorts_and_projections_live_through_skipped_years(cases, fertility):
    past = fertility()
    found = prodemog.cohorts(past, skip_years=2010, paths=20).table().query("cohort + age == 2010")
    assert sorted(found["asfr"]) == sorted(past["asfr"][-1])
    people = pd.read_csv("population.csv").assign(year=2021)
    assumed = {"fertility": "flat-1.2.csv", "mortality": "shock-2021.csv.gz", "forecast": "mortality", "paths": 20}
    e0 = prodemog.project(people, "cohort-component", years=2, skip_years="2020-2021", **assumed).table("steps")[
        "e0_male"
    ]
    assert e0[0] == pytest.approx(
        line(prodemog.describe(prodemog.read("shock-2021.csv.gz").select(sex="male", year=2021)))["e0"]
    )
    assert e0[1] > e0[0] + 1


def test_a_projection_says_that_migration_is_nil_and_takes_a_window(cases):
    done = cases.run(f"{PROJECT} --window 10")
    assert done.status == 0 and "Migration is taken as nil" in done.notices
    assert "would fill the memory" in cases.refusal(PROJECT.replace("--paths 50", "--paths 20000"))


def test_migration_at_selected_years_or_as_a_number(cases):
    steps = cases.table(f"{PROJECT} --migration migration-knots.csv").set_index("year")["migration"]
    assert steps[[2024, 2027, 2030, 2040]].tolist() == pytest.approx([4000, 2800, 1600, 1450])
    assert "runs straight" in cases.caplog.text
    assert cases.table(f"{PROJECT} --migration 15000")["migration"].to_numpy() == pytest.approx(15_000)


def test_a_backtest_scores_the_rates_by_age(mortality):
    past = mortality(wobble=0)
    ages = prodemog.backtest(past, "freeze", years=10, origins=2000).table("ages")
    assert ages["bias"].tolist() == pytest.approx(np.log(past["mx"][19] / past["mx"][29]))
    with pytest.raises(InputError, match="2010 is skipped"):
        prodemog.backtest(past, "freeze", years=10, origins=2000, skip_years=2010)


def test_infant_deaths_fifteen_years_ahead():
    result = prodemog.backtest(shared("data/deaths1_recent.csv.gz"), "default", years=15, origins=2004, paths=20)
    assert abs(result.table("ages")["bias"][0]) < 0.2 and line(result)["cases"] == 34
