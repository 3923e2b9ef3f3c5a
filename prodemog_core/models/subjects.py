"""A subject: all that differs between fitting one kind of schedule and fitting another.

The subjects that this process knows, and with them the measures that the reader knows.
Making a subject makes it known. One that a plugin brings is known for as long as the registry says so.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np
from attrs import astuple, evolve, field, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import OLDEST_AGE, Ages
from prodemog_core.data.measures import MEASURES, OWN_MEASURES, Measure, check_new_measure, set_added_measures
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError
from prodemog_core.graduation.blocks import GraduationRules
from prodemog_core.models import quadrature
from prodemog_core.models.calling import call, columns, count_of, evaluate
from prodemog_core.models.forecasters import ForecastRules
from prodemog_core.models.judging import JudgingRules
from prodemog_core.models.links import Shares
from prodemog_core.models.losses import BINOMIAL, POISSON, SQUARES, CountLoss, Loss, as_loss
from prodemog_core.models.observed import Evidence, Moments, Observed, RowCautions, caution_where
from prodemog_core.models.quadrature import FINE, QUICK
from prodemog_core.wording import option

FIRST_YEAR = "first year"  # A reading for specimens: by the mean in that year alone.
_BUILT_IN = ("fertility", "mortality", "population")
SUBJECTS: dict[str, Any] = {}
"""By name. An installed one keeps its name, and of those made in a script the latest has it."""
MADE: list[Any] = []
_INSTALLED: list[Any] = []


@frozen
class Total:
    """For a subject whose curves have an area that matters: its name, and how to find it and the curve's moments."""

    name: str
    switch: str
    """The option that holds it."""
    of_curve: Callable[[Any, Values], Array]
    moments: Callable[[Any, Values], Moments]
    is_unknown: Callable[[Block], Array]
    """Whether each schedule lacks a part of its total."""


@frozen(eq=False, repr=False, slots=False)
class Subject:
    """What a family of curves is about, as in `Subject("labour", measure="participation", label="Share at work")`.

    Args:
        measure: The heading of the column that the curves describe. Making the subject teaches it to the reader.
        label: What that column holds, for axes.
        lowest, highest: The values that it can take. With `highest=1` it is a share, and its counts are binomial.
        loss: The default loss. One that needs counts gives way to least squares where there are none.
        count: A column of events which, over `exposure` or `population`, gives the measure.
        complement: A column of those not in the state. Where the data have it, both columns are counts.
        specimens: A function that gives a few typical schedules, on which the search learns where fits end.
            Without it each schedule is searched by itself, which is slower.
        figures: A function of `rate` that gives summary figures by name. `rate(ages)` is the fitted curve, with a row
            for each age and a column for each schedule.
        cautions: A function of `observed` and `rate` that maps each doubt, in words, to the schedules it is true of.
    """

    default_reading: ClassVar[str] = "groups"
    last_age_judged: ClassVar[float] = math.inf
    total: ClassVar[Total | None] = None
    forecasting: ClassVar[ForecastRules] = ForecastRules()
    judging: ClassVar[JudgingRules] = JudgingRules()
    graduation: ClassVar[GraduationRules | None] = None
    shares: ClassVar[type[Shares] | None] = None
    plain_curve: ClassVar[Any] = None
    """Makes a curve of a name and a plain function, where that is not an `AgeCurve`."""
    _is_built_in: ClassVar[bool] = False

    name: str
    measure: str = field(kw_only=True)
    label: str = field(default="", kw_only=True)
    lowest: float = field(default=0.0, kw_only=True)
    highest: float = field(default=math.inf, kw_only=True)
    loss: str | Loss = field(default="squares", kw_only=True)
    count: str | None = field(default=None, kw_only=True)
    complement: str | None = field(default=None, kw_only=True)
    specimens: Callable[[], Schedules] | None = field(default=None, kw_only=True)
    figures: Callable[..., Mapping[str, Array]] | None = field(default=None, kw_only=True)
    cautions: Callable[..., Mapping[str, Array]] | None = field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not self._is_built_in:
            if self.name in _BUILT_IN or not re.fullmatch(r"\w[\w-]*", self.name):
                raise InputError(f"A new subject cannot be called {self.name!r}. Give it a word of its own.")
            as_loss(self.loss)
            for name in self.new_measures:
                check_new_measure(name)
        add_subject(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self.name not in SUBJECTS or self.measure not in MEASURES:
            add_subject(self)

    def is_like(self, other: Subject) -> bool:
        return astuple(self, recurse=False) == astuple(other, recurse=False)

    @property
    def new_measures(self) -> dict[str, Measure]:
        """Those that it teaches the reader."""
        counts = [name for name in (self.count, self.complement) if name and name not in OWN_MEASURES]
        # Beside its complement the column holds counts, so its range is checked once it is a share.
        own = Measure(self.name, self.label or self.measure, self.lowest, math.inf if self.complement else self.highest)
        added = {self.measure: own} | {name: Measure(self.name, name.replace("_", " ").capitalize()) for name in counts}
        return {} if self._is_built_in else added

    def __repr__(self) -> str:
        return f"<subject {self.name}>"

    # The data.

    @property
    def measures(self) -> tuple[str, ...]:
        """Those to which its curves are fitted."""
        return (self.measure,)

    def is_in(self, data: Schedules) -> bool:
        has_people = "exposure" in data or "population" in data
        return self.measure in data or (self.count is not None and self.count in data and has_people)

    def prepared(self, data: Schedules) -> Schedules:
        """The data with the subject's measure as the main one, worked out from counts if need be."""
        if not self.is_in(data):
            data.require(self.measure, purpose=f"A {self.name} curve")
        data = data.map(self._from_counts, measure=self.measure)
        for block in data.blocks:
            if (wrong := (block[self.measure] < self.lowest) | (block[self.measure] > self.highest)).any():
                row, age = np.argwhere(wrong)[0]
                counts = f" If these are counts, add the column {self.complement}." if self.complement else ""
                raise InputError(
                    f"{self.measure} is {block[self.measure][row, age]:g} at age {block.ages.label(age)} of "
                    f"{data.label(block.rows[row])}, outside {self.lowest:g} to {self.highest:g}. "
                    f"Check it, or its unit ({option('per')}).{counts}"
                )
        return data

    def _from_counts(self, block: Block) -> Block:
        values = dict(block.values)
        people = values.get("exposure", values.get("population"))
        with np.errstate(all="ignore"):
            if self.complement in values:
                values["exposure"] = values[self.measure] + values.pop(self.complement)
                values[self.measure] = values[self.measure] / values["exposure"]
            elif self.count in values and people is not None:
                values["exposure"] = people
                values.setdefault(self.measure, np.where(people > 0, values[self.count] / people, np.nan))
        return evolve(block, values=values)

    def observed(self, ages: Ages, measure: str, values: Array) -> Observed:
        """What starts and estimators are told. Ages run down the first axis of `values`."""
        return Observed(ages.middle[:, None], ages.width[:, None], values, ages.edges[:, None])

    # Losses.

    def default_loss(self, measure: str, has_counts: bool) -> Loss:
        loss = as_loss(self.loss)
        return loss if has_counts or not loss.needs_exposure else SQUARES

    def count_loss(self, measure: str) -> CountLoss:
        """How the counts behind a measure vary."""
        return BINOMIAL if MEASURES[measure].highest == 1 or self.highest == 1 else POISSON

    def count_of(self, measure: str) -> str | None:
        """The column of events behind a measure, if they have one."""
        return self.count

    def has_counts(self, block: Block, measure: str) -> bool:
        return "exposure" in block.values

    def for_loss(self, data: Schedules, loss: Loss) -> Schedules:
        """The data in the form that a loss needs."""
        if loss.needs_exposure and not self.has_counts(data.blocks[0], data.measure):
            counts = " or ".join(filter(None, ["exposure", self.complement]))
            raise InputError(f"The {loss} loss needs counts: add the column {counts}. For rates use squares or log.")
        return data

    def zeros_in_words(self, measure: str) -> tuple[str, str]:
        """What a zero in the data means, and what leaving zeros out does to a fit."""
        return "a zero", "the fitted values are too high"

    # Reading a curve.

    def rate_at(self, curve: Any, age: Array, values: Values) -> Array:
        """The curve at exact ages, with a column for each schedule."""
        return evaluate(curve.rate, age, values)

    def integrator(self, curve: Any, edges: Array, order: int) -> Callable[[Values], Array]:
        """A function from parameters to the curve's integrals between neighbouring edges."""
        grid = np.arange(0, OLDEST_AGE + 1, 1 if order == QUICK else 0.5)
        return quadrature.integrator(partial(self.rate_at, curve), edges, grid, max(order, QUICK + 1))

    def integral(self, curve: Any, values: Values, first: float, last: float) -> Array:
        if last > OLDEST_AGE:
            raise InputError(f"An integral of {self.name} ends by age {OLDEST_AGE}, not at {last:g}.")
        return self.integrator(curve, np.array([first, last], float), FINE)(values)[0]

    def predictor(
        self, curve: Any, ages: Ages, averaged: Array, measure: str, order: int = FINE
    ) -> Callable[[Values], Array]:
        """A function from parameters to each interval's value: the mean where `averaged`, else that at its middle."""
        at_middles = partial(self.rate_at, curve, ages.middle)
        if not averaged.any():
            return at_middles
        integrals, width = self.integrator(curve, ages.edges, order), ages.width[:, None]

        def predict(values: Values) -> Array:
            means = integrals(values) / width
            return means if averaged.all() else np.where(averaged[:, None], means, at_middles(values))

        return predict

    def trace(self, curve: Any, values: Values, measure: str, age: Array) -> Array:
        """The measure at any rising exact ages, as a smooth line through the fitted values."""
        return self.rate_at(curve, age, values)

    # Estimating.

    def held(self, curve: Any, measure: str, observed: Array, chosen: Values) -> dict[str, Any]:
        """Values that are not estimated from these data, beside those that the user has `chosen`."""
        return {}

    def implied(self, curve: Any, measure: str, values: Values, chosen: Values) -> dict[str, Array]:
        """The values to report for parameters that were `held`."""
        return {}

    def for_initial(self, observed: Observed) -> Any:
        """What a curve's `initial` is given."""
        return observed

    def typical(self, ages: Ages) -> Block | None:
        """The specimens that stand for data on these ages."""
        if self.specimens is None:
            return None
        block = self.prepared(call(self.specimens, {})).blocks[0]
        return block.part(0, len(block.ages) - block.ages.is_open)

    # Results.

    def ages_to_check(self, ages: Ages, measure: str) -> Array:
        return ages.middle

    def fault_in_words(self) -> str:
        """What it means that a curve is below `lowest`."""
        return "the fitted rate is negative" if self.lowest == 0 else f"the fitted rate is below {self.lowest:g}"

    def is_impossible(self, age: Array, rates: Array) -> Array:
        """Which of a curve's rates no population can have. Ages run down the first axis."""
        return (rates < self.lowest - 1e-10) | (rates > self.highest)

    def own_figures(self, curve: Any, values: Values, first_age: Array) -> dict[str, Array]:
        """Summary figures of curves that were fitted from these ages on."""
        if self.figures is None:
            return {}
        found = call(self.figures, {}, self._as_function(curve, values))
        return {name: np.broadcast_to(figure, count_of(values)) for name, figure in found.items()}

    def _as_function(self, curve: Any, values: Values) -> Callable[[Any], Array]:
        return lambda age: self.rate_at(curve, np.asarray(age, float).ravel(), values)

    def data_figures(self, data: Schedules) -> dict[str, Array]:
        """The data's own figures, against which `doubts` sets a curve's."""
        return {}

    def doubts(self, evidence: Evidence) -> Iterator[RowCautions]:
        """Why some fits are not to be believed."""
        if self.cautions is not None:
            found = call(self.cautions, {}, evidence.observed, self._as_function(evidence.curve, evidence.values))
            for text, chosen in found.items():
                yield caution_where("subject", np.broadcast_to(chosen, len(evidence)), text)

    def remarks(self, data: Schedules) -> Iterator[str]:
        """What is to be said of fitting curves to these data at all."""
        return iter(())

    def assumption(self, curve: Any, measure: str) -> str:
        """How a plain function is understood, where these data might suggest otherwise."""
        return ""

    def misreading(self, curve: Any, measure: str, ages: Ages) -> str:
        """Why a plain function seems to state something else than it is taken for, if it does."""
        return ""

    def unsuited(self, curve: Any, first: float, last: float) -> str:
        """What the curve is meant for, if that is not data on these ages."""
        return ""

    def as_data(self, curve: Any, values: Values, data: Schedules, reading: str, first_age: Array) -> Schedules:
        """Fitted curves as schedules by single years."""

        def rates(block: Block) -> Block:
            ages = block.ages.single_years()
            # Read as the data were, so that groups are split in proportion to the curve's integral.
            averaged = np.full(len(ages), averaged_ages(block.ages, reading).any())
            fitted = self.predictor(curve, ages, averaged, self.measure)(columns(values, block.rows))
            return Block(block.rows, ages, {self.measure: fitted.T})

        return data.map(rates, measure=self.measure)


def averaged_ages(ages: Ages, reading: str) -> Array:
    """Which intervals are read by the curve's mean, and not at their middle."""
    if reading == FIRST_YEAR:
        return ages.start < 1
    return ages.width > 1 if reading == "groups" else np.full(len(ages), reading == "mean")


def add_subject(subject: Any) -> None:
    MADE.append(subject)
    _refresh()


def install_subjects(in_force: Sequence[Any], among: Collection[Any]) -> None:
    """Of all the subjects that plugins bring, only those `in_force` are known."""
    MADE[:], _INSTALLED[:] = [subject for subject in MADE if subject not in among], in_force
    _refresh()


def _refresh() -> None:
    SUBJECTS.clear()
    SUBJECTS.update({subject.name: subject for subject in (*MADE, *_INSTALLED)})
    set_added_measures({name: each for subject in (*MADE, *_INSTALLED) for name, each in subject.new_measures.items()})


def subjects_in(data: Schedules) -> list[Any]:
    """The subjects of the data's main measure, failing which those that their other columns make up."""
    known = (*MADE, *_INSTALLED)
    found = [each for each in known if data.measure in each.measures] or [each for each in known if each.is_in(data)]
    return list({subject.name: subject for subject in found}.values())
