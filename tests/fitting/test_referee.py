"""Where a curve wins: the order of the models, their sizes, the focus, the ages, and what is fair to all of them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prodemog
from prodemog_core import InputError
from prodemog_core.ranking.wins import head_to_head_order
from support import as_an_older_file, estimates, line, shared

AGE = np.arange(15, 50)
RIVALS = ["gamma", "normal", "weibull", "skew-normal", "shifted-gamma"]
SIZE = {"gamma": 3, "normal": 3, "weibull": 3, "skew-normal": 4, "shifted-gamma": 4, "laplace": 3}


def laplace(age, tfr=2.0, peak=28.0, spread=4.0):
    return tfr * np.exp(-np.hypot(age - peak, 2) / spread) / (2 * spread)


def world():
    """Six countries in four years. The first two have a sharp peak, and the others ever older gamma curves."""
    generator, parts = np.random.default_rng(3), []
    for number in range(6):
        for year in (1968, 1969, 1970, 1981):
            tfr = 1.3 + 0.3 * number + (year - 1968) / 100
            shape = (
                laplace(AGE + 0.5, 1, 27 + number) if number < 2 else stats.gamma.pdf(AGE + 0.5, 22 + number, 0, 1.15)
            )
            rates = tfr * shape * generator.lognormal(0, 0.02, len(AGE))
            parts.append(pd.DataFrame({"country": f"C{number}x", "year": year, "age": AGE, "asfr": rates}))
    return pd.concat(parts, ignore_index=True)


@pytest.fixture(scope="module")
def comparison():
    return prodemog.compare(world(), [*RIVALS, laplace])


@pytest.fixture(scope="module")
def aicc(comparison):
    return comparison.table("statistics").pivot(index=["country", "year"], columns="model", values="aicc")


def beats(aicc, model, rival):
    gap = aicc[rival] - aicc[model]
    return (gap > 0).astype(float).where(gap.abs() >= 0.01, 0.5)


@pytest.mark.parametrize("seed", range(5))
def test_on_random_ranks_one_that_beats_all_comes_first_and_none_loses_to_the_next(seed):
    generator, had_a_winner = np.random.default_rng(seed), []
    for _ in range(100):
        models, schedules = generator.integers(2, 9), generator.integers(1, 12)
        ranks = generator.random((models, schedules)).argsort(axis=0).astype(float)
        ranks[generator.random(ranks.shape) < 0.2] = models  # No fit.
        margins = np.sign(ranks[None] - ranks[:, None]).sum(axis=2)
        order = head_to_head_order(margins, (ranks == 0).sum(axis=1))
        winners = np.flatnonzero((margins > 0).sum(axis=1) == models - 1)
        assert sorted(order) == list(range(models)) and (margins[order[:-1], order[1:]] >= 0).all()
        assert winners.tolist() in ([], [order[0]])
        had_a_winner.append(len(winners))
    assert 20 < sum(had_a_winner) < 90


def test_a_circle_of_winners_is_said_to_be_one():
    """Each of three curves has one schedule's shape, and is nearer to the next than to the one before."""
    shapes = 0.06 + 0.01 * np.array([np.eye(35)[place] for place in (5, 10, 15)])

    def scaled(shape):
        return lambda age, c=1.0: c * np.interp(age, AGE + 0.5, shape)

    rates = 0.7 * shapes + 0.3 * np.roll(shapes, 1, axis=0)
    found = prodemog.compare({"age": AGE, "asfr": rates, "year": [1, 2, 3]}, list(map(scaled, shapes)))
    assert sorted(found.table("pairs")["share"].round(2)) == [0.33] * 3 + [0.67] * 3
    assert found.lead[0].startswith("No model beats every rival head to head.")


def test_a_model_that_cannot_be_fitted_has_lost_there():
    """The first schedule is the curve itself. The others have real fertility before it starts."""
    own = prodemog.fit("example:italy-1960", "slackened-reproduction").rate(np.arange(12.5, 50))[0]
    early = [2 * stats.gamma.pdf(np.arange(12.5, 50), shape) for shape in (21, 22, 23)]
    births = np.round(1e4 * np.array([own, *early]))
    data = {"age": range(12, 50), "births": births, "exposure": 1e4 + 0 * births, "year": range(4)}
    found = prodemog.compare(data, "slackened-reproduction,normal,logistic", loss="poisson")
    last = found.table("summary").iloc[-1]
    assert (last["model"], last["ranked"], last["wins"], last["median_rank"]) == ("slackened-reproduction", 1, 1, 3)
    assert "has no fit to 3 of the schedules" in found.focus("slackened-reproduction").lead[1]


@pytest.mark.slow
def test_the_best_on_real_counts_beats_every_rival():
    found = prodemog.compare(shared("data/small/counts-46.csv"), "prodemog", loss="poisson")
    ranks = found.table("ranking").pivot(index=["country", "year"], columns="model", values="rank").fillna(99)
    best = line(found, "best")
    assert (ranks.drop(columns=best["model"]).gt(ranks[best["model"]], axis=0).mean() > 0.5).all()
    assert best["beats_next"] == pytest.approx((ranks[best["model"]] < ranks[best["runner_up"]]).mean())


def counts(strays):
    ages = np.arange(12, 56)
    births = np.round(1e5 * prodemog.fit("example:italy-1960", "quadratic-spline").rate(ages + 0.5)[0])
    births[(ages < 15) | (ages >= 50)] = 0
    births[np.isin(ages, strays)] = 1
    return pd.DataFrame({"age": ages, "births": births, "exposure": 1e5})


@pytest.mark.parametrize("loss", ["poisson", "log"])
@pytest.mark.parametrize("name", ["quadratic-spline", "slackened-reproduction", "gamma"])
def test_stray_births_neither_bar_a_curve_nor_bend_it(name, loss, caplog):
    found = prodemog.fit(counts([12, 51, 54]), name, loss=loss)
    assert f"The {loss} loss leaves out ages 12-14 and 50-55 for every model" in caplog.text
    within = prodemog.fit(counts([]).query("15 <= age < 50"), name, loss=loss)
    assert estimates(found) == pytest.approx(estimates(within), rel=1e-4)


def test_neither_squares_nor_men_have_strays(caplog):
    assert line(prodemog.fit(counts([12, 51]), "gamma", loss="squares"), "statistics")["n"] == 44
    ages = np.arange(15, 60)
    men = {"age": ages, "births": np.ceil(2e4 * stats.gamma.pdf(ages + 0.5, 26, 0, 1.15)), "exposure": 1e4 + 0 * ages}
    assert line(prodemog.fit(men, "gamma", loss="poisson"), "statistics")["n"] == 45 and "stray" not in caplog.text


def test_two_late_births_in_austria():
    fit = prodemog.fit(shared("data/small/austria-1970.csv"), "quadratic-spline", loss="poisson")
    assert line(fit, "statistics")["r2"] > 0.99


@pytest.mark.parametrize(("women", "loss"), [(200, "poisson"), (4000, "poisson"), (6000, "squares")])
def test_few_births_are_fitted_as_counts(women, loss, caplog):
    births = np.round(2 * women * stats.gamma.pdf(AGE + 0.5, 26, 0, 1.1))
    data = {"age": AGE, "births": births, "exposure": women + 0 * births}
    assert estimates(prodemog.fit(data, "normal")) == estimates(prodemog.fit(data, "normal", loss=loss))
    assert (f"only {births.sum():,.0f} births" in caplog.text) == (loss == "poisson")


@pytest.mark.slow
def test_with_few_births_mixtures_seldom_beat_the_true_gamma():
    births = np.random.default_rng(1).poisson(1000 * stats.gamma.pdf(AGE + 0.5, 26, 0, 1.1), (100, len(AGE)))
    data, models = {"age": AGE, "births": births, "exposure": 500 + 0 * births}, "gamma,hadwiger-mixture"
    usual, squares = (prodemog.compare(data, models, loss=loss).table("summary") for loss in (None, "squares"))
    assert usual["model"][0] == "gamma" and usual["wins"][1] <= 10 < squares["wins"][1]


def test_a_rival_at_the_end_of_its_range_is_named_and_can_be_freed(cli):
    rates = 2 * stats.norm.pdf(AGE + 0.5, 31, 5)  # A gamma nears this as its start moves back past birth.
    pd.DataFrame({"age": AGE, "asfr": rates}).to_csv("late.csv", index=False)
    command = "compare late.csv --models weibull,shifted-gamma --focus weibull"
    assert "shifted-gamma presses on a usual range, which handicaps it; --ranges off" in cli.run(command).err
    assert "usual range" not in cli.run(f"{command} --ranges off --save free.json").err + cli.run("load free.json").err
    within, free = (cli.table(f"{command} {more}").set_index("model")["loss"] for more in ("", "--ranges off"))
    assert free["shifted-gamma"] < within["shifted-gamma"] / 2 and free["weibull"] == pytest.approx(within["weibull"])
    assert cli.table(f"{command} --table verdict")["rival_at_range"].tolist() == [1]
    assert "on, off" in cli.refusal(f"{command} --ranges none")


def test_ranks_in_size_count_the_models_ahead_that_are_no_larger(comparison, aicc):
    found = comparison.table("ranking").pivot(index=["country", "year"], columns="model", values="rank_in_size")
    summary = comparison.table("summary").set_index("model")
    for model, size in SIZE.items():
        no_larger = [each for each in SIZE if SIZE[each] <= size]
        assert found[model].tolist() == aicc[no_larger].rank(axis=1)[model].tolist()
        against = np.array([beats(aicc, each, model).mean() for each in no_larger])
        assert 1 + (against > 0.5).sum() <= summary.loc[model, "rank_in_size"] <= (against >= 0.5).sum()


def test_the_frontier_joins_the_least_median_error_of_each_size(comparison):
    residuals = comparison.table("fitted").eval("square = (observed - fitted) ** 2")
    error = (residuals.groupby(["model", "country", "year"])["square"].mean() ** 0.5).groupby("model").median()
    assert comparison.table("summary").set_index("model")["median_error"].to_dict() == pytest.approx(error.to_dict())
    least = error.groupby(SIZE).min()
    (drawn,) = [each for each in comparison.plot("frontier").lines if each.get_label().startswith("Least")]
    assert drawn.get_ydata() == pytest.approx(least[least == least.cummin()].to_numpy())


def test_the_users_one_curve_is_the_focus(comparison, aicc):
    verdict = comparison.table("verdict").set_index("rival")
    assert set(verdict["model"]) == {"laplace"} and verdict["k"].to_dict() == {each: SIZE[each] for each in RIVALS}
    shares = {rival: beats(aicc, "laplace", rival).mean() for rival in RIVALS}
    assert verdict["share"].to_dict() == pytest.approx(shares)
    assert comparison.table("summary").set_index("model")["focus_beats"].dropna().to_dict() == pytest.approx(shares)
    # Two countries of six, whose years agree.
    limits = stats.beta(2.5, 4.5).ppf([0.025, 0.975])
    assert verdict.loc["gamma", ["lower", "upper"]].tolist() == pytest.approx(limits, abs=0.02)
    said = " ".join(comparison.lead)
    assert said.startswith("laplace is new") and "It beats gamma" in said and "on 33% of 24 schedules (95%" in said
    assert "in 2 of 6, doing best in C0x and 1 more (100%) and worst in C2x and 3 more (0%)" in said


def test_where_it_wins_by_key_decade_level_and_mean_age(comparison, aicc):
    rates = world().eval("years = asfr * (age + 0.5)").groupby(["country", "year"]).sum()
    keys = aicc.index.to_frame()
    divisions = {
        "country": keys["country"],
        "decade": keys["year"] // 10 * 10,
        "TFR": pd.qcut(rates["asfr"], 3),
        "mean age": pd.qcut(rates["years"] / rates["asfr"], 3),
    }
    where = comparison.table("where").query("rival == 'gamma'")
    assert where["by"].unique().tolist() == list(divisions)
    for name, groups in divisions.items():
        expected = beats(aicc, "laplace", "gamma").groupby(groups, observed=True).agg(["size", "mean"])
        assert where.loc[where["by"] == name, ["schedules", "share"]].to_numpy() == pytest.approx(expected.to_numpy())


def test_a_focus_is_chosen_changed_and_kept(comparison, cli):
    assert set(comparison.focus("normal").table("verdict")["model"]) == {"normal"}
    assert "focus_beats" not in comparison.focus(None).table("summary")
    assert "focus_beats" not in prodemog.compare(world(), ["gamma", laplace, lambda age, c=0.05: c + 0 * age]).table()
    prodemog.compare(world(), RIVALS, focus="weibull").save("saved.json")
    assert set(cli.table("load saved.json --table verdict")["model"]) == {"weibull"}
    assert set(cli.table("load saved.json --focus gamma --table verdict")["model"]) == {"gamma"}
    assert "Choose from: gamma, normal" in cli.refusal("load saved.json --focus gama")
    with pytest.raises(InputError, match="there is only gamma"):
        prodemog.compare(world(), "gamma", focus="gamma")


def test_a_files_curve_is_the_focus_and_a_copy_is_not_new(cli):
    formula = "c * np.exp(-(((age - m) / s) ** 2))"
    Path("mine.py").write_text(f"import numpy as np\ndef bell(age, c=0.1, m=28.0, s=8.0):\n    return {formula}\n")
    said = cli.run("compare example:italy-fertility --models gamma,normal,mine.py --save saved.json").err
    assert "bell is not new: on these data it is the same curve as normal." in said
    assert "bell is not new" in cli.run("load saved.json --focus bell").err
    assert "name the curve with --model" in cli.refusal(f"load {as_an_older_file('saved.json')} --focus bell")


def test_a_focus_that_never_wins_is_in_the_figures_and_leads_the_report(comparison, tmp_path):
    turned = comparison.focus("normal")
    assert turned.plot("winners").get_legend().get_texts()[0].get_text() == "normal (never)"
    for figure in ("curves", "residuals", "ages"):
        assert any("normal" in text.get_text().split() for text in turned.plot(figure).get_legend().get_texts())
    turned.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("normal is distinct") < page.index("The verdict on normal") < page.index("<table")


def test_fitted_over_observed_by_age_band(comparison):
    fitted = comparison.table("fitted")
    sums = fitted.groupby(["model", fitted["age"] // 5 * 5])[["observed", "fitted"]].sum()
    ages = comparison.table("ages").sort_values(["model", "band"])
    assert ages["band"][:7].tolist() == [f"{age}-{age + 4}" for age in range(15, 50, 5)]
    assert ages["ratio"].to_numpy() == pytest.approx(sums.eval("fitted / observed").to_numpy())
    assert comparison.fits["gamma"].table("ages")["ratio"].tolist() == ages.query("model == 'gamma'")["ratio"].tolist()
    assert comparison.plot("ages").get_yscale() == comparison.fits["gamma"].plot("ages").get_yscale() == "log"


def test_a_laws_bands_start_with_infants():
    fit = prodemog.fit({"age": range(20), "width": 1, "mx": 0.02 / np.arange(1, 21)}, "gompertz")
    assert fit.table("ages")["band"].tolist() == ["0", "1-4", "5-9", "10-14", "15-19"]


def test_the_datas_own_figures_stand_beside_the_fits():
    rates = world().query("country == 'C0x' and year == 1968")
    tfr, mean_age = rates["asfr"].sum(), np.average(AGE + 0.5, weights=rates["asfr"])
    fit = prodemog.fit(rates, "normal")
    figures = line(fit, "statistics")
    assert (figures["data_tfr"], figures["data_mean_age"]) == pytest.approx((tfr, mean_age))
    assert fit.table("derived").set_index("figure")["data"]["tfr"] == pytest.approx(tfr)
    assert f"(data {tfr:.4f})" in fit.notes[-1]
    # A constant force of mortality has its inverse for life expectancy.
    flat = pd.DataFrame({"age": [*map(str, range(100)), "100+"], "mx": 0.02})
    assert line(prodemog.fit(flat, "gompertz"), "statistics")["data_e0"] == pytest.approx(50, rel=1e-3)
