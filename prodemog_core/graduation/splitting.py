"""Splitting each group's total into single years that are smooth, never negative, and add up to it.

Arrays have a row for each schedule. The ages are closed, with widths of whole years.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages

_ROUNDS = 40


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
