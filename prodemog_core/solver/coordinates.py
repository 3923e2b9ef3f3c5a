"""The well-scaled coordinates in which the optimisers move.

A parameter with one declared bound is optimised as the logarithm of its distance from it, and one with two as a logit.
So it may span many powers of ten and cannot leave its domain. Every other limit is a box constraint.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import inf, isfinite
from typing import Any

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.errors import InputError
from prodemog_core.models.base import Parameter
from prodemog_core.wording import option

Bounds = Mapping[str, tuple[float | None, float | None]]

LARGEST_LOGARITHM = 700.0  # Beyond it, a float cannot hold the value.


def is_log_scaled(parameter: Parameter) -> bool:
    return not parameter.linear and (isfinite(parameter.lower) or isfinite(parameter.upper))


def to_coordinate(parameter: Parameter, value: Any) -> Any:
    if not is_log_scaled(parameter):
        return value
    with np.errstate(all="ignore"):
        above = np.log(value - parameter.lower) if isfinite(parameter.lower) else 0
        return above - (np.log(parameter.upper - value) if isfinite(parameter.upper) else 0)


def to_value(parameter: Parameter, coordinate: Any) -> Any:
    if not is_log_scaled(parameter):
        return coordinate
    if not isfinite(parameter.upper):
        return parameter.lower + np.exp(coordinate)
    if not isfinite(parameter.lower):
        return parameter.upper - np.exp(-coordinate)
    return parameter.lower + (parameter.upper - parameter.lower) / (1 + np.exp(-coordinate))


def limits_of(parameters: Sequence[Parameter], bounds: Bounds, held: Values) -> dict[str, tuple[float, float]]:
    """The lowest and highest value of each free parameter. Bounds that are given take the place of a usual range."""
    limits = {}
    for item in parameters:
        if item.name in held:
            continue
        floor = max(item.lower, held.get(item.above or "", -inf))
        ceiling = min([item.upper, *(held.get(other.name, inf) for other in parameters if other.above == item.name)])
        low, high = bounds.get(item.name) or item.usual or (None, None)
        low, high = max(floor, -inf if low is None else low), min(ceiling, inf if high is None else high)
        if not low < high and item.name not in bounds:
            low, high = floor, ceiling  # A neighbour is held beyond this one's usual range.
        limits[item.name] = low, high
    for item in reversed(parameters):
        if item.name in limits and item.above in limits:
            low, high = limits[item.above]
            limits[item.above] = low, min(high, limits[item.name][1])
    for item in parameters:
        if item.name in limits and not limits[item.name][0] < limits[item.name][1]:
            raise InputError(
                f"The bounds leave no room for {item.name}, whose own range is {item.lower:g} to {item.upper:g}. "
                f"Widen them, or hold it with {option('set')}."
            )
    return limits


@frozen(eq=False, slots=False)
class Coordinates:
    """A point has a row for each free parameter and a column for each schedule.

    A parameter that lies above another is measured from that one, so that their order is a box constraint too.
    """

    parameters: tuple[Parameter, ...]
    limits: Mapping[str, tuple[float, float]]
    low: Array
    high: Array
    log_scaled: Array

    @classmethod
    def of(
        cls, parameters: Sequence[Parameter], bounds: Bounds | None = None, held: Values | None = None
    ) -> Coordinates:
        limits = limits_of(parameters, bounds or {}, held or {})
        free = [item for item in parameters if item.name in limits]
        box = []
        for item in free:
            low, high = limits[item.name]
            if item.above in limits:
                box.append([0.0, 1.0 if isfinite(high) else inf])
            else:
                box.append([float(to_coordinate(item, low)), float(to_coordinate(item, high))])
        low_and_high = np.array(box).reshape(-1, 2).T[:, :, None]
        log_scaled = np.array([is_log_scaled(item) and item.above not in limits for item in free], bool)[:, None]
        return cls(tuple(free), limits, low_and_high[0], low_and_high[1], log_scaled)

    def __len__(self) -> int:
        return len(self.parameters)

    @cached_property
    def has_bounds(self) -> bool:
        return bool(np.isfinite(self.low).any() or np.isfinite(self.high).any())

    def point(self, values: Values, count: int) -> Array:
        """The point for these values. One on or past a bound is brought inside, where the optimisers can move it."""
        point = np.empty((len(self), count))
        placed: dict[str, Any] = {}
        for row, item in enumerate(self.parameters):
            low, high = self.limits[item.name]
            placed[item.name] = np.minimum(np.maximum(values[item.name], low), high)
            if item.above in self.limits:
                floor, unit = self._room_above(item, placed)
                placed[item.name] = np.maximum(placed[item.name], floor)
                point[row] = (placed[item.name] - floor) / np.maximum(unit, np.finfo(float).tiny)
            else:
                point[row] = to_coordinate(item, placed[item.name])
        return self.inside(np.where(np.isinf(point) & self.log_scaled, np.copysign(7.0, point), point))

    def inside(self, point: Array) -> Array:
        limit = np.where(self.log_scaled, LARGEST_LOGARITHM, inf)
        return np.minimum(np.maximum(point, np.maximum(self.low, -limit)), np.minimum(self.high, limit))

    def on_bounds(self, point: Array) -> tuple[Array, Array]:
        """Which coordinates are at the lower bound and which at the upper, to within rounding."""
        hair = 1e-10 * np.where(self.log_scaled, np.maximum(np.abs(point), 1), np.abs(point))
        return point - hair <= self.low, point + hair >= self.high

    def values(self, point: Array) -> dict[str, Array]:
        values: dict[str, Array] = {}
        with np.errstate(over="ignore"):
            for item, row in zip(self.parameters, point, strict=True):
                if item.above in self.limits:
                    floor, unit = self._room_above(item, values)
                    values[item.name] = floor + unit * row
                else:
                    values[item.name] = to_value(item, row)
        return values

    def _room_above(self, item: Parameter, values: Values) -> tuple[Any, Any]:
        """Where an ordered parameter is measured from, and its unit: all the room that it has, if that is finite."""
        low, high = self.limits[item.name]
        floor = np.maximum(values[item.above or ""], low)
        return floor, high - floor if isfinite(high) else 1.0
