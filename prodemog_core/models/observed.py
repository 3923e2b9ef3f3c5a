"""What a curve's starts and estimators are told about the data, and what a subject is shown of its fits."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from prodemog_core.arrays import Array, Values
from prodemog_core.cautions import Caution, coded

RowCautions: TypeAlias = dict[int, Caution]
"""One kind of caution, for each schedule that it is true of."""


@frozen
class Moments:
    """The total (the TFR), mean age and variance of a schedule. Each is a number, or one for each schedule."""

    total: Any
    mean: Any
    variance: Any

    @classmethod
    def of(cls, age: Array, amount: Array) -> Moments:
        """The moments of amounts placed at these ages, which run down the first axis."""
        with np.errstate(all="ignore"):
            total = amount.sum(axis=0)
            mean = (amount * age).sum(axis=0) / total
            return cls(total, mean, (amount * (age - mean) ** 2).sum(axis=0) / total)


@frozen(eq=False, slots=False)
class Observed:
    """Schedules with ages down the first axis, so that reducing over axis 0 gives one figure for each schedule.

    `rate` is fertility or the force of mortality at the mid-ages `age`, NaN where it is missing. For mortality,
    `survivors` stands at `exact_age`, and the moments are those of the ages at death.
    """

    age: Array
    width: Array
    rate: Array
    exact_age: Array
    survivors: Array | None = None

    @cached_property
    def moments(self) -> Moments:
        if self.survivors is None:
            return Moments.of(self.age, np.where(np.isnan(self.rate), 0, self.rate) * self.width)
        left = np.fmin.accumulate(self.survivors)
        # Those alive at the last age are given the years that its death rate allows them, up to five.
        last_age = self.exact_age[-1:] + np.minimum(1 / np.fmax.reduce(self.rate[-3:], axis=0, keepdims=True), 5) / 2
        age = np.concatenate([np.broadcast_to(self.age, self.rate.shape), last_age])
        return Moments.of(age, np.nan_to_num(np.concatenate([-np.diff(left, axis=0), left[-1:]])))

    def rate_at(self, age: float) -> Any:
        """The observed positive rate nearest to an age."""
        distance = np.where(self.rate > 0, np.abs(self.age - age), np.inf)
        return np.take_along_axis(self.rate, distance.argmin(axis=0, keepdims=True), axis=0)[0]

    def one(self, position: int) -> Observed:
        """A single schedule, as plain vectors."""
        survivors = None if self.survivors is None else self.survivors[:, position]
        return Observed(self.age[:, 0], self.width[:, 0], self.rate[:, position], self.exact_age[:, 0], survivors)


@frozen(eq=False)
class Evidence:
    """One curve's fits to schedules that share their ages. Ages run down the first axis."""

    curve: Any
    values: Values
    observed: Observed
    first_age: Array
    last_age: Array
    """The exact ages between which each schedule was fitted."""
    data_figures: Mapping[str, Array]
    steep: Array
    """Which curves need the finer quadrature."""

    def __len__(self) -> int:
        return len(self.first_age)


def where(chosen: ArrayLike, text: str, *figures: Array) -> dict[int, str]:
    """The text for each chosen schedule, with that schedule's figures in its braces."""
    rows = np.flatnonzero(chosen)
    if not figures:
        return dict.fromkeys(rows.tolist(), text)
    own = zip(*(figure[rows].tolist() for figure in figures), strict=True)
    return {row: text.format(*numbers) for row, numbers in zip(rows.tolist(), own, strict=True)}


def caution_where(code: str, chosen: ArrayLike, text: str, *figures: Array) -> RowCautions:
    return coded(code, where(chosen, text, *figures))
