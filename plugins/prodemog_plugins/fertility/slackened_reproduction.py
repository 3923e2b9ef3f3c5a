"""The slackened-reproduction fertility curve."""

import numpy as np
from scipy.special import betaln

from prodemog_core import Array, FertilityCurve, Moments, Parameter, Setting, hookimpl


def potential(age: Array, lower: float, upper: float) -> Array:
    return np.sqrt(1 - ((age - lower) / (upper - lower)) ** 2)


def rate(age: Array, a: Array, b: Array, c: Array, lower: float, upper: float) -> Array:
    inside = (age > lower) & (age < upper)
    x = np.where(inside, age, (lower + upper) / 2)
    release = np.exp(b * np.log(upper - x) + c * np.log(x - lower) - np.log(a))
    return inside * -potential(x, lower, upper) * np.expm1(-release)


def restraint(age: Array, a: Array, b: Array, c: Array, lower: float, upper: float) -> Array:
    """The share of potential fertility that is forgone."""
    inside = (age > lower) & (age < upper)
    return np.where(inside, 1 - rate(age, a, b, c, lower, upper) / potential(age, lower, upper), 1)


def initial(moments: Moments, lower: float, upper: float) -> dict[str, Array]:
    """The beta that the curve resembles while fertility is far below its potential. The core refines the match."""
    mean = (moments.mean - lower) / (upper - lower)
    size = mean * (1 - mean) * (upper - lower) ** 2 / moments.variance - 1
    # Near `upper` the ellipse itself falls as the power one half.
    b, c = np.maximum((1 - mean) * size - 1.4, 0.1), np.maximum(mean * size - 1, 0.1)
    area = np.exp((b + c + 1) * np.log(upper - lower) + betaln(b + 1, c + 1))
    return {"a": area * potential(moments.mean, lower, upper) / moments.total, "b": b, "c": c}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="slackened-reproduction",
            description="Potential fertility, a quarter ellipse, times a restraint.",
            formula="f(x) = √(1 − ((x−lower)/(upper−lower))²)·(1 − exp(−(upper−x)^b·(x−lower)^c / a))",
            latex=(
                r"f(x) = \sqrt{1-\left(\frac{x-\mathrm{lower}}{\mathrm{upper}-\mathrm{lower}}\right)^2}"
                r"\left(1-\exp\left(-\frac{(\mathrm{upper}-x)^b(x-\mathrm{lower})^c}{a}\right)\right)"
            ),
            reference="Petrioli, A New Female Fertility Function (1996)",
            parameters=[
                Parameter("a", "Strength of the restraint", lower=0),
                Parameter("b", "Restraint at older ages", lower=0, linear=True),
                Parameter("c", "Restraint at younger ages", lower=0, linear=True),
            ],
            settings=[
                Setting("lower", "Age at which the curve starts", 14.5),
                Setting("upper", "Age at which the curve ends", 50.5),
            ],
            rate=rate,
            initial=initial,
            factors={"restraint": restraint},
        )
    ]
