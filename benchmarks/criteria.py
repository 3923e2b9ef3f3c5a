"""Which criterion ranks models as their true errors do, when the data are in groups.

    python benchmarks/criteria.py [SEED]

Real single-year schedules are gathered into groups, with and without Poisson noise, and every model is fitted to those.
A model's true error is its loss in the single years. The figures are Spearman's correlation between a criterion's
ranks and the true ones, averaged over the schedules; and the median of the winner's true error over the least.
"""

import sys

import numpy as np
from scipy.stats import spearmanr

import prodemog
from common import sample
from prodemog_core import Ages, life_table, schedules

CRITERIA = ("aicc", "bic", "cv", "loss")


def with_noise(rates, people, generator):
    return rates if people is None else generator.poisson(rates * people) / people


def fertility(seed, width, women):
    """`women` are at each single year of age."""
    truth = sample("asfr1.csv.gz", 150, seed, ages="15-49")["asfr"]
    single, groups = Ages(np.arange(15, 51)), Ages([*range(15, 50, width), 50])
    rates = single.total_in(groups, with_noise(truth, women, np.random.default_rng(seed))) / groups.width
    comparison = prodemog.compare(schedules(groups, asfr=rates), cross_validate=True)
    return comparison, lambda fit: ((fit.rate(single.middle) - truth) ** 2).sum(axis=1)


def mortality(seed, first, births):
    """A stationary population with so many births a year."""
    counts = sample("deaths1_more.csv.gz", 60, seed, ages="0-94", select={"year": "1900-2019"})
    truth, single = (counts["deaths"] + 0.5) / counts["exposure"], Ages(np.arange(96))
    lived = life_table(schedules(single, mx=truth))["Lx"][:, :95]
    deaths = lived * with_noise(truth, births and births * lived, np.random.default_rng(seed))
    groups = Ages([edge for edge in (0, 1, *range(5, 96, 5)) if edge >= first])
    rates = single.total_in(groups, deaths) / single.total_in(groups, lived)
    comparison = prodemog.compare(schedules(groups, mx=rates), "suited", cross_validate=True)

    def error(fit):
        by_year = np.column_stack([fit.integral(age, age + 1) for age in range(first, 95)])
        with np.errstate(all="ignore"):
            return (np.log(by_year / truth[:, first:]) ** 2).sum(axis=1)

    return comparison, error


def scores(comparison, error):
    """For each criterion, and the default: the mean correlation, and the winner's median excess."""
    truth, found = np.array([error(fit) for fit in comparison.fits.values()]), {}
    for name, ranked in {**{name: comparison.rank_by(name) for name in CRITERIA}, "default": comparison}.items():
        ranks = ranked.table("ranking").pivot(index="model", columns="schedule", values="rank")
        ranks = ranks.loc[list(comparison.fits)].to_numpy(float, na_value=np.nan)
        pairs = [
            (rank[known], true[known])
            for rank, true in zip(ranks.T, truth.T, strict=True)
            for known in [np.isfinite(rank + true)]
        ]
        correlation = np.mean([spearmanr(*pair).statistic for pair in pairs])
        found[name] = correlation, np.median([true[rank.argmin()] / true.min() for rank, true in pairs])
    return found


def main(seed=0):
    trials = {
        **{
            f"fertility, {-(-35 // width)} groups, {women or 'no'} {'women' if women else 'noise'}": (
                fertility,
                width,
                women,
            )
            for width in (5, 3, 2, 1)
            for women in (None, 20_000, 2000, 300)
        },
        **{
            f"mortality from {first}, {births or 'no'} {'births' if births else 'noise'}": (mortality, first, births)
            for first in (0, 30, 60)
            for births in (None, 20_000, 2000)
        },
    }
    for name, (trial, *options) in trials.items():
        found = scores(*trial(int(seed), *options))
        print(f"{name:38}", *(f"{key} {each[0]:5.2f} ×{each[1]:.2f} " for key, each in found.items()), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
