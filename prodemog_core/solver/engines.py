"""The best end point from several starts, by either engine.

The engine "batch" is our Levenberg-Marquardt, and "lmfit" takes one run at a time. "auto" is the batch, and hands on to
a trust region what that leaves unconverged.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.solver.levenberg_marquardt import TO_CONVERGENCE, Descent, StoppingRule, descend
from prodemog_core.solver.lmfit_engine import by_lmfit, by_minpack, by_trust_region
from prodemog_core.solver.problem import Problem
from prodemog_core.solver.restarts import best_of, follow_valleys, hop, keep_better, pull_back

ENGINES = ("auto", "batch", "lmfit")
LONE = "lone"  # What "auto" means for one curve on one schedule: lmfit, after any race of several starts.


def solve(problem: Problem, starts: Sequence[Values], engine: str = "auto", hops: Values | None = None) -> Descent:
    """The best end point from these starts, for each schedule."""
    return finish(problem, best_run(problem, starts, engine), engine, hops or {}, len(starts))


def best_run(problem: Problem, starts: Sequence[Values], engine: str, rule: StoppingRule = TO_CONVERGENCE) -> Descent:
    count = len(problem)
    schedules = np.tile(np.arange(count), len(starts))
    points = np.concatenate([problem.coordinates.point(start, count) for start in starts], axis=1)
    if engine == "lmfit" or (engine == LONE and len(schedules) == 1):
        return best_of(_one_by_one(problem, points, schedules), count)
    return best_of(descend(problem, points, schedules, rule), count)


def finish(problem: Problem, best: Descent, engine: str, hops: Values, starts: int) -> Descent:
    """`hops` names parameters that have other local minima a given distance away."""
    if engine != "lmfit":
        pull_back(problem, best)
    was_falling = ~best.converged
    if engine != "lmfit":
        follow_valleys(problem, best)
    for name, distance in hops.items():
        hop(problem, best, name, distance, _one_by_one if engine == "lmfit" else descend)
    if engine == "auto" or (engine == LONE and (starts > 1 or hops)):
        again = np.flatnonzero(np.isfinite(best.loss) & (~best.converged | (engine == LONE)))
        if engine == "auto" and len(again):
            again = again[~problem.breaks_down_near(best.point[:, again], again)]  # No other method gets past that.
        if len(again):
            minimise = by_lmfit if engine == LONE else by_trust_region
            keep_better(best, again, _one_by_one(problem, best.point[:, again], again, minimise), margin=0)
    # Far along a valley, rounding hides the slope. That is no optimum.
    is_far_out = (problem.coordinates.log_scaled & (np.abs(best.point) > 30)).any(axis=0)
    best.converged &= ~(best.collinear & (was_falling | (best.hindered & is_far_out)))
    return best


def exhaust_valleys(problem: Problem, best: Descent) -> None:
    """Go on for as long as can be afforded, wherever the parameters come near to undoing one another."""
    if len(open_ended := np.flatnonzero(np.isfinite(best.loss) & best.collinear)):
        further = _one_by_one(problem, best.point[:, open_ended], open_ended, by_minpack)
        moved = keep_better(best, open_ended, further, margin=1e-4)
        best.converged[moved] &= ~best.collinear[moved]


def _one_by_one(problem: Problem, points: Array, schedules: Array, minimise: Any = by_lmfit) -> Descent:
    with np.errstate(all="ignore"):
        ends = [
            minimise(problem, point, schedule) if len(point) and np.isfinite(point).all() else point
            for point, schedule in zip(points.T, schedules, strict=True)
        ]
    return descend(problem, np.array(ends).T, schedules, StoppingRule(iterations=60))
