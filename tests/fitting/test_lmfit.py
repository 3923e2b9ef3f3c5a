"""lmfit's view of a fit is that fit."""

import numpy as np
import pytest

import prodemog
from prodemog_registry import default_registry

pytestmark = pytest.mark.slow

EXAMPLES = {
    "fertility": ["italy-1960", "italy-1965", "italy-fertility", "italy-fertility-groups"],
    "mortality": ["italy-survivors", "italy-male-survivors"],
}
CASES = [
    (entry.model.full_name, example)
    for subject, examples in EXAMPLES.items()
    for entry in default_registry().search("curve", subject)
    for example in examples
]


@pytest.mark.parametrize(("model", "example"), CASES)
def test_every_model_on_every_example(model, example):
    fit = prodemog.fit(prodemog.read(f"example:{example}").take(0), model)
    if fit.status[0] in ("failed", "not-applicable"):
        with pytest.raises(ValueError, match=fit.model.name):
            fit.lmfit()
        return
    result, figures = fit.lmfit(), fit.table("statistics").iloc[0]
    assert result.best_values == pytest.approx({name: each[0] for name, each in fit.parameters.items()}, 1e-6, 0)
    assert result.chisqr == pytest.approx(figures["loss"], rel=1e-6)
    assert result.success == (fit.status[0] != "not-converged")
    table = fit.table("fitted").dropna(subset="observed")
    np.testing.assert_allclose(result.best_fit, table["fitted"][: len(result.best_fit)], rtol=1e-6, atol=1e-12)
    if fit.status[0] == "converged":
        again = result.model.fit(result.data, result.params, nan_policy="propagate", **result.userkws)
        assert again.chisqr == pytest.approx(figures["loss"], rel=1e-4)


def test_a_tiny_parameter_keeps_its_value_and_has_its_error():
    fit = prodemog.fit(prodemog.read("example:italy-survivors").take(1), "weibull", errors="classical")
    result = fit.lmfit()
    assert 0 < result.params["a"].value < 1e-15
    errors = [each.stderr for each in result.params.values()]
    np.testing.assert_allclose(errors, fit.table()["std_error"], rtol=1e-3)


@pytest.mark.parametrize(("example", "model"), [("italy-fertility-groups", "gamma"), ("italy-survivors", "siler")])
def test_the_value_at_an_age_does_not_depend_on_the_other_ages(example, model):
    result = prodemog.fit(prodemog.read(f"example:{example}", ages="15-49").take(0), model).lmfit()
    age = np.array([41.0, 27.5, 25.0, 12.0, 27.5])
    np.testing.assert_allclose(result.eval(age=age), [result.eval(age=each)[0] for each in age], rtol=1e-12)


def test_an_estimate_from_moments_is_not_moved():
    result = prodemog.fit("example:italy-1960", "beta", estimator="moments").lmfit()
    assert (result.best_values["a"], result.best_values["b"]) == pytest.approx((5.34200, 7.102765), abs=1e-5)
