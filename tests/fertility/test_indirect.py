"""Indirect estimates, on a population of constant fertility whose recent births are reported in part."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta as beta_distribution
from scipy.stats import norm, poisson

import prodemog
from support import line

GROUPS = np.arange(15, 50, 5)
# Booth's standard as modified by Zaba, at exact ages 15 to 50, and its mean parities.
GOMPITS = np.array([-1.7521, -0.6913, 0.0256, 0.7000, 1.4787, 2.6260, 4.8097, 15])
PARITIES = np.array([0.05217, 0.25495, 0.49570, 0.70668, 0.86813, 0.96790, 0.99774])


def cumulated(age):
    """A schedule that neither method was built on: a beta curve from 14 to 50, with a TFR of 6."""
    return 6 * beta_distribution(2.1, 3.2, loc=14, scale=36).cdf(age)


def survey(shift=0.5, reported=0.7):
    within = GROUPS[:, None] + np.linspace(0.05, 4.95, 50)
    rates = reported * (cumulated(GROUPS + 5 - shift) - cumulated(GROUPS - shift)) / 5
    return pd.DataFrame({"age": GROUPS, "parity": cumulated(within).mean(axis=1), "asfr": rates})


def tfr(data, method="pf", **options):
    return line(prodemog.indirect(data, method, **{"age_at": "census"} | options), "summary")["tfr"]


@pytest.mark.parametrize("method", ["pf", "gompertz"])
@pytest.mark.parametrize(("age_at", "shift"), [("birth", 0), ("census", 0.5)])
def test_the_true_level_comes_back(method, age_at, shift):
    found = prodemog.indirect(survey(shift), method, age_at=age_at)
    # The Gompertz model imposes its own shape, which is not this one.
    assert line(found, "summary")["tfr"] == pytest.approx(6, rel={"pf": 0.025, "gompertz": 0.04}[method])
    assert line(found, "summary")["reported_tfr"] == pytest.approx(4.2, rel=0.01)
    assert line(prodemog.describe(found))["tfr"] == pytest.approx(line(found, "summary")["tfr"])
    true_mean = 14 + 36 * 2.1 / 5.3
    assert line(prodemog.describe(found))["mean_age"] == pytest.approx(true_mean, abs=0.25)


def test_births_of_three_years_are_a_year_and_a_half_earlier():
    assert tfr(survey(1.5), "gompertz", months=36) == pytest.approx(tfr(survey(), "gompertz"), rel=0.015)


@pytest.mark.parametrize(("alpha", "beta", "expected"), [(0, 1, [0, 1, 6]), (0.2, 1.2, [0.1974, 1.1997, 6.018])])
def test_data_made_from_the_standard(alpha, beta, expected):
    def share(gompit):
        return 6 * np.exp(-np.exp(-alpha - beta * gompit))

    parities = [np.nan, *share(-np.log(-np.log(PARITIES)))]
    data = pd.DataFrame({"age": [10, *GROUPS], "parity": parities, "asfr": np.diff(share(GOMPITS), prepend=0) / 5})
    found = line(prodemog.indirect(data, "gompertz", age_at="birth"), "summary")
    assert [found["alpha"], found["beta"], found["tfr"]] == pytest.approx(expected, abs=5e-4)


def test_the_groups_choose_the_points():
    points = prodemog.indirect(survey(), "gompertz", age_at="census", groups="20-39", parity_groups="15-29").table(
        "points"
    )
    used = points.query("used")
    assert list(zip(used["series"], used["age"], strict=True)) == [
        *(("F", age) for age in (20, 25, 30, 35)),
        *(("P", age) for age in (15, 20, 25)),
    ]
    assert used["residual"].sum() == pytest.approx(0, abs=1e-12)


def test_a_census_table_gives_the_parities(cli):
    data = survey()
    data.drop(columns="parity").to_csv("births.csv", index=False)
    women = pd.DataFrame(1e7 * poisson.pmf(np.arange(26), data["parity"].to_numpy()[:, None])).round()
    women.assign(age=GROUPS).melt("age", var_name="parity", value_name="women").to_csv("women.csv", index=False)
    assert cli.run("parity women.csv --output means.csv").status == 0
    for file in ("women.csv", "means.csv"):
        found = cli.table(f"indirect births.csv --parities {file} --age-at census --table summary")
        assert found["tfr"][0] == pytest.approx(tfr(data), rel=1e-5)
    assert "asfr" in cli.refusal("indirect means.csv --age-at census")
    assert tfr("births.csv", parities=prodemog.parity("women.csv")) == pytest.approx(tfr(data), rel=1e-5)


def test_counts_of_women_children_and_births():
    data = survey()
    counts = {"Age": GROUPS, "Women": 1e6, "Children ever born": 1e6 * data["parity"], "Births": 1e6 * data["asfr"]}
    assert tfr(pd.DataFrame(counts).round()) == pytest.approx(tfr(data), rel=1e-4)


def changed(column, row, value):
    data = survey()
    data.loc[row, column] = value
    return data


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (survey(), "", "--age-at birth"),
        (survey(), "--age-at censos", "census"),
        (survey().drop(columns="parity"), "--age-at census", "needs mean parities"),
        (changed("parity", 3, 99), "--age-at census", "30-34 is impossible, and may be a code"),
        (changed("parity", 1, np.nan), "--age-at census", "no mean parity for ages 20-24"),
        (survey().drop(index=6), "--age-at census", "45-49"),
        (survey(), "--age-at census --groups 22-30", "whole groups"),
        (survey(), "--age-at census --method gompertz --groups 20-24", "whole groups"),
        (survey(), "--age-at census --months 24", "--method gompertz"),
    ],
)
def test_bad_input_is_named(cli, data, options, message):
    data.to_csv("data.csv", index=False)
    done = cli.run(f"indirect data.csv {options}")
    assert done.status == 2 and message in done.err


@pytest.mark.parametrize(
    ("data", "method", "caution"),
    [
        (changed("parity", 6, 5), "pf", "falls at age 45"),
        (changed("parity", 4, 4), "gompertz", "a chosen point is left out"),
        (survey().assign(parity=lambda own: own["parity"] * np.linspace(1, 1.4, 7)), "pf", "fertility may be falling"),
        (survey().assign(asfr=[0.002, 0.05, 0.2, 0.1, 0.01, 0.001, 0]), "gompertz", "suits these data badly"),
    ],
)
def test_doubtful_input_gets_a_caution(data, method, caution):
    assert caution in line(prodemog.indirect(data, method, age_at="census"), "summary")["caution"]


@pytest.mark.parametrize("fall", [0, 0.02])
@pytest.mark.parametrize(
    ("method", "shift", "options"),
    [
        ("pf", 0.5, {"age_at": "census"}),
        ("gompertz", 0, {"age_at": "birth"}),
        ("gompertz", 0.5, {"age_at": "census"}),
        ("gompertz", 1.5, {"age_at": "census", "months": 36}),
    ],
)
def test_falling_fertility_gets_a_caution_and_constant_fertility_none(method, shift, options, fall):
    edges = np.linspace(14, 50, 361)
    years_ago = (GROUPS[:, None] + np.linspace(0.05, 4.95, 50))[..., None] - (edges[1:] - 0.05)
    parities = np.where(years_ago > 0, (1 - fall) ** -years_ago, 0) @ np.diff(cumulated(edges))
    found = line(prodemog.indirect(survey(shift).assign(parity=parities.mean(axis=1)), method, **options), "summary")
    assert ("fertility may be falling" in found["caution"]) == (found["tfr"] > 6.3) == (fall > 0)


@pytest.mark.parametrize("method", ["pf", "gompertz"])
def test_each_population_is_estimated_as_if_alone(cli, tmp_path, method):
    parts = {
        "a": survey(),
        "b": changed("parity", 3, 99),
        "c": survey(0).assign(parity=lambda own: 0.9 * own["parity"]),
    }
    pd.concat([part.assign(district=name) for name, part in parts.items()]).to_csv("all.csv", index=False)
    command = f"indirect all.csv --method {method} --age-at census"
    found = cli.table(f"{command} --table summary").set_index("district")["tfr"]
    assert found.to_dict() == pytest.approx({name: tfr(parts[name], method) for name in "ac"})
    for figure in ("points", "schedules"):
        assert "district=b" in cli.run(f"{command} --plot {figure}.svg --figure {figure}").notices
        assert "<path" in (tmp_path / f"{figure}.svg").read_text()


def test_where_births_are_late_an_older_group_sets_the_level():
    ages = np.arange(15, 50, 5)
    cumulated = norm(32, 4.5).cdf
    parities = [1.5 * cumulated(np.linspace(age + 0.05, age + 4.95, 50)).mean() for age in ages]
    late = {"age": ages, "asfr": (cumulated(ages + 5) - cumulated(ages)) / 5, "mean_parity": parities}
    young, older = (
        prodemog.indirect(late, age_at="birth", groups=groups).table("summary").iloc[0] for groups in ("20-24", None)
    )
    assert abs(young["tfr"] - 1.5) > 0.15 and "older" in young["caution"]
    assert older["tfr"] == pytest.approx(1.5, rel=0.02) and not older["caution"]
