"""Judging curves at ages that their fit has not seen: a range of them, or every fifth in turn."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import OLDEST_AGE, Ages
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fitting.curve_fit import CurveFit, fittable, for_each_fit
from prodemog_core.fitting.estimators import refit
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import columns
from prodemog_core.models.quadrature import FINE
from prodemog_core.wording import option
from prodemog_core.workers import Workers

_FOLDS = 5


@frozen
class HeldOut:
    """The completed ages `first` to `last`."""

    first: float
    last: float

    @classmethod
    def of(cls, ages: str | Sequence[float]) -> HeldOut:
        """From "80-100", "80+" or a pair."""
        text = "-".join(map(str, ages)) if isinstance(ages, tuple | list) else str(ages)
        match = re.fullmatch(r"\s*(\d+\.?\d*)\s*(?:\+|[-–:]\s*(\d+\.?\d*))\s*", text)
        if not match or float(match[1]) > float(match[2] or OLDEST_AGE):
            raise InputError(f"{option('hold_out')} takes a rising range of ages, as in 80-100 or 80+, not '{text}'.")
        return cls(float(match[1]), float(match[2] or OLDEST_AGE))

    def __str__(self) -> str:
        return f"{self.first:g}+" if self.last >= OLDEST_AGE else f"{self.first:g}-{self.last:g}"

    def within(self, ages: Ages, measure: str) -> Array:
        """Which intervals lie wholly in the range."""
        last = ages.start if MEASURES[measure].at_exact_ages else ages.end - 1
        return (ages.start >= self.first - 0.5) & (last <= self.last)

    def check(self, data: Schedules) -> None:
        blocks = fittable(data).blocks
        held = [self.within(block.ages, data.measure) for block in blocks]
        if not any(each.any() for each in held):
            raise InputError(f"No age lies within {option(hold_out=str(self))}: the data have {blocks[0].ages}.")
        if all(each.all() for each in held):
            raise InputError(f"{option(hold_out=str(self))} leaves no age to fit: the data have {blocks[0].ages}.")
        if MEASURES[data.measure].at_exact_ages and any(each[0] for each in held):
            raise InputError(
                f"A curve of {data.measure} starts from the first age, so {option('hold_out')} must begin later."
            )
        if any(each.any() and not (each[0] or each[-1]) for each in held):
            notice(
                f"Ages on both sides of {self} are fitted. To judge an extrapolation, end {option('ages')} at "
                f"{self.last:g}."
            )

    def hidden(self, data: Schedules) -> Schedules:
        """The data without these ages' values, so that not even a start can come from them."""

        def hide(block: Block) -> Block:
            held = self.within(block.ages, data.measure)
            return evolve(block, values={name: np.where(held, np.nan, each) for name, each in block.values.items()})

        return data.map(hide)

    def shown_again(self, fits: Sequence[CurveFit], data: Schedules) -> list[CurveFit]:
        """Fits to the hidden data, beside the whole data, in which the held ages have no weight."""
        whole = self._weighted(data, held=False)
        return [evolve(fit, data=whole) for fit in fits]

    def error(self, fit: CurveFit, data: Schedules) -> Array:
        """The mean loss at the held ages, for each schedule."""
        judged = evolve(fit, data=self._weighted(data, held=True))
        return np.where(fit.usable, judged.statistics["loss"] / judged.statistics["n"].clip(min=1), np.nan)

    def _weighted(self, data: Schedules, held: bool) -> Schedules:
        def weigh(block: Block) -> Block:
            counted = self.within(block.ages, data.measure) == held
            weight = block.values.get("weight", np.ones(block[data.measure].shape)) * counted
            return evolve(block, values={**block.values, "weight": weight})

        return fittable(data).map(weigh)


def cv_errors(fits: Sequence[CurveFit], workers: Workers) -> Array:
    """The mean loss at ages that the fit has not seen, with a row for each fit and a column for each schedule."""
    unknown = np.full(len(fits[0].data), np.nan)
    return np.array([each.get("cv_error", unknown) for each in for_each_fit(fits, _cv_error, 2, workers)])


def _cv_error(task: Task, parameters: Values) -> dict[str, Array]:
    ages = len(task.block.ages)
    folds = ages if ages <= 2 * _FOLDS else _FOLDS
    copies = np.repeat(np.arange(len(task)), folds)
    unseen = np.tile(np.arange(ages) % folds == np.arange(folds)[:, None], (len(task), 1))
    repeated = task.take(copies)
    weight = repeated.block.values.get("weight", 1.0)
    training, testing = repeated.with_values(weight=weight * ~unseen), repeated.with_values(weight=weight * unseen)
    found = refit(training, columns(parameters, copies))
    fitted = testing.fitted(found.parameters)
    if found.steep.any():
        fitted = np.where(found.steep, evolve(testing, order=FINE).fitted(found.parameters), fitted)
    losses = testing.objective.total(fitted)
    losses[training.objective.used.sum(axis=0) < task.degrees] = np.nan
    return {"cv_error": losses.reshape(len(task), folds).sum(axis=1) / task.objective.used.sum(axis=0)}
