"""The method of moments, as a least-squares problem in the logarithms of the total, mean and variance."""

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.task import Task
from prodemog_core.models.losses import LOG
from prodemog_core.solver.levenberg_marquardt import StoppingRule, descend
from prodemog_core.solver.objective import Objective
from prodemog_core.solver.problem import Problem


def match_moments(task: Task, start: Values) -> tuple[dict[str, Array], Array]:
    """Parameters whose curve has the observed total, mean and variance, and whether each schedule's were found."""
    curve, wanted = task.curve, task.observed.moments
    total = task.subject.total
    assert total is not None
    count = min(len(curve.parameters), 3)

    def predict(values: Values) -> Array:
        moments = total.moments(curve, values)
        return np.array([moments.total, moments.mean, moments.variance][:count])

    target = np.array([wanted.total, wanted.mean, wanted.variance][:count])
    # The total and the mean weigh most, so that they still hold where no curve can have the variance too.
    objective = Objective(LOG, target, np.broadcast_to(np.array([[1e4], [1e4], [1.0]])[:count], target.shape))
    problem = Problem(predict, objective, task.plain_problem.coordinates, task.fixed)
    point = problem.coordinates.point(start, len(task))

    def is_matched() -> Array:
        with np.errstate(all="ignore"):
            return (np.abs(problem.fitted(point[:, None], np.arange(len(task)))[:, 0] / target - 1) < 1e-4).all(axis=0)

    # A closed form is left exactly as its author gave it.
    if len(astray := np.flatnonzero(~is_matched())):
        point[:, astray] = descend(problem, point[:, astray], astray, StoppingRule(iterations=100)).point
    return problem.coordinates.values(point), is_matched()
