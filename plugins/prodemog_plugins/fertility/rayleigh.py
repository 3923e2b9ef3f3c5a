"""The rayleigh fertility curve."""

import numpy as np

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array) -> Array:
    y = np.maximum(age - b, 0.0)
    return c / a**2 * y * np.exp(y**2 * (-0.5 / a**2))


def integral(age: Array, a: Array, b: Array, c: Array) -> Array:
    return -c * np.expm1(-(np.maximum(age - b, 0.0) ** 2) / (2 * a**2))


def initial(moments: Moments) -> dict[str, Array]:
    a = np.sqrt(2 * moments.variance / (4 - np.pi))
    return {"a": a, "b": moments.mean - a * np.sqrt(np.pi / 2), "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="rayleigh",
            description="The Rayleigh distribution, shifted to start at age b.",
            formula="f(x) = c·(x−b)/a²·exp(−(x−b)²/(2a²)), x > b",
            latex=r"f(x) = c\,\frac{x-b}{a^2}\exp\left(-\frac{(x-b)^2}{2a^2}\right), \quad x > b",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Years from the start to the peak", lower=0),
                Parameter("b", "Age at which the curve starts", kink=True),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
            support=(-np.inf, np.inf),
        )
    ]
