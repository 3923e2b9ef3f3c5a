"""Brass's fertility polynomial."""

from typing import Any

import numpy as np

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, c: Array, s: Array, w: Array) -> Array:
    y = np.clip(age - s, 0, w)
    return c * y * (w - y) ** 2


def integral(age: Array, c: Array, s: Array, w: Array) -> Array:
    y = np.clip(age - s, 0, w)
    return c * y**2 * (w**2 / 2 - 2 * w * y / 3 + y**2 / 4)


def initial(moments: Moments) -> dict[str, Any]:
    w = 5 * np.sqrt(moments.variance)
    return {"c": 12 * moments.total / w**4, "s": moments.mean - 0.4 * w, "w": w}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="brass-polynomial",
            description=(
                "A cubic between two ages, with its width free as in Gage; Brass held w at 33. The equation agrees "
                "with the R package agesched, and gives the published mean and mode."
            ),
            formula="f(x) = c·(x−s)·(s+w−x)², s ≤ x ≤ s + w",
            latex=r"f(x) = c\,(x-s)(s+w-x)^2, \quad s \le x \le s+w",
            reference="Brass (1960); Gage (2001)",
            parameters=[
                Parameter("c", "Level: the TFR is c·w⁴/12", lower=0),
                Parameter("s", "Age at which the curve starts", kink=True, usual=(10, 28)),
                Parameter("w", "Width of the fertile ages", lower=0, usual=(12, 50)),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
        )
    ]
