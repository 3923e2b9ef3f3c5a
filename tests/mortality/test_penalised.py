import numpy as np
import pytest

import prodemog
from prodemog_core import Ages, InputError
from support import line

SINGLE, GROUPS = Ages.single(0, 110), Ages.abridged(85)
AGE = SINGLE.start
RATES = np.where(AGE == 0, 0.005, 0.0002) + 1 / (1 + np.exp(-0.105 * (AGE - 104)))
STANDARD = {"age": AGE, "width": SINGLE.width, "mx": RATES}


def counts(rates, ages=SINGLE, births=1e5):
    """Those of the stationary population."""
    exposure = births * np.exp(rates / 2 - np.cumsum(rates))
    totals = {"deaths": SINGLE.total_in(ages, rates * exposure), "exposure": SINGLE.total_in(ages, exposure)}
    return {"age": ages.start, "width": ages.width, **totals}


@pytest.mark.parametrize("ages", [SINGLE, GROUPS])
def test_topals_recovers_a_multiple_of_its_standard(ages):
    found = prodemog.graduate(counts(1.3 * RATES, ages), "topals", base=STANDARD).schedules
    assert found.ages == SINGLE
    np.testing.assert_allclose(found["mx"][0, :105], 1.3 * RATES[:105], rtol=0.04)


def test_the_degrees_of_freedom_run_from_the_unpenalised_part_to_all():
    def degrees(method, penalty, **base):
        return line(prodemog.graduate(counts(RATES, GROUPS), method, set={"penalty": penalty}, **base), "fit")["k"]

    assert degrees("topals", 0.001, base=STANDARD) == pytest.approx(7, abs=0.01)
    assert degrees("topals", 1e8, base=STANDARD) == pytest.approx(1, abs=0.01)
    assert degrees("pclm", 0.001) == pytest.approx(len(GROUPS), abs=0.01)
    assert 3 <= degrees("pclm", 1e8) < 4  # A line, and the infants.


@pytest.mark.parametrize("method", ["topals", "pclm"])
def test_ages_without_people_or_deaths_get_rates(method):
    data = counts(RATES, births=30)
    data["exposure"][[37, *range(96, 111)]] = 0
    data["deaths"] = np.random.default_rng(0).poisson(data["exposure"] * RATES)
    base = prodemog.model_table("log-quadratic", set={"q5": 0.006}) if method == "topals" else None
    result = prodemog.graduate(data, method, base=base)
    rates = result.schedules["mx"][0]
    assert (rates > 0).all() and line(result, "fit")["n"] == 95
    assert rates @ data["exposure"] == pytest.approx(data["deaths"].sum(), abs=1)


def test_pclm_splits_an_open_group():
    grouped = counts(RATES, GROUPS)
    rates = prodemog.graduate(grouped, "pclm").schedules["mx"][0]
    # Groups do not show the fall after age 1, nor that the rise slows late in the open one.
    np.testing.assert_allclose(rates[2:93], RATES[2:93], rtol=0.1)
    np.testing.assert_allclose(rates[:100], RATES[:100], rtol=0.25)
    del grouped["exposure"]
    deaths = prodemog.graduate(grouped, "pclm", open_age=100).schedules
    assert deaths.ages == Ages.single(0, 100)
    np.testing.assert_allclose(deaths["deaths"][0, :95], counts(RATES)["deaths"][:95], rtol=0.1)
    assert deaths["deaths"].sum() == pytest.approx(grouped["deaths"].sum(), rel=1e-4)


def test_the_unit_of_a_population_does_not_matter():
    people = SINGLE.total_in(GROUPS, counts(RATES, births=1000)["exposure"])
    persons, thousands = (
        prodemog.graduate({"age": GROUPS.start, "population": people / unit}, "pclm").schedules["population"]
        for unit in (1, 1000)
    )
    np.testing.assert_allclose(persons, 1000 * thousands, rtol=1e-5)


@pytest.mark.parametrize(
    ("data", "method", "options", "message"),
    [
        (counts(RATES), "topals", {}, "--base"),
        (counts(RATES), "pclm", {"base": STANDARD}, "--base"),
        (STANDARD, "topals", {"base": STANDARD}, "deaths with exposure"),
        ("example:italy-survivors", "pclm", {}, "needs counts"),
        (counts(RATES), "topals", {"base": "example:italy-1960"}, "not asfr"),
        (counts(RATES), "topals", {"base": STANDARD | {"mx": RATES * (AGE != 9)}}, "no deaths at age 9"),
        (counts(RATES), "topals", {"base": {"age": AGE[30:], "mx": RATES[30:]}}, "do not cover"),
        (counts(0 * RATES), "pclm", {}, "all zero"),
        (counts(RATES), "pclm", {"set": {"lambda": 1}}, "Unknown setting"),
        (counts(RATES), "pclm", {"set": {"penalty": -1}}, "penalty"),
        (counts(RATES), "pclm", {"open_age": 99.5}, "whole age"),
        (counts(RATES), "spline", {"open_age": 100}, "Only topals and pclm"),
    ],
)
@pytest.mark.usefixtures("flags")
def test_refusals(data, method, options, message):
    with pytest.raises(InputError, match=message):
        prodemog.graduate(data, method, **options)
