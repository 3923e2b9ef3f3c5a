"""The weibull fertility curve."""

import numpy as np
from scipy.special import gamma

from prodemog_core import Array, FertilityCurve, Moments, Parameter, Setting, find_root, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array, upper: float) -> Array:
    left = np.where(age < upper, upper - age, 1.0)
    power = np.log(a) + b * np.log(left)
    return (age < upper) / left * (c * b) * np.exp(power - np.exp(power))


def integral(age: Array, a: Array, b: Array, c: Array, upper: float) -> Array:
    return c * np.exp(-a * np.maximum(upper - age, 0.0) ** b)


def initial(moments: Moments, upper: float) -> dict[str, Array]:
    left = upper - moments.mean
    b = 1 / find_root(lambda k: gamma(1 + 2 * k) / gamma(1 + k) ** 2, 1 + moments.variance / left**2, 1e-3, 2)
    return {"a": (gamma(1 + 1 / b) / left) ** b, "b": b, "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="weibull",
            description="The Weibull distribution, counted back from the upper age.",
            formula="F(x) = c·exp(−a·(upper−x)^b), x < upper",
            latex=r"F(x) = c \exp(-a\,(\mathrm{upper}-x)^b), \quad x < \mathrm{upper}",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Scale: a^(−1/b) is about the years from the peak to the upper age", lower=0),
                Parameter("b", "Shape: larger is narrower", lower=0, linear=True),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            settings=[Setting("upper", "Age at which the curve ends", 55)],
            rate=rate,
            integral=integral,
            initial=initial,
            support=(-np.inf, np.inf),
        )
    ]
