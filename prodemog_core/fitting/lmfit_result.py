"""A fit as lmfit's own objects, in the documented parameters."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.data.measures import MEASURES
from prodemog_core.errors import InputError
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import column
from prodemog_core.solver.coordinates import is_log_scaled
from prodemog_core.solver.problem import Problem


def model_result(one: CurveFit) -> Any:
    """lmfit's ModelResult for a fit to one schedule, run from our estimates.

    Its model fits any data that it is given, under the same loss. Weights multiply the residuals, as always in lmfit,
    and under a loss for counts they include the square root of the exposure.
    """
    task, estimates = next(one.tasks()), column(one.estimates.parameters, 0)
    objective, used = task.objective, task.objective.used[:, 0]
    weights = None if objective.weight is None else np.sqrt(objective.weight[used, 0])
    if objective.loss.is_for_counts and objective.exposure is not None:
        weights = np.sqrt(objective.exposure[used, 0]) * (1 if weights is None else weights)
    if objective.error is not None:
        weights = (1 if weights is None else weights) / objective.error[used, 0]
    problem = task.problem(one.estimates.parameters)
    model = _model(task)
    for name, hint in _hints(task, problem, estimates).items():
        model.set_param_hint(name, **hint)
    parameters = model.make_params()
    if problem.derive:
        parameters = _with_total_held(parameters, task, problem)
    with np.errstate(all="ignore"):
        return model.fit(
            objective.observed[used, 0],
            parameters,
            weights=weights,
            age=_data_ages(task)[used],
            scale_covar=not objective.has_known_variance,
            nan_policy="propagate",
        )


def _data_ages(task: Task) -> Array:
    return task.block.ages.start if MEASURES[task.measure].at_exact_ages else task.block.ages.middle


def _function(task: Task) -> Callable[..., Array]:
    data_age = _data_ages(task)

    def function(age: Array, **parameters: float) -> Array:
        """At ages of the data, each interval's fitted value; at any others, the curve itself."""
        at, values = np.atleast_1d(np.asarray(age, float)), task.fixed | parameters
        if np.isin(at, data_age).all():
            return task.predict(values)[np.searchsorted(data_age, at), 0]
        traced = np.union1d(at, data_age[0])
        line = task.subject.trace(task.curve, values, task.measure, traced)[:, 0]
        if MEASURES[task.measure].at_exact_ages:
            line = line * task.predict(values)[0, 0] / line[traced == data_age[0]]
        return line[np.searchsorted(traced, at)]

    names = ("age", *task.curve.parameter_names)
    arguments = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    function.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
    return function


def _model(task: Task) -> Any:
    import lmfit

    loss = task.objective.loss

    def exposure_at(age: Array) -> Array | None:
        if task.objective.exposure is None:
            return None
        if loss.is_for_counts:
            return np.ones(len(age))  # A deviance is in proportion to the exposure, which the weights carry.
        if not np.isin(age, _data_ages(task)).all():
            raise InputError(f"The {loss} loss needs the exposure, which is known only at the ages of the data.")
        return task.objective.exposure[np.searchsorted(_data_ages(task), age), 0]

    class Model(lmfit.Model):
        def _residual(self, params: Any, data: Array, weights: Any, **kwargs: Any) -> Array:
            residuals = -loss.of(np.asarray(data, float), self.eval(params, **kwargs), exposure_at(kwargs["age"]))
            return residuals if weights is None else residuals * weights

    return Model(_function(task), independent_vars=["age"], name=task.curve.name)


def _hints(task: Task, problem: Problem, estimates: Values) -> dict[str, dict[str, Any]]:
    hints = {}
    for item in task.curve.parameters:
        low, high = problem.coordinates.limits.get(item.name, (-np.inf, np.inf))
        # lmfit's transform for a bound would round a value such as 1e-18 to zero, so declared open bounds stay out.
        if is_log_scaled(item):
            low, high = -np.inf if low == item.lower else low, np.inf if high == item.upper else high
        is_free = item.name in problem.coordinates.limits
        hints[item.name] = {"value": float(estimates[item.name]), "vary": is_free, "min": low, "max": high}
    return hints


def _with_total_held(parameters: Any, task: Task, problem: Problem) -> Any:
    """The parameter that keeps the total follows from the others by an expression."""
    import lmfit

    free = list(problem.coordinates.limits)
    (pivot,) = (item.name for item in task.free if item.name not in free)

    def keeping_the_total(*numbers: float) -> float:
        assert problem.derive
        values = {name: np.array([number]) for name, number in zip(free, numbers, strict=True)}
        return float(problem.derive({**problem.fixed, **values})[pivot][0])

    tied = lmfit.Parameters(usersyms={"keeping_the_total": keeping_the_total})
    tied.add_many(*parameters.values())
    tied[pivot].set(expr=f"keeping_the_total({', '.join(free)})")
    return tied
