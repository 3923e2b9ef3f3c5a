"""A solved problem as lmfit's own objects, in the documented parameters.

lmfit is stopped after its first Jacobian, so the result holds our estimates with lmfit's errors and correlations. It
moves bounded parameters in our coordinates, because its own transform rounds a value such as 1e-18 to zero.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.errors import InputError
from prodemog_core.models.base import Parameter
from prodemog_core.solver.coordinates import is_log_scaled, to_coordinate, to_value
from prodemog_core.solver.problem import Objective, Problem


def model_result(
    name: str, function: Callable[..., Array], age: Array, problem: Problem, estimates: Values, failure: str = ""
) -> Any:
    """lmfit's ModelResult for a problem on one schedule, whose rows stand at `age`.

    Its model, `function(age, **parameters)`, fits any data that it is given, under the same loss. `failure` says why
    the estimates are not an optimum, if they are not.
    """
    objective, used = problem.objective, problem.objective.used[:, 0]
    model = _model(name, _with_arguments(function, list(estimates)), age, problem)
    for each, value in estimates.items():
        low, high = problem.coordinates.limits.get(each, (-np.inf, np.inf))
        model.set_param_hint(each, value=float(value), vary=each in problem.coordinates.limits, min=low, max=high)
    parameters = model.make_params()
    if problem.derive:
        parameters = _tied(parameters, problem)
    with np.errstate(all="ignore"):
        result = model.fit(
            objective.observed[used, 0],
            parameters,
            weights=_weights(objective),
            age=age[used],
            scale_covar=not objective.has_known_variance,
            nan_policy="propagate",
            fit_kws={"gtol": 2.0},  # It is tested against a cosine, so it is met at once.
        )
    del result.kws["gtol"]
    result.success, result.message = not failure, failure or "Fit succeeded."
    return result


def _weights(objective: Objective) -> Array | None:
    """They multiply the residuals, as always in lmfit. For counts they include the square root of the exposure."""
    used = objective.used[:, 0]
    factors = [] if objective.weight is None else [np.sqrt(objective.weight[used, 0])]
    if objective.loss.is_for_counts and objective.exposure is not None:
        factors.append(np.sqrt(objective.exposure[used, 0]))
    if objective.error is not None:
        factors.append(1 / objective.error[used, 0])
    return np.prod(factors, axis=0) if factors else None


def _with_arguments(function: Callable[..., Array], names: Sequence[str]) -> Callable[..., Array]:
    """lmfit learns the parameters from a function's signature."""

    def curve(age: Array, **parameters: float) -> Array:
        return function(np.atleast_1d(np.asarray(age, float)), **parameters)

    arguments = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in ("age", *names)]
    curve.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
    return curve


def _model(name: str, function: Callable[..., Array], data_age: Array, problem: Problem) -> Any:
    import lmfit

    loss, exposure = problem.objective.loss, problem.objective.exposure
    parameters_class = _parameters_class([item for item in problem.coordinates.parameters if is_log_scaled(item)])

    def exposure_at(age: Array) -> Array | None:
        if exposure is None:
            return None
        if loss.is_for_counts:
            return np.ones(len(age))  # A deviance is in proportion to the exposure, which the weights carry.
        if not np.isin(age, data_age).all():
            raise InputError(f"The {loss} loss needs the exposure, which is known only at the ages of the data.")
        return exposure[np.searchsorted(data_age, age), 0]

    class Model(lmfit.Model):
        def _residual(self, params: Any, data: Array, weights: Any, **kwargs: Any) -> Array:
            residuals = -loss.of(np.asarray(data, float), self.eval(params, **kwargs), exposure_at(kwargs["age"]))
            return residuals if weights is None else residuals * weights

        def make_params(self, *args: Any, **kwargs: Any) -> Any:
            parameters = parameters_class()
            parameters.add_many(*super().make_params(*args, **kwargs).values())
            return parameters

    return Model(function, independent_vars=["age"], name=name)


def _parameters_class(log_scaled: Sequence[Parameter]) -> Any:
    import lmfit

    declared = {item.name: item for item in log_scaled}

    class LogScaled(lmfit.Parameter):
        def setup_bounds(self) -> float:
            item = declared[self.name]
            limits = np.clip([self.value, self.min, self.max], item.lower, item.upper)
            value, low, high = (float(to_coordinate(item, each)) for each in limits)
            self.coordinate = lmfit.Parameter(self.name, value, min=low, max=high)
            internal = self.coordinate.setup_bounds()
            self.from_internal = lambda internal: float(to_value(item, self.coordinate.from_internal(internal)))
            return float(internal)

        def scale_gradient(self, internal: float) -> float:
            item, value = declared[self.name], np.float64(self.from_internal(internal))
            slope = 1 / (1 / (value - item.lower) + 1 / (item.upper - value))
            return float(slope * self.coordinate.scale_gradient(internal))

    class Parameters(lmfit.Parameters):
        def __setitem__(self, name: str, parameter: Any) -> None:
            if name in declared:
                parameter.__class__ = LogScaled  # lmfit copies every parameter as a plain one.
            super().__setitem__(name, parameter)

    return Parameters


def _tied(parameters: Any, problem: Problem) -> Any:
    """The parameter that keeps a total follows from the others by an expression."""
    free = list(problem.coordinates.limits)
    (pivot,) = (name for name in parameters if name not in free and name not in problem.fixed)

    def keeping_the_total(*numbers: float) -> float:
        assert problem.derive
        values = {name: np.array([number]) for name, number in zip(free, numbers, strict=True)}
        return float(problem.derive({**problem.fixed, **values})[pivot][0])

    tied = type(parameters)(usersyms={"keeping_the_total": keeping_the_total})
    tied.add_many(*parameters.values())
    tied[pivot].set(expr=f"keeping_the_total({', '.join(free)})")
    return tied
