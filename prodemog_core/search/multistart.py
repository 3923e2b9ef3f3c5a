"""Multistart: solving a problem hard with no start.

The first round descends from random points. Later rounds perturb the best optima so far, as iterated local search does,
until that stops helping. The random numbers are the same for every schedule, so no result depends on the others.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.search.random_starts import drawn_points
from prodemog_core.solver.coordinates import Coordinates
from prodemog_core.solver.levenberg_marquardt import StoppingRule, descend
from prodemog_core.solver.normal_equations import linearise
from prodemog_core.solver.problem import Problem

KEPT = 8  # Distinct optima for each schedule. More keep rare valleys alive, and spread the perturbations thinner.
_CANDIDATES = 10  # For each start. Screening one costs a single iteration, and saves many on a hopeless one.
_ROUGHLY = StoppingRule(iterations=40, tolerance=1e-4, first_damping=0.005)  # Enough to tell valleys apart.
_MOST_ROUNDS = 5
_ALIKE = 0.05  # Two curves are one if they differ by less than this share of the loss. Less fills KEPT with twins.


@frozen(eq=False)
class Optima:
    """The best distinct points of each schedule, by parameter, rank and schedule. An empty place has no finite loss."""

    point: Array
    loss: Array

    @classmethod
    def none(cls, problem: Problem) -> Optima:
        return cls(np.zeros((len(problem.coordinates), KEPT, len(problem))), np.full((KEPT, len(problem)), np.inf))


def multistart(
    problem: Problem, starts: int, patience: int = 1, known: Optima | None = None, rounds: int = _MOST_ROUNDS
) -> Optima:
    """Rounds of `starts` for each schedule, until `patience` rounds in a row have found it nothing better."""
    optima, generator = known or Optima.none(problem), np.random.default_rng(0)
    fruitless = np.zeros(len(problem), int)
    for _ in range(rounds):
        if not len(going := np.flatnonzero(fruitless < patience)):
            break
        before = optima.loss[0, going]
        candidates = _perturbations(problem, optima, going, generator, starts)
        improve(problem, optima, going, _most_promising(problem, candidates, going))
        fruitless[going] = np.where(optima.loss[0, going] < 0.99 * before, 0, fruitless[going] + 1)
    return optima


def improve(problem: Problem, optima: Optima, schedules: Array, starts: Array) -> None:
    """Run from starts by parameter, start and schedule, and add what they reach to the optima."""
    parameters, count, _ = starts.shape
    ended = descend(problem, starts.reshape(parameters, -1), np.tile(schedules, count), _ROUGHLY)
    points = np.concatenate([optima.point[..., schedules], ended.point.reshape(starts.shape)], axis=1)
    losses = np.concatenate([optima.loss[:, schedules], ended.loss.reshape(count, -1)])
    with np.errstate(all="ignore"):
        residuals = problem.residuals(points, schedules)
        each = np.arange(len(schedules))
        for rank in range(KEPT):
            best = losses.argmin(axis=0)
            optima.point[:, rank, schedules], optima.loss[rank, schedules] = points[:, best, each], losses[best, each]
            distance = ((residuals - residuals[:, best, each][:, None]) ** 2).sum(axis=0)
            losses = np.where(distance > _ALIKE * losses[best, each], losses, np.inf)


def _perturbations(
    problem: Problem, optima: Optima, schedules: Array, generator: np.random.Generator, starts: int
) -> Array:
    """Candidates for each start: known optima with some parameters changed, or random points where none is known."""
    box, size = problem.coordinates, len(problem.coordinates)

    # All the candidates for one start are changed in the same way and place, or the least change would always win.
    def for_each_start(choices: Any) -> Array:
        return np.tile(generator.choice(choices, starts), _CANDIDATES)

    # Pick an optimum, the better ones more often.
    known = np.isfinite(optima.loss[:, schedules]).sum(axis=0)
    rank = (for_each_start(np.linspace(0, 0.99, 50) ** 2)[:, None] * known).astype(int)
    parents = optima.point[:, rank, schedules]

    # Pick neighbouring parameters, since those of one component are declared together, and any that have no effect.
    move, place = for_each_start(["redraw", "shake", "borrow", "restart"]), np.arange(size)[:, None]
    is_picked = ((place - for_each_start(size)) % size < for_each_start([1, 2, 3, 4])) | (move == "restart")
    is_inert = _is_inert_at(problem, optima, schedules)[:, rank, np.arange(len(schedules))]

    # Give them values near their own, near those of another component, or fresh ones.
    lender = (place + (move == "borrow") * for_each_start([-4, -3, -2, -1, 1, 2, 3, 4])) % size
    shaken = _shaken(box, parents, lender, generator)
    fresh = drawn_points(box, generator, starts * _CANDIDATES)[..., None]
    changed = np.where(np.isin(move, ("shake", "borrow"))[:, None] & (known > 0), shaken, fresh)
    return np.where(is_picked[..., None] | is_inert | (known == 0), changed, parents)


def _shaken(box: Coordinates, points: Array, lender: Array, generator: np.random.Generator) -> Array:
    """Points in which each parameter has about the value that its `lender` had."""
    size, count, schedules = points.shape
    values = np.array(list(box.values(points).values()))[lender, np.arange(count)]
    with np.errstate(over="ignore"):
        values *= np.exp(0.35 * generator.standard_normal((size, count, 1)))
    named = dict(zip(box.limits, values.reshape(size, -1), strict=True))
    return box.point(named, count * schedules).reshape(points.shape)


def _is_inert_at(problem: Problem, optima: Optima, schedules: Array) -> Array:
    points = optima.point[..., schedules]
    return loss_and_inert(problem, points.reshape(len(points), -1), np.tile(schedules, KEPT))[1].reshape(points.shape)


def loss_and_inert(problem: Problem, points: Array, schedules: Array) -> tuple[Array, Array]:
    """The loss at each point, and which parameters have next to no effect there."""
    with np.errstate(all="ignore"):
        loss, normal, _ = linearise(problem, points, problem.first_steps(points), schedules)
        reach = np.sqrt(np.einsum("iin->in", normal)) * np.where(
            problem.coordinates.log_scaled, 1, np.abs(points) + 1e-3
        )
        return loss, ~(reach > 1e-3 * np.sqrt(loss))


def _most_promising(problem: Problem, candidates: Array, schedules: Array) -> Array:
    """Of each set of candidates, the nearest to the data among those in which most parameters have an effect."""
    parameters, count, _ = candidates.shape
    loss, inert = loss_and_inert(problem, candidates.reshape(parameters, -1), np.tile(schedules, count))
    shape = (_CANDIDATES, count // _CANDIDATES, len(schedules))
    best = np.lexsort((loss.reshape(shape), inert.sum(axis=0).reshape(shape), np.isinf(loss).reshape(shape)), axis=0)[0]
    return np.take_along_axis(candidates.reshape(parameters, *shape), best[None, None], axis=1)[:, 0]
