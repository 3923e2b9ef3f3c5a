"""How often the 95% intervals of describe, life-table and TOPALS hold the truth, in simulation from known rates.

python benchmarks/indicator_coverage.py [SIMULATIONS]

Mortality is that of the small areas' study, and fertility a gamma curve. A survey has twice the variance of a count,
and its column se is estimated from its own rates. PCLM prints no errors.
"""

import sys

import numpy as np
from scipy import stats

import prodemog
from small_areas import ABRIDGED, SINGLE, as_data, nations, thinned

PEOPLE = (5_000, 50_000, 1_000_000)
LEVEL, Z, DESIGN_EFFECT = 0.95, 1.959964, 2
MOTHERS = np.arange(15, 50, 5)
FERTILITY = 1.8 * np.diff(stats.gamma(26, scale=1 / 0.9).cdf(np.arange(15, 51, 5))) / 5
SHARE_IN_A_GROUP = 0.033  # Women of five years of age, among all people.
KNOTS, OFFSETS = (0, 1, 10, 20, 40, 70, 99), (0.2, 0.15, 0.3, 0.35, 0.2, 0.05, 0.0)
FIGURES = {
    "tfr": "TFR",
    "general_fertility_rate": "general fertility rate",
    "crude_death_rate": "crude death rate",
    "standardised_death_rate": "standardised death rate",
    "e0": "e0",
    "e65": "e65",
}


def observed(true, count, rate, generator, effect):
    """One draw of the counts; or, with a design effect, a survey's counts and the errors of their rates."""
    events = effect * generator.poisson(true[count] / effect)
    errors = {rate: events / true["exposure"], "se": np.sqrt(effect * events) / true["exposure"]}
    return true | {count: events} | (errors if effect > 1 else {})


def held(truth, found):
    """The share for each figure, among the areas that have it."""
    truth = truth.set_index("area").loc[found["area"]].reset_index()
    for name, words in FIGURES.items():
        if f"{name}_lower" in found:
            given = found[name].notna()
            yield words, truth[name].between(found[f"{name}_lower"], found[f"{name}_upper"])[given].mean()
        if f"{name}_se" in found:
            yield f"{words} ± 1.96 se", ((found[name] - truth[name]).abs() <= Z * found[f"{name}_se"])[given].mean()


def described(mortality, people, generator):
    """e0 and e65 are those of life-table too."""
    sex, deaths, exposure = mortality
    share = people / exposure.sum(axis=1, keepdims=True)
    women = np.full((len(sex), len(MOTHERS)), people * SHARE_IN_A_GROUP)
    births = {"age": MOTHERS, "area": np.arange(len(sex)), "births": FERTILITY * women, "exposure": women}
    standard = {"age": ABRIDGED.start, "population": SINGLE.total_in(ABRIDGED, exposure.sum(axis=0))}
    for true, count, rate, options in (
        (births, "births", "asfr", {}),
        (as_data(sex, deaths * share, exposure * share, ABRIDGED), "deaths", "mx", {"standard": standard}),
    ):
        truth = prodemog.describe(true, **options).table()
        for source, effect in (("counts", 1), ("se", DESIGN_EFFECT)):
            found = prodemog.describe(observed(true, count, rate, generator, effect), intervals=True, **options).table()
            yield from ((f"{words}, from {source}", part) for words, part in held(truth, found))


def topals(mortality, people, generator):
    """The truth is a smooth standard times a line broken at the knots, so each offset has a true value."""
    exposure = mortality[2][:, :-1]
    age = SINGLE.start[:-1]
    standard = 0.005 * np.exp(-2 * age) + 0.0002 + 3e-5 * np.exp(0.095 * age)
    rates = standard * np.exp(np.interp(age, KNOTS, OFFSETS))
    deaths, exposure = thinned(rates * exposure, exposure, people, generator)
    data = {"age": age, "width": 1, "deaths": deaths, "exposure": exposure}
    found = prodemog.graduate(data, "topals", base={"age": age, "width": 1, "mx": standard}).table("fit")
    shares = [
        ((found[f"alpha_{knot}"] - offset).abs() <= Z * found[f"alpha_{knot}_se"]).mean()
        for knot, offset in zip(KNOTS, OFFSETS, strict=True)
    ]
    yield "TOPALS's offsets ± 1.96 se, all knots", np.mean(shares)
    yield "TOPALS's offsets ± 1.96 se, worst knot", min(shares)


def lines(count=1000):
    """What is printed, the size of the population, the share that it should hold, and the share that it holds."""
    generator = np.random.default_rng(0)
    mortality = nations("deaths1_more.csv.gz", count, generator)
    for people in PEOPLE:
        for study in (described, topals):
            for what, share in study(mortality, people, generator):
                yield what, people, LEVEL, float(share)


def main(count=1000):
    for what, people, wanted, share in lines(int(count)):
        print(f"{what:44}{people:>10,}{wanted:6.0%}{share:8.1%}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
