"""Holding a curve's total at the observed one, whether or not the total is one of its parameters.

One parameter is eliminated: at every point, the secant method solves for the value that gives the total.
"""

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import Ages
from prodemog_core.fitting.options import FitOptions
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import ModelError, column, count_of
from prodemog_core.models.curves import Curve
from prodemog_core.solver.coordinates import Coordinates, to_coordinate, to_value
from prodemog_core.solver.problem import Problem

_TARGET, _GUESS = "observed total", "pivot guess"


def hold_total(
    problem: Problem, curve: Curve, ages: Ages, observed: Array, near: Values, options: FitOptions
) -> Problem:
    """The problem with one parameter fewer: the pivot, which is solved for so that the curve has the observed total."""
    total = curve.about.total
    assert total is not None
    ordered = {name for item in curve.parameters if item.above for name in (item.name, item.above)}
    candidates = [item for item in problem.coordinates.parameters if item.name not in {*options.bounds, *ordered}]
    pivot = _pivot(curve, candidates, ages, {**near, **problem.fixed})
    if pivot is None:
        raise ModelError(f"no free, unbounded parameter changes the {total.name}, so it cannot be held; free one")

    def derive(values: Values) -> Values:
        def error(coordinate: Array) -> Array:
            return np.log(total.of_curve(curve, {**values, pivot.name: to_value(pivot, coordinate)}) / values[_TARGET])

        with np.errstate(all="ignore"):
            here = values[_GUESS]
            before = here + 0.01 * np.maximum(np.abs(here), 0.1)
            error_before, error_here = error(before), error(here)
            for _ in range(30):
                moving = (np.abs(error_here) > 1e-14) & (error_here != error_before)
                if not moving.any():
                    break
                step = np.where(moving, error_here * (here - before) / (error_here - error_before), 0)
                before, error_before, here = here, error_here, here - step
                error_here = error(here)
            return {pivot.name: np.where(np.abs(error_here) < 1e-9, to_value(pivot, here), np.nan)}

    guess = np.broadcast_to(to_coordinate(pivot, near[pivot.name]), observed.shape)
    return evolve(
        problem,
        coordinates=Coordinates.of(
            [item for item in curve.parameters if item is not pivot], options.all_bounds(curve), problem.fixed
        ),
        fixed={**problem.fixed, _TARGET: observed, _GUESS: guess},
        derive=derive,
    )


def _pivot(curve: Curve, candidates: list[Parameter], ages: Ages, near: Values) -> Parameter | None:
    """The parameter that comes nearest to scaling the whole curve."""
    usable = np.isfinite(sum(near[name] for name in curve.parameter_names) + np.zeros(count_of(near)))
    values = column(near, int(usable.argmax()))
    age = np.arange(ages.edges[0] + 0.25, ages.edges[-1])
    rates = curve.about.rate_at(curve, age, values)[:, 0]
    evenness = []
    with np.errstate(all="ignore"):
        for parameter in candidates:
            moved = to_value(parameter, to_coordinate(parameter, values[parameter.name]) + 1e-6)
            change = np.where(
                rates > 0, curve.about.rate_at(curve, age, values | {parameter.name: moved})[:, 0] / rates - 1, 0
            )
            evenness.append(np.nan_to_num((rates @ change) ** 2 / (rates @ change**2) / rates.sum()))
    return candidates[int(np.argmax(evenness))] if max(evenness, default=0) >= 0.01 else None
