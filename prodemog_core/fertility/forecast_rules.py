"""Fertility in a forecast. Its index is the TFR."""

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fertility.indicators import is_cut_short, is_main_age
from prodemog_core.models.forecast_rules import ForecastRules

_FURTHEST_SHIFT, _OLDEST_MEAN = 7, 38  # In the mean age. No country's women have reached 35.


class FertilityForecasts(ForecastRules):
    def believable(self, last: float) -> tuple[float, float]:
        return min(0.5, last / 2), 10.0

    def prepared(self, data: Schedules) -> tuple[Schedules, Ages]:
        def filled(block: Block) -> Block:
            is_blank = np.isnan(block["asfr"]) & ~is_main_age(block.ages)
            return evolve(block, values={**block.values, "asfr": np.where(is_blank, 0, block["asfr"])})

        data = data.map(filled, measure="asfr")
        if data.each(is_cut_short).all():
            notice(f"The rates are high at an end of ages {data.ages}, so this is only part of fertility.")
        if (nil := (data["asfr"] == 0).all(axis=1)).any():
            raise InputError(f"all rates are zero in {data.keys['year'][nil][-1]}; check them, or select later years")
        return data, data.ages

    def doubts(self, past: Array, last: Array, ages: Ages, sex: str) -> list[str]:
        if not last.any():
            return []
        now, then = (np.average(ages.middle, weights=rates * ages.width) for rates in (past[-1], last))
        found = []
        if abs(then - now) > _FURTHEST_SHIFT or then > max(_OLDEST_MEAN, now + 2):
            found.append(f"its mean age goes from {now:.1f} to {then:.1f}, which is not to be believed")
        # Where the data stop early, or are of men, the last rate is high already.
        if last[-1] / last.max() > max(0.15, 3 * past[-1, -1] / past[-1].max()):
            found.append(f"its rate at age {ages.label(-1)} reaches {last[-1] / last.max():.0%} of its peak")
        return found

    def figures(self, rates: Array, ages: Ages) -> Array:
        """The log of the TFR, the mean age, and the log of the standard deviation."""
        births = rates * ages.width
        tfr = births.sum(axis=-1)
        mean = births @ ages.middle / tfr
        return np.stack([np.log(tfr), mean, np.log(births @ ages.middle**2 / tfr - mean**2) / 2], axis=-1)

    def index_name(self, ages: Ages) -> str:
        return "tfr"

    def index_label(self, ages: Ages) -> str:
        return "Births per woman"
