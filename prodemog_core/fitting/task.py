"""One curve on one block of schedules, stated as a least-squares problem."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.schedules import Block
from prodemog_core.fertility import curves
from prodemog_core.fitting.held_total import hold_total
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.problem import Problem
from prodemog_core.fitting.sample import Sample
from prodemog_core.models.base import Parameter
from prodemog_core.models.curves import Curve, FertilityCurve, MortalityLaw
from prodemog_core.models.observed import Observed
from prodemog_core.mortality import laws
from prodemog_core.mortality.separation import Separation

FIRST_SURVIVORS = "first survivors"  # Not an identifier, so no parameter can share the name.


@frozen(eq=False, slots=False)
class Task:
    """The unit of work that is sent to a worker."""

    curve: Curve
    block: Block
    measure: str
    options: FitOptions
    tfr_offset: Array | None = None
    """Added to each schedule's observed TFR, where that is held."""

    def __len__(self) -> int:
        return len(self.block)

    def take(self, schedules: Array) -> Task:
        return evolve(self, block=self.block.take(schedules))

    def _by_age(self, measure: str) -> Array:
        return np.ascontiguousarray(self.block[measure].T)

    @cached_property
    def sample(self) -> Sample:
        weight = self._by_age("weight") if "weight" in self.block.values else None
        if self.options.loss != "poisson":
            return Sample(self.options.loss, self._by_age(self.measure), weight)
        exposure = self._by_age("exposure")
        with np.errstate(all="ignore"):
            rates = np.where(exposure > 0, self._by_age(COUNT_OF_RATE[self.measure]) / exposure, np.nan)
        return Sample("poisson", rates, weight, exposure)

    @cached_property
    def observed(self) -> Observed:
        ages, values = self.block.ages, self.sample.observed
        edges, survivors = ages.start if self.measure == "lx" else ages.edges, None
        width = np.diff(edges)[:, None]
        with np.errstate(all="ignore"):
            if self.measure == "lx":
                survivors, values = values, np.log(values[:-1] / values[1:]) / width
            elif self.measure != "asfr":
                dying = values if self.measure == "qx" else Separation(ages).from_rates(values.T)[0].T
                survivors = np.cumprod(np.vstack([np.ones(len(self)), 1 - np.nan_to_num(dying)]), axis=0)
                values = -np.log1p(-values) / width if self.measure == "qx" else values
        rate = np.where(np.isinf(values), np.nan, values)
        return Observed(edges[:-1, None] + width / 2, width, rate, edges[:, None], survivors)

    @property
    def unseen_level(self) -> str | None:
        """The parameter that only scales survivors, when the data are rates and so say nothing of it."""
        level = self.curve.level if isinstance(self.curve, MortalityLaw) and self.measure != "lx" else None
        return None if level in self.options.set else level

    @cached_property
    def free(self) -> list[Parameter]:
        held = {*self.options.set, self.unseen_level}
        return [parameter for parameter in self.curve.parameters if parameter.name not in held]

    @property
    def degrees(self) -> int:
        """How many parameters are estimated."""
        return len(self.free) - self.options.hold_tfr

    @property
    def hops(self) -> dict[str, float]:
        """For each kink, a distance that clears the nearest age of the data. The user's own start is kept to."""
        ages = self.block.ages
        spacing = ages.width[~self.options.averaged(ages)]
        kinks = [item.name for item in self.free if item.kink and item.name not in self.options.start]
        return dict.fromkeys(kinks, 0.6 * float(spacing.min())) if len(spacing) else {}

    @cached_property
    def fixed(self) -> dict[str, Any]:
        fixed = dict(self.options.set) | ({self.unseen_level: 1.0} if self.unseen_level else {})
        if self.measure == "lx":
            fixed[FIRST_SURVIVORS] = self.sample.observed[0]
        return fixed

    @cached_property
    def predict(self) -> Callable[[Values], Array]:
        curve, ages = self.curve, self.block.ages
        if isinstance(curve, FertilityCurve):
            return curves.rates_on(curve, ages, self.options.averaged(ages))
        assert isinstance(curve, MortalityLaw)
        if self.measure != "lx":
            return laws.rates_on(curve, ages, self.options.averaged(ages), self.measure)
        as_stated, from_first = (laws.survivors_at(curve, ages.start, conditional) for conditional in (False, True))
        if curve.level:
            return as_stated

        def survivors(values: Values) -> Array:
            # Neither a hazard nor a table that starts at its radix tells of deaths before the first age.
            first = values[FIRST_SURVIVORS]
            if curve.survival is None or np.all(first == 1):
                return first * from_first(values)
            return (
                np.where(first == 1, from_first(values), as_stated(values)) if np.any(first == 1) else as_stated(values)
            )

        return survivors

    def fitted(self, parameters: Values) -> Array:
        """Fitted values, with a row for each age and a column for each schedule."""
        return np.broadcast_to(self.predict(self.fixed | dict(parameters)), self.sample.observed.shape)

    def problem(self, near: Values) -> Problem:
        """The problem to solve. `near` gives parameters close to the answer, from which a held TFR is reached."""
        problem = Problem(self.predict, self.sample, self.options.coordinates(self.curve, self.fixed), self.fixed)
        if not self.options.hold_tfr:
            return problem
        assert isinstance(self.curve, FertilityCurve)
        total = self.observed.moments.total + (0 if self.tfr_offset is None else self.tfr_offset)
        return hold_total(problem, self.curve, total, near, self.options.bounds)
