"""describe and life_table take a column se as the standard error of the rate."""

import numpy as np
import pytest

import prodemog
from prodemog import InputError
from support import line, shared

Z = 1.959964
AGE = np.r_[0, 1, 5:90:5]
RATES = 0.0004 + 3e-5 * np.exp(0.095 * (AGE + 2.5))
PEOPLE = np.linspace(6e4, 1e4, len(AGE))
SE = 2 * np.sqrt(RATES / PEOPLE)
DEATHS = {"age": AGE, "mx": RATES, "se": SE}
COUNTS = {"deaths": RATES * PEOPLE, "exposure": PEOPLE}


def reach(row, name):
    return (row[f"{name}_upper"] - row[f"{name}_lower"]) / 2


def test_a_surveys_tfr():
    row = line(prodemog.describe(shared("data/small/survey-se.csv"), intervals=True))
    assert (row["tfr_lower"], row["tfr_upper"]) == pytest.approx((4.667, 5.061), abs=5e-4)


@pytest.mark.parametrize("counts", [{}, {"births": [100, 200, 200, 150, 100, 40, 10], "exposure": [1000] * 7}])
def test_the_tfr_has_the_error_of_a_sum(counts, caplog):
    data = {"age": range(15, 50, 5), "asfr": [0.1, 0.2, 0.2, 0.15, 0.1, 0.04, 0.01], "se": [0.004] * 7} | counts
    row = line(prodemog.describe(data, intervals=True))
    assert reach(row, "tfr") == pytest.approx(Z * 5 * 0.004 * 7**0.5) and "column se" in caplog.text
    assert not counts or reach(row, "general_fertility_rate") == pytest.approx(Z * 4 / 7**0.5)


@pytest.mark.parametrize("counts", [{}, COUNTS])
def test_life_expectancy_has_the_error_of_the_delta_method(counts):
    moved = prodemog.life_table({"age": AGE, "mx": np.vstack([RATES, RATES + np.diag(SE) / 1000])})
    e0 = moved.table("summary")["e0"].to_numpy()
    error = 1000 * np.linalg.norm(e0[1:] - e0[0])
    assert line(prodemog.life_table(DEATHS | counts, intervals=True), "summary")["e0_se"] == pytest.approx(error, 0.03)
    assert reach(line(prodemog.describe(DEATHS | counts, intervals=True)), "e0") == pytest.approx(Z * error, 0.03)


def test_crude_and_standardised_rates():
    even = {"age": AGE, "population": np.full(len(AGE), 1000)}
    for counts in ({}, COUNTS):
        row = line(prodemog.describe(DEATHS | counts, standard=even, intervals=True))
        assert reach(row, "standardised_death_rate") == pytest.approx(1000 * Z * np.linalg.norm(SE) / len(AGE))
    assert reach(row, "crude_death_rate") == pytest.approx(1000 * Z * 2 * (RATES @ PEOPLE) ** 0.5 / PEOPLE.sum())


def test_an_age_without_deaths_needs_no_error():
    data = DEATHS | {"mx": np.where(AGE == 10, 0, RATES), "se": np.where(AGE == 10, np.nan, 10 * SE)}
    row = line(prodemog.life_table(data, intervals=True), "summary")
    assert row["e0_lower"] < row["e0"] < row["e0_upper"]


def test_errors_that_cannot_serve_are_named(caplog):
    with pytest.raises(InputError, match="missing at age 10-14"):
        prodemog.describe(DEATHS | COUNTS | {"se": np.where(AGE == 10, np.nan, SE)}, intervals=True)
    with pytest.raises(InputError, match="se of qx cannot be used"):
        prodemog.life_table({"age": AGE, "qx": RATES, "se": SE}, intervals=True)
    prodemog.graduate(DEATHS | COUNTS, "pclm")
    prodemog.life_table(DEATHS | COUNTS, extend="gompertz")
    prodemog.model_table("log-quadratic", sex="female", fit=DEATHS)
    assert caplog.text.count("se is not used") == 3
