"""Opperman's law."""

import numpy as np

from prodemog_core import Array, MortalityLaw, Parameter, Setting, hookimpl


def hazard(age: Array, a: Array, b: Array, c: Array, origin: float) -> Array:
    root = np.sqrt(age - origin + 1)
    return np.maximum(a / root - b + c * root, 0)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="opperman",
            description="A force that falls through childhood and then turns up.",
            formula="μ(x) = max(0, a/√(t+1) − b + c·√(t+1)), t = x − origin",
            latex=(
                r"\mu(x) = \max\left(0,\ \frac{a}{\sqrt{t+1}} - b + c\sqrt{t+1}\right), \quad t = x - "
                r"\mathrm{origin}"
            ),
            reference="Opperman (1870)",
            parameters=[
                Parameter("a", "Weight of the falling term", lower=0, usual=(1e-4, 2)),
                Parameter("b", "Constant that is taken away", lower=0, usual=(1e-5, 1.5)),
                Parameter("c", "Weight of the rising term", lower=0, usual=(1e-6, 0.3)),
            ],
            hazard=hazard,
            settings=[Setting("origin", "Age from which t is counted", 0)],
            to_age=20,
        )
    ]
