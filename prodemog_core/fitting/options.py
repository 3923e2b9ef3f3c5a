"""The user's choices for a fit, and the defaults that the data settle."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core.arrays import Values, as_tuple
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, choose, notice
from prodemog_core.models.curves import Curve
from prodemog_core.models.losses import SQUARES, CountLoss, Loss, as_loss
from prodemog_core.models.subjects import Subject
from prodemog_core.solver.coordinates import Bounds, Coordinates
from prodemog_core.solver.engines import ENGINES
from prodemog_core.wording import option

READINGS = ("auto", "middle", "mean", "groups")
_MOST_ZEROS = 0.05  # The share of a schedule's ages that the default loss may leave out.


def settle_loss(subject: Subject, data: Schedules, asked: str | Loss | None) -> tuple[Loss, Schedules]:
    """The one loss for all curves on these data, and the data in the form that it needs."""
    data = subject.prepared(data)
    data.require(*subject.measures, purpose=f"Fitting a {subject.name} curve")
    if data.measure not in subject.measures:
        measures = " or ".join(subject.measures)
        raise InputError(
            f"A {subject.name} curve is fitted to {measures}, not {data.measure}: see {option('measure')}."
        )
    loss = as_loss(asked) if asked else _default_loss(subject, data)
    data = subject.for_loss(data, loss)
    if isinstance(loss, CountLoss) and any((block[data.measure] > loss.highest).any() for block in data.blocks):
        raise InputError(
            f"The {loss} loss is for shares, but {data.measure} exceeds {loss.highest:g}. Check {option('per')}."
        )
    return loss, data


def _default_loss(subject: Subject, data: Schedules) -> Loss:
    """The subject's own, unless that would leave out many zeros that counts could use."""
    measure = data.measure

    def is_counted(block: Block) -> bool:
        if not subject.has_counts(block, measure):
            return False
        counts = block["exposure"] + block.values.get(subject.count_of(measure) or "", 0)
        return bool(np.isfinite(counts[np.isfinite(block[measure])]).all())

    has_counts = all(map(is_counted, data.blocks))
    loss = subject.default_loss(measure, has_counts)
    if loss.needs_exposure or not has_counts:
        return loss

    def is_sparse(block: Block) -> Any:
        values = block[measure][:, : len(block.ages) - block.ages.is_open]
        fitted = np.isfinite(values) & (block["weight"][:, : values.shape[1]] > 0 if "weight" in data else True)
        return (fitted & ~loss.can_use(values, None)).sum(axis=1) > _MOST_ZEROS * fitted.sum(axis=1)

    if not (sparse := data.each(is_sparse).sum()):
        return loss
    better, which = (
        subject.count_loss(measure),
        f"{sparse:,} of {len(data):,} schedules have" if len(data) > 1 else "the data have",
    )
    notice(
        f"Using the {better} loss, since {which} {subject.zeros_in_words(measure)[0]} at over a twentieth of the "
        f"ages, and the {loss} loss would leave those out."
    )
    return better


@frozen(kw_only=True)
class FitOptions:
    """`set` gives settings their values and holds parameters at theirs."""

    estimator: str = "fit"
    loss: Loss = SQUARES
    set: Mapping[str, Any] = field(factory=dict)
    start: Mapping[str, float] = field(factory=dict)
    bounds: Bounds = field(factory=dict)
    hold_total: bool = False
    reading: str = "auto"
    engine: str = "auto"
    free: tuple[str, ...] = field(default=(), converter=as_tuple)
    """The settings that have been made parameters of the curve."""
    search: str = "quick"
    usual_ranges: bool = True
    """False for a fit that was made with none."""

    def checked(self, curve: Curve) -> FitOptions:
        """The options with every default filled in, once they are seen to suit this curve."""
        choose("reading", self.reading, READINGS)
        choose("engine", self.engine, ENGINES)
        choose("search", self.search, ("quick", "thorough"))
        if both := [name for name in self.free if name in self.set]:
            raise InputError(
                f"{both[0]} is held by {option('set')}, so it cannot be freed. Give that value with {option('start')}."
            )
        if self.estimator != "fit" and (self.free or self.search != "quick"):
            raise InputError(
                f"{option('free')} and {option('search')} need the fit estimator. Leave out {option('estimator')}."
            )
        if self.hold_total and curve.about.total is None:
            raise InputError(f"A {curve.subject} curve has no total to hold. Leave out {option(hold_tfr=True)}.")
        values = curve.values(self.set)
        for name in [*self.start, *self.bounds]:
            if choose(f"parameter of {curve.name}:", name, curve.parameter_names) in values:
                raise InputError(f"{name} is held by {option('set')}, so it can have no start or bounds. Choose one.")
        start = {name: value for name, value in curve.values(self.start).items() if name in self.start}
        if any(np.ndim(value) for value in [*values.values(), *start.values()]):
            raise InputError("A held value or a start is one number, the same for all schedules.")
        reading = curve.about.default_reading if self.reading == "auto" else self.reading
        options = evolve(self, set=values, start=start, reading=reading)
        options._check_bounds(curve)
        if self.estimator not in ("fit", "moments") and (start or self.bounds or values.keys() & curve.parameter_names):
            raise InputError(
                f"The {self.estimator} estimator cannot hold, bound or start parameters. Use the fit estimator."
            )
        return options

    def _check_bounds(self, curve: Curve) -> None:
        if any(not isinstance(limits, Sized) or len(limits) != 2 for limits in self.bounds.values()):
            raise InputError("Each bound is a pair (lower, upper), of which either may be None.")
        limits = self.coordinates(curve, self.set).limits
        for name in self.start.keys() & self.bounds.keys():
            if not limits[name][0] <= self.start[name] <= limits[name][1]:
                raise InputError(f"The start {name} = {self.start[name]:g} is outside its bounds. Move it inside them.")

    def all_bounds(self, curve: Curve) -> Bounds:
        """A usual range gives way to the user's bounds, and to a start outside it."""
        lifted = {}
        for item in curve.parameters:
            low, high = item.usual or (-np.inf, np.inf)
            if not self.usual_ranges or not low <= self.start.get(item.name, low) <= high:
                lifted[item.name] = (None, None)
        return {**lifted, **self.bounds}

    def coordinates(self, curve: Curve, held: Values) -> Coordinates:
        return Coordinates.of(curve.parameters, self.all_bounds(curve), held)
