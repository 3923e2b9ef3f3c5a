"""Taking a joint fit to its optimum.

A damped Gauss-Newton step (for counts, Fisher's scoring) moves everything at once. The batch solver then takes each
schedule's own parameters to their best for the new β, so that one awkward schedule cannot hold the others back. Σ and
the penalties are estimated from the fit as linearised at its optimum, and the fit is made again, until they settle.
The linear view may mislead, so a change stands only if it does not worsen the likelihood at the new optimum.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core.arrays import Array
from prodemog_core.joint.design import Design
from prodemog_core.joint.equations import Prior, Quadratic, Solution, root_of
from prodemog_core.joint.variances import Likelihood
from prodemog_core.solver.coordinates import Coordinates
from prodemog_core.solver.levenberg_marquardt import StoppingRule, descend
from prodemog_core.solver.problem import Problem
from prodemog_core.solver.restarts import best_of

_MOST_STEPS, _MOST_TUNINGS, _MOST_RESTARTS = 300, 12, 4
_MOST_CRAWLING = 10
_TUNED, _SLACK = 0.01, 1.0  # In the marginal deviance.
_LEAST_DAMPING, _STALLED = 1e-9, 1e6
_TOLERANCE = 1e-11  # Of the loss.
_SETTLED = 1e-4  # A step of a hundredth of a standard error in each schedule.
_LONGEST_STEP = 2.0  # On a log scale.
_STIFFNESS = 1e7
_OWN_STEPS = StoppingRule(iterations=40, tolerance=1e-7)


@frozen(eq=False)
class State:
    """`point` has a row for each schedule."""

    coefficients: Array
    point: Array
    prior: Prior = field(factory=Prior)
    loss: float = np.inf
    """Of the data alone."""
    converged: bool = False


@frozen(eq=False, slots=False)
class JointProblem:
    """Problems in the same coordinates, each with the rows of its schedules."""

    parts: Sequence[tuple[Array, Problem]]
    design: Design
    variance: float = 1.0
    """Of a residual."""
    restraint: Array | None = None
    """A weak prior on Σ, which costs the trace of restraint·Σ. It keeps Σ finite where the data say little of it."""

    @cached_property
    def box(self) -> Coordinates:
        return self.parts[0][1].coordinates

    def at(self, point: Array) -> State:
        """A start, with each joined parameter at the median of these."""
        coefficients = np.zeros(len(self.design.labels))
        for parameter, column in self.design.intercepts():
            coefficients[column] = np.median(point[:, parameter])
        return State(coefficients, self.placed(coefficients, point))

    def placed(self, coefficients: Array, point: Array) -> Array:
        """X·β, with the own parameters of this point."""
        placed = self.design.times(coefficients)
        placed[:, self.design.own] = point[:, self.design.own]
        return self.box.inside(placed.T).T

    def unit(self, point: Array) -> Array:
        """A large change in each parameter."""
        size = np.median(np.abs(point), axis=0)
        return np.where(self.box.log_scaled[:, 0], _LONGEST_STEP, np.maximum(size, 1.0))

    def losses(self, point: Array) -> Array:
        losses = np.empty(len(point))
        for rows, problem in self.parts:
            residuals = problem.residuals(point[rows].T[:, None], np.arange(len(rows)))[:, 0]
            losses[rows] = np.einsum("an,an->n", residuals, residuals)
        return np.where(np.isnan(losses), np.inf, losses)

    def merit(self, state: State) -> float:
        deviation = state.point - self.design.times(state.coefficients)
        return state.loss / self.variance + state.prior.cost(self.design, state.coefficients, deviation)

    def linearised(self, state: State) -> Quadratic:
        count, size = state.point.shape
        gradient, information = np.empty((count, size)), np.empty((count, size, size))
        for rows, problem in self.parts:
            residuals, jacobian = slopes(problem, state.point[rows].T)
            by_schedule = np.ascontiguousarray(jacobian.T)
            gradient[rows], information[rows] = (
                np.einsum("an,apn->np", residuals, jacobian),
                by_schedule @ by_schedule.mT,
            )
        deviation = state.point - self.design.times(state.coefficients)
        return Quadratic(state.coefficients, deviation, gradient / self.variance, information / self.variance)

    def likelihood(self, state: State) -> Likelihood:
        """What presses a pooled parameter against its bound is left out, or it would seem to lie far beyond."""
        quadratic, box = self.linearised(state), self.box
        if state.prior.covariance is not None:
            is_held = np.logical_or(*box.on_bounds(state.point.T)).T
            balanced = -quadratic.deviation @ state.prior.precision(self.design)
            quadratic = evolve(quadratic, gradient=np.where(is_held, balanced, quadratic.gradient))
        widest = np.minimum((box.high - box.low) / 4, np.where(box.log_scaled, _LONGEST_STEP, np.inf))[:, 0]
        restraint = np.diag(widest[self.design.own] ** -2.0) if self.restraint is None else self.restraint
        return Likelihood(self.design, quadratic, self.unit(state.point), state.prior, restraint)

    def settled(self, state: State, rivals: Sequence[Array] = ()) -> State:
        """With each schedule's own parameters at their best for this β, from where they are or from a rival point."""
        point, own, box = state.point.copy(), self.design.own, self.box
        centre = self.design.times(state.coefficients)[:, own]
        root: Array = np.zeros((0, len(own)))
        if state.prior.covariance is not None:
            root = np.linalg.inv(root_of(state.prior.covariance))
        own_box = Coordinates(
            tuple(box.parameters[at] for at in own), box.limits, box.low[own], box.high[own], box.log_scaled[own]
        )
        for rows, problem in self.parts if len(own) else ():
            alone = _OwnProblem(
                problem.predict, problem.objective, own_box,
                whole=problem, own=own, held=point[rows].T, centre=centre[rows].T, root=root,
            )  # fmt: skip
            starts = np.concatenate([each[rows][:, own].T for each in (point, *rivals)], axis=1)
            ended = descend(alone, starts, np.tile(np.arange(len(rows)), len(rivals) + 1), _OWN_STEPS)
            point[rows[:, None], own] = best_of(ended, len(rows)).point.T
        return evolve(state, point=point, loss=float(self.losses(point).sum()))


@frozen(eq=False, kw_only=True)
class _OwnProblem(Problem):
    """Some parameters of the whole, with the others held. Their distance from `centre` gives further residuals."""

    whole: Problem
    own: Array
    held: Array
    centre: Array
    root: Array

    def residuals(self, points: Array, schedules: Array) -> Array:
        full = np.repeat(self.held[:, None, schedules], points.shape[1], axis=1)
        full[self.own] = points
        distances = np.tensordot(self.root, points - self.centre[:, None, schedules], 1)
        return np.concatenate([self.whole.residuals(full, schedules), distances])


def slopes(problem: Problem, point: Array) -> tuple[Array, Array]:
    """The residuals, and their slopes by age, parameter and schedule. Those of counts are Pearson's."""
    objective = problem.objective
    points, steps = problem.stencil(point, problem.first_steps(point))
    fitted = problem.fitted(points, np.arange(len(problem)))
    if objective.loss.is_for_counts:
        here = np.where(objective.used, fitted[:, 0], np.nan)
        weight = evolve(objective, observed=here).residuals(here[:, None] * (1 - 1e-5)) / (-1e-5 * here[:, None])
        residuals = weight * (fitted - objective.observed[:, None])
    else:
        residuals = objective.residuals(fitted)
    jacobian = (residuals[:, 1:] - residuals[:, :1]) / steps
    return np.nan_to_num(residuals[:, 0], posinf=0, neginf=0), np.nan_to_num(jacobian, posinf=0, neginf=0)


def optimum(problem: JointProblem, starts: Sequence[Array], rivals: Sequence[Array] = ()) -> State:
    """From the best of the starts. Each schedule's own parameters also try those of the rival points."""
    with np.errstate(all="ignore"):
        ends = [_tuned(problem, _first_state(problem, start, rivals)) for start in starts]
        state = min(ends, key=lambda each: each.loss)
        for _ in range(_MOST_RESTARTS if len(problem.design.own) and rivals else 0):
            other = problem.settled(state, rivals)
            if not problem.merit(other) < problem.merit(state) * (1 - 1e-5):
                break
            state = _descended(problem, other)
    return state


def _first_state(problem: JointProblem, start: Array, rivals: Sequence[Array]) -> State:
    state = problem.at(start)
    if problem.design.structure.pool:  # Until Σ is known, nothing keeps a schedule with few events from going astray.
        return evolve(state, loss=float(problem.losses(state.point).sum()))
    return problem.settled(state, rivals)


def _tuned(problem: JointProblem, state: State) -> State:
    """The optimum, with Σ and the penalties estimated if there are any."""
    if not (problem.design.structure.pool or problem.design.roughness) or not np.isfinite(state.loss):
        return _descended(problem, state)
    likelihood, least = problem.likelihood(state), np.inf
    for _ in range(_MOST_TUNINGS):
        wanted = likelihood.prior(best := likelihood.best())
        if np.isfinite(least) and likelihood.deviance(state.prior) - likelihood(best)[0] < _TUNED:
            break
        for share in (1, 0.3, 0.1):
            trial = _descended(problem, evolve(state, prior=state.prior.towards(wanted, share)))
            there = problem.likelihood(trial)
            if (deviance := problem.merit(trial) + there.complexity(trial.prior)) < least + _SLACK:
                break
        else:
            return state if np.isfinite(least) else trial
        state, likelihood, is_stuck = trial, there, share < 1 and deviance > least - _SLACK
        least = min(least, deviance)
        if is_stuck:
            break
    return state


def _descended(problem: JointProblem, state: State) -> State:
    design, damping, crawling = problem.design, 1e-4, 0
    for _ in range(_MOST_STEPS if np.isfinite(state.loss) else 0):
        quadratic = problem.linearised(state)
        merit, is_tuned = problem.merit(state), state.prior.smoothing is not None
        enough = _SETTLED * design.count if is_tuned else _TOLERANCE * merit + 1e-24
        while damping < _STALLED:
            trial, promised = _proposed(problem, state, quadratic, damping)
            if abs(promised) < enough and damping <= _LEAST_DAMPING:
                return evolve(state, converged=True)
            trial = problem.settled(trial)
            gain = merit - problem.merit(trial)
            if gain > 0:
                break
            damping *= 10
        else:
            return evolve(state, converged=True)  # No step helps, however short, as at a kink.
        is_slow = damping > _LEAST_DAMPING and max(gain, abs(promised)) < enough
        if is_slow and (damping > 1e-3 or abs(_proposed(problem, state, quadratic, _LEAST_DAMPING)[1]) < enough):
            return evolve(trial, converged=True)
        crawling = crawling + 1 if gain < 1000 * _TOLERANCE * merit else 0
        if crawling == _MOST_CRAWLING:
            return evolve(trial, converged=True)  # Against a bound, a step promises a little more than it can keep.
        state, damping = trial, max(damping * (0.1 if gain > promised / 2 else 3), _LEAST_DAMPING)
    return evolve(state, converged=False)


def _proposed(problem: JointProblem, state: State, quadratic: Quadratic, damping: float) -> tuple[State, float]:
    """The next point, and the gain that it promises. A stiff spring holds each parameter that would leave its room."""
    design, box = problem.design, problem.box
    reach = np.where(box.log_scaled.T, _LONGEST_STEP, np.inf)
    lowest, highest = np.maximum(box.low.T - state.point, -reach), np.minimum(box.high.T - state.point, reach)
    diagonal = np.einsum("nii->ni", quadratic.information)
    stiffness = diagonal + np.abs(quadratic.gradient)
    stiffness = _STIFFNESS * (stiffness + stiffness.mean(axis=0))
    is_held, wall = np.zeros(diagonal.shape, bool), np.zeros(diagonal.shape)
    for attempt in range(30):
        spring = np.where(is_held, stiffness, 0)
        information = quadratic.information + (damping * diagonal + spring)[..., None] * np.eye(diagonal.shape[1])
        held = evolve(quadratic, gradient=quadratic.gradient - spring * wall, information=information)
        found = Solution(design, held, state.prior)
        allowed = found.step.clip(lowest, highest)
        is_outside = allowed != found.step
        wanted = is_outside | (is_held & (attempt > 8))  # From then on none is let go, or they might take turns.
        if (wanted == is_held).all():
            break
        is_held, wall = wanted, np.where(is_outside, allowed, wall)
    before = state.prior.cost(design, state.coefficients, quadratic.deviation)
    promised = before - found.change_in_loss(quadratic) - state.prior.cost(design, found.coefficients, found.deviation)
    point = problem.placed(found.coefficients, state.point + allowed)
    return evolve(state, coefficients=found.coefficients, point=point), promised
