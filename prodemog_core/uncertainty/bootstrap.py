"""The bootstrap: parameters refitted to resampled data.

Where the data have standard errors or counts, the values are drawn anew from those. Otherwise it is the wild bootstrap:
each residual stays at its own age with a random sign, because errors differ greatly from age to age.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.estimators import refit
from prodemog_core.fitting.refitting import for_each_fit
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import columns
from prodemog_core.models.losses import Loss
from prodemog_core.solver.curvature import Curvature
from prodemog_core.solver.objective import Objective
from prodemog_core.solver.problem import Problem
from prodemog_core.workers import Workers


def bootstraps(fits: Sequence[CurveFit], replicates: int, seed: int, workers: Workers) -> list[dict[str, Array]]:
    """For each fit, the replicates of each parameter. A fit with no usable schedule has none."""
    return for_each_fit(fits, partial(_replicates, replicates=replicates, seed=seed), replicates // 4, workers)


def _replicates(task: Task, parameters: Values, replicates: int, seed: int) -> dict[str, Array]:
    """A row for each schedule and a column for each replicate."""
    objective, fitted, counted = task.objective, task.fitted(parameters), _is_counted(task)
    drawn = _draw(task, parameters, counted, replicates, seed)
    copies = np.repeat(np.arange(len(task)), replicates)
    again = task.take(copies)
    values = np.where(objective.used.T[copies], drawn, again.block[task.measure])
    again = again.with_values(**{task.measure: values})
    if counted.any() and (count := task.subject.count_of(task.measure)):
        again = again.with_values(**{count: values * again.block["exposure"]})
    if task.options.hold_total:
        # The curve has part of its total outside the observed ages, which replicates built on it would lose.
        outside = task.block.ages.width @ np.where(objective.used, objective.observed - fitted, 0)
        again = evolve(again, total_offset=np.where(counted | (objective.error is not None), 0, outside)[copies])
    refitted = refit(again, columns(parameters, copies))
    return {name: values.reshape(len(task), replicates) for name, values in refitted.parameters.items()}


def _is_counted(task: Task) -> Array:
    if task.objective.error is not None or not task.subject.has_counts(task.block, task.measure):
        return np.zeros(len(task), bool)
    return np.asarray((np.isfinite(task.counted_values) | ~task.objective.used).all(axis=0))


def _draw(task: Task, parameters: Values, counted: Array, replicates: int, seed: int) -> Array:
    """A row for each replicate of each schedule in turn."""
    objective, fitted = task.objective, task.fitted(parameters)
    # Seeded by schedule, so that the draws do not depend on how the work is divided.
    generators = [np.random.default_rng([seed, row]) for row in task.block.rows]
    if objective.error is not None:
        return np.concatenate(
            [
                from_errors(objective.observed[:, at], error, objective.loss, generator, replicates)
                for at, (error, generator) in enumerate(zip(task.block["se"], generators, strict=True))
            ]
        )
    counts = objective
    if counted.any() and not objective.loss.is_for_counts:
        counts = Objective(
            task.subject.count_loss(task.measure), task.counted_values, exposure=task.block["exposure"].T
        )
    drawn = []
    with np.errstate(all="ignore"):
        inflation = np.ones(fitted.shape) if counted.all() else inflation_at(task.problem(parameters), parameters)
        for at, generator in enumerate(generators):
            source = counts if counted[at] else objective
            exposure = None if source.exposure is None else source.exposure[:, at]
            drawn.append(
                source.loss.resample(
                    source.observed[:, at], fitted[:, at], exposure, inflation[:, at], generator, replicates
                )
            )
    return np.concatenate(drawn)


def from_errors(observed: Array, error: Array, loss: Loss, generator: Any, replicates: int) -> Array:
    """Normal errors around the observed values; or log-normal ones, under a loss that cannot take a zero."""
    noise = error * generator.standard_normal((replicates, len(error)))
    with np.errstate(all="ignore"):
        takes_zero = loss.needs_exposure or loss.can_use(np.zeros(1), None)[0]
        return observed + noise if takes_zero else observed * np.exp(noise / observed)


def inflation_at(problem: Problem, optimum: Values) -> Array:
    """Residuals understate the errors, most where a point pulls the curve to itself, and few of them say little."""
    from scipy.special import ndtri, stdtrit

    curvature = Curvature(problem, optimum)
    spare = np.maximum(problem.objective.used.sum(axis=0) - curvature.rank, 1)
    return (1 - curvature.leverage()).clip(min=0.01) ** -0.5 * stdtrit(spare / 2, 0.975) / ndtri(0.975)
