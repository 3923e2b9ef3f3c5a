"""Thiele's law."""

import numpy as np

from prodemog_core import Array, MortalityLaw, Parameter, hookimpl


def childhood(age: Array, a: Array, b: Array) -> Array:
    return a * np.exp(-b * age)


def hump(age: Array, c: Array, d: Array, e: Array) -> Array:
    return c * np.exp(-d / 2 * (age - e) ** 2)


def senescence(age: Array, f: Array, g: Array) -> Array:
    return f * np.exp(g * age)


def hazard(age: Array, a: Array, b: Array, c: Array, d: Array, e: Array, f: Array, g: Array) -> Array:
    return childhood(age, a, b) + hump(age, c, d, e) + senescence(age, f, g)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="thiele",
            description="A falling force of childhood, a hump of young adults, and a rising force of old age.",
            formula="μ(x) = a·exp(−b·x) + c·exp(−d·(x−e)²/2) + f·exp(g·x)",
            latex=r"\mu(x) = a \exp(-b x) + c \exp\left(-\frac{d\,(x-e)^2}{2}\right) + f \exp(g x)",
            reference="Thiele (1871)",
            parameters=[
                Parameter("a", "Force of childhood at birth", lower=0, usual=(1e-4, 5)),
                Parameter("b", "Yearly fall of its logarithm", lower=0, usual=(0.1, 15)),
                Parameter("c", "Height of the hump", lower=0, usual=(1e-6, 0.5)),
                Parameter("d", "Narrowness of the hump: one over its variance", lower=0, upper=1, usual=(0.0025, 0.25)),
                Parameter("e", "Age at the top of the hump", usual=(10, 45)),
                Parameter("f", "Force of ageing at age 0", lower=0, usual=(1e-9, 0.02)),
                Parameter("g", "Yearly rise of its logarithm", lower=0, linear=True, usual=(0.02, 0.3)),
            ],
            hazard=hazard,
            components={"Childhood": childhood, "Hump": hump, "Ageing": senescence},
            whole_life=True,
        )
    ]
