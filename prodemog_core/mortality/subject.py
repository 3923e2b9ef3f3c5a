"""Mortality as a subject: how it is fitted. The modules beside it say how it is forecast, linked and graduated."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.models.calling import ModelError, evaluate
from prodemog_core.models.curves import MortalityLaw
from prodemog_core.models.formulas import states_survival
from prodemog_core.models.losses import BINOMIAL, LOG, SQUARES, Loss
from prodemog_core.models.observed import Evidence, Observed, RowCautions
from prodemog_core.models.quadrature import FINE
from prodemog_core.models.subjects import Subject
from prodemog_core.mortality import believability, laws
from prodemog_core.mortality.forecast_rules import MortalityForecasts
from prodemog_core.mortality.graduation import MortalityGraduation
from prodemog_core.mortality.laws import law_table
from prodemog_core.mortality.separation import Separation
from prodemog_core.mortality.shares import Survivors

FIRST_SURVIVORS = "first survivors"  # Not an identifier, so no parameter can share the name.
_AS_SURVIVAL = "call the function survival, or begin the formula with survival="


@frozen(eq=False, repr=False)
class _AssumedForce(MortalityLaw):
    """A plain function, which does not say what it states."""


@frozen(eq=False, repr=False, slots=False)
class Mortality(Subject):
    default_reading: ClassVar[str] = "mean"
    last_age_judged: ClassVar[float] = believability.LAST_AGE_JUDGED
    forecasting = MortalityForecasts()
    judging = believability.MortalityJudging()
    graduation = MortalityGraduation()
    shares = Survivors
    _is_built_in: ClassVar[bool] = True

    @property
    def measures(self) -> tuple[str, ...]:
        return ("mx", "qx", "lx")

    @staticmethod
    def plain_curve(name: str, function: Callable[..., Any], **declared: Any) -> MortalityLaw:
        if states_survival(function):
            return MortalityLaw(name, survival=function, **declared)
        return _AssumedForce(name, hazard=function, **declared)

    def is_in(self, data: Schedules) -> bool:
        return any(measure in data for measure in self.measures)

    def prepared(self, data: Schedules) -> Schedules:
        return data

    def observed(self, ages: Ages, measure: str, values: Array) -> Observed:
        edges = ages.start if measure == "lx" else ages.edges
        width = np.diff(edges)[:, None]
        with np.errstate(all="ignore"):
            if measure == "lx":
                survivors, force = values, np.log(values[:-1] / values[1:]) / width
            else:
                dying = values if measure == "qx" else Separation(ages).from_rates(values.T)[0].T
                survivors = np.cumprod(np.vstack([np.ones(values.shape[1]), 1 - np.nan_to_num(dying)]), axis=0)
                force = -np.log1p(-values) / width if measure == "qx" else values
        force = np.where(np.isinf(force), np.nan, force)
        return Observed(edges[:-1, None] + width / 2, width, force, edges[:, None], survivors)

    def default_loss(self, measure: str, has_counts: bool) -> Loss:
        return SQUARES if measure == "lx" else LOG

    def count_of(self, measure: str) -> str | None:
        return "deaths" if measure == "mx" else None

    def has_counts(self, block: Block, measure: str) -> bool:
        return measure != "lx" and {"exposure", self.count_of(measure) or "exposure"} <= block.values.keys()

    def for_loss(self, data: Schedules, loss: Loss) -> Schedules:
        if not loss.needs_exposure:
            return data
        if not self.has_counts(data.blocks[0], data.measure) or (
            data.measure == "qx" and loss.is_for_counts and loss is not BINOMIAL
        ):
            raise InputError(
                f"The {loss} loss needs counts: deaths with exposure or, for binomial, qx with the number at risk as "
                "its exposure. For rates use squares or log."
            )
        if loss is BINOMIAL and data.measure == "mx":
            notice("The binomial loss is on qx, with the number at risk worked out from the deaths and person-years.")
            return data.map(_as_probabilities, measure="qx")
        return data

    def zeros_in_words(self, measure: str) -> tuple[str, str]:
        return "no deaths", "the fitted rates are too high and life expectancy too low"

    def rate_at(self, curve: MortalityLaw, age: Array, values: Values) -> Array:
        return laws.hazard(curve, age, values)

    def integral(self, curve: MortalityLaw, values: Values, first: float, last: float) -> Array:
        return laws.Decrements(curve, np.array([first, last], float)).force(values)[0]

    def predictor(
        self, curve: MortalityLaw, ages: Ages, averaged: Array, measure: str, order: int = FINE
    ) -> Callable[[Values], Array]:
        if measure == "lx":
            return _survivors_on(curve, ages.start, order)
        return laws.rates_on(curve, ages, averaged, measure, order)

    def trace(self, curve: MortalityLaw, values: Values, measure: str, age: Array) -> Array:
        """A probability is that of the year of age centred on each age. Survivors are per person at the first age."""
        if measure == "lx":
            return laws.survivors_at(curve, age, conditional=True)(values)
        force = laws.smooth_hazard(curve, age, values)
        return -np.expm1(-force) if measure == "qx" else force

    def held(self, curve: MortalityLaw, measure: str, observed: Array, chosen: Values) -> dict[str, Any]:
        """Rates say nothing of a level that only scales survivors."""
        if measure == "lx":
            return {FIRST_SURVIVORS: observed[0]}
        return {curve.level: 1.0} if curve.level and curve.level not in chosen else {}

    def implied(self, curve: MortalityLaw, measure: str, values: Values, chosen: Values) -> dict[str, Array]:
        """A level that rates cannot show is the one that makes l(0) = 1."""
        if measure == "lx" or not (curve.level and curve.survival) or curve.level in chosen:
            return {}
        with np.errstate(all="ignore"):
            return {curve.level: 1 / evaluate(curve.survival, np.zeros(1), {**values, curve.level: 1.0})[0]}

    def typical(self, ages: Ages) -> Block:
        """At about the data's ages, thinned to those that tell. Each stands for its interval, so it has a weight."""
        table = np.loadtxt(Path(__file__).with_name("specimens.csv"), delimiter=",")
        first, last = min(5 * (ages.start[0] // 5), 80), min(5 * np.ceil(ages.start[-1] / 5 + 0.01), 110)
        last = max(last, first + 25)
        edges = np.r_[0:3, 3:30:3, 30:111:5] if last - first > 50 else np.r_[first:last:2, last]
        thinned = Ages(np.union1d([first, last], edges[(edges > first + 1e-9) & (edges < last)]))
        rates = table[:, 1:].T
        alive = 1e5 * np.exp(rates / 2 - np.cumsum(rates, axis=1))
        rates, exposure = (each[:, thinned.middle.astype(int)] for each in (rates, alive))
        weight = np.broadcast_to(thinned.width, rates.shape)
        values = {"mx": rates, "deaths": rates * exposure, "exposure": exposure, "weight": weight}
        return Block(np.arange(len(rates)), thinned, values)

    def ages_to_check(self, ages: Ages, measure: str) -> Array:
        return np.arange(ages.start[0] + 0.25, ages.start[-1] if measure == "lx" else ages.edges[-1], 0.5)

    def fault_in_words(self) -> str:
        return "survivors rise"

    def is_impossible(self, age: Array, rates: Array) -> Array:
        return believability.is_impossible(age, rates)

    def own_figures(self, curve: MortalityLaw, values: Values, first_age: Array) -> dict[str, Array]:
        """A law tells nothing of the ages before those that it was fitted to."""
        from_first, at_65 = (laws.expectation_at(curve, age, values) for age in (first_age, np.array([65.0])))
        return {
            "e0": np.where(first_age == 0, from_first, np.nan),
            "e65": np.where(first_age <= 65, at_65, np.nan),
            "first_age": first_age,
            "e_first": from_first,
        }

    def data_figures(self, data: Schedules) -> dict[str, Array]:
        return believability.data_figures(data)

    def doubts(self, evidence: Evidence) -> Iterator[RowCautions]:
        return believability.doubts(evidence)

    def assumption(self, curve: MortalityLaw, measure: str) -> str:
        if measure != "lx" or not isinstance(curve, _AssumedForce):
            return ""
        return f"Taking {curve.name} as the force of mortality. If it is the survival curve, {_AS_SURVIVAL}."

    def misreading(self, curve: MortalityLaw, measure: str, ages: Ages) -> str:
        """With positive parameters it falls at all ages, as no force does through adult life."""
        if not isinstance(curve, _AssumedForce) or ages.start[-1] < 50:
            return ""
        sizes = np.exp(np.random.default_rng(0).uniform(-6, 5, (len(curve.parameters), 100)))
        values = {
            item.name: np.full(100, item.default) if item.default else size
            for item, size in zip(curve.parameters, sizes, strict=True)
        }
        try:
            rates = laws.hazard(curve, np.array([1e-9, 1, 10, 30, 60, 90]), curve.values() | values)
        except ModelError:
            return ""
        with np.errstate(all="ignore"):
            falls = (np.diff(rates, axis=0) <= 0).all(axis=0) & (rates[-1] >= 0)
        if (falls & ((measure == "lx") | (np.abs(rates[0] - 1) < 0.01))).mean() < 0.5 or (rates == rates[0]).all():
            return ""
        return f"it is taken as the force of mortality, but looks like a survival curve; if it is one, {_AS_SURVIVAL}"

    def unsuited(self, curve: MortalityLaw, first: float, last: float) -> str:
        """A law may be stretched by some years, but not into early childhood."""
        if curve.whole_life and (first > 5 or last < 60):
            return "meant for all of life"
        if first < max(curve.from_age - 10, min(curve.from_age, 5)) or last > curve.to_age + 5:
            end = "+" if np.isinf(curve.to_age) else f"-{curve.to_age:g}"
            return f"meant for ages {curve.from_age:g}{end}"
        return ""

    def as_data(
        self, curve: MortalityLaw, values: Values, data: Schedules, reading: str, first_age: Array
    ) -> Schedules:
        """Life tables, from the first age that was fitted."""
        return law_table(curve, values, data.keys, len(data), 110, data.files, first_age)


def _as_probabilities(block: Block) -> Block:
    """qx as a life table has it, with the number who must enter each interval for its deaths."""
    deaths, exposure, ages = block["deaths"], block["exposure"], block.ages
    with np.errstate(all="ignore"):
        qx = Separation(ages).from_rates(np.where(exposure > 0, deaths / exposure, np.nan))[0]
        entering = np.where(deaths > 0, deaths / qx, exposure / ages.width)
    kept = {name: block[name] for name in ("weight",) if name in block.values}
    return evolve(block, values={"qx": qx, "exposure": entering, **kept})


def _survivors_on(law: MortalityLaw, age: Array, order: int) -> Callable[[Values], Array]:
    as_stated, from_first = (laws.survivors_at(law, age, conditional, order) for conditional in (False, True))
    if law.level:
        return as_stated

    def survivors(values: Values) -> Array:
        # Neither a hazard nor a table that starts at its radix tells of deaths before the first age.
        first = values[FIRST_SURVIVORS]
        if law.survival is None or np.all(first == 1):
            return first * from_first(values)
        return np.where(first == 1, from_first(values), as_stated(values)) if np.any(first == 1) else as_stated(values)

    return survivors


MORTALITY = Mortality("mortality", measure="mx", count="deaths")
