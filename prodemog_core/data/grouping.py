"""Schedules that belong together, answer to one another, or are parts of one whole, by their keys.

Schedules that are parts of a whole, such as causes, birth orders or regions, and any total among them.
A total is known by arithmetic, since it may be called anything. Its label decides only where the parts are a selection.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, listing, notice
from prodemog_core.wording import option

T = TypeVar("T")

# A period's span only restates its year.
TIME_KEYS = ("year", "period")
LAST_SEEN = "last_age_seen"
"""A key that says how much of a cohort was observed. It tells no population from another."""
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
REMAINDER = re.compile(r"other|remaining|except|excl|ander|übrig|sonstig|autre|altr[ei]|otr[ao]s", re.IGNORECASE)


def groups(data: Schedules, ignoring: Collection[str]) -> tuple[dict[str, Array], list[Array]]:
    """The other keys' distinct values, and the rows that have each."""
    names = [name for name in data.keys if name not in ignoring]
    members: dict[tuple[Any, ...], list[int]] = {}
    for row in range(len(data)):
        members.setdefault(tuple(data.keys[name][row] for name in names), []).append(row)
    firsts = [rows[0] for rows in members.values()]
    return {name: data.keys[name][firsts] for name in names}, [np.array(rows) for rows in members.values()]


def constant_keys(data: Schedules) -> list[str]:
    """The keys with one value, such as a base's year, in which a schedule may differ from its partner."""
    return [name for name, values in data.keys.items() if (values == values[0]).all()]


def partners(
    keys: Mapping[str, Array],
    count: int,
    other: Schedules,
    what: str,
    ignoring: Collection[str] = (),
    problems: dict[int, str] | None = None,
) -> list[Array]:
    """For each of `count` rows of keys, the rows of `other` that agree on the keys they share.

    The matches may differ only in the ignored keys. Data without a key serve every value of it. A row with no match
    is an error, or an entry in `problems` if that is given.
    """
    shared = [name for name in keys if name in other.keys and name not in (*ignoring, LAST_SEEN)]
    if "country" in shared and (spellings := _one_country(keys["country"], other.keys["country"])):
        notice(f"{spellings[0]} and {spellings[1]} are taken as one country.")
        shared.remove("country")
    other_keys, members = groups(other, ignoring)
    index: dict[tuple[str, ...], list[int]] = {}
    for number in range(len(members)):
        index.setdefault(tuple(str(other_keys[name][number]) for name in shared), []).append(number)
    found = []
    for row in range(count):
        numbers = index.get(tuple(str(keys[name][row]) for name in shared), [])
        if len(numbers) > 1:
            differing = next(name for name, column in other_keys.items() if column[numbers[0]] != column[numbers[1]])
            raise InputError(f"There is more than one {what} to choose from, differing in {differing}. Select one.")
        if not numbers:
            wanted = ", ".join(f"{name}={keys[name][row]}" for name in shared)
            if problems is None:
                held = listing((", ".join(values) for values in index), 4)
                raise InputError(
                    f"There is no {what} for {wanted}, only for {held}. "
                    f"Make the keys agree with {option('relabel')}, or use {option('select')}."
                )
            problems[row] = f"there is no {what} for {wanted}"
        found.append(members[numbers[0]] if numbers else np.array([], int))
    return found


def _one_country(first: Array, second: Array) -> list[str]:
    """Its two names, where each side has one and the longer only goes on from the other, as in the HMD and the HFD."""
    own, others = set(map(str, first)), set(map(str, second))
    names = sorted(own | others, key=len)
    if len(own) > 1 or len(others) > 1 or len(names) != 2:
        return []
    short, long = (name.lower().removeprefix("the ").replace("&", "and") for name in names)
    return names if re.fullmatch(rf"{re.escape(short)}( of .*|, .* population)?", long) else []


def counterparts(made: Schedules, source: Schedules) -> Schedules:
    """The schedules of `source` from which these were made, in the same order and without their missing ends."""
    return source.take(np.concatenate(partners(made.keys, len(made), source, "schedule"))).trimmed()


def each_with_partner(
    data: Schedules, other: Schedules, what: str, work: Callable[[int, int], T], ignoring: Collection[str] = ()
) -> tuple[Schedules, list[T]]:
    """`work(row, partner's row)` for every schedule, and the schedules for which it could be done.

    A lone partner serves all. A schedule with no partner, or whose work is refused, is reported and left out.
    """
    problems: dict[int, str] = {}
    matches = (
        [np.array([0])] * len(data)
        if len(other) == 1
        else partners(data.keys, len(data), other, what, ignoring, problems)
    )
    for name in [
        name for name in data.keys if name in other.keys and name not in (*TIME_KEYS, "cohort", "step", LAST_SEEN)
    ]:
        unlike = [
            (row, partner)
            for row, match in enumerate(matches)
            for partner in match
            if data.keys[name][row] != other.keys[name][partner]
        ]
        if unlike and not (name == "country" and _one_country(data.keys[name], other.keys[name])):
            row, partner = unlike[0]
            notice(f"The {what} with {name}={other.keys[name][partner]} also serves others, such as {data.label(row)}.")
    results = []
    for row, match in enumerate(matches):
        if len(match) > 1:
            raise InputError(f"There is more than one {what} for {data.label(row)}. Select one.")
        try:
            results += [work(row, partner) for partner in match]
        except InputError as error:
            problems[row] = str(error).rstrip(".")
    return data.without(problems), results


def named(data: Schedules, chosen: Array) -> str:
    return listing([f"[{data.label(row)}]" for row in np.flatnonzero(chosen)], 3) if data.keys else "the schedule"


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
    named = [row for row, text in enumerate(texts) if _TOTAL.fullmatch(text) and not REMAINDER.search(text)]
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
