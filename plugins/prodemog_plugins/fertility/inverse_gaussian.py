"""The inverse-gaussian fertility curve."""

import numpy as np

from prodemog_core import Array, FertilityCurve, Moments, Parameter, Setting, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array, origin: float) -> Array:
    y = np.maximum(age - origin, 1e-9)
    return c * np.sqrt(a) / np.sqrt(2 * np.pi * y**3) * np.exp(-a / (2 * b**2) * (y - b) ** 2 / y)


def initial(moments: Moments, origin: float) -> dict[str, Array]:
    mean = moments.mean - origin
    return {"a": mean**3 / moments.variance, "b": mean, "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="inverse-gaussian",
            description="The inverse Gaussian distribution; the same curve as hadwiger.",
            formula="f(x) = c·√(a/(2π·y³))·exp(−a·(y−b)²/(2·y·b²)), y = x − origin",
            latex=(
                r"f(x) = c\sqrt{\frac{a}{2\pi y^3}}\exp\left(-\frac{a\,(y-b)^2}{2 y b^2}\right), \quad "
                r"y = x-\mathrm{origin}"
            ),
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Shape: larger is narrower", lower=0),
                Parameter("b", "Mean age less the origin", lower=0),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            settings=[Setting("origin", "Age at which the curve starts", 0)],
            rate=rate,
            initial=initial,
        )
    ]
