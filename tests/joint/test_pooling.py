"""Pooling and smoothing: against lme4, against known truths, and as results like any other."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from attrs import evolve

import prodemog
from joint.regions import AGES, HUMP, drawn, hump, rates, share_held
from prodemog import InputError, Parameter
from prodemog_core import Ages, schedules
from support import line, shared

NOISE = np.random.default_rng(2).normal(size=(3, 60))
TRUTH = rates(0.12 * np.exp(0.12 * NOISE[0]), 28 + NOISE[1], 7.5 * np.exp(0.05 * NOISE[2]))
REGIONS = drawn(TRUTH, np.geomspace(0.05, 300, 60))


def distance(found, truth=TRUTH):
    return np.sqrt(((found - truth) ** 2).mean(axis=1)).mean()


@pytest.fixture(scope="module")
def pooled():
    return prodemog.fit(REGIONS, HUMP, pool=True)


def test_a_pooled_fit_agrees_with_lme4():
    """The figures are those of regions.R, with lme4 1.1-31. It does not use REML, so its errors are less."""
    table = pd.read_csv(Path(__file__).with_name("regions.csv")).set_index(["region", "deprivation", "age"])
    counts = {name: table[name].unstack().reindex(columns=range(56, 87)) for name in table}
    data = schedules(Ages(np.arange(56, 88)), keys=counts["deaths"].index.to_frame().to_dict("list"), **counts)
    law = prodemog.MortalityLaw(
        name="line",
        parameters=[Parameter("a"), Parameter("b")],
        hazard=lambda age, a, b: np.exp(a + b * (age - 60) / 10),
        initial=lambda observed: {"a": -4, "b": 1},
    )
    small, large = (
        prodemog.fit(data, law, pool=True, reading="middle", depends=each) for each in ({}, {"a": "deprivation"})
    )
    effects, errors = large.table("effects"), np.array([0.076596, 0.047631, 0.031915])
    assert np.abs((effects["estimate"] - [-4.31753, 0.10050, 0.85385]) / errors).max() < 0.15
    assert (effects["std_error"] / errors).between(1, 1.12).all()
    assert large.table("pooling")["sd"].tolist() == pytest.approx([0.2561, 0.1398], 0.08)
    assert large.parameters["b"][:4] == pytest.approx([0.84315, 0.85727, 1.00489, 1.10857], abs=0.01)
    assert line(prodemog.nested_test(small, large))["statistic"] == pytest.approx(4.103945, 0.03)


def test_pooling_beats_both_separate_fits_and_one_curve_for_all(pooled):
    alone, common = prodemog.fit(REGIONS, HUMP), prodemog.fit(REGIONS, HUMP, shared="c,m,s")
    fitted = np.isin(alone.status, ["converged", "at-bound"])
    found = pooled.rate(AGES.middle)
    assert distance(found[fitted], TRUTH[fitted]) < 0.6 * distance(alone.rate(AGES.middle)[fitted], TRUTH[fitted])
    assert distance(found) < 0.9 * distance(common.rate(AGES.middle))
    assert share_held(pooled.table("derived").query("figure == 'tfr'"), TRUTH.sum(axis=1)) >= 0.9
    assert pooled.table("pooling")["mean"].tolist() == pytest.approx([0.12, 28, 7.5], 0.06)


def test_a_region_with_no_births_gets_the_common_curve_with_wide_limits(pooled):
    empty = np.flatnonzero(REGIONS["births"].sum(axis=1) == 0)
    table, common = pooled.table("parameters-wide"), pooled.table("pooling").set_index("parameter")
    assert len(empty) > 3
    assert set(pooled.status) == {"converged"}
    assert table["m"][empty].tolist() == pytest.approx([common["mean"]["m"]] * len(empty), abs=common["sd"]["m"] / 4)
    assert (table["m_se"][empty] > common["sd"]["m"]).all()
    assert not pooled.cautions


def test_regions_that_are_all_alike_are_no_failure():
    fit = prodemog.fit(drawn(rates(m=np.full(40, 28)), 30), hump, pool=True)
    assert set(fit.status) == {"converged"}
    assert distance(fit.rate(AGES.middle), rates()) < 0.004


def test_large_regions_are_left_as_they_are():
    data = drawn(TRUTH[:8], 1e6)
    alone, fit = prodemog.fit(data, HUMP, loss="poisson"), prodemog.fit(data, HUMP, pool=True)
    assert fit.parameters["m"] == pytest.approx(alone.parameters["m"], abs=1e-3)
    assert line(fit, "joint")["k"] == pytest.approx(24, abs=0.1)


def test_standard_errors_serve_as_counts_do():
    error = np.full(TRUTH.shape, 0.02)
    data = schedules(AGES, asfr=(TRUTH + 0.1 + np.random.default_rng(0).normal(0, error)), se=error)
    raised = evolve(
        HUMP, rate=lambda age, c, m, s: 0.1 + hump(age, c, m, s), initial=lambda _: {"c": 0.1, "m": 28, "s": 7}
    )
    alone, fit = (prodemog.fit(data, raised, pool=each).rate(AGES.middle) - 0.1 for each in (False, True))
    assert distance(fit) < 0.95 * distance(alone)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (REGIONS.take(range(56, 60)), {}, "at least 5, not 4"),
        (REGIONS, {"loss": "squares"}, "The squares loss does not know that"),
        (REGIONS, {"shared": "c,m,s"}, "none is left to pool"),
    ],
)
def test_what_cannot_be_pooled_is_refused(data, options, cause):
    with pytest.raises(InputError, match=cause):
        prodemog.fit(data, HUMP, pool=True, **options)


YEARS = np.array([*range(1970, 1990), *range(1990, 2012, 3)])
TREND = rates(0.12 + 0.02 * np.sin((YEARS - 1970) / 6), 26 + (YEARS - 1970) / 10)
SMOOTH = dict.fromkeys("cms", "smooth(year)")


def test_smoothing_follows_a_trend_over_uneven_years():
    distances, held = [], []
    for seed in range(5):
        data = drawn(TREND, 60, seed, year=YEARS)
        alone, fit = prodemog.fit(data, HUMP), prodemog.fit(data, HUMP, depends=SMOOTH)
        distances.append([distance(each.rate(AGES.middle), TREND) for each in (fit, alone)])
        held.append(share_held(fit.table("derived").query("figure == 'tfr'"), TREND.sum(axis=1)))
    assert np.divide(*np.mean(distances, axis=0)) < 0.6
    assert np.mean(held) >= 0.9


def test_the_unit_of_time_does_not_change_a_smooth_trend():
    first, second = (prodemog.fit(drawn(TREND, 60, year=each), HUMP, depends=SMOOTH) for each in (YEARS, 12 * YEARS))
    assert first.parameters["c"] == pytest.approx(second.parameters["c"], 1e-4)


def test_a_joint_fit_is_saved_whole_and_serves_as_data(pooled, tmp_path):
    pooled.save(path := tmp_path / "fit.json")
    for again in (prodemog.load(path, HUMP), pickle.loads(pickle.dumps(pooled))):
        assert (again.tables, again.figures, again.notes) == (pooled.tables, pooled.figures, pooled.notes)
        for name in pooled.tables:
            pd.testing.assert_frame_equal(again.table(name), pooled.table(name))
    assert prodemog.describe(pooled).table()["tfr"].to_numpy() == pytest.approx(pooled.rate(AGES.middle).sum(axis=1))
    lower, upper = pooled.rate_interval([28])
    assert ((lower < pooled.rate([28])) & (pooled.rate([28]) < upper)).all()
    document = json.loads(path.read_text())
    del document["joint"]["summaries"][0]["totals"]
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="damaged"):
        prodemog.load(path, HUMP)


def test_workers_change_nothing():
    data = drawn(TRUTH, 40, half=np.arange(60) % 2)
    with ThreadPoolExecutor(2) as executor:
        fits = [prodemog.fit(data, HUMP, pool=True, within="half", executor=each) for each in (None, executor)]
    pd.testing.assert_frame_equal(fits[0].table(), fits[1].table())


def test_figures_show_the_joint_and_the_separate_estimates(pooled):
    lines = {each.get_label(): each.get_ydata() for each in pooled.plot("pooling").child_axes[1].lines}
    assert lines["Pooled"] == pytest.approx(pooled.parameters["m"])
    assert lines["Alone"][-1] == pytest.approx(prodemog.fit(REGIONS, HUMP).parameters["m"][-1])
    fit = prodemog.fit(drawn(TREND, 60, year=YEARS), HUMP, depends=SMOOTH)
    ax = fit.plot("parameter-m")
    assert ax.lines[1].get_xydata() == pytest.approx(np.column_stack([YEARS, fit.parameters["m"]]))
    assert len(ax.collections) == 1
    assert len(fit.plot("effects").child_axes) == 3


def test_the_commands(cli, tmp_path):
    REGIONS.table().drop(columns="asfr").assign(coast=lambda table: np.where(table["region"] % 2, "yes", "no")).to_csv(
        path := tmp_path / "r.csv", index=False
    )
    effects = cli.table(f"fit {path} --model gamma --pool --shared a --depends c=coast --table effects")
    assert effects["term"].tolist() == ["intercept", "intercept", "intercept", "coast=yes"]
    assert len(cli.table(f"graduate {path} --method topals --pool --within coast --table fit")) == 60
    assert "Add --pool" in cli.refusal(f"graduate {path} --within coast")
    assert "Only the method topals pools" in cli.refusal(f"graduate {path} --pool")


def test_pooled_topals_needs_no_standard_and_keeps_regions_without_births():
    made = prodemog.graduate(REGIONS, "topals", pool=True).schedules
    assert len(made) == 60
    assert distance(made["asfr"]) < 0.95 * distance(REGIONS["births"].sum(axis=0) / REGIONS["exposure"].sum(axis=0))
    assert (made["asfr"] * REGIONS["exposure"]).sum() == pytest.approx(REGIONS["births"].sum(), 1e-3)


def test_topals_recovers_births_that_are_a_multiple_of_the_standard():
    base, groups = schedules(AGES, asfr=rates()), Ages(AGES.edges[::5])
    data = schedules(groups, births=1.3e4 * rates().reshape(7, 5).mean(axis=1), exposure=np.full(7, 1e4))
    assert prodemog.graduate(data, "topals", base=base).schedules["asfr"] == pytest.approx(1.3 * rates(), 1e-4)


def test_deaths_are_pooled_across_different_age_groups():
    age, generator, tables = np.arange(100), np.random.default_rng(0), []
    truth = 2e-4 + 4e-5 * np.exp(0.095 * (age + 0.5))
    people = 200 * np.exp(-np.cumsum(truth))
    for region in range(24):
        table = pd.DataFrame({"deaths": generator.poisson(truth * people), "exposure": people})
        starts = np.minimum(age // 5 * 5, 85) if region % 2 else np.minimum(age, 90)
        tables.append(table.groupby(starts).sum().rename_axis("age").reset_index().assign(region=f"r{region}"))
    made = prodemog.graduate(pd.concat(tables), "topals", pool=True).schedules
    assert len(made) == 24
    assert np.abs(np.log(made["mx"][:, 30:85] / truth[30:85])).mean() < 0.08


def test_a_few_births_may_outnumber_the_women_but_many_may_not():
    assert schedules([20, 21], births=[1, 0], exposure=[0.5, 3])["asfr"][0, 0] == 2
    with pytest.raises(InputError, match="is above 1"):
        schedules([20, 21], births=[100, 120], exposure=[1.5, 3])


def test_noisy_groups_are_pointed_to_the_methods_that_smooth(caplog):
    prodemog.graduate(schedules(Ages(AGES.edges[::5]), births=[1, 7, 12, 9, 5, 1, 0], exposure=np.full(7, 100)))
    assert "With only 35 births" in caplog.text


@pytest.mark.parametrize("model", ["beta", "coale-trussell", "hadwiger-mixture"])
def test_real_countries_with_500_women_gain_by_pooling(model):
    truth = prodemog.read(shared("data/asfr1.csv.gz"), select={"source": "Eurostat", "year": 2014}, ages="15-49")[
        "asfr"
    ]
    truth = truth[np.isfinite(truth).all(axis=1)]
    alone, fit = (prodemog.fit(drawn(truth, 500 / 35), model, pool=each).rate(AGES.middle) for each in (False, True))
    assert distance(fit, truth) < 0.85 * distance(alone, truth)
