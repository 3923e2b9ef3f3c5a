"""From the first starts to the optimum.

Warm starts race one another. A schedule that ends unconverged or at a bound gets a second wave of them, and a component
that has collapsed is tried elsewhere by multistart. With no specimens, each schedule has a multistart of its own.
The thorough search adds multistarts that know nothing of the best point, and takes all their optima to convergence.
"""

from collections.abc import Callable
from itertools import product

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.search.multistart import KEPT, Optima, improve, multistart
from prodemog_core.search.warm_starts import WarmStarts, nearest_starts
from prodemog_core.solver.engines import best_run, exhaust_valleys, finish
from prodemog_core.solver.levenberg_marquardt import Descent, StoppingRule, descend
from prodemog_core.solver.problem import Problem
from prodemog_core.solver.restarts import best_of, keep_better

Starts = list[dict[str, Array]]
_RACE = StoppingRule(first_damping=0.005, is_race=True, merges=True)
_AFRESH = 50  # Starts in each round of a thorough search's own multistarts.
_RUNS_AT_ONCE = 4000  # More would save little time, and take much memory.


@frozen(eq=False)
class Search:
    """`chosen` are the user's starting values. A model that is not vectorised can afford only a small search."""

    unconstrained: Problem
    warm: WarmStarts | None
    chosen: Values
    is_vectorised: Callable[[], bool]
    is_thorough: bool

    @property
    def _wave(self) -> int:
        """How many warm starts are taken at a time. Local minima multiply with the parameters, and so does the cost."""
        size = len(self.unconstrained.coordinates)
        return min(max(6, (size - 2) * size // 2 - 3), 24)

    @property
    def _on_each_schedule(self) -> tuple[int, int] | None:
        """The starts and patience of a last multistart. A curve of many parameters with no usual ranges needs one."""
        parameters = self.unconstrained.coordinates.parameters
        if self.is_thorough and parameters:
            return (60, 3) if self.is_vectorised() else (12, 2)
        is_unaided = self.warm and len(parameters) > 4 and not any(item.usual for item in parameters)
        return (12, 1) if is_unaided and self.is_vectorised() else None

    def starts(self) -> Starts:
        return nearest_starts(self.unconstrained, self.warm, self._wave) if self.warm else self.cold_starts()

    def cold_starts(self) -> Starts:
        problem, (count, patience) = self.unconstrained, (20, 2) if self.is_vectorised() else (6, 1)
        parts = _parts(problem, count)
        points = np.concatenate([multistart(problem.take(part), count, patience).point for part in parts], axis=-1)
        return [problem.coordinates.values(points[:, rank]) for rank in range(3)]

    def as_chosen(self, starts: Starts, count: int) -> Starts:
        return [start | {name: np.full(count, value) for name, value in self.chosen.items()} for start in starts]

    def optimum(self, problem: Problem, starts: Starts, engine: str, hops: Values) -> Descent:
        best = best_run(problem, starts, engine, _RACE if self.warm else StoppingRule(merges=not hops))
        if self.warm and len(unsettled := np.flatnonzero(~best.converged | best.at_bound.any(axis=0))):
            more = nearest_starts(self.unconstrained.take(unsettled), self.warm, 2 * self._wave + 6)[self._wave :]
            _try_also(problem, best, unsettled, self.as_chosen(more, len(unsettled)))
        if not self.chosen:
            self._restart_collapsed(problem, best)
        if effort := self._on_each_schedule:
            for part in _parts(problem, effort[0]):
                _search_around(problem, best, part, *effort)
        if not (self.is_thorough and len(problem.coordinates) and self.is_vectorised()):
            return finish(problem, best, engine, hops, len(starts))
        for part, seed in product(_parts(problem, _AFRESH), (1, 2)):
            _search_afresh(problem, best, part, seed)
        best = finish(problem, best, engine, hops, len(starts))
        exhaust_valleys(problem, best)
        return best

    def _restart_collapsed(self, problem: Problem, best: Descent) -> None:
        """When a component fades away, its place and its width lose their effect together. Try it elsewhere."""
        idle = best.idle.sum(axis=0)
        collapsed = np.flatnonzero((idle >= 2) & (idle < len(best.point)) & np.isfinite(best.loss))
        if len(collapsed) and self.is_vectorised():
            _search_around(problem, best, collapsed, 12, 1)


def _search_around(problem: Problem, best: Descent, schedules: Array, starts: int, patience: int) -> None:
    """A multistart on each of these schedules, which goes on from its best point so far."""
    own = problem.take(schedules)
    known = Optima.none(own)
    known.point[:, 0], known.loss[0] = best.point[:, schedules], best.loss[schedules]
    found = multistart(own, starts, patience, known)
    for rank in range(patience):
        keep_better(
            best, schedules, best_run(own, [own.coordinates.values(found.point[:, rank])], "batch"), margin=1e-6
        )


def _search_afresh(problem: Problem, best: Descent, schedules: Array, seed: int) -> None:
    """Perturbing the best point seldom leads far from it, and a rough descent may rank a slow valley too low."""
    own = problem.take(schedules)
    found = multistart(own, _AFRESH, 2, seed=seed)
    points = np.where(np.isfinite(found.loss), found.point, np.nan).reshape(len(found.point), -1)
    # Each run is a schedule of its own, or those that begin behind would be pruned.
    apart = own.take(np.tile(np.arange(len(own)), KEPT))
    runs = descend(apart, points, np.arange(len(apart)), StoppingRule(iterations=150))
    keep_better(best, schedules, best_of(runs, len(own)), margin=1e-6)


def best_around(problem: Problem, near: Values, starts: int, patience: int) -> dict[str, Array]:
    """The best values that a multistart on each schedule finds, going on from these. They may be NaN."""
    point, found = problem.coordinates.point(near, len(problem)), []
    for part in _parts(problem, starts):
        own = problem.take(part)
        known = Optima.none(own)
        improve(own, known, np.arange(len(part)), point[:, None, part])
        found.append(multistart(own, starts, patience, known).point[:, 0])
    return problem.coordinates.values(np.concatenate(found, axis=-1))


def _parts(problem: Problem, starts: int) -> list[Array]:
    return np.array_split(np.arange(len(problem)), -(-len(problem) * starts // _RUNS_AT_ONCE))


def _try_also(problem: Problem, best: Descent, schedules: Array, starts: Starts) -> None:
    leader = problem.coordinates.values(best.point[:, schedules])
    keep_better(best, schedules, best_run(problem.take(schedules), [leader, *starts], "batch", _RACE), margin=1e-6)
