import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import prodemog
from prodemog_core import Ages, InputError
from support import ROOT

YEARS, SURVIVORS = prodemog.read("example:italy-fertility", ages="15-49"), prodemog.read("example:italy-survivors")
GROUPS = {"age": range(15, 50, 5), "asfr": YEARS["asfr"].reshape(8, 7, 5).mean(axis=2)}
AMOUNT = st.just(0.0) | st.floats(1e-5, 0.35)


@given(
    st.lists(st.tuples(st.integers(1, 7), AMOUNT), min_size=2, max_size=7).filter(
        lambda groups: any(rate for _, rate in groups)
    )
)
def test_any_fertility_groups_keep_their_totals_and_stay_positive(groups):
    width, rates = np.array(groups).T
    start = 13 + np.cumsum([0, *width[:-1]])
    single = prodemog.graduate({"age": start, "width": width, "asfr": rates}).table()["asfr"].to_numpy()
    assert (single >= 0).all()
    np.testing.assert_allclose(np.add.reduceat(single, (start - 13).astype(int)), rates * width, atol=1e-12)


@pytest.mark.parametrize(("method", "error"), [("spline", 0.025), ("sprague", 0.05), ("beers", 0.05), ("gamma", 0.06)])
def test_italys_groups_split_close_to_its_single_years(method, error):
    single = prodemog.graduate(GROUPS, method).schedules["asfr"]
    np.testing.assert_allclose(single.reshape(8, 7, 5).mean(axis=2), GROUPS["asfr"])
    assert (single >= 0).all() and (np.abs(single - YEARS["asfr"]).sum(axis=1) / single.sum(axis=1)).mean() < error


def test_split_fertility_has_one_peak():
    assert (np.diff(np.sign(np.diff(prodemog.graduate(GROUPS).schedules["asfr"]))) != 0).sum(axis=1).tolist() == [1] * 8


@given(st.lists(AMOUNT | st.just(1.0), min_size=2, max_size=20))
def test_any_survivors_are_passed_through_and_never_rise(dying):
    age, survivors = Ages.abridged(100).start[: len(dying) + 1], np.cumprod([1, *(1 - np.array(dying))])
    single = prodemog.graduate({"age": age, "lx": survivors}).table()["lx"]
    assert single.is_monotonic_decreasing
    np.testing.assert_array_equal(single[age.astype(int)], survivors)


@pytest.mark.parametrize("method", ["spline", "petr"])
def test_deaths_at_ages_1_to_4_fall_with_age(method):
    single = prodemog.graduate(SURVIVORS, method).schedules["lx"]
    deaths = -np.diff(single)[:, 1:5]
    np.testing.assert_allclose(single[:, SURVIVORS.ages.start.astype(int)], SURVIVORS["lx"])
    assert (np.diff(deaths) < 0).all() and (deaths[:, 0] / deaths.sum(axis=1) > 0.35).all()


def test_death_rates_are_split_into_rates_that_give_the_same_table():
    abridged = prodemog.life_table(SURVIVORS).schedules
    single = prodemog.life_table(prodemog.graduate(abridged)).schedules
    np.testing.assert_allclose(single["lx"][:, abridged.ages.start.astype(int)], abridged["lx"], rtol=1e-5)
    np.testing.assert_allclose(single["ex"][:, 0], abridged["ex"][:, 0], atol=0.02)


@pytest.mark.parametrize("method", ["spline", "sprague", "beers", "beers-modified"])
def test_infants_keep_their_count(cli, method):
    single = cli.table(f"graduate {ROOT}/tests/cases/numbers/infants.csv --method {method}")["population"]
    assert (single[0], single[1:5].sum(), single.sum()) == pytest.approx((1500, 8500, 95_000))


@pytest.mark.parametrize("method", ["sprague", "beers"])
def test_finer_groups_at_any_age_keep_their_births(method):
    age, width = np.array([15, 18, 20, 25, 30, 35, 40, 41, 45]), np.array([3, 2, 5, 5, 5, 5, 1, 4, 5])
    rates = np.array([0.01, 0.07, 0.1, 0.14, 0.1, 0.05, 0.02, 0.008, 0.001])
    single = prodemog.graduate({"age": age, "width": width, "asfr": rates}, method).table()["asfr"].to_numpy()
    np.testing.assert_allclose(np.add.reduceat(single, age - 15), rates * width)


def test_sprague_reproduces_a_cubic():
    counts = 5000 - 30 * np.arange(40.0) + 0.01 * np.arange(40.0) ** 3
    single = prodemog.graduate(
        {"age": range(0, 45, 5), "population": [*counts.reshape(8, 5).sum(axis=1), 77]}, "sprague"
    ).table()
    np.testing.assert_allclose(single["population"], [*counts, 77])


@pytest.mark.parametrize("method", ["spline", "sprague", "beers", "beers-modified"])
@given(st.lists(st.integers(0, 10_000), min_size=7, max_size=12))
def test_split_counts_are_never_negative_and_keep_the_total(method, counts):
    single = prodemog.graduate({"age": 5 * np.arange(len(counts)), "population": counts}, method).table()["population"]
    assert (single >= 0).all() and single.sum() == pytest.approx(sum(counts))


@pytest.mark.parametrize("method", ["arriaga", "carrier-farrag", "karup-king-newton", "united-nations"])
def test_smoothers_keep_a_straight_line_and_damp_a_sawtooth(method):
    straight, teeth = 9000 - 300 * np.arange(15.0), 400 * (-1.0) ** np.arange(15)
    for counts, error in ((straight, 2), (straight + teeth, 105)):
        smoothed = prodemog.smooth({"age": range(0, 75, 5), "population": counts}, method).table()["population"]
        assert np.abs(smoothed - straight)[2:12].max() < error


def test_an_unknown_method_gets_the_nearest_names():
    with pytest.raises(InputError, match="Did you mean sprague"):
        prodemog.graduate(GROUPS, "spraque")
