"""One schedule through lmfit: MINPACK's Levenberg-Marquardt, or a trust region where that meets a bound."""

from functools import lru_cache
from typing import Any

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.solver.problem import Problem

_UNDEFINED = 1e50  # Stands in for a residual that is not a number, so that the optimiser steps back.


def minimise(problem: Problem, start: Array, schedule: int) -> Array:
    """The point at which lmfit stops. Its claim of success is not used: the caller tests the point."""
    import lmfit

    box, schedules = problem.coordinates, np.array([schedule])
    if not len(box) or not np.isfinite(start).all():
        return start
    steps = problem.first_steps(start[:, None])

    def point_of(parameters: Any) -> tuple[float, ...]:
        return tuple(parameter.value for parameter in parameters.values())

    @lru_cache(maxsize=2)
    def linearised(at: tuple[float, ...]) -> tuple[Array, Array]:
        """The residuals and their slopes. One call gives both for little more than the cost of either."""
        nonlocal steps
        point = box.inside(np.array(at)[:, None])
        points, signed = problem.stencil(point, steps)
        found = problem.residuals(points, schedules)[..., 0]
        slopes = (found[:, 1:] - found[:, :1]) / signed.T
        if np.isfinite(slopes).all():
            steps = problem.steps_for(point, np.sqrt((slopes**2).sum(axis=0))[:, None], schedules)
        else:
            slopes[~np.isfinite(slopes)] = 0
        return np.fmax(np.fmin(found[:, 0], _UNDEFINED), -_UNDEFINED), slopes

    def residuals(parameters: Any) -> Array:
        return linearised(point_of(parameters))[0].copy()

    def jacobian(parameters: Any) -> Array:
        return linearised(point_of(parameters))[1].copy()

    def run(low: Array, high: Array, **method: Any) -> Array:
        parameters = lmfit.Parameters()
        for number, value in enumerate(start):
            parameters.add(f"p{number}", value=value, min=low[number], max=high[number])
        try:
            with np.errstate(all="ignore"):
                result = lmfit.minimize(residuals, parameters, ftol=1e-10, xtol=1e-10, max_nfev=400, **method)
        except (ValueError, np.linalg.LinAlgError):
            return start
        point = box.inside(np.array(point_of(result.params))[:, None])[:, 0]
        return point if np.isfinite(point).all() else start

    low, high, endless = box.low[:, 0], box.high[:, 0], np.full(len(start), np.inf)
    point = run(-endless, endless, Dfun=jacobian)
    if ((point > low) & (point < high)).all():
        return point
    # lmfit bounds MINPACK by a transform that is flat at each bound. The slower trust-region method has no such trap.
    point = run(low, high, method="least_squares", jac=jacobian, x_scale="jac", gtol=None)
    for bound in (low, high):
        point = np.where(np.abs(point - bound) <= 1e-9 * np.abs(point - start), bound, point)  # It stops a hair inside.
    return point
