"""Siler's law."""

from typing import Any

import numpy as np

from prodemog_contrib.mortality.guesses import ageing, floor
from prodemog_core import Array, MortalityLaw, Observed, Parameter, hookimpl


def childhood(age: Array, a: Array, b: Array) -> Array:
    return a * np.exp(-b * age)


def constant(age: Array, c: Array) -> Array:
    return c * np.ones_like(age)


def senescence(age: Array, d: Array, e: Array) -> Array:
    return d * np.exp(e * age)


def hazard(age: Array, a: Array, b: Array, c: Array, d: Array, e: Array) -> Array:
    return childhood(age, a, b) + c + senescence(age, d, e)


def initial(observed: Observed) -> dict[str, Any]:
    d, e = ageing(observed)
    fall = np.clip(np.log(observed.rate_at(0.5) / observed.rate_at(1.5)), 0.5, 4)
    return {"a": fall * observed.rate_at(0.5), "b": fall, "c": floor(observed) / 2, "d": d, "e": e}


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="siler",
            description="A falling force of childhood, a constant one, and a rising one of old age.",
            formula="μ(x) = a·exp(−b·x) + c + d·exp(e·x)",
            latex=r"\mu(x) = a \exp(-b x) + c + d \exp(e x)",
            reference="Siler (1979)",
            parameters=[
                Parameter("a", "Force of childhood at birth", lower=0),
                Parameter("b", "Yearly fall of its logarithm", lower=0, usual=(0.1, 15)),
                Parameter("c", "Force that does not depend on age", lower=0, linear=True),
                Parameter("d", "Force of ageing at age 0", lower=0),
                Parameter("e", "Yearly rise of its logarithm", lower=0, linear=True, usual=(0.02, 0.3)),
            ],
            hazard=hazard,
            components={"Childhood": childhood, "Constant": constant, "Ageing": senescence},
            initial=initial,
            whole_life=True,
        )
    ]
