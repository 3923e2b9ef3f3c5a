"""Correcting single-year counts for heaping, by gathering five-year groups and splitting them again."""

import numpy as np
from attrs import evolve

from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.graduation import blocks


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
