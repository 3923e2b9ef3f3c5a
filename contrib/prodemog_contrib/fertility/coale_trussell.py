"""Coale and Trussell's model schedules."""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import gamma, gammaincc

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


_FIRST, _LAST, _STEP = -4, 20, 0.005


@cache
def cubics() -> Array:
    """Hermite's, between the points of a grid. scipy's spline would take longer to import than a comparison to run."""
    u = np.exp(-1.896 * (np.arange(_FIRST, _LAST + 1.5 * _STEP, _STEP) + 0.805))
    married = gammaincc(0.604, u)
    level, slope = np.log(married), _STEP * 1.896 * u**0.604 * np.exp(-u) / (gamma(0.604) * married)
    rise, left, right = np.diff(level), slope[:-1], slope[1:]
    return np.array([level[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])


def log_married(z: Array) -> Array:
    """Coale and McNeil's curve by standardised age. The cubics give it to nine digits, many times as fast."""
    place = (np.clip(z, _FIRST, _LAST) - _FIRST) / _STEP
    piece = np.nan_to_num(place).astype(int)
    t, (a, b, c, d) = place - piece, cubics().take(piece, axis=1)
    return a + t * (b + t * (c + t * d))


def rate(age: Array, M: Array, m: Array, mean: Array, sd: Array) -> Array:
    married = np.exp(log_married((age - mean) / sd))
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
            reference=(
                "Coale and Trussell (1974), whose standards n and v these are; "
                "Coale and McNeil's (1972) marriage curve, with the constants of Rodríguez and Trussell (1980)"
            ),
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
