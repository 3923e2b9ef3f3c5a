"""Chandola, Coleman and Hiorns's mixture of two Hadwiger functions."""

import numpy as np

from prodemog_core import Array, FertilityCurve, Parameter, hookimpl


def hump(age: Array, b: Array, c: Array) -> Array:
    x = np.maximum(age, 1e-9)
    return b * np.sqrt(c) / x**1.5 * np.exp(-(b**2) / c * (x - c) ** 2 / x)


def rate(age: Array, tfr: Array, w: Array, b1: Array, c1: Array, b2: Array, gap: Array) -> Array:
    return tfr / np.sqrt(np.pi) * (w * hump(age, b1, c1) + (1 - w) * hump(age, b2, c1 + gap))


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
        )
    ]
