"""Losses, held and bounded parameters, statistics and status, against scipy on the formula itself."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import prodemog
from prodemog_core import FertilityCurve, InputError, Parameter
from support import estimates, line

ITALY, YEARS = prodemog.read("example:italy-1960"), prodemog.read("example:italy-fertility")
AGE, RATES = ITALY.ages.middle, ITALY["asfr"][0]
EXPOSURE = np.linspace(9000, 6000, len(AGE))
BIRTHS = np.round(RATES * EXPOSURE) * (AGE < 48)
COUNTS = {"age": ITALY.ages.start, "births": BIRTHS, "exposure": EXPOSURE}
NORMAL = [Parameter("a", "Mean"), Parameter("b", "Spread", lower=0), Parameter("c", "TFR", lower=0)]
engines = pytest.mark.parametrize("engine", ["lmfit", "batch"])


def normal(age, a, b, c):
    return c * np.exp(-((age - a) ** 2) / (2 * b**2)) / (b * np.sqrt(2 * np.pi))


def from_moments(moments):
    return {"a": moments.mean, "b": np.sqrt(moments.variance), "c": moments.total}


def curve(rate=normal, initial=from_moments, parameters=NORMAL, name="mine"):
    return FertilityCurve(name, parameters=parameters, rate=rate, initial=initial)


@engines
@pytest.mark.parametrize("weights", [None, np.linspace(1, 9, len(AGE))])
def test_estimates_and_errors_are_scipys(engine, weights):
    found, covariance = optimize.curve_fit(
        normal, AGE, RATES, [29, 6, 2], sigma=None if weights is None else weights**-0.5
    )
    table = prodemog.fit(ITALY, "normal", weights=weights, engine=engine, errors="classical").table()
    np.testing.assert_allclose(table["estimate"], found, rtol=1e-4)
    np.testing.assert_allclose(table["std_error"], np.sqrt(np.diag(covariance)), rtol=1e-3)


@engines
def test_the_poisson_fit_maximises_the_likelihood(engine):
    age, births, exposure = AGE[1:], BIRTHS[1:], EXPOSURE[1:]  # The births at 14 are strays.

    def minus_log_likelihood(values):
        return -stats.poisson.logpmf(births, exposure * normal(age, *values)).sum()

    best = optimize.minimize(minus_log_likelihood, [29, 6, 2], method="Nelder-Mead", tol=1e-9)
    fit = prodemog.fit(COUNTS, "normal", loss="poisson", engine=engine)
    figures = line(fit, "statistics")
    np.testing.assert_allclose(fit.table()["estimate"], best.x, rtol=1e-4)
    assert figures["aicc"] == pytest.approx(2 * best.fun + 6 + 24 / (35 - 4))
    assert figures["bic"] == pytest.approx(2 * best.fun + 3 * np.log(35))
    assert figures["loss"] == pytest.approx(2 * (best.fun + stats.poisson.logpmf(births, births).sum()))
    expected = exposure * normal(age, *best.x)
    slopes = optimize.approx_fprime(best.x, lambda values: exposure * normal(age, *values), 1e-6)
    fisher = np.sqrt(np.diag(np.linalg.inv(slopes.T / expected @ slopes)))
    np.testing.assert_allclose(fit.table()["std_error"], fisher, rtol=1e-3)


def test_the_log_loss_leaves_out_zeros_and_says_so(caplog):
    fit = prodemog.fit(COUNTS, "normal", loss="log")
    bend, slope, _ = np.polyfit(AGE[1:34], np.log((BIRTHS / EXPOSURE)[1:34]), 2)
    assert (estimates(fit)["a"], line(fit, "statistics")["n"]) == (pytest.approx(-slope / (2 * bend)), 33)
    assert "leaves out 2 values that are zero" in caplog.text


def test_aicc_counts_the_variance_as_a_parameter():
    figures = line(prodemog.fit(ITALY, "normal"), "statistics")
    assert figures["aicc"] == pytest.approx(36 * np.log(figures["loss"] / 36) + 8 + 40 / 31)


def test_cumulated_rates_and_their_agreement():
    fit = prodemog.fit(ITALY, "normal")
    observed, fitted, table = RATES.cumsum(), normal(AGE, **estimates(fit)).cumsum(), fit.table("fitted")
    np.testing.assert_allclose(table[["observed_cumulated", "fitted_cumulated"]].T, [observed, fitted])
    assert line(fit, "statistics")["isc_cumulated"] == pytest.approx(
        100 * np.abs(observed - fitted).sum() / observed.sum()
    )


@engines
@pytest.mark.parametrize(("bounds", "held"), [({"b": (None, 5)}, {"b": 5}), ({"a": (30, 40)}, {"a": 30})])
def test_a_bound_that_binds_gives_the_fit_held_there(engine, bounds, held):
    bounded = prodemog.fit(ITALY, "normal", bounds=bounds, engine=engine)
    assert bounded.status[0] == "at-bound"
    assert estimates(bounded) == pytest.approx(estimates(prodemog.fit(ITALY, "normal", set=held)), rel=1e-4)
    assert bounded.table()["std_error"].isna().tolist() == [name in held for name in "abc"]


@engines
@pytest.mark.parametrize("options", [{"start": {"b": 3}, "bounds": {"b": (3, 20)}}, {"start": {"c": 0}}])
def test_a_start_on_a_bound_does_not_stay_there(engine, options):
    fit = prodemog.fit(ITALY, "normal", engine=engine, **options)
    assert (fit.status[0], estimates(fit)) == (
        "converged",
        pytest.approx(estimates(prodemog.fit(ITALY, "normal")), rel=1e-4),
    )


@engines
def test_a_start_far_from_the_data_is_not_called_converged(engine):
    assert prodemog.fit(ITALY, "normal", start={"a": 75, "b": 1, "c": 2}, engine=engine).status[0] == "not-converged"
    with pytest.raises(InputError, match="zero at every age"):
        prodemog.fit(ITALY, "normal", start={"a": 500, "b": 1, "c": 2}, engine=engine)


@engines
def test_a_tiny_unbounded_parameter_is_found(engine):
    tiny = curve(lambda age, a, b, c: normal(age, a * 1e12, b, c), lambda m: from_moments(m) | {"a": 3.1e-11})
    assert estimates(prodemog.fit(ITALY, tiny, engine=engine))["a"] * 1e12 == pytest.approx(
        estimates(prodemog.fit(ITALY, "normal"))["a"], rel=1e-4
    )


@engines
def test_missing_ages_are_left_out_and_not_zero(engine):
    rates = normal(AGE, 28, 6, 2)
    rates[[5, 13, 14]] = np.nan
    fit = prodemog.fit({"age": AGE, "asfr": rates}, "normal", engine=engine)
    assert (estimates(fit), line(fit, "statistics")["n"]) == (pytest.approx({"a": 28, "b": 6, "c": 2}), 33)


def test_groups_can_be_read_at_their_middle():
    data = {"age": range(15, 50, 5), "asfr": normal(np.arange(17.5, 50, 5), 28, 6, 2)}
    assert estimates(prodemog.fit(data, "normal", reading="middle"))["b"] == pytest.approx(6)
    assert estimates(prodemog.fit(data, "normal"))["b"] == pytest.approx(np.sqrt(36 - 25 / 12), rel=2e-3)


@pytest.mark.parametrize(
    "options", [{}, {"loss": "log"}, {"hold_tfr": True}, {"set": {"beta.b": 7}, "weights": np.arange(38.0)}]
)
def test_the_engines_agree(options):
    batch, single = (
        prodemog.compare(YEARS.take([0, 7]), "beta,frechet,rayleigh", engine=e, **options).table("statistics")
        for e in ("batch", "lmfit")
    )
    np.testing.assert_allclose(batch["loss"], single["loss"], rtol=1e-6)
    assert batch["status"].tolist() == single["status"].tolist()


@given(st.floats(20, 36), st.floats(3, 9), st.floats(0.3, 7))
def test_any_realistic_curve_is_recovered(a, b, c):
    fit = prodemog.fit({"age": AGE, "asfr": normal(AGE, a, b, c)}, "normal", engine="batch")
    assert estimates(fit) == pytest.approx({"a": a, "b": b, "c": c})


@pytest.mark.parametrize(
    "mine",
    [
        curve(lambda age, a, b, c: c * math.exp(-((age - a) ** 2) / (2 * b * b)) / (b * math.sqrt(2 * math.pi))),
        curve(lambda age, a, b, c: normal(age, a, b, c) if b > 0 else 0 * age),
        curve(lambda age, a, b, c: normal(age, a, np.max(b), c)),
        curve(initial=lambda m: {"a": float(m.mean), "b": math.sqrt(m.variance), "c": float(m.total)}),
        curve(initial=None),
    ],
    ids=["one age at a time", "branches", "mixes schedules silently", "scalar start", "no start"],
)
def test_a_curve_that_does_not_broadcast_still_fits(mine):
    np.testing.assert_allclose(
        prodemog.fit(YEARS, mine).table()["estimate"], prodemog.fit(YEARS, "normal").table()["estimate"], rtol=1e-4
    )


def test_a_curve_with_no_start_gets_a_numerical_moment_match():
    found = estimates(prodemog.fit(ITALY, curve(initial=None), estimator="moments"))
    assert found == pytest.approx({"a": 29.31656, "b": np.sqrt(36.90028), "c": 2.3049}, rel=1e-4)


def test_lmfits_own_objects_are_within_reach():
    fit = prodemog.fit(ITALY, "reduced-resistance", errors="classical")
    result = fit.lmfit()
    assert result.chisqr == pytest.approx(line(fit, "statistics")["loss"])
    assert result.params["a"].stderr == pytest.approx(fit.table()["std_error"][0], rel=0.01)
    assert result.model.eval(result.params, age=np.array([25.0])) == pytest.approx(fit.rate(25)[0], rel=1e-4)


def test_parameters_that_cannot_be_told_apart_have_no_errors():
    twins = curve(
        lambda age, a, b, c, d: normal(age, a, b, c * d),
        lambda m: from_moments(m) | {"d": 1},
        [*NORMAL, Parameter("d")],
    )
    assert prodemog.fit(ITALY, twins).table()["std_error"].isna().all()


def test_a_curve_that_goes_negative_is_flagged():
    parabola = curve(lambda age, a, b, c: c * (b**2 - (age - a) ** 2), lambda m: {"a": 29, "b": 15, "c": 1e-3})
    assert "negative" in line(prodemog.fit(ITALY, parabola), "statistics")["reason"]


@pytest.mark.usefixtures("flags")
def test_the_poisson_loss_finds_a_start_before_the_first_birth():
    assert estimates(prodemog.fit(COUNTS, "rayleigh", loss="poisson"))["b"] < 15.5
    early = COUNTS | {"births": np.r_[BIRTHS[5], BIRTHS[1:]]}
    with pytest.raises(InputError, match="zero at age 14, which the poisson loss forbids; narrow --ages"):
        prodemog.fit(early, "slackened-reproduction", loss="poisson")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({"age": [20, 21, 22], "asfr": [0.1, 0.2, 0.1]}, {}, "too few points: 3 usable ages for 3 parameters"),
        ({"age": AGE, "asfr": 0 * AGE}, {}, "all values of asfr are zero"),
        ({"age": [20, 21], "asfr": [0.1, -0.1]}, {}, "-0.1 at age 21 is negative"),
        ({"age": [20, 20], "asfr": [0.1, 0.1]}, {}, "repeated, at age 20"),
        (RATES, {}, "does not say what it holds"),
        (ITALY, {"loss": "poisson"}, "needs counts"),
        (ITALY, {"loss": "sqaures"}, "squares"),
        (ITALY, {"set": {"d": 1}}, "Unknown parameter or setting"),
        (ITALY, {"set": {"b": -1}}, "outside its range"),
        (ITALY, {"set": {"b": "six"}}, "must be a number"),
        (ITALY, {"start": {"b": 9}, "bounds": {"b": (1, 5)}}, "outside its bounds"),
        (ITALY, {"bounds": {"b": (5, 1)}}, "no room"),
        (ITALY, {"set": {"c": 2}, "hold_tfr": True}, "cannot be held"),
        (ITALY, {"weights": [1, 2]}, "one weight for each of the 36 ages"),
        (ITALY, {"weights": -RATES}, "not negative"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(InputError, match=message):
        prodemog.fit(data, "normal", **options)


def test_the_gamma_of_the_design_works_as_written():
    def rate(age, a, b, c):
        return c * np.exp(b * np.log(a) + (b - 1) * np.log(age) - a * age - special.gammaln(b))

    def initial(moments):
        a = moments.mean / moments.variance
        return {"a": a, "b": a * moments.mean, "c": moments.total}

    parameters = [Parameter("a", "Rate", lower=0), Parameter("b", "Shape", lower=0), Parameter("c", "TFR", lower=0)]
    mine = FertilityCurve(name="gamma", parameters=parameters, rate=rate, initial=initial)
    for data in (YEARS, "example:italy-fertility-groups"):
        table = prodemog.compare(data, [mine, "gamma"], hold_tfr=True).table("statistics").set_index("model")
        np.testing.assert_allclose(table.loc["gamma (local)", "loss"], table.loc["gamma", "loss"], rtol=1e-4)


def test_a_curve_may_change_its_arguments_in_place():
    def rate(age, a, b, c):
        age -= 5
        a -= 5
        return normal(age, a, b, c)

    def initial(moments):
        mean = moments.mean
        mean += 1
        return from_moments(moments)

    for data in (ITALY, YEARS):
        found, expected = (prodemog.fit(data, each).table()["estimate"] for each in (curve(rate, initial), "normal"))
        np.testing.assert_allclose(found, expected, rtol=1e-4)


def test_weights_follow_ages_that_are_given_out_of_order():
    rates = normal(AGE, 28, 6, 2) * np.where(AGE > 30, 2, 1)
    fit = prodemog.fit({"age": AGE[::-1], "asfr": rates[::-1]}, "normal", weights=AGE[::-1] < 30)
    assert estimates(fit)["c"] == pytest.approx(2)


def test_the_scale_of_the_weights_changes_no_poisson_figure():
    plain, weighted = (
        prodemog.fit(COUNTS, "normal", loss="poisson", weights=each) for each in (None, np.full(36, 500))
    )
    np.testing.assert_allclose(weighted.table()["std_error"], plain.table()["std_error"], rtol=1e-4)
    assert line(weighted, "statistics")["aicc"] == pytest.approx(line(plain, "statistics")["aicc"])


def test_a_schedule_that_stops_at_high_rates_has_no_tfr(caplog):
    frame = YEARS.table().query("year != 1935 or age <= 30")
    assert (
        1935 not in prodemog.describe(frame).table()["year"].tolist() and "year=1935: it starts or stops" in caplog.text
    )
    assert prodemog.fit(frame, "normal", hold_tfr=True).status[1] == "not-applicable"
    assert len(prodemog.describe(ITALY.between(15, 30)).table()) == 1 and "only part of fertility" in caplog.text


@engines
def test_a_parameter_that_no_float_can_hold_is_at_a_bound(engine):
    rates = 0.5 * stats.gumbel_r(42, 2).pdf(AGE)  # Gompertz's a would be exp(−8103).
    assert prodemog.fit({"age": AGE, "asfr": rates}, "gompertz", engine=engine).status[0] != "converged"
