"""Telling the user, before it begins, that a bootstrap will be long."""

from collections.abc import Sequence

from attrs import evolve

from prodemog.figures.style import spread_over
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import gathered_notices, notice
from prodemog_core.fitting.curve_fit import CurveFit, fit_curves
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.refitting import TRIAL_SCHEDULES, bootstrap_seconds
from prodemog_core.models.curves import Curve
from prodemog_core.workers import Workers

WORTH_SAYING = 300.0  # Seconds.
_SOON_FITTED = 100  # Schedules. More than these are not waited for: the trial has a few fits of its own.


def fit_foreseeing_bootstrap(
    data: Schedules, curves: Sequence[tuple[Curve, FitOptions]], replicates: int, workers: Workers
) -> list[CurveFit]:
    is_large = len(data) > _SOON_FITTED
    if replicates and is_large:
        with gathered_notices(silent=True):
            trial = fit_curves(
                data.take(spread_over(len(data), TRIAL_SCHEDULES)), curves, evolve(workers, progress=None)
            )
        _foresee(trial, len(data), replicates)
    fits = fit_curves(data, curves, workers)
    if replicates and not is_large:
        _foresee(fits, len(data), replicates)
    return fits


def _foresee(fits: Sequence[CurveFit], schedules: int, replicates: int) -> None:
    refits = schedules * replicates
    seconds = sum(bootstrap_seconds(fit, refits, WORTH_SAYING / len(fits)) for fit in fits)
    gigabytes = 8e-9 * refits * sum(len(fit.curve.parameters) for fit in fits)
    if seconds > WORTH_SAYING or gigabytes > 1:
        memory = f" and {gigabytes:,.1f} GB of memory" if gigabytes > 1 else ""
        notice(
            f"The bootstrap needs {refits * len(fits):,} refits: roughly {_in_words(seconds)} on one core{memory}. "
            "Fewer replicates, --select or --models shorten it, and --jobs shares it out."
        )


def _in_words(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} seconds"
