"""The beta curve between two ages of its own."""

import numpy as np
from scipy.special import betainc, betaln

from prodemog_core import Array, FertilityCurve, Moments, Observed, Parameter, hookimpl


def rate(age: Array, R: Array, a: Array, b: Array, lower: Array, upper: Array) -> Array:
    t = np.clip((age - lower) / (upper - lower), 1e-300, 1 - 1e-16)
    level = np.log(R / (upper - lower)) - betaln(a, b)
    return ((age > lower) & (age < upper)) * np.exp(level + (a - 1) * np.log(t) + (b - 1) * np.log1p(-t))


def integral(age: Array, R: Array, a: Array, b: Array, lower: Array, upper: Array) -> Array:
    return R * betainc(a, b, np.clip((age - lower) / (upper - lower), 0, 1))


def between(lower: Array, upper: Array, moments: Moments) -> dict[str, Array]:
    mean = (moments.mean - lower) / (upper - lower)
    size = mean * (1 - mean) * (upper - lower) ** 2 / moments.variance - 1
    return {"R": moments.total, "a": mean * size, "b": (1 - mean) * size, "lower": lower, "upper": upper}


def initial(moments: Moments) -> dict[str, Array]:
    spread = np.sqrt(moments.variance)
    return between(np.clip(moments.mean - 3 * spread, 0, 15), np.clip(moments.mean + 4.5 * spread, 45, 100), moments)


def starts(observed: Observed) -> list[dict[str, Array]]:
    """Where births come early and steeply, there is a minimum between each two of the first ages."""
    moments, spread = observed.moments, np.sqrt(observed.moments.variance)
    lower = np.where(moments.mean < 29, moments.mean - 2.3 * spread, np.nan)
    return [between(lower, moments.mean + 6 * spread, moments)]


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="free-beta",
            description="The beta curve with both of its limits estimated: Pearson's type I.",
            formula="f(x) = R·t^(a−1)·(1−t)^(b−1) / (B(a,b)·(upper−lower)), t = (x−lower)/(upper−lower)",
            latex=(
                r"f(x) = \frac{R\,t^{a-1}(1-t)^{b-1}}{\mathrm{B}(a,b)\,(\mathrm{upper}-\mathrm{lower})}, \quad "
                r"t = \frac{x-\mathrm{lower}}{\mathrm{upper}-\mathrm{lower}}"
            ),
            reference="Hoem and others (1981)",
            parameters=[
                Parameter("R", "Total fertility rate", lower=0),
                Parameter("a", "Steepness of the rise", lower=0),
                Parameter("b", "Steepness of the decline", lower=0),
                Parameter("lower", "Age at which the curve starts", usual=(0, 30), kink=True),
                Parameter("upper", "Age at which the curve ends", usual=(35, 100), kink=True),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
            starts=starts,
        )
    ]
