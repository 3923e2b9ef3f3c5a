"""Perks's law."""

from typing import Any

import numpy as np

from prodemog_contrib.mortality.guesses import ageing, floor
from prodemog_core import Array, MortalityLaw, Observed, Parameter, hookimpl


def hazard(age: Array, a: Array, b: Array, c: Array, k: Array) -> Array:
    rising = a * np.exp(b * age)
    return (c + rising) / (1 + k * rising)


def initial(observed: Observed) -> dict[str, Any]:
    a, b = ageing(observed)
    return {"a": a, "b": b, "c": floor(observed) / 2, "k": 0.5}


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="perks",
            description="Makeham's law, levelling off at the oldest ages.",
            formula="μ(x) = (c + a·exp(b·x)) / (1 + k·a·exp(b·x))",
            latex=r"\mu(x) = \frac{c + a \exp(b x)}{1 + k\,a \exp(b x)}",
            reference="Perks (1932)",
            parameters=[
                Parameter("a", "Force of ageing at age 0", lower=0),
                Parameter("b", "Yearly rise of its logarithm", lower=0, linear=True, usual=(0.02, 0.3)),
                Parameter("c", "Force that does not depend on age", lower=0, linear=True),
                Parameter("k", "One over the force's plateau", lower=0, linear=True, usual=(0, 4)),
            ],
            hazard=hazard,
            initial=initial,
            from_age=15,
        )
    ]
