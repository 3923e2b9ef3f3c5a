"""The relational Gompertz model on Booth's standard."""

from typing import Any

import numpy as np
from scipy.special import logit

from prodemog_core import Array, FertilityCurve, Moments, Parameter, hookimpl

AGES = np.arange(15, 50, 5)
STANDARD = (-1.77306, -0.69130, 0.02564, 0.70000, 1.47872, 2.62602, 4.80970)
KNOTS = logit((AGES - 10) / 40)


def natural_spline() -> Array:
    """a, b and each c of a + b·x + Σ c·|x − knot|³. Importing scipy's would add a sixth to every short comparison."""
    line = np.column_stack([np.ones(len(KNOTS)), KNOTS])
    conditions = np.block([[line, np.abs(KNOTS[:, None] - KNOTS) ** 3], [np.zeros((2, 2)), line.T]])
    return np.linalg.solve(conditions, [*STANDARD, 0, 0])


A, B, *CUBES = natural_spline()


def standard(age: Array) -> tuple[Array, Array]:
    """Ys and its slope. On the logit of age it is nearly straight, and runs to infinity at ages 10 and 50."""
    share = np.clip((age - 10) / 40, 1e-12, 1 - 1e-12)
    within = np.clip(logit(share), KNOTS[0], KNOTS[-1])
    apart = within[..., None] - KNOTS
    level, slope = A + B * within + np.abs(apart) ** 3 @ CUBES, B + 3 * (apart * np.abs(apart)) @ CUBES
    return level + slope * (logit(share) - within), slope / (40 * share * (1 - share))


def rate(age: Array, tfr: Array, alpha: Array, beta: Array) -> Array:
    level, slope = standard(age)
    y = alpha + beta * level
    return ((age > 10) & (age < 50)) * slope * (tfr * beta) * np.exp(-y - np.exp(-y))


def integral(age: Array, tfr: Array, alpha: Array, beta: Array) -> Array:
    return tfr * np.where(age >= 50, 1, (age > 10) * np.exp(-np.exp(-alpha - beta * standard(age)[0])))


def initial(moments: Moments) -> dict[str, Any]:
    beta = 7.3 / np.sqrt(moments.variance)
    return {"tfr": moments.total, "alpha": 0.45 - beta * 0.137 * (moments.mean - 24.9), "beta": beta}


@hookimpl
def prodemog_curves() -> list[FertilityCurve]:
    return [
        FertilityCurve(
            name="booth",
            description=(
                "Booth's standard for high fertility, shifted and stretched. With its defaults it is the standard "
                "itself: give it to a link as the base booth. Only ages 15, 20, …, 45 are published; we interpolate"
                " the rest."
            ),
            formula="−ln(−ln(F(x)/tfr)) = alpha + beta·Ys(x), F(10) = 0, F(50) = tfr",
            latex=(
                r"-\ln\left(-\ln\frac{F(x)}{\mathrm{tfr}}\right) = \alpha + \beta\,Y_s(x), \quad F(10) = 0, \quad "
                r"F(50) = \mathrm{tfr}"
            ),
            reference="Booth (1984), whose values of the standard these are",
            parameters=[
                Parameter("tfr", "Total fertility rate", lower=0, default=1),
                Parameter("alpha", "Timing: larger is earlier. The link's A is −alpha", default=0),
                Parameter("beta", "Narrowness", lower=0, default=1),
            ],
            rate=rate,
            integral=integral,
            initial=initial,
            support=(10, 50),
        )
    ]
