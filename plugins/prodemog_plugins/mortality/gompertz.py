"""Gompertz's law of mortality."""

import numpy as np

from prodemog_core import Array, MortalityLaw, Observed, Parameter, Setting, hookimpl, regress


def survival(age: Array, a: Array, b: Array, c: Array, origin: float) -> Array:
    return c * a ** (b ** (age - origin))


def hazard(age: Array, a: Array, b: Array, origin: float) -> Array:
    return -np.log(a) * np.log(b) * np.exp(np.log(b) * (age - origin))


def through_first_survivors(observed: Observed, log_a: Array, log_b: Array, origin: float) -> dict[str, Array]:
    assert observed.survivors is not None
    first = np.exp(log_a * np.exp(log_b * (observed.exact_age[0] - origin)))
    return {"a": np.exp(log_a), "b": np.exp(log_b), "c": np.fmax.reduce(observed.survivors) / first}


def initial(observed: Observed, origin: float) -> dict[str, Array]:
    """The line of ln μ on age, past childhood where the data reach that far."""
    adult = np.where((observed.age > 10) | (observed.age.max() < 30), observed.rate, np.nan)
    level, slope = regress(np.log(adult), observed.age - origin)
    slope = np.maximum(slope, 0.005)
    return through_first_survivors(observed, -np.exp(level) / slope, slope, origin)


def from_moments(observed: Observed, origin: float) -> dict[str, Array]:
    """Ages at death follow Gumbel's distribution of the smallest value."""
    log_b = np.pi / np.sqrt(6 * observed.moments.variance)
    mode = observed.moments.mean + np.euler_gamma / log_b
    return through_first_survivors(observed, -np.exp(log_b * (origin - mode)), log_b, origin)


@hookimpl
def prodemog_curves() -> list[MortalityLaw]:
    return [
        MortalityLaw(
            name="gompertz",
            description="A force of mortality that rises exponentially. It does not describe childhood.",
            formula="l(x) = c·a^(b^(x−origin)); μ(x) = −ln a·ln b·b^(x−origin)",
            latex=r"l(x) = c\,a^{b^{x-\mathrm{origin}}}, \quad \mu(x) = -\ln(a)\ln(b)\,b^{x-\mathrm{origin}}",
            reference="Gompertz (1825), in the form of Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Survivors at the origin, as a share of c", lower=0, upper=1),
                Parameter("b", "Yearly growth factor of the force of mortality", lower=1, usual=(1.005, 1.35)),
                Parameter("c", "Level of the survivors; from rates, the value that makes l(0) = 1", lower=0),
            ],
            settings=[Setting("origin", "Age from which x is counted", 40)],
            survival=survival,
            hazard=hazard,
            initial=initial,
            estimators={"moments": from_moments},
            level="c",
            from_age=15,
        )
    ]
