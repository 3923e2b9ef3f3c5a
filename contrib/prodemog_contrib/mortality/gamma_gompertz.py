"""The gamma-Gompertz frailty model."""

from typing import Any

import numpy as np

from prodemog_contrib.mortality.guesses import ageing
from prodemog_core import Array, MortalityLaw, Observed, Parameter, hookimpl


def hazard(age: Array, a: Array, b: Array, variance: Array) -> Array:
    return a * np.exp(b * age) / (1 + variance * a / b * np.expm1(b * age))


def initial(observed: Observed) -> dict[str, Any]:
    a, b = ageing(observed)
    return {"a": a, "b": b, "variance": 0.05}


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="gamma-gompertz",
            description=(
                "Gompertz's law for individuals whose frailty has a gamma distribution. It draws the same curves as"
                " beard."
            ),
            formula="μ(x) = a·exp(b·x) / (1 + variance·(a/b)·(exp(b·x) − 1))",
            latex=r"\mu(x) = \frac{a \exp(b x)}{1 + \mathrm{variance}\,(a/b)(\exp(b x) - 1)}",
            reference="Vaupel, Manton and Stallard (1979)",
            parameters=[
                Parameter("a", "Force of ageing at age 0", lower=0),
                Parameter("b", "Yearly rise of its logarithm", lower=0, linear=True, usual=(0.02, 0.3)),
                Parameter("variance", "Variance of frailty at birth", lower=0, linear=True, usual=(0, 0.5)),
            ],
            hazard=hazard,
            initial=initial,
            from_age=30,
        )
    ]
