"""Petrioli's resistance of a life table, r(x) = l/(1−l) · x/(ω−x), and the curve through five fixed points."""

from typing import Any

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.errors import InputError

OMEGA = 110.0


def resistance(age: Array, survivors: Array, omega: float = OMEGA) -> Array:
    """NaN where it is undefined: at birth, from ω on, and while nobody has died."""
    if (np.asarray(survivors) > 1 + 1e-6).any():
        raise InputError(
            f"Resistance needs survivors per birth, not up to {np.nanmax(survivors):,g}. Divide by the radix."
        )
    with np.errstate(all="ignore"):
        values = survivors / (1 - survivors) * age / (omega - age)
    return np.where(np.isfinite(values) & (values > 0) & (age < omega), values, np.nan)


def resistance_peak(age: Array, survivors: Array, omega: float = OMEGA) -> tuple[Any, Any]:
    """The age of greatest resistance and its value, from a parabola through the highest point and its neighbours.

    Ages run down the first axis. The peak is NaN where the highest point is the first or the last.
    """
    if (np.diff(age, axis=0) <= 0).any():
        raise InputError("The peak of resistance needs ages that rise down the first axis.")
    values = resistance(age, survivors, omega)
    # Towards ω resistance can climb again, which says nothing of the table.
    values = np.where(age < omega - 20, values, np.nan)
    padded = np.concatenate([values[:1] * np.nan, values, values[:1] * np.nan])
    top = np.nan_to_num(values).argmax(axis=0, keepdims=True)
    ages = np.broadcast_to(age, values.shape)
    x0, x1, x2 = (np.take_along_axis(ages, (top + shift).clip(0, len(values) - 1), axis=0)[0] for shift in (-1, 0, 1))
    y0, y1, y2 = (np.take_along_axis(padded, top + shift, axis=0)[0] for shift in (0, 1, 2))
    with np.errstate(all="ignore"):
        slope = (y1 - y0) / (x1 - x0)
        bend = ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0)
        peak = (x0 + x1) / 2 - slope / (2 * bend)
        return peak, y0 + (peak - x0) * (slope + bend * (peak - x1))
