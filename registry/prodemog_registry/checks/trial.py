"""A curve on the data that it is checked with, and realistic values for its parameters."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from prodemog_core import Ages, Array
from prodemog_core.arrays import Values
from prodemog_core.data.schedules import Block
from prodemog_core.fitting.choosing_loss import settle_loss
from prodemog_core.fitting.curve_fit import fittable
from prodemog_core.fitting.estimators import estimate
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.starts import starts
from prodemog_core.fitting.statuses import CONVERGED
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import column, columns, count_of
from prodemog_core.models.curves import Curve
from prodemog_core.models.losses import SQUARES
from prodemog_core.search.multistart import drawn_points, loss_and_inert
from prodemog_registry.checks import specimens
from prodemog_registry.checks.outcome import Fault, shown

_DRAWS = 3000
_MOVES = np.r_[1, 3] * 10.0 ** np.arange(-12, 3)[:, None]
_LARGEST_CHANGE = 0.5


class Trial:
    def __init__(self, curve: Curve, settings: Values) -> None:
        self.curve, first = curve, getattr(curve, "from_age", 0)
        last = min(getattr(curve, "to_age", np.inf) + 1, max(100, first + 15))
        made_up = {"fertility": specimens.fertility, "mortality": lambda: specimens.mortality(first, last)}
        source = made_up.get(curve.subject, curve.about.specimens)
        if source is None:
            self.task = _on_its_own_curves(curve, settings)
        else:
            loss, data = settle_loss(curve.about, source(), None)
            options = FitOptions(engine="batch", set=settings, loss=SQUARES if loss.needs_exposure else loss).checked(
                curve
            )
            self.task = Task(curve, fittable(data).blocks[0], data.measure, options)
        self.names = [parameter.name for parameter in self.task.free]
        ages = self.task.block.ages
        self.age = (
            np.arange(first + 0.25, last, 0.5)
            if curve.subject in made_up
            else np.arange(ages.edges[0] + 0.25, ages.edges[-1], 0.5)
        )

    @cached_property
    def values(self) -> dict[str, Any]:
        """The values fitted to the specimens that the curve suits; and its start on any where the fit failed.

        On a shape that it cannot take, a sound curve runs off to absurd values, which say nothing against it.
        """
        found, start = estimate(self.task), starts(self.task)[0]
        is_converged = found.status == CONVERGED
        is_fitted = is_converged | (found.usable & (self.curve.initial is None))
        own = {name: np.where(is_fitted, found.parameters[name], start[name]) for name in self.names}
        is_suited = is_converged & (found.caution == "")
        order = np.lexsort((found.collinear, ~is_converged, ~is_suited))
        return columns(self.task.fixed | own, order[(is_suited | ~found.usable | ~is_suited.any())[order]])

    @cached_property
    def moved(self) -> dict[str, Any]:
        """The first of the values, and then each parameter in turn moved down and up, so far as to show its effect.

        A fit may leave a term at nothing, and so hide a mistake in it.
        """
        first = column(self.values, 0)
        moves = [first | {name: value} for name in self.names for value in self._telling_moves(first, name)]
        ordered = [item for item in self.curve.parameters if item.above]
        sets = [first, *(each for each in moves if all(each[item.name] >= each[item.above or ""] for item in ordered))]
        return first | {name: np.array([each[name] for each in sets]) for name in self.names}

    def _telling_moves(self, first: Values, name: str) -> Iterator[float]:
        (parameter,) = [item for item in self.curve.parameters if item.name == name]
        lowest, highest = parameter.usual or (parameter.lower, parameter.upper)
        for sign in (-1, 1):
            tried = first[name] + sign * _MOVES.ravel()
            tried = np.append(first[name], tried[(lowest < tried) & (tried < highest)])
            rates = self.curve.about.rate_at(self.curve, self.age, {**first, name: tried})
            scale = np.abs(rates[:, :1]) + 0.01 * np.nanmax(np.abs(rates[:, 0]))
            change = (np.abs(rates - rates[:, :1]) / scale).max(axis=0)
            is_mild = np.logical_and.accumulate(
                (change < _LARGEST_CHANGE) & (rates >= min(0, rates[:, 0].min())).all(axis=0)
            )
            yield from tried[is_mild][1:][-1:]

    def telling_values(self) -> Iterator[dict[str, Any]]:
        """Sets of values, those likeliest to show every parameter's effect first."""
        for specimen in range(count_of(self.values)):
            yield column(self.values, specimen)
        drawn = _effective_draws(self.task, 20)
        for number in range(len(drawn[self.names[0]])):
            yield self.task.fixed | column(drawn, number)

    def place(self, wrong: Array) -> str:
        age, schedule = np.argwhere(wrong)[0]
        return f"at age {self.age[age]:g}, with {shown({name: self.values[name][schedule] for name in self.names})}"


def _effective_draws(task: Task, count: int) -> dict[str, Array]:
    """The random values that are nearest to the first schedule, among those in which most parameters have an effect."""
    problem = task.plain_problem
    points = drawn_points(problem.coordinates, np.random.default_rng(0), _DRAWS)
    loss, inert = loss_and_inert(problem, points, np.zeros(_DRAWS, int))
    order = np.lexsort((loss, inert.sum(axis=0)))
    return problem.coordinates.values(points[:, order[np.isfinite(loss[order])][:count]])


def _on_its_own_curves(curve: Curve, settings: Values) -> Task:
    """With no specimens, the data are three of the curve's own: those that are most like a broad arch over the ages."""
    ages, measure = Ages(np.arange(1, 91)), curve.about.measure
    arch = 0.1 + 0.7 * np.sin(np.pi * ages.middle / 92) ** 2
    options = FitOptions(engine="batch", set=settings).checked(curve)
    task = Task(curve, Block(np.zeros(1, int), ages, {measure: arch[None]}), measure, options)
    drawn = _effective_draws(task, 3)
    if len(next(iter(drawn.values()))) < 3:
        task.fitted(dict.fromkeys(drawn, 1.0))  # If the formula raises, that is the thing to report.
        raise Fault("The curve is not finite at all ages from 1 to 90. Correct it, or give its subject specimens.")
    return Task(curve, Block(np.arange(3), ages, {measure: task.predict(task.fixed | drawn).T}), measure, options)
