"""The hadwiger fertility curve."""

import numpy as np

from prodemog_core import Array, FertilityCurve, Moments, Parameter, Setting, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array, origin: float) -> Array:
    y = np.maximum(age - origin, 1e-9)
    return np.exp(np.log(a) + a * c - a**2 / y - b * y - np.log(np.pi * y**3) / 2)


def initial(moments: Moments, origin: float) -> dict[str, Array]:
    mean = moments.mean - origin
    a, b = np.sqrt(mean**3 / (2 * moments.variance)), mean / (2 * moments.variance)
    return {"a": a, "b": b, "c": np.log(moments.total) / a + 2 * np.sqrt(b)}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="hadwiger",
            description="Hadwiger's function; the same curve as inverse-gaussian.",
            formula="f(x) = a/√(π·y³)·exp(a·c − a²/y − b·y), y = x − origin",
            latex=(
                r"f(x) = \frac{a}{\sqrt{\pi y^3}}\exp\left(a c - \frac{a^2}{y} - b y\right), \quad "
                r"y = x-\mathrm{origin}"
            ),
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Steepness of the rise: the mean age is origin + a/√b", lower=0),
                Parameter("b", "Rate of the decline", lower=0),
                Parameter("c", "Level: the TFR is exp(a·(c − 2√b))"),
            ],
            settings=[Setting("origin", "Age at which the curve starts", 0)],
            rate=rate,
            initial=initial,
        )
    ]
