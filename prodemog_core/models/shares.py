"""A schedule as the shares that links transform. Each subject that has links has its own kind."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError


@frozen(eq=False)
class Shares(ABC):
    """One schedule at exact ages, of which some may be implied and not `observed`."""

    age: Array
    share: Array
    observed: Array
    level: dict[str, float]
    """What the shares leave out, by name, such as the TFR."""

    @staticmethod
    @abstractmethod
    def linkable(data: Schedules) -> Schedules:
        """The complete schedules, in the measure that `of` takes."""

    @classmethod
    @abstractmethod
    def of(cls, ages: Ages, values: Array) -> Self: ...

    @classmethod
    @abstractmethod
    def of_rates(cls, ages: Ages, rates: Array, sex: str) -> Self: ...

    @abstractmethod
    def rates(self, sex: str) -> Array:
        """The reverse of `of_rates`. Here the shares and the level may have a row for each of many schedules."""

    @abstractmethod
    def values(self) -> Array:
        """The reverse of `of`."""

    @abstractmethod
    def block(self, row: int) -> Block: ...

    @abstractmethod
    def moved_to(self, share: Array) -> Self:
        """With these shares, except at the ends that no link moves."""

    @abstractmethod
    def is_valid(self) -> Array:
        """For each interval, whether the share moves as it must."""

    @abstractmethod
    def _ages_with(self, target: Shares, common: Array) -> Array: ...

    def remark_on_line(self, used: Array) -> str:
        """What is to be said of a regression on these ages."""
        return ""

    def beside(self, target: Self) -> tuple[Self, Self]:
        """This base and a target, at the exact ages that both have."""
        if len(age := np.intersect1d(self.age, target.age)) < 3:
            raise InputError(
                f"it has {len(age)} exact ages in common with the base; give both the same ages, or use graduate"
            )
        age = self._ages_with(target, age)
        return self._on(age), target._on(age)

    def _on(self, age: Array) -> Self:
        observed = np.isin(age, self.age[self.observed])
        return evolve(self, age=age, share=np.interp(age, self.age, self.share), observed=observed)
