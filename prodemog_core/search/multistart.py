"""Multistart: solving a problem hard with no start.

The first round descends from random points. Later rounds perturb the best optima so far, as iterated local search does,
until that stops helping. The random numbers are the same for every schedule, so no result depends on the others.

Random starts, at the sizes that demographic parameters have.
A size is picked, and then a value log-uniformly within it. Any stated range or default is used too.
"""

from __future__ import annotations

from math import isfinite
from typing import Any

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.models.base import Parameter
from prodemog_core.solver.coordinates import Coordinates
from prodemog_core.solver.levenberg_marquardt import StoppingRule, descend
from prodemog_core.solver.normal_equations import linearise
from prodemog_core.solver.problem import Problem

KEPT = 8  # Distinct optima for each schedule. More keep rare valleys alive, and spread the perturbations thinner.
_CANDIDATES = 10  # For each start. Screening one costs a single iteration, and saves many on a hopeless one.
_ROUGHLY = StoppingRule(iterations=40, tolerance=1e-4, first_damping=0.005)  # Enough to tell valleys apart.
_MOST_ROUNDS = 5
_ALIKE = 0.05  # Two curves are one if they differ by less than this share of the loss. Less fills KEPT with twins.
# How often a value is of each size, with its least and greatest. Draws spent on one size are lost to the others.
_SIZES = np.array(
    [
        (0.20, 1e-6, 1e-2),  # Rates.
        (0.20, 1e-2, 0.5),  # Peaks and slopes.
        (0.20, 0.5, 4),  # Totals and powers.
        (0.13, 2, 15),  # Spreads.
        (0.20, 15, 45),  # Ages of youth.
        (0.05, 45, 125),  # Old ages.
        (0.02, 125, 1e6),
    ]
)


@frozen(eq=False)
class Optima:
    """The best distinct points of each schedule, by parameter, rank and schedule. An empty place has no finite loss."""

    point: Array
    loss: Array

    @classmethod
    def none(cls, problem: Problem) -> Optima:
        return cls(np.zeros((len(problem.coordinates), KEPT, len(problem))), np.full((KEPT, len(problem)), np.inf))


def multistart(
    problem: Problem,
    starts: int,
    patience: int = 1,
    known: Optima | None = None,
    rounds: int = _MOST_ROUNDS,
    seed: int = 0,
) -> Optima:
    """Rounds of `starts` for each schedule, until `patience` rounds in a row have found it nothing better."""
    optima, generator = known or Optima.none(problem), np.random.default_rng(seed)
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


def drawn_points(box: Coordinates, generator: np.random.Generator, count: int) -> Array:
    values = {item.name: _draw(item, *box.limits[item.name], generator, count) for item in box.parameters}
    near_defaults = generator.random(count) < 0.4
    for item in box.parameters:
        if item.default is not None:
            near = item.default * np.exp(0.2 * generator.standard_normal(count))
            values[item.name] = np.where(near_defaults, near, values[item.name])
    return box.point(values, count)


def _draw(item: Parameter, low: float, high: float, generator: np.random.Generator, count: int) -> Array:
    values = _any_size(low, high, generator, count)
    if isfinite(low) and isfinite(high):
        # Over a range that the author has thought about, all values are likely. Over bare bounds, only some.
        share = generator.random(count)
        evenly = low * (high / low) ** share if 0 < 10 * low < high else low + (high - low) * share
        is_even = generator.random(count) < (1 if item.usual else 0.5)
        values = np.where(is_even | (values <= low) | (values >= high), evenly, values)
    return values


def _any_size(low: float, high: float, generator: np.random.Generator, count: int) -> Array:
    _, least, most = _SIZES[generator.choice(len(_SIZES), count, p=_SIZES[:, 0])].T
    size = least * (most / least) ** generator.random(count)
    signed = size * generator.choice([-1, 1, 1], count)
    if not (isfinite(low) or isfinite(high)):
        return signed
    from_bound = low + size if isfinite(low) else high - size
    return np.where((signed > low) & (signed < high), signed, from_bound)
