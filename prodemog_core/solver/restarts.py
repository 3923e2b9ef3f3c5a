"""Restarts from near a schedule's best point, for three ways in which a descent ends short of the optimum.

- A kink puts a local minimum between each two ages, so the point hops over it.
- In a long, curved valley the steps are short, so the point leaps along the way that it has been going.
- A parameter that has run far out on its log scale has no slope to bring it back, so it is pulled back.
"""

from collections.abc import Callable

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.solver.levenberg_marquardt import Descent, StoppingRule, descend
from prodemog_core.solver.problem import Problem

_MOST_HOPS = 8  # Each is about a year. More would only cost time, since no start is so far off.
_MOST_LEAPS, _BETWEEN_LEAPS = 15, StoppingRule(iterations=25)  # Enough iterations to regain the valley's floor.
_FAR_OUT = 8.0  # On a log scale. Nearer in, a parameter with little effect can still find its own way.


def best_of(runs: Descent, count: int) -> Descent:
    """The runs are one start after another, each on all of `count` schedules. Among ties, one that has converged."""
    score = runs.loss * np.where(runs.converged, 1, 1 + 1e-7)
    return runs.take(score.reshape(-1, count).argmin(axis=0) * count + np.arange(count))


def keep_better(best: Descent, schedules: Array, rivals: Descent, margin: float) -> Array:
    better = np.flatnonzero(rivals.loss <= best.loss[schedules] * (1 - margin))
    best.put(schedules[better], rivals.take(better))
    return schedules[better]


def hop(problem: Problem, best: Descent, name: str, distance: float, run: Callable[..., Descent]) -> None:
    """Start again on either side of the best point, for as long as that finds a better one."""
    moving = np.flatnonzero(np.isfinite(best.loss))
    for _ in range(_MOST_HOPS):
        values = problem.coordinates.values(best.point[:, moving])
        if name not in values or not len(moving):
            return
        sides = [problem.coordinates.point(values | {name: values[name] + s * distance}, len(moving)) for s in (-1, 1)]
        moving = keep_better(
            best, moving, best_of(run(problem, np.hstack(sides), np.tile(moving, 2)), len(moving)), 1e-6
        )


def follow_valleys(problem: Problem, best: Descent) -> None:
    going = np.flatnonzero(np.isfinite(best.loss) & ~best.converged)
    before = best.point.copy()
    for _ in range(_MOST_LEAPS if len(going) else 0):
        point, loss = best.point[:, going], best.loss[going]
        leaps = np.hstack(
            [problem.coordinates.inside(point + far * (point - before[:, going])) for far in (0, 1, 3, 8)]
        )
        before[:, going] = point
        # Each leap is a schedule of its own, or those that begin behind would be pruned.
        runs = descend(problem.take(np.tile(going, 4)), leaps, np.arange(leaps.shape[1]), _BETWEEN_LEAPS)
        keep_better(best, going, best_of(runs, len(going)), margin=0)
        if not len(going := going[~best.converged[going] & (best.loss[going] < (1 - 1e-5) * loss)]):
            break


def pull_back(problem: Problem, best: Descent) -> None:
    """Far out, rounding also spoils the other slopes, so a descent stalls there as if it had converged."""
    is_far = problem.coordinates.log_scaled & (np.abs(best.point) > _FAR_OUT)
    is_far &= np.isfinite(best.loss) & (best.hindered | best.collinear | best.at_bound.any(axis=0))
    parameter, schedule = np.nonzero(is_far)
    if not len(schedule):
        return
    each, shrinking = np.arange(len(schedule)), 0.8 ** np.arange(20)
    points = np.repeat(best.point[:, None, schedule], len(shrinking), axis=1)
    points[parameter, :, each] *= shrinking
    with np.errstate(all="ignore"):
        residuals = problem.residuals(
            problem.coordinates.inside(points.reshape(len(points), -1)).reshape(points.shape), schedule
        )
        has_effect = ~(((residuals - residuals[:, :1]) ** 2).sum(axis=0) < 0.1 * best.loss[schedule])
    steps = np.where(has_effect.any(axis=0), has_effect.argmax(axis=0), len(shrinking) - 1)
    start = best.point.copy()
    start[parameter, schedule] *= np.where(steps > 1, shrinking[steps], 1)
    if len(stranded := np.unique(schedule[steps > 1])):
        keep_better(best, stranded, descend(problem, problem.coordinates.inside(start[:, stranded]), stranded), 1e-6)
