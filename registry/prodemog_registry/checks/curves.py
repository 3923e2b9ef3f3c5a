"""Checks of fertility curves and mortality laws."""

from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core import Array, FertilityCurve, MortalityLaw
from prodemog_core.fertility import curves
from prodemog_core.fitting.estimates import CONVERGED
from prodemog_core.fitting.estimators import estimate
from prodemog_core.fitting.options import FitOptions, settle_loss
from prodemog_core.fitting.search import starts
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import broadcasts, column, columns, evaluate
from prodemog_core.models.curves import Curve
from prodemog_core.mortality.laws import hazard, survivors_at
from prodemog_registry.checks import specimens
from prodemog_registry.checks.outcome import (
    Fault,
    Inapplicable,
    require_identifiable,
    require_recovered,
    shown,
    slopes_of,
)


class CurveChecks:
    def __init__(self, curve: Curve) -> None:
        self.curve, first = curve, getattr(curve, "from_age", 0)
        data = specimens.mortality().between(first, 99) if isinstance(curve, MortalityLaw) else specimens.fertility()
        self.task = Task(
            curve,
            data.blocks[0],
            data.measure,
            FitOptions(engine="batch", loss=settle_loss(curve.about, data, None)[0]).checked(curve),
        )
        self.names = [parameter.name for parameter in self.task.free]
        self.age = np.arange(first + 0.25, 100, 0.5)

    @cached_property
    def _starts(self) -> list[dict[str, Array]]:
        return starts(self.task)

    @cached_property
    def _usual(self) -> dict[str, Any]:
        """Realistic values for each specimen: the fitted ones where the fit converges, and else the start."""
        found = estimate(self.task)
        own = {
            name: np.where(found.status == CONVERGED, found.parameters[name], self._starts[0][name])
            for name in self.names
        }
        return columns(self.task.fixed | own, np.argsort(found.status != CONVERGED, kind="stable"))

    def _place(self, wrong: Array) -> str:
        age, schedule = np.argwhere(wrong)[0]
        return f"at age {self.age[age]:g}, with {shown({name: self._usual[name][schedule] for name in self.names})}"

    def check_starts_inside_bounds(self) -> None:
        for start in self._starts:
            for parameter in self.task.free:
                values = start[parameter.name]
                if (wrong := ~((values >= parameter.lower) & (values <= parameter.upper))).any():
                    raise Fault(
                        f"A start has {parameter.name} = {values[wrong][0]:g}, "
                        f"outside its range {parameter.lower:g} to "
                        f"{parameter.upper:g}. Correct initial() or starts(), or the declared bounds."
                    )

    def check_finite_and_not_negative(self) -> None:
        rates = self.curve.about.rate_at(self.curve, self.age, self._usual)
        if not np.isfinite(rates).all():
            place = self._place(~np.isfinite(rates))
            raise Fault(
                f"The rate is not finite {place}. Return 0 where the curve does not reach, with np.where or np.maximum."
            )
        if (rates < -1e-12).any():
            raise Fault(
                f"The rate is negative {self._place(rates < -1e-12)}. Return 0 there, "
                "or tighten the parameters' bounds."
            )
        if (
            isinstance(self.curve, FertilityCurve)
            and not np.isfinite(curves.own_moments(self.curve, self._usual).total).all()
        ):
            raise Fault(
                "The curve has no finite TFR: it does not fall to zero with age. Make it do so, or declare its support."
            )

    def check_broadcasts(self) -> None:
        for name in ("rate", "integral", "survival", "hazard", "probability"):
            function = getattr(self.curve, name, None)
            if function and not broadcasts(function, self.age, self._usual):
                raise Fault(
                    f"{name}() does not give the same for arrays of parameters as for single ones, "
                    "so it is fitted slowly. "
                    "Use numpy functions, np.where for if, and no sum or maximum over the ages."
                )

    def check_integral_matches_quadrature(self) -> None:
        curve, age = self.curve, np.arange(np.ceil(self.age[0]), 91)
        if isinstance(curve, FertilityCurve) and curve.integral:
            declared = np.diff(evaluate(curve.integral, age, self._usual), axis=0).cumsum(axis=0)
            plain = evolve(curve, integral=None)
            computed = np.array([curves.integral(plain, self._usual, age[0], end) for end in age[1:]])
            names = "integral()", "rate()"
        elif isinstance(curve, MortalityLaw) and curve.survival and curve.hazard:
            declared = survivors_at(curve, age, conditional=True)(self._usual)[1:]
            computed = survivors_at(evolve(curve, survival=None, level=None), age, conditional=True)(self._usual)[1:]
            names = "survival()", "hazard()"
        else:
            raise Inapplicable("No closed-form integral is declared.")
        if (wrong := ~np.isclose(declared, computed, rtol=5e-4, atol=5e-4)).any():
            end, schedule = np.argwhere(wrong)[-1]
            raise Fault(
                f"From age {age[0]:g} to {age[end + 1]:g}, {names[0]} gives {declared[end, schedule]:.6g}, "
                "but integrating "
                f"{names[1]} gives {computed[end, schedule]:.6g}. Correct one of them, or leave out {names[0]}."
            )

    def check_survivors_never_rise(self) -> None:
        law = self.curve
        if not isinstance(law, MortalityLaw):
            raise Inapplicable("A fertility curve has no survivors.")
        rising = np.diff(survivors_at(law, self.age, conditional=True)(self._usual), axis=0) > 1e-12
        if (rising := rising | (hazard(law, self.age[:-1], self._usual) < -1e-12)).any():
            raise Fault(f"Survivors rise {self._place(rising)}. Correct the formula, or bound the parameters.")
        if law.survival and not law.level and not np.allclose(evaluate(law.survival, np.zeros(1), self._usual), 1):
            raise Fault(
                "survival() is not 1 at birth. Divide it by its value there, or name its multiplier as the level."
            )

    def check_identifiable(self) -> None:
        require_identifiable(self.names, slopes_of(self._relative, column(self._usual, 0), self.names))

    def _relative(self, values: dict[str, Any]) -> Array:
        with np.errstate(all="ignore"):
            return (
                np.log(self.task.predict(values)) if self.task.sample.loss.name == "log" else self.task.predict(values)
            )

    def check_recovers_parameters(self) -> None:
        truth, block = columns(self._usual, slice(1)), self.task.block.take(slice(1))
        found = estimate(evolve(self.task, block=evolve(block, values={self.task.measure: self.task.predict(truth).T})))
        cure = f"{found.reason[0].capitalize()}. " if found.reason[0] else ""
        cure += "Improve initial(), add starts(), or bound the parameters so that one set gives one curve."
        require_recovered({name: truth[name] for name in self.names}, found.parameters, cure)
