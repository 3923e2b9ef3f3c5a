"""The best end point from several starts, by either engine.

The engine "batch" is our Levenberg-Marquardt, and "lmfit" takes one run at a time. "auto" is the batch, and hands on to
a trust region what that leaves unconverged. A kink puts a local minimum between each two ages, so the best point hops.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.solver.levenberg_marquardt import TO_CONVERGENCE, Descent, StoppingRule, descend
from prodemog_core.solver.lmfit_engine import by_lmfit, by_trust_region
from prodemog_core.solver.problem import Problem

ENGINES = ("auto", "batch", "lmfit")
LONE = "lone"  # What "auto" means for one curve on one schedule: lmfit, after any race of several starts.
_MOST_HOPS = 8  # Each is about a year. More would only cost time, since no start is so far off.


def solve(problem: Problem, starts: Sequence[Values], engine: str = "auto", hops: Values | None = None) -> Descent:
    """The best end point from these starts, for each schedule."""
    return finish(problem, best_run(problem, starts, engine), engine, hops or {}, len(starts))


def best_run(problem: Problem, starts: Sequence[Values], engine: str, rule: StoppingRule = TO_CONVERGENCE) -> Descent:
    count = len(problem)
    schedules = np.tile(np.arange(count), len(starts))
    points = np.concatenate([problem.coordinates.point(start, count) for start in starts], axis=1)
    if engine == "lmfit" or (engine == LONE and len(schedules) == 1):
        return _best(_one_by_one(problem, points, schedules), count)
    return _best(descend(problem, points, schedules, rule), count)


def finish(problem: Problem, best: Descent, engine: str, hops: Values, starts: int) -> Descent:
    """`hops` names parameters that have other local minima a given distance away."""
    for name, distance in hops.items():
        _hop(problem, best, name, distance, _one_by_one if engine == "lmfit" else descend)
    if engine == "auto" or (engine == LONE and (starts > 1 or hops)):
        again = np.flatnonzero(np.isfinite(best.loss) & (~best.converged | (engine == LONE)))
        if len(again):
            minimise = by_lmfit if engine == LONE else by_trust_region
            keep_better(best, again, _one_by_one(problem, best.point[:, again], again, minimise), margin=0)
    return best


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


def _one_by_one(problem: Problem, points: Array, schedules: Array, minimise: Any = by_lmfit) -> Descent:
    with np.errstate(all="ignore"):
        ends = [
            minimise(problem, point, schedule) if len(point) and np.isfinite(point).all() else point
            for point, schedule in zip(points.T, schedules, strict=True)
        ]
    return descend(problem, np.array(ends).T, schedules, StoppingRule(iterations=60))


def _best(runs: Descent, count: int) -> Descent:
    # Between runs that tie, prefer one that is known to have converged.
    score = runs.loss * np.where(runs.converged, 1, 1 + 1e-7)
    return runs.take(score.reshape(-1, count).argmin(axis=0) * count + np.arange(count))
