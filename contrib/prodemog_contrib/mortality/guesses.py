"""First guesses at the parts of a mortality schedule, read from the data."""

from typing import Any

import numpy as np

from prodemog_core import Observed, regress


def ageing(observed: Observed) -> tuple[Any, Any]:
    """a and b of the line a·exp(b·x) through the rates of older adults."""
    known = np.where(observed.rate > 0, observed.age, np.nan)
    youngest, oldest = np.fmin.reduce(known), np.fmax.reduce(known)
    first, last = 50, 95
    chosen = (observed.age >= np.minimum(first, (youngest + oldest) / 2)) & (
        observed.age <= np.maximum(last, youngest + 20)
    )
    logs = np.log(np.where(chosen, observed.rate, np.nan))
    slope = np.clip(np.nan_to_num(regress(logs, observed.age)[1], nan=0.09), 0.02, 0.2)
    used = np.isfinite(logs)
    return np.exp(np.where(used, logs - slope * observed.age, 0).sum(axis=0) / used.sum(axis=0)), slope


def floor(observed: Observed) -> Any:
    """The lowest rate above zero."""
    return np.where(observed.rate > 0, observed.rate, np.inf).min(axis=0)
