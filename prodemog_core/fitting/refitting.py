"""The bootstrap and cross-validation of several fits as one piece of work, and how long a bootstrap will take."""

import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.uncertainty import bootstrap as resampling
from prodemog_core.uncertainty.intervals import FEWEST_REPLICATES
from prodemog_core.workers import Workers

_TRIAL_REFITS, TRIAL_SCHEDULES = 600, 6
_SLOW_TRIAL = 1.0  # Seconds.


def bootstrap(fits: Sequence[CurveFit], replicates: int, seed: int, workers: Workers) -> list[dict[str, Array]]:
    """For each fit, the replicates of each parameter. A fit with no usable schedule has none."""
    return _refit(fits, partial(resampling.bootstrap, replicates=replicates, seed=seed), replicates // 4, workers)


def cross_validate(fits: Sequence[CurveFit], workers: Workers) -> Array:
    """The errors, with a row for each fit and a column for each schedule."""
    unknown = np.full(len(fits[0].data), np.nan)
    return np.array([each.get("cv_error", unknown) for each in _refit(fits, resampling.cross_validate, 2, workers)])


def _refit(
    fits: Sequence[CurveFit], method: Callable[..., dict[str, Array]], copies: int, workers: Workers
) -> list[dict[str, Array]]:
    tasks = [list(fit.tasks(max(copies, 1), fit.usable)) for fit in fits]
    pieces = [
        partial(method, task, fit.parameters_of(task)) for fit, own in zip(fits, tasks, strict=True) for task in own
    ]
    results = iter(workers.run(pieces))
    return [fit.gather(iter(own), lambda _: next(results)) for fit, own in zip(fits, tasks, strict=True)]


def bootstrap_seconds(fit: CurveFit, refits: int, negligible: float) -> float:
    """About how long so many refits take on one core, from a trial on some schedules of this fit."""
    rows = np.flatnonzero(fit.usable)[:TRIAL_SCHEDULES]
    if not len(rows) or refits < 10 * FEWEST_REPLICATES:
        return 0.0

    def trial(schedules: Array, replicates: int) -> float:
        began = time.perf_counter()
        bootstrap([fit.take(schedules)], replicates, 0, Workers())
        return time.perf_counter() - began

    # A small batch is slow for its size, so it gives a ceiling, and a larger one is tried only if that is high.
    seconds = trial(rows[:1], FEWEST_REPLICATES)
    ceiling = seconds * refits / FEWEST_REPLICATES
    if ceiling < negligible or seconds > _SLOW_TRIAL:
        return ceiling
    replicates = _TRIAL_REFITS // len(rows)
    return trial(rows, replicates) * refits / (replicates * len(rows))
