"""Estimating a link between one base and one target.

Each estimator is a least-squares problem, so the standard errors and lmfit's result come as a curve's do. `fit` is on
the rates or survivors. The others are on the transforms, where the model is a straight line.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError
from prodemog_core.fitting.functions import fit_function, function_problem
from prodemog_core.fitting.lmfit_model import model_result
from prodemog_core.fitting.statistics import agreement, autocorrelation
from prodemog_core.fitting.statuses import CONVERGED, NOT_CONVERGED
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import ModelError, call, column
from prodemog_core.models.links import RelationalLink, Shares
from prodemog_core.models.losses import SQUARES
from prodemog_core.models.subjects import SUBJECTS
from prodemog_core.numerics import regress
from prodemog_core.solver.curvature import Curvature
from prodemog_core.solver.problem import Objective
from prodemog_core.uncertainty.standard_errors import classical_variance, influences, variance_of_steps

LINK_ESTIMATORS = ("direct", "moments", "two-lines", "fit")
CLOSED_FORM = "closed form"
_NUDGE = 1e-5


@frozen(eq=False, slots=False)
class Relation:
    """A link from a base to a target at the same ages. `given` holds the settings and any held parameters."""

    link: RelationalLink
    base: Shares
    target: Shares
    given: Values
    estimator: str
    start: Values = field(factory=dict)
    parameters: Values = field(factory=dict)
    status: str = CONVERGED

    @property
    def values(self) -> dict[str, Any]:
        return self.link.parameter_defaults | dict(self.given) | dict(self.parameters)

    @cached_property
    def transforms(self) -> tuple[Array, Array]:
        """The base's and the target's, both NaN where either is undefined."""
        x, y = (transformed(self.link, each, self.values) for each in (self.base, self.target))
        used = np.isfinite(x) & np.isfinite(y) & self.base.observed & self.target.observed
        return np.where(used, x, np.nan), np.where(used, y, np.nan)

    @property
    def points(self) -> tuple[Array, Array]:
        """Those through which the line runs: the transforms, after any bending of the base's."""
        return bent(self.link, self.transforms[0], self.base.age, self.values), self.transforms[1]

    @property
    def used(self) -> Array:
        return np.isfinite(self.transforms[1])

    @property
    def axis(self) -> Array:
        return scale_of_age(self.link, self.base.age, self.values)

    @property
    def r2(self) -> float:
        return float(agreement(self.transforms[1][:, None], self._line()[:, None], self.used[:, None])["r2"][0])

    @property
    def fitted(self) -> Shares:
        return linked(self.link, self.base, self.values | self.target.level)

    @property
    def autocorrelation(self) -> float:
        """Of the residuals in the steps, each over its size as a count's error is."""
        observed, fitted = self.target.steps(), self.fitted.steps()
        with np.errstate(all="ignore"):
            residuals = (observed - fitted) * np.sqrt(self.target.exposed() / (observed + fitted))
        return float(autocorrelation(np.nan_to_num(residuals, posinf=0, neginf=0)))

    @property
    def free(self) -> list[Parameter]:
        candidates = self.link.parameters if self.estimator == "fit" else self.link.parameters[:2]
        return [item for item in candidates if item.name not in self.given]

    def _line(self, /, **trial: float) -> Array:
        values = self.values | trial
        return values["a"] + values["b"] * bent(self.link, self.transforms[0], self.base.age, values)

    def _schedule(self, /, **trial: float) -> Array:
        return linked(self.link, self.base, self.values | trial | self.target.level).values()

    def least_squares(self) -> tuple[Callable[..., Array], Objective, list[Parameter]]:
        """What the estimator fits to what, and by which parameters."""
        if self.estimator == "fit":
            return self._schedule, _squares(self.target.values()), self.free
        return self._line, _squares(self.transforms[1]), [evolve(item, lower=-np.inf) for item in self.free]

    def standard_errors(self, variance: Array | None, is_classical: bool) -> dict[str, float]:
        """NaN for a held parameter; and for a closed form, whose line fits by construction.

        `variance` is that of the target's steps, where it is known. The base is a standard, and has no error.
        """
        errors = dict.fromkeys(self.link.parameter_names, np.nan)
        if self.estimator == CLOSED_FORM or not self.free:
            return errors
        function, objective, free = self.least_squares()
        if self.estimator == "two-lines" and len(free) == 2:
            # It is the regression with age as an instrument: on the base's own line, with the same residuals.
            intercept, slope = regress(self.points[0], self.axis)
            own_line = intercept + slope * self.axis
            function = lambda a, b: a + b * own_line  # noqa: E731
            objective = _squares(self.points[1] - self.values["b"] * (self.points[0] - own_line))
        names = [item.name for item in free]
        curvature = Curvature(function_problem(function, objective, free), self.parameters)
        influence = influences(curvature, names)[..., 0]
        if is_classical:
            variance = classical_variance(curvature)[:, 0]
        else:
            with np.errstate(all="ignore"):
                influence = influence @ self._misses_by_step()
                variance = self.variance_from_residuals() if variance is None else variance
        return errors | dict(zip(names, np.sqrt(influence**2 @ variance).tolist(), strict=True))

    def _misses_by_step(self) -> Array:
        """How far the target moves from the link at each age, as each of its steps rises by one."""

        def misses(steps: Array) -> Array:
            target = self.target.with_steps(steps)
            if self.estimator == "fit":
                return target.values() - linked(self.link, self.base, self.values | target.level).values()
            return np.where(self.used, transformed(self.link, target, self.values), np.nan)

        steps = self.target.steps()
        rises, before = _NUDGE * steps, misses(steps)
        slopes = [(misses(steps + rise) - before) / rise.sum() for rise in np.diag(rises)]
        return np.nan_to_num(slopes, posinf=0, neginf=0).T

    def variance_from_residuals(self) -> Array:
        """Of the target's steps."""

        def fitted(**moved: float) -> Array:
            return linked(self.link, self.base, self.values | moved | self.target.level).steps()

        steps = fitted()
        slopes = [(fitted(**{item.name: self.values[item.name] + _NUDGE}) - steps) / _NUDGE for item in self.free]
        slopes += [steps] * len(self.target.level)
        given = self.target.steps(), steps, np.array(slopes or [0 * steps]), self.target.exposed()
        return variance_of_steps(*(each[..., None] for each in given))[:, 0]

    def lmfit(self) -> Any:
        function, objective, free = self.least_squares()
        data_age = self.base.age[: len(objective.observed)]

        def at_ages(age: Array, /, **parameters: float) -> Array:
            if not np.isin(age, data_age).all():
                raise InputError("A link has values only at the ages of its base.")
            return function(**parameters)[np.searchsorted(data_age, age)]

        failure = "The loss was still falling." if self.status == NOT_CONVERGED else ""
        problem = function_problem(function, objective, free)
        return model_result(self.link.name, at_ages, data_age, problem, self.parameters, failure)


def _squares(observed: Array) -> Objective:
    return Objective(SQUARES, observed[:, None])


def relate(
    link: RelationalLink, base: Shares, target: Shares, given: Values, estimator: str | Callable[[], Values]
) -> Relation:
    """The estimator is named, or is a closed form to call."""
    blank = Relation(link, base, target, given, CLOSED_FORM if callable(estimator) else estimator)
    if blank.used.sum() < 3:
        raise InputError(f"the transform is defined at only {blank.used.sum()} ages, and a line needs 3")
    if np.ptp(blank.transforms[0][blank.used]) == 0:
        raise InputError("the base's transform is the same at every age, so no line can be fitted; check the settings")
    if callable(estimator):
        return _with(blank, estimator())
    if estimator == "two-lines" and link.bends_with_the_line:
        raise InputError("the link bends the base by a and b, so there are no two lines; use the fit estimator")
    own_start = _with(blank, _initial(blank))
    regression = _with(own_start, _regression(own_start))
    # Where the bend moves with the line, the regression is only a start.
    if not blank.free or (estimator != "fit" and not link.bends_with_the_line):
        return regression
    starts = [own_start.parameters, regression.parameters] if link.initial else [regression.parameters]
    found = fit_function(*regression.least_squares(), starts)
    return evolve(_with(regression, column(found.parameters, 0)), start=starts[0], status=found.status[0])


def _with(relation: Relation, found: Values) -> Relation:
    values = relation.values | dict(found) | dict(relation.given)
    return evolve(relation, parameters={name: float(values[name]) for name in relation.link.parameter_names})


def _initial(relation: Relation) -> Values:
    if relation.link.initial is None:
        return {}
    found = call(relation.link.initial, relation.given, *(each[relation.used] for each in relation.transforms))
    if not hasattr(found, "items") or any(name not in relation.link.parameter_names for name in found):
        raise ModelError(f"the link's initial() must return a dict of {', '.join(relation.link.parameter_names)}")
    return dict(found)


def _regression(relation: Relation) -> dict[str, float]:
    """a and b, by regressing the target's transform on the base's, or by regressing each on age."""
    (x, y), given, is_on_age = relation.points, relation.given, relation.estimator == "two-lines"
    if is_on_age:
        x, y = (np.where(np.isfinite(relation.axis), each, np.nan) for each in (x, y))
    if "b" in given:
        b = given["b"]
    elif "a" in given:
        b = np.nansum(x * (y - given["a"])) / np.nansum(x**2)
    else:
        b = regress(y, relation.axis)[1] / regress(x, relation.axis)[1] if is_on_age else regress(y, x)[1]
    return {"a": np.nanmean(y) - b * np.nanmean(x), "b": b}


def _kind_of_shares(data: Schedules) -> type[Shares]:
    kinds = {name: subject.shares for name, subject in SUBJECTS.items() if subject.shares}
    if data.subject not in kinds or data.measure not in SUBJECTS[data.subject or ""].measures:
        data.require(*(measure for name in kinds for measure in SUBJECTS[name].measures), purpose="A link")
    return kinds.get(data.subject or "") or next(kinds[name] for name in kinds if SUBJECTS[name].is_in(data))


def linkable(data: Schedules) -> Schedules:
    return _kind_of_shares(data).linkable(data)


def shares_of(data: Schedules) -> list[Shares]:
    kind = _kind_of_shares(data)
    return [kind.of(one.ages, one[data.measure][0]) for one in data]


def transformed(link: RelationalLink, shares: Shares, values: Values) -> Array:
    return _by_age(link.transform, values, shares.share, shares.age)


def _by_age(function: Callable[..., Any], values: Values, given: Array, *age: Array) -> Array:
    result = call(function, values, given, *age)
    if np.shape(result) != given.shape:
        raise InputError(f"the link's {function.__name__}() must give one value for each exact age")
    return np.array(result, float)


def bent(link: RelationalLink, base: Array, age: Array, values: Values) -> Array:
    return _by_age(link.reshape, {"age": age, **values}, base) if link.reshape else base


def linked(link: RelationalLink, base: Shares, values: Values) -> Shares:
    with np.errstate(all="ignore"):
        line = values["a"] + values["b"] * bent(link, transformed(link, base, values), base.age, values)
    moved = base.moved_to(_by_age(link.inverse, values, line, base.age))
    return evolve(moved, level={name: values.get(name, own) for name, own in base.level.items()})


def validly_linked(link: RelationalLink, base: Shares, values: Values) -> Shares:
    found = linked(link, base, values)
    if not found.is_valid().all():
        given = ", ".join(f"{name} = {values[name]:g}" for name in link.parameter_names)
        raise InputError(f"{given} gives no valid schedule near age {base.age[found.is_valid().argmin()]:g}")
    return found


def scale_of_age(link: RelationalLink, age: Array, values: Values) -> Array:
    """The scale on which the transform is nearly straight."""
    return _by_age(link.axis, values, age) if link.axis else age
