"""What follows from fitted parameters: summary figures, and a line to draw."""

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.data.measures import MEASURES
from prodemog_core.fitting.fits import CurveFit
from prodemog_core.models.calling import ModelError, columns
from prodemog_core.models.curves import Curve

_SCHEDULES_AT_ONCE = 1000


def own_figures(curve: Curve, values: Values, first_age: Array) -> dict[str, Array]:
    """The figures that the curve's subject gives, for each schedule."""
    figures: dict[str, Array] = {}
    for first in range(0, len(first_age), _SCHEDULES_AT_ONCE):
        part = slice(first, first + _SCHEDULES_AT_ONCE)
        try:
            found = curve.about.own_figures(curve, columns(values, part), first_age[part])
        except ModelError:
            continue  # These fits have failed, and their status says why.
        for name, figure in found.items():
            figures.setdefault(name, np.full(len(first_age), np.nan))[part] = figure
    return figures


def smooth_curve(one: CurveFit, parameters: Values) -> tuple[Array, Array]:
    """Ages and values that trace the fitted measure of one schedule, with a column for each set of parameters."""
    task, ages, measure = next(one.tasks()), one.data.ages, one.data.measure
    values = task.fixed | dict(parameters)
    if MEASURES[measure].at_exact_ages:
        age = np.linspace(ages.start[0], ages.start[-1], 400)
        return age, one.subject.trace(one.curve, values, measure, age) * task.predict(values)[0]
    if measure != one.subject.measure:
        return ages.middle, task.predict(values)  # It depends on the width of each interval.
    age = np.linspace(max(ages.edges[0], 0.25), ages.edges[-1], 240)
    return age, one.subject.trace(one.curve, values, measure, age)
