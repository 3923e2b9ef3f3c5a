"""Random starts, at the sizes that demographic parameters have.

A size is picked, and then a value log-uniformly within it. Any stated range or default is used too.
"""

from math import isfinite

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.models.base import Parameter
from prodemog_core.solver.coordinates import Coordinates

# How often a value is of each size, with its least and greatest. Draws spent on one size are lost to the others.
_SIZES = np.array(
    [
        (0.20, 1e-6, 1e-2),  # Rates.
        (0.20, 1e-2, 0.5),  # Peaks and slopes.
        (0.20, 0.5, 4),  # Totals and powers.
        (0.13, 2, 15),  # Spreads.
        (0.20, 15, 45),  # Ages of youth.
        (0.05, 45, 125),  # Old ages.
        (0.02, 125, 1e6),
    ]
)


def drawn_points(box: Coordinates, generator: np.random.Generator, count: int) -> Array:
    values = {item.name: _draw(item, *box.limits[item.name], generator, count) for item in box.parameters}
    near_defaults = generator.random(count) < 0.4
    for item in box.parameters:
        if item.default is not None:
            near = item.default * np.exp(0.2 * generator.standard_normal(count))
            values[item.name] = np.where(near_defaults, near, values[item.name])
    return box.point(values, count)


def _draw(item: Parameter, low: float, high: float, generator: np.random.Generator, count: int) -> Array:
    values = _any_size(low, high, generator, count)
    if isfinite(low) and isfinite(high):
        # Over a range that the author has thought about, all values are likely. Over bare bounds, only some.
        share = generator.random(count)
        evenly = low * (high / low) ** share if 0 < 10 * low < high else low + (high - low) * share
        is_even = generator.random(count) < (1 if item.usual else 0.5)
        values = np.where(is_even | (values <= low) | (values >= high), evenly, values)
    return values


def _any_size(low: float, high: float, generator: np.random.Generator, count: int) -> Array:
    _, least, most = _SIZES[generator.choice(len(_SIZES), count, p=_SIZES[:, 0])].T
    size = least * (most / least) ** generator.random(count)
    signed = size * generator.choice([-1, 1, 1], count)
    if not (isfinite(low) or isfinite(high)):
        return signed
    from_bound = low + size if isfinite(low) else high - size
    return np.where((signed > low) & (signed < high), signed, from_bound)
