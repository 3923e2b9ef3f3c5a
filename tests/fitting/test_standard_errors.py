"""Standard errors hold what they say, and say what they rest on."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import prodemog
from prodemog_core import Loss
from support import ROOT, estimates, line, shared

AGE = np.arange(15, 50)
GAMMA = {"a": 0.9, "b": 26.0, "c": 1.8}
RATES = 1.8 * stats.gamma.pdf(AGE + 0.5, 26, scale=1 / 0.9)
ITALY = prodemog.read("example:italy-fertility", select={"year": 1960}, ages="15-49")


def bell(age, top=0.15, mode=27.0, spread=0.3):
    return top * np.exp(-((np.log(age / mode) / spread) ** 2))


def births(women, count, rates=RATES):
    drawn = np.random.default_rng(0).poisson(women * rates, (count, len(rates)))
    return {"age": AGE, "births": drawn, "exposure": women + 0 * drawn}


def as_rates(counted):
    return {"age": AGE, "asfr": counted["births"] / counted["exposure"]}


def shares_held(fit, truth):
    table = fit.table().assign(truth=lambda table: table["parameter"].map(truth)).dropna(subset="truth")
    return table.eval("abs(estimate - truth) <= 1.96 * std_error").groupby(table["parameter"]).mean()


@pytest.mark.parametrize("source", ["counts", "residuals"])
def test_the_sandwich_is_the_textbooks(source):
    counted = births(50_000, 1)
    rates = as_rates(counted)["asfr"][0]
    fit = prodemog.fit(counted if source == "counts" else as_rates(counted), bell)
    best = list(estimates(fit).values())
    slopes = optimize.approx_fprime(best, lambda values: bell(AGE + 0.5, *values), 1e-7)
    pull = np.linalg.pinv(slopes)
    left_out = (rates - bell(AGE + 0.5, *best)) / (1 - np.diag(slopes @ pull))
    variance = rates / 50_000 if source == "counts" else left_out**2
    assert fit.table()["std_error"].to_numpy() == pytest.approx(np.sqrt(pull**2 @ variance), rel=1e-3)
    assert fit.table()["errors"][0].startswith(source)


def test_classical_errors_are_scipys_and_are_saved(cli):
    _, covariance = optimize.curve_fit(bell, AGE + 0.5, ITALY["asfr"][0], [0.15, 27, 0.3])
    ITALY.table().to_csv("italy.csv", index=False)
    formula = "--formula 'top*exp(-(log(age/mode)/spread)**2)'"
    for table in (cli.table(f"fit italy.csv {formula} --errors classical --save a.json"), cli.table("load a.json")):
        assert table["std_error"].to_numpy() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)
        assert table["errors"][0].startswith("classical")
    assert prodemog.load(ROOT / "tests/released/v3-fit-formula.json").table()["errors"][0].startswith("classical")


@pytest.mark.parametrize("stated", [dict, as_rates])
def test_the_gammas_errors_hold_the_truth(stated):
    fit = prodemog.fit(stated(births(2000, 600)), "gamma", loss="squares")
    assert shares_held(fit, GAMMA).between(0.92, 0.98).all()
    assert fit.table()["errors"].str.contains(",").mean() < 0.1 and "correlated" not in " ".join(fit.notes)


@pytest.mark.parametrize("measure", ["deaths", "mx", "lx"])
def test_the_errors_of_gompertzs_law_hold_the_truth(measure):
    edges = np.arange(40, 91)
    alive = 0.98 ** (1.1 ** (edges - 40) - 1)
    exposure = 50_000 * np.sqrt(alive[1:] * alive[:-1]) * np.ones((500, 1))
    deaths = np.random.default_rng(0).poisson(-np.diff(np.log(alive)) * exposure)
    data = {
        "deaths": {"age": edges[:-1], "deaths": deaths, "exposure": exposure},
        "mx": {"age": edges[:-1], "mx": deaths / exposure},
        "lx": {"age": edges, "lx": np.exp(-np.insert(np.cumsum(deaths / exposure, axis=1), 0, 0, axis=1))},
    }[measure]
    assert shares_held(prodemog.fit(data, "gompertz"), {"a": 0.98, "b": 1.1}).between(0.92, 0.98).all()
    one = prodemog.fit(prodemog.read(data).take(0), "gompertz", bootstrap=400).table()[:2]
    assert one.eval("(upper - lower) / 3.92 / std_error").between(0.8, 1.25).all()


@pytest.mark.parametrize("stated", [dict, as_rates])
@pytest.mark.parametrize("estimator", ["direct", "two-lines"])
def test_a_links_slope_holds_the_truth(stated, estimator):
    linked = prodemog.apply_link(ITALY, "gompertz", set={"a": 0.1, "b": 1.1}).schedules["asfr"][0]
    found = prodemog.link(stated(births(20_000, 200, linked)), "gompertz", base=ITALY, estimator=estimator).table()
    assert 0.91 <= found.eval("abs(b - 1.1) <= 1.96 * b_se").mean() <= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["direct", "fit"])
def test_a_links_error_and_its_interval_mean_one_thing(estimator):
    age = np.arange(90)
    base = {"age": age, "width": 1, "mx": 0.02 * np.exp(-age) + 5e-5 * np.exp(0.09 * age)}
    target = {"age": age, "width": 1, "deaths": np.round(4e4 * base["mx"]), "exposure": 5e4 + 0 * age}
    found = line(prodemog.link(target, "brass", base=base, estimator=estimator, bootstrap=200))
    assert found["b_upper"] - found["b_lower"] == pytest.approx(2 * 1.96 * found["b_se"], rel=0.2)


def test_on_a_large_population_errors_measure_chance_and_the_row_says_that_misfit_rules():
    counted = {"age": AGE, "births": np.round(1e6 * ITALY["asfr"][0]), "exposure": 1e6 + 0 * AGE}
    fit = prodemog.fit(counted, "gamma", bootstrap=1000)
    table = fit.table()
    assert table.eval("(upper - lower) / 3.92 / std_error").between(0.85, 1.15).all()
    assert set(table["errors"]) == {"counts, but misfit rules"} and "chance alone" in " ".join(fit.notes)
    mean_age = np.average(AGE + 0.5, weights=ITALY["asfr"][0])
    assert f"the data's own is {mean_age:.4g}" in fit.table("derived").set_index("figure")["caution"]["mean_age"]
    assert set(fit.table("cautions")["code"]) == {"misfit"}
    assert prodemog.fit(births(1e6, 1), "gamma", bootstrap=100).table("cautions").empty


def test_swedens_mean_age_is_cautioned():
    sweden = prodemog.read(shared("data/hfd_births_exposure.csv.gz"), select={"country": "SWE", "year": 2000})
    derived = prodemog.fit(sweden, "gamma", bootstrap=200).table("derived").set_index("figure")
    assert "the data's own is 29.85" in derived["caution"]["mean_age"] and not derived["caution"]["tfr"]


def test_the_autocorrelation_is_given_and_its_meaning_is_said_once(cli):
    fit = prodemog.fit(ITALY, "gamma")
    residuals = fit.table("fitted")["residual"].to_numpy()
    expected = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    assert line(fit, "statistics")["autocorrelation"] == pytest.approx(expected) and expected > 0.7
    assert set(fit.table()["errors"]) == {"residuals, correlated"}
    assert cli.run("fit example:italy-fertility --model gamma").err.count("best curve of the family") == 1
    assert cli.run("compare example:italy-fertility --models gamma,beta").err.count("which family is nearest") == 1


@pytest.mark.parametrize("errors", ["sandwich", "classical"])
def test_a_loss_with_a_corner_has_no_errors(errors):
    noisy = {"age": AGE, "asfr": (bell(AGE + 0.5) + np.random.default_rng(0).normal(0, 0.002, len(AGE))).clip(min=0)}
    absolute = Loss("absolute", lambda observed, fitted: np.sign(fitted - observed) * np.abs(fitted - observed) ** 0.5)
    fit = prodemog.fit(noisy, bell, loss=absolute, errors=errors)
    assert fit.table()["std_error"].isna().all() and "gives no standard errors" in " ".join(fit.notes)
    own_squares = Loss("own", lambda observed, fitted: 3 * (observed - fitted))
    own, ours = (prodemog.fit(noisy, bell, loss=loss, errors=errors).table() for loss in (own_squares, "squares"))
    assert own["std_error"].to_numpy() == pytest.approx(ours["std_error"].to_numpy(), rel=1e-3)


@pytest.mark.slow
def test_infant_parameters_that_a_few_deaths_fix_are_cautioned():
    age = np.arange(91)
    force = np.diff(-0.012 / 3.5 * np.exp(-3.5 * age) + 2e-4 * age + 2e-4 * np.exp(0.1 * age))

    def fitted(people):
        deaths = np.random.default_rng(0).poisson(force * people / 90, (40, 90))
        counted = {"age": age[:-1], "width": 1, "deaths": deaths, "exposure": people / 90 + 0 * deaths}
        return prodemog.fit(counted, "siler", loss="poisson")

    small, large = fitted(1e5), fitted(1e8)
    is_cautioned = small.table().dropna(subset="std_error").set_index("parameter")["caution"].str.contains("barely fix")
    assert is_cautioned[["a", "b"]].all() and not is_cautioned["e"].any()
    assert "barely-fixed" in set(small.table("cautions")["code"]) and large.table("cautions").empty


def test_errors_do_not_depend_on_the_unit_or_on_the_company():
    many = as_rates(births(2000, 3))
    alone = pd.DataFrame({"age": AGE, "asfr": 1000 * many["asfr"][1]})
    errors = prodemog.fit(prodemog.read(alone, per=1000), "gamma").table()["std_error"].to_numpy()
    assert prodemog.fit(many, "gamma").table()["std_error"][3:6].to_numpy() == pytest.approx(errors, rel=1e-3)
