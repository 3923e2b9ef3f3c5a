"""The maxwell-boltzmann fertility curve."""

import numpy as np
from scipy.special import erf

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array) -> Array:
    square = (np.maximum(age - b, 0.0) / a) ** 2
    return c / a * np.sqrt(2 / np.pi) * square * np.exp(-0.5 * square)


def integral(age: Array, a: Array, b: Array, c: Array) -> Array:
    z = np.maximum(age - b, 0.0) / a
    return c * (erf(z / np.sqrt(2)) - np.sqrt(2 / np.pi) * z * np.exp(-(z**2) / 2))


def initial(moments: Moments) -> dict[str, Array]:
    a = np.sqrt(np.pi * moments.variance / (3 * np.pi - 8))
    return {"a": a, "b": moments.mean - a * np.sqrt(8 / np.pi), "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="maxwell-boltzmann",
            description="The Maxwell-Boltzmann distribution, shifted to start at age b.",
            formula="f(x) = (c/a)·√(2/π)·z²·exp(−z²/2), z = (x−b)/a > 0",
            latex=(
                r"f(x) = \frac{c}{a}\sqrt{\frac{2}{\pi}}\,z^2\exp\left(-\frac{z^2}{2}\right), \quad "
                r"z = \frac{x-b}{a} > 0"
            ),
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Spread in years", lower=0),
                Parameter("b", "Age at which the curve starts"),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
            support=(-np.inf, np.inf),
        )
    ]
