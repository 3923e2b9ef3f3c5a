"""Coale and Trussell's model schedules."""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import gammaincc

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl

# fmt: off
AGES = np.r_[12, 12.5:50, 50]
NATURAL = np.array([
    0, 175, 225, 275, 325, 375, 421, 460, 475, 477, 475, 470, 465, 460, 455, 449, 442, 435, 428,
    420, 410, 400, 389, 375, 360, 343, 325, 305, 280, 247, 207, 167, 126, 87, 55, 35, 21, 11, 3, 0,
]) / 1000
CONTROL = -np.array([
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0.4, 3, 6, 10, 15, 20, 25, 31, 37, 44,
    52, 60, 68, 76, 83, 90, 97, 104, 111, 118, 125, 132, 139, 146, 153, 159, 164, 167, 169, 170, 170,
]) / 100
# fmt: on


@cache
def log_married() -> Any:
    """Coale and McNeil's curve by standardised age. A spline gives it to nine digits, many times as fast."""
    from scipy.interpolate import CubicSpline

    z = np.linspace(-4, 20, 4801)
    return CubicSpline(z, np.log(gammaincc(0.604, np.exp(-1.896 * (z + 0.805)))))


def rate(age: Array, M: Array, m: Array, mean: Array, sd: Array) -> Array:
    married = np.exp(log_married()(np.clip((age - mean) / sd, -4, 20)))
    return M * married * np.interp(age, AGES, NATURAL) * np.exp(m * np.interp(age, AGES, CONTROL))


def initial(moments: Moments) -> dict[str, Any]:
    return {"M": 0.25 * moments.total, "m": 1.5, "mean": moments.mean - 4, "sd": 0.8 * np.sqrt(moments.variance)}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="coale-trussell",
            description=(
                "Natural fertility, reduced by birth control and by late marriage. The standards n and v are joined"
                " by straight lines between mid-years."
            ),
            formula=(
                "f(x) = M·G(x)·n(x)·exp(m·v(x)), G(x) = Q(0.604, exp(−1.896·((x−mean)/sd + 0.805))), Q the "
                "regularised upper incomplete gamma function"
            ),
            latex=(
                r"f(x) = M\,G(x)\,n(x)\exp(m\,v(x)) \\ "
                r"G(x) = \frac{\Gamma(0.604, u)}{\Gamma(0.604)}, \quad "
                r"u = \exp\left(-1.896\left(\frac{x-\mathrm{mean}}{\mathrm{sd}} + 0.805\right)\right)"
            ),
            reference="Coale and Trussell (1974); Coale and McNeil (1972)",
            parameters=[
                Parameter("M", "Level, times the share who ever marry", lower=0, usual=(0, 2)),
                Parameter("m", "Degree of birth control", usual=(-1, 5)),
                Parameter("mean", "Mean age at first marriage", lower=5, upper=80, linear=True, usual=(14, 36)),
                Parameter(
                    "sd",
                    "Standard deviation of the age at first marriage",
                    lower=0.5,
                    upper=40,
                    linear=True,
                    usual=(1.5, 10),
                ),
            ],
            rate=rate,
            initial=initial,
        )
    ]
