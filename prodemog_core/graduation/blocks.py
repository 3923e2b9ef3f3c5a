"""Graduating and smoothing whole blocks of schedules, and the rules for that in which subjects differ."""

from collections.abc import Iterable
from functools import partial
from typing import Any, ClassVar

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError
from prodemog_core.graduation.smoothing import smooth_groups
from prodemog_core.graduation.splitting import FORMULAS, scaled_to, split_by_formula, split_in_logarithms

METHODS = ("spline", *FORMULAS)


def closed(ages: Ages) -> Ages:
    if ages.is_open and len(ages) == 1:
        raise InputError("The data have no age groups to work on, only a total.")
    return ages.part(0, len(ages) - ages.is_open)


def in_fives(block: Block, measure: str) -> Block:
    """Counts in five-year groups as far as these are whole and known; the later ages stay as they are."""
    ages = block.ages
    missing = np.isnan(block[measure]).any(axis=0)
    end = ages.start[missing.argmax()] if missing.any() else closed(ages).edges[-1]
    fives = np.arange(ages.start[0], end + 0.5, 5)
    fives = fives[np.minimum.accumulate(np.isin(fives, ages.edges))]
    if len(fives) < 2:
        raise InputError(f"Ages {ages} do not fall into five-year groups. Use the method spline.")
    grouped = Ages([*fives, *ages.edges[ages.edges > fives[-1]]])
    return Block(block.rows, grouped, {measure: ages.total_in(grouped, block[measure])})


def leading_fives(ages: Ages) -> Ages:
    return ages.part(0, int(np.minimum.accumulate(ages.width == 5).sum()))


def _with_head(block: Block, measure: str, head: Ages, values: Array) -> Block:
    """The block with its first ages replaced."""
    rest = block.ages.start >= head.edges[-1]
    ages = Ages([*head.edges, *block.ages.end[rest]])
    return Block(block.rows, ages, {measure: np.hstack([values, block[measure][:, rest]])})


def smooth_counts(block: Block, measure: str, smoother: str) -> Block:
    block = in_fives(block, measure)
    ages = leading_fives(block.ages)
    return _with_head(block, measure, ages, smooth_groups(smoother, block[measure][:, : len(ages)]))


def is_by_single_year(ages: Ages) -> bool:
    return bool((ages.width[:-1] == 1).all())


def split_counts(block: Block, measure: str, method: str, from_fives: bool = False) -> Block:
    """Single years that keep every given count; or, `from_fives`, only the counts of five-year groups.

    The formulas start from five-year groups, so data that are wholly by single years are always split from those.
    """
    if not from_fives and method not in FORMULAS:
        ages = closed(block.ages)
        return _with_head(
            block, measure, ages.single_years(), split_in_logarithms(ages, block[measure][:, : len(ages)])
        )
    grouped = in_fives(block, measure)
    fives = leading_fives(grouped.ages)
    totals = grouped[measure][:, : len(fives)]
    single = split_by_formula(method, fives, totals) if method in FORMULAS else split_in_logarithms(fives, totals)
    if not from_fives and not is_by_single_year(block.ages):
        single = _with_finer_counts(block, measure, fives, single)
    return _with_head(grouped, measure, fives.single_years(), single)


def _with_finer_counts(block: Block, measure: str, fives: Ages, single: Array) -> Array:
    """The single years, with each five-year group shared out as the data's finer ages share it."""
    finer = block.part(0, int(np.searchsorted(block.ages.edges, fives.edges[-1])))
    if finer.ages == fives:
        return single
    shape = scaled_to(finer.ages, single, finer[measure])
    return scaled_to(fives, shape, fives.single_years().total_in(fives, single))


class GraduationRules:
    last_age: ClassVar[int] = 110
    """Where an open group is taken to end."""
    ends_with_life: ClassVar[bool] = True
    has_infants: ClassVar[bool] = False
    """Whether the first year stands apart from a smooth curve."""
    knots: ClassVar[tuple[float, ...]] = ()
    """Where the line of TOPALS is broken."""
    topals_penalty: ClassVar[float] = 2.0

    def as_standards(self, bases: Schedules) -> Schedules:
        """The bases of TOPALS, as rates by single year."""
        raise NotImplementedError

    def standard_rates(self, base: Block, ages: Ages) -> Array:
        """One such base's rates at each single year of these ages, all above zero."""
        raise NotImplementedError

    def with_last_age_settled(self, data: Schedules) -> Schedules:
        return data

    def doubts_on_open_group(self, data: Schedules) -> Iterable[dict[int, Caution]]:
        """Why a split of some schedules' open group is not to be believed."""
        return ()

    def splittable(self, data: Schedules) -> Schedules:
        return data.without(data.gaps())

    def split(self, data: Schedules, method: str, fit: Any = None) -> Schedules:
        """Single years, by a method or in the shape of a curve's `fit`."""
        return data.map(partial(split_counts, measure=data.measure, method=method))
