"""The verdict is fair: on few points, against rivals at their best, and where two models are one curve."""

import numpy as np
import pytest
from scipy import optimize, stats

import prodemog
from prodemog_core import InputError
from prodemog_core.models.curves import is_freeable
from support import ROOT, estimates, line, model, names, shared

pytestmark = pytest.mark.slow

YEARS = prodemog.read("example:italy-fertility")
AGE = np.arange(15.5, 50)
GROUPS = {"age": range(15, 50, 5), "asfr": YEARS.between(15, 49)["asfr"].reshape(-1, 7, 5).mean(axis=2)}


def test_few_points_are_ranked_by_bic_and_the_weights_follow():
    result = prodemog.compare(GROUPS, "frechet,quadratic-spline,gamma")
    table = result.select(schedule=1).table()
    bic = 7 * np.log(table["loss"] / 7) + (table["k"] + 1) * np.log(7)
    assert bic.is_monotonic_increasing and table["model"].iloc[-1] == "frechet"
    np.testing.assert_allclose(table["akaike_weight"], np.exp(-bic / 2) / np.exp(-bic / 2).sum())
    assert "Ranked by BIC" in result.notes[0] and "since AICc" in result.notes[0]
    assert "since" not in result.rank_by("bic").notes[0]
    assert "Ranked by AICc" in prodemog.compare(YEARS, "gamma,beta").notes[0]


def test_the_order_on_groups_is_that_of_the_true_errors_in_single_years():
    truth = prodemog.read(shared("data/asfr1.csv.gz"), ages="15-49")["asfr"][::100]
    result = prodemog.compare({"age": GROUPS["age"], "asfr": truth.reshape(-1, 7, 5).mean(axis=2)})
    ranks = result.table().dropna(subset="rank").pivot(index="model", columns="schedule", values="rank")
    errors = np.array([((result.fits[name].rate(AGE) - truth) ** 2).sum(axis=1) for name in ranks.index])
    assert (
        np.mean([stats.spearmanr(*pair).statistic for pair in zip(ranks.to_numpy(float).T, errors.T, strict=True)])
        > 0.85
    )


@pytest.mark.parametrize("criterion", ["aicc", "bic", "loss", "isc", "r2"])
def test_a_model_with_no_degree_of_freedom_left_does_not_win(criterion):
    result = prodemog.compare(GROUPS, "hadwiger-mixture,normal,frechet", rank_by=criterion)
    losses = result.table().groupby("model")["loss"].sum()
    assert losses.idxmin() == "hadwiger-mixture" and "hadwiger-mixture cannot win" in result.notes[0]
    summary = result.table("summary").set_index("model")
    assert summary.index[0] != "hadwiger-mixture"
    assert summary.loc["hadwiger-mixture", ["wins", "mean_akaike_weight"]].tolist() == [0, 0]


@pytest.mark.parametrize(("criterion", "rises"), [("loss", True), ("isc", True), ("r2", False)])
def test_older_criteria_rank_by_their_own_column(cli, criterion, rises):
    table = cli.table(
        f"compare example:italy-1960 --models beta,normal,booth --rank-by {criterion} --report a.html --plot a.png"
    )
    assert table[criterion].tolist() == sorted(table[criterion], reverse=not rises)


def test_a_twin_is_named_shares_the_rank_and_changes_nothing_for_the_others():
    def bell(age, top, middle, width):
        return top * np.exp(-(((age - middle) / width) ** 2))

    alone, result = (
        prodemog.compare(YEARS, [*extra, "normal", "beta", "logistic", "weibull"]) for extra in ([], [bell])
    )
    table = result.table().set_index(["model", "year"]).sort_index()
    assert set(table["same_as"]["bell"]) == {"normal"} and set(table["same_as"]["normal"]) == {"bell"}
    assert set(table["same_as"]["beta"]) == {""} and table["rank"]["bell"].equals(table["rank"]["normal"])
    assert table.drop("bell")[["rank", "akaike_weight"]].equals(
        alone.table().set_index(["model", "year"]).sort_index()[["rank", "akaike_weight"]]
    )
    np.testing.assert_allclose(table["akaike_weight"].groupby("year").sum(), 1)
    assert "bell is the same curve as normal" in result.notes[0]
    assert result.table("pairs").query("model == 'bell' and rival == 'normal'")["share"].item() == 0.5


def test_curves_that_agree_on_some_schedules_only_are_no_twins():
    exact = [2 * stats.gamma(23, scale=1.25).pdf(AGE), 2 * stats.gamma(6, 14, 2.4).pdf(AGE)]
    table = prodemog.compare({"age": AGE, "asfr": exact}, "gamma,shifted-gamma").table()
    assert set(table["same_as"]) == {""}


def test_a_saved_comparison_keeps_its_criterion_and_its_twins(tmp_path):
    result = prodemog.compare(GROUPS, "gompertz,gumbel,booth,hadwiger-mixture")
    result.save(tmp_path / "all.json")
    again = prodemog.load(tmp_path / "all.json")
    assert again.table().equals(result.table()) and again.notes == result.notes
    assert "Ranked by AICc" in prodemog.load(ROOT / "tests/released/v2-comparison-groups.json").notes[0]


def test_a_freed_origin_is_scipys_optimum_and_counts_as_a_parameter(cli):
    rates = YEARS.select(year=1960)
    found, _ = optimize.curve_fit(
        lambda age, a, b, c, origin: c * stats.gamma(b, origin, 1 / a).pdf(age),
        rates.ages.middle,
        rates["asfr"][0],
        [0.4, 6, 2, 12],
    )
    command = "fit example:italy-fertility --select year=1960 --model gamma --free origin"
    table = cli.table(f"{command} --save fit.json --bootstrap 30")
    assert table["parameter"].tolist() == ["a", "b", "c", "origin"] and (table["lower"] < table["upper"]).all()
    np.testing.assert_allclose(table["estimate"], found, rtol=1e-3)
    assert cli.table("load fit.json").equals(table) and cli.table("load fit.json --table statistics")["k"][0] == 4


@pytest.mark.parametrize(
    ("plain", "free", "own"),
    [
        ("gamma", "origin", "shifted-gamma"),
        ("hadwiger", "origin", "shifted-hadwiger"),
        ("beta", "lower,upper", "free-beta"),
    ],
)
def test_the_literatures_forms_are_ours_with_their_settings_freed(plain, free, own):
    rates = 2 * stats.beta(3, 11, 14, 60).pdf(AGE) * (1 + 0.01 * np.sin(AGE))
    table = prodemog.compare({"age": AGE, "asfr": rates}, [plain, own], free=free).table()
    assert table["rank"].tolist() == [1, 1] and set(table["same_as"]) == {plain, own}


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        (name, item.name)
        for name in names("curve")
        for item in model(name).settings
        if is_freeable(model(name), item.name)
    ],
)
def test_freeing_a_setting_never_makes_a_fit_worse(name, setting):
    curve = model(name)
    data = (
        YEARS.take(0)
        if curve.subject == "fertility"
        else prodemog.read("example:italy-male-survivors").between(
            min(curve.from_age, 60), max(min(curve.to_age, 95), 35)
        )
    )
    held, freed = (line(prodemog.fit(data, curve, free=free), "statistics") for free in (None, setting))
    assert freed["k"] == held["k"] + 1 and freed["loss"] <= held["loss"] * (1 + 1e-5)


def test_a_freed_setting_takes_starts_and_bounds():
    fit = prodemog.fit("example:italy-1960", "gamma", free="origin", bounds={"origin": (None, 10)}, start={"origin": 5})
    assert estimates(fit)["origin"] == pytest.approx(10) and fit.status[0] == "at-bound"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": "a"}, "estimated already"),
        ({"free": "orign"}, "Unknown setting"),
        ({"free": "origin", "set": {"origin": 3}}, "cannot be freed"),
        ({"free": "origin", "estimator": "moments"}, "need the fit estimator"),
        ({"search": "hard"}, "Unknown search"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(InputError, match=message):
        prodemog.fit("example:italy-1960", "gamma", **options)


def test_births_after_55_are_no_caution_for_men():
    age = np.arange(15.5, 80)
    fathers = {"age": age, "asfr": 9 * stats.gamma(11, scale=3.9).pdf(age)}
    assert line(prodemog.fit(fathers, "gamma"), "statistics")["caution"] == ""
