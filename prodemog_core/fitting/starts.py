"""Which starts a task gets: its author's, its user's, and those of a search where these are not enough."""

from collections.abc import Collection
from math import inf
from typing import Any

import numpy as np
from attrs import asdict, evolve

from prodemog_core.arrays import Array
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import ModelError
from prodemog_core.models.curves import Curve
from prodemog_core.models.subjects import FIRST_YEAR
from prodemog_core.search.author_starts import ask
from prodemog_core.search.fingerprints import fingerprint
from prodemog_core.search.multistart import drawn_points
from prodemog_core.search.signs import Signs, settled
from prodemog_core.search.strategy import Starts
from prodemog_core.search.warm_starts import FULL, HALF, SMALL, UNAIDED, Effort, WarmStarts, remembered, solve_specimens
from prodemog_core.solver.coordinates import is_log_scaled, limits_of
from prodemog_core.solver.problem import Problem

_NOT_SEARCHED = ("given_subject", "initial", "starts", "estimators", "components", "factors")
_FEW_PARAMETERS = 5  # With more, a lone start often misses the optimum. With fewer, a search is seldom worth its time.


def starts(task: Task) -> Starts:
    """Each has an array for every free parameter. The first is the likeliest."""
    task, found = warmed(task), own_starts(task)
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
    guessed = guessed_signs(task)

    def problem_with(signs: Signs, shares: Collection[str]) -> Problem:
        return with_signs(specimens, signs, shares).plain_problem

    def solve() -> WarmStarts | None:  # It sees nothing of the task but what the keys hold.
        if is_plain(specimens.curve):
            return settled(problem_with, specimens.formula, guessed, effort)
        return solve_specimens(specimens.plain_problem, effort)

    return evolve(task, warm=remembered(*_keys(specimens, effort, guessed), solve))


def is_plain(curve: Curve) -> bool:
    """Whether it is a bare formula: one that is searched, and declares no bounds at all."""
    return not curve.initial and not any(
        item.usual or item.above or is_log_scaled(evolve(item, linear=False)) for item in curve.parameters
    )


def given_starts(task: Task) -> dict[str, float]:
    """The user's starts, and the defaults of the other free parameters."""
    return {**{item.name: item.default for item in task.free if item.default is not None}, **task.options.start}


def guessed_signs(task: Task) -> dict[str, int]:
    """For a bare formula: positive, unless a start says otherwise. Bounds on both sides of zero leave no sign."""
    if not is_plain(task.curve):
        return {}
    given, signs = given_starts(task), {}
    for name, (low, high) in limits_of(task.curve.parameters, task.options.bounds, task.options.set).items():
        if name not in task.options.bounds:
            signs[name] = -1 if given.get(name, 0) < 0 else 1
        elif low >= 0 or high <= 0:
            signs[name] = 1 if low >= 0 else -1
    return signs


def with_signs(task: Task, signs: Signs, shares: Collection[str] = ()) -> Task:
    """The task with these parameters bounded at zero, and the shares at 1. A start on the wrong side is mirrored."""
    options, parameters = task.options, []
    for item in task.curve.parameters:
        is_share = item.name in shares and item.name not in options.bounds and options.start.get(item.name, 0) <= 1
        limits = {1: (0.0, 1.0 if is_share else inf), -1: (-inf, 0.0), 0: (-inf, inf)}[signs.get(item.name, 0)]
        parameters.append(evolve(item, lower=limits[0], upper=limits[1]))
    start = {name: signs[name] * abs(value) if name in signs else value for name, value in options.start.items()}
    curve = evolve(task.curve, parameters=parameters)
    return evolve(task, curve=curve, options=evolve(options, start=start), shuns_negatives=True)


def _keys(specimens: Task, effort: Effort, guessed: Signs) -> tuple[str | None, tuple[Any, ...]]:
    """A digest of all that the warm starts depend on, and the like for this process alone.

    Both hold the curve's values at fixed points, since its code may read a file.
    """
    problem = (with_signs(specimens, guessed) if guessed else specimens).plain_problem
    curve, block, options = specimens.curve, specimens.block, specimens.options
    points = drawn_points(problem.coordinates, np.random.default_rng(0), 40)
    with np.errstate(all="ignore"):
        probe = problem.residuals(points[..., None], np.zeros(1, int))
    choices = repr((effort, options, guessed, specimens.subject.lowest, specimens.shuns_negatives))
    question = fingerprint([curve.subject, block.ages.edges, block.values, choices, probe])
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
