import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import prodemog
from prodemog_core import Ages, Draws, Forecaster, InputError, Outlook, schedules
from support import ROOT, line

MORTALITY_MODELS = [None, "freeze", "lee-carter", "lee-carter-poisson", "lee-miller", "li-lee", "brass", "makeham"]
FERTILITY_MODELS = [None, "freeze", "five-year-trend", "gamma", "gompertz-link"]


def forecast(data, model=None, years=10, **options):
    return prodemog.forecast(data, model, years=years, **{"paths": 40} | options)


def test_freezing_holds_the_last_rates(fertility):
    past = fertility()
    np.testing.assert_array_equal(forecast(past, "freeze", 3).schedules["asfr"], np.tile(past["asfr"][-1], (3, 1)))


def test_the_five_year_trend_runs_for_five_years_and_stops_at_zero():
    rates = np.column_stack([[0.3, 0.05, 0.06, 0.01, 0.02, 0.09], [0.3, 0.1, 0.1, 0.1, 0.1, 0.04]])
    past = {"age": [20, 30], "width": 10, "year": range(2000, 2006), "asfr": rates}
    future = forecast(past, "five-year-trend", 7).schedules["asfr"]
    np.testing.assert_allclose(future[:, 0], [0.1, 0.11, 0.12, 0.13, 0.14, 0.14, 0.14])
    np.testing.assert_allclose(future[:, 1], [0.025, 0.01, 0, 0, 0, 0, 0], atol=1e-15)


@pytest.mark.parametrize(("model", "adjust"), [("lee-miller", None), *(("lee-carter", a) for a in ("none", "e0"))])
def test_lee_carter_continues_rates_that_fall_steadily(mortality, model, adjust):
    whole = mortality(years=np.arange(1981, 2021), wobble=0)
    future = forecast(whole.take(range(30)), model, set={"adjust": adjust} if adjust else None)
    np.testing.assert_allclose(future.schedules["mx"], whole["mx"][30:], rtol=1e-7)


def test_the_limits_of_lee_carter_are_those_of_a_random_walk_with_an_uncertain_drift(mortality):
    result = forecast(mortality(), "lee-carter", 20, set={"adjust": "none"}, paths=500)
    changes, ahead = np.diff(result.table("years")["k"]), np.arange(1, 21)
    half = 1.28155 * changes.std(ddof=1) * np.sqrt(ahead + ahead**2 / 29) * result.table("ages")["b"][60]
    at_60 = result.table().query("age == 60")
    np.testing.assert_allclose(np.log(at_60["upper"] / at_60["mx"]), half, rtol=1e-4)


def test_each_adjustment_meets_its_own_condition(mortality):
    past = mortality(people=20_000)

    def fitted(model, **given):
        result = forecast(past, model, set=given)
        by_age = result.table("ages")
        return np.exp(by_age["a"].values + np.outer(result.table("years")["k"], by_age["b"])), by_age["b"].values

    deaths, exposure = past["deaths"], past["exposure"]
    np.testing.assert_allclose((fitted("lee-carter")[0] * exposure).sum(axis=1), deaths.sum(axis=1))
    rates, b = fitted("lee-carter", adjust="dxt")
    np.testing.assert_allclose((rates * exposure - deaths) @ b, 0, atol=1e-5)
    matched = schedules(past.ages, keys=past.keys, mx=fitted("lee-miller")[0])
    np.testing.assert_allclose(*(prodemog.describe(each).table()["e0"] for each in (matched, past)))
    rates, b = fitted("lee-carter-poisson")
    np.testing.assert_allclose((rates * exposure).sum(axis=0), deaths.sum(axis=0), rtol=1e-5)
    np.testing.assert_allclose((rates * exposure - deaths) @ b, 0, atol=1e-3)


def test_a_k_with_no_root_stays_as_it_was_and_is_pointed_out(caplog):
    # One age rises as the other falls, so no k gives as few deaths as the middle year has.
    time = np.arange(-3, 4)
    deaths = 1000 * np.exp(np.outer(time, [0.2, -0.19])) * np.where(time == 0, 0.8, 1)[:, None]
    past = {"age": [60, 70], "width": 10, "year": 2000 + time, "deaths": deaths, "exposure": np.full((7, 2), 5e4)}
    adjusted, plain = (forecast(past, "lee-carter", set={"adjust": each}) for each in ("dt", "none"))
    assert "no k gives the observed deaths in 1 of 7 years" in line(adjusted, "parameters")["caution"]
    assert "no k gives" in caplog.text
    assert adjusted.table("years")["k"][3] == plain.table("years")["k"][3]


def test_li_lee_brings_the_ratio_of_the_sexes_to_rest(mortality):
    women, men = mortality(seed=1), mortality(seed=2)
    keys = {"sex": np.repeat(["female", "male"], 30), "year": np.tile(women.keys["year"], 2)}
    faster = np.exp(-0.004 * np.arange(30) + 0.05 * np.sin(np.arange(30)))[:, None]
    past = schedules(women.ages, keys=keys, mx=np.vstack([women["mx"], 1.5 * men["mx"] * faster]))

    def late_change(model):
        rates = forecast(past, model, 150).schedules["mx"][:, 50]
        return abs(np.diff(np.log(rates[150:] / rates[:150]))[-1])

    assert late_change("li-lee") < 1e-5 < 1e-3 < late_change("lee-miller")
    with pytest.raises(InputError, match="needs a group"):
        forecast(women, "li-lee")


def test_a_curve_continues_its_parameters(fertility):
    whole = fertility(years=np.arange(1991, 2021), wobble=0)
    result = forecast(whole.take(range(20)), "normal", set={"jump_off": "fit", "carry": "parameters", "damping": 1})
    np.testing.assert_allclose(result.schedules["asfr"], whole["asfr"][20:], atol=2e-4)
    np.testing.assert_allclose(np.diff(result.table("years")["a"]), 0.1, rtol=1e-3)


@pytest.mark.parametrize("measure", ["asfr", "lx"])
def test_a_link_continues_its_line(measure):
    base = "example:italy-1965" if measure == "asfr" else "example:italy-male-survivors"
    path = {"a": np.linspace(0, 0.18, 10) * (1 if measure == "asfr" else -1), "year": np.arange(2000, 2010)}
    link = "gompertz" if measure == "asfr" else "brass"
    whole = prodemog.apply_link(
        base, link, set=path | ({"tfr": 2 * 0.98 ** np.arange(10)} if measure == "asfr" else {})
    )
    result = forecast(whole.schedules.take(range(7)), f"{link}-link", 3, set={"carry": "parameters", "damping": 1})
    figure = "mean_age" if measure == "asfr" else "q15_60"
    expected = prodemog.describe(whole).table()[figure][7:]
    np.testing.assert_allclose(prodemog.describe(result).table()[figure], expected, rtol=1e-4)


def test_the_doubts_of_a_fit_are_passed_on(mortality):
    assert "it is meant for ages" in line(forecast(mortality(), "kannisto"), "parameters")["caution"]


def test_a_curve_of_a_new_subject_is_carried_too(environment):
    age, years = np.arange(15, 75), np.arange(2000, 2010)
    shares = (
        0.8 / (1 + np.exp((20 - age - 0.5) / 2)) / (1 + np.exp((age + 0.5 - 60 - 0.2 * (years[:, None] - 2000)) / 2))
    )
    table = pd.DataFrame({"year": np.repeat(years, 60), "age": np.tile(age, 10), "participation": shares.ravel()})
    table.to_csv(environment.folder / "work.csv", index=False)
    command = f"prodemog forecast work.csv --model {ROOT}/tests/kit/gates.py --years 5 --table summary --format csv"
    last = environment.run(command).stdout.splitlines()[-1].split(",")
    assert float(last[1]) == pytest.approx(shares[-1].sum() + 0.8 * 0.2 * 5, abs=0.03)


def assert_sound(result, measure, years):
    table, summary = result.table(), result.table("summary")
    assert summary["year"].unique().tolist() == list(years)
    assert ((table["lower"] >= 0) & (table["lower"] <= table[measure]) & (table[measure] <= table["upper"])).all()
    index = "tfr" if measure == "asfr" else "e0"
    assert ((summary["lower"] < summary[index]) & (summary[index] < summary["upper"])).all()
    np.testing.assert_allclose(prodemog.describe(result).table()[index], summary[index], atol=2e-3)


@pytest.mark.parametrize("model", MORTALITY_MODELS)
def test_mortality_with_zeros_or_in_groups_and_periods(mortality, model):
    sexes = ("female", "male")
    sparse = mortality(Ages.single(0, 110), people=1000, sexes=sexes)
    assert (sparse["deaths"] == 0).mean() > 0.1
    result = forecast(sparse, model, 4)
    assert result.schedules.ages == sparse.ages
    assert_sound(result, "mx", range(2011, 2015))
    grouped = mortality(Ages.abridged(85), np.arange(1970, 2011, 5), people=1e5, sexes=sexes)
    assert_sound(forecast(grouped, model, 12), "mx", [2015, 2020, 2025])


@pytest.mark.parametrize("model", FERTILITY_MODELS)
def test_fertility_by_single_years_or_in_groups_and_periods(fertility, model):
    assert_sound(forecast(fertility(), model, 4), "asfr", range(2011, 2015))
    assert_sound(forecast(fertility(np.arange(1970, 2011, 5), 5), model, 10), "asfr", [2015, 2020])


def test_life_tables_serve_as_the_past(mortality):
    past = mortality()
    tables = prodemog.life_table(past).schedules
    given = schedules(past.ages, keys=past.keys, lx=tables["lx"], ex=tables["ex"])
    np.testing.assert_allclose(*(forecast(each).table("summary")["e0"] for each in (given, past)), atol=1e-6)


@pytest.mark.parametrize(("ages", "index"), [((65, 100), "e65"), ((20, 59), "e20_60"), ((0, 89), "e0")])
def test_a_part_of_life_is_forecast_much_as_it_is_within_the_whole(mortality, ages, index):
    past = mortality()
    part, within = forecast(past.between(*ages), years=15), forecast(past, years=15).schedules.between(*ages)
    assert index in part.table("summary")
    np.testing.assert_allclose(part.schedules["mx"][-1], within["mx"][-1], rtol=0.15)


def test_the_default_gains_at_the_common_pace_where_the_past_had_none(mortality):
    one = mortality(wobble=0).take(-1)
    still = schedules(one.ages, keys={"year": np.arange(1981, 2011)}, mx=np.tile(one["mx"], (30, 1)))
    gains = np.diff(forecast(still, years=40).table("summary")["e0"])
    assert ((gains > 0.1) & (gains < 0.25)).all()  # Among the long-lived, a lag is not carried on.


def test_a_high_tfr_is_expected_to_fall(fertility):
    tfr = forecast(fertility(tfr=5.5, wobble=0.002), years=40).table("summary")["tfr"]
    assert (np.diff(tfr) < 0).all() and 2.2 < tfr.iloc[-1] < 4


def test_the_pooled_models_use_no_coefficients_from_later_years(mortality, fertility):
    assert line(forecast(mortality(years=np.arange(1970, 2000))), "parameters")["vintage"] == 1995
    assert line(forecast(fertility(years=np.arange(1970, 2000)), "pooled-momentum"), "parameters")["vintage"] == 1999
    assert (
        "a later year"
        in line(forecast(fertility(years=np.arange(1930, 1960)), "pooled-momentum"), "parameters")["caution"]
    )


def test_a_shock_in_the_last_year_is_pointed_out(mortality):
    past = mortality()
    struck = schedules(past.ages, keys=past.keys, mx=past["mx"] * np.where(past.keys["year"] == 2010, 1.2, 1)[:, None])
    assert "no rebound is forecast" in line(forecast(struck), "parameters")["caution"]
    assert line(forecast(past), "parameters")["caution"] == ""


def two_places(fertility):
    first, second = fertility(), fertility(seed=5, tfr=2.2)
    keys = {"place": np.repeat(["a", "b"], 30), "year": np.tile(first.keys["year"], 2)}
    return schedules(first.ages, keys=keys, asfr=np.vstack([first["asfr"], second["asfr"]]))


def test_a_forecast_depends_on_its_seed_and_on_neither_other_places_nor_workers(fertility):
    past = two_places(fertility)
    together = forecast(past).table()
    pd.testing.assert_frame_equal(forecast(past.select(place="a")).table(), together[together["place"] == "a"])
    with ThreadPoolExecutor(2) as pool:
        pd.testing.assert_frame_equal(forecast(past, executor=pool).table(), together)
    other = forecast(past, seed=1).table()
    assert other["asfr"].equals(together["asfr"]) and not other["upper"].equals(together["upper"])


def test_the_paths_give_the_limits_and_survive_pickling(fertility):
    result = pickle.loads(pickle.dumps(forecast(fertility(), level=0.5)))
    paths = result.table("paths").query("year == 2020").groupby("path")["asfr"].sum()
    last = result.table("summary").iloc[-1]
    assert paths[0] == pytest.approx(last["tfr"])
    assert ((paths[1:] < last["lower"]).sum(), (paths[1:] > last["upper"]).sum()) == (10, 10)


def test_a_joint_walk_has_the_covariance_of_the_past_changes():
    changes = np.random.default_rng(0).normal(size=(40, 2)) @ [[1, 0.8], [0, 0.6]]
    strays = Draws(4000).walk(changes, 10)[:, -1]
    np.testing.assert_allclose(np.cov(strays.T), np.cov(changes.T) * (10 + 100 / 40), rtol=0.06)


@pytest.mark.usefixtures("flags")
@pytest.mark.parametrize("kept", ["year != 2005", "year != 2005 or age != 30", "year != 2005 or age < 45"])
def test_a_short_gap_is_bridged(fertility, caplog, kept):
    whole = fertility(wobble=0).table()
    expected = forecast(whole, "gamma").table("summary")["tfr"]
    assert forecast(whole.query(kept), "gamma").table("summary")["tfr"].tolist() == pytest.approx(expected, rel=1e-3)
    assert "no whole schedule for 2005" in caplog.text


@pytest.mark.parametrize("kept", ["year < 1985 or year > 1995", "year > 1995 or age < 45"])
def test_the_years_before_a_break_are_left_out(fertility, caplog, kept):
    assert line(forecast(fertility().table().query(kept)), "parameters")["first_year"] == 1996
    assert "before 1996 do not join up" in caplog.text


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t[t["year"] > 2008], {}, "too short: slow-return needs at least 3 years or periods"),
        (lambda t: t[t["year"] > 2006], {"model": "five-year-trend"}, "needs five years"),
        (lambda t: t[t["year"] == 2010].drop(columns="year"), {}, "the data have no year"),
        (lambda t: t[t["year"].isin([1990, 1995, 2000, 2003])], {}, "2003, does not follow on"),
        (lambda t: t[(t["year"] != 2010) | (t["age"] != 30)], {}, "2010 has no asfr at age 30.*--skip-years 2010"),
        (lambda t: t, {"skip_years": "2005 to 2007"}, "--skip-years takes"),
        (lambda t: t, {"skip_years": "1900-2020"}, "all its years are skipped"),
        (lambda t: t, {"years": 200, "paths": 20_000}, "would fill the memory"),
        (lambda t: t, {"years": 0}, "--years must be"),
        (lambda t: t, {"level": 80}, "--level is a share"),
        (lambda t: t, {"level": 0.99}, "need 200 paths"),
        (lambda t: t, {"model": "lee-carter"}, "these data need a fertility"),
        (lambda t: t, {"model": "freze"}, "Did you mean freeze"),
        (lambda t: t, {"model": "parameter-drift"}, r"parameter-drift\+CURVE"),
        (lambda t: t, {"set": {"adjust": "e0"}}, "Unknown setting 'adjust'"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_bad_input_is_refused_with_its_cause(fertility, change, options, message):
    with pytest.raises(InputError, match=message):
        forecast(change(fertility().table()), **options)


def test_a_method_that_needs_counts_says_so(mortality):
    with pytest.raises(InputError, match="needs deaths with their exposure"):
        forecast(mortality(), "lee-carter-poisson")


@pytest.mark.parametrize(
    ("outlook", "message"),
    [
        (lambda rates: rates, "must return an Outlook"),
        (lambda rates: Outlook(rates=rates, paths=rates), "paths of shape"),
        (lambda rates: Outlook(rates=-rates, paths=[rates] * 40), "forecast rate at age 15 is -"),
        (lambda rates: Outlook(rates=rates, paths=[rates] * 40, by_age={"b": [1]}), "by_age needs 35"),
    ],
)
def test_a_faulty_forecaster_is_named(fertility, outlook, message):
    faulty = Forecaster("faulty", subject="fertility", forecast=lambda past, steps, draws: outlook(past.rates[:steps]))
    with pytest.raises(InputError, match=message):
        forecast(fertility(), faulty)


def test_the_command_writes_data_for_other_commands(cli, mortality, tmp_path):
    mortality(Ages.single(0, 110)).table().to_csv("past.csv", index=False)
    assert cli.run("forecast past.csv --years 3 --output future.csv --plot fan.png").status == 0
    assert {"year", "age", "mx", "lower", "upper"} <= set(pd.read_csv("future.csv"))
    summary = cli.table("forecast past.csv --years 3 --table summary --plot ages.svg --figure schedules")
    assert summary.columns.tolist() == ["sex", "year", "e0", "lower", "upper"]
    np.testing.assert_allclose(cli.table("life-table future.csv --table summary")["e0"], summary["e0"], atol=1e-3)
    assert (tmp_path / "fan.png").stat().st_size > 10_000


def test_a_key_that_restates_the_year_does_not_split_the_series(fertility):
    past = fertility()
    sheets = [f"{year - 1}-{year + 1}" for year in past.keys["year"]]
    by_sheet = schedules(past.ages, keys={"sheet": sheets, **past.keys}, asfr=past["asfr"])
    pd.testing.assert_frame_equal(forecast(by_sheet).table(), forecast(past).table())


def test_ages_that_seldom_have_a_death_do_not_bend_the_poisson_fit(mortality):
    past = mortality(people=1000, wobble=0)
    result = forecast(past, "lee-carter-poisson", 15)
    assert "take their b from their neighbours" in line(result, "parameters")["caution"]
    truth = prodemog.describe(mortality(years=np.array([2025]), wobble=0)).table()["e0"][0]
    assert result.table("summary")["e0"].iloc[-1] == pytest.approx(truth, abs=2)


def test_a_forecast_that_no_population_could_have_is_pointed_out(fertility):
    past = fertility()
    soaring = schedules(past.ages, keys=past.keys, asfr=past["asfr"] * 1.04 ** np.arange(30)[:, None])
    assert "its tfr reaches" in line(forecast(soaring, "normal", 20, set={"damping": 1}), "parameters")["caution"]
