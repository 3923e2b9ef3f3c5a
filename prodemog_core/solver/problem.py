"""A least-squares problem on many schedules, and the observations and loss that judge a curve.

Derivatives are forward differences. The point and its neighbours are further columns, so one call gives them all.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.models.calling import ModelError, columns
from prodemog_core.models.losses import Loss
from prodemog_core.solver.coordinates import Coordinates


@frozen(eq=False)
class Problem:
    """`predict(values)` has a row for each age and a column for each schedule.

    `fixed` holds what is not estimated: numbers, or arrays with one for each schedule. `derive` adds values that
    follow from the others. `penalty(values)` gives further residuals, in units of the objective's size, which are zero
    where the values are allowed.
    """

    predict: Callable[[Values], Array]
    objective: Objective
    coordinates: Coordinates
    fixed: Values = field(factory=dict)
    derive: Callable[[Values], Values] | None = None
    penalty: Callable[[Values], Array] | None = None

    def __len__(self) -> int:
        return self.objective.observed.shape[1]

    def take(self, schedules: Array) -> Problem:
        return evolve(self, objective=self.objective.take(schedules), fixed=columns(self.fixed, schedules))

    def values(self, point: Array, schedules: Array) -> dict[str, Any]:
        values = columns(self.fixed, schedules) | self.coordinates.values(point)
        return values | dict(self.derive(values)) if self.derive else values

    def fitted_at(self, parameters: Values) -> Array:
        """Fitted values, with a row for each age and a column for each schedule."""
        return np.broadcast_to(self.predict({**self.fixed, **parameters}), self.objective.observed.shape)

    def fitted(self, points: Array, schedules: Array) -> Array:
        """Fitted values by age, variant and schedule, for points by parameter, variant and schedule."""
        _, variants, count = points.shape
        shape = (len(self.objective.observed), variants * count)
        try:
            fitted = self.predict(self._flat_values(points, schedules))
        except ModelError:
            fitted = np.full(shape, np.nan)
        return (fitted if fitted.shape == shape else np.broadcast_to(fitted, shape)).reshape(-1, variants, count)

    def _flat_values(self, points: Array, schedules: Array) -> dict[str, Any]:
        parameters, variants, count = points.shape
        return self.values(points.reshape(parameters, variants * count), np.concatenate([schedules] * variants))

    def residuals(self, points: Array, schedules: Array) -> Array:
        residuals = self.objective.residuals(self.fitted(points, schedules), schedules)
        if self.penalty is None:
            return residuals
        try:
            further = self.penalty(self._flat_values(points, schedules)).reshape(-1, *points.shape[1:])
        except ModelError:
            return residuals * np.nan
        return np.concatenate([residuals, further * self.objective.size[schedules]])

    def breaks_down_near(self, point: Array, schedules: Array) -> Array:
        """Whether a slight change of some parameter makes the fitted values infinite or undefined, or the peak zero."""
        steps = 1000 * self.first_steps(point) * np.where(self.coordinates.log_scaled, 1, np.abs(point) > 1e-3)
        moves = np.eye(len(point))[..., None] * steps
        points = np.stack([point, *map(self.coordinates.inside, [*(point + moves), *(point - moves)])], axis=1)
        with np.errstate(all="ignore"):
            fitted = np.where(self.objective.used[:, None, schedules], self.fitted(points, schedules), 0)
        peak = np.take_along_axis(fitted, np.abs(fitted[:, :1]).argmax(axis=0)[None], axis=0)[0]
        return np.asarray(~np.isfinite(fitted).all(axis=(0, 1)) | ((peak == 0).any(axis=0) & (peak[0] != 0)))

    def first_steps(self, point: Array) -> Array:
        """Finite-difference steps for when nothing is known of the slopes."""
        return 1e-7 * np.where(self.coordinates.log_scaled, 1.0, np.maximum(np.abs(point), 1e-3))

    def steps_for(self, point: Array, slope: Array, schedules: Array) -> Array:
        """Steps that move the residuals by just enough to stand clear of rounding, whatever a parameter's unit."""
        scale = np.abs(point)
        widest = 1e-3 * np.where(self.coordinates.log_scaled, 1.0, np.maximum(scale, 1.0))
        with np.errstate(all="ignore"):
            return np.maximum(np.fmin(5e-8 * self.objective.size[schedules] / slope, widest), 1e-12 * scale)

    def stencil(self, point: Array, steps: Array) -> tuple[Array, Array]:
        """The point followed by one variant for each parameter, and the signed steps, which stay inside the box."""
        moved = np.where(point + steps > self.coordinates.high, point - steps, point + steps)
        points = np.repeat(point[:, None], len(point) + 1, axis=1)
        index = np.arange(len(point))
        points[index, index + 1] = moved
        return points, moved - point


@frozen(eq=False, slots=False)
class Objective:
    """Arrays with a row for each age and a column for each schedule. `exposure` is there if the loss needs it."""

    loss: Loss
    observed: Array
    weight: Array | None = None
    exposure: Array | None = None
    error: Array | None = None
    """The standard error of each residual, where that is known. The loss is then a chi-square."""

    @property
    def has_known_variance(self) -> bool:
        return self.loss.is_for_counts or self.error is not None

    @cached_property
    def used(self) -> Array:
        """Which observations enter the loss: not the missing ones, those of no weight, or those that it cannot use."""
        used = self.loss.can_use(self.observed, self.exposure)
        used = used if self.error is None else used & (self.error > 0) & np.isfinite(self.error)
        return used if self.weight is None else used & (self.weight > 0)

    @property
    def is_empty(self) -> Array:
        """For each schedule, whether all that enters the loss is zero."""
        return np.asarray(~np.where(self.used, self.observed, 0).any(axis=0))

    @cached_property
    def used_weight(self) -> Array:
        return np.where(self.used, 1.0 if self.weight is None else self.weight, 0)

    @cached_property
    def size(self) -> Array:
        """How far the residuals move for a relative change in the curve: the scale of steps and tolerances."""
        size = 1000 * np.sqrt(self.total(self.observed * 0.999))
        return np.where(size == 0, 1.0, size)  # A schedule with no events may take part in a joint fit.

    @cached_property
    def _complete(self) -> bool:
        return bool(self.used.all())

    def take(self, schedules: Array) -> Objective:
        def part(array: Array | None) -> Array | None:
            return None if array is None else array[:, schedules]

        return evolve(
            self,
            observed=self.observed[:, schedules],
            weight=part(self.weight),
            exposure=part(self.exposure),
            error=part(self.error),
        )

    def residuals(self, fitted: Array, schedules: Array | None = None) -> Array:
        """The weighted residuals. `fitted` has the axes age, variant, schedule."""

        def own(array: Array) -> Array:
            # Unlike indexing, take() keeps the schedules contiguous, as they are in `fitted`.
            return (array if schedules is None else array.take(schedules, axis=1))[:, None]

        with np.errstate(all="ignore"):
            residuals = self.loss.of(own(self.observed), fitted, None if self.exposure is None else own(self.exposure))
            if self.error is not None:
                residuals /= own(self.error)
            if self.weight is not None:
                residuals *= np.sqrt(own(self.weight))
        return residuals if self._complete else np.where(own(self.used), residuals, 0)

    def total(self, fitted: Array) -> Array:
        """The loss of each schedule."""
        residuals = self.residuals(fitted[:, None])[:, 0]
        return np.einsum("an,an->n", residuals, residuals)
