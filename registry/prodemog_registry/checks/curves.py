"""Checks of curves, of any subject."""

from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core import Array
from prodemog_core.fitting.estimators import estimate
from prodemog_core.fitting.starts import own_starts
from prodemog_core.fitting.statuses import NOT_CONVERGED, Estimates
from prodemog_core.models.calling import ModelError, broadcasts, column, dependence_on_other_ages
from prodemog_core.models.curves import Curve
from prodemog_registry.checks import closed_forms
from prodemog_registry.checks.outcome import (
    Fault,
    Inapplicable,
    Remark,
    is_recovered,
    require_identifiable,
    shown,
    slopes_of,
)
from prodemog_registry.checks.trial import Trial


class CurveChecks:
    def __init__(self, curve: Curve) -> None:
        self.curve = curve

    @cached_property
    def trial(self) -> Trial:
        return Trial(self.curve)

    def check_starts_inside_bounds(self) -> None:
        if self.curve.initial is None:
            raise Inapplicable("It gives no start, so the core searches for one.")
        for number, start in enumerate(own_starts(self.trial.task)):
            for parameter in self.trial.task.free:
                values = start[parameter.name]
                wrong = (values < parameter.lower) | (values > parameter.upper) | (np.isnan(values) & (number == 0))
                if wrong.any():
                    raise Fault(
                        f"A start has {parameter.name} = {values[wrong][0]:g}, outside its range "
                        f"{parameter.lower:g} to {parameter.upper:g}. "
                        "Correct initial() or starts(), or the declared bounds."
                    )

    def check_finite_and_not_negative(self) -> None:
        trial, subject = self.trial, self.curve.about
        rates = subject.rate_at(self.curve, trial.age, trial.values)
        if not np.isfinite(rates).all():
            raise Fault(
                f"The rate is not finite {trial.place(~np.isfinite(rates))}. "
                "Return 0 where the curve does not reach, with np.where or np.maximum."
            )
        if (below := rates < subject.lowest - 1e-12).any():
            raise Fault(
                f"The rate is negative {trial.place(below)}. Return 0 there, or tighten the parameters' bounds."
            )
        if subject.total and not np.isfinite(subject.total.moments(self.curve, trial.values).total).all():
            raise Fault(
                f"The curve has no finite {subject.total.name}: it does not fall to zero with age. "
                "Make it do so, or declare its support."
            )

    def check_each_age_stands_alone(self) -> None:
        """The core asks for a curve at many different sets of ages, and takes the answers to agree."""
        age, values = self.trial.age, column(self.trial.values, 0)
        for name, formula in self.curve.formulas.items():
            if fault := dependence_on_other_ages(formula, age, values):
                raise Fault(f"{name}() {fault}.")

    def check_broadcasts(self) -> None:
        for name, formula in self.curve.formulas.items():
            if not broadcasts(formula, self.trial.age, self.trial.values):
                raise Fault(
                    f"{name}() does not give the same for arrays of parameters as for single ones, "
                    "so it is fitted slowly. Use numpy functions, np.where for if, and no sum or maximum over the ages."
                )

    def check_integral_matches_quadrature(self) -> None:
        closed_forms.require_integral_to_match(self.trial)

    def check_support_holds_the_curve(self) -> None:
        closed_forms.require_support_to_hold(self.trial)

    def check_total_is_as_named(self) -> None:
        closed_forms.require_total_as_named(self.trial)

    def check_survivors_never_rise(self) -> None:
        closed_forms.require_falling_survivors(self.trial)

    def check_identifiable(self) -> None:
        """One set of values at which all parameters count is enough, whether or not a fit finds it."""
        faults = []
        for values in self.trial.telling_values():
            try:
                return require_identifiable(self.trial.names, slopes_of(self._residuals, values, self.trial.names))
            except Fault as fault:
                faults.append(fault)
            except ModelError:
                continue
        raise faults[0] if faults else Fault("The curve has no finite value for any parameters that were tried.")

    def _residuals(self, values: dict[str, Any]) -> Array:
        task = self.trial.task
        return task.objective.residuals(task.predict(values)[:, None], np.zeros(1, int))

    def check_recovers_parameters(self) -> None:
        truth = {name: float(self.trial.values[name][0]) for name in self.trial.names}
        task = self.trial.task.take(np.zeros(1, int))
        task = task.with_values(**{task.measure: task.fitted(truth).T})

        def is_exact(found: Estimates) -> bool:
            return bool(task.objective.total(task.fitted(found.parameters))[0] < 1e-10 * task.objective.size[0] ** 2)

        found = estimate(task)
        if is_recovered(truth, found.parameters):
            return
        story = f"Exact data from {shown(truth)} were fitted as {shown(found.parameters)}"
        if is_exact(found):
            raise Remark(f"{story}, which is the same curve. If humps have swapped labels, order them with `above=`.")
        nearby = {name: value * 1.002 for name, value in truth.items()}
        again = estimate(evolve(task, options=evolve(task.options, start=nearby)))
        if is_exact(again) and again.status[0] != NOT_CONVERGED:
            cure = "Improve initial(), or remove it" if self.curve.initial else "Give the parameters usual ranges"
            raise Fault(
                f"{story}. The formula is sound, since a start nearby finds them, but the search failed. {cure}."
            )
        raise Fault(
            f"{story}, and even a start nearby does not find them. "
            "Make the formula smooth in its parameters, with no rounding and no steps."
        )
