"""Shared parameters, covariates and keys as arguments, against fits of the whole by scipy and by plain algebra."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import least_squares, minimize

import prodemog
from joint.regions import AGES, HUMP, drawn, hump, rates, rates_alone, share_held
from prodemog import InputError
from prodemog_core import Ages, schedules
from support import line

SCHOOLING = np.array([0, 1, 2, 3, 0, 1, 2, 3])
PLACE = np.repeat(["town", "village"], 4)
COUNTS = drawn(
    rates(np.linspace(0.1, 0.14, 8), 26 + 0.8 * SCHOOLING - (PLACE == "village")), 900, schooling=SCHOOLING, place=PLACE
)
RATES = rates_alone(COUNTS)
BY_SCHOOLING = {"shared": "s", "depends": {"m": "schooling+place"}}


def whole(numbers):
    return rates(numbers[4:], numbers[0] + numbers[1] * SCHOOLING + numbers[2] * (PLACE == "village"), numbers[3])


START = [27, 0, 0, 7, *[0.1] * 8]
PEER = least_squares(lambda numbers: (whole(numbers) - RATES["asfr"]).ravel(), START, xtol=1e-14, ftol=1e-14)


@pytest.mark.parametrize("curve", [hump, HUMP])
def test_estimates_and_classical_errors_are_those_of_scipys_joint_least_squares(curve):
    fit = prodemog.fit(RATES, curve, errors="classical", **BY_SCHOOLING)
    effects, loss = fit.table("effects"), 2 * PEER.cost
    errors = np.sqrt(np.diag(np.linalg.inv(PEER.jac.T @ PEER.jac)) * loss / (280 - 12))
    assert effects["term"].tolist() == ["intercept", "schooling", "place=village", "intercept"]
    assert effects["estimate"].tolist() == pytest.approx(PEER.x[:4], 1e-5)
    assert effects["std_error"].tolist() == pytest.approx(errors[:4], 1e-3)
    assert fit.parameters["c"] == pytest.approx(PEER.x[4:], 1e-5)
    assert fit.table("parameters-wide")["c_se"].tolist() == pytest.approx(errors[4:], 1e-3)
    assert [line(fit, "joint")[name] for name in ("n", "k", "loss")] == pytest.approx([280, 12, loss])
    assert fit.table("statistics")["k"].sum() == pytest.approx(12)


def test_the_sandwich_is_hc3_of_the_whole():
    bread = np.linalg.inv(PEER.jac.T @ PEER.jac) @ PEER.jac.T
    left_out = PEER.fun / (1 - np.diag(PEER.jac @ bread))
    effects = prodemog.fit(RATES, HUMP, **BY_SCHOOLING).table("effects")
    assert effects["std_error"].tolist() == pytest.approx(np.sqrt(bread**2 @ left_out**2)[:4], 1e-3)


def test_counts_have_the_highest_poisson_likelihood():
    def deviance(numbers):
        return -2 * stats.poisson.logpmf(COUNTS["births"], 900 * whole(numbers)).sum()

    fit = prodemog.fit(COUNTS, HUMP, **BY_SCHOOLING)
    found = np.append(fit.table("effects")["estimate"], fit.parameters["c"])
    assert minimize(deviance, found, method="Nelder-Mead").fun > deviance(found) - 1e-4
    assert deviance(found) < deviance(PEER.x)
    assert line(fit, "joint")["aic"] == pytest.approx(deviance(found) + 24)


def test_an_effect_on_a_positive_parameter_is_a_factor():
    data = schedules(AGES, asfr=rates(0.1 * 1.2 ** SCHOOLING[:4]), keys={"schooling": SCHOOLING[:4]})
    effects = prodemog.fit(data, HUMP, depends={"c": "schooling"}).table("effects")
    assert effects["estimate"].tolist() == pytest.approx([0.1, 1.2])
    assert effects["scale"].tolist() == ["value", "factor"]
    levels = prodemog.fit(data, HUMP, depends={"c": "factor(schooling)"}).table("effects")
    assert levels["estimate"].tolist() == pytest.approx([0.1, 1.2, 1.44, 1.728])


def test_a_covariates_unit_and_the_order_of_the_rows_do_not_matter():
    first = prodemog.fit(COUNTS, HUMP, **BY_SCHOOLING)
    keys = {"schooling": 2000 + 1000 * SCHOOLING[::-1], "place": PLACE[::-1]}
    other = schedules(AGES, births=COUNTS["births"][::-1], exposure=COUNTS["exposure"], keys=keys)
    second = prodemog.fit(other, HUMP, **BY_SCHOOLING)
    tables = [
        each.table("parameters-wide").sort_values(["place", "schooling"])[["m", "m_se"]] for each in (first, second)
    ]
    assert tables[0].to_numpy() == pytest.approx(tables[1].to_numpy(), 1e-4)


def test_within_is_each_group_by_itself():
    both = prodemog.fit(RATES, HUMP, shared="s", depends={"m": "schooling"}, within="place")
    town = prodemog.fit(RATES.select(place="town"), HUMP, shared="s", depends={"m": "schooling"})
    for name in ("effects", "joint"):
        pd.testing.assert_frame_equal(both.select(place="town").table(name).drop(columns="place"), town.table(name))
    assert both.table("joint")["place"].tolist() == ["town", "village"]


def test_a_law_shares_its_slope_across_schedules_with_different_ages():
    def table(name, level, first):
        age = np.arange(first, 80)
        return pd.DataFrame({"area": name, "age": age, "mx": level * np.exp(0.1 * (age + 0.5))})

    data = pd.concat([table("a", 3e-5, 40), table("b", 5e-5, 60), table("c", 2e-5, 77)])
    fit = prodemog.fit(data, lambda age, a=1e-4, b=0.08: a * np.exp(b * age), shared="b", reading="middle")
    assert fit.parameters["a"] == pytest.approx([3e-5, 5e-5, 2e-5], 1e-4)
    assert fit.parameters["b"] == pytest.approx([0.1] * 3, 1e-5)


def test_survivors_can_share_a_parameter():
    fit = prodemog.fit("example:italy-survivors", "siler", shared="b")
    alone = prodemog.fit("example:italy-survivors", "siler")
    assert min(alone.parameters["b"]) < fit.parameters["b"][0] == fit.parameters["b"][1] < max(alone.parameters["b"])
    assert (fit.table("parameters")["std_error"] > 0).all()


@pytest.mark.parametrize("shift", [0, 1950])
def test_a_function_takes_a_key_as_an_argument(shift, caplog):
    def mine(age, c, m, b, s, schooling):
        return hump(age, c, m + b * schooling, s)

    data = schedules(AGES, asfr=RATES["asfr"], keys={"schooling": SCHOOLING + shift, "place": PLACE})
    fit = prodemog.fit(data, mine, shared="m,b,s")
    same = prodemog.fit(data, hump, shared="s", depends={"m": "schooling"})
    assert "schooling is a key" in caplog.text
    assert list(fit.parameters) == ["c", "m", "b", "s"]
    assert fit.parameters["b"][0] == pytest.approx(same.table("effects")["estimate"][1], 1e-4)
    assert fit.rate([30]) == pytest.approx(same.rate([30]), 1e-5)


def test_a_key_serves_separate_fits_too_unless_it_is_started_or_set():
    def mine(age, c, m, s, schooling):
        return hump(age, c, m + schooling, s)

    modes = prodemog.fit(RATES, hump).parameters["m"]
    assert prodemog.fit(RATES, mine).parameters["m"] == pytest.approx(modes - SCHOOLING, 1e-4)
    assert prodemog.fit(RATES, mine, set={"schooling": 2}).parameters["m"] == pytest.approx(modes - 2, 1e-4)
    assert "schooling" in prodemog.fit(RATES, mine, start={"schooling": 1}, set={"m": 20}).parameters
    with pytest.raises(InputError, match="labels such as 'town'"):
        prodemog.fit(RATES, lambda age, c, place: hump(age, c, 28, place))


@pytest.mark.slow
@pytest.mark.parametrize(("count", "spread", "is_counted"), [(4, 0, True), (4, 0, False), (12, 0.7, False)])
def test_the_limits_of_an_effect_hold_the_truth(count, spread, is_counted):
    row = np.arange(150 * count)
    modes = 27 + 0.8 * (row % 4) + np.random.default_rng(1).normal(0, spread, len(row))
    data = drawn(rates(m=modes), 2000 if spread else 150, sample=row // count, schooling=row % 4)
    fit = prodemog.fit(
        data if is_counted else rates_alone(data), HUMP, shared="s", depends={"m": "schooling"}, within="sample"
    )
    assert 0.91 < share_held(fit.table("effects").query("term == 'schooling'"), 0.8) < 0.99
    assert (fit.table("parameters")["errors"].str.startswith("schedules").mean() > 0.9) == bool(spread)


def test_the_joint_test_is_the_f_test_against_the_separate_fits():
    fit, alone = prodemog.fit(RATES, HUMP, **BY_SCHOOLING), prodemog.fit(RATES, HUMP)
    loss = alone.table("statistics")["loss"].sum()
    statistic = (2 * PEER.cost - loss) / 12 / (loss / (280 - 24))
    for found in (line(fit, "joint"), line(prodemog.nested_test(fit, alone))):
        assert [found[name] for name in ("statistic", "df", "p_value")] == pytest.approx(
            [statistic, 12, stats.f.sf(statistic, 12, 256)], 1e-4
        )


def test_counts_are_tested_by_their_deviance_over_any_dispersion_above_1():
    for women in (900, 90_000):  # With more, the gamma's misfit shows.
        data = drawn(rates(m=26 + 0.1 * SCHOOLING), women, schooling=SCHOOLING)
        small, large = (
            prodemog.fit(data, "gamma", loss="poisson", **options)
            for options in ({"shared": "a,b"}, {"shared": "a", "depends": {"b": "schooling"}})
        )
        losses = [line(each, "joint")["loss"] for each in (small, large)]
        statistic = (losses[0] - losses[1]) / max(losses[1] / (280 - 11), 1)
        test = prodemog.nested_test(small, large)
        assert [line(test)["statistic"], line(test)["p_value"]] == pytest.approx(
            [statistic, stats.chi2.sf(statistic, 1)]
        )


def test_runs_of_residuals_are_said_to_make_a_test_eager():
    small, large = (prodemog.fit("example:italy-fertility", "gamma", shared=each) for each in ("a,b", None))
    assert prodemog.nested_test(small, large).table("cautions")["code"][0] == "eager-test"
    assert "too eager" in line(small, "joint")["caution"]
    assert "too eager" in " ".join(small.notes)


def test_one_schedule_tests_a_held_parameter():
    small, large = (prodemog.fit(RATES.take(0), HUMP, set=each) for each in ({"s": 7}, {}))
    losses = [line(each, "statistics")["loss"] for each in (small, large)]
    assert line(prodemog.nested_test(small, large))["statistic"] == pytest.approx(32 * (losses[0] / losses[1] - 1))


@pytest.mark.parametrize(
    ("small", "large", "cause"),
    [
        ({}, {"shared": "s"}, "not nested: s"),
        ({"shared": "s,c"}, {"shared": "m"}, "not nested: m"),
        ({"depends": {"m": "place"}}, {"depends": {"m": "factor(schooling)"}}, "not nested: m"),
        ({"shared": "s"}, {"shared": "s"}, "simpler fit first"),
        ({"shared": "s"}, {"loss": "squares"}, "different losses"),
        ({"shared": "s"}, {"weights": np.arange(35)}, "different data"),
        ({"pool": True}, {}, "only against a larger pooled one"),
    ],
)
def test_fits_that_are_not_nested_are_refused(small, large, cause):
    with pytest.raises(InputError, match=cause):
        prodemog.nested_test(prodemog.fit(COUNTS, HUMP, **small), prodemog.fit(COUNTS, HUMP, **large))


AWKWARD = {"one": np.ones(8), "twice": 2 * SCHOOLING, "gappy": [*"123456", "", "8"], "again": PLACE}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"depends": {"m": "one"}}, "one is 1.* in every schedule"),
        ({"depends": {"m": "gappy"}}, "gappy is missing in 1 of 8"),
        ({"depends": {"m": "schoolng"}}, "schooling"),
        ({"depends": {"m": "schooling+twice"}}, "twice on m is confounded with that of schooling"),
        ({"depends": {"m": "place+again"}}, "confounded"),
        ({"depends": {"m": "smooth(schooling)+twice"}}, "confounded"),
        ({"depends": {"m": "smooth(place)"}}, "needs numbers"),
        ({"depends": {"m": "schooling*place"}}, "keys joined by +"),
        ({"depends": {"m": "place"}, "within": "place"}, "Within place=town: place is town in every schedule"),
        ({"depends": "m=place"}, "gives the terms of each parameter"),
        ({"depends": {"m": "place"}, "shared": "m"}, "named by both"),
        ({"shared": "z"}, "parameter of hump"),
        ({"shared": "s", "set": {"s": 7}}, "not estimated here"),
        ({"shared": "s", "hold_tfr": True}, "hold_tfr"),
        ({"within": "place"}, "repeats a joint fit"),
        ({"pool": True}, "Give counts with their exposure, or a column se"),
    ],
)
def test_a_bad_request_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        prodemog.fit(schedules(AGES, asfr=RATES["asfr"], keys={**RATES.keys, **AWKWARD}), HUMP, **options)


def test_age_groups_give_the_effect_that_single_years_do():
    truth = rates(m=26 + 0.8 * SCHOOLING[:4]).reshape(4, 7, 5).mean(axis=2)
    data = schedules(Ages(AGES.edges[::5]), asfr=truth, keys={"schooling": SCHOOLING[:4]})
    effects = prodemog.fit(data, HUMP, shared="c,s", depends={"m": "schooling"}).table("effects")
    assert effects["estimate"].tolist() == pytest.approx([0.12, 26, 0.8, 7.5], 2e-3)


@pytest.mark.parametrize("decimal", [".", ","])
def test_a_files_covariate_is_kept_though_no_schedule_needs_it(decimal, cli, tmp_path):
    income = np.array([1.5, 2.25, 0.75, 4.5])
    table = schedules(AGES, asfr=rates(m=25 + 2 * income), keys={"region": list("abcd")}).table()
    table = table.assign(income=np.repeat(income, 35), coast=np.repeat([0, 1, 1, 0], 35), s=table["age"] / 7)
    table.to_csv(path := tmp_path / "regions.csv", sep=";", decimal=decimal, index=False)
    effects = cli.table(f"fit {path} --model normal --depends a=income+coast --table effects")
    assert effects["estimate"].tolist() == pytest.approx([25, 2, 0], abs=1e-3)
    fit = prodemog.fit(path, lambda age, c, m, b, s, income: hump(age, c, m + b * income, s), shared="m,b")
    assert fit.parameters["b"] == pytest.approx([2] * 4, 1e-4)
    assert fit.parameters["s"] == pytest.approx([7.5] * 4, 1e-4)


def test_a_bound_holds_in_every_schedule():
    data = schedules(AGES, asfr=rates(m=26 + SCHOOLING[:4]), keys={"schooling": SCHOOLING[:4]})
    fit = prodemog.fit(data, HUMP, shared="c,s", depends={"m": "schooling"}, bounds={"m": (None, 28)})

    def misses(numbers):
        return (rates(numbers[0], 28 - numbers[1] * (3 - SCHOOLING[:4]), numbers[2]) - data["asfr"]).ravel()

    assert fit.table("effects")["estimate"][2] == pytest.approx(least_squares(misses, [0.1, 1, 7]).x[1], 1e-3)
    assert fit.status.tolist() == ["converged"] * 3 + ["at-bound"]
