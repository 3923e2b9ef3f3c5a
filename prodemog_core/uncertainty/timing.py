"""Telling the user, before it begins, that a bootstrap will be long."""

import time
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import gathered_notices, notice
from prodemog_core.fitting.curve_fit import CurveFit, fit_curves
from prodemog_core.fitting.options import FitOptions
from prodemog_core.models.curves import Curve
from prodemog_core.uncertainty.bootstrap import bootstraps
from prodemog_core.uncertainty.intervals import FEWEST_REPLICATES
from prodemog_core.wording import option
from prodemog_core.workers import Workers

_WORTH_SAYING, _SLOW_TRIAL = 300.0, 1.0  # Seconds.
_TRIAL_REFITS, _TRIAL_SCHEDULES = 600, 6
_SOON_FITTED = 100  # Schedules. More than these are not waited for: the trial has a few fits of its own.


def fit_and_time_bootstrap(
    data: Schedules, curves: Sequence[tuple[Curve, FitOptions]], replicates: int, workers: Workers
) -> list[CurveFit]:
    is_large = len(data) > _SOON_FITTED
    if replicates and is_large:
        with gathered_notices(silent=True):
            trial = fit_curves(
                data.take(np.linspace(0, len(data) - 1, _TRIAL_SCHEDULES).round().astype(int)),
                curves,
                evolve(workers, progress=None),
            )
        _say_if_long(trial, len(data), replicates)
    fits = fit_curves(data, curves, workers)
    if replicates and not is_large:
        _say_if_long(fits, len(data), replicates)
    return fits


def _say_if_long(fits: Sequence[CurveFit], schedules: int, replicates: int) -> None:
    refits = schedules * replicates
    seconds = sum(_bootstrap_seconds(fit, refits, _WORTH_SAYING / len(fits)) for fit in fits)
    gigabytes = 8e-9 * refits * sum(len(fit.curve.parameters) for fit in fits)
    if seconds > _WORTH_SAYING or gigabytes > 1:
        memory = f" and {gigabytes:,.1f} GB of memory" if gigabytes > 1 else ""
        notice(
            f"The bootstrap needs {refits * len(fits):,} refits: roughly {_in_words(seconds)} on one core{memory}. "
            f"Fewer replicates, {option('select')} or {option('models')} shorten it, and {option('executor')} shares "
            "it out."
        )


def _in_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


def _bootstrap_seconds(fit: CurveFit, refits: int, negligible: float) -> float:
    """About how long so many refits take on one core, from a trial on some schedules of this fit."""
    rows = np.flatnonzero(fit.usable)[:_TRIAL_SCHEDULES]
    if not len(rows) or refits < 10 * FEWEST_REPLICATES:
        return 0.0

    def trial(schedules: Array, replicates: int) -> float:
        began = time.perf_counter()
        bootstraps([fit.take(schedules)], replicates, 0, Workers())
        return time.perf_counter() - began

    # A small batch is slow for its size, so it gives a ceiling, and a larger one is tried only if that is high.
    seconds = trial(rows[:1], FEWEST_REPLICATES)
    ceiling = seconds * refits / FEWEST_REPLICATES
    if ceiling < negligible or seconds > _SLOW_TRIAL:
        return ceiling
    replicates = _TRIAL_REFITS // len(rows)
    return trial(rows, replicates) * refits / (replicates * len(rows))
