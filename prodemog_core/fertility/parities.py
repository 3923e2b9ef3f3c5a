"""A census table of women by age and children ever born, with el-Badry's correction."""

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.cautions import by_row
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fertility.orders import is_open, is_unknown, number_in
from prodemog_core.models.observed import caution_where
from prodemog_core.numerics import regress
from prodemog_core.wording import option

_LEAST_CORRELATION = 0.8  # Below it the points do not lie along a line, and el-Badry's method does not apply.


def most_children(age: Array) -> Array:
    """By this exact age, with a birth every 18 months from age 12."""
    return np.floor((age - 12) / 1.5)


@frozen(eq=False)
class Census:
    """One population's women, with a row for each age group and a column for 0, 1, 2, … children."""

    ages: Ages
    women: Array
    unknown: Array
    is_open: bool

    @classmethod
    def of(cls, data: Schedules, key: str) -> "Census":
        ages, counts = _on_common_ages(data)
        labels = data.keys[key].tolist()
        numbers = [number_in(label) for label in labels]
        women = np.zeros((len(ages), 1 + max(filter(None, numbers), default=0)))
        unknown = np.zeros(len(ages))
        for label, number, own in zip(labels, numbers, counts, strict=True):
            if number is not None:
                women[:, number] += own
            elif np.abs(2 * own - counts.sum(axis=0)).sum() <= 0.01 * own.sum():
                continue  # It is the total.
            elif is_unknown(label):
                unknown += own
                if str(label).isdecimal():
                    notice(f"The parity {label} is taken as a code for unknown.")
            else:
                raise InputError(
                    f"'{label}' is no parity, nor their total; say what it is with {option(relabel={'OLD': 'NEW'})}"
                )
        if missing := sorted({0, 1, 2, *range(min(6, women.shape[1]))} - set(numbers)):
            raise InputError(f"it has no women of parity {missing[0]}; give every parity from 0")
        return cls(ages, women, unknown, is_open(labels[numbers.index(women.shape[1] - 1)]))

    @property
    def shares(self) -> Array:
        """Among those whose parity is known."""
        known = self.women.sum(axis=1, keepdims=True)
        return self.women / np.where(known > 0, known, np.nan)

    @property
    def mean_parity(self) -> Array:
        return self.shares @ np.arange(self.women.shape[1])

    @property
    def share_unknown(self) -> Array:
        everyone = self.women.sum(axis=1) + self.unknown
        return self.unknown / np.where(everyone > 0, everyone, np.nan)

    def at_least(self) -> Array:
        return self.shares[:, ::-1].cumsum(axis=1)[:, ::-1]

    def el_badry_line(self) -> tuple[Array, Array, float, float]:
        """The shares childless and unknown at ages 15 to 49, and the intercept and slope of the line through them."""
        used = (self.ages.start >= 15) & (self.ages.start < 50) & np.isfinite(self.shares[:, 0])
        childless, unknown = ((1 - self.share_unknown) * self.shares[:, 0])[used], self.share_unknown[used]
        intercept, slope = regress(unknown, childless) if used.sum() > 2 else (np.nan, np.nan)
        return childless, unknown, float(intercept), float(slope)

    def corrected(self) -> "Census | str":
        """With the childless who were recorded as unknown moved back, or why that cannot be done."""
        childless, unknown, intercept, slope = self.el_badry_line()
        if not (slope > 1e-9 and np.corrcoef(childless, unknown)[0, 1] > _LEAST_CORRELATION):
            return "the shares unknown and childless do not lie along a rising line"
        if not -1e-12 <= intercept <= unknown.min() + 1e-12:
            return f"the share truly unknown would be {intercept:.4f}, outside 0 to {unknown.min():.4f}"
        still_unknown = np.minimum(intercept * (self.women.sum(axis=1) + self.unknown), self.unknown)
        women = self.women.copy()
        women[:, 0] += self.unknown - still_unknown
        return evolve(self, women=women, unknown=still_unknown)

    def cautions(self) -> Array:
        """For each age group."""
        mean, shares = self.mean_parity, self.shares
        falls = (mean < 0.99 * np.fmax.accumulate(mean)) & (self.ages.start < 50)
        excess = (shares * (np.arange(shares.shape[1]) > most_children(self.ages.end)[:, None])).sum(axis=1)
        top = shares[:, -1] * self.is_open
        found = [
            caution_where(
                "omitted-children", falls, "the mean parity is below that of younger women, so children may be omitted"
            ),
            caution_where(
                "unbelievable", excess > 0.01, "{:.1%} have more children than is possible at that age", excess
            ),
            caution_where(
                "open-parity", top > 0.001, "the mean parity is a lower bound, since {:.1%} are in the open class", top
            ),
        ]
        return by_row(len(self.ages), found)


def _on_common_ages(data: Schedules) -> tuple[Ages, Array]:
    """A cell that is absent has nobody in it. The last group is as wide as the one before."""
    given = [block.ages.start[np.isfinite(block["population"]).any(axis=0)] for block in data.blocks]
    starts = np.unique(np.concatenate(given))
    counts = np.zeros((len(data), len(starts)))
    for block, own in zip(data.blocks, given, strict=True):
        known = block["population"][:, np.isin(block.ages.start, own)]
        counts[np.ix_(block.rows, np.searchsorted(starts, own))] = np.nan_to_num(known)
    return Ages([*starts, 2 * starts[-1] - starts[-2] if len(starts) > 1 else starts[-1] + 5]), counts
