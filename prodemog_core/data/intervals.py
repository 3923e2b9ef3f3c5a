"""From the ages as given, with or without widths, to explicit intervals."""

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.ages import OLDEST_AGE, Ages
from prodemog_core.data.measures import MEASURES
from prodemog_core.errors import InputError, listing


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
