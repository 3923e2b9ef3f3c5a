"""Hadwiger's function from an age of its own."""

import numpy as np

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, R: Array, H: Array, T: Array, d: Array) -> Array:
    y = np.maximum(age - d, 1e-9) / T
    return R * H / (T * np.sqrt(np.pi)) / (y * np.sqrt(y)) * np.exp(-(H**2) * (1 / y + y - 2))


def initial(moments: Moments) -> dict[str, Array]:
    d = np.clip(moments.mean - 4.5 * np.sqrt(moments.variance), 0, 12)
    return {"R": moments.total, "H": (moments.mean - d) / np.sqrt(2 * moments.variance), "T": moments.mean - d, "d": d}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="shifted-hadwiger",
            description="Hadwiger's function with its first age estimated.",
            formula="f(x) = R·H/(T·√π)·y^−1.5·exp(−H²·(1/y + y − 2)), y = (x−d)/T",
            latex=r"f(x) = \frac{R H}{T\sqrt{\pi}}\,y^{-3/2}\exp(-H^2(1/y + y - 2)), \quad y = \frac{x-d}{T}",
            reference="Gilje and Yntema (1970); Hoem and others (1981)",
            parameters=[
                Parameter("R", "Total fertility rate", lower=0),
                Parameter("H", "Narrowness", lower=0),
                Parameter("T", "Years from the start to the mean age", lower=0),
                Parameter("d", "Age at which the curve starts", usual=(0, 30)),
            ],
            rate=rate,
            initial=initial,
        )
    ]
