"""Fertility as a subject: how it is fitted. The modules beside it say how it is forecast, linked and graduated."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import wraps
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import Ages
from prodemog_core.data.believable import BELIEVABLE
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError
from prodemog_core.fertility import curves
from prodemog_core.fertility.indicators import is_fragment
from prodemog_core.fertility.rules import CumulatedFertility, FertilityForecasts, FertilityGraduation, FertilityJudging
from prodemog_core.models.calling import columns
from prodemog_core.models.curves import FertilityCurve
from prodemog_core.models.losses import POISSON, CountLoss, Loss
from prodemog_core.models.observed import Evidence, Moments, Observed, RowCautions, caution_where
from prodemog_core.models.subjects import Subject, Total

_HIGHEST_RATE = 0.7  # The Hutterites' marital rates peaked at 0.55.
_PRIME_AGES = (25, 30)
_MOST_OUTSIDE, _TFR_GAP, _MEAN_AGE_GAP = 0.1, 0.1, 1.0
_MISNAMED = 0.02


@frozen(eq=False, repr=False, slots=False)
class Fertility(Subject):
    total: ClassVar[Total | None] = Total("TFR", "hold_tfr", curves.total, curves.own_moments, is_fragment)
    forecasting = FertilityForecasts()
    judging = FertilityJudging()
    graduation = FertilityGraduation()
    shares = CumulatedFertility
    _is_built_in: ClassVar[bool] = True

    @staticmethod
    def plain_curve(name: str, function: Callable[..., Any], **declared: Any) -> FertilityCurve:
        """There are no births where the formula is undefined, as it is before an origin."""

        @wraps(function)
        def rate(age: Array, /, **values: Any) -> Array:
            if (rates := function(age, **values)) is None:
                raise InputError(f"{name} returns nothing; end it with return")
            return np.where(np.isnan(rates), 0, rates)

        return FertilityCurve(name, rate=rate, **declared)

    def is_in(self, data: Schedules) -> bool:
        return self.measure in data

    def prepared(self, data: Schedules) -> Schedules:
        return data

    def count_loss(self, measure: str) -> CountLoss:
        return POISSON

    def has_counts(self, block: Block, measure: str) -> bool:
        return {"births", "exposure"} <= block.values.keys()

    def for_loss(self, data: Schedules, loss: Loss) -> Schedules:
        if loss.needs_exposure and not self.has_counts(data.blocks[0], data.measure):
            raise InputError(f"The {loss} loss needs counts: births with exposure. For rates use squares or log.")
        return data

    def rate_at(self, curve: FertilityCurve, age: Array, values: Values) -> Array:
        return curves.rate_at(curve, age, values)

    def integrator(self, curve: FertilityCurve, edges: Array, order: int) -> Callable[[Values], Array]:
        return curves.integrator(curve, edges, order)

    def integral(self, curve: FertilityCurve, values: Values, first: float, last: float) -> Array:
        return curves.integral(curve, values, first, last)

    def for_initial(self, observed: Observed) -> Moments:
        return observed.moments

    def is_impossible(self, age: Array, rates: Array) -> Array:
        return (rates < -1e-10) | (rates > _HIGHEST_RATE)

    def own_figures(self, curve: FertilityCurve, values: Values, first_age: Array) -> dict[str, Array]:
        moments = curves.own_moments(curve, values)
        figures = {"tfr": moments.total, "mean_age": moments.mean, "variance": moments.variance}
        return {name: np.where(moments.total < 0, np.nan, each) for name, each in figures.items()}

    def doubts(self, evidence: Evidence) -> Iterator[RowCautions]:
        observed = evidence.observed
        is_of_men = ((observed.rate > 0) & (observed.age > 56)).any(axis=0)
        first, last = np.maximum(evidence.first_age, 10), np.minimum(evidence.last_age, np.where(is_of_men, np.inf, 55))
        tfr, mean, outside = curves.rough_figures(evidence.curve, evidence.values, first, last, evidence.steep)
        endless = ~np.isfinite(tfr)
        yield caution_where("undefined-figure", endless, "its TFR is not finite")
        yield caution_where(
            "undefined-figure", tfr < 0, "it is so far below zero outside the data's ages that it has no TFR"
        )
        endless |= tfr < 0
        spills = ~endless & (outside > _MOST_OUTSIDE)
        yield caution_where(
            "extrapolated", spills, "{:.0%} of its TFR lies outside exact ages {:g} to {:g}", outside, first, last
        )
        is_guess = ~(endless | spills) & ((first > _PRIME_AGES[0]) | (last < _PRIME_AGES[1]))
        yield caution_where(
            "extrapolated",
            is_guess,
            "its TFR is a guess, since the data cover only exact ages {:g} to {:g}",
            first,
            last,
        )

        yield from _misnamed(evidence, tfr)

        data = self._completed(evidence).moments
        yield BELIEVABLE["tfr"].doubts(data.total, "the data's ", of_parts=True)
        # The rough mean may be a tenth of a year off, which matters only just inside the limit.
        if len(close := np.flatnonzero(np.abs(np.abs(mean - data.mean) - _MEAN_AGE_GAP + 0.075) < 0.075)):
            mean[close] = curves.own_moments(evidence.curve, columns(evidence.values, close)).mean
        excess, shift = tfr / data.total - 1, mean - data.mean
        unremarked = ~(endless | spills)
        yield caution_where(
            "contradicts-data",
            unremarked & (np.abs(excess) > _TFR_GAP),
            "its TFR differs from the data's by {:+.0%}",
            excess,
        )
        yield caution_where("undefined-figure", unremarked & np.isnan(shift), "its mean age is not finite")
        yield caution_where(
            "contradicts-data",
            unremarked & (np.abs(shift) > _MEAN_AGE_GAP),
            "its mean age differs from the data's by {:+.1f} years",
            shift,
        )

    def _completed(self, evidence: Evidence) -> Observed:
        """The data, with the curve's own rates wherever they lack one before age 50."""
        observed = evidence.observed
        if not (missing := np.isnan(observed.rate)).any():
            return observed
        own = self.rate_at(evidence.curve, observed.age[:, 0], evidence.values) * (observed.age < 50)
        return evolve(observed, rate=np.where(missing, own, observed.rate))

    def remarks(self, data: Schedules) -> Iterator[str]:
        if fragments := data.each(is_fragment).sum():
            yield (
                f"{fragments:,} of {len(data):,} schedules are incomplete. A curve fitted to a fragment is a guess at "
                "the other ages, and its TFR and rank can be far off."
            )

    def typical(self, ages: Ages) -> Block:
        """Whole schedules, since a fragment is best started from one. They are in groups if the data are."""
        table = np.loadtxt(Path(__file__).with_name("specimens.csv"), delimiter=",")
        single, end = Ages([*table[:, 0], table[-1, 0] + 1]), 50 if ages.edges[-1] <= 50 else 60
        wanted = Ages(np.arange(15, end + 1, 5 if np.median(ages.width) > 2 else 1))
        rates = single.total_in(wanted, table[:, 1:].T) / wanted.width
        values = {"asfr": rates, "births": 1e4 * rates, "exposure": np.full(rates.shape, 1e4)}
        return Block(np.arange(len(rates)), wanted, values)


def _misnamed(evidence: Evidence, rough_tfr: Array) -> Iterator[RowCautions]:
    """A parameter that is called the TFR is read as the TFR."""
    for name in evidence.curve.parameter_names:
        if name.lower() == "tfr":
            stated, tfr = np.broadcast_to(evidence.values[name], len(evidence)), rough_tfr.copy()
            if len(suspects := np.flatnonzero(np.abs(stated / tfr - 1) > _MISNAMED / 2)):
                tfr[suspects] = curves.total(evidence.curve, columns(evidence.values, suspects))
            text = f"its parameter {name} is {{:.3g}}, but the curve's TFR is {{:.3g}}"
            yield caution_where("misnamed", np.abs(stated / tfr - 1) > _MISNAMED, text, stated, tfr)


FERTILITY = Fertility("fertility", measure="asfr", count="births")
