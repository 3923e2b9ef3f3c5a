"""The gompertz fertility curve."""

import numpy as np

from prodemog_core import Array, FertilityCurve, Moments, Parameter, Setting, hookimpl


def rate(age: Array, a: Array, b: Array, c: Array, origin: float) -> Array:
    power = np.log(-np.log(a)) + np.log(b) * (age - origin)
    return -c * np.log(b) * np.exp(power - np.exp(power))


def integral(age: Array, a: Array, b: Array, c: Array, origin: float) -> Array:
    return c * a ** (b ** (age - origin))


def initial(moments: Moments, origin: float) -> dict[str, Array]:
    log_b = -np.pi / np.sqrt(6 * moments.variance)
    a = np.exp(-np.exp(-(moments.mean - origin) * log_b - np.euler_gamma))
    return {"a": a, "b": np.exp(log_b), "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="gompertz",
            description="Gompertz's curve for cumulated fertility; the same curve as gumbel.",
            formula="F(x) = c·a^(b^(x−origin))",
            latex=r"F(x) = c\,a^{b^{x-\mathrm{origin}}}",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("a", "Share of fertility reached by the origin", lower=0, upper=1),
                Parameter("b", "Spread: nearer to 1 is wider", lower=0, upper=1),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            settings=[Setting("origin", "Age from which x is counted", 24)],
            rate=rate,
            integral=integral,
            initial=initial,
            support=(-np.inf, np.inf),
        )
    ]
