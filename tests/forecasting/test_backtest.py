import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from attrs import evolve

import prodemog
from prodemog_core import Ages, InputError, schedules
from support import line, model

FORECASTS = ["model", "origin", "year", "forecast", "lower", "upper"]


def backtest(data, models=None, years=5, **options):
    return prodemog.backtest(data, models, years=years, **{"paths": 20} | options)


def test_the_errors_of_freezing_a_tfr_that_falls_steadily(fertility):
    one, years = fertility().take(-1), np.arange(1981, 2011)
    tfr = 3 - 0.04 * (years - 1981)
    past = schedules(one.ages, keys={"year": years}, asfr=np.outer(tfr, one["asfr"] / one["asfr"].sum()))
    result = backtest(past, "freeze,five-year-trend", origins=[1990, 2000], window=10)
    ranking = result.table()
    assert ranking[["model", "cases", "rank"]].values.tolist() == [["five-year-trend", 2, 1], ["freeze", 2, 2]]
    np.testing.assert_allclose(ranking[["error", "bias"]], [[0, 0], [0.2, 0.2]], atol=1e-12)
    horizons = result.table("horizons").query("model == 'freeze'")
    np.testing.assert_allclose(horizons["error"], 0.04 * horizons["horizon"])
    cases = result.table("cases").query("model == 'freeze'")
    np.testing.assert_allclose(cases["observed"], 3 - 0.04 * (cases["year"] - 1981))
    inside = cases["observed"].between(cases["lower"], cases["upper"])
    assert horizons["coverage"].tolist() == inside.groupby(cases["horizon"]).mean().tolist()


def with_another_future(data, origin):
    later = (data.keys["year"] > origin)[:, None]
    factor = np.where(later, np.random.default_rng(1).uniform(0, 0.9, later.shape), 1)
    values = {name: data[name] * factor for name in ("asfr", "deaths") if name in data}
    exposure = {"exposure": data["exposure"] * np.where(later, 0.5, 1)} if "exposure" in data else {}
    return schedules(data.ages, keys=data.keys, **values, **exposure)


@pytest.mark.parametrize("subject", ["fertility", "mortality"])
def test_no_model_sees_a_year_after_its_origin(fertility, mortality, subject):
    past = (
        fertility() if subject == "fertility" else mortality(Ages.single(0, 110), people=5000, sexes=("female", "male"))
    )
    models = ["gamma", "gompertz-link"] if subject == "fertility" else ["makeham", "brass"]
    listed = prodemog.models(kind="forecaster", subject=subject).table()["name"]
    models += [name for name in listed if name != "parameter-drift"]
    real, changed = (
        backtest(each, models, origins=2000).table("cases") for each in (past, with_another_future(past, 2000))
    )
    assert set(real["model"]) == {name.replace("brass", "brass-link") for name in models}
    real, changed = (each.sort_values("model", kind="stable", ignore_index=True) for each in (real, changed))
    pd.testing.assert_frame_equal(real[FORECASTS], changed[FORECASTS], check_exact=True)
    assert (real["observed"] != changed["observed"]).all()


def test_a_peer_whose_data_end_sooner_changes_no_forecast(mortality):
    past = mortality(people=5000, sexes=("female", "male"))
    shorter = past.take((past.keys["sex"] == "female") | (past.keys["year"] <= 2001))
    whole, cut = (backtest(each, "li-lee", origins=2000).table("cases") for each in (past, shorter))
    pd.testing.assert_frame_equal(whole[whole["sex"] == "female"], cut)


def test_a_case_is_the_forecast_that_would_have_been_made(mortality):
    past = mortality()
    cases = backtest(past, "lee-miller", origins=2000, window=12).table("cases")
    then = prodemog.forecast(past.select(year="1989-2000"), "lee-miller", years=5, paths=20).table("summary")
    np.testing.assert_allclose(cases[["forecast", "lower", "upper"]], then[["e0", "lower", "upper"]])
    np.testing.assert_allclose(cases["observed"], prodemog.describe(past.select(year="2001-2005")).table()["e0"])


def test_origins_roll_back_from_the_last_that_can_be_scored(fertility):
    assert backtest(fertility(), "freeze", window=10).table("cases")["origin"].unique().tolist() == [
        1990,
        1995,
        2000,
        2005,
    ]
    assert backtest(fertility(np.arange(1950, 2011, 5), 5), "freeze", 10).table("horizons")["horizon"].tolist() == [
        5,
        10,
    ]


def failing_from(year):
    freeze = model("fertility.freeze", "forecaster")

    def forecast(past, steps, draws):
        if past.years[-1] >= year:
            raise InputError("it is too late")
        return freeze.forecast(past, steps, draws)

    return evolve(freeze, name=f"until-{year}", forecast=forecast)


def test_models_are_ranked_on_the_same_cases_and_one_that_mostly_fails_is_not(fertility, caplog):
    models = ["freeze", failing_from(2005), failing_from(1998), failing_from(1900)]
    ranking = backtest(fertility(), models, origins=range(1996, 2006)).table().set_index("model")
    assert ranking["cases"].to_dict() == {"freeze": 9, "until-2005": 9, "until-1998": 2, "until-1900": 0}
    assert ranking["rank"].fillna(0).tolist() == [1, 1, 0, 0]
    assert "until-2005 made no forecast in 1 of 10 cases" in caplog.text and "it is too late" in caplog.text


def test_settings_reach_their_model_and_workers_change_nothing(mortality):
    past, options = mortality(people=5000), {"models": "lee-carter,lee-miller", "origins": [1995, 2000]}
    alike = {"lee-carter.adjust": "e0", "jump_off": "actual"}
    with ThreadPoolExecutor(2) as pool:
        result = backtest(past, set=alike, executor=pool, **options)
    assert result.table()["error"].nunique() == 1 and backtest(past, **options).table()["error"].nunique() == 2
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(result)).table(), backtest(past, set=alike, **options).table()
    )


def test_all_takes_in_every_curve_and_link(fertility):
    ranking = backtest(fertility(np.arange(1975, 2011, 5)), "prodemog", origins=2005).table()
    assert {"pooled-momentum", "gompertz", "gompertz-link", "beta"} <= set(ranking["model"])
    assert line(backtest(fertility(), "default"))["model"] == "slow-return"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 40}, "No forecast can be scored"),
        ({"origins": 2008}, "it ends in 2010, before 2013"),
        ({"origins": 1990, "window": 20}, "too late for a window of 20"),
        ({"origins": 1982, "models": "default"}, "too short"),
        ({"origins": [1990.5]}, "whole years"),
    ],
)
def test_a_backtest_that_cannot_be_made_says_why(fertility, options, message):
    with pytest.raises(InputError, match=message):
        backtest(fertility(), **options)


def test_the_command_prints_the_ranking_and_writes_a_report(cli, fertility):
    pd.concat([fertility().table().assign(place=name) for name in ("<b>$x$", "y")]).to_csv("past.csv", index=False)
    ranking = cli.table("backtest past.csv --years 5 --origins 2000,2005 --report page.html")
    assert ranking.columns.tolist()[:6] == ["model", "cases", "error", "bias", "coverage", "rank"]
    page = Path("page.html").read_text(encoding="utf-8")
    assert f"{ranking['model'][0]} has the smallest error" in page and "&lt;b&gt;$x$" in page and "<b>$x$" not in page
