"""Refitting to altered data from a fit's own estimates. Each copy of a schedule is one more column in a batch."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.statuses import estimates_from
from prodemog_core.fitting.task import Task
from prodemog_core.solver.engines import solve
from prodemog_core.workers import Workers


def refit(task: Task, start: Values) -> dict[str, Array]:
    problem = task.problem(start)
    found = estimates_from(problem, solve(problem, [start], "batch", task.hops)).parameters
    return {name: found.get(name, np.full(len(task), np.nan)) for name in task.curve.parameter_names}


def for_each_fit(
    fits: Sequence[CurveFit], method: Callable[..., dict[str, Array]], copies: int, workers: Workers
) -> list[dict[str, Array]]:
    """What `method(task, parameters)` gives for each usable schedule. All the fits share the workers."""
    tasks = [list(fit.tasks(max(copies, 1), fit.usable)) for fit in fits]
    pieces = [
        partial(method, task, fit.parameters_of(task)) for fit, own in zip(fits, tasks, strict=True) for task in own
    ]
    results = iter(workers.run(pieces))
    return [fit.gather(iter(own), lambda _: next(results)) for fit, own in zip(fits, tasks, strict=True)]
