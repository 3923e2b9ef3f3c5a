"""One run at a time, by a library: lmfit's MINPACK, or a trust region within the bounds.

Each gives the point at which it stops. Its claim of success is not used: the caller tests the point.
"""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.solver.problem import Problem

_UNDEFINED = 1e50  # Stands in for a residual that is not a number, so that the optimiser steps back.
_STOPPING = {"ftol": 1e-10, "xtol": 1e-10, "max_nfev": 400}


def by_lmfit(problem: Problem, start: Array, schedule: int) -> Array:
    import lmfit

    (residuals, jacobian), parameters = _functions(problem, start, schedule), lmfit.Parameters()
    parameters.add_many(*((f"p{number}", value) for number, value in enumerate(start)))

    def values(found: Any) -> Array:
        return np.array([parameter.value for parameter in found.values()])

    with suppress(ValueError, np.linalg.LinAlgError):
        result = lmfit.minimize(
            lambda at: residuals(values(at)), parameters, Dfun=lambda at: jacobian(values(at)), **_STOPPING
        )
        point = problem.coordinates.inside(values(result.params)[:, None])
        if ((point > problem.coordinates.low) & (point < problem.coordinates.high)).all():
            return point[:, 0]
    # lmfit bounds MINPACK by a transform that is flat at each bound. The slower trust region has no such trap.
    return by_trust_region(problem, start, schedule)


def by_trust_region(problem: Problem, start: Array, schedule: int) -> Array:
    from scipy.optimize import least_squares

    (residuals, jacobian), box = _functions(problem, start, schedule), problem.coordinates
    bounds = box.low[:, 0], box.high[:, 0]
    try:
        point = least_squares(residuals, start, jacobian, bounds, x_scale="jac", gtol=None, **_STOPPING).x
    except (ValueError, np.linalg.LinAlgError):
        return start
    for bound in bounds:
        point = np.where(np.abs(point - bound) <= 1e-9 * np.abs(point - start), bound, point)  # It stops a hair inside.
    return box.inside(point[:, None])[:, 0] if np.isfinite(point).all() else start


def by_minpack(problem: Problem, start: Array, schedule: int) -> Array:
    """With its own differences and many steps. It is slow, but goes furthest along a valley that has no end."""
    from scipy.optimize import least_squares

    def residuals(point: Array) -> Array:
        found = problem.residuals(problem.coordinates.inside(point[:, None])[..., None], np.array([schedule]))
        return np.fmax(np.fmin(found[:, 0, 0], _UNDEFINED), -_UNDEFINED)

    try:
        point = least_squares(residuals, start, method="lm", x_scale="jac", max_nfev=1200).x
    except (ValueError, np.linalg.LinAlgError):
        return start
    return problem.coordinates.inside(point[:, None])[:, 0]


def _functions(problem: Problem, start: Array, schedule: int) -> tuple[Any, Any]:
    """The residuals and their Jacobian. One call gives both for little more than the cost of either."""
    schedules, steps = np.array([schedule]), problem.first_steps(start[:, None])

    @lru_cache(maxsize=2)
    def linearised(at: tuple[float, ...]) -> tuple[Array, Array]:
        nonlocal steps
        point = problem.coordinates.inside(np.array(at)[:, None])
        points, signed = problem.stencil(point, steps)
        found = problem.residuals(points, schedules)[..., 0]
        slopes = (found[:, 1:] - found[:, :1]) / signed.T
        if np.isfinite(slopes).all():
            steps = problem.steps_for(point, np.sqrt((slopes**2).sum(axis=0))[:, None], schedules)
        else:
            slopes[~np.isfinite(slopes)] = 0
        return np.fmax(np.fmin(found[:, 0], _UNDEFINED), -_UNDEFINED), slopes

    return lambda at: linearised(tuple(at))[0].copy(), lambda at: linearised(tuple(at))[1].copy()
