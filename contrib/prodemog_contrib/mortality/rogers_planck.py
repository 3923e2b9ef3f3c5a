"""Rogers and Planck's law."""

import numpy as np

from prodemog_core import Array, MortalityLaw, Parameter, hookimpl


def early(age: Array, a1: Array, a: Array) -> Array:
    return a1 * np.exp(-a * age)


def youth(age: Array, a2: Array, b: Array, c: Array, u: Array) -> Array:
    return a2 * np.exp(-b * (age - u) - np.exp(-c * (age - u)))


def ageing(age: Array, a3: Array, d: Array) -> Array:
    return a3 * np.exp(d * age)


def probability(
    age: Array, a0: Array, a1: Array, a: Array, a2: Array, b: Array, c: Array, u: Array, a3: Array, d: Array
) -> Array:
    return a0 + early(age, a1, a) + youth(age, a2, b, c, u) + ageing(age, a3, d)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="rogers-planck",
            description="A constant, childhood, a hump shaped like that of migration, and ageing.",
            formula="q(x) = a0 + a1·exp(−a·x) + a2·exp(−b·(x−u) − exp(−c·(x−u))) + a3·exp(d·x), at whole ages x",
            latex=r"q(x) = a_0 + a_1 e^{-a x} + a_2 \exp(-b\,(x-u) - e^{-c\,(x-u)}) + a_3 e^{d x}",
            reference="Rogers and Planck (1983)",
            parameters=[
                Parameter("a0", "Probability that does not depend on age", lower=0, linear=True, usual=(0, 0.05)),
                Parameter("a1", "Height of childhood", lower=0, usual=(1e-4, 0.6)),
                Parameter("a", "Its fall with age", lower=0, usual=(0.1, 8)),
                Parameter("a2", "Height of the hump", lower=0, usual=(1e-6, 0.5)),
                Parameter("b", "Fall after the hump", lower=0, linear=True, usual=(0, 0.6)),
                Parameter("c", "Rise to the hump", lower=0, usual=(0.05, 2)),
                Parameter("u", "Age that places the hump", usual=(10, 40)),
                Parameter("a3", "Ageing at age 0", lower=0, usual=(1e-9, 0.02)),
                Parameter("d", "Yearly rise of its logarithm", lower=0, usual=(0.02, 0.3)),
            ],
            probability=probability,
            components={"Constant": lambda age, a0: a0 + 0 * age, "Childhood": early, "Hump": youth, "Ageing": ageing},
            whole_life=True,
        )
    ]
