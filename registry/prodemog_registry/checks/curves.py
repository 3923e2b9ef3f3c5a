"""Checks of curves, of any subject, and of what they declare beside their formula."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core import Array, FertilityCurve, MortalityLaw
from prodemog_core.arrays import Values
from prodemog_core.fertility import curves
from prodemog_core.fitting.estimators import estimate
from prodemog_core.fitting.starts import own_starts
from prodemog_core.fitting.statuses import NOT_CONVERGED, Estimates
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import ModelError, broadcasts, column, dependence_on_other_ages, evaluate
from prodemog_core.models.curves import Curve
from prodemog_core.mortality.laws import expectation_at, hazard, survivors_at
from prodemog_core.search.author_starts import ask
from prodemog_core.search.multistart import drawn_points
from prodemog_registry.checks.figures import require_as_named
from prodemog_registry.checks.outcome import (
    Fault,
    Inapplicable,
    Remark,
    is_recovered,
    require_identifiable,
    shown,
    slopes_of,
)
from prodemog_registry.checks.suite import Suite, accepted
from prodemog_registry.checks.trial import Trial


class CurveChecks(Suite):
    model: Curve
    at_other_settings = (
        "finite-and-not-negative",
        "integral-matches-quadrature",
        "figures-are-as-named",
        "components-add-up",
        "survivors-never-rise",
        "estimators-come-near",
    )

    @cached_property
    def trial(self) -> Trial:
        return Trial(self.model, self.settings)

    def exercise(self) -> None:
        curve, trial = self.model, self.trial
        own_starts(trial.task)
        coordinates = trial.task.plain_problem.coordinates
        values = trial.task.fixed | coordinates.values(drawn_points(coordinates, np.random.default_rng(0), 20))
        for function in (*curve.formulas.values(), *curve.components.values(), *curve.factors.values()):
            with suppress(ModelError):  # Other checks report that, at values which are known to be fair.
                evaluate(function, trial.age, values)

    def check_starts_inside_bounds(self) -> None:
        if self.model.initial is None:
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
        trial, subject = self.trial, self.model.about
        rates = subject.rate_at(self.model, trial.age, trial.values)
        if not np.isfinite(rates).all():
            raise Fault(
                f"The rate is not finite {trial.place(~np.isfinite(rates))}. "
                "Return 0 where the curve does not reach, with np.where or np.maximum."
            )
        if (below := rates < subject.lowest - 1e-12).any():
            raise Fault(
                f"The rate is negative {trial.place(below)}. Return 0 there, or tighten the parameters' bounds."
            )
        for name, factor in self.model.factors.items():
            if not np.isfinite(evaluate(factor, trial.age, trial.values)).any():
                raise Fault(f"The factor {name} is finite at no age. Correct it.")
        if subject.total and not np.isfinite(subject.total.moments(self.model, trial.values).total).all():
            raise Fault(
                f"The curve has no finite {subject.total.name}: it does not fall to zero with age. "
                "Make it do so, or declare its support."
            )

    def check_each_age_stands_alone(self) -> None:
        """The core asks for a curve at many different sets of ages, and takes the answers to agree."""
        age, values = self.trial.age, column(self.trial.values, 0)
        for name, formula in self.model.formulas.items():
            if fault := dependence_on_other_ages(formula, age, values):
                raise Fault(f"{name}() {fault}.")

    def check_broadcasts(self) -> None:
        for name, formula in self.model.formulas.items():
            if not broadcasts(formula, self.trial.age, self.trial.values):
                raise Fault(
                    f"{name}() does not give the same for arrays of parameters as for single ones, "
                    "so it is fitted slowly. Use numpy functions, np.where for if, and no sum or maximum over the ages."
                )

    def check_integral_matches_quadrature(self) -> None:
        for values in (self.trial.values, self.trial.moved):
            require_integral_to_match(self.trial, values)

    def check_support_holds_the_curve(self) -> None:
        require_support_to_hold(self.trial)

    def check_figures_are_as_named(self) -> None:
        require_as_named(self.model, self.trial.values, _figures_of(self.trial))

    def check_components_add_up(self) -> None:
        require_components_to_add_up(self.trial)

    def check_survivors_never_rise(self) -> None:
        require_falling_survivors(self.trial)

    def check_estimators_come_near(self) -> None:
        """An estimator may be rough, but on the curve's own values it must give something like them."""
        if not self.model.estimators:
            raise Inapplicable("It has no estimator of its own.")
        task, estimators = self._exact_task, self.model.estimators
        found = accepted(estimators, lambda name: ask(estimators[name], self.settings, task.observed)[0])
        for name, parameters in found.items():
            exact = task.objective.observed
            miss = np.median(np.abs(np.log(task.fitted(parameters) / exact))[exact > 0.001 * exact.max()])
            if not miss < 0.35:
                raise Fault(
                    f"From exact data of {shown(self._truth)}, the {name} estimator gives {shown(parameters)}, "
                    "which is another curve altogether. Correct it."
                )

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

    @property
    def _truth(self) -> dict[str, float]:
        return {name: float(self.trial.values[name][0]) for name in self.trial.names}

    @property
    def _exact_task(self) -> Task:
        task = self.trial.task.take(np.zeros(1, int))
        return task.with_values(**{task.measure: task.fitted(self._truth).T})

    def check_recovers_parameters(self) -> None:
        truth, task = self._truth, self._exact_task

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
            cure = "Improve initial(), or remove it" if self.model.initial else "Give the parameters usual ranges"
            raise Fault(
                f"{story}. The formula is sound, since a start nearby finds them, but the search failed. {cure}."
            )
        raise Fault(
            f"{story}, and even a start nearby does not find them. "
            "Make the formula smooth in its parameters, with no rounding and no steps."
        )


def require_integral_to_match(trial: Trial, values: Values) -> None:
    curve, age = trial.curve, np.arange(np.floor(trial.age[0]), trial.age[-1])
    if isinstance(curve, FertilityCurve) and curve.integral and curve.rate:
        declared = np.diff(evaluate(curve.integral, age, values), axis=0).cumsum(axis=0)
        plain = evolve(curve, integral=None)
        computed = np.cumsum([curves.integral(plain, values, start, start + 1) for start in age[:-1]], axis=0)
        names = "integral()", "rate()"
    elif isinstance(curve, MortalityLaw) and curve.survival and curve.hazard:
        declared = survivors_at(curve, age, conditional=True)(values)[1:]
        computed = survivors_at(evolve(curve, survival=None, level=None), age, conditional=True)(values)[1:]
        names = "survival()", "hazard()"
    else:
        raise Inapplicable("It states only one of a rate and its integral.")
    if (wrong := ~np.isclose(declared, computed, rtol=5e-4, atol=5e-4) & np.isfinite(computed)).any():
        end, schedule = np.unravel_index(np.argmax(np.where(wrong, np.abs(declared - computed), 0)), wrong.shape)
        at = {name: values[name][schedule] for name in trial.names}
        raise Fault(
            f"From age {age[0]:g} to {age[end + 1]:g}, {names[0]} gives {declared[end, schedule]:.6g}, but integrating "
            f"{names[1]} gives {computed[end, schedule]:.6g}, at {shown(at)}. "
            f"Correct one of them, or leave out {names[0]}."
        )


def require_support_to_hold(trial: Trial) -> None:
    """A fit uses the rate at every age of the data, so births there must count in the TFR."""
    curve, age = trial.curve, np.arange(10.05, 55, 0.1)
    if not isinstance(curve, FertilityCurve):
        raise Inapplicable("Only a fertility curve has a support.")
    births = np.nan_to_num(np.abs(curves.rate_at(curve, age, trial.values)))
    is_outside = (age < curve.support[0]) | (age > curve.support[1])
    if (share := (births[is_outside].sum(axis=0) / births.sum(axis=0)).max()) > 1e-3:
        raise Fault(
            f"{share:.1%} of the curve's births at ages 10 to 55 lie outside its support, {curve.support[0]:g} to "
            f"{curve.support[1]:g}, so its TFR leaves them out. Widen the support, or make the rate 0 outside it."
        )


def _figures_of(trial: Trial) -> dict[str, Callable[[], Any]]:
    curve, values, age = trial.curve, trial.values, np.arange(trial.age[0] - 0.2, trial.age[-1] + 20, 0.1)
    if isinstance(curve, MortalityLaw):
        survivors = partial(survivors_at(curve, age), values)
        return {
            "modal age at death": lambda: age[age > 15][:-1][
                np.nan_to_num(np.diff(survivors()[age > 15], axis=0)).argmin(axis=0)
            ],
            "median age at death": lambda: age[(survivors() < 0.5).argmax(axis=0)],
            "e0": lambda: expectation_at(curve, np.zeros(1), values),
        }
    age = age[age < trial.age[-1]]
    rates = np.nan_to_num(curve.about.rate_at(curve, age, values))
    peak = {"peak age": lambda: age[rates.argmax(axis=0)], "peak rate": lambda: rates.max(axis=0)}
    if not isinstance(curve, FertilityCurve):
        return peak
    # A density on the whole line has a little of its area outside the support.
    moments = [curves.own_moments(each, values) for each in (curve, evolve(curve, support=(-np.inf, np.inf)))]
    return {
        "TFR": lambda: [each.total for each in moments],
        "mean age": lambda: [each.mean for each in moments],
        "variance": lambda: [each.variance for each in moments],
        "standard deviation": lambda: [np.sqrt(each.variance) for each in moments],
        "median age": lambda: age[(0.1 * rates.cumsum(axis=0) > moments[0].total / 2).argmax(axis=0)],
        **peak,
    }


def require_components_to_add_up(trial: Trial) -> None:
    """They may leave out a common factor. That is known by staying as it is when the balance of the parts shifts."""
    curve, values, age = trial.curve, trial.moved, np.ceil(trial.age[:-2:2])
    if len(curve.components) < 2:
        raise Inapplicable("It is no mixture.")
    parts = np.array([evaluate(each, age, values) for each in curve.components.values()])
    total, rate = parts.sum(axis=0), curve.about.rate_at(curve, age, values)
    is_telling = (np.abs(rate) > 1e-4 * np.abs(rate).max()).all(axis=1)
    shares = (parts / total)[:, is_telling]
    is_shifted = np.abs(shares - shares[..., :1]).max(axis=(0, 1)) > 0.01
    wholes = [rate]
    if isinstance(curve, MortalityLaw):
        risk = -np.expm1(-rate) if curve.probability else rate
        wholes += [risk, risk / (1 - risk), rate * survivors_at(curve, age)(values)]
    for whole in wholes:
        factor = (whole / total)[is_telling]
        if (is_shifted & np.isclose(factor, factor[:, :1], rtol=1e-3).all(axis=0)).any():
            return
    raise Fault(
        f"The components ({', '.join(curve.components)}) do not add up to the curve, even but for a common factor. "
        "Build the curve from the same functions, and leave none out."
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
    if law.survival and law.level:
        once, twice = (evaluate(law.survival, age, values | {law.level: level}) for level in (1.0, 2.0))
        if not np.allclose(twice, 2 * once, equal_nan=True):
            raise Fault(f"{law.level} is named as the level, but does not just multiply survival(). Correct either.")
