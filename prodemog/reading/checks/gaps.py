"""Schedules that are empty, incomplete or suspiciously short."""

import numpy as np

from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, listing, notice


def report_single_ages(data: Schedules) -> None:
    """A mistyped key moves its row out of a schedule, where it may not be missed, and into one of its own."""
    singles = sorted(row for block in data.blocks if len(block.ages) == 1 for row in block.rows.tolist())
    if (cohort := data.keys.get("cohort")) is not None and cohort.dtype.kind in "if":
        # The first and the last cohort of period rates are seen at one age.
        singles = [row for row in singles if cohort.min() < cohort[row] < cohort.max()]
    if singles and any(len(block.ages) > 3 for block in data.blocks):
        more = f" and {len(singles) - 1:,} more" if len(singles) > 1 else ""
        notice(f"Only one age in [{data.label(singles[0])}]{more}. Check the spelling of the keys.")


def with_gaps_reported(data: Schedules) -> Schedules:
    """The schedules that have any value. Those that lack some are kept, and named."""
    empty, incomplete = [], []
    for block in data.blocks:
        missing = np.isnan(block[data.measure])
        empty += block.rows[missing.all(axis=1)].tolist()
        incomplete += block.rows[missing.any(axis=1) & ~missing.all(axis=1)].tolist()
    if len(empty) == len(data):
        which = data.label(0) if len(data) == 1 else f"any of the {len(data):,} schedules"
        raise InputError(
            f"There is no value of {data.measure} for {which}. Fill them in, or choose other schedules or ages."
        )
    kept = data.take(np.setdiff1d(np.arange(len(data)), empty)) if empty else data
    if empty:
        more = f" and {len(empty) - 1:,} more" if len(empty) > 1 else ""
        notice(f"Left out {len(empty):,} of {len(data):,} schedules that are empty: [{data.label(min(empty))}]{more}.")
    if incomplete:
        examples = data.take(sorted(incomplete)[:2])
        told = [f"[{examples.label(row)}: {gap.split(';')[0]}]" for row, gap in sorted(examples.gaps().items())]
        more = f" and {len(incomplete) - 2:,} more" if len(incomplete) > 2 else ""
        notice(f"Incomplete, {len(incomplete):,} of {len(kept):,} schedules: {listing(told)}{more}.")
    return kept
