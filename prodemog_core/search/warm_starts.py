"""Learning where a curve's fits end from its subject's specimens, and starting other fits from there."""

from typing import Any

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import broadcasts, column
from prodemog_core.models.subjects import FIRST_YEAR
from prodemog_core.search.multistart import KEPT, Lesson, Optima, explore, improve
from prodemog_core.search.random_starts import drawn_points

# How many specimens are solved hard, from how many starts, and with what patience.
_FULL_SEARCH, _HALF_SEARCH, _SMALL_SEARCH = (4, 40, 2), (2, 24, 1), (1, 12, 1)
_WORTH_KEEPING = 5  # Times a specimen's best loss.
_ALIKE = 0.15  # Two starts are one if no coordinate differs by this share of its spread over all optima.
_MOST_REMEMBERED = 500
_MEMORY: dict[Any, Lesson | None] = {}


def learn(task: Task) -> Lesson | None:
    """The lesson for a task's curve and options, remembered for the life of the process. None with no specimens."""
    subject, options = task.subject, task.options
    block = subject.typical(task.block.ages)
    if block is None:
        return None
    is_like = task.measure == subject.measure and (
        subject.has_counts(block, task.measure) or not options.loss.needs_exposure
    )
    loss = options.loss if is_like else subject.default_loss(subject.measure, has_counts=False)
    # Specimens are read at their middles, which is quick; but much can happen within the first year of life.
    reading = FIRST_YEAR if options.reading == "mean" or not is_like else "middle"
    bounds = {name: (low, high) for name, (low, high) in options.all_bounds(task.curve).items()}
    is_suited = not subject.unsuited(task.curve, task.block.ages.start[0], task.block.ages.start[-1])
    key = (task.curve, block.ages, is_suited, loss, reading, tuple(options.set.items()), tuple(bounds.items()))
    if key not in _MEMORY:
        if len(_MEMORY) >= _MOST_REMEMBERED:
            _MEMORY.clear()
        plain = FitOptions(loss=loss, set=options.set, bounds=bounds, reading=reading)
        _MEMORY[key] = _from_specimens(Task(task.curve, block, subject.measure, plain, subject), is_suited)
    return _MEMORY[key]


def is_quick(task: Task) -> bool:
    """Whether the curve takes arrays of parameters. One that does not can afford only a small search."""
    box = task.plain_problem.coordinates
    values = column(task.fixed, 0) | box.values(drawn_points(box, np.random.default_rng(0), 200))
    return all(broadcasts(formula, task.block.ages.start + 0.5, values) for formula in task.curve.formulas.values())


def _from_specimens(task: Task, is_suited: bool) -> Lesson | None:
    """A few specimens are solved hard, and all are then started from what those reach."""
    if not task.free:
        return None
    quick = is_quick(task)
    count, starts, patience = _SMALL_SEARCH if not quick else _FULL_SEARCH if is_suited else _HALF_SEARCH
    hard = np.unique(np.linspace(0, len(task) - 1, count).round().astype(int))
    optima = explore(task.plain_problem.take(hard), starts, patience)
    if not np.isfinite(optima.loss).any():
        return None
    if not quick:
        task = task.take(hard)
    else:
        pool = optima.point[:, np.isfinite(optima.loss)]
        optima = Optima.none(task.plain_problem)
        improve(task.plain_problem, optima, np.arange(len(task)), np.repeat(pool[..., None], len(task), axis=2))
    values = task.plain_problem.coordinates.values(optima.point)
    is_kept = np.isfinite(optima.loss) & (optima.loss <= _WORTH_KEEPING * optima.loss[0])
    values = {name: np.where(is_kept, each, np.nan) for name, each in values.items()}
    return Lesson(values, _kinks(task, {name: each[0] for name, each in values.items()}))


def _kinks(task: Task, best: dict[str, Array]) -> tuple[str, ...]:
    """A curve that is clipped to zero has a corner there, set by one of the parameters that are as large as ages."""
    if not (task.fitted(best) == 0).any():
        return ()
    return tuple(name for name, values in best.items() if 8 < np.nanmedian(values) < 70)


def nearest_starts(task: Task, lesson: Lesson, count: int) -> list[dict[str, Array]]:
    """Distinct starts for each schedule: the better optima of the nearer specimens first, and NaN when they run out."""
    box = task.plain_problem.coordinates
    specimens = next(iter(lesson.values.values())).shape[1]
    # A level that the specimens' measure cannot show starts at 1.
    known = {name: lesson.values.get(name, np.ones((KEPT, specimens))) for name in box.limits}
    points = box.point({name: values.ravel() for name, values in known.items()}, KEPT * specimens)
    is_empty = np.isnan(points).any(axis=0)
    spread = np.subtract(*np.percentile(points[:, ~is_empty], [90, 10], axis=1))
    is_alike = (np.abs(points[:, :, None] - points[:, None]) <= _ALIKE * spread[:, None, None]).all(axis=0)

    nearness = _distances(task, {name: values[0] for name, values in known.items()}).argsort(axis=0).argsort(axis=0)
    rank = np.arange(KEPT)[:, None, None]
    order = ((rank + 1) * (nearness + 1) + nearness / specimens).reshape(-1, len(task))
    order[is_empty] = np.inf
    starts: list[dict[str, Array]] = []
    for _ in range(count):
        pick = order.argmin(axis=0)
        is_near = order[pick, np.arange(len(task))] < count + 3
        starts.append(box.values(np.where(is_near | (not starts), points[:, pick], np.nan)))
        order[is_alike[:, pick]] = np.inf
    return starts


def _distances(task: Task, best: dict[str, Array]) -> Array:
    """The loss of each specimen's best curve on each schedule, as it stands or brought to the schedule's level."""
    sample, distances = task.sample, []
    with np.errstate(all="ignore"):
        total = np.where(sample.used, sample.observed, 0).sum(axis=0)
        for specimen in range(len(next(iter(best.values())))):
            fitted = task.fitted(column(best, specimen))
            scale = total / np.where(sample.used, fitted, 0).sum(axis=0)
            distances.append(np.fmin(sample.total(fitted), sample.total(fitted * scale)))
    return np.array(distances)
