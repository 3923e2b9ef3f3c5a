"""The frechet fertility curve."""

import numpy as np
from scipy.special import gamma

from prodemog_core import Array, FertilityCurve, Moments, Parameter, find_root, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array) -> Array:
    log_age = np.log(np.maximum(age, 1e-9))
    power = np.log(a) - b * log_age
    return (age > 0) * c * b * np.exp(power - np.exp(power) - log_age)


def integral(age: Array, a: Array, b: Array, c: Array) -> Array:
    return c * np.exp(-a * np.maximum(age, 0.0) ** -b)


def initial(moments: Moments) -> dict[str, Array]:
    spread = 1 + moments.variance / moments.mean**2
    b = 1 / find_root(lambda k: gamma(1 - 2 * k) / gamma(1 - k) ** 2, spread, 1e-3, 0.45)
    return {"a": (moments.mean / gamma(1 - 1 / b)) ** b, "b": b, "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="frechet",
            description="The Fréchet distribution, with a long tail at older ages.",
            formula="F(x) = c·exp(−a·x^−b)",
            latex=r"F(x) = c \exp(-a\,x^{-b})",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Scale: a^(1/b) is an age near the peak", lower=0),
                Parameter("b", "Shape: larger is narrower", lower=0, linear=True),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
        )
    ]
