"""Peristera and Kostaki's first model."""

from typing import Any

import numpy as np

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl


def rate(age: Array, c: Array, mu: Array, s1: Array, s2: Array) -> Array:
    return c * np.exp(-(((age - mu) / np.where(age <= mu, s1, s2)) ** 2))


def initial(moments: Moments) -> dict[str, Any]:
    spread = np.sqrt(2 * moments.variance)
    peak = moments.total / (np.sqrt(np.pi) * spread)
    return {"c": peak, "mu": moments.mean - 0.2 * spread, "s1": 0.8 * spread, "s2": 1.2 * spread}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="peristera-kostaki-1",
            description="A bell with a different spread on each side of its peak.",
            formula="f(x) = c·exp(−((x−mu)/s)²), s = s1 for x ≤ mu and s2 above",
            latex=(
                r"f(x) = c \exp\left(-\left(\frac{x-\mu}{s}\right)^2\right), \quad "
                r"s = \begin{cases} s_1 & x \le \mu \\ s_2 & x > \mu \end{cases}"
            ),
            reference="Peristera and Kostaki (2007)",
            parameters=[
                Parameter("c", "Peak rate", lower=0),
                Parameter("mu", "Peak age", usual=(15, 45)),
                Parameter("s1", "Spread before the peak", lower=0, usual=(1, 25)),
                Parameter("s2", "Spread after the peak", lower=0, usual=(1, 25)),
            ],
            rate=rate,
            initial=initial,
            support=(-np.inf, np.inf),
        )
    ]
