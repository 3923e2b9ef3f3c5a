"""Heligman and Pollard's law."""

import numpy as np

from prodemog_core import Array, MortalityLaw, Parameter, hookimpl


def childhood(age: Array, A: Array, B: Array, C: Array) -> Array:
    return np.exp(np.log(A) * (age + B) ** C)


def hump(age: Array, D: Array, E: Array, F: Array) -> Array:
    return (age > 0) * np.exp(np.log(D) - E * (np.log(np.maximum(age, 1e-9)) - np.log(F)) ** 2)


def senescence(age: Array, G: Array, H: Array) -> Array:
    return G * np.exp(np.log(H) * age)


def probability(age: Array, A: Array, B: Array, C: Array, D: Array, E: Array, F: Array, G: Array, H: Array) -> Array:
    odds = childhood(age, A, B, C) + hump(age, D, E, F) + senescence(age, G, H)
    return 1 / (1 + 1 / odds)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="heligman-pollard",
            description="The odds of dying within a year: childhood, a hump of young adults, and ageing.",
            formula="q(x)/(1 − q(x)) = A^((x+B)^C) + D·exp(−E·(ln x − ln F)²) + G·H^x, at whole ages x",
            latex=(
                r"\frac{q(x)}{1-q(x)} = A^{(x+B)^C} + D \exp(-E\,(\ln x - \ln F)^2) + G\,H^x, \quad x = 0, 1, 2, \ldots"
            ),
            reference="Heligman and Pollard (1980)",
            parameters=[
                Parameter("A", "Level of child mortality: about q(1)", lower=0, upper=1, usual=(1e-6, 0.5)),
                Parameter("B", "Shift that sets infant mortality against it", lower=0, usual=(1e-6, 2)),
                Parameter("C", "Speed of its fall", lower=0, usual=(0.01, 1)),
                Parameter("D", "Height of the hump", lower=0, usual=(1e-6, 0.5)),
                Parameter("E", "Narrowness of the hump", lower=0, upper=1000, usual=(0.5, 50)),
                Parameter("F", "Age at the top of the hump", lower=0, usual=(10, 45)),
                Parameter("G", "Odds from ageing at age 0", lower=0, usual=(1e-9, 0.02)),
                Parameter("H", "Their yearly growth factor", lower=1, usual=(1.02, 1.35)),
            ],
            probability=probability,
            components={"Childhood": childhood, "Hump": hump, "Ageing": senescence},
        )
    ]
