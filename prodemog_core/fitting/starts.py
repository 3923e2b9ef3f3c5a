"""Which starts a task gets: its author's, its user's, and those of a search where these are not enough."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import asdict, evolve

from prodemog_core.arrays import Array
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import ModelError
from prodemog_core.models.subjects import FIRST_YEAR
from prodemog_core.search.author_starts import ask
from prodemog_core.search.fingerprints import fingerprint
from prodemog_core.search.multistart import drawn_points
from prodemog_core.search.signs import beyond_signs
from prodemog_core.search.strategy import Starts
from prodemog_core.search.warm_starts import FULL, HALF, SMALL, UNAIDED, Effort, WarmStarts, remembered, solve_specimens
from prodemog_core.solver.coordinates import is_log_scaled

_NOT_SEARCHED = ("given_subject", "initial", "starts", "estimators", "components", "factors")
_FEW_PARAMETERS = 5  # With more, a lone start often misses the optimum. With fewer, a search is seldom worth its time.


def starts(task: Task) -> Starts:
    """Each has an array for every free parameter. The first is the likeliest."""
    task, found = warmed(task), own_starts(task)
    if task.warm and not task.warm.values:
        return starts(with_signs(evolve(task, warm=None), guessed_signs(task)))
    if _needs_search(task):
        found += task.search.starts()
        if task.curve.initial is None and not task.options.free:
            found += _further_starts(task, found[0])
    return task.search.as_chosen(found, len(task))


def own_starts(task: Task) -> Starts:
    """The author's, for every free parameter that the user has not started. The first is the initial one."""
    curve, names = task.curve, [item.name for item in task.free if item.name not in task.options.start]
    if not names:
        return [{}]
    if not _has_initial(task):
        return []
    assert curve.initial is not None
    found = ask(curve.initial, task.options.set, task.observed, task.subject.for_initial)
    if missing := [name for name in names if name not in found[0]]:
        raise ModelError(f"the model's initial() gives no start for {', '.join(missing)}")
    found += _further_starts(task, found[0])
    if task.subject.total and (fragments := task.subject.total.is_unknown(task.block)).any():
        # A fragment's own moments mislead, so it also starts from a whole schedule.
        typical = task.subject.typical(task.block.ages)
        assert typical is not None
        observed = evolve(task, block=typical.take(slice(1))).observed
        whole = ask(curve.initial, task.options.set, observed, task.subject.for_initial)[0]
        found.append(found[0] | {name: np.where(fragments, value, np.nan) for name, value in whole.items()})
    return [{name: start[name] for name in names} for start in found]


def _further_starts(task: Task, first: dict[str, Array]) -> Starts:
    further = task.curve.starts
    return [first | each for each in ask(further, task.options.set, task.observed)] if further else []


def _has_initial(task: Task) -> bool:
    """An author's start says nothing of a setting that has been freed."""
    return task.curve.initial is not None and not task.options.free


def _needs_search(task: Task) -> bool:
    curve, chosen = task.curve, task.options.start
    if all(item.name in chosen for item in task.free):
        return False
    return not _has_initial(task) or (len(task.free) > _FEW_PARAMETERS and curve.starts is None and not chosen)


def warmed(task: Task) -> Task:
    """The task with warm starts, if it needs them and its subject has specimens."""
    if task.warm or not _needs_search(task) or not (specimens := _on_specimens(task)) or not specimens.free:
        return task
    is_suited = not task.subject.unsuited(task.curve, task.block.ages.start[0], task.block.ages.start[-1])
    effort = HALF if not is_suited else FULL if any(item.usual for item in task.free) else UNAIDED
    effort = effort if specimens.is_vectorised() else SMALL
    digest, identity = _keys(specimens, effort)

    def solve() -> WarmStarts | None:
        if guessed := guessed_signs(specimens):
            signed = warmed(with_signs(task, guessed)).warm
            return beyond_signs(lambda signs: with_signs(specimens, signs).plain_problem, guessed, signed, effort)
        return solve_specimens(specimens.plain_problem, effort)

    return evolve(task, warm=remembered(digest, identity, solve))


def guessed_signs(task: Task) -> dict[str, int]:
    """For a curve that is searched and declares no bounds at all: positive, unless a default says otherwise."""
    parameters = task.curve.parameters
    if task.curve.initial or any(
        item.usual or item.above or is_log_scaled(evolve(item, linear=False)) for item in parameters
    ):
        return {}
    unbounded = [item for item in task.free if item.name not in task.options.bounds and item.default != 0]
    return {item.name: -1 if (item.default or 0) < 0 else 1 for item in unbounded}


def with_signs(task: Task, signs: Mapping[str, int]) -> Task:
    """A sign gives way to the user's own start."""
    signs = {name: sign for name, sign in signs.items() if sign * task.options.start.get(name, sign) > 0}
    bounds: dict[int, Any] = {1: {"lower": 0.0}, -1: {"upper": 0.0}, 0: {}}
    parameters = [evolve(item, **bounds[signs.get(item.name, 0)]) for item in task.curve.parameters]
    return evolve(task, curve=evolve(task.curve, parameters=parameters), shuns_negatives=True)


def _keys(specimens: Task, effort: Effort) -> tuple[str | None, tuple[Any, ...]]:
    """A digest of all that the warm starts depend on, and the like for this process alone.

    Both hold the curve's values at fixed points, since its code may read a file.
    """
    curve, problem, block, options = specimens.curve, specimens.plain_problem, specimens.block, specimens.options
    points = drawn_points(problem.coordinates, np.random.default_rng(0), 40)
    with np.errstate(all="ignore"):
        probe = problem.residuals(points[..., None], np.zeros(1, int))
    question = fingerprint(
        [curve.subject, block.ages.edges, block.values, repr((effort, options, specimens.shuns_negatives)), probe]
    )
    declared = asdict(curve, filter=lambda field, _: field.name not in _NOT_SEARCHED)
    return fingerprint([declared, options.loss.residuals, question]), (
        *curve.formulas.values(),
        curve.parameters,
        options.loss,
        question,
    )


def _on_specimens(task: Task) -> Task | None:
    subject, options = task.subject, task.options
    if (block := subject.typical(task.block.ages)) is None:
        return None
    has_counts = subject.has_counts(block, task.measure)
    is_like = task.measure == subject.measure and (has_counts or not options.loss.needs_exposure)
    loss = options.loss if is_like else subject.default_loss(subject.measure, has_counts=False)
    # Thinned specimens are read at their middles, which is quick; but much can happen within the first year of life.
    reading = "groups"
    if subject.default_reading == "mean":
        reading = FIRST_YEAR if options.reading == "mean" or not is_like else "middle"
    plain = FitOptions(loss=loss, set=options.set, bounds=options.all_bounds(task.curve), reading=reading)
    return Task(task.curve, block, subject.measure, plain, subject, shuns_negatives=task.shuns_negatives)


def first_start(task: Task) -> dict[str, Array]:
    """The starting values that the author or the user gave. A curve that is searched has many starts, and no first."""
    try:
        return task.search.as_chosen(found, len(task))[0] if (found := own_starts(task)) else {}
    except ModelError:
        return {}
