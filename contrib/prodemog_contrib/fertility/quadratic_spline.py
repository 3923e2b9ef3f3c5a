"""Schmertmann's quadratic spline."""

from typing import Any

import numpy as np

from prodemog_core import Array, FertilityCurve, Moments, Observed, Parameter, hookimpl


def rate(age: Array, R: Array, alpha: Array, P: Array, H: Array) -> Array:
    rise, fall = P - alpha, H - P
    w = np.minimum(0.75, 0.25 + 0.025 * rise)
    last = np.clip(50, H + fall / 3, H + 3 * fall)
    rising = (np.maximum(age - alpha, 0) ** 2 - np.maximum(age - alpha - w * rise, 0) ** 2 / (1 - w)) / (w * rise**2)
    # Past the peak the curve is 1 + bend·(x − P)² + two more knots. It is a half at H, and ends flat at zero.
    span, third, fourth = last - P, last - (P + H) / 2, (last - H) / 2
    outer, inner = span * (span - fourth), third * (third - fourth)
    theta3 = (outer / (2 * fall**2) - 1) / (inner - outer / 4)
    bend = -1 / (2 * fall**2) - theta3 / 4
    theta4 = -(bend * span + theta3 * third) / fourth
    falling = (
        1
        + bend * (age - P) ** 2
        + theta3 * np.maximum(age - last + third, 0) ** 2
        + theta4 * np.maximum(age - last + fourth, 0) ** 2
    )
    # With no time to rise it starts at its peak, as the best fit to some five-year groups does.
    shape = np.where(age <= alpha, 0, np.where(age <= P, rising, np.where(age < last, np.maximum(falling, 0), 0)))
    return np.where((rise >= 0) & (fall >= 0), R, np.nan) * shape


def initial(moments: Moments) -> dict[str, Any]:
    spread = np.sqrt(moments.variance)
    peak = moments.mean - 0.2 * spread
    return {
        "R": 0.39 * moments.total / spread,
        "alpha": np.maximum(peak - 2.2 * spread, 0),
        "P": peak,
        "H": peak + 1.4 * spread,
    }


def starts(observed: Observed) -> list[dict[str, Any]]:
    """The clipped last age and the knots make kinks, so try an earlier and a later peak."""
    first = initial(observed.moments)
    return [{"P": first["P"] + shift, "H": first["H"] + later} for shift, later in ((-3, -3), (-3, 0), (2, 0))]


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="quadratic-spline",
            description="A spline set by the ages at which fertility starts, peaks and has halved.",
            formula=(
                "f(x) = R·Σ θk·max(x − tk, 0)² from alpha to the last age; the knots tk and the θk follow from "
                "alpha, P and H"
            ),
            latex=(
                r"f(x) = R\sum_k \theta_k\max(x-t_k, 0)^2 \text{ from } \alpha \text{ to the last age} \\ "
                r"t_k \text{ and } \theta_k \text{ follow from } \alpha, P \text{ and } H"
            ),
            reference="Schmertmann (2003), whose rules place the knots",
            parameters=[
                Parameter("R", "Peak rate", lower=0),
                Parameter("alpha", "Age at which fertility starts", lower=0, linear=True, usual=(5, 28)),
                Parameter("P", "Peak age", usual=(15, 42), above="alpha"),
                Parameter("H", "Age past the peak at which the rate has halved", usual=(18, 55), above="P"),
            ],
            rate=rate,
            initial=initial,
            starts=starts,
        )
    ]
