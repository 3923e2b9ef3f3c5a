"""Against whole databases.

UN World Population Prospects 2019, the Human Mortality and Human Fertility Databases, Eurostat and the Australian
Bureau of Statistics. The reference is the limit that the test sets.
"""

import json
import runpy

import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog_core import Ages
from prodemog_core.graduation.splitting import split_fertility
from support import ROOT, shared

pytestmark = pytest.mark.slow


def table(name):
    return pd.read_csv(shared(f"data/{name}"))


def e0_errors(tables, official):
    both = tables.table("summary").merge(table(official), on=["country", "sex", "year"])
    return (both["e0_x"] - both["e0_y"]).abs()


def test_the_un_life_tables(beside):
    errors = e0_errors(prodemog.life_table(shared("data/wpp_mx5.csv.gz")), "wpp_e0.csv")
    assert len(errors) == 5628
    beside.at_most("5,628 UN tables: median error of e0, years", 0.01, errors.median())
    beside.at_most("5,628 UN tables: per cent off by over 0.1 years", 1, 100 * (errors > 0.1).mean())


def test_the_hmd_life_tables(beside):
    tables = prodemog.life_table(shared("data/deaths1.csv.gz"))
    arrays = tables.schedules
    assert len(arrays) == 1862
    assert all(np.isfinite(arrays[name]).all() and (arrays[name] >= 0).all() for name in arrays.measures)
    assert (arrays["qx"] <= 1).all() and np.allclose(arrays["dx"].sum(axis=1), 1)
    beside.at_most(
        "656 of 1,862 valid HMD tables: median error of e0, years", 0.02, e0_errors(tables, "hmd_e0.csv").median()
    )


@pytest.mark.parametrize(("sex", "highest"), [("female", 85), ("male", 81), ("both", 84)])
def test_petriolis_tables_lie_among_the_uns(beside, sex, highest):
    rates = prodemog.read(shared("data/wpp_mx5.csv.gz"))
    tables = prodemog.life_table(rates if sex == "both" else rates.select(sex=sex), both_sexes=sex == "both")
    theirs = tables.table("summary")
    ours = prodemog.model_table("petrioli", sex=sex, set={"e0": np.arange(50.0, highest + 1)}).table("summary")
    outside = 0
    for own in ours.itertuples():
        alike = theirs[(theirs["e0"] - own.e0).abs() <= 1]
        outside += sum(not alike[name].min() <= getattr(own, name) <= alike[name].max() for name in ("q15_60", "e65"))
    beside(f"Petrioli's tables, {sex}, e0 50-{highest}: 45q15 or e65 outside the UN's range", 0, outside, 0)


def test_splitting_fertility_on_countries_left_out(beside):
    rates = prodemog.read(shared("data/asfr1.csv.gz"))
    calibrate = runpy.run_path(str(ROOT / "calibration/fertility_shapes.py"))["estimate"]
    single, source, country = rates.between(15, 49)["asfr"], rates.keys["source"], rates.keys["country"]
    groups, errors = single.reshape(-1, 7, 5).sum(axis=2), np.empty(len(single))
    # A country has a code from each producer, so one whose rates match a left-out one's in any year goes with it.
    fold = pd.factorize(np.array([code[:1] for code in country]))[0] % 5
    for number in range(5):
        tested = np.flatnonzero(fold == number)
        training = np.flatnonzero((fold != number) & (source == "HFD"))
        twins = {
            country[row]
            for row in training
            for alike in [tested[rates.keys["year"][tested] == rates.keys["year"][row]]]
            if (np.abs(single[alike] - single[row]).sum(axis=1) < 0.015 * single[row].sum()).any()
        }
        shapes = calibrate(rates.take([row for row in training if country[row] not in twins]))
        split = split_fertility(Ages(np.arange(15, 51, 5)), groups[tested], shapes)
        errors[tested] = np.abs(split - single[tested]).sum(axis=1) / single[tested].sum(axis=1)
    beside.at_most(
        "Splitting 4,225 fertility schedules, countries left out: mean error, per cent of TFR", 3, 100 * errors.mean()
    )


def test_splitting_survivors(beside):
    truth = prodemog.life_table(shared("data/deaths1.csv.gz"))
    abridged = prodemog.read(prodemog.life_table(truth, abridged=True, open_age=85).schedules, measure="lx")
    deaths, true_deaths = -np.diff(prodemog.graduate(abridged).schedules["lx"])[:, 1:5], truth.schedules["dx"][:, 1:5]
    misplaced = np.abs(deaths - true_deaths).sum(axis=1) / true_deaths.sum(axis=1) / 2
    beside.at_most(
        "Splitting 1,862 abridged tables: per cent of deaths at 1-4 put at a wrong age", 8, 100 * misplaced.mean()
    )


@pytest.mark.parametrize(
    ("script", "data", "shipped"),
    [
        ("petrioli_tables", "wpp_mx5.csv.gz", "plugins/prodemog_plugins/life_tables/petrioli.json"),
        ("fertility_shapes", "asfr1.csv.gz", "prodemog_core/graduation/shapes.json"),
    ],
)
def test_the_scripts_give_the_shipped_coefficients(script, data, shipped):
    estimate, path = runpy.run_path(str(ROOT / f"calibration/{script}.py"))["estimate"], shared(f"data/{data}")
    remade = estimate(prodemog.read(path, select={"source": "HFD"}) if script == "fertility_shapes" else path)
    stored = json.loads((ROOT / shipped).read_text())
    for name, values in pd.json_normalize(remade).iloc[0].items():
        np.testing.assert_allclose(pd.json_normalize(stored).iloc[0][name], values, atol=2e-5)


@pytest.fixture(scope="module")
def un_inputs():
    folder = shared("data/wpp_projection")
    fertility = table("wpp_projection/percent_asfr.csv").merge(table("wpp_projection/tfr.csv"))
    fertility["asfr"] = fertility.pop("percent_asfr") * fertility.pop("tfr") / 500
    inputs = {"fertility": fertility, "mortality": folder / "mx.csv.gz", "sex_ratio": folder / "srb.csv"}
    return {
        name: prodemog.read(data) for name, data in (inputs | {"population": folder / "population_2020.csv"}).items()
    }


@pytest.fixture(scope="module")
def un_projection(un_inputs):
    return prodemog.project(model="cohort-component", years=80, **un_inputs)


def test_the_un_totals_of_2100(beside, un_projection):
    theirs = table("wpp_projection/total_by_variant.csv.gz").query("variant == 'zero_migration' and year == 2100")
    both = un_projection.table("indicators").merge(theirs, on=["country_code", "year"])
    errors = 100 * (both["population_x"] / both["population_y"] - 1).abs()
    assert len(errors) == 201
    beside.at_most("201 countries in 2100, no migration: median error of the total, per cent", 0.01, errors.median())
    beside.at_most("201 countries in 2100, no migration: worst error, per cent", 0.2, errors.max())


def test_the_countries_with_no_migration(beside, un_projection):
    closed = table("wpp_projection/countries.csv").query("zero_migration")["country_code"]
    theirs = table("wpp_projection/population_medium.csv.gz").query("country_code in @closed")
    both = un_projection.table().merge(theirs, on=["country_code", "year", "sex", "age"])
    assert len(closed) == 8 and len(both) == 8 * 16 * 2 * 21
    both["error"] = (both["population_x"] - both["population_y"]).abs()
    sums = both.groupby(["country_code", "year"])[["error", "population_y"]].sum()
    label = "8 countries without migration, by age and sex, 2025-2100: worst summed error, per cent of the total"
    beside.at_most(label, 0.2, 100 * (sums["error"] / sums["population_y"]).max())


def test_the_medium_variant_from_totals_of_migrants(beside, un_inputs):
    migration = shared("data/wpp_projection/net_migration.csv")
    largest = table("wpp_projection/countries.csv").nlargest(20, "population_2020")["country_code"]
    inputs = un_inputs | {"population": un_inputs["population"].select(country_code=largest)}
    ours = prodemog.project(model="cohort-component", years=80, migration=migration, **inputs).table()
    both = ours.merge(table("wpp_projection/population_medium.csv.gz"), on=["country_code", "year", "sex", "age"])
    both["error"] = both["population_x"] - both["population_y"]
    both["misplaced"] = both["error"].abs()
    for year, limits in ((2050, (0.5, 1)), (2100, (1, 2))):
        sums = both[both["year"] == year].groupby("country_code")[["error", "misplaced", "population_y"]].sum()
        assert len(sums) == 20
        for column, name, limit in zip(("error", "misplaced"), ("of the total", "by age and sex"), limits, strict=True):
            errors = 100 * sums[column].abs() / sums["population_y"]
            label = f"The 20 largest countries in {year}, totals of migrants spread: median error {name}, per cent"
            beside.at_most(label, limit, errors.median())


def test_the_logistic_curve_of_the_usa(beside):
    from scipy.optimize import curve_fit

    usa = prodemog.read(shared("data/population_totals.csv"), select={"source": "carData USPop"})
    size, time = usa["population"][:, 0] / 1e6, usa.keys["year"] - 1790
    ceiling = curve_fit(lambda t, k, c, h: k / (1 + c * np.exp(-h * t)), time, size, [400, 50, 0.02])[0][0]
    for estimator in ("fit", "areas"):
        result = prodemog.project(usa, "logistic", years=10, set={"estimator": estimator})
        past = result.table("fitted")
        unexplained = ((past["observed"] - past["fitted"]) ** 2).mean() / past["observed"].var(ddof=0)
        beside.at_most(f"USA 1790-2000, logistic by {estimator}: 1 − R²", 0.01, unexplained)
        if estimator == "fit":
            beside(
                "Its ceiling in millions, against scipy's curve_fit",
                round(ceiling, 2),
                result.table("parameters")["k"] / 1e6,
                0.02,
            )


@pytest.mark.parametrize("curve", ["peristera-kostaki-2", "hadwiger-mixture"])
@pytest.mark.parametrize("country", ["USA", "IE", "GBRTENW"])
def test_two_humps_find_the_shoulder(beside, curve, country):
    rates = prodemog.read(shared("data/asfr1.csv.gz"), select={"country": country, "year": 2000})
    two, one = (prodemog.fit(rates, name) for name in (curve, "peristera-kostaki-1"))
    age = two.parameters["mu1" if curve.startswith("p") else "c1"][0]
    assert 17 < age < 24 and 27 < age + two.parameters["gap"][0] < 34
    ratio = two.table("statistics")["loss"][0] / one.table("statistics")["loss"][0]
    beside.at_most(f"{country} 2000, {curve}, first hump at {age:.1f}: loss over that of one hump", 0.25, ratio)


def test_every_census_is_corrected():
    given = prodemog.read(shared("data/census1.csv.gz"))
    result = prodemog.heaping(given, smooth="united-nations")
    indexes, counts = result.table(), result.table("population")
    assert len(indexes) == 374 and (indexes["whipple"] > 175).sum() == 48
    assert indexes["whipple_corrected"].between(95, 105).all() and not (counts["corrected"] < 0).any()
    totals = counts.groupby(list(given.keys), dropna=False)[["observed", "corrected"]].sum()
    np.testing.assert_allclose(totals["corrected"], totals["observed"])
