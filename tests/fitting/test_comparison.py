import numpy as np
import pytest
from scipy import optimize, stats

import prodemog
from prodemog_core import FertilityCurve, InputError, Parameter

YEARS = prodemog.read("example:italy-fertility")
AGE = YEARS.ages.middle


def test_the_true_curve_ranks_first_and_takes_the_weight():
    rates = 2 * stats.gamma(23, scale=1.25).pdf(AGE) * (1 + 0.002 * np.random.default_rng(0).standard_normal(len(AGE)))
    table = prodemog.compare({"age": AGE, "asfr": rates}, "prodemog").table()
    assert table["model"][0] == "gamma" and table["aicc"].round(3).is_monotonic_increasing
    distinct = table[~table["model"].isin(["gumbel", "inverse-gaussian"])]
    assert distinct["rank"].tolist() == list(range(1, 16))
    likelihood = np.exp(-(distinct["aicc"] - table["aicc"][0]) / 2)
    np.testing.assert_allclose(distinct["akaike_weight"], likelihood / likelihood.sum())


def test_the_summary_counts_wins_and_twins_share_them():
    result = prodemog.compare(YEARS, ["gompertz", "gumbel", "logistic"])
    summary, ranking = result.table("summary").set_index("model"), result.table()
    assert summary["wins"].to_dict() == {"gompertz": 8, "gumbel": 8, "logistic": 0}
    assert summary["median_r2"].to_dict() == pytest.approx(ranking.groupby("model")["r2"].median().to_dict())


def test_a_failure_is_a_row_with_a_reason_and_the_rest_go_on():
    def fussy(age, c):
        if c > 3:
            raise ArithmeticError("too many children")
        return c * stats.norm.pdf(age, 29, 6)

    def broken(age, c):
        raise KeyError("oops")

    curves = [
        FertilityCurve(f.__name__, parameters=[Parameter("c", lower=0)], rate=f, initial=lambda m: {"c": m.total})
        for f in (fussy, broken)
    ]
    rates = np.vstack([YEARS["asfr"][[0, 7]], 0 * AGE])
    table = prodemog.compare({"age": AGE, "asfr": rates}, [*curves, "beta"]).table().set_index(["schedule", "model"])
    assert table.loc[2, "status"].to_dict() == {"beta": "converged", "fussy": "converged", "broken": "failed"}
    assert table.loc[(1, "beta"), "rank"] == 1 and table.loc[(1, "fussy"), "status"] != "converged"
    assert "KeyError: 'oops'" in table.loc[(2, "broken"), "reason"]
    assert table.loc[3, "reason"].str.contains("zero").all() and table.loc[3, "rank"].isna().all()


def test_schedules_with_different_ages_keep_their_order():
    frame = YEARS.table().query("year != 1935 or 15 <= age < 45")
    together = prodemog.fit(frame, "beta").table("statistics")
    assert together["n"].tolist() == [38, 30, *[38] * 6]
    assert together["loss"][1] == pytest.approx(
        prodemog.fit(frame.query("year == 1935"), "beta").table("statistics")["loss"][0]
    )


def test_a_setting_applies_to_all_and_a_parameter_needs_its_model():
    fits = prodemog.compare(YEARS, "beta,weibull,normal", set={"upper": 52, "normal.c": 2.5}).fits
    assert [fits[name].settings["upper"] for name in ("beta", "weibull")] == [52, 52]
    assert (fits["normal"].parameters["c"] == 2.5).all()
    with pytest.raises(InputError, match=r"Name the model too, as in beta\.c"):
        prodemog.compare(YEARS, "beta,normal", set={"c": 2})


def test_cross_validation_leaves_each_group_out():
    data = prodemog.read("example:italy-fertility-groups", select={"year": 1930})
    age, rates, errors = data.ages.middle, data["asfr"][0], []

    def normal(x, a, b, c):
        return c * stats.norm.pdf(x, a, b)

    for left in range(8):
        found = optimize.curve_fit(normal, np.delete(age, left), np.delete(rates, left), [30, 6, 3])[0]
        errors.append((normal(age[left], *found) - rates[left]) ** 2)
    table = prodemog.compare(data, "normal", reading="middle", cross_validate=True).table()
    assert table["cv_error"][0] == pytest.approx(np.mean(errors), rel=1e-3)


def test_a_misspelt_model_gets_the_nearest_names():
    with pytest.raises(InputError, match="Unknown model 'gompretz'. Did you mean gompertz"):
        prodemog.compare(YEARS, "beta,gompretz")


def test_a_fragment_is_pointed_out_and_starts_from_a_usual_schedule_too(caplog):
    rates = np.where(AGE > 40, 2 * stats.gumbel_r(26, 5).pdf(AGE), np.nan)
    fit = prodemog.fit({"age": AGE, "asfr": [rates, YEARS["asfr"][0]]}, "gompertz")
    assert fit.parameters["c"][0] == pytest.approx(2, rel=1e-4) and "1 of 2 schedules are incomplete" in caplog.text
