"""The reduced-resistance fertility curve."""

import numpy as np
from scipy.special import betainc, betaln

from prodemog_core import Array, FertilityCurve, Moments, Parameter, Setting, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array, upper: float) -> Array:
    inside = (age > 0) & (age < upper)
    x = np.where(inside, age, upper / 2)
    return inside * np.exp(np.log(c) + a * np.log(x) + b * np.log(upper - x))


def log_area(a: Array, b: Array, upper: float) -> Array:
    return (a + b + 1) * np.log(upper) + betaln(a + 1, b + 1)


def integral(age: Array, a: Array, b: Array, c: Array, upper: float) -> Array:
    return np.exp(np.log(c) + log_area(a, b, upper)) * betainc(a + 1, b + 1, np.clip(age / upper, 0, 1))


def initial(moments: Moments, upper: float) -> dict[str, Array]:
    mean = moments.mean / upper
    size = mean * (1 - mean) * upper**2 / moments.variance - 1
    a, b = mean * size - 1, (1 - mean) * size - 1
    return {"a": a, "b": b, "c": moments.total * np.exp(-log_area(a, b, upper))}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="reduced-resistance",
            description="Petrioli's resistance function without its exponential: a beta from age 0.",
            formula="f(x) = c·x^a·(upper−x)^b",
            latex=r"f(x) = c\,x^a(\mathrm{upper}-x)^b",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Steepness of the rise", lower=-1, linear=True),
                Parameter("b", "Steepness of the decline", lower=-1, linear=True),
                Parameter("c", "Level", lower=0),
            ],
            settings=[Setting("upper", "Age at which the curve ends", 55)],
            rate=rate,
            integral=integral,
            initial=initial,
        )
    ]
