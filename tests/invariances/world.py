"""One true population, by single years of age, as tidy tables. Every statement of it is made from these."""

import numpy as np
import pandas as pd
from scipy.stats import binom, gamma

AGES, MOTHERS, YEARS = np.arange(101), np.arange(15, 50), np.arange(1981, 2021)
SEXES = ("female", "male")
CAUSES = {"circulatory": 0.45, "cancer": 0.35, "injury": 0.2}


def cumulated_force(age, sex, year):
    """Siler's law, which falls by 1.5% a year."""
    level = (1.5 if sex == "male" else 1) * np.exp(-0.015 * (year - 2020))
    return level * (0.004 * (1 - np.exp(-2.5 * age)) + 2e-4 * age + 1.2e-5 / 0.103 * np.expm1(0.103 * age))


def life(sex, year):
    """Survivors at each age, and the years that they live in it. The last is open."""
    within = (np.arange(40) + 0.5) / 40
    lived = np.exp(-cumulated_force(np.arange(130)[:, None] + within, sex, year)).mean(axis=1)
    return np.exp(-cumulated_force(AGES, sex, year)), np.append(lived[:100], lived[100:].sum())


def mortality(years=(2020,), sexes=("female",)):
    """The deaths and person-years of a stationary population."""
    parts = []
    for year in years:
        for sex in sexes:
            alive, lived = life(sex, year)
            deaths = alive - np.append(alive[1:], 0)
            parts.append({"year": year, "sex": sex, "age": AGES, "deaths": 1e6 * deaths, "exposure": 1e6 * lived})
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def causes():
    """The two years differ most in their circulatory deaths."""
    whole = mortality((2000, 2020))
    shift = np.where(whole["year"] == 2000, 0.1, 0)
    shares = {name: share + shift * (1 if name == "circulatory" else -0.5) for name, share in CAUSES.items()}
    return pd.concat([whole.assign(cause=name, deaths=whole["deaths"] * share) for name, share in shares.items()])


def fertility(years=(2020,)):
    """The births of 10,000 women at each age. The TFR falls slowly, and mothers grow older."""
    parts = []
    for year in years:
        shares = np.diff(gamma(9, loc=12 + 0.05 * (year - 2020), scale=1.9).cdf(np.append(MOTHERS, 50)))
        tfr = 1.7 - 0.008 * (year - 2020) + 0.02 * np.sin(year)
        parts.append({"year": year, "age": MOTHERS, "births": 1e4 * tfr * shares / shares.sum(), "exposure": 1e4})
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def birth_orders():
    whole, shares = fertility((2018, 2019, 2020)), {"1": 0.48, "2": 0.34, "3": 0.12, "4+": 0.06}
    return pd.concat([whole.assign(order=order, births=share * whole["births"]) for order, share in shares.items()])


def _mean_parity():
    rates = fertility().eval("births / exposure")
    return (rates.cumsum() - rates / 2).to_numpy()


def survey():
    """Fertility has been constant, and a fifth of the recent births are not reported."""
    recent = fertility()
    return recent.assign(births=0.8 * recent["births"])


def parities():
    """A census of 10,000 women at each age, whose children are binomial with 6 tries."""
    women = 1e4 * binom.pmf(np.arange(7)[:, None], 6, _mean_parity() / 6)
    return pd.DataFrame(
        {"parity": np.arange(7).repeat(len(MOTHERS)), "age": np.tile(MOTHERS, 7), "population": women.ravel()}
    )


def population():
    people = mortality(sexes=SEXES).drop(columns="deaths").rename(columns={"exposure": "population"})
    return people.assign(population=people["population"] * np.exp(-0.005 * people["age"]) / 100)


def migration():
    return pd.DataFrame({"year": np.arange(2020, 2030), "migration": np.linspace(4000, 8500, 10)})
