"""Estimates with their statuses, and the reasons for those."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.cautions import as_column, by_row
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import ModelError, columns
from prodemog_core.solver.levenberg_marquardt import Descent
from prodemog_core.solver.problem import Problem
from prodemog_core.wording import option

CONVERGED, AT_BOUND, NOT_CONVERGED = "converged", "at-bound", "not-converged"
FAILED, NOT_APPLICABLE = "failed", "not-applicable"
STATUSES = (CONVERGED, AT_BOUND, NOT_CONVERGED, FAILED, NOT_APPLICABLE)


@frozen(eq=False)
class Estimates:
    """Parameters by name, with a status and the reason for it. Each array has one entry for each schedule."""

    parameters: dict[str, Array]
    status: Array
    reason: Array
    cautions: Array
    """Tuples that say why a fit is not to be believed, however well it converged."""
    collinear: Array
    """The parameters may not all be identified."""
    steep: Array
    """The curve needs the finer quadrature."""

    @classmethod
    def blank(cls, names: Sequence[str], count: int, status: str = FAILED) -> Estimates:
        parameters = {name: np.full(count, np.nan) for name in names}
        statuses, reasons = np.full(count, status, object), np.full(count, "", object)
        return cls(parameters, statuses, reasons, by_row(count), np.zeros(count, bool), np.zeros(count, bool))

    @property
    def usable(self) -> Array:
        """Which schedules have a curve that may be ranked and used."""
        return (self.status != FAILED) & (self.status != NOT_APPLICABLE)

    @property
    def caution(self) -> Array:
        """The cautions in words, and empty where nothing speaks against a fit."""
        return as_column(self.cautions)

    def take(self, schedules: Array) -> Estimates:
        others = (self.status, self.reason, self.cautions, self.collinear, self.steep)
        return Estimates(columns(self.parameters, schedules), *(column[schedules] for column in others))

    def put(self, schedules: Array, other: Estimates) -> None:
        for name in self.parameters.keys() & other.parameters.keys():
            self.parameters[name][schedules] = other.parameters[name]
        self.mark(schedules, other.status, other.reason)
        self.cautions[schedules], self.collinear[schedules] = other.cautions, other.collinear
        self.steep[schedules] = other.steep

    def mark(self, schedules: Any, status: Any, reason: Any) -> None:
        self.status[schedules], self.reason[schedules] = status, reason


def estimates_from(problem: Problem, ended: Descent) -> Estimates:
    """One run for each schedule, as values and a status."""
    count, box, defined = len(problem), problem.coordinates, np.isfinite(ended.loss)
    try:
        values = problem.values(ended.point, np.arange(count))
    except ModelError:
        values = {}
    for name in values.keys() & box.limits.keys():
        values[name] = np.clip(values[name], *box.limits[name])  # A logarithm does not bring a limit back exactly.
    estimates = Estimates.blank([], count, CONVERGED)
    estimates.collinear[:] = ended.collinear
    for name, value in values.items():
        if not isinstance(value, str):
            estimates.parameters[name] = np.where(defined, value, np.nan)
    at_low, at_high = box.on_bounds(ended.point)
    for row in np.flatnonzero(~ended.converged | ended.at_bound.any(axis=0) | ended.idle.any(axis=0)).tolist():
        if not defined[row]:
            reason = f"the model has no finite value at its start; check the settings, or give {option('start')}"
            estimates.mark(row, FAILED, reason)
        elif not ended.converged[row]:
            estimates.mark(row, NOT_CONVERGED, "the loss was still falling; a parameter may be running off to a limit")
        elif ended.at_bound[:, row].any():
            reasons = [
                _limit_in_words(item, estimates.parameters, row, at_low[place, row], at_high[place, row])
                for place, item in enumerate(box.parameters)
                if ended.at_bound[place, row]
            ]
            estimates.mark(row, AT_BOUND, "; ".join(reasons))
        else:
            idle = ", ".join(item.name for item, flag in zip(box.parameters, ended.idle[:, row], strict=True) if flag)
            reason = f"{idle} has no effect on the fit here; hold it, or give another {option('start')}"
            estimates.mark(row, NOT_CONVERGED, reason)
    if len(suspects := np.flatnonzero(defined & (ended.hindered | ended.collinear))):
        stopped = suspects[problem.breaks_down_near(ended.point[:, suspects], suspects)]
        reason = "it stopped where the formula overflows or is undefined; bound the parameters, or work in logarithms"
        estimates.mark(stopped, NOT_CONVERGED, reason)
    return estimates


def _limit_in_words(item: Parameter, values: dict[str, Array], row: int, at_low: bool, at_high: bool) -> str:
    if not (at_low or at_high):
        return f"{item.described} reached a limit, where it has no effect"
    value = values[item.name][row]
    if at_low and item.above and value == values[item.above][row]:
        return f"{item.described} has come down to {item.above}"
    if item.usual and abs(value - item.usual[int(at_high)]) <= 1e-8 * abs(value):
        return f"{item.described} would go {'above' if at_high else 'below'} {value:.4g}, the end of its usual range"
    return f"{item.described} reached a limit, its bound of {value:.4g}"
