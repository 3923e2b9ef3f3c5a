"""Checks that what a fertility curve or a law declares beside its formula agrees with that formula."""

import re

import numpy as np
from attrs import evolve

from prodemog_core import FertilityCurve, MortalityLaw
from prodemog_core.fertility import curves
from prodemog_core.models.calling import evaluate
from prodemog_core.mortality.laws import hazard, survivors_at
from prodemog_registry.checks.outcome import Fault, Inapplicable
from prodemog_registry.checks.trial import Trial

_NAMES_THE_TFR = re.compile(r"(the )?(tfr|total fertility( rate)?)( \(tfr\))?\.?", re.IGNORECASE)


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
