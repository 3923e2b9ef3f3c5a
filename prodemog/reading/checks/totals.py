"""Whether the schedules reproduce the totals, TFRs and life expectancies that the file prints."""

import numpy as np
from attrs import frozen

from prodemog.reading.advice import NeedsOption, Report
from prodemog.reading.checks.agreement import BASES, expectation, grain
from prodemog.reading.tidying.rows import Figures, Printed
from prodemog.reading.vocabulary.ages import Summary
from prodemog.reading.vocabulary.measures import COUNTS
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError

_SHARE_THAT_REFUSES = 1 / 3
"""In so many schedules a difference shows a misreading. In fewer it is the producer's own, and is only reported."""


@frozen
class _Comparison:
    """Each field but the first two has an entry for each schedule."""

    printed: Printed
    what: str
    ours: Array
    """NaN where the schedule has too few values to say."""
    theirs: Array
    rounding: Array
    """The difference that is not worth a word."""
    excusable: Array
    """The difference that a sound reading may have."""


def check_printed(name: str, data: Schedules, figures: Figures, report: Report) -> None:
    for printed, values in figures.items():
        comparison = _compared(data, printed, values, figures)
        if printed.kind is Summary.CODE:
            _require_total(name, printed, comparison, figures)
        elif comparison:
            faults = _judged(name, data, comparison)
            report.warnings += faults
            judged = np.isfinite(comparison.ours)[np.isfinite(comparison.theirs)]
            report.is_confirmed |= bool(not faults and len(judged) and judged.all())


def _compared(data: Schedules, printed: Printed, values: Array, figures: Figures) -> _Comparison | None:
    if printed.kind in (Summary.TOTAL, Summary.CODE) and printed.measure in COUNTS and printed.measure in data:
        return _sums(data, printed, values, figures)
    if printed.kind is Summary.TFR and "asfr" in data and "order" not in data.keys:
        ours = data.each(_whole_tfr)
        rounding = 0.01 * values + min(grain(values), 0.1) / 2 + data.each(_tfr_rounding)
        return _Comparison(printed, "the rates give a TFR of", ours, values, rounding, rounding + 0.04 * values)
    basis = next((measure for measure in BASES[:3] if measure in data), None)
    if printed.kind is Summary.E0 and basis:
        ours, tolerance = data.each(lambda block: np.column_stack(expectation(block, basis))).T
        ours = np.where(data.each(lambda block: np.full(len(block), block.ages.start[0] == 0)), ours, np.nan)
        return _Comparison(printed, f"{basis} gives an e0 of about", ours, values, tolerance, tolerance)
    return None


def _sums(data: Schedules, printed: Printed, values: Array, figures: Figures) -> _Comparison:
    measure = printed.measure
    unknown = [each for other, each in figures.items() if (other.kind, other.measure) == (Summary.UNKNOWN, measure)]
    known = data.each(lambda block: np.nansum(block[measure], axis=1))
    with_unknown = known + sum(map(np.nan_to_num, unknown))
    # Some producers count those of unknown age in the total, and some have spread them over the ages.
    ours = np.where(np.abs(known - values) < np.abs(with_unknown - values), known, with_unknown)
    unit = min(grain(np.concatenate([block[measure][:20].ravel() for block in data.blocks[:20]])), grain(values))
    rounding = 0.001 * np.abs(values) + unit * data.each(lambda block: np.full(len(block), len(block.ages) ** 0.5))
    has_gaps = data.each(lambda block: np.isnan(block[measure]).any(axis=1))
    has_all_ages = data.each(lambda block: np.full(len(block), _has_all_ages(block.ages, measure)))
    is_short = ours < values
    excusable = np.where(is_short & ~has_all_ages, np.inf, rounding + 0.02 * np.abs(values) + 10)
    return _Comparison(
        printed, "the ages add up to", np.where(is_short & has_gaps, np.nan, ours), values, rounding, excusable
    )


def _has_all_ages(ages: Ages, measure: str) -> bool:
    return _spans_motherhood(ages) if measure == "births" else bool(ages.start[0] <= 0 and ages.is_open)


def _spans_motherhood(ages: Ages) -> bool:
    return bool(ages.start[0] <= 15 and ages.end[-1] >= 44.5)


def _whole_tfr(block: Block) -> Array:
    is_main = (block.ages.start >= 15) & (block.ages.start < 45)
    is_whole = _spans_motherhood(block.ages) & np.isfinite(block["asfr"][:, is_main]).all(axis=1)
    return np.where(is_whole, np.nansum(block["asfr"] * block.ages.width, axis=1), np.nan)


def _tfr_rounding(block: Block) -> Array:
    return np.full(len(block), min(grain(block["asfr"]), 0.001) * np.linalg.norm(block.ages.width))


def _judged(name: str, data: Schedules, comparison: _Comparison) -> list[str]:
    difference = np.abs(comparison.ours - comparison.theirs)
    is_wrong, is_off = difference > comparison.excusable, difference > comparison.rounding
    if not is_off.any():
        return []
    row = int(np.argmax(is_wrong if is_wrong.any() else is_off))
    which = f" for {data.label(row)}" if data.keys else ""
    more = f" In all, {is_off.sum():,} schedules differ." if is_off.sum() > 1 else ""
    fault = (
        f"In {name}, {comparison.what} {comparison.ours[row]:,.8g}{which}, but '{comparison.printed.label}' is "
        f"{comparison.theirs[row]:,.8g}.{more}"
    )
    if is_wrong.sum() < _SHARE_THAT_REFUSES * np.isfinite(difference).sum():
        return [fault]
    raise InputError(f"{fault} Check that no row is lost or mistyped, and the unit.")


def _require_total(name: str, printed: Printed, comparison: _Comparison | None, figures: Figures) -> None:
    """An age such as 999 is set aside only as the total that it equals."""
    if any(other.kind is Summary.CODE and other.measure in COUNTS for other in figures) and not comparison:
        return
    difference = np.abs(comparison.ours - comparison.theirs) if comparison else np.array([np.nan])
    if not comparison or (difference <= comparison.rounding).sum() <= np.isfinite(difference).sum() / 2:
        fault = f"In {name}, '{printed.label}' is not an age from 0 to 150, nor the total of the ages."
        raise NeedsOption(fault, "Say what it stands for, as in", {"relabel": {printed.label: "unknown"}})
