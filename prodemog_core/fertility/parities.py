"""A census table of women by age and children ever born, with el-Badry's correction."""

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.cautions import by_row, coded
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import total_among
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fertility.orders import is_open, is_unknown, number_in
from prodemog_core.models.observed import caution_where
from prodemog_core.numerics import regress
from prodemog_core.wording import option

_FEW = 0.01  # Of the women of an age group.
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
    faults: Array
    """For each age group, what its cells lack, in words."""

    @classmethod
    def of(cls, data: Schedules, key: str, file_highest: int) -> "Census":
        """`file_highest` is the highest parity of any population beside this one."""
        ages, counts = _on_common_ages(data)
        labels = data.keys[key].tolist()
        numbers = [number_in(label) for label in labels]
        highest, summed = max(filter(None, numbers), default=0), total_among(counts, labels)
        ends_open = highest in numbers and is_open(labels[numbers.index(highest)])
        listed = highest if ends_open else min(file_highest, highest + 1)
        cells, total = np.full((len(ages), listed + 2), np.nan), np.full(len(ages), np.nan)  # The last is the unknown.
        for row, (label, number, own) in enumerate(zip(labels, numbers, counts, strict=True)):
            if number is None and row == summed:
                total = own
            elif number is not None or is_unknown(label):
                column = -1 if number is None else number
                cells[:, column] = np.where(np.isnan(cells[:, column]), own, cells[:, column] + np.nan_to_num(own))
                if number is None and str(label).isdecimal():
                    notice(f"The parity {label} is taken as a code for unknown.")
            else:
                raise InputError(
                    f"'{label}' is no parity, nor their total; say what it is with {option(relabel={'OLD': 'NEW'})}"
                )
        if missing := sorted({0, 1, 2, *range(min(6, highest + 1))} - set(numbers)):
            raise InputError(f"it has no women of parity {missing[0]}; give every parity from 0")
        # Rare parities are often not listed, so a run of them has nobody. One alone may have been lost.
        absent = set(range(highest)) - set(numbers)
        cells[:, [each for each in absent if absent & {each - 1, each + 1}]] = 0
        if not np.nansum(cells[:, -1]) > _FEW * np.nansum(cells):
            cells[:, -1] = np.nan_to_num(cells[:, -1])
        with np.errstate(all="ignore"):
            faults = np.array([_settle_blanks(*group) for group in zip(cells, total, strict=True)], object)
        return cls(ages, cells[:, :-1], cells[:, -1], ends_open, faults)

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
        used = (self.ages.start >= 15) & (self.ages.start < 50) & np.isfinite(self.shares[:, 0] + self.unknown)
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
        women[:, 0] += np.nan_to_num(self.unknown - still_unknown)
        return evolve(self, women=women, unknown=still_unknown)

    def cautions(self) -> Array:
        """For each age group."""
        mean, shares = self.mean_parity, self.shares
        falls = (mean < 0.99 * np.fmax.accumulate(mean)) & (self.ages.start < 50)
        excess = (shares * (np.arange(shares.shape[1]) > most_children(self.ages.end)[:, None])).sum(axis=1)
        top = shares[:, -1] * self.is_open
        found = [
            coded("incomplete-table", {row: fault for row, fault in enumerate(self.faults) if fault}),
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


def _settle_blanks(cells: Array, total: float) -> str:
    """Fill in the blanks of one age group that its total or their neighbours explain, and say what is still wrong.

    Tables often leave a cell empty where there is nobody, as at the high parities of the young.
    """
    blank, rest = np.isnan(cells), total - np.nansum(cells)
    if abs(rest) < 0.5 or (blank.sum() == 1 and rest > 0):
        cells[blank] = rest if rest >= 0.5 else 0
        return ""
    women = cells[:-1]
    given = np.flatnonzero(~np.isnan(women))
    if not len(given):
        return "every parity is blank"
    few, last = _FEW * women[given].sum(), given[-1]
    beside = np.interp(np.arange(len(women)), given, women[given])
    women[np.isnan(women) & (beside <= few)] = 0
    if np.isnan(women[:last]).any():
        return f"parity {np.isnan(women).argmax()} is blank, so there are no figures; give 0 if it has no women"
    if np.isnan(women).any():
        women[last + 1 :] = 0
        return f"the parities from {last + 1} are blank, and count as no women, so the mean parity may be too low"
    if np.isnan(cells[-1]):
        return "the number of unknown parity is blank"
    # Some totals omit the unknown.
    is_off = abs(rest) > _FEW * total and abs(rest + cells[-1]) > _FEW * total
    return f"the cells add up to {1 - rest / total:.1%} of the total, and the figures are of those alone" * bool(is_off)


def _on_common_ages(data: Schedules) -> tuple[Ages, Array]:
    """A cell that is blank or absent is NaN. The last group is as wide as the one before."""
    given = np.concatenate([block.ages.start[np.isfinite(block["population"]).any(axis=0)] for block in data.blocks])
    starts = np.unique(np.concatenate([block.ages.start for block in data.blocks]))
    starts = starts[(starts >= given.min()) & (starts <= given.max())]
    counts = np.full((len(data), len(starts)), np.nan)
    for block in data.blocks:
        kept = np.isin(block.ages.start, starts)
        counts[np.ix_(block.rows, np.searchsorted(starts, block.ages.start[kept]))] = block["population"][:, kept]
    return Ages([*starts, 2 * starts[-1] - starts[-2] if len(starts) > 1 else starts[-1] + 5]), counts
