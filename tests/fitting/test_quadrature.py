"""The fitted values, the integral, the TFR and the loss are one curve, however steeply that starts."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, special

import prodemog
from prodemog_core import AgeCurve, FertilityCurve, MortalityLaw, Parameter, Subject
from support import estimates, line, shared

pytestmark = pytest.mark.slow

EDGES = np.arange(15, 51, 5)
STEEP = {"R": 7.0, "a": 7.0, "b": 22.0, "p": 0.09, "x0": 17.3}  # Its rate is infinite at x0.


def dagum(age, R, a, b, p, x0):
    y = np.maximum(age - x0, 1e-12) / b
    return np.where(age > x0, R * a * p / b * y ** (-a - 1) * (1 + y**-a) ** (-p - 1), 0)


def cumulated(age, R, a, b, p, x0):
    with np.errstate(all="ignore"):
        return R * (1 + (np.maximum(age - x0, 0) / b) ** -a) ** -p


def positive(*names):
    return [Parameter(name, lower=0) for name in names]


DAGUM = FertilityCurve("dagum", parameters=positive(*STEEP), rate=dagum)


def assert_one_curve(fit):
    true = np.diff(cumulated(EDGES[:, None], **fit.parameters), axis=0).T / 5
    statistics = fit.table("statistics")
    np.testing.assert_allclose(fit.table("fitted")["fitted"], true.ravel(), rtol=1e-3, atol=1e-9)
    np.testing.assert_allclose(fit.integral(15, 20), 5 * true[:, 0], rtol=1e-3, atol=1e-9)
    np.testing.assert_allclose(statistics["tfr"], fit.parameters["R"], rtol=1e-3)
    np.testing.assert_allclose(statistics["loss"], ((true - fit.data["asfr"]) ** 2).sum(axis=1), rtol=1e-3)


def test_a_curve_with_a_pole_is_fitted_as_its_closed_form_is_and_saved_so(tmp_path):
    data = {"age": EDGES[:-1], "asfr": np.diff(cumulated(EDGES, **STEEP)) / 5 * (1 + 0.03 * np.sin(EDGES[1:]))}
    fit = prodemog.fit(data, DAGUM)
    exact = prodemog.fit(data, FertilityCurve("exact", parameters=positive(*STEEP), integral=cumulated))
    assert_one_curve(fit)
    assert estimates(fit) == pytest.approx(estimates(exact), rel=2e-3)
    fit.save(tmp_path / "fit.json")
    assert_one_curve(prodemog.load(tmp_path / "fit.json", DAGUM))
    np.testing.assert_allclose(fit.schedules["asfr"][0, :5].sum(), fit.integral(15, 20), rtol=1e-3)


def test_so_it_is_on_the_uns_schedules():
    assert_one_curve(prodemog.fit(prodemog.read(shared("data/wpp_asfr5.csv.gz"), select={"year": 2015}), DAGUM))


@pytest.mark.parametrize(("first", "last"), [(14.999, 47.2), (15.0, 50.0), (19.99, 44.0001), (16.37, 41.63)])
@pytest.mark.parametrize(("a", "b"), [(0.3, 0.5), (1, 1), (1.5, 0.8)])
def test_either_end_may_be_a_pole_a_jump_or_a_corner(first, last, a, b):
    def rate(age, c):
        t = np.where((age > first) & (age < last), (age - first) / (last - first), np.nan)
        return np.nan_to_num(t / t * c * t ** (a - 1) * (1 - t) ** (b - 1) / special.beta(a, b) / (last - first))

    true = np.diff(2 * special.betainc(a, b, np.clip((EDGES - first) / (last - first), 0, 1))) / 5
    fit = prodemog.fit({"age": EDGES[:-1], "asfr": true}, FertilityCurve("ends", parameters=positive("c"), rate=rate))
    np.testing.assert_allclose(fit.table("fitted")["fitted"], true, rtol=1e-3, atol=1e-5)
    found = line(fit, "statistics")
    assert (found["tfr"], found["mean_age"]) == pytest.approx((2, first + (last - first) * a / (a + b)), rel=1e-3)


def test_a_curve_of_another_subject_is_checked_too():
    curve = AgeCurve("dagum", subject=Subject("leaving", measure="leaves"), parameters=positive(*STEEP), rate=dagum)
    held = {name: value for name, value in STEEP.items() if name != "R"}
    fit = prodemog.fit({"age": EDGES[:-1], "leaves": np.diff(cumulated(EDGES, **STEEP)) / 5}, curve, set=held)
    assert estimates(fit)["R"] == pytest.approx(7, rel=1e-3)


def test_and_so_is_a_hazard_with_a_pole_at_birth_and_a_narrow_hump():
    def hazard(age, c):
        return c * (0.004 * age**-0.85 + 0.01 * np.exp(-(((age - 21.3) / 0.7) ** 2)))

    edges = np.r_[0, 1, 5:41:5]
    force = np.array([integrate.quad(hazard, *ends, args=(1,))[0] for ends in pairwise(edges)])
    data = {"age": edges[:-1], "width": np.diff(edges), "qx": -np.expm1(-force)}
    fit = prodemog.fit(data, MortalityLaw("steep", parameters=positive("c"), hazard=hazard))
    np.testing.assert_allclose(fit.table("fitted")["fitted"], data["qx"], rtol=1e-3)
    assert fit.integral(0, 40)[0] == pytest.approx(force.sum(), rel=1e-3)


def test_a_spike_that_no_rule_of_ours_integrates_is_not_converged():
    def rate(age, c):
        return c * (np.exp(-(((age - 29) / 8) ** 2)) + np.abs(age - 22.37) ** -0.7)

    data = {"age": EDGES[:-1], "asfr": [0.03, 0.15, 0.12, 0.08, 0.04, 0.01, 0.005]}
    found = line(prodemog.fit(data, FertilityCurve("spike", parameters=positive("c"), rate=rate)), "statistics")
    assert found["status"] == "not-converged" and "too sharp" in found["reason"]


@pytest.mark.parametrize("engine", ["auto", "batch", "lmfit"])
def test_a_fit_that_stops_at_overflow_is_not_converged(engine):
    """Births that lean to the left draw Coale and McNeil's curve to its normal limit, where Γ overflows."""

    def rate(age, C, alpha, speed, mu):
        return C * speed / special.gamma(alpha / speed) * np.exp(-alpha * (age - mu) - np.exp(-speed * (age - mu)))

    age = np.arange(15, 50)
    leaning = 0.09 * np.exp(-(((age - 33) / 8) ** 2)) * special.ndtr((33 - age) / 4)
    curve = FertilityCurve("coale-mcneil", parameters=positive("C", "alpha", "speed", "mu"), rate=rate)
    assert prodemog.fit({"age": age, "asfr": leaning}, curve, engine=engine).status[0] == "not-converged"
