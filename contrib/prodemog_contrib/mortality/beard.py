"""Beard's law."""

from typing import Any

import numpy as np

from prodemog_contrib.mortality.guesses import ageing
from prodemog_core import Array, MortalityLaw, Observed, Parameter, hookimpl


def hazard(age: Array, a: Array, b: Array, k: Array) -> Array:
    return 1 / (np.exp(-b * age) / a + k)


def initial(observed: Observed) -> dict[str, Any]:
    a, b = ageing(observed)
    return {"a": a, "b": b, "k": 0.5}


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="beard",
            description="Gompertz's law, levelling off at the oldest ages.",
            formula="μ(x) = a·exp(b·x) / (1 + k·a·exp(b·x))",
            latex=r"\mu(x) = \frac{a \exp(b x)}{1 + k\,a \exp(b x)}",
            reference="Beard (1959)",
            parameters=[
                Parameter("a", "Force of ageing at age 0", lower=0),
                Parameter("b", "Yearly rise of its logarithm", lower=0, linear=True, usual=(0.02, 0.3)),
                Parameter("k", "One over the force's plateau", lower=0, linear=True, usual=(0, 4)),
            ],
            hazard=hazard,
            initial=initial,
            from_age=30,
        )
    ]
