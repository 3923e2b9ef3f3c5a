"""What follows from a joint fit's optimum: each schedule's status and cautions, and the covariances.

Errors rest on what those of separate fits do, and take the model for true. Where the schedules plainly differ by more
than it allows, and are many, it is their own scatter that gives the errors of β: a sandwich clustered by schedule.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.fitting.cautions import SINGULAR_FIT
from prodemog_core.fitting.curve_fit import CurveFit, own_figures
from prodemog_core.fitting.estimators import finish
from prodemog_core.fitting.statuses import Estimates, estimates_from
from prodemog_core.fitting.task import Task
from prodemog_core.joint.descent import JointProblem, State, slopes
from prodemog_core.joint.design import Design
from prodemog_core.joint.equations import Quadratic, Solution, least_eigenvalue
from prodemog_core.joint.nesting import Totals, tested
from prodemog_core.models.base import Parameter
from prodemog_core.models.quadrature import QUICK
from prodemog_core.solver.curvature import Curvature
from prodemog_core.solver.levenberg_marquardt import Descent
from prodemog_core.uncertainty.delta_method import probes
from prodemog_core.uncertainty.standard_errors import RULING_MISFIT, SOURCES, Sandwich

_SINGULAR = 1e-10
_PLAINLY_DIFFERENT = 0.001  # A p-value.
_FEWEST_CLUSTERS = 8  # Beyond a parameter's coefficients.


@frozen(eq=False, kw_only=True)
class Inference:
    design: Design
    scales: Sequence[Parameter]
    state: State
    estimates: Estimates
    replicates: dict[str, Array]
    """For the delta method."""
    covariance: Array
    """Of β."""
    spare: Array
    """For each coefficient, the degrees of freedom of its error."""
    degrees: Array
    """Each schedule's part of the effective number of parameters."""
    source: Array
    misfit: Array
    totals: Totals
    test: dict[str, float]
    autocorrelation: float
    """Of the separate fits' residuals."""

    @classmethod
    def of(cls, problem: JointProblem, state: State, tasks: Sequence[Task], separate: CurveFit) -> Inference:
        design, quadratic = problem.design, problem.linearised(state)
        at_bound, is_idle = _limits_reached(problem, state, quadratic)
        is_pinned = (at_bound | is_idle) & [design.structure.may_be_pinned(name) for name in design.names]
        quadratic = _pinned(quadratic, is_pinned)
        solution = Solution(design, quadratic, state.prior)
        degrees = np.einsum("nij,nji->n", solution.covariances, quadratic.information)
        meat, source, misfit = _variance_of_gradient(problem, state, tasks, solution, is_pinned)
        of_coefficients, of_points = solution.sandwich(meat)
        totals = _totals(problem, state, tasks, degrees)
        if design.structure.pool or design.roughness:
            likelihood = problem.likelihood(state)
            added = likelihood.added_by_its_error()
            of_coefficients, of_points = of_coefficients + added[0], of_points + added[1]
            if not design.roughness:
                totals = totals.with_marginal(*likelihood.marginal())
        test = {} if design.structure.pool else tested(totals, _separate_totals(separate, problem.losses(state.point)))

        spare = np.where(design.is_pooled, design.spare, np.inf if totals.is_variance_known else totals.spare)
        is_scattered = test.get("p_value", 1) < _PLAINLY_DIFFERENT and separate.options.errors != "classical"
        if is_scattered and design.spare.min() >= _FEWEST_CLUSTERS and not design.roughness:
            clustered = solution.clustered()
            of_points += solution.carried(clustered - of_coefficients)
            of_coefficients, spare, source[:] = clustered, design.spare, "schedules"

        is_singular = (least_eigenvalue(solution.blocks) < _SINGULAR) | (least_eigenvalue(solution.normal) < _SINGULAR)
        estimates = _estimates(problem, state, tasks, separate, (at_bound, is_idle), misfit)
        for row in np.flatnonzero(is_singular & estimates.usable):
            estimates.cautions[row] += (SINGULAR_FIT,)
        has_errors = ~is_singular & estimates.usable & (source != "none")
        if least_eigenvalue(solution.normal) < _SINGULAR or (source == "none").any():
            of_coefficients = of_coefficients * np.nan
        variants = probes(state.point, of_points * ~is_pinned[:, None] * ~is_pinned[..., None])
        values = problem.box.values(np.where(has_errors[:, None, None], variants, np.nan).transpose(1, 0, 2))
        held = {name: np.repeat(each[:, None], variants.shape[2], 1) for name, each in estimates.parameters.items()}
        runs = separate.autocorrelation[separate.usable & np.isfinite(separate.autocorrelation)]
        return cls(
            design=design, scales=problem.box.parameters, state=state, estimates=estimates, replicates=held | values,
            covariance=of_coefficients, spare=spare, degrees=degrees, source=source, misfit=misfit, totals=totals,
            test=test, autocorrelation=float(np.median(runs)) if len(runs) else np.nan,
        )  # fmt: skip


def _limits_reached(problem: JointProblem, state: State, quadratic: Quadratic) -> tuple[Array, Array]:
    """By schedule and parameter: whether it is at a bound, and whether it has no effect."""
    box, design = problem.box, problem.design
    information = np.einsum("nii->ni", quadratic.information)
    is_joined = [design.structure.is_joined(name) for name in design.names]
    information = np.where(is_joined, information.sum(axis=0), information)
    is_idle = information * problem.unit(state.point) ** 2 < 1e-9
    on_bounds = np.logical_or(*box.on_bounds(state.point.T)).T
    return on_bounds | (is_idle & box.log_scaled.T), is_idle


def _pinned(quadratic: Quadratic, is_pinned: Array) -> Quadratic:
    """What is held at a bound has no information, and so neither an error nor a degree of freedom."""
    is_free = ~is_pinned
    information = quadratic.information * is_free[:, None] * is_free[..., None]
    return evolve(quadratic, gradient=quadratic.gradient * is_free, information=information)


def _variance_of_gradient(
    problem: JointProblem, state: State, tasks: Sequence[Task], solution: Solution, is_pinned: Array
) -> tuple[Array, Array, Array]:
    """For each schedule: that matrix, what it rests on, and the misfit."""
    count, variance = len(state.point), problem.variance
    meat, source, misfit = np.empty(solution.covariances.shape), np.empty(count, object), np.empty(count)
    points = sum(task.objective.used.sum() for task in tasks)
    usual = state.loss / (points - np.einsum("nij,nji->", solution.covariances, solution.quadratic.information))
    for task, (rows, part) in zip(tasks, problem.parts, strict=True):
        values, objective = part.coordinates.values(state.point[rows].T), task.objective
        jacobian = (slopes(part, state.point[rows].T)[1] * ~is_pinned[rows].T).transpose(1, 0, 2)
        leverage = np.einsum("pan,npq,qan->an", jacobian, solution.covariances[rows], jacobian) / variance
        classical = objective.used_weight if objective.has_known_variance else objective.used * usual
        found = Sandwich.of(task, task.fitted(values), jacobian, leverage, classical, partial(Curvature, part, values))
        meat[rows] = np.einsum("pan,an,qan->npq", found.influence, np.nan_to_num(found.variance), found.influence)
        source[rows], misfit[rows] = SOURCES[found.source], found.misfit
    return meat / variance**2, source, misfit


def _totals(problem: JointProblem, state: State, tasks: Sequence[Task], degrees: Array) -> Totals:
    is_whole = not (problem.design.structure.pool or problem.design.roughness)
    design = problem.design
    counted = len(design.labels) + design.count * len(design.own)
    return Totals.of([task.objective for task in tasks], state.loss, counted if is_whole else float(degrees.sum()))


def _separate_totals(separate: CurveFit, joint_losses: Array) -> Totals:
    """A schedule with no events, or with too few ages, is fitted perfectly by itself. None does worse than jointly."""
    losses, degrees = np.fmin(separate.statistics["loss"], joint_losses), separate.statistics["k"].copy()
    objectives = []
    for task in separate.tasks():
        objective, rows = task.objective, task.block.rows
        points, is_empty = objective.used.sum(axis=0), objective.is_empty
        losses[rows[is_empty | (points <= task.degrees)]] = 0
        degrees[rows] = np.where(is_empty, 1, np.minimum(points, task.degrees))
        objectives.append(objective)
    return Totals.of(objectives, losses.sum(), int(degrees.sum()))


def _estimates(
    problem: JointProblem,
    state: State,
    tasks: Sequence[Task],
    separate: CurveFit,
    limits_reached: tuple[Array, Array],
    misfit: Array,
) -> Estimates:
    estimates = Estimates.blank(separate.curve.parameter_names, len(state.point))
    losses = problem.losses(state.point)
    for task, (rows, part) in zip(tasks, problem.parts, strict=True):
        at_bound, is_idle = (each[rows].T for each in limits_reached)
        no = np.zeros(len(rows), bool)
        ended = Descent(state.point[rows].T, losses[rows], no | state.converged, at_bound, is_idle, no, no)
        own = Estimates.blank(task.curve.parameter_names, len(rows))
        own.put(np.arange(len(rows)), estimates_from(part, ended))
        own.steep[:] = task.order != QUICK
        finish(_without_chance(task, own, misfit[rows] <= RULING_MISFIT), own)
        estimates.put(rows, own)
    return estimates


def _without_chance(task: Task, estimates: Estimates, is_chance: Array) -> Task:
    """To leave a small region's own figures is the purpose, and no cause for a caution, where chance explains them."""
    fitted = task.fitted(estimates.parameters).T
    is_replaced = is_chance[:, None] & np.isfinite(task.block[task.measure])
    values = {task.measure: np.where(is_replaced, fitted, task.block[task.measure])}
    if (count := task.subject.count_of(task.measure) or "") in task.block.values and "exposure" in task.block.values:
        values[count] = np.where(is_replaced, fitted * task.block["exposure"], task.block[count])
    figures = dict(task.data_figures)
    own = own_figures(task.curve, task.fixed | estimates.parameters, task.span[0]) if figures else {}
    for name, each in figures.items():  # One that no schedule has is unknown for want of ages, and stays so.
        figures[name] = np.where(is_chance & np.isfinite(each).any(), own.get(name, np.nan), each)
    return evolve(task.with_values(**values), data_figures=figures)
