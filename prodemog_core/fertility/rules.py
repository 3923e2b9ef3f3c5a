"""Fertility's rules: for judging its curves, and for forecasting, graduating and linking it."""

from typing import Any, ClassVar, Self

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fertility.indicators import is_cut_short, is_fragment, is_main_age, with_births
from prodemog_core.graduation.blocks import GraduationRules, split_counts
from prodemog_core.graduation.splitting import FORMULAS, scaled_to, split_fertility
from prodemog_core.models.forecasters import ForecastRules
from prodemog_core.models.judging import JudgingRules
from prodemog_core.models.links import Shares
from prodemog_core.models.observed import Moments

_SLIGHT = 1e-4  # Of the highest rate.
_FURTHEST_SHIFT, _OLDEST_MEAN = 7, 38  # In the mean age. No country's women have reached 35.
_STRAY_SHARE, _STRAY_BIRTHS = 0.01, 2
_OLDEST_MOTHER = 56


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


class FertilityGraduation(GraduationRules):
    last_age: ClassVar[int] = 55
    ends_with_life: ClassVar[bool] = False
    knots: ClassVar[tuple[float, ...]] = (20, 25, 30, 35, 40)
    topals_penalty: ClassVar[float] = 8.0

    def splittable(self, data: Schedules) -> Schedules:
        return with_births(data)

    def split(self, data: Schedules, method: str, fit: Any = None) -> Schedules:
        shapes = fit.as_data() if fit else None
        return data.map(lambda block: _split(block, method, shapes.take(block.rows)["asfr"] if shapes else None))

    def as_standards(self, bases: Schedules) -> Schedules:
        if "asfr" not in bases:
            raise InputError(f"The base of topals must be asfr, or births with exposure, not {bases.measure}.")
        return self.split(with_births(bases), "spline")

    def standard_rates(self, base: Block, ages: Ages) -> Array:
        """Beyond its ages, and where it has no births, a rate is slight and not nil: a region may have one there."""
        age, rates = ages.single_years().middle, base["asfr"][0]
        found = np.interp(age, base.ages.middle, rates, left=0, right=0)
        if len(empty := age[(found == 0) & (age > 17) & (age < 42)]):
            raise InputError(
                f"the base has no births at age {empty[0] // 1:g}, so no rate could be above zero there. Take a larger "
                "population as the base, or smooth it first by pclm"
            )
        return np.maximum(found, _SLIGHT * rates.max())


def _split(block: Block, method: str, shape: Array | None) -> Block:
    ages, births = block.ages, block["asfr"] * block.ages.width
    if method in FORMULAS:
        split = split_counts(Block(block.rows, ages, {"asfr": births}), "asfr", method)
        return Block(block.rows, split.ages, {"asfr": split["asfr"] / split.ages.width})
    single = split_fertility(ages, births) if shape is None else scaled_to(ages, shape, births)
    return Block(block.rows, ages.single_years(), {"asfr": single})


class CumulatedFertility(Shares):
    linkable = staticmethod(with_births)

    @classmethod
    def of(cls, ages: Ages, values: Array) -> Self:
        cumulated = np.append(0, np.cumsum(values * ages.width))
        return cls(ages.edges, cumulated / cumulated[-1], np.ones(len(cumulated), bool), {"tfr": cumulated[-1]})

    @classmethod
    def of_rates(cls, ages: Ages, rates: Array, sex: str) -> Self:
        return cls.of(ages, rates)

    def rates(self, sex: str) -> Array:
        return self.values()

    def values(self) -> Array:
        return np.asarray(self.level["tfr"])[..., None] * np.diff(self.share) / np.diff(self.age)

    def steps(self) -> Array:
        return self.level["tfr"] * np.diff(self.share)

    def with_steps(self, steps: Array) -> Self:
        cumulated = np.append(0, np.cumsum(steps))
        return evolve(self, share=cumulated / cumulated[-1], level={"tfr": cumulated[-1]})

    def block(self, row: int) -> Block:
        return Block(np.array([row]), Ages(self.age), {"asfr": self.values().clip(min=0)[None]})

    def moved_to(self, share: Array) -> Self:
        share[..., 0], share[..., -1] = 0, 1
        return evolve(self, share=share)

    def is_valid(self) -> Array:
        return np.diff(self.share) >= -1e-12

    def _ages_with(self, target: Shares, common: Array) -> Array:
        """The ends of the wider schedule are kept, so that neither loses any births."""
        return np.union1d(common, [min(self.age[0], target.age[0]), max(self.age[-1], target.age[-1])])


class FertilityJudging(JudgingRules):
    few_events = 10_000  # See benchmarks/small_counts.py.
    traits: ClassVar[dict[str, str]] = {"tfr": "TFR", "mean_age": "mean age"}

    def own_figures(self, data: Schedules) -> dict[str, Array]:
        def figures(block: Block) -> dict[str, Array]:
            with np.errstate(all="ignore"):
                moments = Moments.of(block.ages.middle[:, None], (np.nan_to_num(block["asfr"]) * block.ages.width).T)
            known = np.where(is_fragment(block), np.nan, 1)
            return {
                "tfr": known * moments.total,
                "mean_age": known * moments.mean,
                "variance": known * moments.variance,
            }

        return data.summarise(figures)

    def stray_ages(self, block: Block) -> Array:
        """Those before 15, and those from 50 unless they are men's, where they have births but next to none."""
        ages, rates = block.ages, np.nan_to_num(block["asfr"])
        is_of_men = (rates[:, ages.middle > _OLDEST_MOTHER] > 0).any(axis=1)
        is_stray = np.zeros(rates.shape, bool)
        for outlying, may_stray in ((ages.end <= 15.5, True), (ages.start >= 49.5, ~is_of_men)):
            part, whole = rates @ (ages.width * outlying), rates @ ages.width
            births = np.nansum(block["births"][:, outlying], axis=1) if "births" in block.values else np.inf
            is_few = (part < _STRAY_SHARE * whole) | ((births <= _STRAY_BIRTHS) & (part < 0.1 * whole))
            is_stray |= outlying & ((part > 0) & is_few & may_stray)[:, None]
        return is_stray
