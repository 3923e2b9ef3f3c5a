"""Mortality as links see it: survivors per birth."""

from typing import Self

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError
from prodemog_core.models.links import Shares
from prodemog_core.mortality.life_table import life_table
from prodemog_core.mortality.separation import separation_of
from prodemog_core.wording import option


class Survivors(Shares):
    @staticmethod
    def linkable(data: Schedules) -> Schedules:
        return (data if data.measure == "lx" else evolve(life_table(data), measure="lx")).gapless()

    @classmethod
    def of(cls, ages: Ages, values: Array) -> Self:
        """Survivors that start below 1 are preceded by birth."""
        birth = int(ages.start[0] > 0 and values[0] < 1)
        age = np.r_[[0.0] * birth, ages.start]
        return cls(age, np.r_[[1.0] * birth, values], np.arange(len(age)) >= birth, {})

    @classmethod
    def of_rates(cls, ages: Ages, rates: Array, sex: str) -> Self:
        dying = separation_of(ages, sex).from_rates(rates[None])[0][0]
        return cls.of(Ages([*ages.edges, np.inf]), np.cumprod(1 - np.append(0, dying)))

    def rates(self, sex: str) -> Array:
        return separation_of(Ages(self.age), sex).from_probabilities(1 - self.share[:, 1:] / self.share[:, :-1])[0]

    def values(self) -> Array:
        return self.share

    def steps(self) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(-np.diff(np.log(self.share)), posinf=0)

    def with_steps(self, steps: Array) -> Self:
        return evolve(self, share=self.share * np.exp(-np.append(0, np.cumsum(steps - self.steps()))))

    def exposed(self) -> Array:
        return np.sqrt(self.share[1:] * self.share[:-1])

    def block(self, row: int) -> Block:
        return Block(np.array([row]), Ages([*self.age, np.inf]), {"lx": self.share[None]})

    def moved_to(self, share: Array) -> Self:
        if self.share[0] == 1:
            share[..., 0] = 1
        return evolve(self, share=share)

    def is_valid(self) -> Array:
        return np.diff(self.share) <= 1e-12

    def remark_on_line(self, used: Array) -> str:
        text = (
            f"Ages that under 1 in 1,000 reach weigh as much as the others in the line. {option(ages='0-95')} leaves "
            "them out."
        )
        return text if (self.share[used] < 1e-3).any() else ""

    def _ages_with(self, target: Shares, common: Array) -> Array:
        if self.age[0] != target.age[0]:
            raise InputError(
                f"its survivors start at age {target.age[0]:g}, and the base's at {self.age[0]:g}; use {option('ages')}"
            )
        return common
