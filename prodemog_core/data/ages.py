"""Age intervals, and how they follow from ages that are given with or without widths."""

from __future__ import annotations

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from prodemog_core.arrays import Array, read_only
from prodemog_core.data.measures import MEASURES
from prodemog_core.errors import InputError, listing

OLDEST_AGE = 150


def _edges(values: ArrayLike) -> Array:
    edges = read_only(values)
    if edges.ndim != 1 or len(edges) < 2 or not np.isfinite(edges[:-1]).all() or not (np.diff(edges) > 0).all():
        raise InputError("Ages must be finite numbers in rising order; only the last interval may be open.")
    return edges


@frozen(eq=False, repr=False)
class Ages:
    """Intervals of exact age that follow one another, given by their edges. An infinite last edge is an open end."""

    edges: Array = field(converter=_edges)

    @classmethod
    def single(cls, first: float = 0, last: float = 110) -> Ages:
        """Single years from `first`, with an open interval at `last`."""
        return cls([*np.arange(first, last), last, np.inf])

    @classmethod
    def abridged(cls, last: float = 100) -> Ages:
        """0, 1-4, 5-9, ..., with an open interval at `last`."""
        return cls([0, 1, *np.arange(5, last, 5), last, np.inf])

    @property
    def start(self) -> Array:
        return self.edges[:-1]

    @property
    def end(self) -> Array:
        return self.edges[1:]

    @property
    def width(self) -> Array:
        return np.diff(self.edges)

    @property
    def middle(self) -> Array:
        return (self.start + self.end) / 2

    @property
    def is_open(self) -> bool:
        return bool(np.isinf(self.edges[-1]))

    def opened(self) -> Ages:
        """The same intervals, with the last taken as open."""
        return Ages([*self.start, np.inf])

    def single_years(self) -> Ages:
        """The single years that make up these closed intervals."""
        if (self.width % 1).any():
            raise InputError(f"Only groups of whole years can be split, not ages {self}.")
        return Ages(np.arange(self.edges[0], self.edges[-1] + 0.5))

    def part(self, first: int, stop: int) -> Ages:
        """The intervals at positions `first` to `stop - 1`."""
        return Ages(self.edges[first : stop + 1])

    def total_in(self, wider: Ages, amounts: Array) -> Array:
        """Amounts on these intervals (along the last axis), added up in wider ones that share their edges."""
        if not np.isin(wider.edges, self.edges).all():
            raise InputError(f"ages {self} cannot be added up into ages {wider}")
        positions = np.searchsorted(self.edges, wider.edges)
        return np.add.reduceat(amounts[..., : positions[-1]], positions[:-1], axis=-1)

    def label(self, position: int | np.integer) -> str:
        """An interval as people write it: 15, 15-19 or 85+."""
        start, end = self.edges[position % len(self)], self.edges[position % len(self) + 1]
        if np.isinf(end):
            return f"{start:g}+"
        return f"{start:g}" if end - start <= 1 else f"{start:g}-{end - 1:g}"

    def __len__(self) -> int:
        return len(self.edges) - 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ages) and np.array_equal(self.edges, other.edges)

    def __hash__(self) -> int:
        return hash(self.edges.tobytes())

    def __str__(self) -> str:
        labels = [self.label(position) for position in range(len(self))]
        return ", ".join(labels if len(labels) <= 5 else [*labels[:3], "…", labels[-1]])

    def __repr__(self) -> str:
        return f"Ages({self})"


class PresumedOpen(Ages):
    """Ages whose last interval is open by custom alone: nothing in the data marked it, so its value may gainsay it."""

    __slots__ = ()

    def part(self, first: int, stop: int) -> Ages:
        ages = super().part(first, stop)
        return PresumedOpen(ages.edges) if ages.is_open else ages


def intervals(age: Array, width: Array, measure: str, last_age: str | None = None) -> tuple[Ages, Array, list[str]]:
    """The intervals, the position of each given age among them, and what had to be inferred.

    `age` rises; `width` is NaN where it is not stated. Ages that are skipped become intervals with no value.
    `last_age` is "open", "closed", or None to follow the custom of the measure.
    """
    if age[0] < -0.5 or age[-1] > OLDEST_AGE:
        raise InputError(f"age {age[0] if age[0] < 0 else age[-1]:g} is not between 0 and {OLDEST_AGE}")
    if (width <= 0).any():
        raise InputError(f"the width at age {age[width <= 0][0]:g} is not positive")
    inferred, is_presumed_open = list[str](), False
    if np.isnan(width).any():
        age, width, inferred, is_presumed_open = _with_widths(age, width, measure, last_age)
    previous_width = width[-2] if len(width) > 1 else 1.0
    is_total = len(age) == 1 and age[0] == 0 and np.isinf(width[0])
    if not is_total and (MEASURES[measure].subject == "fertility" or last_age == "closed"):
        # An open fertility rate is per woman of one more age group, so it counts for that width in the TFR.
        width = np.append(width[:-1], previous_width if np.isinf(width[-1]) else width[-1])
    elif last_age == "open":
        width = np.append(width[:-1], np.inf)
    ages, positions = _fill_holes(age, width)
    if len(ages) > len(age):
        skipped = np.setdiff1d(np.arange(len(ages)), positions)
        inferred.append(f"age {listing(map(ages.label, skipped), 3)} is missing")
    return PresumedOpen(ages.edges) if is_presumed_open else ages, positions, inferred


def _with_widths(age: Array, width: Array, measure: str, last_age: str | None) -> tuple[Array, Array, list[str], bool]:
    """The starts and widths, what was inferred, and whether the last interval is open by custom alone."""
    unstated, inferred, is_uneven = np.isnan(width), [], False
    steps = np.diff(age) if measure == "lx" else _steps_without_holes(age)
    guessed = np.append(steps, steps[-1] if len(steps) else 1.0)
    if unstated.all() and measure != "lx":
        if _are_mid_ages(age, guessed):
            age = age - guessed / 2
            inferred.append("ages are mid-ages")
        else:
            is_uneven = len(set(steps[age[:-1] >= 5].round(9))) > 1
    width = np.where(unstated, guessed, width)
    is_presumed_open = bool(unstated[-1] and last_age is None and _ends_open(measure, age[-1], width[-1]))
    if is_presumed_open:
        width[-1] = np.inf
        inferred.append("the last age is open")
    if is_uneven:
        last = "" if is_presumed_open or last_age == "open" else ", and the last like the one before"
        inferred.insert(0, f"uneven ages each run up to the next{last} (add a width column)")
    return age, width, inferred, is_presumed_open


def _steps_without_holes(age: Array) -> Array:
    """A long step amid regular ones is a missing row, not a wide group. So is one that no usual group would make."""
    steps = np.diff(age)
    if len(steps) < 3:
        return steps
    sizes, counts = np.unique(steps.round(9), return_counts=True)
    usual = sizes[counts.argmax()]
    if counts.max() < 0.6 * len(steps):
        return steps
    regular = np.isclose(steps, usual)
    amid = np.maximum.accumulate(regular) & np.maximum.accumulate(regular[::-1])[::-1]
    is_multiple = np.isclose(steps / usual, np.round(steps / usual)) & (steps > usual)
    is_group = ((age[:-1] % 5 == 0) & (steps % 5 == 0)) | ((age[:-1] == 1) & (steps == 4))
    return np.where(is_multiple & (amid | ((usual == 1) & ~is_group)), usual, steps)


def _are_mid_ages(age: Array, width: Array) -> bool:
    return bool((age % 1 == 0.5).all() and (width == width[0]).all() and width[0] % 2 == 1 and age[0] >= width[0] / 2)


def _ends_open(measure: str, age: float, width: float) -> bool:
    if MEASURES[measure].subject not in ("mortality", "population", None):
        return False
    # Single-year death rates that stop at 84 or 99 are cut short; open groups start at round ages.
    return not (MEASURES[measure].subject in ("mortality", None) and measure != "lx" and width == 1 and age % 5 == 4)


def _fill_holes(age: Array, width: Array) -> tuple[Ages, Array]:
    hole = age[1:] - (age + width)[:-1]
    if (hole < -1e-9).any():
        first = int(np.argmax(hole < -1e-9))
        raise InputError(f"the interval at age {age[first]:g} overlaps the one at age {age[first + 1]:g}")
    fillers = []
    for position in np.flatnonzero(hole > 1e-9):
        step = width[position] if hole[position] % width[position] == 0 and width[position] >= 1 else hole[position]
        fillers.append(np.arange(age[position] + width[position], age[position + 1] - 1e-9, step))
    starts = np.sort(np.concatenate([age, *fillers]))
    return Ages(np.append(starts, age[-1] + width[-1])), np.searchsorted(starts, age)
