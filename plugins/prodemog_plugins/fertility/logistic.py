"""The logistic fertility curve."""

import numpy as np
from scipy.special import expit

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array) -> Array:
    odds = np.exp(-np.abs(a * age + b))
    return c * a * odds / (1 + odds) ** 2


def integral(age: Array, a: Array, b: Array, c: Array) -> Array:
    return c * expit(a * age + b)


def initial(moments: Moments) -> dict[str, Array]:
    a = np.pi / np.sqrt(3 * moments.variance)
    return {"a": a, "b": -a * moments.mean, "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="logistic",
            description="The logistic curve for cumulated fertility; symmetric.",
            formula="F(x) = c / (1 + exp(−a·x − b))",
            latex=r"F(x) = \frac{c}{1 + \exp(-a x - b)}",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Steepness", lower=0, linear=True),
                Parameter("b", "Position: the mean age is −b/a"),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
            support=(-np.inf, np.inf),
        )
    ]
