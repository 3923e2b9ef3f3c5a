"""Warm starts: the optima of a curve on typical schedules, the specimens, as starts for any others.

A few specimens are solved by multistart, and all are then started from what those reach. A real schedule starts from
the better optima of the specimens nearest to it. The specimens are fixed, so no result depends on the rest of the file.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
from attrs import astuple, frozen

from prodemog_core.arrays import Array
from prodemog_core.models.calling import column
from prodemog_core.search.anatomy import Hump
from prodemog_core.search.multistart import KEPT, Optima, improve, multistart
from prodemog_core.solver.problem import Problem

_WORTH_KEEPING = 5  # Times a specimen's best loss. A poor optimum there may be the best elsewhere, but costs a start.
_ALIKE = 0.15  # Starts are one if no coordinate differs by this share of its spread. Less spends starts on one valley.
_MOST_IN_MEMORY = 500


@frozen
class Effort:
    """How many specimens are solved hard, from how many starts a round, and how many fruitless rounds end that."""

    specimens: int
    starts: int
    patience: int
    starts_on_each: int = 0
    """For one more round on every specimen. It halves the misses, and nearly doubles the time."""


UNAIDED, FULL, HALF, SMALL = Effort(4, 40, 2, 12), Effort(4, 40, 2), Effort(2, 24, 1), Effort(1, 12, 1)


@frozen
class Form:
    """The limits that a formula is taken to have, where it declares none."""

    searched: dict[str, int]
    """The signs with which it is searched."""
    kept: dict[str, int]
    """Those of its scales, which hold to the end."""
    shares: Sequence[str] = ()
    """These stay below 1 too."""
    humps: Sequence[Hump] = ()
    """From the earliest to the latest."""


@frozen(eq=False)
class WarmStarts:
    """Each parameter at the specimens' optima, by rank and specimen; and those that set a corner of the curve."""

    values: dict[str, Array]
    kinks: tuple[str, ...]
    form: Form | None = None

    @property
    def typical(self) -> dict[str, Array]:
        """The specimens' middle value of each parameter, as one column."""
        return {name: np.nanmedian(each[0], keepdims=True) for name, each in self.values.items()}


def solve_specimens(problem: Problem, effort: Effort, seeds: Sequence[WarmStarts] = ()) -> WarmStarts | None:
    """`seeds` are earlier optima of the same specimens, from which this search goes on."""
    hard = np.unique(np.linspace(0, len(problem) - 1, effort.specimens).round().astype(int))
    optima, seeded = Optima.none(problem.take(hard)), [_points(problem, seed.values) for seed in seeds]
    for points in seeded:
        improve(problem.take(hard), optima, np.arange(len(hard)), points[..., hard])
    optima = multistart(problem.take(hard), effort.starts, effort.patience, optima)
    if not np.isfinite(optima.loss).any():
        return None
    if effort == SMALL:
        problem = problem.take(hard)
    else:
        pool, optima = optima.point[:, np.isfinite(optima.loss)], Optima.none(problem)
        starts = np.concatenate([np.repeat(pool[..., None], len(problem), axis=2), *seeded], axis=1)
        improve(problem, optima, np.arange(len(problem)), starts)
    if effort.starts_on_each:
        optima = multistart(problem, effort.starts_on_each, known=optima, rounds=1)
        # A valley that one specimen has fallen into may be the best for others too.
        pool = optima.point[:, 0, np.isfinite(optima.loss[0])]
        improve(problem, optima, np.arange(len(problem)), np.repeat(pool[..., None], len(problem), axis=2))
    is_kept = np.isfinite(optima.loss) & (optima.loss <= _WORTH_KEEPING * optima.loss[0])
    values = {name: np.where(is_kept, each, np.nan) for name, each in problem.coordinates.values(optima.point).items()}
    return WarmStarts(values, _kinks(problem, column(values, 0)))


def _points(problem: Problem, values: dict[str, Array]) -> Array:
    """By parameter, rank and specimen."""
    ranks, specimens = next(iter(values.values())).shape
    flat = problem.coordinates.point({name: each.ravel() for name, each in values.items()}, ranks * specimens)
    return flat.reshape(-1, ranks, specimens)


def _kinks(problem: Problem, best: dict[str, Array]) -> tuple[str, ...]:
    """A curve that is clipped to zero has a corner there, set by one of the parameters that are as large as ages."""
    if not (problem.fitted_at(best) == 0).any():
        return ()
    return tuple(name for name, values in best.items() if 8 < np.nanmedian(values) < 70)


def nearest_starts(problem: Problem, warm: WarmStarts, count: int) -> list[dict[str, Array]]:
    """Distinct starts for each schedule, the most promising first, and NaN when they run out."""
    box, shape = problem.coordinates, next(iter(warm.values.values())).shape
    # A level that the specimens' measure cannot show starts at 1.
    optima = {name: warm.values.get(name, np.ones(shape)) for name in box.limits}
    points = _points(problem, optima).reshape(len(box), -1)
    is_alike, queue = _is_alike(points), _places_in_queue(_distances(problem, column(optima, 0)))
    queue[np.isnan(points).any(axis=0)] = np.inf
    starts: list[dict[str, Array]] = []
    for _ in range(count):
        pick = queue.argmin(axis=0)
        is_promising = queue.min(axis=0) < count + 3
        starts.append(box.values(np.where(is_promising | (not starts), points[:, pick], np.nan)))
        queue[is_alike[:, pick]] = np.inf
    return starts


def _is_alike(points: Array) -> Array:
    """For each pair of points, whether one start does for both."""
    spread = np.subtract(*np.percentile(points[:, ~np.isnan(points).any(axis=0)], [90, 10], axis=1))
    return np.asarray((np.abs(points[:, :, None] - points[:, None]) <= _ALIKE * spread[:, None, None]).all(axis=0))


def _places_in_queue(distances: Array) -> Array:
    """For each optimum and schedule: its rank times its specimen's rank by nearness, which also breaks ties."""
    nearness, rank = distances.argsort(axis=0).argsort(axis=0), np.arange(KEPT)[:, None, None]
    return ((rank + 1) * (nearness + 1) + nearness / len(distances)).reshape(-1, distances.shape[1])


def _distances(problem: Problem, best: dict[str, Array]) -> Array:
    """The loss of each specimen's best curve on each schedule, as it stands or brought to the schedule's level."""
    objective, distances = problem.objective, []
    with np.errstate(all="ignore"):
        total = np.where(objective.used, objective.observed, 0).sum(axis=0)
        for specimen in range(len(next(iter(best.values())))):
            fitted = problem.fitted_at(column(best, specimen))
            scale = total / np.where(objective.used, fitted, 0).sum(axis=0)
            distances.append(np.fmin(objective.total(fitted), objective.total(fitted * scale)))
    return np.array(distances)


_MEMORY: dict[Any, WarmStarts | None] = {}


class Store(Protocol):
    """Plain data by key. It never raises."""

    def get(self, key: str) -> Any: ...
    def put(self, key: str, content: Any) -> None: ...


stores: list[Store] = []


def remembered(digest: str | None, identity: Any, solve: Callable[[], WarmStarts | None]) -> WarmStarts | None:
    """Without a `digest` of all that they depend on, they last only for the process, under `identity`."""
    if len(_MEMORY) >= _MOST_IN_MEMORY:
        _MEMORY.clear()
    if identity not in _MEMORY:
        if digest and digest not in _MEMORY:
            _MEMORY[digest] = _stored(digest, solve)
        _MEMORY[identity] = _MEMORY[digest] if digest else solve()
    return _MEMORY[identity]


def _stored(digest: str, solve: Callable[[], WarmStarts | None]) -> WarmStarts | None:
    for store in stores:
        with suppress(TypeError, ValueError, AttributeError):  # There is none, or it is not ours.
            values, kinks, form = store.get(digest)
            form = form and Form(form[0], form[1], form[2], [Hump(*each) for each in form[3]])
            return WarmStarts({name: np.array(each, float) for name, each in values.items()}, tuple(kinks), form)
    if warm := solve():
        values = {name: each.tolist() for name, each in warm.values.items()}
        for store in stores:
            store.put(digest, [values, warm.kinks, warm.form and astuple(warm.form)])
    return warm
