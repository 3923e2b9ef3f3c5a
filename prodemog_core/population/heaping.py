"""Indexes of age heaping in single-year counts, and its correction. Each array has a row for each schedule."""

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.ages import OLDEST_AGE
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.graduation import blocks

DIGITS = np.arange(10)


def by_single_year(block: Block) -> Array:
    """Counts in a column for each age from 0, NaN unless it is a known, closed single year."""
    single = (block.ages.width == 1) & (block.ages.start % 1 == 0)
    counts = np.full((len(block), OLDEST_AGE + 2), np.nan)
    counts[:, block.ages.start[single].astype(int)] = block["population"][:, single]
    return counts


def whipple(counts: Array) -> Array:
    """100 with no preference for 0 and 5 at ages 23-62, and 500 if no other digit is reported."""
    return 500 * counts[:, 25:61:5].sum(axis=1) / counts[:, 23:63].sum(axis=1)


def myers_range(counts: Array) -> tuple[Array, Array]:
    """The first and last age of the whole decades of known single years, from age 10 or the first after it."""
    age = np.arange(counts.shape[1])
    first = (np.isfinite(counts) & (age >= 10)).argmax(axis=1)
    stop = (np.isnan(counts) & (age >= first[:, None])).argmax(axis=1)
    return first, first + (stop - first) // 10 * 10 - 1


def myers_shares(counts: Array, balanced: bool = False) -> Array:
    """Per cent of the blended population at each last digit.

    Both sums run to the last age, as in PRODEMOG. If `balanced`, the first stops a decade earlier, so that they are
    equally long.
    """
    first, last = (ends[:, None] for ends in myers_range(counts))
    age = np.arange(counts.shape[1])
    weight = np.where(age <= last, np.clip(age - first + 1, 0, 10), 0)
    if balanced:
        weight = np.minimum(weight, last - age)
    blended = np.where(weight > 0, counts * weight, 0) @ (age[:, None] % 10 == DIGITS)
    return np.where(last - first >= 19, 100 * blended / blended.sum(axis=1, keepdims=True), np.nan)


def bachi_shares(counts: Array) -> Array:
    """Each last digit's per cent, averaged over two fifty-year windows that are a year apart, within ages 23-77."""

    def share(digit: int, first: int) -> Array:
        window = counts[:, first : first + 50]
        return 100 * window[:, (digit - first) % 10 :: 10].sum(axis=1) / window.sum(axis=1)

    return np.column_stack([(share(d, 23 + (d - 3) % 5) + share(d, 24 + (d - 3) % 5)) / 2 for d in range(10)])


def indexes(block: Block) -> dict[str, Array]:
    """Myers's and Bachi's are whole sums of deviations, from 0 to 180. NaN where the ages needed are missing."""
    counts = by_single_year(block)
    first, last = myers_range(counts)
    with np.errstate(all="ignore"):
        myers = _deviation(myers_shares(counts))
        return {
            "whipple": whipple(counts),
            "myers": myers,
            "bachi": _deviation(bachi_shares(counts)),
            "myers_first_age": np.where(np.isnan(myers), np.nan, first),
            "myers_last_age": np.where(np.isnan(myers), np.nan, last),
            "myers_balanced": _deviation(myers_shares(counts, balanced=True)),
        }


def _deviation(shares: Array) -> Array:
    return np.abs(shares - 10).sum(axis=1)


def corrected(given: Schedules, method: str, smoother: str | None) -> Schedules:
    """On the populations' own ages, with their totals. Ages past the last whole five-year group stay as observed."""
    return given.map(lambda block: [_corrected(part, method, smoother) for part in _by_first_gap(block)])


def side_by_side(given: Schedules, correction: Schedules) -> Schedules:
    """The observed and the corrected counts, each also cumulated."""

    def both(block: Block) -> Block:
        counts = {"observed": block["population"], "corrected": correction.take(block.rows)["population"]}
        cumulated = {f"{name}_cumulated": np.cumsum(each, axis=1) for name, each in counts.items()}
        return evolve(block, values=counts | cumulated)

    return given.map(both)


def in_groups(given: Schedules, correction: Schedules) -> Schedules:
    """The observed and the corrected counts in the five-year groups of the correction."""

    def grouped(block: Block) -> Block:
        observed = blocks.in_fives(block, "population")
        counts = block.ages.total_in(observed.ages, correction.take(block.rows)["population"])
        return evolve(observed, values={"observed": observed["population"], "corrected": counts})

    return given.map(lambda block: [grouped(part) for part in _by_first_gap(block)])


def _by_first_gap(block: Block) -> list[Block]:
    """Schedules that miss different ages are corrected up to different ages."""
    known = np.minimum.accumulate(np.isfinite(block["population"]), axis=1).sum(axis=1)
    return [block.take(known == count) for count in np.unique(known)]


def _corrected(block: Block, method: str, smoother: str | None) -> Block:
    groups = blocks.in_fives(block, "population")
    smoothed = blocks.smooth_counts(groups, "population", smoother) if smoother else groups
    single = blocks.split_counts(smoothed, "population", method, from_fives=True)
    counts = single.ages.total_in(block.ages, single["population"])
    changed = block.ages.end <= blocks.leading_fives(groups.ages).edges[-1]
    # The United Nations' smoother does not keep the total by itself.
    before, after = (values[:, changed].sum(axis=1, keepdims=True) for values in (block["population"], counts))
    return evolve(block, values={"population": np.where(changed, counts * before / after, counts)})
