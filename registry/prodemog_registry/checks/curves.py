"""Checks of curves, of any subject, and of what they declare beside their formula."""

import re
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core import Array, FertilityCurve, MortalityLaw
from prodemog_core.fertility import curves
from prodemog_core.fitting.estimators import estimate
from prodemog_core.fitting.starts import own_starts
from prodemog_core.fitting.statuses import NOT_CONVERGED, Estimates
from prodemog_core.models.calling import ModelError, broadcasts, column, dependence_on_other_ages, evaluate
from prodemog_core.models.curves import Curve
from prodemog_core.mortality.laws import hazard, survivors_at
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

_NAMES_THE_TFR = re.compile(r"(the )?(tfr|total fertility( rate)?)( \(tfr\))?\.?", re.IGNORECASE)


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
        require_integral_to_match(self.trial)

    def check_support_holds_the_curve(self) -> None:
        require_support_to_hold(self.trial)

    def check_total_is_as_named(self) -> None:
        require_total_as_named(self.trial)

    def check_survivors_never_rise(self) -> None:
        require_falling_survivors(self.trial)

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


def require_integral_to_match(trial: Trial) -> None:
    curve, age, values = trial.curve, np.arange(np.ceil(trial.age[0]), 91), trial.values
    if isinstance(curve, FertilityCurve) and curve.integral and curve.rate:
        declared = np.diff(evaluate(curve.integral, age, values), axis=0).cumsum(axis=0)
        plain = evolve(curve, integral=None)
        computed = np.array([curves.integral(plain, values, age[0], end) for end in age[1:]])
        names = "integral()", "rate()"
    elif isinstance(curve, MortalityLaw) and curve.survival and curve.hazard:
        declared = survivors_at(curve, age, conditional=True)(values)[1:]
        computed = survivors_at(evolve(curve, survival=None, level=None), age, conditional=True)(values)[1:]
        names = "survival()", "hazard()"
    else:
        raise Inapplicable("It states only one of a rate and its integral.")
    if (wrong := ~np.isclose(declared, computed, rtol=5e-4, atol=5e-4)).any():
        end, schedule = np.argwhere(wrong)[-1]
        raise Fault(
            f"From age {age[0]:g} to {age[end + 1]:g}, {names[0]} gives {declared[end, schedule]:.6g}, but integrating "
            f"{names[1]} gives {computed[end, schedule]:.6g}. Correct one of them, or leave out {names[0]}."
        )


def _fertility_curve(trial: Trial) -> FertilityCurve:
    if not isinstance(trial.curve, FertilityCurve):
        raise Inapplicable("Only a fertility curve has a support and a TFR.")
    return trial.curve


def require_support_to_hold(trial: Trial) -> None:
    """A fit uses the rate at every age of the data, so births there must count in the TFR."""
    curve, age = _fertility_curve(trial), np.arange(10.05, 55, 0.1)
    births = np.nan_to_num(np.abs(curves.rate_at(curve, age, trial.values)))
    is_outside = (age < curve.support[0]) | (age > curve.support[1])
    if (share := (births[is_outside].sum(axis=0) / births.sum(axis=0)).max()) > 1e-3:
        raise Fault(
            f"{share:.1%} of the curve's births at ages 10 to 55 lie outside its support, {curve.support[0]:g} to "
            f"{curve.support[1]:g}, so its TFR leaves them out. Widen the support, or make the rate 0 outside it."
        )


def require_total_as_named(trial: Trial) -> None:
    curve = _fertility_curve(trial)
    named = [item.name for item in curve.parameters if any(map(_NAMES_THE_TFR.fullmatch, (item.name, item.meaning)))]
    if not named:
        raise Inapplicable("No parameter is called the TFR.")
    total = curves.total(curve, trial.values)
    # A density on the whole line has a little of its area before age 0.
    on_whole_line = curves.total(evolve(curve, support=(-np.inf, np.inf)), trial.values)
    for name in named:
        if (wrong := ~np.isclose(trial.values[name], [total, on_whole_line], rtol=5e-3).any(axis=0)).any():
            at = wrong.argmax()
            raise Fault(
                f"{name} is called the TFR, but where it is {trial.values[name][at]:.4g} the area under the curve is "
                f"{total[at]:.4g}. Scale the rest of the formula to an area of 1, or call {name} something else."
            )


def require_falling_survivors(trial: Trial) -> None:
    law, age, values = trial.curve, trial.age, trial.values
    if not isinstance(law, MortalityLaw):
        raise Inapplicable("Only a mortality law has survivors.")
    rising = np.diff(survivors_at(law, age, conditional=True)(values), axis=0) > 1e-12
    if (rising := rising | (hazard(law, age[:-1], values) < -1e-12)).any():
        raise Fault(f"Survivors rise {trial.place(rising)}. Correct the formula, or bound the parameters.")
    if law.survival and not law.level and not np.allclose(evaluate(law.survival, np.zeros(1), values), 1):
        raise Fault("survival() is not 1 at birth. Divide it by its value there, or name its multiplier as the level.")
