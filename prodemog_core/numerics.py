"""Roots, regressions and quadrature that work on one schedule or on many at once."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prodemog_core.arrays import Array
from prodemog_core.errors import InputError

_HALVINGS = 70  # Enough for all the digits of a root that is 100,000 times nearer to zero than the ends are.


def find_root(function: Callable[[Any], Any], target: ArrayLike, low: float, high: float) -> Any:
    """Where a monotone function takes each target value between `low` and `high`; NaN where it does not."""
    if not np.isfinite([low, high]).all() or low == high:
        raise InputError(f"A root is sought between two different finite ends, not {low:g} and {high:g}.")
    # By bisection, since scipy's solvers take longer to import than a short comparison takes to run.
    near, far = (np.full(np.shape(target), float(end)) for end in (low, high))
    first, last = (np.sign(function(end[()]) - target) for end in (near, far))
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        is_short = np.sign(function(middle) - target) == first
        near, far = np.where(is_short, middle, near), np.where(is_short, far, middle)
    return np.where(first == 0, low, np.where(first * last <= 0, far, np.nan))[()]


def regress(response: ArrayLike, *predictors: ArrayLike) -> Array:
    """The intercept and slopes of a least-squares line, down the first axis. Points that are not finite are skipped.

    They are NaN where the points do not determine them.
    """
    shapes = [np.shape(each) for each in (response, *predictors)]
    # Broadcasting would set a row against a column, and pair each point with every other.
    if len({(len(shape), *shape[:1]) for shape in shapes}) > 1 or not shapes[0]:
        raise InputError(f"A regression needs arrays with the same points down their first axis, not shapes {shapes}.")
    y, *xs = np.broadcast_arrays(response, *predictors)
    used = np.isfinite(y) & np.isfinite(xs).all(axis=0)
    design = np.where(used, [np.ones(y.shape), *xs], 0)
    scale = np.sqrt((design**2).sum(axis=1)).clip(min=np.finfo(float).tiny)
    scaled = np.moveaxis(design / scale[:, None], (0, 1), (-1, -2))
    inverse = np.linalg.pinv(scaled)
    coefficients = np.einsum("...km,m...->k...", inverse, np.where(used, y, 0)) / scale
    rank = np.einsum("...km,...mk->...", inverse, scaled)
    return np.where(rank > len(xs) + 0.5, coefficients, np.nan)


@cache
def unit_nodes(order: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def panel_nodes(cuts: Array, order: int) -> tuple[Array, Array]:
    """Nodes and weights for the panels between these cuts, with a row for each panel."""
    nodes, weights = unit_nodes(order)
    width = np.diff(cuts)[:, None]
    return cuts[:-1, None] + width * nodes, width * weights
