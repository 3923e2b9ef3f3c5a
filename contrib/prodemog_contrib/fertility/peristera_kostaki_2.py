"""Peristera and Kostaki's second model."""

import numpy as np

from prodemog_core import Array, FertilityCurve, Parameter, hookimpl


def early(age: Array, c1: Array, mu1: Array, s11: Array, s12: Array) -> Array:
    past_peak = age - mu1
    spreads_away = np.maximum(past_peak * (-1 / s11), past_peak * (1 / s12))
    return np.exp(np.log(c1) - spreads_away**2)


def late(age: Array, mu1: Array, c2: Array, gap: Array, s2: Array) -> Array:
    return np.exp(np.log(c2) - ((age - (mu1 + gap)) * (1 / s2)) ** 2)


def rate(age: Array, c1: Array, mu1: Array, s11: Array, s12: Array, c2: Array, gap: Array, s2: Array) -> Array:
    return early(age, c1, mu1, s11, s12) + late(age, mu1, c2, gap, s2)


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="peristera-kostaki-2",
            description=(
                "Two bells, for schedules with a shoulder of young mothers. This is the seven-parameter form, in "
                "which the first bell has two spreads. Narrower bells than the usual ones would only follow noise."
            ),
            formula=(
                "f(x) = c1·exp(−((x−mu1)/s)²) + c2·exp(−((x−mu2)/s2)²), s = s11 for x ≤ mu1 and s12 above, mu2 = "
                "mu1 + gap"
            ),
            latex=(
                r"f(x) = c_1\exp\left(-\left(\frac{x-\mu_1}{s}\right)^2\right) + "
                r"c_2\exp\left(-\left(\frac{x-\mu_2}{s_2}\right)^2\right) \\ "
                r"\mu_2 = \mu_1 + \mathrm{gap}, \quad s = \begin{cases} s_{11} & x \le \mu_1 \\ "
                r"s_{12} & x > \mu_1 \end{cases}"
            ),
            reference="Peristera and Kostaki (2007)",
            parameters=[
                Parameter("c1", "Peak rate of the first bell", lower=0, usual=(0, 0.6)),
                Parameter("mu1", "Peak age of the first bell", lower=10, upper=50, linear=True, usual=(15, 40)),
                Parameter("s11", "Spread before the first peak", lower=1, upper=30, linear=True, usual=(1.5, 20)),
                Parameter("s12", "Spread after the first peak", lower=1, upper=30, linear=True, usual=(2, 20)),
                Parameter("c2", "Peak rate of the second bell", lower=0, usual=(0, 0.6)),
                Parameter(
                    "gap", "Years from the first peak to the second", lower=0, upper=40, linear=True, usual=(0, 25)
                ),
                Parameter("s2", "Spread of the second bell", lower=1, upper=30, linear=True, usual=(2, 20)),
            ],
            rate=rate,
            components={"First bell": early, "Second bell": late},
            support=(-np.inf, np.inf),
        )
    ]
