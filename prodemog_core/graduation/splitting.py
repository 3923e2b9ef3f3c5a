"""Splitting each group's total into single years, by a spline or by Sprague's and Beers's formulas.

Arrays have a row for each schedule. The ages are closed, with widths of whole years.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.errors import InputError

_ROUNDS = 40
# The published multipliers, times 10,000: for the first ten years of age, then for the first three years of a middle
# group. The rest follow by symmetry.
# fmt: off
_MULTIPLIERS = {
    "sprague": [
        (3616, -2768, 1488, -336, 0), (2640, -960, 400, -80, 0), (1840, 400, -320, 80, 0),
        (1200, 1360, -720, 160, 0), (704, 1968, -848, 176, 0), (336, 2272, -752, 144, 0),
        (80, 2320, -480, 80, 0), (-80, 2160, -80, 0, 0), (-160, 1840, 400, -80, 0), (-176, 1408, 912, -144, 0),
        (-128, 848, 1504, -240, 16), (-16, 144, 2224, -416, 64), (64, -336, 2544, -336, 64),
    ],
    "beers": [
        (3333, -1636, -210, 796, -283), (2595, -780, 130, 100, -45), (1924, 64, 184, -256, 84),
        (1329, 844, 54, -356, 129), (819, 1508, -158, -284, 115), (404, 2000, -344, -128, 68),
        (93, 2268, -402, 28, 13), (-108, 2272, -248, 112, -28), (-198, 1992, 172, 72, -38),
        (-191, 1468, 822, -84, -15),
        (-117, 804, 1570, -284, 27), (-20, 160, 2200, -400, 60), (50, -280, 2460, -280, 50),
    ],
    "beers-modified": [
        (3332, -1938, 702, -118, 22), (2569, -753, 205, -27, 6), (1903, 216, -146, 32, -5),
        (1334, 969, -351, 59, -11), (862, 1506, -410, 54, -12), (486, 1831, -329, 21, -9),
        (203, 1955, -123, -31, -4), (8, 1893, 193, -97, 3), (-108, 1677, 577, -153, 7), (-159, 1354, 972, -170, 3),
        (-160, 973, 1321, -121, -13), (-129, 590, 1564, 18, -43), (-85, 260, 1650, 260, -85),
    ],
}
# fmt: on
FORMULAS = tuple(_MULTIPLIERS)


def membership(ages: Ages) -> Array:
    """A row for each group, with 1 at each of its single years."""
    middle = ages.single_years().middle
    return ((middle > ages.start[:, None]) & (middle < ages.end[:, None])).astype(float)


def scaled_to(ages: Ages, shape: Array, totals: Array) -> Array:
    """The single-year shape, scaled within each group to its total. A group in which it is nil is shared equally."""
    members = membership(ages)
    shape = np.where((shape @ members.T) @ members > 0, shape, 1.0)
    return shape * ((totals / (shape @ members.T)) @ members)


@cache
def _usual_shapes() -> dict[str, Any]:
    return json.loads(Path(__file__).with_name("shapes.json").read_text())


def split_fertility(ages: Ages, births: Array, shapes: dict[str, Any] | None = None) -> Array:
    """The most likely schedule with these totals, given how real schedules vary and that departures are smooth.

    It works on square roots, which keeps rates positive and the tails in proportion.
    """
    shapes = shapes or _usual_shapes()
    members, age = membership(ages), ages.single_years().middle
    mean, *components = (np.interp(age, shapes["age"], row, left=0) for row in (shapes["mean"], *shapes["components"]))
    distance = np.abs(age[:, None] - age) / np.sqrt(5)
    covariance = np.transpose(components) @ components + 1e-4 * (1 + distance + distance**2 / 3) * np.exp(-distance)
    spread = np.linalg.solve(members @ covariance @ members.T, members @ covariance)
    shares = births / births.sum(axis=1, keepdims=True).clip(min=np.finfo(float).tiny)
    wanted = np.sqrt(shares * ages.width)
    roots = wanted.copy()
    for _ in range(_ROUNDS):
        shape = np.maximum(mean + (roots - members @ mean) @ spread, 1e-4) ** 2
        roots += wanted - np.sqrt(shape @ members.T * ages.width)
    return scaled_to(ages, shape, births)


def split_in_logarithms(ages: Ages, totals: Array, stretch_childhood: bool = False) -> Array:
    """A spline through the logarithms. Childhood is stretched for mortality, which falls there as a power of age."""
    from scipy.interpolate import CubicSpline

    members, age = membership(ages), ages.single_years().start
    if len(ages) < 2:
        return scaled_to(ages, np.ones((len(totals), len(age))), totals)
    axis = age + (15 * np.log(age + 0.25) if stretch_childhood else 0)
    spread = CubicSpline(members @ axis / ages.width, np.eye(len(ages)), bc_type="natural")(axis).T
    # An empty group borrows the lowest level, which shapes its neighbours without a plunge.
    means = totals / ages.width
    lowest = np.where(means > 0, means, np.inf).min(axis=1, keepdims=True)
    wanted = np.log(np.where(means > 0, means, np.where(np.isinf(lowest), 1, lowest)))
    wanted = np.maximum(wanted - wanted.max(axis=1, keepdims=True), -40)
    logs = wanted.copy()
    for _ in range(_ROUNDS):
        shape = np.exp((logs @ spread).clip(-100, 100))
        logs += wanted - np.log(shape @ members.T / ages.width)
    return scaled_to(ages, shape, totals)


def split_by_formula(name: str, ages: Ages, totals: Array) -> Array:
    """Single years from five-year groups. A group in which the formula goes negative is split by a spline instead."""
    count = len(ages)
    if count < 5:
        raise InputError(f"{name} needs at least five closed five-year groups, not {count}. Use the method spline.")
    rows = np.array(_MULTIPLIERS[name]) / 10_000
    matrix = np.zeros((5 * count, count))
    matrix[:10, :5], matrix[-10:, -5:] = rows[:10], rows[9::-1, ::-1]
    for group in range(2, count - 2):
        matrix[5 * group : 5 * group + 5, group - 2 : group + 3] = np.vstack([rows[10:], rows[11:9:-1, ::-1]])
    single = (totals @ matrix.T).reshape(len(totals), count, 5)
    negative = (single < 0).any(axis=2, keepdims=True)
    if negative.any():
        single = np.where(
            negative, split_in_logarithms(ages, single.sum(axis=2).clip(min=0)).reshape(single.shape), single
        )
        single *= (totals.sum(axis=1) / single.sum(axis=(1, 2)).clip(min=np.finfo(float).tiny))[:, None, None]
    return single.reshape(len(totals), -1)
