"""From the age labels of each schedule to intervals that do not overlap."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from prodemog.reading.labels import Labels
from prodemog.reading.vocabulary.ages import AgeLabel, Kind
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError
from prodemog_core.wording import option

_BEYOND_ALL_AGES = 200.0


class Interval(NamedTuple):
    start: float
    width: float
    """NaN where the label does not state it."""


def place_ages(
    schedule: Array, ages: Labels, observed: Array, conventions: Array, is_fertility: bool, notes: list[str]
) -> tuple[Array, Array]:
    """Each row's start and width. The start is NaN for a row that finer ones replace.

    `conventions` has completed, reached, middle, central or an empty text for each schedule.
    """
    kinds = {label.kind for label in ages.labels}
    if kinds == {Kind.NUMBER} and not any(conventions):
        return ages.each([label.age for label in ages.labels], float), np.full(len(schedule), np.nan)
    ends = sum(label.kind in (Kind.UNDER, Kind.OVER) for label in ages.labels)
    may_overlap = ends > 1 or bool(kinds & {Kind.RANGE, Kind.SPAN, Kind.REST})
    order = np.argsort(schedule, kind="stable")
    pattern = (ages.codes.astype(np.int32) * 2 + (observed if may_overlap else 1))[order]
    bounds = np.flatnonzero(np.diff(schedule[order], prepend=-1, append=-1)).tolist()
    known: dict[tuple[str, bytes], Array] = {}
    parts = []
    for number, (first, stop) in enumerate(pairwise(bounds)):
        key = conventions[number], pattern[first:stop].tobytes()
        if key not in known:
            labels = [ages.labels[code // 2] for code in pattern[first:stop]]
            seen = {label for label, code in zip(labels, pattern[first:stop], strict=True) if code % 2}
            placed = _cover(_intervals(set(labels), seen, is_fertility, notes), seen, notes)
            placed = _under_convention(placed, conventions[number], notes)
            known[key] = np.array([placed.get(label, (math.nan, math.nan)) for label in labels], float)
        parts.append(known[key])
    result = np.empty((len(order), 2))
    result[order] = np.concatenate(parts)
    return result[:, 0], result[:, 1]


def _intervals(
    labels: set[AgeLabel], seen: set[AgeLabel], is_fertility: bool, notes: list[str]
) -> dict[AgeLabel, Interval]:
    """The closed intervals come first, since the open ones are measured by them."""
    plain = {label: _without_dash(label, labels) for label in labels}
    placed = _closed_intervals(plain)
    closed = list(placed.values())
    for label, (kind, age, other) in plain.items():
        if kind is Kind.REST:
            ends = [start + (width if width > 0 else 1) for known, (start, width) in placed.items() if known in seen]
            placed[label] = Interval(max(filter(math.isfinite, ends), default=0), math.inf)
        elif kind in (Kind.UNDER, Kind.OVER) and is_fertility and age > 0:
            width = other or _neighbouring_width(closed, age, kind)
            placed[label] = Interval(age - width if kind is Kind.UNDER else age, width)
            notes.append(f"open ages count as {width:g} {'year' if width == 1 else 'years'} wide")
        elif kind in (Kind.UNDER, Kind.OVER):
            placed[label] = Interval(0, age) if kind is Kind.UNDER else Interval(age, math.inf)
    return placed


def _closed_intervals(plain: Mapping[AgeLabel, AgeLabel]) -> dict[AgeLabel, Interval]:
    ranges = [label for label in plain if label.kind is Kind.RANGE]
    numbers = {label.age for label in plain.values() if label.kind is Kind.NUMBER}
    starts = {label.age for label in plain.values() if label.kind in (Kind.RANGE, Kind.OVER)}
    ends = {label.other for label in ranges}
    touching, oldest = _touching(ranges, starts, numbers), max(numbers | starts | ends, default=0)
    placed = {}
    for label, (kind, age, other) in plain.items():
        if kind is Kind.RANGE:
            placed[label] = Interval(age, other - age if label in touching else other - age + 1)
        elif kind is Kind.SPAN:
            placed[label] = Interval(age, other)
        elif kind is Kind.NUMBER:
            is_last = age == oldest and age not in starts and age not in ends
            placed[label] = Interval(age, 1 if ranges and not is_last else math.nan)
    return placed


def _touching(ranges: Sequence[AgeLabel], starts: set[float], numbers: set[float]) -> set[AgeLabel]:
    """In 0-1, 1-5, 5-10 the second number is where the next group starts; in 1-4, 5-9 it is the last age within."""
    wide = {label for label in ranges if label.other > label.age}
    touching = {
        label for label in wide if label.other in starts or (label.other in numbers and label.age not in numbers)
    }
    return wide if 2 * len(touching) > len(ranges) else touching


def _without_dash(label: AgeLabel, labels: set[AgeLabel]) -> AgeLabel:
    """`12-` is the youngest ages at the start of a list, the oldest at its end, and a lower bound among its like."""
    if label.kind is not Kind.DASH:
        return label
    older = sorted((other for other in labels if other.age > label.age), key=lambda other: other.age)
    if not older:
        return AgeLabel(Kind.OVER, label.age)
    if (
        older[0].kind is not Kind.DASH
        and older[0].age == label.age + 1
        and all(other.age >= label.age for other in labels)
    ):
        return AgeLabel(Kind.UNDER, label.age + 1)
    return AgeLabel(Kind.NUMBER, label.age)


def _neighbouring_width(closed: Sequence[Interval], edge: float, kind: Kind) -> float:
    """The rate of an open group is per woman of one more group like its neighbour, and counts so in the TFR."""
    if kind is Kind.UNDER:
        stated = [width for start, width in closed if start == edge and width <= 5]
        steps = [start - edge for start, _ in closed if start > edge]
    else:
        stated = [width for start, width in closed if start + width == edge and width <= 5]
        steps = [edge - start for start, _ in closed if start < edge]
    return max(stated) if stated else 5 if min(steps, default=1) >= 5 else 1


def _cover(placed: dict[AgeLabel, Interval], seen: set[AgeLabel], notes: list[str]) -> dict[AgeLabel, Interval]:
    """Of overlapping intervals, those with values that span the most ages, and among such the finest."""
    starts = sorted({start for start, _ in placed.values()})

    def end(label: AgeLabel) -> float:
        start, width = placed[label]
        following = bisect_right(starts, start)
        unstated = starts[following] if following < len(starts) else start + 1
        return round(unstated if math.isnan(width) else min(start + width, _BEYOND_ALL_AGES), 9)

    labels = sorted(placed, key=lambda label: (end(label), placed[label].start, label.kind.value))
    ends = [end(label) for label in labels]
    if all(placed[label].start >= stop - 1e-9 for label, stop in zip(labels[1:], ends, strict=False)):
        return placed
    # best[n] is the best choice among the n intervals that end first, with its score.
    best: list[tuple[tuple[float, ...], tuple[AgeLabel, ...]]] = [((0, 0, 0, 0), ())]
    for position, label in enumerate(labels):
        start = placed[label].start
        score, chosen = best[bisect_right(ends, start + 1e-9, hi=position)]
        length, has_value = ends[position] - start, label in seen
        gain = (length * has_value, has_value, length, 1)
        with_it = tuple(round(total + more, 6) for total, more in zip(score, gain, strict=True)), (*chosen, label)
        best.append(max(best[-1], with_it, key=lambda choice: choice[0]))
    kept = set(best[-1][1])
    spans = [(placed[label].start, end(label)) for label in kept & seen]
    for label in seen - kept:
        start, stop = placed[label].start, end(label)
        shared = sum(max(0, min(stop, last) - max(start, first)) for first, last in spans)
        # What is not wholly replaced, or only repeats an interval, is a fault that validation will report.
        if shared < stop - start - 1e-6 or (start, stop) in spans:
            kept.add(label)
    notes.append("where age groups overlap, the finest complete ones are kept")
    return {label: placed[label] for label in kept}


def _under_convention(placed: dict[AgeLabel, Interval], convention: str, notes: list[str]) -> dict[AgeLabel, Interval]:
    if not convention:
        return placed
    starts = sorted({start for start, _ in placed.values()})
    steps = {start: round(following - start, 9) for start, following in pairwise(starts)}
    step = min(steps.values(), default=1)
    if convention in ("middle", "central"):
        unstated = any(math.isnan(width) for _, width in placed.values())
        if unstated and any(round(other / step, 6) % 1 for other in steps.values()):
            raise InputError("Mid-ages that are unevenly spaced do not show their intervals. Add a width column.")
        notes.append(f"ages are mid-ages ({option('age_convention')})")
        return {label: _around_mid_age(label, interval, step, convention) for label, interval in placed.items()}
    # Ages that are not whole have been moved already, as in our own output.
    shift = 0.5 if convention == "reached" and not any(start % 1 for start in starts) else 0
    if shift:
        notes.append(f"age reached during the year, x, runs from exact age x − 0.5 ({option('age_convention')})")
    # A stated width keeps ages such as 14.5 from being taken for mid-ages.
    one_step_wide = {start for start, own in steps.items() if own == step} or set(starts)
    return {
        label: Interval(start - shift, step if math.isnan(width) and start in one_step_wide else width)
        for label, (start, width) in placed.items()
    }


def _around_mid_age(label: AgeLabel, interval: Interval, step: float, convention: str) -> Interval:
    width = step if math.isnan(interval.width) else interval.width
    is_completed = convention == "central" and not label.age % 1  # 17 is the central one of the ages 15 to 19.
    before = width // 2 if is_completed else width / 2
    return Interval(label.age - before, width) if label.kind in (Kind.NUMBER, Kind.SPAN) else interval
