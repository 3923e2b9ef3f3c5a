"""Wittstein's law."""

import numpy as np

from prodemog_core import Array, MortalityLaw, Parameter, hookimpl


def probability(age: Array, a: Array, b: Array, n: Array, m: Array) -> Array:
    return a ** -((b * age) ** n) / b + a ** -(np.maximum(m - age, 0) ** n)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="wittstein",
            description=(
                "Two terms of one shape, the first falling from birth and the second rising to certain death at age m."
            ),
            formula="q(x) = a^(−(b·x)^n)/b + a^(−(m−x)^n), at whole ages x",
            latex=r"q(x) = \frac{a^{-(b x)^n}}{b} + a^{-(m-x)^n}",
            reference="Wittstein (1883)",
            parameters=[
                Parameter("a", "Base of both terms", lower=1, usual=(1.005, 5)),
                Parameter("b", "About one over infant mortality", lower=0, usual=(1.5, 2000)),
                Parameter("n", "Power of age", lower=0, usual=(0.3, 1.6)),
                Parameter("m", "Age at which life ends", lower=0, usual=(90, 150)),
            ],
            probability=probability,
            whole_life=True,
        )
    ]
