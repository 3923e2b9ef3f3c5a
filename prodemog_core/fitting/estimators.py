"""Estimating one task's parameters, by fitting or from moments, with a status and a reason for every schedule."""

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.cautions import judge
from prodemog_core.fitting.hump_order import in_order
from prodemog_core.fitting.plain import fit_plain
from prodemog_core.fitting.searching import descended, lift_negatives, searched
from prodemog_core.fitting.starts import is_plain, starts, warmed
from prodemog_core.fitting.statuses import CONVERGED, FAILED, NOT_APPLICABLE, NOT_CONVERGED, Estimates
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import ModelError
from prodemog_core.models.curves import Curve
from prodemog_core.models.losses import LOG
from prodemog_core.models.subjects import SUBJECTS
from prodemog_core.search.author_starts import ask
from prodemog_core.solver.levenberg_marquardt import StoppingRule, descend
from prodemog_core.solver.problem import Objective, Problem
from prodemog_core.wording import option


def estimator_names(curve: Curve) -> list[str]:
    return list(
        dict.fromkeys(
            ["fit", *(["moments"] if curve.subject in SUBJECTS and curve.about.total else []), *curve.estimators]
        )
    )


def estimate(task: Task) -> Estimates:
    """Never raises for a schedule or a model that fails: that becomes its status."""
    estimates = Estimates.blank(task.curve.parameter_names, len(task))
    obstacles = _obstacles(task)
    estimates.mark(obstacles != "", NOT_APPLICABLE, obstacles[obstacles != ""])
    usable = np.flatnonzero(obstacles == "")
    if len(usable):
        try:
            estimates.put(usable, _estimate(task if len(usable) == len(task) else task.take(usable)))
        except ModelError as error:
            estimates.mark(usable, FAILED, str(error))
    return estimates


def _obstacles(task: Task) -> Array:
    """For each schedule, why it cannot be fitted at all; empty if it can."""
    objective, options = task.objective, task.options
    reasons = np.full(len(task), "", object)
    points = objective.used.sum(axis=0)
    total = task.subject.total
    if total and (options.hold_total or options.estimator == "moments"):
        switch = option(**{total.switch: True})
        unknown = f"ages are missing, so the {total.name} is unknown; fill them in, or fit with no {switch}"
        reasons[total.is_unknown(task.block)] = unknown
    for row in np.flatnonzero(points <= task.degrees):
        reasons[row] = (
            f"too few points: {points[row]} usable ages for {task.degrees} parameters; "
            f"give at least {task.degrees + 1}, or hold parameters with {option('set')}"
        )
    reasons[~(np.abs(objective.observed) > 0).any(axis=0)] = (
        f"all values of {task.measure} are zero; check the column and the ages"
    )
    reasons[np.isnan(objective.observed).all(axis=0)] = (
        "it has no counts" if objective.loss.needs_exposure else "it has no values"
    )
    if options.estimator not in (names := estimator_names(task.curve)):
        reasons[:] = f"{task.curve.name} has no {options.estimator} estimator; use {' or '.join(names)}"
    elif options.estimator == "moments" and "moments" not in task.curve.estimators and len(task.free) > 3:
        reasons[:] = f"three moments cannot fix {len(task.free)} parameters; hold some with {option('set')}, or use fit"
    return reasons


def _estimate(task: Task) -> Estimates:
    task = warmed(task) if task.options.estimator == "fit" else task
    estimates = in_order(task, _by_fitting(task), refit) if task.options.estimator == "fit" else _directly(task)
    finish(task, estimates)
    return estimates


def finish(task: Task, estimates: Estimates) -> None:
    """Add the parameters that are implied, and the cautions."""
    values = task.fixed | estimates.parameters
    for name, implied in task.subject.implied(task.curve, task.measure, values, task.options.set).items():
        estimates.parameters[name][:] = implied
    judge(task, estimates)


def _by_fitting(task: Task) -> Estimates:
    also = _with_settings_held(task)
    return fit_plain(task, also) if is_plain(task.curve) and task.free else searched(task, also)


def _with_settings_held(task: Task) -> list[dict[str, Array]]:
    """The optimum without --free, as a start, so that freeing a setting never makes a fit worse."""
    options = task.options
    if not options.free:
        return []
    held = {name: options.start.get(name, task.curve.parameter_defaults[name]) for name in options.free}
    start = {name: each for name, each in options.start.items() if name not in held}
    bounds = {name: each for name, each in options.bounds.items() if name not in held}
    plain = evolve(options, set={**options.set, **held}, start=start, bounds=bounds, free=(), engine="batch")
    return [_by_fitting(warmed(evolve(task, options=plain, warm=None))).parameters]


def refit(task: Task, start: Values) -> Estimates:
    """From a start that is known to be near, with no search."""
    estimates = descended(task, [start])
    if is_plain(task.curve):
        lift_negatives(task, estimates)
    return estimates


def _directly(task: Task) -> Estimates:
    """By the curve's own estimator, or by matching moments."""
    estimator = task.options.estimator
    if estimator in task.curve.estimators:
        parameters = ask(task.curve.estimators[estimator], task.options.set, task.observed)[0]
        solved = np.ones(len(task), bool)
    else:
        parameters, solved = match_moments(task, starts(task)[0])
    estimates = Estimates.blank(task.curve.parameter_names, len(task), CONVERGED)
    for name, values in (parameters | task.fixed).items():
        if name in estimates.parameters:
            estimates.parameters[name][:] = values
    estimates.mark(~solved, NOT_CONVERGED, "no parameters give these moments; these come nearest")
    undefined = ~np.isfinite(list(estimates.parameters.values())).all(axis=0)
    estimates.mark(undefined, FAILED, f"the {estimator} estimator has no solution for these data; use fit")
    if estimates.usable.any():
        estimates.steep[:] = task.is_integrated_badly(estimates.parameters)
    return estimates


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
