"""The binomial loss, dispersion, a user's own loss, and lmfit's view of each."""

import numpy as np
import pytest
from scipy import optimize, stats

import prodemog
from prodemog_core import InputError, Loss
from support import estimates, line, shared

ITALY = prodemog.read("example:italy-1960")
AGE, RATES = ITALY.ages.middle, ITALY["asfr"][0]
OLD, AT_RISK = np.arange(60, 100), np.linspace(900, 30, 40).round()
RELATIVE = Loss("relative", lambda observed, fitted: fitted / observed - 1)


def normal(age, a, b, c):
    return c * stats.norm.pdf(age, a, b)


def dying(level, slope):
    return -np.expm1(-np.exp(level + slope * (OLD - 80)) * np.expm1(slope) / slope)


DEATHS = np.random.default_rng(3).binomial(AT_RISK.astype(int), dying(-2.6, 0.1))


@pytest.mark.parametrize(
    "columns", [{"qx": DEATHS / AT_RISK, "exposure": AT_RISK}, {"deaths": DEATHS, "exposure": AT_RISK - DEATHS / 2}]
)
def test_the_binomial_fit_maximises_the_likelihood(columns):
    best = optimize.minimize(
        lambda p: -stats.binom.logpmf(DEATHS, AT_RISK, dying(*p)).sum(), [-2.6, 0.1], method="Nelder-Mead", tol=1e-10
    )
    fit = prodemog.fit({"age": OLD, **columns}, "gompertz", loss="binomial", bootstrap=400)
    found, slope = line(fit, "statistics"), fit.table().iloc[1]
    deviance = 2 * (best.fun + stats.binom.logpmf(DEATHS, AT_RISK, DEATHS / AT_RISK).sum())
    assert np.log(slope["estimate"]) == pytest.approx(best.x[1], rel=1e-5)
    assert (found["loss"], found["dispersion"]) == pytest.approx((deviance, deviance / 38))
    assert found["bic"] == pytest.approx(2 * best.fun + 2 * np.log(40))
    q, slopes = dying(*best.x), optimize.approx_fprime(best.x, lambda p: dying(*p), 1e-7)
    error = np.sqrt(np.linalg.inv(slopes.T * AT_RISK / (q * (1 - q)) @ slopes)[1, 1]) * np.exp(best.x[1])
    assert slope["std_error"] == pytest.approx(error, rel=1e-3)
    assert slope["upper"] - slope["lower"] == pytest.approx(2 * 1.96 * error, rel=0.15)


def test_errors_scaled_by_the_dispersion_do_not_shrink_with_the_counts(caplog):
    small, large = (
        prodemog.fit({"age": AGE, "births": size * RATES, "exposure": size + 0 * AGE}, "gamma", loss="poisson").table()
        for size in (1e4, 1e6)
    )
    np.testing.assert_allclose(large["std_error"], small["std_error"] / 10, rtol=1e-3)
    np.testing.assert_allclose(large["scaled_std_error"], small["scaled_std_error"], rtol=1e-3)
    assert "times its degrees of freedom" in caplog.text


def test_england_and_wales_are_overdispersed():
    select = {"country": "GBRTENW", "sex": "male", "year": 2010}
    males = prodemog.read(shared("data/deaths1.csv.gz"), select=select, ages="30-95")
    found = line(prodemog.fit(males, "makeham", loss="poisson"), "statistics")
    assert found["dispersion"] == pytest.approx(found["loss"] / (found["n"] - 3)) and found["dispersion"] > 5


@pytest.mark.parametrize("engine", ["lmfit", "batch"])
def test_a_loss_of_the_users_own(engine, tmp_path):
    found, covariance = optimize.curve_fit(normal, AGE, RATES, [30, 5, 2], sigma=RATES)
    fit = prodemog.fit(ITALY, "normal", loss=RELATIVE, engine=engine, bootstrap=50, errors="classical")
    table = fit.table()
    np.testing.assert_allclose(table[["estimate", "std_error"]].T, [found, np.diag(covariance) ** 0.5], rtol=2e-3)
    assert (table["lower"] < table["upper"]).all()
    fit.save(tmp_path / "fit.json")
    assert prodemog.load(tmp_path / "fit.json", loss=RELATIVE).table().equals(table)
    with pytest.raises(InputError, match="a loss of your own, relative"):
        prodemog.load(tmp_path / "fit.json")


def test_the_users_loss_ranks_validates_and_reports_and_may_ask_for_exposure(tmp_path):
    pearson = Loss("pearson", lambda observed, fitted, exposure: (fitted - observed) * np.sqrt(exposure / fitted))
    counts = {"age": AGE, "births": 1e4 * RATES, "exposure": 1e4 + 0 * AGE}
    result = prodemog.compare(counts, "normal,gamma", loss=pearson, cross_validate=True)
    expected = 1e4 * result.fits["gamma"].table("fitted")["fitted"]
    table = result.table().set_index("model")
    assert table["loss"]["gamma"] == pytest.approx(
        ((1e4 * RATES - expected) ** 2 / expected)[1:].sum()
    )  # 14 is a stray.
    result.report(tmp_path / "report.html")
    assert "the pearson loss" in (tmp_path / "report.html").read_text() and (table["cv_error"] > 0).all()


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (Loss("sum", lambda observed, fitted: ((observed - fitted) ** 2).sum()), "one residual for each"),
        (Loss("broken", lambda observed, fitted: 1 / 0), "raised ZeroDivisionError"),
        (Loss("log", np.subtract), "is taken"),
        (np.subtract, "Give your loss a name"),
        ("binomial", "needs counts"),
    ],
)
def test_a_loss_that_cannot_serve_is_refused(loss, message):
    with pytest.raises(InputError, match=message):
        prodemog.fit(ITALY, "normal", loss=loss)


@pytest.mark.parametrize("weights", [None, np.linspace(1, 9, len(AGE))])
def test_lmfits_model_fits_the_data_and_weights_that_it_is_given(weights):
    result, other = prodemog.fit(ITALY, "normal").lmfit(), prodemog.read("example:italy-1965")["asfr"][0]
    expected = optimize.curve_fit(normal, AGE, other, [29, 6, 2], sigma=None if weights is None else 1 / weights)[0]
    for parameters in (result.params, result.model.make_params()):
        again = result.model.fit(other, parameters, weights=weights, age=AGE)
        assert list(again.best_values.values()) == pytest.approx(expected, rel=1e-4)
    elsewhere = np.arange(18.0, 40, 3)
    again = result.model.fit(normal(elsewhere, 27, 5, 3), result.params, age=elsewhere)
    assert again.best_values == pytest.approx({"a": 27, "b": 5, "c": 3})


@pytest.mark.parametrize("options", [{"loss": "log"}, {"loss": "poisson", "weights": AGE}, {"hold_tfr": True}])
def test_lmfit_agrees_with_our_fit_under_any_options(options):
    fit = prodemog.fit({"age": AGE, "births": 1e4 * RATES, "exposure": 1e4 + 0 * AGE}, "hadwiger", **options)
    result = fit.lmfit()
    assert result.best_values == pytest.approx(estimates(fit), rel=1e-3)
    assert result.chisqr == pytest.approx(line(fit, "statistics")["loss"], rel=1e-6)
