"""The log-logistic fertility curve."""

import numpy as np

from prodemog_core import Array, FertilityCurve, Moments, Parameter, Setting, find_root, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array, origin: float) -> Array:
    y = np.maximum(age - origin, 1e-9)
    odds = np.exp(-np.abs(b * (np.log(y) - np.log(a))))
    return (age > origin) / y * (c * b) * odds / (1 + odds) ** 2


def integral(age: Array, a: Array, b: Array, c: Array, origin: float) -> Array:
    return c / (1 + (np.maximum(age - origin, 0.0) / a) ** -b)


def initial(moments: Moments, origin: float) -> dict[str, Array]:
    mean = moments.mean - origin
    angle = find_root(lambda angle: np.tan(angle) / angle, 1 + moments.variance / mean**2, 1e-3, 1.5)
    return {"a": mean * np.sin(angle) / angle, "b": np.pi / angle, "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="log-logistic",
            description="The log-logistic distribution.",
            formula="F(x) = c / (1 + ((x−origin)/a)^−b)",
            latex=r"F(x) = \frac{c}{1 + ((x-\mathrm{origin})/a)^{-b}}",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Median age less the origin", lower=0),
                Parameter("b", "Shape: larger is narrower", lower=0),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            settings=[Setting("origin", "Age at which the curve starts", 0)],
            rate=rate,
            integral=integral,
            initial=initial,
        )
    ]
