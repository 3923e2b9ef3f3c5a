"""What follows from fitted parameters: summary figures, and a line to draw."""

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.data.measures import MEASURES
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import ModelError, columns, evaluate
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


def smooth_curve(task: Task, parameters: Values, points: int = 240) -> tuple[Array, Array]:
    """Ages and values that trace the fitted measure, with a column for each set of parameters."""
    ages, measure, values = task.block.ages, task.measure, task.fixed | dict(parameters)
    if MEASURES[measure].at_exact_ages:
        age = _spread(ages.start, points)
        return age, task.subject.trace(task.curve, values, measure, age) * task.predict(values)[0]
    if measure != task.subject.measure:
        return ages.middle, task.predict(values)  # It depends on the width of each interval.
    age = _spread(np.maximum(ages.edges, min(0.25, ages.middle[0])), points)
    return age, task.subject.trace(task.curve, values, measure, age)


def _spread(edges: Array, points: int) -> Array:
    """As many ages in each interval, so that they are closest where the data are."""
    return np.interp(np.linspace(0, len(edges) - 1, points), np.arange(len(edges)), edges)


def components(one: CurveFit) -> tuple[Array, Array, dict[str, Array]]:
    """For one schedule: ages, the curve in its subject's own measure, and the parts that add up to it."""
    task, curve = next(one.tasks()), one.curve
    values, ages = task.fixed | one.estimates.parameters, task.block.ages
    edges = ages.start if MEASURES[task.measure].at_exact_ages else ages.edges
    age = stated_at = _spread(np.maximum(edges, min(0.25, ages.middle[0])), 300)
    if "probability" in curve.formulas:  # It is stated at whole ages, and drawn at the middle of each year.
        stated_at = np.arange(np.floor(edges[0]), edges[-1])
        age = stated_at + 0.5
    whole = one.subject.trace(curve, values, one.subject.measure, age)[:, 0]
    parts = {name: evaluate(function, stated_at, values)[:, 0] for name, function in curve.components.items()}
    total = np.sum(list(parts.values()), axis=0)
    with np.errstate(all="ignore"):
        return age, whole, {name: np.where(total == 0, 0, whole * part / total) for name, part in parts.items()}
