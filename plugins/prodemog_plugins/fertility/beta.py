"""The beta fertility curve."""

import numpy as np
from scipy.special import betainc, betaln

from prodemog_core import Array, FertilityCurve, Moments, Parameter, Setting, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array, lower: float, upper: float) -> Array:
    inside = (age > lower) & (age < upper)
    t = np.where(inside, (age - lower) / (upper - lower), 0.5)
    return inside / (upper - lower) * np.exp((a - 1) * np.log(t) + (b - 1) * np.log1p(-t) + (np.log(c) - betaln(a, b)))


def integral(age: Array, a: Array, b: Array, c: Array, lower: float, upper: float) -> Array:
    return c * betainc(a, b, np.clip((age - lower) / (upper - lower), 0, 1))


def initial(moments: Moments, lower: float, upper: float) -> dict[str, Array]:
    mean = (moments.mean - lower) / (upper - lower)
    size = mean * (1 - mean) * (upper - lower) ** 2 / moments.variance - 1
    return {"a": mean * size, "b": (1 - mean) * size, "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="beta",
            description="The beta distribution between two ages.",
            formula="f(x) = c·t^(a−1)·(1−t)^(b−1) / (B(a,b)·(upper−lower)), t = (x−lower)/(upper−lower)",
            latex=(
                r"f(x) = \frac{c\,t^{a-1}(1-t)^{b-1}}{\mathrm{B}(a,b)\,(\mathrm{upper}-\mathrm{lower})}, \quad "
                r"t = \frac{x-\mathrm{lower}}{\mathrm{upper}-\mathrm{lower}}"
            ),
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Steepness of the rise", lower=0),
                Parameter("b", "Steepness of the decline", lower=0),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            settings=[
                Setting("lower", "Age at which the curve starts", 10),
                Setting("upper", "Age at which the curve ends", 55),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
        )
    ]
