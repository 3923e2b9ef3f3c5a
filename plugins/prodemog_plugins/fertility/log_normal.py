"""The log-normal fertility curve."""

import numpy as np
from scipy.special import ndtr

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array) -> Array:
    log_age = np.log(np.maximum(age, 1e-9))
    return c / (b * np.sqrt(2 * np.pi)) * np.exp((log_age - a) ** 2 * (-0.5 / b**2) - log_age)


def integral(age: Array, a: Array, b: Array, c: Array) -> Array:
    return c * ndtr((np.log(np.maximum(age, 0.0)) - a) / b)


def initial(moments: Moments) -> dict[str, Array]:
    variance = np.log1p(moments.variance / moments.mean**2)
    return {"a": np.log(moments.mean) - variance / 2, "b": np.sqrt(variance), "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="log-normal",
            description="The log-normal distribution.",
            formula="f(x) = c/(b·x·√(2π))·exp(−(ln x − a)²/(2b²))",
            latex=r"f(x) = \frac{c}{b x\sqrt{2\pi}}\exp\left(-\frac{(\ln x - a)^2}{2b^2}\right)",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Mean of the logarithm of age"),
                Parameter("b", "Standard deviation of the logarithm of age", lower=0),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
        )
    ]
