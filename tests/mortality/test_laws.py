import itertools

import numpy as np
import pytest
from scipy import integrate

import prodemog
from prodemog_core import Ages, InputError, MortalityLaw, Parameter
from support import estimates, line

PETR = {"p1": 0.89566, "p2": 5.4597, "p3": -7.111e-5, "p4": 0.068816, "p5": -26.6997}


def petr(x, p1, p2, p3, p4, p5):
    x = np.maximum(x, 1e-300)
    return 1 / (1 + x / ((110 - x) * x**p1 * (110 - x) ** p2 * np.exp(p3 * x**2 + p4 * x + p5)))


LAWS = {
    "gompertz": (lambda x, a, b, c: c * a ** (b ** (x - 40)), {"a": 0.98, "b": 1.1, "c": 0.95}, 15),
    "weibull": (lambda x, a, b, c: c * np.exp(-a * x**b), {"a": 2e-13, "b": 6.6, "c": 0.95}, 15),
    "petr": (petr, PETR, 0),
}


@pytest.mark.parametrize("measure", ["lx", "qx", "mx", "deaths"])
@pytest.mark.parametrize("name", LAWS)
def test_each_law_is_recovered_from_each_measure(name, measure):
    formula, truth, first = LAWS[name]
    edges = Ages.abridged(95).start
    edges = edges[edges >= first]
    survivors = formula(edges, **truth)
    years = np.array([integrate.quad(lambda x: formula(x, **truth), *pair)[0] for pair in itertools.pairwise(edges)])
    columns = {
        "lx": survivors[:-1],
        "qx": -np.diff(survivors) / survivors[:-1],
        "mx": -np.diff(survivors) / years,
        "deaths": -1e6 * np.diff(survivors),
    }
    data = {"age": edges[:-1], "width": np.diff(edges), measure: columns[measure]} | (
        {"exposure": 1e6 * years} if measure == "deaths" else {}
    )
    found = estimates(prodemog.fit(data, name, loss="poisson" if measure == "deaths" else None))
    if measure != "lx" and "c" in truth:
        truth = truth | {"c": 1 / formula(0, **truth | {"c": 1})}
    assert found == pytest.approx(truth, rel=2e-4, abs=0)


def test_single_years_can_be_read_at_their_middle_and_the_open_age_is_left_out(caplog):
    age = np.arange(40, 91)
    rates = np.append(np.exp(-10 + 0.09 * (age[:-1] + 0.5) + 0.05 * np.sin(age[:-1])), 5)
    fit = prodemog.fit({"age": age, "mx": rates}, "gompertz", reading="middle")
    slope, level = np.polyfit(age[:-1] + 0.5, np.log(rates[:-1]), 1)
    assert np.log(estimates(fit)["b"]) == pytest.approx(slope) and fit.rate(60)[0] == pytest.approx(
        np.exp(level + 60 * slope)
    )
    assert line(fit, "statistics")["k"] == 2 and "open last age is left out" in caplog.text


@pytest.mark.parametrize("name", ["gompertz", "weibull"])
def test_the_moments_of_the_ages_at_death(name):
    formula, truth, _ = LAWS[name]
    found = estimates(
        prodemog.fit({"age": range(121), "lx": formula(np.arange(121), **truth | {"c": 1})}, name, estimator="moments")
    )
    assert found["b"] == pytest.approx(truth["b"], rel=0.003)


STATED = {
    "survival": lambda age, a, b: np.exp(-a / b * np.expm1(b * age)),
    "hazard": lambda age, a, b: a * np.exp(b * age),
    "probability": lambda age, a, b: -np.expm1(-a / b * np.exp(b * age) * np.expm1(b)),
}


@pytest.mark.parametrize("stated", STATED)
def test_a_law_states_one_function_and_the_core_derives_the_others(stated):
    law = MortalityLaw(
        "mine", parameters=[Parameter("a", lower=0), Parameter("b", lower=0)], **{stated: STATED[stated]}
    )
    truth, age = {"a": 4e-5, "b": 0.095}, np.arange(0, 100)
    table = prodemog.model_table(law, set=truth, radix=1).table()
    np.testing.assert_allclose(table["lx"], STATED["survival"](table["age"], **truth), rtol=1e-7)
    assert table["ex"][0] == pytest.approx(integrate.quad(STATED["survival"], 0, 130, (4e-5, 0.095))[0], abs=0.01)
    for measure, values in (("mx", STATED["hazard"](age + 0.5, **truth)), ("lx", STATED["survival"](age, **truth))):
        assert estimates(prodemog.fit({"age": age, measure: values}, law, reading="middle")) == pytest.approx(
            truth, rel=1e-3
        )


def test_survivors_that_rise_are_flagged_and_never_a_life_table():
    rising = PETR | {"p4": 0.09}
    fit = prodemog.fit("example:italy-male-survivors", "petr", set=rising)
    assert fit.status[0] == "failed" and "survivors rise" in line(fit, "statistics")["reason"]
    for attempt in (lambda: prodemog.life_table(fit), lambda: prodemog.model_table("petr", set=rising)):
        with pytest.raises(InputError, match="rise near age"):
            attempt()


def test_typed_in_parameters_must_be_complete():
    with pytest.raises(InputError, match="needs a value for p2, p3, p4, p5"):
        prodemog.model_table("petr", set={"p1": 0.9})


def test_fixed_points_name_the_ages_they_need():
    with pytest.raises(InputError, match="ages 0, 1, 10 and 75"):
        prodemog.fit(prodemog.read("example:italy-male-survivors", ages="15-95"), "petr", estimator="fixed-points")
