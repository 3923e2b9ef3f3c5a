import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog_core import Ages, InputError, schedules

SEXES, PATHS = ("female", "male"), 20
AGES = Ages.single(0, 105)


def population(year=2011):
    return schedules(AGES, keys={"sex": SEXES, "year": year}, population=[1000 * np.exp(-((AGES.start / 75) ** 4))] * 2)


def project(start=None, years=12, **given):
    return prodemog.project(start or population(), "cohort-component", years=years, **given)


@pytest.fixture
def pasts(fertility, mortality):
    return {"fertility": fertility(), "mortality": mortality(AGES, sexes=SEXES)}


@pytest.fixture
def forecasts(pasts):
    return {name: prodemog.forecast(past, years=12, paths=PATHS) for name, past in pasts.items()}


def test_the_limits_are_those_of_the_paths_projected_one_by_one(forecasts):
    paths = {name: each.table("paths") for name, each in forecasts.items()}
    migration = {"age": AGES.start, "sex": SEXES, "migration": [np.where(AGES.start < 40, 5.0, 0)] * 2}
    alone = [
        project(
            **{name: own[own["path"] == path].drop(columns="path") for name, own in paths.items()}, migration=migration
        )
        for path in range(PATHS + 1)
    ]
    together = project(**forecasts, migration=migration)
    for table, column in [("indicators", "population"), ("indicators", "median_age"), ("steps", "deaths")]:
        values, ours = np.array([each.table(table)[column] for each in alone]), together.table(table)
        np.testing.assert_allclose(ours[column], values[0])
        limits = np.quantile(values[1:], [0.1, 0.9], axis=0, method="hazen")
        np.testing.assert_allclose(ours[[f"{column}_lower", f"{column}_upper"]].T, limits)
    by_age = np.quantile([each.table()["population"] for each in alone[1:]], 0.9, axis=0, method="hazen")
    np.testing.assert_allclose(together.table()["upper"], np.maximum(by_age, together.table()["population"]))
    pd.testing.assert_frame_equal(project(**paths, migration=migration).table("steps"), together.table("steps"))


def test_uncertain_fertility_leaves_those_already_born_certain(forecasts):
    result = project(fertility=forecasts["fertility"], mortality=forecasts["mortality"].schedules)
    last = result.table().query("year == 2023")
    assert (~np.isclose(last["lower"], last["upper"]) == (last["age"] < 12)).all()
    assert "uncertainty of fertility alone" in result.notes[0]


def test_observed_years_serve_until_the_forecast_begins(forecasts, pasts):
    steps = pickle.loads(pickle.dumps(project(population(2008), **forecasts))).table("steps")
    np.testing.assert_allclose(steps["tfr"][:3], pasts["fertility"]["asfr"][-3:].sum(axis=1))
    assert ((steps["tfr_upper"] - steps["tfr_lower"] > 1e-9) == (steps["year"] > 2010)).all()


def test_each_population_takes_its_own_paths(fertility, forecasts):
    rates = pd.concat([fertility(tfr=tfr).table().assign(place=name) for name, tfr in (("a", 1.2), ("b", 4))])
    people = pd.concat([population().table().assign(place=name) for name in "ba"])
    future = prodemog.forecast(rates, years=12, paths=PATHS)
    steps = prodemog.project(people, "cohort-component", years=3, **forecasts | {"fertility": future}).table("steps")
    both = steps.merge(future.table("summary"), on=["place", "year"])
    np.testing.assert_allclose(both["tfr_upper"], both["upper"])
    assert len(both) == 6


def test_paths_of_migration_may_be_brought_and_their_median_is_central(forecasts):
    net = np.repeat(np.arange(1.0, PATHS + 1) ** 2, 2)[:, None] * (AGES.start == 30)
    keys = {"path": np.repeat(np.arange(1, PATHS + 1), 2), "sex": np.tile(SEXES, PATHS)}
    central = {name: each.schedules for name, each in forecasts.items()}
    steps = project(**central, migration=schedules(AGES, keys=keys, migration=net)).table("steps")
    np.testing.assert_allclose(steps[["migration", "migration_lower"]], [[100 + 121, 4 + 9]] * 12)


@pytest.mark.usefixtures("flags")
def test_forecasts_that_do_not_fit_are_refused(forecasts, pasts):
    with pytest.raises(InputError, match="same number of paths"):
        project(**forecasts | {"fertility": prodemog.forecast(pasts["fertility"], years=12, paths=30)})
    with pytest.raises(InputError, match="no period starting in 2023"):
        project(years=20, **forecasts)
    with pytest.raises(InputError, match="--level is for intervals"):
        project(**{name: each.schedules for name, each in forecasts.items()}, level=0.9)
    with pytest.raises(InputError, match="Unknown input to forecast 'migration'"):
        project(**pasts, forecast="migration")


def test_the_command_goes_from_past_rates_to_a_report_with_fans(cli, pasts):
    for name, data in (pasts | {"population": population(2013)}).items():
        data.table().to_csv(f"{name}.csv", index=False)
    table = cli.table(
        "project cohort-component --population population.csv --fertility fertility.csv --mortality mortality.csv "
        "--forecast fertility,mortality=lee-miller --years 6 --level 0.9 --table steps --report page.html"
    )
    expected = prodemog.forecast(pasts["mortality"], "lee-miller", years=8, level=0.9).table("summary")
    np.testing.assert_allclose(table["e0_female_lower"], expected["lower"][2:8], atol=1e-3)
    page = Path("page.html").read_text(encoding="utf-8")
    assert "The 90% interval is" in page and "Mortality is forecast by lee-miller" in page
    assert "carries no interval" not in page


def test_one_path_alone_is_a_plain_assumption(forecasts):
    one = forecasts["fertility"].table("paths").query("path == 7")
    steps = project(fertility=one, mortality=forecasts["mortality"].schedules).table("steps")
    np.testing.assert_allclose(steps["tfr"], one.groupby("year")["asfr"].sum())
    assert "tfr_lower" not in steps
