import numpy as np
import pandas as pd
import pytest
from scipy import stats

import prodemog
from prodemog import measures
from prodemog_core import Ages, InputError
from support import line

AGES = Ages.abridged(85)
RATES = np.array([0.005, *(0.0003 + 0.00004 * np.exp(0.092 * AGES.middle[1:-1])), 0.18])
STRUCTURE = np.append(AGES.width[:-1] * np.linspace(1.3, 0.5, len(AGES) - 1), 1.5)


def town(people, areas=None):
    """The expected deaths, or random ones for several areas."""
    exposure = people * STRUCTURE / STRUCTURE.sum()
    data = {"age": AGES.start, "width": AGES.width, "deaths": exposure * RATES, "exposure": exposure}
    if areas is None:
        return data
    deaths = np.random.default_rng(0).poisson(data["deaths"], (areas, len(AGES)))
    return data | {"area": np.arange(areas), "deaths": deaths, "exposure": np.tile(exposure, (areas, 1))}


def test_the_standard_error_is_the_spread_of_repeated_samples():
    samples = prodemog.life_table(town(200_000, 2000)).schedules["ex"]
    table = prodemog.life_table(town(200_000), intervals=True, level=0.9).table()
    np.testing.assert_allclose(table["ex_se"], samples.std(axis=0), rtol=0.06)
    np.testing.assert_allclose(table["ex_upper"] - table["ex"], 1.644854 * table["ex_se"], rtol=1e-6)


def test_simulated_limits_cover_in_villages(caplog):
    truth = line(prodemog.life_table(town(1000)), "summary")["e0"]
    found = prodemog.life_table(town(1000, 150), intervals=True).table("summary").dropna(subset="e0")
    assert 0.92 <= ((found["e0_lower"] < truth) & (truth < found["e0_upper"])).mean() < 1
    assert found["e0_upper"].max() < 100 and "from a simulation" in caplog.text


def test_limits_depend_neither_on_other_areas_nor_on_regrouping():
    data = prodemog.life_table(town(3000, 3), intervals=True, open_age=65).table().query("area == 2")
    alone = town(3000) | {"deaths": town(3000, 3)["deaths"][2]}
    expected = prodemog.life_table(alone, intervals=True).table().query("age <= 65")
    np.testing.assert_allclose(data[["ex", "ex_lower", "ex_upper"]], expected[["ex", "ex_lower", "ex_upper"]])


def test_an_extension_has_limits_only_where_it_starts():
    table = prodemog.life_table(town(100_000), intervals=True, extend="kannisto").table().set_index("age")
    assert (table.loc[:85, "ex_se"] > 0).all() and table.loc[90:, "ex_se"].isna().all()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("example:italy-survivors", {"intervals": True}, "deaths with exposure"),
        (town(1000), {"intervals": True, "level": 95}, "share such as 0.95"),
        (town(1000), {"level": 0.8}, "Add --intervals"),
        (town(1000), {"intervals": True, "both_sexes": True}, "--both-sexes"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_intervals_that_cannot_be_given(data, options, message):
    with pytest.raises(InputError, match=message):
        prodemog.life_table(data, **options)


def test_crude_limits_are_the_exact_poisson_ones():
    lower, upper = measures.rate_interval([0, 10], 100)
    assert lower[0] == 0 and upper[0] == pytest.approx(-np.log(0.025) / 100)
    assert (stats.poisson.sf(9, 100 * lower[1]), stats.poisson.cdf(10, 100 * upper[1])) == pytest.approx((0.025, 0.025))


def test_standardised_limits_at_their_two_extremes():
    own_structure = measures.rate_interval([3, 7], [200, 50], standard=[20, 5])
    assert own_structure == pytest.approx(measures.rate_interval(10, 250))
    error = np.hypot(0.5 * np.sqrt(4e4) / 1e6, 0.5 * np.sqrt(9e4) / 1e5)
    many = measures.rate_interval([4e4, 9e4], [1e6, 1e5], standard=[1, 1])
    assert many == pytest.approx((0.47 - 1.96 * error, 0.47 + 1.96 * error), abs=2e-5)


def test_describe_standardises_on_common_groups(cli):
    counts = {"age": [0, 30, 60, 85, 90], "deaths": [1, 4, 20, 9, 0], "exposure": [900, 700, 400, 50, 0]}
    pd.DataFrame(counts).to_csv("town.csv", index=False)
    pd.DataFrame({"age": [0, 60, 85, 90], "population": [80, 17, 2, 1]}).to_csv("standard.csv", index=False)
    found = cli.table("describe town.csv --standard standard.csv --intervals").iloc[0]
    assert found["standardised_death_rate"] == pytest.approx(10 * (80 * 5 / 1600 + 17 * 20 / 400 + 3 * 9 / 50))
    assert found["standardised_death_rate_lower"] < found["standardised_death_rate"]
    assert found["crude_death_rate_upper"] == pytest.approx(1000 * stats.chi2.ppf(0.975, 70) / 2 / 2050)
    assert "with exposure" in cli.refusal("describe example:italy-1960 --intervals")


def test_the_limits_of_a_tfr():
    found = line(
        prodemog.describe({"age": [20, 25, 30], "births": [30, 50, 20], "exposure": [500] * 3}, intervals=True)
    )
    assert (found["tfr_lower"], found["tfr_upper"]) == pytest.approx((0.8136, 1.2163), abs=1e-4)  # Of 100 events.
