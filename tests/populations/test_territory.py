"""A change of territory is not growth."""

import numpy as np
import pytest

import prodemog
from prodemog_core import InputError
from support import ROOT, line

CASE = ROOT / "tests/cases/numbers/territory.txt"
RATE = np.log(1.01)


def without(period):
    data = prodemog.read(CASE)
    return data.take(np.flatnonzero(data.keys["period"] != period))


def test_exponential_growth_is_that_within_the_territory(cli):
    command = f"project exponential --population {CASE} --years 2"
    assert cli.table(f"{command} --table parameters")["r"][0] == pytest.approx(RATE, abs=1e-6)
    assert "territory changes in 2018" in cli.caplog.text
    assert cli.table(command)["population"].iloc[-1] == pytest.approx(5 * 2472.72 * 1.01**2, rel=1e-5)


def test_an_unmeasured_change_leaves_out_the_earlier_dates(caplog):
    result = prodemog.project(without("2018-"), "exponential", years=2)
    assert line(result, "parameters")["r"] == pytest.approx(RATE, abs=1e-5) and "left out" in caplog.text
    with pytest.raises(InputError, match="two dates or more"):
        prodemog.project(without("2018+"), "exponential", years=2)


@pytest.mark.parametrize("missing", ["", "2018-", "2018+"])
def test_describe_gives_no_growth_across_the_change(missing):
    data = without(missing)
    found = prodemog.describe(data.take(np.arange(len(data))[::-1])).table()["exponential_growth"].dropna()
    assert len(found) == (6 if missing else 9)
    np.testing.assert_allclose(found, RATE, atol=1e-5)


def test_the_logistic_ceiling_is_that_of_the_latest_territory():
    year = np.array([1900, 1920, 1940, 1940, 1960, 1980, 2000])
    period = ["1900", "1920", "1940-", "1940+", "1960", "1980", "2000"]
    size = 900 / (1 + 5 * np.exp(-0.04 * (year - 1900))) * np.where(np.arange(7) < 3, 0.7, 1)
    data = {"age": [0], "width": np.inf, "year": year, "period": period, "population": size[:, None]}
    found = line(prodemog.project(data, "logistic", years=5), "parameters")
    assert (found["k"], found["h"]) == pytest.approx((900, 0.04))


def censuses(**by_period):
    periods = [name[1:].replace("_before", "-").replace("_after", "+") for name in by_period]
    return {
        "age": range(0, 90, 5),
        "sex": ["female", "male"] * len(periods),
        "year": np.repeat([int(period[:4]) for period in periods], 2),
        "period": np.repeat(periods, 2),
        "population": np.repeat(list(by_period.values()), 2, axis=0),
    }


OLD, NEW = 1000 - 40 * np.arange(18.0), 1500 - 20 * np.arange(18.0)


def test_hamilton_perry_takes_its_ratios_within_one_territory():
    def projected(**by_period):
        return prodemog.project(censuses(**by_period), "hamilton-perry", years=5).table().query("year == 2010")

    earlier_change = projected(y2000_before=OLD, y2000_after=NEW, y2005=NEW)
    np.testing.assert_allclose(earlier_change["population"], np.tile(NEW, 2))
    later_change = projected(y2000=OLD, y2005_before=OLD, y2005_after=NEW)
    np.testing.assert_allclose(later_change["population"][1:17], NEW[:16] * OLD[1:17] / OLD[:16])
    with pytest.raises(InputError, match="the census 2005- is needed"):
        projected(y2000=OLD, y2005_after=NEW)


def test_cohort_components_start_from_the_new_territory():
    mortality = prodemog.model_table("petrioli", sex=["female", "male"])
    inputs = {"years": 5, "fertility": "example:italy-1965", "mortality": mortality}
    result = prodemog.project(censuses(y2005_before=OLD, y2005_after=NEW), "cohort-component", **inputs)
    assert result.table("indicators")["population"][0] == 2 * NEW.sum()
