"""Kannisto's law."""

from typing import Any

import numpy as np
from scipy.special import expit

from prodemog_contrib.mortality.guesses import ageing
from prodemog_core import Array, MortalityLaw, Observed, Parameter, Setting, hookimpl


def hazard(age: Array, a: Array, b: Array, origin: float) -> Array:
    return expit(np.log(a) + b * (age - origin))


def initial(observed: Observed, origin: float) -> dict[str, Any]:
    a, b = ageing(observed)
    return {"a": a * np.exp(b * origin), "b": b}


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="kannisto",
            description="A logistic force that levels off at 1, for the oldest ages.",
            formula="μ(x) = a·exp(b·t) / (1 + a·exp(b·t)), t = x − origin",
            latex=r"\mu(x) = \frac{a \exp(b t)}{1 + a \exp(b t)}, \quad t = x-\mathrm{origin}",
            reference="Kannisto, in Thatcher, Kannisto and Vaupel (1998)",
            parameters=[
                Parameter("a", "Odds of the force at the origin", lower=0),
                Parameter("b", "Yearly rise of their logarithm", lower=0, linear=True, usual=(0.02, 0.3)),
            ],
            hazard=hazard,
            initial=initial,
            settings=[Setting("origin", "Age from which t is counted", 80)],
            from_age=60,
        )
    ]
