"""Curves are ranked at filling in single years, and at smoothing small samples."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import prodemog
from prodemog_core import InputError

AGE = np.arange(15, 50)


def normal(age, mean, spread, tfr):
    return tfr * stats.norm.pdf(age, mean, spread)


def test_the_trial_of_groups_fits_them_and_scores_single_years():
    rates = prodemog.read("example:italy-fertility", select={"year": 1960}, ages="15-49").table()
    groups = rates["asfr"].to_numpy().reshape(7, 5).mean(axis=1)

    def residuals(values):
        return values[2] * np.diff(stats.norm.cdf(np.arange(15, 51, 5), *values[:2])) / 5 - groups

    best = optimize.least_squares(residuals, [29, 5, 2]).x
    found = prodemog.compare(rates, "normal,gamma,hadwiger-mixture", trial="groups").table().set_index("model")
    expected = np.sqrt(np.mean((normal(AGE + 0.5, *best) - rates["asfr"]) ** 2))
    assert found["trial_error"]["normal"] == pytest.approx(expected, rel=1e-4)
    assert found["trial_error"].is_monotonic_increasing


def test_the_trial_of_groups_serves_a_law():
    """Gompertz's law is the truth, so its groups give it back."""
    ages = np.arange(40, 90)
    rates = {"age": ages, "width": 1, "mx": 3e-5 * np.diff(np.exp(0.095 * np.arange(40, 91))) / 0.095}
    found = prodemog.compare(rates, "weibull,gompertz", trial="groups").table()
    assert found["model"][0] == "gompertz" and found["trial_error"][0] < 0.01 < 0.05 < found["trial_error"][1]


@pytest.mark.parametrize("women", [100, 2500])
def test_the_trial_of_samples_has_the_error_that_theory_gives(women):
    """With the level as its one parameter, a curve's relative error is that of the total of the births."""
    truth = normal(AGE + 0.5, 29, 5, 2)

    def level(age, tfr=2.0):
        return normal(age, 29, 5, tfr)

    found = prodemog.compare({"age": AGE, "asfr": truth}, [level, "normal"], trial=f"sample={women},draws=400").table()
    expected = stats.halfnorm.median() / np.sqrt(women * truth.sum()) * np.sqrt(np.mean(truth**2))
    assert found["model"][0] == "level" and found["trial_error"][0] == pytest.approx(expected, rel=0.15)


@pytest.mark.slow
def test_small_samples_favour_small_models():
    rates = normal(AGE + 0.5, 22, 2.5, 0.1) + normal(AGE + 0.5, 30, 5, 1.5)
    data, models = {"age": AGE, "asfr": rates}, "normal,peristera-kostaki-2"
    few, many = (prodemog.compare(data, models, trial=f"sample={women}").table() for women in (20, 100_000))
    assert (few["model"][0], many["model"][0]) == ("normal", "peristera-kostaki-2")


def test_a_trial_is_seeded_saved_and_ranked_again(cli):
    command = "compare example:italy-fertility --models gamma,normal --trial sample=100,draws=3"
    first, other = cli.table(f"{command} --save saved.json"), cli.table(f"{command} --seed 1")
    pd.testing.assert_frame_equal(cli.table("load saved.json"), first)
    alone = cli.table(f"{command} --select year=1960")["trial_error"]
    assert alone.tolist() == pytest.approx(first.query("year == 1960")["trial_error"].tolist(), rel=1e-4)
    assert not np.allclose(other["trial_error"], first["trial_error"])
    assert "Ranked by AICc" in cli.run("load saved.json --rank-by aicc").err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--trial sample", "as in sample=200"),
        ("--trial sample=0", "as in sample=200"),
        ("--trial groups --hold-out 40-49", "Choose one"),
        ("--rank-by trial", "needs one, such as --trial groups"),
    ],
)
def test_a_trial_that_cannot_be_made(cli, options, cause):
    assert cause in cli.refusal(f"compare example:italy-1960 --models gamma,normal {options}")


def test_groups_have_no_single_years_to_score():
    with pytest.raises(InputError, match="in groups already"):
        prodemog.compare({"age": range(15, 50, 5), "asfr": normal(np.arange(17.5, 50, 5), 29, 5, 2)}, trial="groups")
