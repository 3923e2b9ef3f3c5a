"""From a problem and its starts to estimates with a status, by either engine."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.statuses import Estimates, estimates_from
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import ModelError, call, column, count_of
from prodemog_core.models.losses import SQUARES
from prodemog_core.solver.coordinates import Coordinates
from prodemog_core.solver.levenberg_marquardt import THOROUGH, Descent, Pace, descend
from prodemog_core.solver.lmfit_engine import minimise
from prodemog_core.solver.objective import Sample
from prodemog_core.solver.problem import Problem

ENGINES = ("auto", "batch", "lmfit")
_MOST_HOPS = 8


def solve(problem: Problem, starts: Sequence[Values], engine: str = "auto", hops: Values | None = None) -> Estimates:
    """The best end point from these starts, for each schedule."""
    return finish(problem, best_run(problem, starts, engine), engine, hops or {}, len(starts))


def best_run(problem: Problem, starts: Sequence[Values], engine: str, pace: Pace = THOROUGH) -> Descent:
    """The auto engine gives a lone schedule with one start to lmfit, and anything more to the batch path."""
    count = len(problem)
    schedules = np.tile(np.arange(count), len(starts))
    points = np.concatenate([problem.coordinates.point(start, count) for start in starts], axis=1)
    if engine == "lmfit" or (engine == "auto" and len(schedules) == 1):
        return _best(_through_lmfit(problem, points, schedules), count)
    return _best(descend(problem, points, schedules, pace), count)


def finish(problem: Problem, best: Descent, engine: str, hops: Values, starts: int) -> Estimates:
    """`hops` names parameters that have other local minima a given distance away.

    The auto engine hands on to lmfit what the batch path has left unconverged, and any lone schedule.
    """
    for name, distance in hops.items():
        _hop(problem, best, name, distance, _through_lmfit if engine == "lmfit" else descend)
    is_lone = len(problem) == 1
    if engine == "auto" and (starts > 1 or hops or not is_lone):
        again = np.flatnonzero(np.isfinite(best.loss) & (~best.converged | is_lone))
        if len(again):
            keep_better(best, again, _through_lmfit(problem, best.point[:, again], again), margin=0)
    return estimates_from(problem, best)


def keep_better(best: Descent, schedules: Array, rivals: Descent, margin: float) -> Array:
    better = np.flatnonzero(rivals.loss <= best.loss[schedules] * (1 - margin))
    best.put(schedules[better], rivals.take(better))
    return schedules[better]


def _hop(problem: Problem, best: Descent, name: str, distance: float, run: Callable[..., Descent]) -> None:
    """Start again on either side of the best point, for as long as that finds a better one."""
    moving = np.flatnonzero(np.isfinite(best.loss))
    for _ in range(_MOST_HOPS):
        values = problem.coordinates.values(best.point[:, moving])
        if name not in values or not len(moving):
            return
        sides = [problem.coordinates.point(values | {name: values[name] + s * distance}, len(moving)) for s in (-1, 1)]
        moving = keep_better(best, moving, _best(run(problem, np.hstack(sides), np.tile(moving, 2)), len(moving)), 1e-6)


def _through_lmfit(problem: Problem, points: Array, schedules: Array) -> Descent:
    ends = [minimise(problem, point, schedule) for point, schedule in zip(points.T, schedules, strict=True)]
    return descend(problem, np.array(ends).T, schedules, Pace(iterations=60))


def _best(runs: Descent, count: int) -> Descent:
    # Between runs that tie, prefer one that is known to have converged.
    score = runs.loss * np.where(runs.converged, 1, 1 + 1e-7)
    return runs.take(score.reshape(-1, count).argmin(axis=0) * count + np.arange(count))


def least_squares(
    function: Any, observed: ArrayLike, parameters: Sequence[Parameter], starts: Sequence[Values]
) -> tuple[dict[str, float], str]:
    """The parameters at which `function(**parameters)` is nearest to `observed`, by lmfit, and their status."""
    found = fit_function(function, Sample(SQUARES, np.asarray(observed, float)[:, None]), parameters, starts)
    return {name: float(value[0]) for name, value in found.parameters.items()}, found.status[0]


def fit_function(function: Any, sample: Sample, parameters: Sequence[Parameter], starts: Sequence[Values]) -> Estimates:
    """The like under any loss, for a sample of one schedule."""

    def predict(values: Values) -> Array:
        fitted = np.full((len(sample.observed), count_of(values)), np.nan)
        for position in range(fitted.shape[1]):
            try:
                fitted[:, position] = call(function, column(values, position))
            except ModelError:
                continue  # These values are out of the model's reach, so the optimiser steps back.
        return fitted

    return solve(Problem(predict, sample, Coordinates.of(parameters)), starts, "lmfit")
