"""Refitting to altered data: the bootstrap and cross-validation. Each replicate is one more schedule in a batch."""

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.statistics import Curvature
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import columns
from prodemog_core.solver.engines import solve
from prodemog_core.solver.objective import Sample

_FOLDS = 5


def bootstrap(task: Task, parameters: Values, replicates: int, seed: int) -> dict[str, Array]:
    """Parameters refitted to resampled data, with a row for each schedule and a column for each replicate.

    Where the data have counts, those are drawn anew. Otherwise the loss resamples the residuals, each at its own age,
    because the errors of rates differ greatly from age to age.
    """
    sample, fitted, counted = task.sample, task.fitted(parameters), _is_counted(task)
    drawn = _draw(task, parameters, counted, replicates, seed)
    copies = np.repeat(np.arange(len(task)), replicates)
    again = task.take(copies)
    values = np.where(sample.used.T[copies], drawn, again.block[task.measure])
    again = again.with_values(**{task.measure: values})
    if counted.any() and (count := task.subject.count_of(task.measure)):
        again = again.with_values(**{count: values * again.block["exposure"]})
    if task.options.hold_total:
        # The curve has part of its total outside the observed ages, which replicates built on it would lose.
        outside = task.block.ages.width @ np.where(sample.used, sample.observed - fitted, 0)
        again = evolve(again, total_offset=np.where(counted, 0, outside)[copies])
    refitted = _refit(again, columns(parameters, copies))
    return {name: values.reshape(len(task), replicates) for name, values in refitted.items()}


def _is_counted(task: Task) -> Array:
    if not task.subject.has_counts(task.block, task.measure):
        return np.zeros(len(task), bool)
    return np.asarray((np.isfinite(task.counted_values) | ~task.sample.used).all(axis=0))


def _draw(task: Task, parameters: Values, counted: Array, replicates: int, seed: int) -> Array:
    """A row for each replicate of each schedule in turn."""
    sample, fitted = task.sample, task.fitted(parameters)
    counts = sample
    if counted.any() and not sample.loss.is_for_counts:
        counts = Sample(task.subject.count_loss(task.measure), task.counted_values, exposure=task.block["exposure"].T)
    drawn = []
    with np.errstate(all="ignore"):
        inflation = (
            np.ones(fitted.shape) if counted.all() else _inflation(Curvature(task.problem(parameters), parameters))
        )
        for at, row in enumerate(task.block.rows):
            source = counts if counted[at] else sample
            exposure = None if source.exposure is None else source.exposure[:, at]
            # Seeded by schedule, so that the draws do not depend on how the work is divided.
            generator = np.random.default_rng([seed, row])
            drawn.append(
                source.loss.resample(
                    source.observed[:, at], fitted[:, at], exposure, inflation[:, at], generator, replicates
                )
            )
    return np.concatenate(drawn)


def _inflation(curvature: Curvature) -> Array:
    """Residuals understate the errors, most where a point pulls the curve to itself, and few of them say little."""
    from scipy.special import ndtri, stdtrit

    spare = np.maximum(curvature.problem.sample.used.sum(axis=0) - curvature.rank, 1)
    return (1 - curvature.leverage()).clip(min=0.01) ** -0.5 * stdtrit(spare / 2, 0.975) / ndtri(0.975)


def cross_validate(task: Task, parameters: Values) -> dict[str, Array]:
    """The mean loss at ages that the fit has not seen. Every fifth age is left out in turn; of ten or fewer, each."""
    ages = len(task.block.ages)
    folds = ages if ages <= 2 * _FOLDS else _FOLDS
    copies = np.repeat(np.arange(len(task)), folds)
    unseen = np.tile(np.arange(ages) % folds == np.arange(folds)[:, None], (len(task), 1))
    repeated = task.take(copies)
    weight = repeated.block.values.get("weight", 1.0)
    training, testing = repeated.with_values(weight=weight * ~unseen), repeated.with_values(weight=weight * unseen)
    losses = testing.sample.total(testing.fitted(_refit(training, columns(parameters, copies))))
    losses[training.sample.used.sum(axis=0) < task.degrees] = np.nan
    return {"cv_error": losses.reshape(len(task), folds).sum(axis=1) / task.sample.used.sum(axis=0)}


def _refit(task: Task, start: Values) -> dict[str, Array]:
    found = solve(task.problem(start), [start], "batch", task.hops).parameters
    return {name: found.get(name, np.full(len(task), np.nan)) for name in task.curve.parameter_names}
