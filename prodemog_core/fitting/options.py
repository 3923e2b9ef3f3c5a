"""The user's choices for a fit."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, choose
from prodemog_core.fitting.coordinates import Bounds, Coordinates
from prodemog_core.fitting.sample import LOSSES
from prodemog_core.fitting.solver import ENGINES
from prodemog_core.models.curves import Curve

READINGS = ("auto", "middle", "mean")
_DEFAULT_LOSS = {"asfr": "squares", "lx": "squares", "mx": "log", "qx": "log"}


@frozen(kw_only=True)
class FitOptions:
    """`set` gives settings their values and holds parameters at theirs."""

    estimator: str = "fit"
    loss: str = ""
    set: Mapping[str, Any] = field(factory=dict)
    start: Mapping[str, float] = field(factory=dict)
    bounds: Bounds = field(factory=dict)
    hold_tfr: bool = False
    reading: str = "auto"
    engine: str = "auto"

    def checked(self, curve: Curve, data: Schedules) -> FitOptions:
        """The options with every default filled in, once they are seen to suit this curve and these data."""
        measures = ("asfr",) if curve.subject == "fertility" else ("mx", "qx", "lx")
        data.require(*measures, purpose=f"Fitting {curve.full_name}")
        if data.measure not in measures:
            raise InputError(
                f"{curve.full_name} is fitted to {' or '.join(measures)}, not {data.measure}: see --measure."
            )
        choose("reading", self.reading, READINGS)
        choose("engine", self.engine, ENGINES)
        loss = choose("loss", self.loss or _DEFAULT_LOSS[data.measure], LOSSES)
        if loss == "poisson" and not (COUNT_OF_RATE.get(data.measure, "") in data and "exposure" in data):
            raise InputError(
                "The poisson loss needs counts: births or deaths, with exposure. For rates use squares or log."
            )
        if self.hold_tfr and curve.subject != "fertility":
            raise InputError("Only a fertility curve has a TFR to hold. Leave out --hold-tfr.")
        values = curve.values(self.set)
        for name in [*self.start, *self.bounds]:
            if choose(f"parameter of {curve.name}:", name, curve.parameter_names) in values:
                raise InputError(f"{name} is held by --set, so it can have no start or bounds. Choose one.")
        start = {name: value for name, value in curve.values(self.start).items() if name in self.start}
        if any(np.ndim(value) for value in [*values.values(), *start.values()]):
            raise InputError("A held value or a start is one number, the same for all schedules.")
        if any(not isinstance(limits, Sized) or len(limits) != 2 for limits in self.bounds.values()):
            raise InputError("Each bound is a pair (lower, upper), of which either may be None.")
        Coordinates.of(curve.parameters, self.bounds)
        for name, (low, high) in self.bounds.items():
            if name in start and not (-np.inf if low is None else low) <= start[name] <= (
                np.inf if high is None else high
            ):
                raise InputError(f"The start {name} = {start[name]:g} is outside its bounds. Move it inside them.")
        if self.estimator not in ("fit", "moments") and (
            self.start or self.bounds or values.keys() & curve.parameter_names
        ):
            raise InputError(
                f"The {self.estimator} estimator cannot hold, bound or start parameters. Use the fit estimator."
            )
        return evolve(self, loss=loss, set=values, start=start)

    def coordinates(self, curve: Curve, held: Values) -> Coordinates:
        """A usual range gives way to the user's bounds, and to a start outside it."""
        lifted = {
            item.name: (None, None)
            for item in curve.parameters
            if item.usual and not item.usual[0] <= self.start.get(item.name, item.usual[0]) <= item.usual[1]
        }
        return Coordinates.of(curve.parameters, lifted | dict(self.bounds), held)

    def averaged(self, ages: Ages) -> Array:
        """Which intervals are read by the curve's mean, and not at their middle."""
        return ages.width > 1 if self.reading == "auto" else np.full(len(ages), self.reading == "mean")
