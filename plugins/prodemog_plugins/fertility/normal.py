"""The normal fertility curve."""

import numpy as np
from scipy.special import ndtr

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array) -> Array:
    return c / (b * np.sqrt(2 * np.pi)) * np.exp((age - a) ** 2 * (-0.5 / b**2))


def integral(age: Array, a: Array, b: Array, c: Array) -> Array:
    return c * ndtr((age - a) / b)


def initial(moments: Moments) -> dict[str, Array]:
    return {"a": moments.mean, "b": np.sqrt(moments.variance), "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="normal",
            description="The normal distribution; symmetric.",
            formula="f(x) = c/(b·√(2π))·exp(−(x−a)²/(2b²))",
            latex=r"f(x) = \frac{c}{b\sqrt{2\pi}}\exp\left(-\frac{(x-a)^2}{2b^2}\right)",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Mean age"),
                Parameter("b", "Standard deviation", lower=0),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
            support=(-np.inf, np.inf),
        )
    ]
