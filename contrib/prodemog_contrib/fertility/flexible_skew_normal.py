"""The flexible generalised skew-normal fertility curve."""

import numpy as np
from scipy.special import ndtr

from prodemog_core import Array, FertilityCurve, Parameter, hookimpl


def rate(age: Array, tfr: Array, xi: Array, omega: Array, alpha: Array, beta: Array) -> Array:
    z = (age - xi) / omega
    square = z**2
    return tfr / omega * np.sqrt(2 / np.pi) * np.exp(-square / 2) * ndtr(z * (alpha + beta * square))


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="flexible-skew-normal",
            description="A skew-normal whose cubic term allows a second hump. It agrees with the R package BaFTA.",
            formula="f(x) = tfr·(2/omega)·φ(z)·Φ(alpha·z + beta·z³), z = (x−xi)/omega",
            latex=(
                r"f(x) = \mathrm{tfr}\,\frac{2}{\omega}\,\varphi(z)\,\Phi(\alpha z + \beta z^3), \quad "
                r"z = \frac{x-\xi}{\omega}"
            ),
            reference="Mazzuco and Scarpa (2015)",
            parameters=[
                Parameter("tfr", "Total fertility rate", lower=0, usual=(0, 12)),
                Parameter(
                    "xi", "Location, within the ages of childbearing", lower=12, upper=45, linear=True, usual=(15, 42)
                ),
                Parameter("omega", "Scale in years", lower=1, upper=25, linear=True, usual=(2, 14)),
                Parameter("alpha", "Tilt near the location", usual=(-10, 10)),
                Parameter("beta", "Tilt in the tails; a sign opposite to alpha's makes two humps", usual=(-10, 10)),
            ],
            rate=rate,
            support=(-np.inf, np.inf),
        )
    ]
