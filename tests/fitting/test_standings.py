"""Groups, other criteria, and how sure a ranking is."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prodemog
from prodemog_core import InputError
from prodemog_core.ranking.wins import shares_won

AGE = np.arange(15, 50)
TRUTH = {"normal": stats.norm(29, 5.5), "gamma": stats.gamma(20, scale=1.4)}
YEARS = [1958, 1959, 1960, 1961]


def countries(*curves):
    """A country for each named curve, with four years of its rates."""
    noise = 1 + 0.003 * np.random.default_rng(0).standard_normal((4 * len(curves), len(AGE)))
    rates = np.repeat([2 * TRUTH[curve].pdf(AGE + 0.5) for curve in curves], 4, axis=0) * noise
    names = np.repeat([f"C{number}x" for number in range(len(curves))], 4)
    return {"age": AGE, "asfr": rates, "country": names, "year": YEARS * len(curves)}


@pytest.fixture(scope="module")
def comparison():
    return prodemog.compare(countries(*["gamma"] * 6, *["normal"] * 2), "normal,gamma,logistic", cross_validate=True)


def test_a_summary_by_group_is_that_of_each_group_alone(comparison):
    grouped = comparison.by("country,decade").table()
    assert list(grouped)[:3] == ["country", "decade", "model"] and len(grouped) == 8 * 2 * 3
    alone = comparison.select(country="C7x", year=[1960, 1961]).table("summary")
    part = grouped.query("country == 'C7x' and decade == 1960").drop(columns=["country", "decade"])
    pd.testing.assert_frame_equal(part.reset_index(drop=True), alone)
    best = comparison.by("country").table("best")
    assert best["model"].tolist() == ["gamma"] * 6 + ["normal"] * 2 and (best["win_share"] == 1).all()


def test_the_command_groups_too(cli):
    table = cli.table("compare example:italy-fertility --models beta,gamma --by decade")
    assert table.groupby("decade")["wins"].sum().to_dict() == {1930: 2, 1940: 2, 1950: 2, 1960: 2}


def test_populations_that_each_agree_with_themselves_give_jeffreys_interval(comparison):
    pairs = comparison.table("pairs").set_index(["model", "rival"])
    row = pairs.loc["gamma", "normal"]
    assert (row["schedules"], row["populations"], row["share"]) == (32, 8, 0.75)
    # Six countries of eight, and not 24 schedules of 32, which would give 0.58 to 0.87.
    assert [row["lower"], row["upper"]] == pytest.approx(stats.beta(6.5, 2.5).ppf([0.025, 0.975]), abs=0.015)
    assert pairs.loc[("normal", "gamma"), "share"] == 0.25
    assert comparison.table("summary")["beats_next"][0] == 0.75 and "on 75% of 32 schedules" in comparison.lead[1]


def test_one_population_has_no_interval_unless_the_user_says_what_is_independent(comparison):
    one = comparison.select(country="C0x")
    assert one.table("pairs")["lower"].isna().all() and "no interval" in " ".join(one.lead)
    assert (one.by(cluster_by="decade").table("pairs")["populations"] == 2).all()


def test_the_sexes_of_one_place_are_one_population():
    data = countries("gamma", "gamma", "normal", "normal")
    data |= {"place": np.repeat(["a", "b"], 8), "sex": np.tile(np.repeat(["female", "male"], 4), 2)}
    del data["country"]
    assert (prodemog.compare(data, "normal,gamma").table("pairs")["populations"] == 2).all()


@pytest.mark.parametrize("populations", [5, 30])
def test_the_interval_covers_though_years_repeat_one_another(populations):
    generator, trials = np.random.default_rng(1), 400
    population = np.repeat(np.arange(populations), generator.integers(10, 60, populations))
    chance = generator.beta(1.4, 0.6, (trials, populations))  # Its mean is 0.7.
    won = shares_won((generator.random((trials, len(population))) < chance[:, population]) * 1.0, population, 0.95, 0)
    assert 0.91 <= ((won.lower <= 0.7) & (won.upper >= 0.7)).mean() <= 0.995


def test_twins_tie_and_a_failure_loses():
    data = prodemog.read("example:italy-fertility")
    pairs = prodemog.compare(data, "gompertz,gumbel,beta", set={"beta.upper": 5}).table("pairs")
    shares = pairs.set_index(["model", "rival"])["share"]
    assert (shares["gompertz", "gumbel"], shares["gompertz", "beta"], shares["beta", "gumbel"]) == (0.5, 1, 0)


@pytest.mark.parametrize(("criterion", "column"), [("bic", "bic"), ("cv", "cv_error")])
def test_another_criterion_orders_the_models(criterion, column):
    data, models = prodemog.read("example:italy-fertility-groups"), "beta,gamma,skew-normal,quadratic-spline"
    table = prodemog.compare(data, models, rank_by=criterion).table()
    assert table["rank"].tolist() == table.groupby("year")[column].rank().tolist()
    assert table["rank"].tolist() != table.groupby("year")["aicc"].rank().tolist()


@pytest.mark.usefixtures("flags")
def test_ranking_by_an_error_that_was_not_measured_is_refused():
    with pytest.raises(InputError, match="compare again with --rank-by cv"):
        prodemog.compare("example:italy-1960", "beta").rank_by("cv")


OLD = np.arange(60, 101)
LEVELLING = 1 / (1 + np.exp(11 - 0.11 * (OLD + 0.5)))


def test_held_out_ages_are_predicted_from_the_others_alone():
    line = np.polyfit(OLD[:20] + 0.5, np.log(LEVELLING[:20]), 1)
    expected = np.mean((np.polyval(line, OLD[20:] + 0.5) - np.log(LEVELLING[20:])) ** 2)
    data = {"age": OLD, "width": 1, "mx": LEVELLING}
    result = prodemog.compare(data, "gompertz,kannisto", hold_out=(80, 100), reading="middle")
    table = result.table().set_index("model")
    assert table.loc["gompertz", "cv_error"] == pytest.approx(expected, rel=1e-4)
    assert table["rank"].to_dict() == {"kannisto": 1, "gompertz": 2} and (table["n"] == 20).all()
    assert result.fits["gompertz"].table("fitted")["observed"].tolist() == LEVELLING.tolist()


def test_changing_the_held_out_ages_changes_no_estimate():
    estimates = [
        prodemog.compare({"age": OLD, "width": 1, "mx": rates}, "makeham,beard", hold_out="80+").table("parameters")
        for rates in (LEVELLING, np.where(OLD < 80, LEVELLING, 0.01))
    ]
    assert estimates[0]["estimate"].tolist() == pytest.approx(estimates[1]["estimate"].tolist(), rel=1e-12)


def test_a_schedule_without_the_held_ages_is_not_ranked_by_something_else(caplog):
    rates = np.array([LEVELLING, np.where(OLD < 80, LEVELLING, np.nan)])
    table = prodemog.compare({"age": OLD, "width": 1, "mx": rates}, "gompertz,kannisto", hold_out="80-90").table()
    assert table["rank"].isna().tolist() == [False, False, True, True] and "on both sides of 80-90" in caplog.text
    assert table["cv_error"].isna().tolist() == [False, False, True, True]


def test_a_model_with_no_degree_of_freedom_follows_all_the_tied_winners():
    groups = prodemog.read("example:italy-fertility-groups", ages="15-49")
    ranked = prodemog.compare(groups, ["gamma", "shifted-gamma", "hadwiger-mixture"], free=["gamma.origin"]).table(
        "ranking"
    )
    assert (ranked.query("model == 'hadwiger-mixture'")["rank"] == ranked.groupby("year")["rank"].max().values).all()
