"""One curve on one block of schedules, stated as a least-squares problem.

Holding a curve's total at the observed one, whether or not the total is one of its parameters.
One parameter is eliminated: at every point, the secant method solves for the value that gives the total.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from attrs import Factory, evolve, field, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Block
from prodemog_core.fitting.options import FitOptions
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import ModelError, broadcasts, column, columns, count_of
from prodemog_core.models.curves import Curve
from prodemog_core.models.observed import Observed
from prodemog_core.models.quadrature import FINE, FINEST, QUICK
from prodemog_core.models.subjects import Subject, averaged_ages
from prodemog_core.search.anatomy import Formula
from prodemog_core.search.multistart import drawn_points
from prodemog_core.search.strategy import Search
from prodemog_core.search.warm_starts import WarmStarts
from prodemog_core.solver.coordinates import Coordinates, to_coordinate, to_value
from prodemog_core.solver.problem import Objective, Problem

_AGREEMENT = 5e-4  # Half of the 0.1% that is promised. Less would refit many curves for no gain.
_TARGET, _GUESS = "observed total", "pivot guess"


@frozen(eq=False, slots=False)
class Task:
    """The unit of work that is sent to a worker."""

    curve: Curve
    block: Block
    measure: str
    options: FitOptions
    subject: Subject = Factory(lambda task: task.curve.about, takes_self=True)
    data_figures: Mapping[str, Array] = field(factory=dict)
    """The data's own figures, for the subject's cautions."""
    own_keys: Mapping[str, Array] = field(factory=dict)
    """The values of the keys that the curve takes as arguments."""
    warm: WarmStarts | None = None
    """Brought along, so that no worker has to solve the specimens again."""
    total_offset: Array | None = None
    """Added to each schedule's observed total, where that is held."""
    order: int = QUICK
    """Of the quadrature that gives the curve's mean over an interval."""
    shuns_negatives: bool = False
    """Values below the subject's lowest count as undefined, for a curve that has no bounds to keep it from them."""
    penalty: Callable[[Values], Array] | None = None
    """Further residuals, for limits that are no bounds on a parameter."""

    def __len__(self) -> int:
        return len(self.block)

    def take(self, schedules: Array) -> Task:
        offset = None if self.total_offset is None else self.total_offset[schedules]
        return evolve(
            self,
            block=self.block.take(schedules),
            data_figures=columns(self.data_figures, schedules),
            own_keys=columns(self.own_keys, schedules),
            total_offset=offset,
        )

    def with_values(self, **values: Array) -> Task:
        """The same task on data in which these measures are new."""
        return evolve(self, block=evolve(self.block, values={**self.block.values, **values}))

    def _by_age(self, measure: str) -> Array:
        return np.ascontiguousarray(self.block[measure].T)

    @cached_property
    def objective(self) -> Objective:
        weight = self._by_age("weight") if "weight" in self.block.values else None
        loss, exposure, error = self.options.loss, None, None
        observed = self.counted_values if loss.needs_exposure else self._by_age(self.measure)
        if loss.needs_exposure:
            exposure = self._by_age("exposure")
        if "se" in self.block.values and not loss.is_for_counts:
            with np.errstate(all="ignore"):  # The delta method carries a value's error to its residual.
                above, below = (
                    loss.of(observed, observed + step * self._by_age("se"), exposure) for step in (1e-4, -1e-4)
                )
                error = np.abs(above - below) / 2e-4
        return Objective(loss, observed, weight, exposure, error)

    @property
    def counted_values(self) -> Array:
        """The measure as its counts give it, and NaN where there are none."""
        exposure, count = self._by_age("exposure"), self.subject.count_of(self.measure) or ""
        with np.errstate(all="ignore"):
            values = self._by_age(count) / exposure if count in self.block.values else self._by_age(self.measure)
        return np.where(exposure > 0, values, np.nan)

    @property
    def is_counted(self) -> Array:
        """For each schedule, whether it is counts that tell the errors of its values."""
        if self.objective.error is not None or not self.subject.has_counts(self.block, self.measure):
            return np.zeros(len(self), bool)
        return np.asarray((np.isfinite(self.counted_values) | ~self.objective.used).all(axis=0))

    @cached_property
    def observed(self) -> Observed:
        return self.subject.observed(self.block.ages, self.measure, self.objective.observed)

    @cached_property
    def span(self) -> tuple[Array, Array]:
        """For each schedule, the exact ages between which it has values to fit."""
        objective, ages = self.objective, self.block.ages
        given = np.isfinite(objective.observed) & (True if objective.weight is None else objective.weight > 0)
        ends = ages.start if MEASURES[self.measure].at_exact_ages else ages.end
        return ages.start[given.argmax(axis=0)], ends[::-1][given[::-1].argmax(axis=0)]

    @cached_property
    def fixed(self) -> dict[str, Any]:
        chosen = {**self.options.set, **self.own_keys}
        return chosen | self.subject.held(self.curve, self.measure, self.objective.observed, chosen)

    @cached_property
    def free(self) -> list[Parameter]:
        return [parameter for parameter in self.curve.parameters if parameter.name not in self.fixed]

    @property
    def degrees(self) -> int:
        """How many parameters are estimated."""
        return len(self.free) - self.options.hold_total

    @property
    def hops(self) -> dict[str, float]:
        """For each kink, a distance that clears the nearest age of the data. The user's own start is kept to."""
        ages = self.block.ages
        spacing = ages.width[~averaged_ages(ages, self.options.reading)]
        kinks = [*(item.name for item in self.free if item.kink), *(self.warm.kinks if self.warm else ())]
        kinks = [name for name in kinks if name not in self.options.start]
        return dict.fromkeys(kinks, 0.6 * float(spacing.min())) if len(spacing) else {}

    @cached_property
    def predict(self) -> Callable[[Values], Array]:
        averaged = averaged_ages(self.block.ages, self.options.reading)
        predict = self.subject.predictor(self.curve, self.block.ages, averaged, self.measure, self.order)
        if not self.shuns_negatives:
            return predict
        return lambda values: np.where((fitted := predict(values)) < self.subject.lowest - 1e-10, np.nan, fitted)

    def fitted(self, parameters: Values) -> Array:
        """Fitted values, with a row for each age and a column for each schedule."""
        return np.broadcast_to(self.predict(self.fixed | dict(parameters)), self.objective.observed.shape)

    def is_integrated_badly(self, parameters: Values, agreement: float = _AGREEMENT) -> Array:
        """For each schedule, whether the next finer quadrature gives other fitted values, or another loss."""
        is_at_middles = (
            self.measure == self.subject.measure and not averaged_ages(self.block.ages, self.options.reading).any()
        )
        if is_at_middles or self.curve.formulas.keys() & {"integral", "probability"}:
            return np.zeros(len(self), bool)
        objective = self.objective
        with np.errstate(all="ignore"):
            fitted, finer = self.fitted(parameters), self.finer.fitted(parameters)
            loss, true_loss = objective.total(fitted), objective.total(finer)
            is_off = np.abs(finer - fitted) > agreement * (np.abs(fitted) + 1e-4 * np.abs(fitted).max(axis=0))
            is_flattered = np.abs(true_loss - loss) > agreement * loss + 1e-12 * objective.size**2
        return np.asarray((is_off & objective.used).any(axis=0) | is_flattered)

    @property
    def finer(self) -> Task:
        return evolve(self, order=FINE if self.order == QUICK else FINEST)

    @cached_property
    def plain_problem(self) -> Problem:
        """The problem with no total held."""
        coordinates = self.options.coordinates(self.curve, self.fixed)
        return Problem(self.predict, self.objective, coordinates, self.fixed, penalty=self.penalty)

    @cached_property
    def formula(self) -> Formula:
        """The curve at the middle of each year of the data's ages, whatever the data's values."""
        ages, fixed = self.block.ages, column(self.fixed, 0)
        age = np.arange(ages.start[0] + 0.5, max(ages.middle[-1], ages.start[0]) + 1)

        def rate(values: Values) -> Array:
            try:
                return self.subject.rate_at(self.curve, age, fixed | dict(values))
            except ModelError:
                return np.full((len(age), count_of(values)), np.nan)

        return Formula(rate, age)

    @property
    def search(self) -> Search:
        return Search(
            self.plain_problem, self.warm, self.options.start, self.is_vectorised, self.options.search == "thorough"
        )

    def is_vectorised(self) -> bool:
        box = self.plain_problem.coordinates
        values = column(self.fixed, 0) | box.values(drawn_points(box, np.random.default_rng(0), 200))
        return all(broadcasts(formula, self.block.ages.start + 0.5, values) for formula in self.curve.formulas.values())

    def problem(self, near: Values) -> Problem:
        """The problem to solve. `near` gives parameters close to the answer, from which a held total is reached."""
        if not self.options.hold_total:
            return self.plain_problem
        total = self.observed.moments.total + (0 if self.total_offset is None else self.total_offset)
        return hold_total(self.plain_problem, self.curve, self.block.ages, total, near, self.options)


def hold_total(
    problem: Problem, curve: Curve, ages: Ages, observed: Array, near: Values, options: FitOptions
) -> Problem:
    """The problem with one parameter fewer: the pivot, which is solved for so that the curve has the observed total."""
    total = curve.about.total
    assert total is not None
    ordered = {name for item in curve.parameters if item.above for name in (item.name, item.above)}
    candidates = [item for item in problem.coordinates.parameters if item.name not in {*options.bounds, *ordered}]
    pivot = _pivot(curve, candidates, ages, {**near, **problem.fixed})
    if pivot is None:
        raise ModelError(f"no free, unbounded parameter changes the {total.name}, so it cannot be held; free one")

    def derive(values: Values) -> Values:
        def error(coordinate: Array) -> Array:
            return np.log(total.of_curve(curve, {**values, pivot.name: to_value(pivot, coordinate)}) / values[_TARGET])

        with np.errstate(all="ignore"):
            here = values[_GUESS]
            before = here + 0.01 * np.maximum(np.abs(here), 0.1)
            error_before, error_here = error(before), error(here)
            for _ in range(30):
                moving = (np.abs(error_here) > 1e-14) & (error_here != error_before)
                if not moving.any():
                    break
                step = np.where(moving, error_here * (here - before) / (error_here - error_before), 0)
                before, error_before, here = here, error_here, here - step
                error_here = error(here)
            return {pivot.name: np.where(np.abs(error_here) < 1e-9, to_value(pivot, here), np.nan)}

    guess = np.broadcast_to(to_coordinate(pivot, near[pivot.name]), observed.shape)
    return evolve(
        problem,
        coordinates=Coordinates.of(
            [item for item in curve.parameters if item is not pivot], options.all_bounds(curve), problem.fixed
        ),
        fixed={**problem.fixed, _TARGET: observed, _GUESS: guess},
        derive=derive,
    )


def _pivot(curve: Curve, candidates: list[Parameter], ages: Ages, near: Values) -> Parameter | None:
    """The parameter that comes nearest to scaling the whole curve."""
    usable = np.isfinite(sum(near[name] for name in curve.parameter_names) + np.zeros(count_of(near)))
    values = column(near, int(usable.argmax()))
    age = np.arange(ages.edges[0] + 0.25, ages.edges[-1])
    rates = curve.about.rate_at(curve, age, values)[:, 0]
    evenness = []
    with np.errstate(all="ignore"):
        for parameter in candidates:
            moved = to_value(parameter, to_coordinate(parameter, values[parameter.name]) + 1e-6)
            change = np.where(
                rates > 0, curve.about.rate_at(curve, age, values | {parameter.name: moved})[:, 0] / rates - 1, 0
            )
            evenness.append(np.nan_to_num((rates @ change) ** 2 / (rates @ change**2) / rates.sum()))
    return candidates[int(np.argmax(evenness))] if max(evenness, default=0) >= 0.01 else None
