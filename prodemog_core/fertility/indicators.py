"""The indicators of an observed fertility schedule."""

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import named
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import notice
from prodemog_core.models.observed import Moments


def is_main_age(ages: Ages) -> Array:
    """Ages 15 to 49. A schedule that has all of these is complete, as offices often publish no others."""
    return (ages.end > 15.5) & (ages.start < 49.5)


def is_cut_short(block: Block) -> Array:
    """Whether each schedule starts after 16, or stops before 45, at a rate that is still a fifth of its peak."""
    rates = np.nan_to_num(block["asfr"])
    is_high = rates > rates.max(axis=1, keepdims=True) / 5
    return (is_high[:, 0] & (block.ages.edges[0] > 16)) | (is_high[:, -1] & (block.ages.edges[-1] < 44.5))


def _lacks_a_main_age(block: Block) -> Array:
    """Blanks at an end do not count, where the rates have already sunk to a tenth of their peak."""
    rates = block["asfr"]
    known, rows = np.isfinite(rates), np.arange(len(block))
    is_low = rates < np.fmax.reduce(rates, axis=1, keepdims=True) / 10
    before, after = known.cumsum(axis=1) == 0, known[:, ::-1].cumsum(axis=1)[:, ::-1] == 0
    first, last = known.argmax(axis=1), -1 - known[:, ::-1].argmax(axis=1)
    is_tail = (before & is_low[rows, first, None]) | (after & is_low[rows, last, None] & (block.ages.start >= 40))
    return np.asarray((~known & ~is_tail)[:, is_main_age(block.ages)].any(axis=1))


def is_fragment(block: Block) -> Array:
    """Whether each schedule lacks a part of fertility: a main age is missing, or it is cut short."""
    return _lacks_a_main_age(block) | is_cut_short(block)


def with_births(data: Schedules) -> Schedules:
    """The schedules that are complete and not all zero, without any missing ages before 15 or after 49.

    Where every schedule is cut short, that is taken to be the user's choice, and is only pointed out.
    """
    lacking = data.each(lambda block: _lacks_a_main_age(block) | np.isnan(block["asfr"]).all(axis=1))
    nil = data.each(lambda block: ~(block["asfr"] > 0).any(axis=1))
    cut = data.each(is_cut_short)
    trimmed = evolve(data, measure="asfr").trimmed()
    problems = dict.fromkeys(np.flatnonzero(nil).tolist(), "all rates are zero; check the column and the ages")
    is_ragged = ~lacking & data.each(lambda block: np.isnan(block["asfr"][:, is_main_age(block.ages)]).any(axis=1))
    if is_ragged.any():
        notice(
            f"Blank ages at an end, where the rates are already low, count as no births in: {named(data, is_ragged)}."
        )
    if cut.all():
        notice(
            Caution(
                "partial-fertility",
                f"The rates are high at an end of ages {data.blocks[0].ages}, so this is only part of fertility.",
            )
        )
    else:
        problems |= dict.fromkeys(np.flatnonzero(cut).tolist(), "it starts or stops while rates are high; complete it")
    problems |= trimmed.gaps() | {row: gap for row, gap in data.gaps("asfr").items() if lacking[row]}
    return trimmed.without(problems)


def indicators(block: Block) -> dict[str, Array]:
    ages, rates = block.ages, block["asfr"]
    births = rates * ages.width
    moments = Moments.of(ages.middle[:, None], births.T)
    with np.errstate(all="ignore"):
        third = (births * (ages.middle - moments.mean[:, None]) ** 3).sum(axis=1) / moments.total
        parities = [_mean_parity(ages, rates, first) for first in (15, 20, 25, 30)]
        return {
            "tfr": moments.total,
            "mean_age": moments.mean,
            "variance": moments.variance,
            "std_dev": np.sqrt(moments.variance),
            "skewness": third / moments.variance**1.5,
            "ias": third / moments.variance**2,
            "peak_rate": rates.max(axis=1),
            "peak_age": np.where(moments.total > 0, ages.middle[rates.argmax(axis=1)], np.nan),
            **{f"p{number}": parity for number, parity in enumerate(parities, 1)},
            **{
                f"p{n + 1}_p{n}": np.where(parities[n - 1] > 0, parities[n] / parities[n - 1], np.nan)
                for n in (1, 2, 3)
            },
        }


def _mean_parity(ages: Ages, rates: Array, first: float) -> Array:
    """The mean of cumulated fertility over five years of age, with each rate constant in its interval."""

    def area_up_to(age: float) -> Array:
        inside = np.clip(age - ages.start, 0, ages.width)
        return rates @ (inside**2 / 2 + ages.width * np.maximum(age - ages.end, 0))

    return (area_up_to(first + 5) - area_up_to(first)) / 5
