"""The starts that a curve's author gives."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import ModelError, call


def own_starts(task: Task) -> list[dict[str, Array]]:
    """Each has an array for every free parameter that the user has not started. The first is the initial one."""
    curve, names = task.curve, [item.name for item in task.free if item.name not in task.options.start]
    if not names:
        return [{}]
    if curve.initial is None:
        return []
    found = ask(curve.initial, task, is_initial=True)
    if missing := [name for name in names if name not in found[0]]:
        raise ModelError(f"the model's initial() gives no start for {', '.join(missing)}")
    found += further_starts(task, found[0])
    if task.subject.total and (fragments := task.subject.total.is_unknown(task.block)).any():
        # A fragment's own moments mislead, so it also starts from a whole schedule.
        typical = task.subject.typical(task.block.ages)
        assert typical is not None
        whole = ask(curve.initial, evolve(task, block=typical.take(slice(1))), is_initial=True)[0]
        found.append(found[0] | {name: np.where(fragments, value, np.nan) for name, value in whole.items()})
    return [{name: start[name] for name in names} for start in found]


def further_starts(task: Task, first: dict[str, Array]) -> list[dict[str, Array]]:
    return [first | further for further in ask(task.curve.starts, task)] if task.curve.starts else []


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
