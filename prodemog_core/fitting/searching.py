"""Taking a task to its optimum: by a search, or from starts that are near."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.errors import listing
from prodemog_core.fitting.starts import starts
from prodemog_core.fitting.statuses import AT_BOUND, FAILED, NOT_APPLICABLE, NOT_CONVERGED, Estimates, estimates_from
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import ModelError, columns
from prodemog_core.models.quadrature import QUICK
from prodemog_core.solver.engines import solve
from prodemog_core.solver.levenberg_marquardt import Descent
from prodemog_core.solver.problem import Problem
from prodemog_core.wording import option

_STIFFENING = (1.0, 10.0, 100.0, 3000.0)  # A penalty's weights. Begun stiff, it would stop a descent as a wall does.
_CLEARANCE = 1e-6  # Of the highest rate. A penalty is always overstepped a little, so it begins just above the floor.


def searched(task: Task, also: Sequence[dict[str, Array]] = ()) -> Estimates:
    first = [*starts(task), *also]
    problem = task.problem(first[0])
    estimates = _estimates(task, problem, task.search.optimum(problem, first, task.options.engine, task.hops))
    if len(failed := np.flatnonzero(estimates.status == FAILED)):
        estimates.put(failed, _second_try(task.take(failed), columns(first[0], failed)))
    _check_quadrature(task, estimates, searched)
    return estimates


def descended(task: Task, near: Sequence[Values]) -> Estimates:
    problem = task.problem(near[0])
    estimates = _estimates(task, problem, solve(problem, near, "batch", task.hops))
    _check_quadrature(task, estimates)
    return estimates


def lift_negatives(task: Task, estimates: Estimates) -> None:
    """Where a curve dips below the subject's lowest value, put in its place the best one that does not."""
    subject = task.subject
    age = subject.ages_to_check(task.block.ages, task.measure)

    def clearance(values: Values) -> Array:
        return subject.rate_at(task.curve, age, values) - subject.lowest

    def penalty(values: Values, weight: float) -> Array:
        above = clearance(values)
        return weight * np.maximum(_CLEARANCE - above / np.abs(above).max(axis=0), 0)

    if not estimates.usable.any():
        return
    before = clearance(task.fixed | estimates.parameters)
    if not len(rows := np.flatnonzero(estimates.usable & (before < -1e-10).any(axis=0))):
        return
    some, found = task.take(rows), estimates.take(rows)
    for weight in _STIFFENING:
        found = descended(evolve(some, penalty=partial(penalty, weight=weight)), [found.parameters])
    after = clearance(some.fixed | found.parameters)
    is_lifted = (after >= -1e-10).all(axis=0) & (after.max(axis=0) > 1e-3 * before[:, rows].max(axis=0))
    for place, at in enumerate(age[before[:, rows].argmin(axis=0)]):
        fault = f"at the optimum {subject.fault_in_words()} near age {at:.0f}"
        if not is_lifted[place]:
            found.mark(place, FAILED, f"{fault}, which no population's can; keep it from that, as with maximum(…, 0)")
        elif found.status[place] != NOT_CONVERGED:
            found.mark(place, AT_BOUND, f"{fault}, so this is the best curve without that fault; or use maximum(…, 0)")
    estimates.put(rows, found)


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
    rough = estimates.take(wrong)
    # An error of a few per cent may have led to another valley. A smaller one has only moved the optimum a little.
    is_astray = task.take(wrong).is_integrated_badly(columns(estimates.parameters, wrong), 0.03) & bool(search)
    if len(near := wrong[~is_astray]):
        estimates.put(near, descended(task.take(near).finer, [columns(estimates.parameters, near)]))
    if search and len(astray := wrong[is_astray]):
        estimates.put(astray, search(task.take(astray).finer, [columns(estimates.parameters, astray)]))
    # A descent cannot set out from the very edge of where a formula is defined, though it may have ended there.
    lost = np.flatnonzero(~estimates.usable[wrong])
    estimates.put(wrong[lost], rough.take(lost))
    estimates.mark(wrong[lost], NOT_CONVERGED, "it stopped at the edge of where the formula is defined")
    estimates.steep[wrong[lost]] = True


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
    for row in np.flatnonzero((estimates.status == FAILED) & impossible.any(axis=0) & (first_try != 0).any(axis=0)):
        ages = listing(map(task.block.ages.label, np.flatnonzero(impossible[:, row])), 3)
        cure = f"narrow {option('ages')} (to 15-49, say), or widen the curve's settings"
        reason = f"the curve is zero at age {ages}, which the {task.objective.loss} loss forbids; {cure}"
        estimates.mark(row, NOT_APPLICABLE, reason)
    return estimates
