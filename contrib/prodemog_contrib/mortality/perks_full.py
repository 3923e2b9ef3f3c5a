"""Perks's law in full."""

import numpy as np

from prodemog_core import Array, MortalityLaw, Parameter, Setting, hookimpl


def hazard(age: Array, a: Array, b: Array, c: Array, d: Array, origin: float) -> Array:
    power = np.exp(np.log(c) * (age - origin))
    return (a + b * power) / (b / power + 1 + d * power)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="perks-full",
            description="Perks's law with a further term in the denominator, which tells only near the origin.",
            formula="μ(x) = (a + b·c^t)/(b·c^(−t) + 1 + d·c^t), t = x − origin",
            latex=r"\mu(x) = \frac{a + b\,c^t}{b\,c^{-t} + 1 + d\,c^t}, \quad t = x - \mathrm{origin}",
            reference="Perks (1932)",
            parameters=[
                Parameter("a", "Force that does not depend on age", lower=0, linear=True, usual=(0, 0.1)),
                Parameter("b", "Force of ageing at the origin", lower=0, usual=(1e-10, 0.1)),
                Parameter("c", "Its yearly growth factor", lower=1, usual=(1.02, 1.35)),
                Parameter("d", "Levelling off: the plateau is b/d", lower=0, usual=(1e-14, 0.1)),
            ],
            hazard=hazard,
            settings=[Setting("origin", "Age from which t is counted", 0)],
            from_age=15,
        )
    ]
