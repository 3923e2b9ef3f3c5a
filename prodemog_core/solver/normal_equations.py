"""The Gauss-Newton approximation about a point, and its damped step (J'J + λ·diag J'J)·δ = −J'r.

The last axis of every array is the run. The systems are many and tiny, so all are solved in one elimination.
"""

from __future__ import annotations

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.solver.problem import Problem

_MANY_RUNS = 150
_CELLS_AT_ONCE = 50_000  # Small enough for the work arrays to stay in the processor's cache.


def linearise(
    problem: Problem, point: Array, steps: Array, schedules: Array, here: Array | None = None
) -> tuple[Array, Array, Array]:
    """The loss, J'J and J'r. The loss is infinite where the curve or its slopes are undefined.

    `here` are the residuals at the point, if they are known already.
    """
    points, steps = problem.stencil(point, steps)
    variants, count = points.shape[1:]
    products = np.empty((variants, variants, count))
    for part in _in_parts(problem, count, variants):
        if here is None:
            residuals = problem.residuals(points[..., part], schedules[part])
            residuals[:, 1:] -= residuals[:, :1].copy()  # Or numpy copies the whole, in case the two overlap.
        else:
            residuals = np.empty((len(here), variants, len(schedules[part])))
            residuals[:, 0] = here[:, part]
            np.subtract(problem.residuals(points[:, 1:, part], schedules[part]), here[:, None, part], residuals[:, 1:])
        for row in range(variants):
            product = np.einsum("an,avn->vn", residuals[:, row], residuals[:, row:])
            products[row, row:, part] = products[row:, row, part] = product
    defined = np.isfinite(np.einsum("iin->n", products))
    return np.where(defined, products[0, 0], np.inf), products[1:, 1:] / steps / steps[:, None], products[0, 1:] / steps


def linearise_if_better(
    problem: Problem, point: Array, steps: Array, schedules: Array, to_beat: Array
) -> tuple[Array, Array, Array, Array]:
    """Each loss; and for the runs that beat theirs, their positions, J'J and J'r.

    Nearly a third of the steps fail. Where runs are many, it pays to find that out before working out their slopes.
    """
    if len(to_beat) < _MANY_RUNS:
        loss, normal, gradient = linearise(problem, point, steps, schedules)
        tried = np.arange(len(loss))
    else:
        parts = _in_parts(problem, len(to_beat), 1)
        here = np.hstack([problem.residuals(point[:, None, part], schedules[part])[:, 0] for part in parts])
        loss = np.nan_to_num(np.einsum("an,an->n", here, here), nan=np.inf, posinf=np.inf)
        tried = np.flatnonzero(loss < to_beat)
        own = (each.take(tried, axis=-1) for each in (point, steps, schedules, here))
        loss[tried], normal, gradient = linearise(problem, *own)
    kept = np.flatnonzero(loss[tried] < to_beat[tried])
    if len(kept) < len(tried):
        normal, gradient = normal.take(kept, axis=-1), gradient.take(kept, axis=-1)
    return loss, tried[kept], normal, gradient


def _in_parts(problem: Problem, count: int, variants: int) -> list[slice]:
    at_once = max(1, _CELLS_AT_ONCE // (variants * len(problem.objective.observed)))
    return [slice(first, first + at_once) for first in range(0, count, at_once)]


@frozen(eq=False)
class NormalEquations:
    """`scale` brings the matrix to a unit diagonal. A parameter whose scale is zero stays where it is."""

    normal: Array
    gradient: Array
    scale: Array

    def take(self, runs: Array) -> NormalEquations:
        return NormalEquations(*(array.take(runs, axis=-1) for array in (self.normal, self.gradient, self.scale)))

    def solve(self, damping: Array | float) -> tuple[Array, Array]:
        """The step, and the fall in loss that it promises."""
        matrix, step = self._eliminated(damping)
        for pivot in reversed(range(len(matrix))):
            step[pivot] /= matrix[pivot, pivot]
            step[:pivot] -= matrix[:pivot, pivot] * step[pivot]
        promised = (step * (damping * step - self.gradient * self.scale)).sum(axis=0)
        return step * self.scale, np.abs(promised)

    def solve_with(self, forced: Array, is_forced: Array, damping: Array) -> Array:
        """The best step in which some parameters move by given amounts."""
        gradient = self.gradient + np.einsum("ijn,jn->in", self.normal, forced)
        others = NormalEquations(self.normal, gradient, np.where(is_forced, 0, self.scale))
        return forced + others.solve(damping)[0]

    def promise_of(self, step: Array) -> Array:
        return -np.einsum("in,in->n", step, 2 * self.gradient + np.einsum("ijn,jn->in", self.normal, step))

    def least_pivot(self) -> Array:
        """Near zero where the other parameters can undo one."""
        return np.einsum("iin->in", self._eliminated(0.0)[0]).min(axis=0, initial=1.0)

    def _eliminated(self, damping: Array | float) -> tuple[Array, Array]:
        """Gaussian elimination across all runs at once: unlike LAPACK's, it survives one singular system."""
        matrix, right = self.normal * self.scale * self.scale[:, None], -self.gradient * self.scale
        index = np.arange(len(matrix))
        matrix[index, index] = 1 + damping
        for pivot in index[:-1]:
            factor = matrix[pivot + 1 :, pivot] / matrix[pivot, pivot]
            matrix[pivot + 1 :, pivot + 1 :] -= factor[:, None] * matrix[pivot, pivot + 1 :]
            right[pivot + 1 :] -= factor * right[pivot]
        return matrix, right
