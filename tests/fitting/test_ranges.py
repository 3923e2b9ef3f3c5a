"""Usual ranges, bounds and the order of parameters."""

import numpy as np
import pytest
from scipy import optimize, stats

import prodemog
from prodemog_core import FertilityCurve, InputError, Parameter
from support import case, estimates, line

AGE = np.arange(15.5, 50)
LATE = {"age": AGE, "asfr": 2 * stats.norm.pdf(AGE, 33, 5)}
engines = pytest.mark.parametrize("engine", ["auto", "lmfit", "batch"])
EARLY_BELL = FertilityCurve(
    "bell",
    parameters=[
        Parameter("mean", "Mean age of mothers", lower=0, usual=(20, 30)),
        Parameter("sd", lower=0),
        Parameter("tfr", lower=0),
    ],
    rate=lambda age, mean, sd, tfr: tfr * stats.norm.pdf(age, mean, sd),
    initial=lambda moments: {"mean": moments.mean, "sd": 6, "tfr": moments.total},
)


@engines
def test_a_fit_that_presses_on_a_usual_range_is_the_best_within_it_and_says_so(engine):
    fit = prodemog.fit(LATE, EARLY_BELL, engine=engine)
    (sd, tfr), _ = optimize.curve_fit(lambda x, sd, tfr: tfr * stats.norm.pdf(x, 30, sd), AGE, LATE["asfr"], [5, 2])
    assert (
        estimates(fit) == pytest.approx({"mean": 30, "sd": sd, "tfr": tfr}, rel=1e-3) and estimates(fit)["mean"] <= 30
    )
    found = line(fit, "statistics")
    assert found["status"] == "at-bound"
    assert found["reason"] == "mean (mean age of mothers) would go above 30, the end of its usual range"


@pytest.mark.parametrize(
    "options",
    [{"bounds": {"mean": (25, 40)}}, {"bounds": {"mean": (31, None)}}, {"start": {"mean": 35}}, {"set": {"mean": 33}}],
)
def test_the_user_overrides_a_usual_range(options):
    fit = prodemog.fit(LATE, EARLY_BELL, **options)
    assert (fit.status[0], estimates(fit)) == ("converged", pytest.approx({"mean": 33, "sd": 5, "tfr": 2}))


def test_a_start_within_the_usual_range_keeps_it():
    assert estimates(prodemog.fit(LATE, EARLY_BELL, start={"mean": 25}))["mean"] == pytest.approx(30)


@engines
def test_a_bound_that_binds_is_reported_by_every_engine(engine):
    fit = prodemog.fit(case("bound.csv"), "gamma", bounds={"c": (None, 1.7)}, engine=engine)
    assert (fit.status[0], estimates(fit)["c"]) == ("at-bound", pytest.approx(1.7))


def two_bells(age, m1, m2):
    return 0.5 * stats.norm.pdf(age, m1, 3) + 1.5 * stats.norm.pdf(age, m2, 3)


def ordered(**second):
    parameters = [Parameter("m1", lower=0), Parameter("m2", lower=0, above="m1", **second)]
    return FertilityCurve("two", parameters=parameters, rate=two_bells, initial=lambda _: {"m1": 24, "m2": 30})


@pytest.mark.parametrize("second", [{}, {"usual": (20, 45)}])
def test_ordered_parameters_keep_their_order_and_their_errors(second):
    rates = two_bells(AGE, 22, 33) * (1 + 0.03 * np.sin(AGE))
    found, covariance = optimize.curve_fit(two_bells, AGE, rates, [22, 33])
    table = prodemog.fit({"age": AGE, "asfr": rates}, ordered(**second), errors="classical").table()
    np.testing.assert_allclose(table[["estimate", "std_error"]].T, [found, np.diag(covariance) ** 0.5], rtol=1e-3)

    swapped = {"age": AGE, "asfr": two_bells(AGE, 31, 27)}
    (together,), _ = optimize.curve_fit(lambda x, m: two_bells(x, m, m), AGE, swapped["asfr"], [28])
    met = prodemog.fit(swapped, ordered(**second))
    assert estimates(met)["m1"] <= estimates(met)["m2"]
    assert (
        line(met, "statistics")["loss"] <= 1.0001 * ((two_bells(AGE, together, together) - swapped["asfr"]) ** 2).sum()
    )
    assert estimates(prodemog.fit(swapped, ordered(**second), set={"m1": 31}))["m2"] == pytest.approx(31)
    assert estimates(prodemog.fit(swapped, ordered(**second), set={"m2": 27}))["m1"] <= 27


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: Parameter("a", lower=0, usual=(-1, 3)), "within its bounds"),
        (lambda: Parameter("a", usual=(5, 3)), "must rise"),
        (lambda: Parameter("a", usual=5), "pair of numbers"),
        (lambda: FertilityCurve("x", parameters=[Parameter("a", above="b")], rate=lambda x: x), "earlier parameter"),
    ],
)
def test_a_senseless_declaration_is_named(declare, message):
    with pytest.raises(InputError, match=message):
        declare()
