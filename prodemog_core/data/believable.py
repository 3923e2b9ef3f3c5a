"""The believable range of each figure that is printed, and what is likeliest to be wrong outside it.

The ranges hold every population on record, with famines, wars and men's fertility, and forecasts to 2100.
"""

import math

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.cautions import Caution
from prodemog_core.wording import option

_RATES_TOO_HIGH = "the population may be in thousands, or the rates per 1,000"
_RATES_TOO_LOW = "some deaths may be missing, as from one cause alone or at the oldest ages, or the unit may be wrong"
_AGES = "the ages may be misread, or some may be missing"
_GROWTH = "the units, dates or territories may differ"
_SHARE = "a total may be counted beside its parts, or a part may be negative"
_CONTRIBUTION = "one of the two life tables may be of one cause alone, or in another unit"


@frozen
class Range:
    label: str
    lowest: float
    highest: float
    if_low: str
    if_high: str
    adds_up: bool = False
    """A part, such as one birth order, may have any small value."""
    cure_if_high: Values | None = None
    """Options that may mend it."""

    def doubts(self, values: Array, whose: str = "", *, of_parts: bool = False) -> dict[int, Caution]:
        """A caution for each value outside the range, by its position."""
        values = np.asarray(values, float)
        lowest = -math.inf if of_parts and self.adds_up else self.lowest
        rows = np.flatnonzero((values < lowest) | (values > self.highest))
        return {row: Caution("unbelievable", whose + self._doubt(values[row])) for row in rows.tolist()}

    def holds(self, values: Array | float) -> Array:
        return np.asarray((values >= self.lowest) & (values <= self.highest))

    def _doubt(self, value: float) -> str:
        cause = self.if_low if value < self.lowest else self.if_high
        if value > self.highest and self.cure_if_high:
            cause += f" ({option(**self.cure_if_high)})"
        return f"{self.label} {value:.4g} is not believable: {cause}"


_E0 = Range("e0", 10, 105, _RATES_TOO_HIGH, _RATES_TOO_LOW)

BELIEVABLE = {
    "e0": _E0,
    "e0_female": _E0,
    "e0_male": _E0,
    "base_e0": _E0,
    "e65": Range("e65", 2, 42, _RATES_TOO_HIGH, _RATES_TOO_LOW),
    "q0": Range("q0", 0, 0.7, "it is negative", _RATES_TOO_HIGH),
    "tfr": Range(
        "TFR",
        0.02,
        14,
        "the rates may have been divided by 1,000 once too often, or most ages may be missing",
        "the unit may be wrong, or these may be a cohort's births over whole age groups",
        adds_up=True,
        cure_if_high={"per": "group"},
    ),
    "mean_age": Range("mean age", 15, 50, _AGES, _AGES),
    "percent": Range("share in per cent", 0, 100 + 1e-9, _SHARE, _SHARE),
    "contribution": Range("contribution", -70, 70, _CONTRIBUTION, _CONTRIBUTION),
    "nrr": Range("NRR", 0.05, 6, "the fertility or the mortality may be in another unit", "the unit may be wrong"),
    "exponential_growth": Range("yearly growth", -0.5, 0.3, _GROWTH, _GROWTH),
    "birth_rate": Range("birth rate", 0, 100, "it is negative", "the population may be in thousands"),
    "death_rate": Range("death rate", 0, 250, "it is negative", "the population may be in thousands"),
}
