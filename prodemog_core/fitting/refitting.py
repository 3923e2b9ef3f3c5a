"""Refitting to altered data from a fit's own estimates. Each copy of a schedule is one more column in a batch."""

from collections.abc import Callable, Sequence
from functools import partial

from prodemog_core.arrays import Array
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.workers import Workers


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
