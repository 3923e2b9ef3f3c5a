"""scipy's distributions as curves and laws."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, stats

import prodemog
from prodemog import InputError
from support import estimates, line

ITALY = "example:italy-1960"
AGE = np.arange(15, 50)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("johnsonsb", {"loc": 13, "scale": 40, "a": 0.7, "b": 1.4}),
        ("nakagami", {"loc": 15, "scale": 15, "nu": 1.3}),
        ("skewnorm", {"loc": 35, "scale": 8, "a": -2}),
        ("gumbel_r", {"loc": 25, "scale": 5}),
        ("cauchy", {"loc": 28, "scale": 4}),
    ],
)
@pytest.mark.parametrize("width", [1, 5])
def test_a_distribution_recovers_its_own_parameters(name, truth, width):
    true, edges = getattr(stats, name)(**truth), np.arange(15, 51, width)
    rates = 2.1 * (true.pdf(AGE + 0.5) if width == 1 else np.diff(true.cdf(edges)) / width)
    fit = prodemog.fit({"age": edges[:-1], "asfr": rates}, f"scipy:{name}")
    assert estimates(fit) == pytest.approx({"tfr": 2.1, **truth}, rel=1e-3)
    assert line(fit, "statistics")["tfr"] == pytest.approx(2.1, rel=1e-3)


@pytest.mark.parametrize(("ours", "scipys"), [("shifted-gamma", stats.gamma), ("normal", stats.norm)])
def test_a_distribution_gives_the_fit_of_the_same_curve_by_another_name(ours, scipys):
    one, other = (line(prodemog.fit(ITALY, each), "statistics") for each in (ours, scipys))
    for figure in ("k", "loss", "tfr", "mean_age", "variance"):
        assert other[figure] == pytest.approx(one[figure], rel=1e-4)


def test_for_mortality_it_is_the_age_at_death_after_birth():
    true, age = stats.logistic(60, 14), np.arange(101)
    fit = prodemog.fit({"age": age, "lx": true.sf(age) / true.sf(0)}, "scipy:logistic")
    assert estimates(fit) == pytest.approx({"loc": 60, "scale": 14}, rel=1e-5)
    assert fit.rate([70])[0, 0] == pytest.approx(true.pdf(70) / true.sf(70), rel=1e-5)
    assert line(fit, "statistics")["e0"] == pytest.approx(integrate.quad(true.sf, 0, 400)[0] / true.sf(0), rel=1e-4)


def test_gumbels_smallest_value_is_gompertzs_law():
    adults = prodemog.read("example:italy-male-survivors", ages="30-90")
    one, other = (
        line(prodemog.fit(prodemog.life_table(adults), each), "statistics") for each in ("gompertz", "scipy:gumbel_l")
    )
    assert (other["loss"], other["e65"]) == pytest.approx((one["loss"], one["e65"]), rel=1e-4)


def test_a_distribution_of_ones_own_is_fitted_and_given_again_to_load(tmp_path):
    class Stretched(stats.rv_continuous):
        def _pdf(self, x, k):
            return k * x ** (k - 1) * np.exp(-(x**k))

    mine = Stretched(a=0, name="stretched")
    fit = prodemog.fit(ITALY, mine)
    assert estimates(fit)["k"] == pytest.approx(estimates(prodemog.fit(ITALY, stats.weibull_min))["c"], rel=1e-3)
    fit.save(tmp_path / "fit.json")
    assert estimates(prodemog.load(tmp_path / "fit.json", mine)) == estimates(fit)


def test_a_whole_shape_is_a_setting():
    one, other = (prodemog.fit(ITALY, name, set={"a": 7}) for name in ("scipy:erlang", "scipy:gamma"))
    assert one.settings == {"a": 7} and estimates(one)["loc"] == pytest.approx(estimates(other)["loc"], rel=1e-4)


@pytest.mark.slow
def test_scipy_is_several_dozen_and_none_of_all():
    ranking = prodemog.compare(ITALY, "all,scipy").table("ranking").set_index("model")
    scipys = ranking[ranking.index.str.startswith("scipy:")]
    assert 36 <= len(scipys) <= 72 and {"scipy:johnsonsb", "scipy:nakagami"} <= set(scipys.index)
    assert "scipy:expon" not in scipys.index and not (scipys["status"] == "failed").any()
    assert ranking.loc["scipy:gamma", "rank"] == ranking.loc["shifted-gamma", "rank"]
    assert len(ranking) - len(scipys) == len(prodemog.compare(ITALY).fits)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("scipy:poisson", "poisson is discrete"),
        (stats.binom, "binom is discrete"),
        (stats.poisson(3), "poisson is discrete"),
        (stats.gamma(3), "gamma is frozen"),
        (stats.Normal(), "such as scipy.stats.gamma"),
        ("scipy:gama", "Did you mean gamma"),
        ("scipy:ttest_ind", "Unknown distribution"),
        ("scipy", "Name one"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_no_continuous_distribution_is_refused(model, cause):
    with pytest.raises(InputError, match=cause):
        prodemog.fit(ITALY, model)


def test_other_subjects_have_no_distributions():
    married = {"age": range(15, 45, 5), "ever_married": [0.1, 0.6, 0.8, 0.85, 0.88, 0.89]}
    with pytest.raises(InputError, match="no curves of nuptiality"):
        prodemog.compare(married, "scipy")


@pytest.mark.slow
def test_scipy_stats_is_not_imported_unless_it_is_asked_for():
    code = (
        f"import sys, prodemog; prodemog.compare('{ITALY}', 'a=gamma,gamma+normal', set={{'a.a': 'b/30'}}); "
        "assert 'scipy.stats' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
