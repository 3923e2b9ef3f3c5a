"""Van der Maen's shorter law."""

import numpy as np

from prodemog_core import Array, MortalityLaw, Parameter, Setting, hookimpl


def hazard(age: Array, a: Array, b: Array, i: Array, n: Array, origin: float) -> Array:
    return a + b * (age - origin) + i / np.maximum(n - age, 1e-9)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="van-der-maen-2",
            description="A straight line, with a term that ends life at age n.",
            formula="μ(x) = a + b·t + i/(n − x), t = x − origin",
            latex=r"\mu(x) = a + b\,t + \frac{i}{n - x}, \quad t = x - \mathrm{origin}",
            reference="Van der Maen (1943)",
            parameters=[
                Parameter("a", "Force at the origin, less the last term", usual=(-2, 1)),
                Parameter("b", "Its yearly rise there", usual=(-0.05, 0.1)),
                Parameter("i", "Weight of the term that ends life", lower=0, usual=(1e-3, 100)),
                Parameter("n", "Age at which life ends", lower=0, usual=(105, 160)),
            ],
            hazard=hazard,
            settings=[Setting("origin", "Age from which t is counted", 80)],
            from_age=80,
        )
    ]
