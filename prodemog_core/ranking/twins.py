"""Finding curves that are one curve under two names: their fits coincide on every schedule."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.statuses import AT_BOUND, CONVERGED

_APART = 1e-4  # Of the loss. Two optimisers stop within a thousandth of this, and distinct curves differ by far more.


def originals(fits: Sequence[CurveFit]) -> Array:
    """For each fit and schedule, the number of the fit that it repeats, or else its own.

    The original is the one with fewest parameters, and of those the first. Only fits at an optimum are evidence.
    """
    count = len(fits[0].data)
    original, is_twin = np.repeat(np.arange(len(fits))[:, None], count, axis=1), np.zeros(len(fits), bool)
    is_optimal = [np.isin(fit.estimates.status, (CONVERGED, AT_BOUND)) for fit in fits]
    size = fits[0].gather(fits[0].tasks(), lambda task: {"size": task.objective.size})["size"]
    simplest_first = np.argsort([fit.statistics["k"].max() for fit in fits], kind="stable")
    for first, second in combinations(simplest_first.tolist(), 2):
        one, other, both = fits[first], fits[second], is_optimal[first] & is_optimal[second]
        room = (_APART * one.statistics["loss"] + 1e-16 * size**2)[both]
        if (
            is_twin[first]
            or is_twin[second]
            or 2 * both.sum() < max(is_optimal[first].sum(), is_optimal[second].sum(), 1)
        ):
            continue
        has_same_loss = (np.abs(one.statistics["loss"] - other.statistics["loss"])[both] <= room).all()
        if has_same_loss and (((_residuals(one) - _residuals(other))[both] ** 2).sum(axis=1) <= room).all():
            original[second, both], is_twin[second] = first, True
    return original


def _residuals(fit: CurveFit) -> Array:
    found = np.zeros((len(fit.data), max(len(block.ages) for block in fit.data.blocks)))
    for task in fit.tasks(only=fit.usable):
        found[task.block.rows, : len(task.block.ages)] = task.objective.residuals(fit.fitted(task)[:, None])[:, 0].T
    return found
