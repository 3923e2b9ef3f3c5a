"""The vapor-pressure fertility curve."""

import numpy as np
from scipy.special import gammaincc, gammaln

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array) -> Array:
    x = np.maximum(age, 1e-9)
    return np.exp(a + b / x + c * np.log(x))


def integral(age: Array, a: Array, b: Array, c: Array) -> Array:
    shape = -c - 1
    return np.exp(a + gammaln(shape) - shape * np.log(-b)) * gammaincc(shape, -b / np.maximum(age, 1e-9))


def initial(moments: Moments) -> dict[str, Array]:
    shape = moments.mean**2 / moments.variance + 2
    b = -moments.mean * (shape - 1)
    return {"a": np.log(moments.total) + shape * np.log(-b) - gammaln(shape), "b": b, "c": -shape - 1}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="vapor-pressure",
            description="The vapor-pressure curve: an inverse gamma distribution.",
            formula="f(x) = exp(a + b/x + c·ln x)",
            latex=r"f(x) = \exp\left(a + \frac{b}{x} + c \ln x\right)",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Level"),
                Parameter("b", "Steepness of the rise", upper=0, linear=True),
                Parameter("c", "Steepness of the decline", upper=-1, linear=True),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
        )
    ]
