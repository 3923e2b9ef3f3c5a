"""Fitting any function of named parameters to one schedule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prodemog_core.arrays import Array, Values
from prodemog_core.errors import InputError
from prodemog_core.fitting.statuses import Estimates, estimates_from
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import ModelError, call, column, count_of
from prodemog_core.models.losses import SQUARES
from prodemog_core.solver.coordinates import Coordinates
from prodemog_core.solver.engines import solve
from prodemog_core.solver.problem import Objective, Problem


def least_squares(
    function: Any, observed: ArrayLike, parameters: Sequence[Parameter], starts: Sequence[Values]
) -> tuple[dict[str, float], str]:
    """The parameters at which `function(**parameters)` is nearest to `observed`, by lmfit, and their status."""
    observed, names = np.asarray(observed, float), [item.name for item in parameters]
    if observed.ndim != 1 or np.isfinite(observed).sum() < len(names):
        raise InputError(f"Least squares needs one row of at least {len(names)} observations, one for each parameter.")
    if not starts or any(name not in start for start in starts for name in names):
        raise InputError(f"Least squares needs at least one start, and each must give {', '.join(names)}.")
    if (shape := np.shape(call(function, {name: starts[0][name] for name in names}))) != observed.shape:
        raise InputError(f"The function must give a value for each of {len(observed)} observations, not shape {shape}.")
    found = fit_function(function, Objective(SQUARES, observed[:, None]), parameters, starts)
    return {name: float(value[0]) for name, value in found.parameters.items()}, found.status[0]


def fit_function(
    function: Any, objective: Objective, parameters: Sequence[Parameter], starts: Sequence[Values]
) -> Estimates:
    """The like under any loss, for an objective of one schedule."""
    problem = function_problem(function, objective, parameters)
    return estimates_from(problem, solve(problem, starts, "lmfit"))


def function_problem(function: Any, objective: Objective, parameters: Sequence[Parameter]) -> Problem:
    def predict(values: Values) -> Array:
        fitted = np.full((len(objective.observed), count_of(values)), np.nan)
        for position in range(fitted.shape[1]):
            try:
                fitted[:, position] = call(function, column(values, position))
            except ModelError:
                continue  # These values are out of the model's reach, so the optimiser steps back.
        return fitted

    return Problem(predict, objective, Coordinates.of(parameters))
