"""Standard errors from the inverse of J'J, carried to the documented parameters by the delta method."""

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.task import Task
from prodemog_core.models.ties import Ties, tied_values
from prodemog_core.solver.curvature import SINGULAR, Curvature
from prodemog_core.solver.problem import Problem


def standard_errors(fit: CurveFit) -> dict[str, Array]:
    """They rest on the loss's curvature at its minimum, so only the `fit` estimator has them."""
    ties = fit.options.ties
    names = [*fit.curve.parameter_names, *ties]

    def errors(task: Task) -> dict[str, Array]:
        parameters = fit.parameters_of(task)
        return errors_at(task.problem(parameters), parameters, names, ties) if task.degrees else {}

    found = fit.gather(fit.tasks(only=fit.usable & (fit.options.estimator == "fit")), errors)
    return {name: found.get(name, np.full(len(fit.data), np.nan)) for name in names}


def errors_at(problem: Problem, optimum: Values, names: list[str], ties: Ties | None = None) -> dict[str, Array]:
    """NaN for a parameter that is held, at a bound or not identified. Known variances are not rescaled."""
    curvature, objective = Curvature(problem, optimum), problem.objective
    parameters, variants, count = curvature.points.shape
    values = problem.values(
        curvature.points.reshape(parameters, variants * count), np.tile(curvature.schedules, variants)
    )
    values |= tied_values(ties or {}, values)
    errors = {}
    with np.errstate(all="ignore"):
        variance = (
            1.0 if objective.has_known_variance else curvature.loss / (objective.used.sum(axis=0) - curvature.rank)
        )
        reach = np.where(curvature.singular > SINGULAR, 1 / curvature.singular, 0)
        for name in names:
            moved = np.broadcast_to(values[name], variants * count).reshape(variants, count)
            change = np.where(np.abs(moved[1:] - moved[0]) > 1e-12 * np.abs(moved[0]), moved[1:] - moved[0], 0)
            along = np.einsum("nkp,pn->nk", curvature.directions, change / curvature.steps * curvature.scale) * reach
            # Weights do not change a known variance, so they pass through to the estimate: a sandwich.
            if objective.has_known_variance and objective.weight is not None:
                along = np.einsum("nak,nk->na", curvature.basis, along) * np.sqrt(objective.used_weight).T
            error = np.hypot.reduce(along, axis=1, initial=0) * np.sqrt(variance)
            errors[name] = np.where(curvature.identified & along.any(axis=1), error, np.nan)
    return errors
