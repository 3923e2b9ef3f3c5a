"""Weibull's law of mortality."""

import numpy as np
from scipy.special import gamma

from prodemog_core import Array, MortalityLaw, Observed, Parameter, find_root, hookimpl, regress


def survival(age: Array, a: Array, b: Array, c: Array) -> Array:
    return c * np.exp(-a * age**b)


def hazard(age: Array, a: Array, b: Array) -> Array:
    return np.exp(np.log(a * b) + (b - 1) * np.log(age))


def through_first_survivors(observed: Observed, a: Array, b: Array) -> dict[str, Array]:
    assert observed.survivors is not None
    return {"a": a, "b": b, "c": np.fmax.reduce(observed.survivors) * np.exp(a * observed.exact_age[0] ** b)}


def initial(observed: Observed) -> dict[str, Array]:
    """The line of ln μ on ln x, past childhood where the data reach that far."""
    adult = np.where((observed.age > 10) | (observed.age.max() < 30), observed.rate, np.nan)
    level, slope = regress(np.log(adult), np.log(observed.age))
    b = np.maximum(slope + 1, 0.05)
    return through_first_survivors(observed, np.exp(level) / b, b)


def from_moments(observed: Observed) -> dict[str, Array]:
    moments = observed.moments
    b = 1 / find_root(lambda k: gamma(1 + 2 * k) / gamma(1 + k) ** 2, 1 + moments.variance / moments.mean**2, 1e-3, 10)
    return through_first_survivors(observed, (gamma(1 + 1 / b) / moments.mean) ** b, b)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="weibull",
            description=(
                "A force of mortality that is a power of age. It does not describe childhood and old age at once."
            ),
            formula="l(x) = c·exp(−a·x^b); μ(x) = a·b·x^(b−1)",
            latex=r"l(x) = c \exp(-a\,x^b), \quad \mu(x) = a\,b\,x^{b-1}",
            reference="Weibull (1951), in the form of Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Level of mortality", lower=0),
                Parameter("b", "Power of age", lower=0, linear=True),
                Parameter("c", "Level of the survivors; from rates, 1", lower=0),
            ],
            survival=survival,
            hazard=hazard,
            initial=initial,
            estimators={"moments": from_moments},
            level="c",
            from_age=15,
        )
    ]
