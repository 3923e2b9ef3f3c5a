from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import prodemog
from prodemog import measures
from prodemog_core import InputError
from support import ROOT, line

AGE = np.arange(79)


def census(counts):
    return {"age": np.arange(len(counts)), "population": counts}


@pytest.mark.parametrize(
    ("counts", "expected"), [(1 + 0 * AGE, (100, 0)), (AGE % 10 == 0, (500, 180)), (AGE % 5 == 0, (500, 160))]
)
def test_the_indexes_at_their_extremes(counts, expected):
    found = line(prodemog.heaping(census(100.0 * counts)))
    assert (found["whipple"], found["bachi"]) == pytest.approx(expected, abs=1e-9)
    assert (found["myers_first_age"], found["myers_last_age"]) == (10, 69)


def test_a_flat_population_has_no_balanced_myers_index(cli):
    found = cli.table(f"heaping {ROOT}/tests/cases/numbers/flat-census.csv").iloc[0]
    assert found["myers"] == pytest.approx(4.50, abs=0.005) and found["myers_balanced"] == pytest.approx(0, abs=1e-9)


def test_balanced_myers_by_its_two_sums():
    counts = np.random.default_rng(0).integers(500, 2000, 80).astype(float)
    blended = np.array(
        [(u + 1) * counts[10 + u : 60 : 10].sum() + (9 - u) * counts[20 + u : 70 : 10].sum() for u in range(10)]
    )
    expected = np.abs(100 * blended / blended.sum() - 10).sum()
    assert line(prodemog.heaping(census(counts)))["myers_balanced"] == pytest.approx(expected)


def test_myers_by_its_two_sums_and_never_the_open_age():
    counts = np.random.default_rng(0).integers(500, 2000, 80).astype(float)
    blended = np.array(
        [(u + 1) * counts[10 + u : 70 : 10].sum() + (9 - u) * counts[20 + u : 70 : 10].sum() for u in range(10)]
    )
    result = prodemog.heaping(census(counts))
    np.testing.assert_allclose(result.table("digits")["myers_percent"], 100 * blended / blended.sum())
    assert line(result)["myers"] == pytest.approx(np.abs(100 * blended / blended.sum() - 10).sum())


@given(
    st.lists(st.integers(0, 9000), min_size=64, max_size=90).filter(lambda counts: any(counts[23:60])),
    st.sampled_from(["sprague", "beers", "beers-modified", "spline"]),
    st.sampled_from([None, "arriaga", "carrier-farrag", "karup-king-newton", "united-nations"]),
)
def test_a_correction_keeps_the_total_and_is_never_negative(counts, method, smooth):
    corrected = prodemog.heaping(census(counts), method, smooth=smooth).table("population")["corrected"]
    assert len(corrected) == len(counts) and (corrected >= 0).all() and corrected.sum() == pytest.approx(sum(counts))


def test_a_correction_removes_the_heaping():
    result = prodemog.heaping(census((9000 - 100 * AGE) * np.where(AGE % 5, 1, 3)))
    assert line(result)["whipple"] > 200 and line(result)["whipple_corrected"] == pytest.approx(100, abs=1)
    np.testing.assert_allclose(result.table("groups")["corrected"], result.table("groups")["observed"])


def test_heaping_needs_single_years():
    with pytest.raises(InputError, match="by single year"):
        prodemog.heaping("example:italy-population")


def test_two_sexes_add_to_100_together_and_other_sides_apart():
    italy = prodemog.read("example:italy-population")
    sexes = prodemog.pyramid(italy, width=5).table()
    assert sexes.groupby("side")["percent"].sum().tolist() == pytest.approx(
        [100 * 94.292 / 194.292, 10_000 / 194.292], rel=1e-5
    )
    other = prodemog.pyramid(italy, left={"sex": "male"}, right=census(1 + AGE)).table()
    assert other.groupby("side")["percent"].sum().tolist() == pytest.approx([100, 100])


def test_lexis_regions_hold_just_their_events():
    from matplotlib.path import Path

    time, age = np.random.default_rng(0).uniform([1999, 0], [2006, 5], (3000, 2)).T
    facts = {"year": np.floor(time), "age": np.floor(age), "cohort": np.floor(time - age)}
    events = [
        {"year": 2002, "age": 1},
        {"year": 2002, "cohort": 2000},
        {"year": 2000, "cohort": 2000},
        {"age": 1, "cohort": 2000},
    ]
    events += [{"year": 2002, "age": 1, "cohort": cohort} for cohort in (2000, 2001)]
    for event, (_, corners) in zip(events, prodemog.lexis(events=events).table().groupby("item"), strict=True):
        inside = Path(corners[["time", "exact_age"]]).contains_points(np.column_stack([time, age]))
        assert (inside == np.all([facts[name] == value for name, value in event.items()], axis=0)).all()
    with pytest.raises(InputError, match="born in 2000 or 2001"):
        prodemog.lexis(events=[{"year": 2002, "age": 1, "cohort": 1990}])


def test_everyday_measures():
    assert measures.arithmetic_growth(100, 150, 10) == 0.05 and measures.exponential_growth(
        100, 200, 10
    ) == pytest.approx(np.log(2) / 10)
    assert (
        measures.crude_rate([30, -3], 900, 1100).tolist() == [30, -3] and measures.general_fertility_rate(12, 200) == 60
    )
    np.testing.assert_array_equal(measures.specific_rates([2, 0], [100, 0]), [0.02, np.nan])
    assert measures.standardised_rate([0.01, 0.05], [300, 100]) == pytest.approx(0.02)
    assert [
        ratio(21, 20)
        for ratio in (measures.sex_ratio, measures.ageing_index, measures.dependency_ratio, measures.child_index)
    ] == [105] * 4
    with pytest.raises(InputError, match="females must be above zero"):
        measures.sex_ratio(5, 0)


def test_describe_gives_growth_and_crude_rates():
    totals = prodemog.describe({"age": [0], "year": [2010, 2000], "population": [[200], [100]]}).table()
    assert (totals["arithmetic_growth"][0], totals["exponential_growth"][0]) == pytest.approx((0.1, np.log(2) / 10))
    deaths = {"age": [0, 1, 5], "deaths": [4, 1, 95], "exposure": [100, 400, 4500]}
    assert line(prodemog.describe(deaths))["crude_death_rate"] == 20
    births = {"age": range(15, 50, 5), "births": [7] * 7, "exposure": [100] * 7}
    assert line(prodemog.describe(births))["general_fertility_rate"] == 70


MARITAL = pd.read_csv(ROOT / "tests" / "cases" / "prodemog-3" / "marital-status.csv")


def test_a_third_key_divides_the_bars_of_one_pyramid():
    bars = prodemog.pyramid(MARITAL).table().merge(MARITAL, on=["sex", "marital", "age"])
    assert len(bars) == len(MARITAL)
    assert bars["percent"].to_numpy() == pytest.approx(100 * bars["population_y"] / MARITAL["population"].sum())
    legend = prodemog.pyramid(MARITAL).plot().get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["single", "married", "widowed"]


def test_a_pyramid_leaves_out_the_total_and_takes_parts_that_begin_later():
    parts = MARITAL.query("marital == 'single' or age >= 15").rename(columns={"marital": "tila"})
    total = parts.groupby(["sex", "age"], as_index=False)["population"].sum().assign(tila="kaikki")
    bars = prodemog.pyramid(pd.concat([parts, total]), by="tila").table()
    assert set(bars["tila"]) == set(parts["tila"]) and bars["percent"].sum() == pytest.approx(100)
    assert bars["population"].sum() == parts["population"].sum()


def test_crude_rates_from_yearly_totals(cli):
    Path("italy.csv").write_text(
        "year,population,births,deaths,immigrants,emigrants,marriages\n"
        "2002,56993742,538198,557393,1650961,1304438,270013\n2003,57321070,,,,,\n"
    )
    year = cli.table("describe italy.csv").iloc[0]
    mean = (56_993_742 + 57_321_070) / 2
    assert year["balance"] == 327_328
    assert [year["birth_rate"], year["marriage_rate"]] == pytest.approx([538_198e3 / mean, 270_013e3 / mean])
    alone = cli.table("describe italy.csv --select year=2002").iloc[0]
    assert alone["closing"] == 57_321_070 and alone["birth_rate"] == year["birth_rate"]


def test_the_sex_ratio_by_age(cli):
    people = cli.table("read example:italy-population").pivot(index="age", columns="sex", values="population")
    ratios = cli.table("describe example:italy-population --table sex-ratios")
    assert ratios["sex_ratio"].to_numpy() == pytest.approx(100 * people["male"] / people["female"])
