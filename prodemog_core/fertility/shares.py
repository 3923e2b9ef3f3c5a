"""Fertility as links see it: cumulated, over the TFR."""

from typing import Self

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block
from prodemog_core.fertility.indicators import with_births
from prodemog_core.models.shares import Shares


class CumulatedFertility(Shares):
    linkable = staticmethod(with_births)

    @classmethod
    def of(cls, ages: Ages, values: Array) -> Self:
        cumulated = np.append(0, np.cumsum(values * ages.width))
        return cls(ages.edges, cumulated / cumulated[-1], np.ones(len(cumulated), bool), {"tfr": cumulated[-1]})

    @classmethod
    def of_rates(cls, ages: Ages, rates: Array, sex: str) -> Self:
        return cls.of(ages, rates)

    def rates(self, sex: str) -> Array:
        return self.values()

    def values(self) -> Array:
        return np.asarray(self.level["tfr"])[..., None] * np.diff(self.share) / np.diff(self.age)

    def block(self, row: int) -> Block:
        return Block(np.array([row]), Ages(self.age), {"asfr": self.values().clip(min=0)[None]})

    def moved_to(self, share: Array) -> Self:
        share[..., 0], share[..., -1] = 0, 1
        return evolve(self, share=share)

    def is_valid(self) -> Array:
        return np.diff(self.share) >= -1e-12

    def _ages_with(self, target: Shares, common: Array) -> Array:
        """The ends of the wider schedule are kept, so that neither loses any births."""
        return np.union1d(common, [min(self.age[0], target.age[0]), max(self.age[-1], target.age[-1])])
