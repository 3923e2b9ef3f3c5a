"""Martinelle's law."""

import numpy as np

from prodemog_core import Array, MortalityLaw, Parameter, hookimpl


def hazard(age: Array, a: Array, b: Array, c: Array, d: Array, k: Array) -> Array:
    power = np.exp(b * age)
    return (a * power + c) / (1 + d * power) + k * power


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="martinelle",
            description="Perks's law plus a Gompertz term, so that the force never quite levels off.",
            formula="μ(x) = (a·exp(b·x) + c)/(1 + d·exp(b·x)) + k·exp(b·x)",
            latex=r"\mu(x) = \frac{a\,e^{b x} + c}{1 + d\,e^{b x}} + k\,e^{b x}",
            reference="Martinelle (1987)",
            parameters=[
                Parameter("a", "Force at age 0 of the ageing that levels off", lower=0, usual=(1e-11, 0.02)),
                Parameter("b", "Yearly rise of the logarithm of ageing", lower=0, usual=(0.02, 0.3)),
                Parameter("c", "Force that does not depend on age", lower=0, linear=True, usual=(0, 0.1)),
                Parameter("d", "Levelling off: the plateau is a/d", lower=0, usual=(1e-12, 0.02)),
                Parameter("k", "Force at age 0 of the ageing that does not", lower=0, usual=(1e-12, 0.02)),
            ],
            hazard=hazard,
            from_age=15,
        )
    ]
