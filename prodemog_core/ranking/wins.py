"""How often one curve beats another, with an interval from resampling whole populations; and their order."""

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array

_DRAWS = 4000


@frozen(eq=False)
class WinShares:
    """Each array has an entry for each pair of curves. One population alone gives no interval."""

    schedules: Array
    populations: Array
    share: Array
    lower: Array
    upper: Array


def shares_won(outcomes: Array, population: Array, level: float, seed: int) -> WinShares:
    """`outcomes` has a row for each pair, as `Ranking.duels` gives it; `population` numbers each schedule's own.

    Neighbouring years are nearly the same evidence, so each draw gives a random weight to a population as a whole: the
    Bayesian bootstrap. Half a population that always wins and half that always loses are added, as in Jeffreys's
    interval. Without them, a few populations that happen to agree would give an interval of no width.
    """
    won, played = (_by_population(each, population) for each in (np.nan_to_num(outcomes), np.isfinite(outcomes)))
    schedules, populations = played.sum(axis=0), (played > 0).sum(axis=0)
    lower, upper = np.full((2, len(outcomes)), np.nan)
    with np.errstate(all="ignore"):
        share = won.sum(axis=0) / schedules
    if (several := populations > 1).any():
        generator = np.random.default_rng(seed)
        usual_size = schedules[several] / populations[several]
        winner, loser = generator.gamma(0.5, size=(2, _DRAWS, 1)) * usual_size
        weights = generator.standard_exponential((_DRAWS, len(won)), np.float32)
        draws = (weights @ won[:, several] + winner) / (weights @ played[:, several] + winner + loser)
        lower[several], upper[several] = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return WinShares(schedules.astype(int), populations, share, np.minimum(lower, share), np.maximum(upper, share))


def _by_population(values: Array, population: Array) -> Array:
    """Sums, with a row for each population that is present and a column for each pair."""
    order = np.argsort(population, kind="stable")
    firsts = np.unique(population[order], return_index=True)[1]
    return np.add.reduceat(values[:, order], firsts, axis=1, dtype=float).T


def head_to_head_order(margins: Array, tie_breaks: Array) -> Array:
    """The curves from best to worst. `margins[i, j]` is how much more often i beats j than j beats i.

    They go by the rivals that they beat (Copeland's rule), then by their margins, then by `tie_breaks`. A curve then
    passes any just above it that it beats. So one that beats all comes first, and none loses to the next.
    """
    order = np.lexsort((-tie_breaks, -margins.sum(axis=1), -np.sign(margins).sum(axis=1))).tolist()
    for place in range(1, len(order)):
        while place and margins[order[place], order[place - 1]] > 0:
            order[place - 1], order[place] = order[place], order[place - 1]
            place -= 1
    return np.array(order, int)
