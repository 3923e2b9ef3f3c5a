"""Fertility in a forecast. Its index is the TFR."""

import numpy as np
from attrs import evolve

from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fertility.indicators import is_cut_short, is_main_age
from prodemog_core.models.forecast_rules import ForecastRules


class FertilityForecasts(ForecastRules):
    def believable(self, last: float) -> tuple[float, float]:
        return min(0.5, last / 2), 10.0

    def prepared(self, data: Schedules) -> tuple[Schedules, Ages]:
        def filled(block: Block) -> Block:
            is_blank = np.isnan(block["asfr"]) & ~is_main_age(block.ages)
            return evolve(block, values={**block.values, "asfr": np.where(is_blank, 0, block["asfr"])})

        data = data.map(filled, measure="asfr")
        if data.each(is_cut_short).all():
            notice(f"The rates are high at an end of ages {data.ages}, so the results cover only part of fertility.")
        if (nil := (data["asfr"] == 0).all(axis=1)).any():
            raise InputError(f"all rates are zero in {data.keys['year'][nil][-1]}; check them, or select later years")
        return data, data.ages

    def index_name(self, ages: Ages) -> str:
        return "tfr"

    def index_label(self, ages: Ages) -> str:
        return "Births per woman"
