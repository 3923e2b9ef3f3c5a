"""The observations, with the loss that judges a curve against them."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.models.losses import Loss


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

    @cached_property
    def used_weight(self) -> Array:
        return np.where(self.used, 1.0 if self.weight is None else self.weight, 0)

    @cached_property
    def size(self) -> Array:
        """How far the residuals move for a relative change in the curve: the scale of steps and tolerances."""
        return 1000 * np.sqrt(self.total(self.observed * 0.999))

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
