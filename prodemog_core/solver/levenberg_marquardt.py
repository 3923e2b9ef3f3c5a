"""Levenberg-Marquardt on all schedules at once.

Each run, one start on one schedule, has its own damping factor, on a normal matrix scaled to a unit diagonal
(Marquardt). The damping falls when a step gains about what the linear model promised, and grows when it gains nothing.
Bounds are kept by an active set. Runs that trail another start of their schedule are pruned, and finished ones drop out
of the arrays. The stopping rule is the one test of convergence for both engines.
"""

from __future__ import annotations

from typing import Self

import numpy as np
from attrs import define, fields, frozen

from prodemog_core.arrays import Array
from prodemog_core.solver.coordinates import LARGEST_LOGARITHM
from prodemog_core.solver.normal_equations import NormalEquations, linearise, linearise_if_better
from prodemog_core.solver.problem import Problem

_LEAST_DAMPING, _STALLED = 1e-13, 1e7
# Pruning trades time against the chance that a slow run would have won. A trailing run is safe for so many iterations.
_TRIAL_ITERATIONS = 25
# In a race, a run is credited with this multiple of its promised gain, and with this head start over the iteration.
_OPTIMISM, _MARGIN = 1.3, 0.7


@frozen
class StoppingRule:
    """A run has converged when a full Gauss-Newton step promises less than `tolerance` of the loss.

    In a race, runs that are unlikely to win are given up from the first iterations. With `merges`, so are those that
    follow the leader; that would lose the minima that lie side by side between kinks.
    """

    iterations: int = 400
    tolerance: float = 1e-8
    first_damping: float = 1e-7
    is_race: bool = False
    merges: bool = False


TO_CONVERGENCE = StoppingRule()


@define(eq=False)
class _ByRun:
    """Arrays whose last axis is the run."""

    def _arrays(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(type(self))]

    def take(self, runs: Array) -> Self:
        return type(self)(*[array.take(runs, axis=-1) for array in self._arrays()])

    def put(self, runs: Array, other: Self) -> None:
        for mine, theirs in zip(self._arrays(), other._arrays(), strict=True):
            mine[..., runs] = theirs


@define(eq=False)
class Descent(_ByRun):
    """Where each run ended."""

    point: Array
    loss: Array
    converged: Array
    at_bound: Array
    """By parameter: it presses on the box, or has sunk towards a declared bound until it has no effect."""
    idle: Array
    """By parameter: it has no effect on the loss."""
    collinear: Array
    """Some parameters come near to undoing one another."""
    hindered: Array
    """It ended heavily damped, as it does at a kink or before an overflow."""

    @classmethod
    def blank(cls, point: Array) -> Descent:
        flags, marks = np.zeros(point.shape[1], bool), np.zeros(point.shape, bool)
        return cls(point.copy(), np.full(len(flags), np.inf), flags, marks, marks.copy(), flags.copy(), flags.copy())


@define(eq=False)
class _Runs(_ByRun):
    """The runs that are under way."""

    number: Array
    schedule: Array
    point: Array
    loss: Array
    normal: Array
    gradient: Array
    damping: Array
    growth: Array
    overflowed: Array
    """The last step led to where the curve is undefined."""

    @classmethod
    def starting(cls, problem: Problem, start: Array, schedules: Array, damping: float) -> _Runs:
        """A start that is not a number is no run."""
        number = np.flatnonzero(~np.isnan(start).any(axis=0))
        point, schedule, each = start.take(number, axis=1), schedules[number], np.ones(len(number))
        loss, normal, gradient = linearise(problem, point, problem.first_steps(point), schedule)
        return cls(number, schedule, point, loss, normal, gradient, damping * each, 4 * each, each == 0)


@define(eq=False)
class _Proposal(_ByRun):
    """The next step of each run, and the gain that it promises."""

    slope: Array
    idle: Array
    at_bound: Array
    scale: Array
    step: Array
    promised: Array


@define(eq=False)
class _Leaders:
    """Each schedule's lowest loss so far, and where that is."""

    loss: Array
    point: Array

    @classmethod
    def none(cls, problem: Problem) -> _Leaders:
        return cls(np.full(len(problem), np.inf), np.zeros((len(problem.coordinates), len(problem))))

    def update(self, runs: _Runs) -> None:
        np.minimum.at(self.loss, runs.schedule, runs.loss)
        leading = runs.loss == self.loss[runs.schedule]
        self.point[:, runs.schedule[leading]] = runs.point[:, leading]


def descend(problem: Problem, start: Array, schedules: Array, rule: StoppingRule = TO_CONVERGENCE) -> Descent:
    """Run from each column of `start`, on the schedule given for that column. Finished runs drop out as it goes."""
    ended, leaders = Descent.blank(start), _Leaders.none(problem)
    has_rivals = np.bincount(schedules).max(initial=0) > 1
    with np.errstate(all="ignore"):
        runs = _Runs.starting(problem, start, schedules, rule.first_damping)
        for iteration in range(rule.iterations + 1):
            proposal = _propose(problem, runs)
            settled = _is_settled(problem, runs, proposal, rule.tolerance)
            if iteration == 0:
                settled &= ~proposal.idle.any(axis=0)  # The first steps may have been too short to show an effect.
            # No step helps, however short: a minimum at a kink, unless the curve is undefined just beyond.
            stalled = runs.damping > _STALLED
            done = settled | stalled | np.isinf(runs.loss) | (iteration == rule.iterations)
            if has_rivals:
                leaders.update(runs)
                done |= _is_beaten(runs, proposal, leaders, iteration, rule)
            if len(over := np.flatnonzero(done)):
                converged = (settled | (stalled & ~runs.overflowed)) & np.isfinite(runs.loss)
                ended.put(runs.number[over], _ending(runs.take(over), proposal.take(over), converged[over]))
                going = np.flatnonzero(~done)
                runs, proposal = runs.take(going), proposal.take(going)
            if not len(runs.number):
                break
            _try_step(problem, runs, proposal)
    return ended


def _is_beaten(runs: _Runs, proposal: _Proposal, leaders: _Leaders, iteration: int, rule: StoppingRule) -> Array:
    """Whether another start of the same schedule is so far ahead that a run may be given up."""
    best = leaders.loss[runs.schedule]
    beaten = np.zeros(len(best), bool)
    if iteration >= _TRIAL_ITERATIONS:
        beaten |= runs.loss > best * (1 + 25 / (iteration - _TRIAL_ITERATIONS + 10))
    if iteration >= 2 and len(behind := np.flatnonzero(runs.loss > best)):
        if rule.merges:
            beaten[behind] |= _is_following(runs, leaders, behind)
        if rule.is_race:
            # A heavily damped step promises little, however far the run may yet go.
            hope = _OPTIMISM * proposal.promised * np.maximum(runs.damping / rule.first_damping, 1)
            beaten |= runs.loss - hope > best * (1 + _MARGIN / iteration)
    return beaten


def _is_following(runs: _Runs, leaders: _Leaders, behind: Array) -> Array:
    """If a run's own slopes foretell the leader's loss at the leader's point, the two are in one valley."""
    loss, schedule = runs.loss[behind], runs.schedule[behind]
    lead, gap = loss - leaders.loss[schedule], leaders.point[:, schedule] - runs.point[:, behind]
    distance = np.einsum("in,in->n", gap, np.einsum("ijn,jn->in", runs.normal.take(behind, axis=-1), gap))
    foretold = -2 * np.einsum("in,in->n", gap, runs.gradient[:, behind]) - distance
    return (distance < 0.1 * loss + 1.5 * lead) & (np.abs(foretold - lead) < 0.1 * loss)


def _is_idle(problem: Problem, point: Array, slope: Array, loss: Array, schedules: Array) -> Array:
    """By parameter: whether it has no effect on the loss."""
    log_scaled = problem.coordinates.log_scaled
    per_unit = np.where(log_scaled, 1.0, 1 / np.maximum(np.abs(point), 1.0))
    return slope <= 1e-6 * np.sqrt(loss) * log_scaled + 1e-11 * problem.objective.size[schedules] * per_unit


def _propose(problem: Problem, runs: _Runs) -> _Proposal:
    box, point, gradient = problem.coordinates, runs.point, runs.gradient
    slope = np.sqrt(np.einsum("iin->in", runs.normal))
    idle = _is_idle(problem, point, slope, runs.loss, runs.schedule)
    spent = (idle & ~idle.all(axis=0)) | (np.abs(point) >= LARGEST_LOGARITHM)
    at_bound = spent & box.log_scaled & (gradient * point <= 0)
    if box.has_bounds:
        at_low, at_high = box.on_bounds(point)
        at_bound |= (at_low & (gradient >= 0)) | (at_high & (gradient <= 0))
    scale = np.where(at_bound | (slope == 0), 0, 1 / slope)
    step, promised = NormalEquations(runs.normal, gradient, scale).solve(runs.damping)
    return _Proposal(slope, idle, at_bound, scale, step, promised)


def _equations(runs: _Runs, proposal: _Proposal) -> NormalEquations:
    return NormalEquations(runs.normal, runs.gradient, proposal.scale)


def _is_settled(problem: Problem, runs: _Runs, proposal: _Proposal, tolerance: float) -> Array:
    enough = tolerance * runs.loss + 1e-24 * problem.objective.size[runs.schedule] ** 2
    settled = proposal.promised <= enough
    # Damping alone can make a step promise little.
    if len(doubtful := np.flatnonzero(settled & (runs.damping > _LEAST_DAMPING))):
        settled[doubtful] = _equations(runs, proposal).take(doubtful).solve(_LEAST_DAMPING)[1] <= enough[doubtful]
    return settled


def _ending(runs: _Runs, proposal: _Proposal, converged: Array) -> Descent:
    collinear = ~converged
    if len(sure := np.flatnonzero(converged)):
        collinear[sure] = ~(_equations(runs, proposal).take(sure).least_pivot() > 1e-8)
    return Descent(runs.point, runs.loss, converged, proposal.at_bound, proposal.idle, collinear, runs.damping > 0.01)


def _try_step(problem: Problem, runs: _Runs, proposal: _Proposal) -> None:
    """Move the runs that the step improves, and damp the others more."""
    box = problem.coordinates
    if box.has_bounds:
        _stop_at_bounds(problem, runs, proposal)
    # A leap on a log scale could strand a parameter where it has no effect.
    longest = np.where(box.log_scaled, np.maximum(3, np.abs(runs.point) / 2), np.inf)
    # One that has little effect left goes on slowly, and so stops before rounding swamps the other slopes.
    longest = np.where(box.log_scaled & (proposal.slope**2 < 1e-4 * runs.loss), 1.5, longest)
    trial = box.inside(runs.point + np.minimum(np.maximum(proposal.step, -longest), longest))
    steps = problem.steps_for(trial, proposal.slope, runs.schedule)
    loss, moved, normal, gradient = linearise_if_better(problem, trial, steps, runs.schedule, runs.loss)

    better = loss < runs.loss
    agreement = (runs.loss - loss) / proposal.promised
    relief = np.where(agreement > 0.75, 0.1, np.where(agreement > 0.25, 0.5, 2.0))
    runs.damping = np.where(better, np.maximum(runs.damping * relief, _LEAST_DAMPING), runs.damping * runs.growth)
    runs.growth = np.where(better, 4.0, np.minimum(runs.growth * 3, 100.0))
    runs.overflowed = np.isinf(loss)
    runs.point, runs.loss = np.where(better, trial, runs.point), np.where(better, loss, runs.loss)
    runs.normal[..., moved], runs.gradient[:, moved] = normal, gradient


def _stop_at_bounds(problem: Problem, runs: _Runs, proposal: _Proposal) -> None:
    """Where a step would leave the box, hold the first parameter to meet a bound there, and solve for the others."""
    box = problem.coordinates
    allowed = np.minimum(np.maximum(proposal.step, box.low - runs.point), box.high - runs.point)
    share = np.where(allowed == proposal.step, np.inf, allowed / proposal.step)
    if not len(blocked := np.flatnonzero(np.isfinite(share).any(axis=0))):
        return
    share, equations = share[:, blocked], _equations(runs, proposal).take(blocked)
    is_first = share == share.min(axis=0)
    step = equations.solve_with(np.where(is_first, allowed[:, blocked], 0), is_first, runs.damping[blocked])
    proposal.step[:, blocked], proposal.promised[blocked] = step, np.abs(equations.promise_of(step))
