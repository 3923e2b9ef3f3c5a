"""How well a fit fits. Every estimator and engine is judged here."""

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.fitting.task import Task
from prodemog_core.solver.problem import Objective

HIGH_AUTOCORRELATION = 0.2  # A fit leaves independent errors at about −0.1, and those correlated at 0.8 at about 0.5.


def statistics(objective: Objective, fitted: Array, degrees: int | Array) -> dict[str, Array]:
    """n, k, the loss, R², ISC, AICc and BIC; and where the variances are known, the dispersion and any chi-square."""
    from scipy.special import chdtrc

    points, is_known = objective.used.sum(axis=0), objective.has_known_variance
    estimated = degrees if is_known else degrees + 1  # The variance of the errors is estimated too.
    with np.errstate(all="ignore"):
        loss = np.where(points > 0, objective.total(fitted), np.nan)
        misfit = objective.loss.minus_twice_log_likelihood(
            loss, objective.observed, objective.exposure, objective.used_weight
        )
        if objective.error is not None:
            misfit = loss * points / objective.used_weight.sum(axis=0)
        spare = np.where(points > estimated + 1, points - estimated - 1, np.nan)
        return {
            "n": points,
            "k": np.full(len(points), degrees),
            "loss": loss,
            **({"dispersion": _dispersion(objective, loss, degrees)} if is_known else {}),
            **({} if objective.error is None else {"chi_square": misfit, "p_value": chdtrc(points - degrees, misfit)}),
            **agreement(objective.observed, fitted, objective.used),
            "aicc": misfit + 2 * estimated + 2 * estimated * (estimated + 1) / spare,
            "bic": misfit + estimated * np.log(points),
        }


def _dispersion(objective: Objective, deviance: Array, degrees: int | Array) -> Array:
    """The deviance for each degree of freedom, whatever the scale of the weights."""
    points = objective.used.sum(axis=0)
    mean_weight = objective.used_weight.sum(axis=0) / points
    return np.where(points > degrees, deviance / mean_weight / (points - degrees), np.nan)


def agreement(observed: Array, fitted: Array, used: Array) -> dict[str, Array]:
    """R² and ISC, unweighted, on the values as they stand."""
    with np.errstate(all="ignore"):
        error = observed - fitted
        if not used.all():
            observed, error = np.where(used, observed, 0), np.where(used, error, 0)
        total = observed.sum(axis=0)
        spread = (observed - total / used.sum(axis=0)) * used
        variation = np.einsum("an,an->n", spread, spread)
        varies = variation > 1e-24 * total**2
        return {
            "r2": np.where(varies, 1 - np.einsum("an,an->n", error, error) / variation, np.nan),
            "isc": 100 * np.abs(error).sum(axis=0) / total,
        }


def autocorrelation(residuals: Array) -> Array:
    """Between neighbouring ages, which run down. A residual that is not used is zero."""
    squares = (residuals**2).sum(axis=0)
    return (residuals[1:] * residuals[:-1]).sum(axis=0) / np.where(squares > 1e-14, squares, np.nan)


def cumulated(task: Task, rates: Array) -> Array:
    """The total by the end of each interval, over the ages that have an observation."""
    known = np.isfinite(task.objective.observed)
    return np.where(known, np.cumsum(np.where(known, rates, 0) * task.block.ages.width[:, None], axis=0), np.nan)
