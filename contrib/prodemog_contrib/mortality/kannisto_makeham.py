"""Kannisto's law with Makeham's constant."""

import numpy as np
from scipy.special import expit

from prodemog_core import Array, MortalityLaw, Parameter, Setting, hookimpl


def hazard(age: Array, a: Array, b: Array, c: Array, origin: float) -> Array:
    return expit(np.log(a) + b * (age - origin)) + c


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="kannisto-makeham",
            description="A logistic force plus one that does not depend on age.",
            formula="μ(x) = a·exp(b·t)/(1 + a·exp(b·t)) + c, t = x − origin",
            latex=r"\mu(x) = \frac{a\,e^{b t}}{1 + a\,e^{b t}} + c, \quad t = x - \mathrm{origin}",
            reference="Thatcher, Kannisto and Vaupel (1998)",
            parameters=[
                Parameter("a", "Odds of the force of ageing at the origin", lower=0),
                Parameter("b", "Yearly rise of their logarithm", lower=0, usual=(0.02, 0.3)),
                Parameter("c", "Force that does not depend on age", lower=0, linear=True, usual=(0, 0.2)),
            ],
            hazard=hazard,
            settings=[Setting("origin", "Age from which t is counted", 80)],
            from_age=30,
        )
    ]
