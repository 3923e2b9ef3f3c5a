"""The gamma fertility curve."""

import numpy as np
from scipy.special import gammainc, gammaln

from prodemog_core import Array, FertilityCurve, Moments, Parameter, Setting, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array, origin: float = 0) -> Array:
    y = np.maximum(age - origin, 0.0)
    return np.where(y > 0, np.exp(np.log(c) + b * np.log(a) - gammaln(b) + (b - 1) * np.log(y) - a * y), 0)


def integral(age: Array, a: Array, b: Array, c: Array, origin: float = 0) -> Array:
    return c * gammainc(b, a * np.maximum(age - origin, 0.0))


def initial(moments: Moments, origin: float = 0) -> dict[str, Array]:
    a = (moments.mean - origin) / moments.variance
    return {"a": a, "b": a * (moments.mean - origin), "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="gamma",
            description="The gamma distribution.",
            formula="f(x) = c·a^b·y^(b−1)·exp(−a·y) / Γ(b), y = x − origin",
            latex=r"f(x) = c\,\frac{a^b}{\Gamma(b)}\,y^{b-1}\exp(-a y), \quad y = x-\mathrm{origin}",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Rate", lower=0),
                Parameter("b", "Shape", lower=0),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            settings=[Setting("origin", "Age at which the curve starts", 0)],
            rate=rate,
            integral=integral,
            initial=initial,
        )
    ]
