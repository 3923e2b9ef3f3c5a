"""Migration and nuptiality, which contrib brings as any plugin would."""

import numpy as np
import pytest
from scipy import integrate, special

import prodemog
from support import estimates, line, shared

AGE = np.arange(0.5, 90)
STANDARD = {"a1": 0.02, "alpha1": 0.1, "a2": 0.06, "alpha2": 0.1, "mu2": 20, "lambda2": 0.4, "c": 0.003}
RETIREMENT, OLD_AGE = {"a3": 0.004, "alpha3": 0.15, "mu3": 62, "lambda3": 0.4}, {"a4": 1e-5, "lambda4": 0.07}


def rogers_castro(x, a1, alpha1, a2, alpha2, mu2, lambda2, c, a3=0, alpha3=0, mu3=0, lambda3=0, a4=0, lambda4=0):
    labour = a2 * np.exp(-alpha2 * (x - mu2) - np.exp(-lambda2 * (x - mu2)))
    retirement = a3 * np.exp(-alpha3 * (x - mu3) - np.exp(-lambda3 * (x - mu3)))
    return a1 * np.exp(-alpha1 * x) + labour + retirement + a4 * np.exp(lambda4 * x) + c


@pytest.mark.parametrize("later", [{}, OLD_AGE, RETIREMENT, RETIREMENT | OLD_AGE], ids=len)
def test_each_form_of_rogers_castro_is_recovered_from_counts(later):
    truth, people = STANDARD | later, np.linspace(9e4, 1e4, 90)
    counts = {"age": AGE - 0.5, "width": 1, "migrants": people * rogers_castro(AGE, **truth), "population": people}
    fit = prodemog.fit(counts, f"rogers-castro-{len(truth)}")
    assert estimates(fit) == pytest.approx(truth, rel=1e-4)
    area = integrate.quad(lambda x: rogers_castro(x, **truth), 0, 90)[0]
    assert line(fit, "statistics")["gmr_0_to_90"] == pytest.approx(area, rel=1e-3)


def test_rogers_castro_fits_every_real_schedule_or_says_why_not():
    found = prodemog.fit(shared("data/migration1.csv.gz"), "rogers-castro-7").table("statistics")
    assert len(found) == 42 and set(found["status"]) <= {"converged", "at-bound"}
    assert (found["r2"] > 0.9).all() and found["peak_age"].between(20, 30).all()


def test_coale_mcneil_on_colombia_is_rodriguez_and_trussells_fit():
    fit = prodemog.fit(shared("data/ever_married_colombia.csv.gz"), "coale-mcneil", loss="binomial")
    assert list(estimates(fit).values()) == pytest.approx([22.44, 5.28, 0.858], abs=0.005)


def test_coale_mcneils_mean_is_the_singulate_mean_age():
    age = np.arange(12.5, 55)
    shares = 0.9 * special.gammaincc(0.604, np.exp(-1.896 * ((age - 22) / 4 + 0.805)))
    found = line(prodemog.fit({"age": age, "ever_married": shares}, "coale-mcneil"), "statistics")
    assert (found["smam"], found["married_by_50"]) == pytest.approx((22, 0.9), abs=0.01) and found["caution"] == ""
    young = prodemog.fit({"age": age[:12], "ever_married": shares[:12]}, "coale-mcneil")
    assert "beyond the data" in line(young, "statistics")["caution"]


def test_hernes_solves_its_differential_equation():
    age, first = np.arange(15.5, 50), special.expit(special.logit(0.9) - 0.9 / 0.15)
    growth = integrate.solve_ivp(
        lambda x, g: 0.9 * np.exp(-0.15 * (x - 15)) * g * (1 - g), (15, 50), [first], t_eval=age, rtol=1e-10, atol=1e-12
    )
    fit = prodemog.fit({"age": age, "ever_married": growth.y[0]}, "hernes")
    assert estimates(fit) == pytest.approx({"A": 0.9, "r": 0.15, "C": 0.9}, rel=1e-5)
