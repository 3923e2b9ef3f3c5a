"""A column se gives known errors."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import prodemog
from support import line

AGE = np.arange(15, 50)
SE = 0.001 + 0.004 * np.exp(-(((AGE - 28) / 9) ** 2))


def normal(age, a, b, c):
    return c * stats.norm(a, b).pdf(age)


RATES = normal(AGE + 0.5, 31, 7.5, 2.5) + SE * np.random.default_rng(1).standard_normal(35)
DATA = {"age": AGE, "asfr": RATES, "se": SE}


def test_estimates_errors_and_the_chi_square_are_scipys():
    found, covariance = optimize.curve_fit(normal, AGE + 0.5, RATES, [29, 6, 2], SE, absolute_sigma=True)
    chi_square = (((normal(AGE + 0.5, *found) - RATES) / SE) ** 2).sum()
    fit = prodemog.fit(DATA, "normal", bootstrap=2000)
    table, statistics = fit.table(), line(fit, "statistics")
    np.testing.assert_allclose(table[["estimate", "std_error"]].T, [found, np.diag(covariance) ** 0.5], rtol=1e-3)
    assert (statistics["chi_square"], statistics["p_value"]) == pytest.approx(
        (chi_square, stats.chi2(32).sf(chi_square))
    )
    assert statistics["bic"] == pytest.approx(chi_square + 3 * np.log(35))
    np.testing.assert_allclose(table["upper"] - table["lower"], 3.92 * table["std_error"], rtol=0.08)
    np.testing.assert_allclose([each.stderr for each in fit.lmfit().params.values()], table["std_error"], rtol=1e-3)


def test_standard_errors_scale_with_the_known_ones():
    once, twice = (prodemog.fit(DATA | {"se": times * SE}, "normal").table() for times in (1, 2))
    np.testing.assert_allclose(twice[["estimate", "std_error"]], once[["estimate", "std_error"]] * [1, 2], rtol=1e-5)


def test_under_the_log_loss_an_error_counts_in_proportion_to_its_rate():
    age = np.arange(50, 90)
    rates, share = 1e-4 * np.exp(0.09 * (age + 0.5) + 0.05 * np.sin(age)), np.linspace(0.02, 0.1, 40)
    slope = np.polyfit(age + 0.5, np.log(rates), 1, w=1 / share)[0]
    fit = prodemog.fit(
        {"age": age, "mx": rates, "se": share * rates}, lambda age, a, b: a * np.exp(b * age), reading="middle"
    )
    assert fit.parameters["b"][0] == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize(
    ("rate", "error", "unit", "options"),
    [
        ("asfr", "se", 1, ""),
        ("ASFR per 1000", "SE", 1000, ""),
        ("value", "Std. error", 1000, "--measure asfr"),
        ("asfr", "sigma", 1000, "--column se=sigma"),
    ],
)
def test_a_file_gives_the_same_in_any_unit(cli, rate, error, unit, options):
    pd.DataFrame({"age": AGE, rate: unit * RATES, error: unit * SE}).to_csv("rates.csv", index=False)
    table = cli.table(f"fit rates.csv --model normal --save fit.json {options}")
    np.testing.assert_allclose(table["std_error"], prodemog.fit(DATA, "normal").table()["std_error"], rtol=1e-5)
    assert cli.table("load fit.json").equals(table)
    assert "chi_square" in cli.table(f"compare rates.csv --models normal,beta --report a.html {options}")


def test_sweden_is_no_error(cli):
    Path("wide.csv").write_text(
        "age,NO,SE\n" + "".join(f"{age},{rate:.4f},{rate:.3f}\n" for age, rate in zip(AGE, RATES, strict=True))
    )
    assert set(cli.table("read wide.csv --measure asfr")["series"]) == {"NO", "SE"}


def test_a_value_with_no_error_is_left_out_and_counts_overrule_errors(caplog):
    assert line(prodemog.fit(DATA | {"se": np.where(AGE == 49, 0, SE)}, "normal"), "statistics")["n"] == 34
    assert "Left out 1 values" in caplog.text
    counted = DATA | {"births": 1e4 * RATES, "exposure": np.full(35, 1e4)}
    assert "chi_square" not in prodemog.fit(counted, "normal", loss="poisson").table("statistics")
    assert "se is not used" in caplog.text


def test_weights_never_multiply_known_errors(caplog):
    alone = line(prodemog.fit(DATA, "normal"), "statistics")
    both = line(prodemog.fit(DATA | {"weight": SE**-2}, "normal"), "statistics")
    assert both["chi_square"] == pytest.approx(alone["chi_square"]) and "only leaves out" in caplog.text
    for weights in (SE**-2, "se"):
        with pytest.raises(prodemog.InputError, match="twice"):
            prodemog.compare(DATA, "normal,gamma", weights=weights)


def test_a_weight_of_zero_still_leaves_an_age_out():
    shorter = line(prodemog.fit({name: column[:-1] for name, column in DATA.items()}, "normal"), "statistics")
    for fit in (
        prodemog.fit(DATA, "normal", weights=AGE < 49),
        prodemog.fit(DATA | {"weight": (AGE < 49) / SE**2}, "normal"),
    ):
        assert line(fit, "statistics")["chi_square"] == pytest.approx(shorter["chi_square"])
