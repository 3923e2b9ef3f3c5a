"""Chandola, Coleman and Hiorns's mixture of two Hadwiger functions."""

import numpy as np

from prodemog_core import Array, FertilityCurve, Parameter, hookimpl


def hump(age: Array, share: Array, b: Array, c: Array) -> Array:
    x, level = np.maximum(age, 1e-9), np.log(share * b * np.sqrt(c / np.pi)) + 2 * b**2
    return np.exp(level - b**2 * c * (1 / x) - b**2 / c * x) * x**-1.5


def early(age: Array, w: Array, b1: Array, c1: Array) -> Array:
    return hump(age, w, b1, c1)


def late(age: Array, w: Array, c1: Array, b2: Array, gap: Array) -> Array:
    return hump(age, 1 - w, b2, c1 + gap)


def rate(age: Array, tfr: Array, w: Array, b1: Array, c1: Array, b2: Array, gap: Array) -> Array:
    return hump(age, tfr * w, b1, c1) + hump(age, tfr * (1 - w), b2, c1 + gap)


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="hadwiger-mixture",
            description=(
                "Two Hadwiger humps, in a form whose parameters are the TFR and a share of births. It draws the "
                "same curves as the R package BaFTA. Some authors scale only the first hump."
            ),
            formula=(
                "f(x) = (tfr/√π)·(w·h(x; b1, c1) + (1−w)·h(x; b2, c2)), c2 = c1 + gap, h(x; b, c) = "
                "(b/c)·(c/x)^1.5·exp(−b²·(c/x + x/c − 2))"
            ),
            latex=(
                r"f(x) = \frac{\mathrm{tfr}}{\sqrt{\pi}}\left(w\,h(x; b_1, c_1) + (1-w)\,h(x; b_2, c_2)\right), \quad "
                r"c_2 = c_1 + \mathrm{gap} \\ "
                r"h(x; b, c) = \frac{b}{c}\left(\frac{c}{x}\right)^{3/2}\exp\left(-b^2\left(\frac{c}{x} + "
                r"\frac{x}{c} - 2\right)\right)"
            ),
            reference="Chandola, Coleman and Hiorns (1999)",
            parameters=[
                Parameter("tfr", "Total fertility rate", lower=0, usual=(0, 12)),
                Parameter("w", "Share of births in the first hump", lower=0, upper=1, usual=(0.01, 0.99)),
                Parameter("b1", "Narrowness of the first hump", lower=0.5, upper=25, linear=True, usual=(1.5, 12)),
                Parameter("c1", "Mean age of the first hump", lower=10, upper=50, linear=True, usual=(15, 40)),
                Parameter("b2", "Narrowness of the second hump", lower=0.5, upper=25, linear=True, usual=(1.5, 12)),
                Parameter(
                    "gap", "Years from the first mean age to the second", lower=0, upper=40, linear=True, usual=(0, 25)
                ),
            ],
            rate=rate,
            components={"First hump": early, "Second hump": late},
        )
    ]
