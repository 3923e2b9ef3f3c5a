"""Keeping the humps of a mixture in order of age, so that part 1 means the same in every schedule.

A hump's mean age is no parameter, so no bound can do it. Where the best fit is out of order, it is run again with like
parts exchanged, and from each of its starts alone. The best of the optima that are in order is kept.
"""

from collections.abc import Callable, Iterator
from itertools import permutations

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.starts import own_starts
from prodemog_core.fitting.statuses import NOT_CONVERGED, Estimates
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import columns, evaluate
from prodemog_core.models.mixtures import has_humps, numbered, of_part, parts_of


def in_order(task: Task, estimates: Estimates, refit: Callable[[Task, Values], Estimates]) -> Estimates:
    """Laws have no humps, and a user's own values may ask for another order: these only exchange like parts."""
    if not parts_of(task.curve) or not estimates.usable.any():
        return estimates
    if not len(rows := np.flatnonzero(estimates.usable & ~_is_in_order(task, estimates.parameters))):
        return estimates
    options, some, first = task.options, task.take(rows), columns(estimates.parameters, rows)
    is_chosen = options.start or options.bounds or options.set.keys() & set(task.curve.parameter_names)
    is_binding = has_humps(task.curve) and not is_chosen
    starts = [*_exchanged(task, first), *(own_starts(some) if is_binding else ())]
    if starts:
        copies = some.take(np.tile(np.arange(len(rows)), len(starts)))
        found = refit(copies, {name: np.concatenate([(first | each)[name] for each in starts]) for name in first})
        is_allowed = found.usable & _is_in_order(copies, found.parameters)
        loss = np.where(is_allowed, _loss(copies, found.parameters), np.inf).reshape(len(starts), -1)
        is_found = loss.min(axis=0) < (np.inf if is_binding else _loss(some, first) * (1 + 1e-4) + 1e-20)
        best = loss.argmin(axis=0) * len(rows) + np.arange(len(rows))
        estimates.put(rows[is_found], found.take(best[is_found]))
        rows = rows[~is_found]
    if is_binding:
        reason = "no optimum has the humps in the order written, so these are out of order; write them in another"
        estimates.mark(rows, NOT_CONVERGED, reason)
    return estimates


def _loss(task: Task, parameters: Values) -> Array:
    with np.errstate(all="ignore"):
        return np.nan_to_num(task.objective.total(task.finer.fitted(parameters)), nan=np.inf, posinf=np.inf)


def _is_in_order(task: Task, parameters: Values) -> Array:
    """By each part's mean age within the data's ages. For a law it is that of its share of the force."""
    first, last = task.block.ages.start[0], task.block.ages.edges[-1 - task.block.ages.is_open]
    age = np.arange(first + 0.125, last, 0.25)
    with np.errstate(all="ignore"):
        rates = np.array(
            [evaluate(each, age, task.fixed | dict(parameters)) for each in task.curve.components.values()]
        )
        if not has_humps(task.curve):
            rates /= rates.sum(axis=0)
        means = (rates * age[:, None]).sum(axis=1) / rates.sum(axis=1)
    return np.asarray(~(np.diff(means, axis=0) < 0).any(axis=0))


def _exchanged(task: Task, parameters: Values) -> Iterator[dict[str, Array]]:
    """The parameters under each other numbering of the parts that are the same curve."""
    parts = parts_of(task.curve)
    for order in list(permutations(range(len(parts))))[1:]:
        if all(parts[old].parameter_names == part.parameter_names for part, old in zip(parts, order, strict=True)):
            moved = [numbered(of_part(parts[old], old + 1, parameters), new) for new, old in enumerate(order, 1)]
            yield {name: value for each in moved for name, value in each.items() if name in parameters}
