"""The inverse Weibull law."""

import numpy as np
from scipy.special import exprel

from prodemog_core import Array, MortalityLaw, Parameter, Setting, hookimpl


def hazard(age: Array, m: Array, s: Array, origin: float) -> Array:
    t = np.maximum(age - origin, 1e-9)
    return m / (s * t * exprel(np.minimum((t / m) ** (-m / s), 600)))


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="inverse-weibull",
            description=(
                "A force that rises in adolescence and later falls. Fitted alone, its parameters are only formal."
            ),
            formula="μ(x) = m·u/(s·t·(exp(u) − 1)), u = (t/m)^(−m/s), t = x − origin",
            latex=r"\mu(x) = \frac{m\,u}{s\,t\,(e^u - 1)}, \quad u = (t/m)^{-m/s}, \quad t = x - \mathrm{origin}",
            reference="Carriere (1992)",
            parameters=[
                Parameter("m", "Location", lower=0, usual=(10, 1e6)),
                Parameter("s", "Dispersion", lower=0, usual=(2, 1e7)),
            ],
            hazard=hazard,
            settings=[Setting("origin", "Age from which t is counted", 0)],
            from_age=10,
            to_age=35,
        )
    ]
