"""From a task to its best fit, with whatever help the curve's author and the user have given, or none."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.statuses import Estimates
from prodemog_core.fitting.task import Task
from prodemog_core.search.author_starts import further_starts, own_starts
from prodemog_core.search.multistart import Optima, explore
from prodemog_core.search.warm_starts import is_quick, learn, nearest_starts
from prodemog_core.solver.engines import best_run, finish, keep_better
from prodemog_core.solver.levenberg_marquardt import Descent, Pace
from prodemog_core.solver.problem import Problem

_RACE = Pace(first_damping=0.005, is_race=True, merges=True)
_EXPLORED_AT_ONCE = 200
_FEW_PARAMETERS = 5  # With more, a lone start is not trusted to find the optimum.


def needs_search(task: Task) -> bool:
    curve = task.curve
    if all(item.name in task.options.start for item in task.free):
        return False
    return curve.initial is None or (
        len(task.free) > _FEW_PARAMETERS and curve.starts is None and not task.options.start
    )


def with_lesson(task: Task) -> Task:
    return evolve(task, lesson=learn(task)) if task.lesson is None and needs_search(task) else task


def starts(task: Task) -> list[dict[str, Array]]:
    """Each has an array for every free parameter. The first is the likeliest."""
    task, found = with_lesson(task), own_starts(task)
    if needs_search(task):
        found += nearest_starts(task, task.lesson, _wave(task)) if task.lesson else explored_starts(task)
        if task.curve.initial is None:
            found += further_starts(task, found[0])
    return _as_the_user_asks(task, found)


def _wave(task: Task) -> int:
    """How many starts are taken from the specimens at a time. Local minima multiply with the parameters."""
    return min(max(6, (len(task.free) - 2) * len(task.free) // 2 - 3), 24)


def _as_the_user_asks(task: Task, found: list[dict[str, Array]]) -> list[dict[str, Array]]:
    chosen = {name: np.full(len(task), value) for name, value in task.options.start.items()}
    return [start | chosen for start in found]


def explored_starts(task: Task) -> list[dict[str, Array]]:
    """The best that a search of each schedule by itself reaches."""
    problem, (count, patience) = task.plain_problem, (20, 2) if is_quick(task) else (6, 1)
    parts = np.array_split(np.arange(len(task)), -(-len(task) // _EXPLORED_AT_ONCE))
    points = np.concatenate([explore(problem.take(part), count, patience).point for part in parts], axis=-1)
    return [problem.coordinates.values(points[:, rank]) for rank in range(3)]


def best_fit(task: Task) -> tuple[Estimates, Values]:
    """The estimates, and the first start."""
    task, engine = with_lesson(task), task.options.engine
    first = starts(task)
    problem, pace = task.problem(first[0]), _RACE if task.lesson else Pace(merges=not task.hops)
    best = best_run(problem, first, engine, pace)
    if task.lesson and len(unsettled := np.flatnonzero(~best.converged | best.at_bound.any(axis=0))):
        own = task.take(unsettled)
        more = nearest_starts(own, task.lesson, 2 * _wave(task) + 6)[_wave(task) :]
        _try_also(problem, best, unsettled, _as_the_user_asks(own, more))
    if not task.options.start:
        _restart_collapsed(task, problem, best)
    return finish(problem, best, engine, task.hops, len(first)), first[0]


def _try_also(problem: Problem, best: Descent, schedules: Array, starts: list[dict[str, Array]]) -> None:
    leader = problem.coordinates.values(best.point[:, schedules])
    keep_better(best, schedules, best_run(problem.take(schedules), [leader, *starts], "batch", _RACE), margin=1e-6)


def _restart_collapsed(task: Task, problem: Problem, best: Descent) -> None:
    """When a component fades away, its place and its width lose their effect together. Try it elsewhere."""
    idle = best.idle.sum(axis=0)
    collapsed = np.flatnonzero((idle >= 2) & (idle < len(best.point)) & np.isfinite(best.loss))
    if len(collapsed) and is_quick(task):
        own = problem.take(collapsed)
        known = Optima.none(own)
        known.point[:, 0], known.loss[0] = best.point[:, collapsed], best.loss[collapsed]
        found = explore(own, 12, known=known)
        _try_also(problem, best, collapsed, [own.coordinates.values(found.point[:, 0])])
