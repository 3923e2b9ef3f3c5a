"""Splitting fertility rates into single years that keep each group's births."""

from typing import Any, ClassVar

from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.fertility.indicators import with_births
from prodemog_core.graduation.blocks import split_counts
from prodemog_core.graduation.osculatory import FORMULAS
from prodemog_core.graduation.rules import GraduationRules
from prodemog_core.graduation.splitting import scaled_to, split_fertility


class FertilityGraduation(GraduationRules):
    last_age: ClassVar[int] = 55
    ends_with_life: ClassVar[bool] = False

    def splittable(self, data: Schedules) -> Schedules:
        return with_births(data)

    def split(self, data: Schedules, method: str, fit: Any = None) -> Schedules:
        shapes = fit.as_data() if fit else None
        return data.map(lambda block: _split(block, method, shapes.take(block.rows)["asfr"] if shapes else None))


def _split(block: Block, method: str, shape: Array | None) -> Block:
    ages, births = block.ages, block["asfr"] * block.ages.width
    if method in FORMULAS:
        split = split_counts(Block(block.rows, ages, {"asfr": births}), "asfr", method)
        return Block(block.rows, split.ages, {"asfr": split["asfr"] / split.ages.width})
    single = split_fertility(ages, births) if shape is None else scaled_to(ages, shape, births)
    return Block(block.rows, ages.single_years(), {"asfr": single})
