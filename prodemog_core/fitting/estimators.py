"""Estimating one task's parameters, by fitting or from moments, with a status and a reason for every schedule."""

from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.errors import listing
from prodemog_core.fitting.cautions import fail_the_impossible, judge
from prodemog_core.fitting.hump_order import in_order
from prodemog_core.fitting.starts import guessed_signs, starts, warmed, with_signs
from prodemog_core.fitting.statuses import CONVERGED, FAILED, NOT_APPLICABLE, NOT_CONVERGED, Estimates, estimates_from
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import ModelError, columns
from prodemog_core.models.curves import Curve
from prodemog_core.models.losses import LOG
from prodemog_core.models.quadrature import QUICK
from prodemog_core.models.subjects import SUBJECTS
from prodemog_core.search.author_starts import ask
from prodemog_core.solver.engines import solve
from prodemog_core.solver.levenberg_marquardt import Descent, StoppingRule, descend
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
    estimates = in_order(task, _by_fitting(task), refit) if task.options.estimator == "fit" else _directly(task)
    values = task.fixed | estimates.parameters
    for name, implied in task.subject.implied(task.curve, task.measure, values, task.options.set).items():
        estimates.parameters[name][:] = implied
    judge(task, estimates)
    return estimates


def _by_fitting(task: Task) -> Estimates:
    task = warmed(task)
    return _without_bounds(task, guessed) if (guessed := guessed_signs(task)) else _searched(task)


def _without_bounds(task: Task, guessed: dict[str, int]) -> Estimates:
    """Under the guessed signs, then under any others that the specimens need, and at last with none.

    A later stage counts only where it gives rates that can be, since negative ones often fit better.
    """

    def keep_better(found: Estimates) -> None:
        fail_the_impossible(task, found)
        loss, earlier = (np.where(each.usable, _loss(task, each), np.inf) for each in (found, best))
        better = np.flatnonzero(found.usable & (loss <= earlier * (1 + 1e-7)))
        best.put(better, found.take(better))

    best = _searched(warmed(with_signs(evolve(task, warm=None), guessed)))
    if not best.usable.any():
        task.fitted({item.name: 1.0 for item in task.free})  # If the function raises, that is the thing to report.
    if task.warm is None or task.warm.values:
        keep_better(_searched(with_signs(task, task.warm.signs if task.warm else {}), [best.parameters]))
    keep_better(refit(task, best.parameters))
    _blame_negative_rates(task, best)
    return best


def _blame_negative_rates(task: Task, estimates: Estimates) -> None:
    """Where the search was held up by shunning them, that is the reason to give."""
    fail_the_impossible(task, estimates)
    if not len(stuck := np.flatnonzero(np.isin(estimates.status, (FAILED, NOT_CONVERGED)))):
        return
    some = task.take(stuck)
    unhindered = refit(some, {name: np.nan_to_num(each[stuck], nan=1.0) for name, each in estimates.parameters.items()})
    fail_the_impossible(some, unhindered)
    fault = task.subject.fault_in_words()
    for row, reason in zip(stuck, unhindered.reason, strict=True):
        if reason.startswith(fault):
            estimates.reason[row] = f"at the optimum {reason}; keep the curve from it, as with maximum(…, 0)"


def _loss(task: Task, estimates: Estimates) -> Array:
    with np.errstate(all="ignore"):
        return task.objective.total((task.finer if estimates.steep.any() else task).fitted(estimates.parameters))


def _searched(task: Task, also: Sequence[dict[str, Array]] = ()) -> Estimates:
    first = [*starts(task), *also, *_with_settings_held(task)]
    problem = task.problem(first[0])
    estimates = _estimates(task, problem, task.search.optimum(problem, first, task.options.engine, task.hops))
    if len(failed := np.flatnonzero(estimates.status == FAILED)):
        estimates.put(failed, _second_try(task.take(failed), columns(first[0], failed)))
    _check_quadrature(task, estimates, _searched)
    return estimates


def _with_settings_held(task: Task) -> list[dict[str, Array]]:
    """The optimum without --free, as a start, so that freeing a setting never makes a fit worse."""
    options = task.options
    if not options.free:
        return []
    held = {name: options.start.get(name, task.curve.parameter_defaults[name]) for name in options.free}
    start = {name: each for name, each in options.start.items() if name not in held}
    bounds = {name: each for name, each in options.bounds.items() if name not in held}
    plain = evolve(options, set={**options.set, **held}, start=start, bounds=bounds, free=(), engine="batch")
    return [_by_fitting(evolve(task, options=plain, warm=None)).parameters]


def _estimates(task: Task, problem: Problem, ended: Descent) -> Estimates:
    """Of the curve's parameters, and nothing else that the problem holds."""
    estimates = Estimates.blank(task.curve.parameter_names, len(task))
    estimates.put(np.arange(len(task)), estimates_from(problem, ended))
    return estimates


def _check_quadrature(task: Task, estimates: Estimates, search: Callable[..., Estimates] | None = None) -> None:
    """An optimiser exploits any error in a curve's means. Where a finer rule shows one, fit again by that."""
    estimates.steep[:] = task.order != QUICK
    if not estimates.usable.any():
        return
    wrong = np.flatnonzero(estimates.usable & task.is_integrated_badly(estimates.parameters))
    if not len(wrong) or task.order != QUICK:
        estimates.mark(wrong, NOT_CONVERGED, "the curve has a spike too sharp to integrate; bound its parameters")
        return
    # An error of a few per cent may have led to another valley. A smaller one has only moved the optimum a little.
    is_astray = task.take(wrong).is_integrated_badly(columns(estimates.parameters, wrong), 0.03) & bool(search)
    if len(near := wrong[~is_astray]):
        estimates.put(near, refit(task.take(near).finer, columns(estimates.parameters, near)))
    if search and len(astray := wrong[is_astray]):
        estimates.put(astray, search(task.take(astray).finer, [columns(estimates.parameters, astray)]))


def refit(task: Task, start: Values) -> Estimates:
    """From a start that is known to be near, with no search."""
    problem = task.problem(start)
    estimates = _estimates(task, problem, solve(problem, [start], "batch", task.hops))
    _check_quadrature(task, estimates)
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


def _second_try(task: Task, start: Values) -> Estimates:
    """For schedules whose starts have no finite loss: search for one that has, or else say what is wrong."""
    try:
        first_try = task.fitted(start)
        retry = task.search.cold_starts() if task.free and not task.options.start else [start]
    except ModelError as error:
        failures = Estimates.blank(task.curve.parameter_names, len(task))
        failures.mark(slice(None), FAILED, str(error))
        return failures
    problem = task.problem(retry[0])
    estimates = estimates_from(problem, solve(problem, retry, "batch", task.hops))
    impossible = (first_try == 0) & ~np.isfinite(task.objective.residuals(first_try[:, None])[:, 0])
    for row in np.flatnonzero((estimates.status == FAILED) & impossible.any(axis=0)):
        ages = listing(map(task.block.ages.label, np.flatnonzero(impossible[:, row])), 3)
        cure = f"narrow {option('ages')} (to 15-49, say), or widen the curve's settings"
        reason = f"the curve is zero at age {ages}, which the {task.objective.loss} loss forbids; {cure}"
        estimates.mark(row, NOT_APPLICABLE, reason)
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
