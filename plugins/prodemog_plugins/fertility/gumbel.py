"""The gumbel fertility curve."""

import numpy as np

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, n: Array, s: Array, c: Array) -> Array:
    z = (n - age) / s
    return c / s * np.exp(z - np.exp(z))


def integral(age: Array, n: Array, s: Array, c: Array) -> Array:
    return c * np.exp(-np.exp((n - age) / s))


def initial(moments: Moments) -> dict[str, Array]:
    s = np.sqrt(6 * moments.variance) / np.pi
    return {"n": moments.mean - np.euler_gamma * s, "s": s, "c": moments.total}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="gumbel",
            description="The Gumbel distribution; the same curve as gompertz.",
            formula="F(x) = c·exp(−exp(−(x−n)/s))",
            latex=r"F(x) = c \exp\left(-\exp\left(-\frac{x-n}{s}\right)\right)",
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=[
                Parameter("n", "Peak age (PRODEMOG's N)"),
                Parameter("s", "Spread in years (PRODEMOG's M)", lower=0),
                Parameter("c", "Total fertility rate", lower=0),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
            support=(-np.inf, np.inf),
        )
    ]
