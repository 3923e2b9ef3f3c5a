"""A fitted curve as lmfit's own objects."""

from typing import Any

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.data.measures import MEASURES
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.lmfit_model import model_result
from prodemog_core.fitting.statuses import NOT_CONVERGED
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import column


def curve_result(one: CurveFit) -> Any:
    """lmfit's ModelResult for a fit to one schedule."""
    task, estimates = next(one.tasks()), one.estimates
    data_age = task.block.ages.start if MEASURES[task.measure].at_exact_ages else task.block.ages.middle

    def curve(age: Array, /, **parameters: float) -> Array:
        """At an age of the data, that interval's fitted value; at any other, the curve itself."""
        values, is_given = task.fixed | parameters, np.isin(age, data_age)
        found = task.predict(values)[np.searchsorted(data_age, age).clip(max=len(data_age) - 1), 0]
        if not is_given.all():
            found[~is_given] = _traced(task, values, age[~is_given])
        return found

    failure = estimates.reason[0] if estimates.status[0] == NOT_CONVERGED else ""
    problem = task.problem(estimates.parameters)
    return model_result(task.curve.name, curve, data_age, problem, column(estimates.parameters, 0), failure)


def _traced(task: Task, values: Values, age: Array) -> Array:
    if not MEASURES[task.measure].at_exact_ages:
        return task.subject.trace(task.curve, values, task.measure, age)[:, 0]
    # A trace of survivors starts at 1, so each age is traced from the data's first, or up to it.
    first = task.block.ages.start[0]
    ratios = [task.subject.trace(task.curve, values, task.measure, np.sort([first, each]))[1, 0] for each in age]
    return task.predict(values)[0, 0] * np.array(ratios) ** np.sign(age - first)
