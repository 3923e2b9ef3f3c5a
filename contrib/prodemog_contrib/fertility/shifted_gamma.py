"""The gamma curve from an age of its own."""

import numpy as np
from scipy.special import gammainc, gammaln

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, R: Array, b: Array, c: Array, d: Array) -> Array:
    y = np.maximum(age - d, 1e-300) / c
    return (age > d) * np.exp(np.log(R / c) - gammaln(b) + (b - 1) * np.log(y) - y)


def integral(age: Array, R: Array, b: Array, c: Array, d: Array) -> Array:
    return R * gammainc(b, np.maximum(age - d, 0) / c)


def initial(moments: Moments) -> dict[str, Array]:
    d = np.clip(moments.mean - 3.5 * np.sqrt(moments.variance), 0, 14)
    c = moments.variance / (moments.mean - d)
    return {"R": moments.total, "b": (moments.mean - d) / c, "c": c, "d": d}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="shifted-gamma",
            description="The gamma curve as the literature fits it, with its first age estimated.",
            formula="f(x) = R·(x−d)^(b−1)·exp(−(x−d)/c) / (Γ(b)·c^b), x > d",
            latex=r"f(x) = \frac{R}{\Gamma(b)\,c^b}\,(x-d)^{b-1}\exp\left(-\frac{x-d}{c}\right)",
            reference="Hoem and others (1981)",
            parameters=[
                Parameter("R", "Total fertility rate", lower=0),
                Parameter("b", "Shape", lower=0),
                Parameter("c", "Scale in years", lower=0),
                Parameter("d", "Age at which the curve starts", usual=(0, 30), kink=True),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
        )
    ]
