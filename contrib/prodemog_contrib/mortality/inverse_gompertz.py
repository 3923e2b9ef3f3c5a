"""The inverse Gompertz law."""

import numpy as np
from scipy.special import exprel

from prodemog_core import Array, MortalityLaw, Parameter, hookimpl


def hazard(age: Array, m: Array, s: Array) -> Array:
    return 1 / (s * exprel(np.exp((m - age) / s)))


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="inverse-gompertz",
            description=(
                "A force that rises in adolescence and levels off at 1/s. Fitted alone, its parameters are only formal."
            ),
            formula="μ(x) = u/(s·(exp(u) − 1)), u = exp(−(x−m)/s)",
            latex=r"\mu(x) = \frac{u}{s\,(e^u - 1)}, \quad u = \exp\left(-\frac{x-m}{s}\right)",
            reference="Carriere (1992)",
            parameters=[
                Parameter("m", "Location", lower=0, usual=(10, 1000)),
                Parameter("s", "Dispersion", lower=0, usual=(2, 1000)),
            ],
            hazard=hazard,
            from_age=10,
            to_age=35,
        )
    ]
