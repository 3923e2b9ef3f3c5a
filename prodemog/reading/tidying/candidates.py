"""What values can be, judged by what they would then mean: a believable TFR, life table or population."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from prodemog_core.arrays import Array
from prodemog_core.errors import InputError
from prodemog_core.wording import option

UNITS = (1, 100, 1_000, 10_000, 100_000, 1_000_000)
SHARES_MAY_MISS = 0.025
# Narrower than what is believable of a stated figure, or two units would always fit.
_USUAL_TFR = (0.55, 10.5)


class Outline(NamedTuple):
    """Some schedules in outline."""

    ages: Array
    means: Array
    sizes: Array
    """The sums of the smaller and of the larger schedules, as multiples of the mean one."""
    are_whole: bool

    @classmethod
    def of(cls, age: Array, values: Array, schedule: Array | None = None) -> "Outline":
        known = np.isfinite(values)
        means = pd.Series(values[known]).groupby(age[known]).mean()
        sizes = np.ones(1)
        if schedule is not None and known.any():
            usual = np.bincount(schedule[known], means.reindex(age[known]))
            sizes = np.bincount(schedule[known], values[known])[usual > 0] / usual[usual > 0]
        ends = np.quantile(sizes, [0.1, 0.9], method="nearest") if len(sizes) else np.ones(2)
        return cls(means.index.to_numpy(float), means.to_numpy(), ends, not (values[known] % 1).any())

    @property
    def widths(self) -> Array:
        return np.append(np.diff(self.ages), self.ages[-1] - self.ages[-2])

    @property
    def is_hump(self) -> bool:
        """It rises and falls over the ages of parenthood."""
        ages, peak = self.ages[self.means > 0], self.ages[self.means.argmax()]
        return bool(
            len(ages)
            and 9 <= ages[0] <= 20.5
            and ages[-1] >= 35
            and 14 < peak < 45
            and self.means[-1] < self.means.max() / 3
        )

    def adds_up_to(self, whole: float) -> bool:
        """As shares of all births do, whatever the TFR, though they be rounded or lack an age."""
        return bool(
            (abs(self.means.sum() * self.sizes / whole - 1) < (SHARES_MAY_MISS if whole == 100 else 0.002)).all()
        )


def are_shares(fault: str) -> InputError:
    return InputError(
        f"{fault} They add up to about 100. If they are percentages of all births, give the TFR with "
        f"{option('tfr', 'NUMBER')} or {option('tfr', 'FILE')}; if they are rates, give {option(measure='asfr')} and "
        f"their unit with {option('per')}."
    )


def believable_units(measure: str, outline: Outline) -> list[int]:
    """The units in which these are rates that a population could have."""
    if len(outline.ages) < 2:
        return []
    if measure == "asfr":
        return _units_of_fertility(outline)
    if measure == "survival_ratio":
        return [unit for unit in UNITS if 0.5 < outline.means.max() / unit <= 1]
    ages, means = outline.ages, outline.means
    if measure == "qx" and means[-1] in UNITS:
        return [int(means[-1])]
    if not (old := (ages >= 60) & (ages <= 95)).any():
        return []
    # Bounds around the death rates of every known population, at the oldest age where they hold.
    age, width, value = ages[old][-1], outline.widths[old][-1], means[old][-1]
    lowest, highest = 0.002 * np.exp(0.11 * (age - 60)), 0.08 * np.exp(0.06 * (age - 60))
    if measure == "qx":
        lowest, highest = -np.expm1(-lowest * width), -np.expm1(-1.5 * highest * width)
    return [unit for unit in UNITS if lowest <= value / unit <= highest and (measure == "mx" or means.max() <= unit)]


def _units_of_fertility(outline: Outline) -> list[int]:
    births = outline.widths * outline.means
    if (
        outline.ages[0] > 20.5
        or outline.ages[-1] < 35
        or not births.sum() > 0
        or any(map(outline.adds_up_to, UNITS[:2]))
    ):
        return []
    low, high = births.sum() * outline.sizes
    units = [unit for unit in UNITS if _USUAL_TFR[0] <= low / unit and high / unit <= _USUAL_TFR[1]]
    units = units or [unit for unit in UNITS if _USUAL_TFR[0] <= births.sum() / unit <= _USUAL_TFR[1]]
    # A TFR of 7 or one of 0.7? Seven births take a woman many years.
    spread = np.sqrt(np.cov(outline.ages, aweights=births.clip(min=0), bias=True))
    return units[:1] if spread > 6.8 else units[-1:] if spread < 5.5 else units


def believable_measures(outline: Outline) -> list[str]:
    """The measures that values of this size and shape can be, the likeliest first."""
    ages, means = outline.ages, outline.means
    if len(ages) < 5 or not means.max() > 0:
        return []
    if outline.is_hump and ages[means > 0][-1] <= 80:
        # Any count of births is some believable rate, but counts are whole.
        # A later peak is rare even for men, and usual for rates of work or divorce.
        rates = ["asfr"] if ages[means.argmax()] < 38 and believable_units("asfr", outline) else []
        return ["births", *rates] if outline.are_whole else rates
    if ages[0] == 0 and means[0] in 10.0 ** np.arange(8) and (np.diff(means) <= 0).all():
        return ["lx"] if means[-1] < means[0] else []
    if ages[-1] < 60:
        return []
    yearly = means / outline.widths
    if ages[0] == 0 and yearly[ages < 40].min() > 0.15 * yearly[:-1].max() and means[:-1].argmax() < 0.8 * len(ages):
        return ["population", "exposure"] if means.max() > 110 else []
    return _measures_of_dying(outline)


def _measures_of_dying(outline: Outline) -> list[str]:
    """Rates and probabilities are highest at the oldest ages, and only a probability ends at exactly its unit."""
    ages, means = outline.ages, outline.means
    rates = ["qx", "mx"] if means[-1] in UNITS else ["mx", "qx"]
    rates = [rate for rate in rates if believable_units(rate, outline) and means[-3:].max() == means[ages >= 5].max()]
    if rates[:1] == ["qx"] and means[-1] in UNITS and means.max() == means[-1]:
        return ["qx"]
    return [*rates, "deaths"] if outline.are_whole and rates else rates
