"""Schedules from typed moments or parameters, and what a fit shows beside its estimates."""

import numpy as np
import pytest
from scipy import stats

import prodemog
from prodemog_registry import default_registry

TOGO = {"tfr": 7, "mean_age": 29.434, "variance": 60.652}
OWN = [entry.model for entry in default_registry().search("curve", "fertility", "prodemog")]


@pytest.mark.parametrize(
    ("curve", "origin", "printed"),
    [
        ("hadwiger", 0, [14.4989, 0.24264]),
        ("hadwiger", 5, [10.9661, 0.20143]),
        ("inverse-gaussian", 0, [420.44]),
        ("inverse-gaussian", 5, [240.51]),
        ("inverse-gaussian", 10, [121.01]),
    ],
)
def test_togo(cli, curve, origin, printed):
    typed = " ".join(f"--set {name}={value}" for name, value in (TOGO | {"origin": origin}).items())
    found = cli.table(f"model-schedule {curve} {typed} --table parameters")
    assert found["estimate"][: len(printed)].tolist() == pytest.approx(printed, rel=5e-5)


@pytest.mark.parametrize("curve", OWN, ids=repr)
def test_the_schedule_has_the_typed_moments_and_serves_as_data(curve):
    made = prodemog.model_schedule(curve, set={"tfr": 2, "mean_age": 29, "variance": 25}, ages=(0, 99))
    found = prodemog.describe(made).table().iloc[0]
    assert (found["tfr"], found["mean_age"]) == pytest.approx((2, 29), rel=2e-3)
    assert found["variance"] == pytest.approx(25, rel=0.03)


def test_typed_parameters_along_a_path_in_groups(cli):
    path = "--set a=26:30 --set b=5 --set c=2 --set year=2000:2020 --periods 2"
    found = cli.table(f"model-schedule normal {path} --ages 15-49 --width 5")
    expected = [2 * np.diff(stats.norm.cdf(np.arange(15, 51, 5), mean, 5)) / 5 for mean in (26, 28, 30)]
    assert found["asfr"].tolist() == pytest.approx(np.ravel(expected), rel=1e-5)
    assert found["year"].unique().tolist() == [2000, 2010, 2020]


def test_births_beyond_the_ages_are_announced(caplog):
    prodemog.model_schedule("normal", set={"a": 45, "b": 10, "c": 2})
    assert "15.9% of the curve's TFR lies outside" in caplog.text


@pytest.mark.parametrize(
    ("curve", "values", "message"),
    [
        ("gamma", {"tfr": 2, "mean_age": 29}, "needs variance too"),
        ("gamma", {"a": 1}, "needs a value for b, c"),
        ("gamma", TOGO | {"a": 1}, "No gamma curve has"),
        ("beta", TOGO | {"mean_age": 60}, "No beta curve has"),
        ("hadwiger-mixture", TOGO, "cannot fix 6 parameters"),
        ("normal", {"a": 29, "b": 5, "c": 2000}, "give a rate of"),
        ("siler", {}, "mortality"),
    ],
)
def test_values_that_give_no_schedule_are_refused(curve, values, message):
    with pytest.raises(prodemog.InputError, match=message):
        prodemog.model_schedule(curve, set=values)


def test_starting_values_stand_beside_the_final_ones():
    assert prodemog.fit("example:italy-1960", "beta").table()["start"].tolist() == pytest.approx(
        [5.34200, 7.102765, 2.3049], abs=1e-5
    )
    assert prodemog.fit("example:italy-1960", "beta", start={"a": 4}).table()["start"][0] == 4


def test_the_restraint_is_least_where_petrioli_says():
    fit = prodemog.fit("example:italy-1965", "slackened-reproduction")
    (age, restraint), (b, c) = fit.plot("restraint").lines[0].get_data(), (fit.parameters[name][0] for name in "bc")
    assert age[restraint.argmin()] == pytest.approx((b * 14.5 + c * 50.5) / (b + c), abs=0.1)
