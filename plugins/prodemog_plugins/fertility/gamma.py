"""The gamma fertility curve."""

import numpy as np
from scipy.special import gammainc, gammaln

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array) -> Array:
    return np.exp(np.log(c) + b * np.log(a) - gammaln(b) + (b - 1) * np.log(np.maximum(age, 0.0)) - a * age)


def integral(age: Array, a: Array, b: Array, c: Array) -> Array:
    return c * gammainc(b, a * np.maximum(age, 0.0))


def initial(moments: Moments) -> dict[str, Array]:
    a = moments.mean / moments.variance
    return {"a": a, "b": a * moments.mean, "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="gamma",
            description="The gamma distribution.",
            formula="f(x) = c·a^b·x^(b−1)·exp(−a·x) / Γ(b)",
            latex=r"f(x) = c\,\frac{a^b}{\Gamma(b)}\,x^{b-1}\exp(-a x)",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Rate", lower=0),
                Parameter("b", "Shape", lower=0),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
        )
    ]
