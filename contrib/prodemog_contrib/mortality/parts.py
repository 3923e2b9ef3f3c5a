"""The parts that the variants of Heligman and Pollard's law share, and those that Carriere's two share."""

import numpy as np

from prodemog_core import Array, Parameter

CHILDHOOD = [
    Parameter("A", "Level of child mortality: about q(1)", lower=0, upper=1, usual=(1e-6, 0.5)),
    Parameter("B", "Shift that sets infant mortality against it", lower=0, usual=(1e-6, 2)),
    Parameter("C", "Speed of its fall", lower=0, usual=(0.01, 1)),
]
HUMP = [
    Parameter("D", "Height of the hump", lower=0, usual=(1e-6, 0.5)),
    Parameter("E", "Narrowness of the hump", lower=0, upper=1000, usual=(0.5, 50)),
    Parameter("F", "Age at the top of the hump", lower=0, usual=(10, 45)),
]
AGEING = [
    Parameter("G", "Odds from ageing at age 0", lower=0, usual=(1e-9, 0.02)),
    Parameter("H", "Their yearly growth factor", lower=1, usual=(1.02, 1.35)),
]
THREE_CAUSES = [
    Parameter("p1", "Share who die of childhood's causes", lower=0, upper=1, usual=(1e-4, 0.7)),
    Parameter("m1", "Location of those deaths", lower=0, usual=(1e-3, 50)),
    Parameter("s1", "Their dispersion", lower=0, usual=(1e-3, 300)),
    Parameter("p2", "Share who die of youth's causes", lower=0, upper=1, usual=(1e-4, 0.3)),
    Parameter("m2", "Location of those deaths", lower=0, usual=(12, 45)),
    Parameter("s2", "Their dispersion", lower=0, usual=(2, 30)),
    Parameter("m3", "The commonest age of death from ageing", lower=0, usual=(50, 100)),
    Parameter("s3", "The dispersion of those deaths", lower=0, usual=(4, 25)),
]


def childhood(age: Array, A: Array, B: Array, C: Array) -> Array:
    return np.exp(np.log(A) * (age + B) ** C)


def hump(age: Array, D: Array, E: Array, F: Array) -> Array:
    return (age > 0) * np.exp(np.log(D) - E * (np.log(np.maximum(age, 1e-9)) - np.log(F)) ** 2)


def senescence(age: Array, G: Array, H: Array) -> Array:
    return G * np.exp(np.log(H) * age)


def survivors_of_three_causes(
    age: Array, youth: Array, p1: Array, m1: Array, s1: Array, p2: Array, m3: Array, s3: Array
) -> Array:
    """Weibull's law for childhood and Gompertz's for ageing, beside the survivors of `youth`'s causes."""
    children = np.exp(-np.exp(m1 / s1 * (np.log(np.maximum(age, 1e-300)) - np.log(m1))))
    old = np.exp(np.exp(-m3 / s3) - np.exp((age - m3) / s3))
    return p1 * children + p2 * youth + (1 - p1 - p2) * old
