"""The user's choices for a fit."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core.arrays import Values, as_tuple
from prodemog_core.errors import InputError, choose
from prodemog_core.models.curves import Curve, freed
from prodemog_core.models.losses import SQUARES, Loss
from prodemog_core.models.ties import Ties, tied, ties_among
from prodemog_core.solver.coordinates import Bounds, Coordinates
from prodemog_core.solver.engines import ENGINES
from prodemog_core.wording import option

READINGS = ("auto", "middle", "mean", "groups")


@frozen(kw_only=True)
class FitOptions:
    """`set` gives settings their values, and holds parameters at theirs or ties them to others by a formula."""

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
    errors: str = "sandwich"
    usual_ranges: bool = True
    keys: tuple[str, ...] = field(default=(), converter=as_tuple)
    """The arguments of the curve that are keys. Each schedule has its own value, and `set` has a typical one."""
    ties: Ties = field(factory=dict)
    """The formulas that `applied_to` has taken out of `set`. The curve no longer has these parameters."""

    def applied_to(self, curve: Curve) -> tuple[Curve, FitOptions]:
        """The curve as these options reshape it, with the options that are left for its fit."""
        free = tuple(dict.fromkeys(map(curve.current_name, self.free)))
        start, bounds = curve.by_current_names(self.start), curve.by_current_names(self.bounds)
        given = curve.by_current_names({**self.set, **self.ties})
        curve = freed(curve, free)
        ties, values = ties_among(curve, given)
        if both := [name for name in [*start, *bounds] if name in ties]:
            raise InputError(f"{both[0]} is tied by {option('set')}, so it can have no start or bounds. Choose one.")
        if ties and self.estimator in curve.estimators:
            raise InputError(f"The {self.estimator} estimator cannot tie parameters. Use the fit estimator.")
        return tied(curve, ties), evolve(self, set=values, ties=ties, start=start, bounds=bounds, free=free)

    def checked(self, curve: Curve) -> FitOptions:
        """The options with every default filled in, once they are seen to suit this curve."""
        choose("reading", self.reading, READINGS)
        choose("engine", self.engine, ENGINES)
        choose("search", self.search, ("quick", "thorough"))
        if both := [name for name in self.free if name in {*self.set, *self.ties}]:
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
