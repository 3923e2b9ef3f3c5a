"""Forecasts.

Lee-Carter for the women of England and Wales, 1961-2000, beside demography 2.0.1.9000 and StMoMo 0.4.1.9000. Their
life table has another rule for infancy, which moves e0 a little, and the k that is matched to it.
"""

import pandas as pd
import pytest

import prodemog
from support import line, shared

pytestmark = pytest.mark.slow


def peer(name):
    return pd.read_csv(shared(f"peers/lee_carter_{name}.csv"))


@pytest.fixture(scope="module")
def women():
    chosen = {"country": "GBRTENW", "sex": "female", "year": "1961-2000"}
    return prodemog.read(shared("data/deaths1.csv.gz"), select=chosen)


def test_a_and_b(beside, women):
    ours = prodemog.forecast(women, "lee-carter", years=1).table("ages")
    beside("Lee-Carter: a", peer("ages")["ax_svd"], ours["a"], 1e-7)
    beside("Lee-Carter: b", peer("ages")["bx_svd"], ours["b"], 1e-9)


@pytest.mark.parametrize(("adjust", "within"), [("none", 1e-6), ("dt", 1e-3), ("dxt", 1e-3), ("e0", 1e-2)])
def test_k(beside, women, adjust, within):
    ours = prodemog.forecast(women, "lee-carter", years=1, set={"adjust": adjust}).table("years")
    beside(f"Lee-Carter: k, adjusted to {adjust}", peer("years")[f"kt_{adjust}"], ours["k"], within)


@pytest.mark.parametrize(("adjust", "jump_off"), [("none", "fit"), ("dt", "fit"), ("e0", "actual")])
def test_e0_and_its_limits(beside, women, adjust, jump_off):
    theirs = peer("forecast").query("adjust == @adjust and jump_off == @jump_off")[["e0", "e0_lower", "e0_upper"]]
    ours = prodemog.forecast(women, "lee-carter", years=20, set={"adjust": adjust, "jump_off": jump_off})
    label = f"Lee-Carter ({adjust}, {jump_off}): e0 and its 80% limits, 20 years"
    beside(label, theirs, ours.table("summary")[["e0", "lower", "upper"]], 1e-3)


def test_the_poisson_fit(beside, women):
    ours = prodemog.forecast(women, "lee-carter-poisson", years=1)
    beside("Poisson Lee-Carter: deviance", 13794.978, line(ours, "parameters")["deviance"], 1e-3)
    beside("Poisson Lee-Carter: b", peer("ages")["bx_poisson"], ours.table("ages")["b"], 1e-7)
    beside("Poisson Lee-Carter: k", peer("years")["kt_poisson"], ours.table("years")["k"], 1e-4)


def test_a_completed_cohort(beside):
    table = pd.read_csv(shared("data/asfr1.csv.gz")).query("source == 'HFD' and country == 'NLD' and 15 <= age <= 44")
    rates = table.set_index(["year", "age"])["asfr"]
    known = sum(rates[1960 + age, age] for age in range(15, 31))
    trend = {age: (rates[1990, age] - rates[1986, age]) / 4 for age in range(31, 45)}
    by_hand = known + sum(max(0, rates[1990, age] + min(age - 30, 5) * slope) for age, slope in trend.items())
    ours = prodemog.cohorts(table.query("year <= 1990")[["year", "age", "asfr"]], "five-year-trend").table("summary")
    beside("The Dutch cohort of 1960, completed at 30", round(by_hand, 6), ours.query("cohort == 1960")["tfr"], 1e-6)


def test_life_expectancy_at_fifteen_years(beside):
    table = pd.concat(pd.read_csv(shared(f"data/{name}.csv.gz")) for name in ("deaths1", "deaths1_more"))
    table = table.query("year >= 1950 and not (country == 'GBR_SCO' and sex == 'male')").drop(columns="deaths_derived")
    result = prodemog.backtest(table, "default,lee-miller", years=15, window=30, origins=range(1979, 2005, 5), paths=40)
    ranking = result.table().set_index("model")
    beside("Lee-Miller's error in e0 at 15 years, worked out apart", 1.50, ranking.loc["lee-miller", "error"], 0.005)
    assert ranking.loc["pooled-pace", "error"] < 1.35 and 0.7 < ranking.loc["pooled-pace", "coverage"] < 0.9
