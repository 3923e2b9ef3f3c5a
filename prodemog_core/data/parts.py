"""Schedules that are parts of a whole, such as causes, birth orders or regions, and any total among them.

A total is known by arithmetic, since it may be called anything. Its label decides only where the parts are a selection.
"""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import TIME_KEYS, groups
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError

ROUNDING = 0.005
"""The share of a total by which rounded parts may miss it."""
_TOTAL = re.compile(
    r"(total[e]?|totaal|totalt|all|alle|tous|toutes|tutte|todas|ensemble|insgesamt|gesamt|i alt|ogółem|yhteensä|celkem)"
    r"([ _,:-].*)?|a00 ?- ?[uyz]\d\d.*",
    re.IGNORECASE,
)
_CAUSE = re.compile(r"(?<![a-z])(caus[ea]s?|icd)(?![a-z])|ursache|oorzaak|[åo]rsak|årsag|przyczyn", re.IGNORECASE)
_ORDER = re.compile(r"(live[ _])?(birth[ _]?)?order|parity|ord_brth|rang|orden|ordine.*", re.IGNORECASE)
# "All other causes" is a part.
_REMAINDER = re.compile(r"other|remaining|except|excl|ander|übrig|sonstig|autre|altr[ei]|otr[ao]s", re.IGNORECASE)


def cause_key(keys: Iterable[str]) -> str | None:
    """The key of causes of death. Of a name and a code, it is the name."""
    found = [name for name in keys if _CAUSE.search(name)]
    return min(found, key=lambda name: bool(re.search(r"(?i)cod|icd|\bid\b|_id", name)), default=None)


def part_key(keys: Collection[str]) -> str | None:
    """The key, if there is one, over which rates add up: causes of death or birth orders."""
    return cause_key(keys) or order_key(keys)


def order_key(keys: Iterable[str]) -> str | None:
    return next(filter(_ORDER.fullmatch, keys), None)


def with_aliases(data: Schedules, key: str) -> list[str]:
    """The key, and those that only restate it, as a code does a name. A date or a sex never does."""

    def distinct(*names: str) -> int:
        return len(set(zip(*(data.keys[name].tolist() for name in names), strict=True)))

    count = distinct(key)
    others = [name for name in data.keys if name not in (key, "sex", *TIME_KEYS) and count > 1]
    return [key, *(name for name in others if distinct(name) == count == distinct(name, key))]


def wholes(data: Schedules, key: str) -> tuple[dict[str, Array], list[Array]]:
    """The keys of each whole, and the rows of its parts."""
    return groups(data, ignoring=with_aliases(data, key))


def aligned(parts: Schedules, measure: str) -> tuple[Ages, Array]:
    """The ages of the longest part, and a row of values for each. A part is missing at the ages that it lacks."""
    longest = max(parts.blocks, key=lambda block: len(block.ages))
    ages, values = longest.ages, np.full((len(parts), len(longest.ages)), np.nan)
    for block in parts.blocks:
        first = int(np.searchsorted(ages.start, block.ages.start[0]))
        # A part that stops early may have had its last age taken for open.
        if not np.array_equal(ages.start[first : first + len(block.ages)], block.ages.start):
            raise InputError(
                f"{parts.label(block.rows[0])} has ages {block.ages}, but {parts.label(longest.rows[0])} has {ages}. "
                "Give every part the same age groups."
            )
        values[block.rows, first : first + len(block.ages)] = block[measure]
    return ages, values


def total_among(values: Array, labels: Sequence[object]) -> int | None:
    """Which row is the total of the others, if any is. A row runs over the ages, and may have suppressed cells."""
    if len(values) < 2:
        return None
    largest = int(np.nansum(values, axis=1).argmax())
    if len(values) > 2 and _adds_up(values[largest], np.delete(values, largest, axis=0)):
        return largest
    texts = [str(label).strip() for label in labels]
    named = [row for row, text in enumerate(texts) if _TOTAL.fullmatch(text) and not _REMAINDER.search(text)]
    # "All cancers" is a part too, so a longer label counts only on the largest row.
    return next((row for row in named if row == largest or re.fullmatch(r"(?i)total|all( causes)?", texts[row])), None)


def _adds_up(total: Array, parts: Array) -> bool:
    is_whole = np.isfinite(total) & np.isfinite(parts).all(axis=0)
    rest = total - np.nansum(parts, axis=0)
    if not total[is_whole].any():
        return False
    # Where a cell is suppressed, the parts can only fall short.
    missed = np.where(is_whole, np.abs(rest), -rest.clip(max=0))
    return bool(np.nansum(missed) <= ROUNDING * total[is_whole].sum())
