"""Links as full models: starts, errors, the bootstrap, lmfit, and closed forms."""

import pickle

import numpy as np
import pytest
from attrs import evolve
from scipy import optimize, stats
from scipy.special import expit, logit

import prodemog
from prodemog_registry import default_registry

SURVIVORS, FERTILITY = prodemog.read("example:italy-survivors"), prodemog.read("example:italy-fertility")
TARGET, BASE = (SURVIVORS.select(year=year) for year in (1961, 1971))
AGE, X, Y = SURVIVORS.ages.start[1:], -logit(BASE["lx"][0, 1:]), -logit(TARGET["lx"][0, 1:])


def brass(**options):
    return prodemog.link(TARGET, "brass", base=BASE, **options)


def test_moments_are_the_regression_with_its_errors():
    found, line = brass(estimator="moments", errors="classical").table().iloc[0], stats.linregress(X, Y)
    assert (found["a"], found["b"]) == pytest.approx((0.19447, 0.93051), abs=5e-6)
    assert (found["a_se"], found["b_se"]) == pytest.approx((line.intercept_stderr, line.stderr), rel=1e-5)


def test_a_fit_has_scipys_errors_and_shows_its_start():
    found = brass(estimator="fit", errors="classical").table().iloc[0]
    _, covariance = optimize.curve_fit(lambda x, a, b: np.r_[1, expit(-a - b * x)], X, TARGET["lx"][0], [0, 1])
    assert (found["a"], found["b"]) == pytest.approx((0.210415, 0.959029), abs=1e-6)
    assert (found["a_se"], found["b_se"]) == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)
    assert (found["a_start"], found["b_start"]) == pytest.approx((0.19447, 0.93051), abs=5e-6)


def test_two_lines_are_listed_and_have_the_errors_of_an_instrumental_regression():
    found = brass(estimator="two-lines", errors="classical").table().iloc[0]
    assert (found["slope"], found["intercept"]) == pytest.approx(np.polyfit(AGE, Y, 1))
    assert (found["base_slope"], found["base_intercept"]) == pytest.approx(np.polyfit(AGE, X, 1))
    variance = ((Y - found["a"] - found["b"] * X) ** 2).sum() / (len(X) - 2)
    expected = variance / (len(X) * X.var() * np.corrcoef(X, AGE)[0, 1] ** 2)
    assert found["b_se"] == pytest.approx(np.sqrt(expected), rel=1e-5)


@pytest.mark.parametrize("estimator", ["direct", "two-lines", "fit"])
@pytest.mark.parametrize("link", [entry.model for entry in default_registry().search("relational-link")], ids=repr)
def test_lmfits_result_is_the_links(link, estimator):
    data, year = (FERTILITY, 1930) if link.subject == "fertility" else (SURVIVORS, 1971)
    linked = pickle.loads(
        pickle.dumps(
            prodemog.link(data.take(-2), link, base=data.select(year=year), estimator=estimator, errors="classical")
        )
    )
    found, result = linked.table().iloc[0], linked.lmfit()
    assert result.best_values == pytest.approx({name: found[name] for name in link.parameter_names})
    if estimator != "two-lines":
        again = result.model.fit(result.data, result.params, **result.userkws)
        assert again.chisqr == pytest.approx(result.chisqr, rel=1e-4)
        assert result.params["a"].stderr == pytest.approx(found["a_se"], rel=1e-2)


def test_an_author_may_declare_the_start():
    def initial(base, target):
        return {"b": target.std() / base.std()}

    link = evolve(default_registry().find("brass", "relational-link").model, initial=initial)
    found = prodemog.link(TARGET, link, base=BASE, estimator="fit").table().iloc[0]
    assert (found["b_start"], found["b"]) == pytest.approx((Y.std() / X.std(), 0.959029), abs=1e-6)
    with pytest.raises(prodemog.InputError, match="must return a dict of a, b"):
        prodemog.link(TARGET, evolve(link, initial=lambda base, target: {"slope": 1}), base=BASE)


def test_the_bootstrap_of_counts_is_as_wide_as_repeated_samples():
    base = prodemog.read("example:italy-1960")
    exposure = np.full((300, len(base.ages)), 2e4)
    births = np.random.default_rng(0).poisson(base["asfr"] * exposure)
    samples = prodemog.read({"age": base.ages.start, "births": births, "exposure": exposure})
    spread = prodemog.link(samples, "gompertz", base=base).table()["b"].quantile([0.05, 0.95]).diff().iloc[-1]
    found = prodemog.link(samples.take(range(4)), "gompertz", base=base, bootstrap=200, level=0.9).table()
    assert (found["b_upper"] - found["b_lower"]).mean() == pytest.approx(spread, rel=0.25)


@pytest.mark.parametrize("options", ["--estimator fit", "--model gompertz", ""])
def test_the_bootstrap_of_rates_surrounds_the_estimate(cli, options):
    command = "link example:italy-fertility --link gompertz --base year=1930 --select year=1935 --bootstrap 40"
    found = cli.table(f"{command} {options}").iloc[0]
    assert found["a_lower"] < found["a"] < found["a_upper"] and found["b_lower"] < found["b"] < found["b_upper"]


def test_petrs_moments_are_its_regression():
    found = prodemog.fit(BASE, "petr", estimator="moments").parameters
    design = np.column_stack([np.log(AGE), np.log(110 - AGE), AGE**2, AGE, np.ones(len(AGE))])
    expected = np.linalg.lstsq(design, -X + np.log(AGE / (110 - AGE)), rcond=None)[0]
    assert np.ravel(list(found.values())) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("link", "curve", "a", "b"), [("petrioli", "gompertz", -0.16433, 1.19402), ("weibull", "weibull", 0.59660, 1.38049)]
)
def test_closed_forms_on_the_force_of_reproduction(link, curve, a, b):
    target, base = FERTILITY.select(year=1965), FERTILITY.select(year=1930)
    linked = prodemog.link(target, link, base=base, model=curve)
    found, own = linked.table().iloc[0], linked.table("curves").iloc[0]
    assert (found["a"], found["b"]) == pytest.approx((a, b), abs=3e-5)
    back = prodemog.apply_link(base, link, model=curve, set={"a": found["a"], "b": found["b"], "tfr": own["c"]})
    assert back.table("curves").iloc[0].to_dict() == pytest.approx(own[["a", "b", "c"]].to_dict(), rel=1e-9, abs=0)
    np.testing.assert_allclose(back.schedules["asfr"], prodemog.fit(target, curve).schedules["asfr"], rtol=1e-6)


def test_applying_a_closed_form(cli):
    command = "link example:italy-fertility --link petrioli --base year=1930 --apply --set a=0.1 --set b=1.1"
    found = cli.table(f"{command} --model gompertz --table curves").iloc[0]
    assert (found["b"], found["a"]) == pytest.approx((0.847705, 0.247064), abs=2e-6)
    assert "closed forms to apply for fertility.gompertz" in cli.refusal(f"{command} --model gamma")


def test_a_schedules_transforms_are_drawn_for_each_link():
    panels = prodemog.describe("example:italy-1960").plot("transforms").child_axes
    share = np.cumsum(prodemog.read("example:italy-1960")["asfr"][0])
    drawn = {panel.get_title("left").split()[0]: panel.lines[0].get_ydata() for panel in panels}
    assert drawn.keys() == {"gompertz", "log-logistic", "petrioli", "weibull"}
    assert drawn["gompertz"] == pytest.approx(np.log(np.log(share[-1] / share[:-1])))
