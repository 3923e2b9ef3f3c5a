"""The bootstrap: parameters refitted to resampled data, their percentile intervals, and how long it will take.

Where the data have standard errors or counts, the values are drawn anew from those. Otherwise it is the wild bootstrap:
each residual stays at its own age with a random sign, because errors differ greatly from age to age. Survivors
are drawn through their forces of mortality.
"""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import gathered_notices, notice
from prodemog_core.fitting.curve_fit import CurveFit, fit_curves, for_each_fit
from prodemog_core.fitting.estimators import refit
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import columns
from prodemog_core.models.curves import Curve
from prodemog_core.models.losses import Loss
from prodemog_core.solver.curvature import Curvature
from prodemog_core.solver.problem import Objective, Problem
from prodemog_core.uncertainty.standard_errors import variance_of_forces
from prodemog_core.wording import option
from prodemog_core.workers import Workers

FEWEST_REPLICATES, MOST_REPLICATES = 20, 100_000
_WORTH_SAYING, _SLOW_TRIAL = 300.0, 1.0  # Seconds.
_TRIAL_REFITS, _TRIAL_SCHEDULES = 600, 6
_SOON_FITTED = 100  # Schedules. More than these are not waited for: the trial has a few fits of its own.


def bootstraps(fits: Sequence[CurveFit], replicates: int, seed: int, workers: Workers) -> list[dict[str, Array]]:
    """For each fit, the replicates of each parameter. A fit with no usable schedule has none."""
    return for_each_fit(fits, partial(_replicates, replicates=replicates, seed=seed), replicates // 4, workers)


def _replicates(task: Task, parameters: Values, replicates: int, seed: int) -> dict[str, Array]:
    """A row for each schedule and a column for each replicate."""
    objective, fitted, counted = task.objective, task.fitted(parameters), task.is_counted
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


def _draw(task: Task, parameters: Values, counted: Array, replicates: int, seed: int) -> Array:
    """A row for each replicate of each schedule in turn."""
    objective, fitted = task.objective, task.fitted(parameters)
    # Seeded by schedule, so that the draws do not depend on how the work is divided.
    generators = [np.random.default_rng([seed, row]) for row in task.block.rows]
    if MEASURES[task.measure].at_exact_ages:
        with np.errstate(all="ignore"):
            errors = np.sqrt(variance_of_forces(task, fitted, Curvature(task.problem(parameters), parameters)))
        return np.concatenate(
            [_survivors(*each, replicates) for each in zip(fitted.T, errors.T, generators, strict=True)]
        )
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


def _survivors(fitted: Array, errors: Array, generator: Any, replicates: int) -> Array:
    """An error in the force at one age is carried into all the later survivors."""
    carried = np.cumsum(errors * generator.standard_normal((replicates, len(errors))), axis=1)
    return fitted * np.exp(-np.insert(carried, 0, 0, axis=1))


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


@frozen(eq=False)
class Bootstrap:
    """Each parameter's replicates, with a row for each schedule."""

    parameters: dict[str, Array] = field(repr=False)
    level: float
    seed: int

    def of(self, row: int) -> dict[str, Array]:
        return {name: replicates[row] for name, replicates in self.parameters.items()}

    def limits(self, replicates: Array) -> Array:
        """The lower and upper limits along the last axis; NaN where more than a tenth of the replicates failed."""
        known = np.isfinite(replicates).mean(axis=-1, keepdims=True) >= 0.9
        shares = [(1 - self.level) / 2, (1 + self.level) / 2]
        quantile = np.quantile if np.isfinite(replicates).all() else np.nanquantile
        # The positions p·(n + 1) keep the coverage right for few replicates.
        limits = quantile(np.where(known, replicates, 0), shares, axis=-1, method="weibull")
        return np.where(known[..., 0], limits, np.nan)

    def limits_of_parameter(self, name: str, replicates: Array) -> Array:
        return self.limits(replicates)


def fit_and_time_bootstrap(
    data: Schedules, curves: Sequence[tuple[Curve, FitOptions]], replicates: int, workers: Workers
) -> list[CurveFit]:
    is_large = len(data) > _SOON_FITTED
    if replicates and is_large:
        with gathered_notices(silent=True):
            trial = fit_curves(
                data.take(np.linspace(0, len(data) - 1, _TRIAL_SCHEDULES).round().astype(int)),
                curves,
                evolve(workers, progress=None),
            )
        _say_if_long(trial, len(data), replicates)
    fits = fit_curves(data, curves, workers)
    if replicates and not is_large:
        _say_if_long(fits, len(data), replicates)
    return fits


def _say_if_long(fits: Sequence[CurveFit], schedules: int, replicates: int) -> None:
    refits = schedules * replicates
    seconds = sum(_bootstrap_seconds(fit, refits, _WORTH_SAYING / len(fits)) for fit in fits)
    gigabytes = 8e-9 * refits * sum(len(fit.curve.parameters) for fit in fits)
    if seconds > _WORTH_SAYING or gigabytes > 1:
        memory = f" and {gigabytes:,.1f} GB of memory" if gigabytes > 1 else ""
        notice(
            f"The bootstrap needs {refits * len(fits):,} refits: roughly {_in_words(seconds)} on one core{memory}. "
            f"Fewer replicates, {option('select')} or {option('models')} shorten it, and {option('executor')} shares "
            "it out."
        )


def _in_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


def _bootstrap_seconds(fit: CurveFit, refits: int, negligible: float) -> float:
    """About how long so many refits take on one core, from a trial on some schedules of this fit."""
    rows = np.flatnonzero(fit.usable)[:_TRIAL_SCHEDULES]
    if not len(rows) or refits < 10 * FEWEST_REPLICATES:
        return 0.0

    def trial(schedules: Array, replicates: int) -> float:
        began = time.perf_counter()
        bootstraps([fit.take(schedules)], replicates, 0, Workers())
        return time.perf_counter() - began

    # A small batch is slow for its size, so it gives a ceiling, and a larger one is tried only if that is high.
    seconds = trial(rows[:1], FEWEST_REPLICATES)
    ceiling = seconds * refits / FEWEST_REPLICATES
    if ceiling < negligible or seconds > _SLOW_TRIAL:
        return ceiling
    replicates = _TRIAL_REFITS // len(rows)
    return trial(rows, replicates) * refits / (replicates * len(rows))
