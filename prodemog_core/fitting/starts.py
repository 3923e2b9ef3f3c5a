"""Where fits begin: the curve's own starts, or a numerical search for a curve that has none."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.batch import descend
from prodemog_core.fitting.problem import Problem
from prodemog_core.fitting.sample import Sample
from prodemog_core.fitting.task import Task
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import ModelError, call, column
from prodemog_core.models.losses import LOG, SQUARES

_CANDIDATES, _KEPT = 6000, 4


def starts(task: Task) -> list[dict[str, Array]]:
    """Each start has an array for every free parameter. The first is the curve's initial one."""
    curve, names = task.curve, [parameter.name for parameter in task.free]
    chosen = {name: np.full(len(task), value) for name, value in task.options.start.items()}
    if all(name in chosen for name in names):
        return [chosen]
    if curve.initial is None:
        found = searched(task)
        if task.subject.total:
            found.insert(0, match_moments(task, found[0])[0])
    else:
        found = ask(curve.initial, task, is_initial=True)
    if missing := [name for name in names if name not in found[0] | chosen]:
        raise ModelError(f"the model's initial() gives no start for {', '.join(missing)}")
    if curve.starts:
        found += [found[0] | further for further in ask(curve.starts, task)]
    if curve.initial and task.subject.total and (fragments := task.subject.total.is_unknown(task.block)).any():
        # A fragment's own moments mislead, so it also starts from a whole schedule.
        typical = task.subject.typical(task.block.ages)
        assert typical is not None
        whole = ask(curve.initial, evolve(task, block=typical.take(slice(1))), is_initial=True)[0]
        found.append(found[0] | {name: np.where(fragments, value, np.nan) for name, value in whole.items()})
    return [{name: (start | chosen)[name] for name in names} for start in found]


def ask(function: Callable[..., Any], task: Task, is_initial: bool = False) -> list[dict[str, Array]]:
    """The sets of parameters that an author's function gives for each schedule, whether or not it broadcasts."""
    count = len(task)

    def answer(position: int | None) -> list[dict[str, Array]]:
        observed = task.observed if position is None else task.observed.one(position)
        given = call(
            function, task.options.set, deepcopy(task.subject.for_initial(observed) if is_initial else observed)
        )
        shape = (count if position is None else 1,)
        try:
            return [
                {name: np.broadcast_to(np.asarray(value, float), shape) for name, value in values.items()}
                for values in ([given] if hasattr(given, "items") else given)
            ]
        except (AttributeError, TypeError, ValueError) as error:
            raise ModelError(
                f"starts and estimators must return dicts of one number for each parameter: {error}"
            ) from error

    if count == 1:
        return answer(0)
    try:
        together = answer(None)
        if all(_agree(together, answer(position), position) for position in (0, count - 1)):
            return together
    except ModelError:
        pass  # It does not broadcast, or some schedule upsets it.
    apart: list[dict[str, Array]] = []
    for position in range(count):
        try:
            found = answer(position)
        except ModelError:
            if not apart and position == count - 1:
                raise
            continue
        apart += [{} for _ in found[len(apart) :]]
        for start, values in zip(apart, found, strict=False):
            for name, value in values.items():
                start.setdefault(name, np.full(count, np.nan))[position] = value[0]
    return apart


def _agree(together: list[dict[str, Array]], alone: list[dict[str, Array]], position: int) -> bool:
    if [list(start) for start in together] != [list(start) for start in alone]:
        return False
    first = [value[position] for start in together for value in start.values()]
    return np.allclose(
        first, [value[0] for start in alone for value in start.values()], rtol=1e-6, atol=0, equal_nan=True
    )


def match_moments(task: Task, start: Values) -> tuple[dict[str, Array], Array]:
    """Parameters whose curve has the observed total, mean and variance, and whether each schedule's were found."""
    curve, wanted = task.curve, task.observed.moments
    total = task.subject.total
    assert total is not None
    count = min(len(curve.parameters), 3)

    def predict(values: Values) -> Array:
        moments = total.moments(curve, values)
        return np.array([moments.total, moments.mean, moments.variance][:count])

    target = np.array([wanted.total, wanted.mean, wanted.variance][:count])
    # The total and the mean weigh most, so that they still hold where no curve can have the variance too.
    sample = Sample(LOG, target, np.broadcast_to(np.array([[1e4], [1e4], [1.0]])[:count], target.shape))
    problem = Problem(predict, sample, task.plain_problem.coordinates, task.fixed)
    point = problem.coordinates.point(start, len(task))

    def is_matched() -> Array:
        with np.errstate(all="ignore"):
            return (np.abs(problem.fitted(point[:, None], np.arange(len(task)))[:, 0] / target - 1) < 1e-4).all(axis=0)

    # A closed form is left exactly as its author gave it.
    if len(astray := np.flatnonzero(~is_matched())):
        point[:, astray] = descend(problem, point[:, astray], astray, iterations=100).point
    return problem.coordinates.values(point), is_matched()


def searched(task: Task) -> list[dict[str, Array]]:
    """The seeded random candidates that are nearest to each schedule in shape, and those nearest in size too."""
    generator = np.random.default_rng(0)
    candidates = {parameter.name: _draw(parameter, generator) for parameter in task.free}
    observed, used = task.sample.observed, task.sample.used
    in_logs = task.sample.loss is not SQUARES
    with np.errstate(all="ignore"):
        fitted = task.predict(column(task.fixed, 0) | candidates)
        if in_logs:
            fitted, observed, used = np.log(fitted), np.log(observed), used & (observed > 0)
        fitted = np.where(np.isfinite(fitted), fitted, np.where(np.arange(len(fitted))[:, None] % 2, 1e6, -1e6))
        nearest = []
        for first in range(0, len(task), 200):
            weight = used[:, first : first + 200].T.astype(float)
            target = np.where(weight > 0, observed[:, first : first + 200].T, 0)
            cross, square = target @ fitted, weight @ fitted**2
            distance = square - 2 * cross
            if in_logs:
                shape = distance - (weight @ fitted - target.sum(axis=1)[:, None]) ** 2 / weight.sum(axis=1)[:, None]
            else:
                shape = np.where(square > 1e-200, -cross / np.sqrt(square), np.nan)
            nearest.append(np.hstack([np.argpartition(s, range(_KEPT), axis=1)[:, :_KEPT] for s in (shape, distance)]))
    return [{name: values[picks] for name, values in candidates.items()} for picks in np.vstack(nearest).T]


def _draw(parameter: Parameter, generator: np.random.Generator) -> Array:
    """Values from all over a parameter's range: of ordinary size, of any size, and such as ages have."""
    low, high = parameter.lower, parameter.upper
    kinds = [
        10 ** generator.uniform(least, most, _CANDIDATES) for least, most in ((-2, 1), (-1, 1), (0.5, 1.8), (-9, 4))
    ]
    size = np.choose(generator.integers(len(kinds), size=_CANDIDATES), kinds)
    if np.isfinite(low) and np.isfinite(high):
        return low + (high - low) * size / (1 + size)
    if np.isfinite(low) or np.isfinite(high):
        return low + size if np.isfinite(low) else high - size
    return size * generator.choice([-1, 1, 1], _CANDIDATES)
