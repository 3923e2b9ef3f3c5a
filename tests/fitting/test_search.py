"""Formulas with no start, against scipy from the true values."""

import numpy as np
import pytest
from attrs import evolve
from scipy import optimize, stats

import prodemog
from prodemog_core import FertilityCurve, MortalityLaw, Parameter
from support import estimates, line, shared

pytestmark = pytest.mark.slow

AGE = np.arange(15.5, 50)
ROUGH = 1 + 0.01 * np.random.default_rng(0).standard_normal(100)


def positive(*names):
    return [Parameter(name, lower=0) for name in names]


def two_gammas(age, c1, k1, r1, c2, k2, r2):
    return c1 * stats.gamma.pdf(age, k1, scale=1 / r1) + c2 * stats.gamma.pdf(age, k2, scale=1 / r2)


def two_bells(age, c1, m1, s1, c2, m2, s2):
    return c1 * np.exp(-(((age - m1) / s1) ** 2)) + c2 * np.exp(-(((age - m2) / s2) ** 2))


def clipped_cubic(age, c, first, last):
    return c * np.maximum(age - first, 0) * np.maximum(last - age, 0) ** 2


def rogers_planck(age, a0, a1, a, a2, b, c, u, a3, d):
    return a0 + a1 * np.exp(-a * age) + a2 * np.exp(-b * (age - u) - np.exp(-c * (age - u))) + a3 * np.exp(d * age)


BELLS = FertilityCurve("bells", parameters=positive("c1", "m1", "s1", "c2", "m2", "s2"), rate=two_bells)
SHOULDERS = (
    np.array([two_bells(AGE, c, 20, 3, 0.11, m, 7) for c, m in ((0.03, 31), (0.07, 29), (0.01, 33))]) * ROUGH[:35]
)


def scipys_loss(residuals, truth):
    return 2 * optimize.least_squares(lambda logs: residuals(*np.exp(logs)), np.log(truth)).cost


@pytest.mark.parametrize(
    ("formula", "names", "truth"),
    [
        (two_gammas, "c1 k1 r1 c2 k2 r2", (0.4, 80, 3.9, 1.4, 42, 1.33)),
        (clipped_cubic, "c first last", (3e-5, 17.2, 46)),
    ],
)
def test_a_fertility_formula_finds_its_optimum(formula, names, truth):
    rates = formula(AGE, *truth) * ROUGH[:35]
    fit = prodemog.fit(
        {"age": AGE, "asfr": rates}, FertilityCurve("mine", parameters=positive(*names.split()), rate=formula)
    )
    found = line(fit, "statistics")
    assert found["status"] == "converged"
    assert found["loss"] <= 1.0001 * scipys_loss(lambda *values: formula(AGE, *values) - rates, truth)


def test_a_law_of_nine_parameters_finds_its_optimum():
    age, truth = np.arange(90), (2e-4, 0.01, 2.2, 1.5e-3, 0.08, 0.5, 19, 4e-5, 0.094)
    dying = rogers_planck(age, *truth) * ROUGH[:90]
    law = MortalityLaw(
        "mine", parameters=positive("a0", "a1", "a", "a2", "b", "c", "u", "a3", "d"), probability=rogers_planck
    )
    found = line(prodemog.fit({"age": age, "qx": dying}, law), "statistics")
    assert found["loss"] <= 1.0001 * scipys_loss(lambda *values: np.log(rogers_planck(age, *values) / dying), truth)


def test_a_result_depends_neither_on_its_neighbours_nor_on_what_was_fitted_before():
    together = prodemog.fit({"age": AGE, "asfr": SHOULDERS}, BELLS, engine="batch").table()["estimate"]
    alone = prodemog.fit({"age": AGE, "asfr": SHOULDERS[2]}, evolve(BELLS), engine="batch").table()["estimate"]
    np.testing.assert_allclose(alone, together[12:], rtol=1e-5)


def test_the_specimens_are_solved_once():
    sizes = []

    def rate(age, c, first, last):
        sizes.append(np.size(c))
        return clipped_cubic(age, c, first, last)

    curve = FertilityCurve("counted", parameters=positive("c", "first", "last"), rate=rate)
    prodemog.fit("example:italy-1960", curve)
    first = sum(sizes)
    prodemog.fit("example:italy-1965", curve)
    assert sum(sizes) - first < first / 5


def test_ordered_humps_keep_their_labels():
    parameters = [evolve(item, above="m1") if item.name == "m2" else item for item in BELLS.parameters]
    found = prodemog.fit({"age": AGE, "asfr": SHOULDERS}, evolve(BELLS, parameters=parameters)).parameters
    np.testing.assert_allclose([found["m1"], found["m2"]], [[20, 20, 20], [31, 29, 33]], atol=0.2)


def test_a_component_that_has_collapsed_is_started_again():
    start = {"c1": 1e-3, "m1": 90, "s1": 2, "c2": 0.1, "m2": 29, "s2": 8}
    stranded = evolve(BELLS, initial=lambda moments: start, starts=lambda observed: [])
    found = estimates(prodemog.fit({"age": AGE, "asfr": SHOULDERS[0]}, stranded))
    assert sorted([found["m1"], found["m2"]]) == pytest.approx([20, 31], abs=0.2)


@pytest.mark.parametrize("hint", [{"default": 29_300.0}, {"usual": (2e4, 4e4)}])
def test_defaults_and_usual_ranges_lead_the_search_to_odd_sizes(hint):
    def rate(age, c, days, sd, unit):
        return c * stats.norm.pdf(age, days / unit, sd)

    parameters = [*positive("c", "sd"), Parameter("days", **hint), Parameter("unit")]
    curve = FertilityCurve("odd", parameters=parameters, rate=rate)
    fit = prodemog.fit({"age": AGE, "asfr": rate(AGE, 2, 28_000, 5, 1000)}, curve, set={"unit": 1000})
    assert estimates(fit)["days"] == pytest.approx(28_000)


@pytest.mark.parametrize("ages", [np.arange(15, 50), np.arange(15, 50, 5)])
def test_a_curve_may_state_its_integral_alone(ages):
    curve = FertilityCurve(
        "cumulated", parameters=positive("c", "m", "s"), integral=lambda x, c, m, s: c * stats.norm.cdf(x, m, s)
    )
    data = {"age": ages, "asfr": stats.gamma.pdf(ages + 1, 25, scale=1.15)}
    ours, stated = (prodemog.fit(data, each).table("statistics") for each in (curve, "normal"))
    np.testing.assert_allclose(ours[["loss", "tfr", "mean_age"]], stated[["loss", "tfr", "mean_age"]], rtol=1e-4)


def test_the_humps_of_real_mortality_are_those_of_young_adults():
    data = prodemog.read(shared("data/deaths1_more.csv.gz"), ages="0-95").take(np.arange(0, 1080, 30))
    for law, age in (("heligman-pollard", "F"), ("thiele", "e")):
        fit = prodemog.fit(data, law)
        assert set(fit.status) <= {"converged", "at-bound"} and 17 < np.median(fit.parameters[age]) < 40
        assert ((fit.parameters[age] >= 10) & (fit.parameters[age] <= 45)).all()


def test_a_parameter_that_has_run_far_out_is_pulled_back():
    def student(age, top, middle, width, freedom):
        return top * (1 + ((age - middle) / width) ** 2 / freedom) ** (-(freedom + 1) / 2)

    age, truth = np.arange(15.5, 50), {"top": 0.1, "middle": 29, "width": 5, "freedom": 8}
    curve = FertilityCurve("student", parameters=[Parameter(name, lower=0) for name in truth], rate=student)
    fit = prodemog.fit({"age": age, "asfr": student(age, **truth)}, curve, start=truth | {"freedom": 1e13})
    assert fit.parameters["freedom"][0] == pytest.approx(8, rel=1e-4)
