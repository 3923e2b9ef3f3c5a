"""Makeham's law."""

from typing import Any

import numpy as np

from prodemog_contrib.mortality.guesses import ageing, floor
from prodemog_core import Array, MortalityLaw, Observed, Parameter, hookimpl


def senescence(age: Array, a: Array, b: Array) -> Array:
    return a * np.exp(b * age)


def constant(age: Array, c: Array) -> Array:
    return c * np.ones_like(age)


def hazard(age: Array, a: Array, b: Array, c: Array) -> Array:
    return senescence(age, a, b) + c


def initial(observed: Observed) -> dict[str, Any]:
    a, b = ageing(observed)
    return {"a": a, "b": b, "c": floor(observed) / 2}


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="makeham",
            description="Gompertz's law plus a force that does not depend on age.",
            formula="μ(x) = a·exp(b·x) + c",
            latex=r"\mu(x) = a \exp(b x) + c",
            reference="Makeham (1860)",
            parameters=[
                Parameter("a", "Force of ageing at age 0", lower=0),
                Parameter("b", "Yearly rise of its logarithm", lower=0, linear=True, usual=(0.02, 0.3)),
                Parameter("c", "Force that does not depend on age", lower=0, linear=True),
            ],
            hazard=hazard,
            components={"Ageing": senescence, "Constant": constant},
            initial=initial,
            from_age=15,
        )
    ]
