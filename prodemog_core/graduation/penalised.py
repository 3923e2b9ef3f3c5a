"""Penalised Poisson fits to grouped counts: the engine of TOPALS and PCLM. Arrays have a row for each schedule."""

from __future__ import annotations

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array

_MOST_STEPS, _MOST_HALVINGS = 200, 25
_NEGLIGIBLE_GAIN = 1e-6  # In the penalised deviance.
_LARGEST_STEP = 5.0


@frozen(eq=False)
class Solution:
    coefficients: Array
    errors: Array
    deviances: Array
    leverages: Array
    """How far each group's fitted count follows its own. They add up to the effective degrees of freedom."""
    converged: Array


@frozen(eq=False)
class CountModel:
    """A group's count is Poisson, and its mean is the sum of offset·exp(basis·θ) over its single ages.

    `members` has a row for each group, with 1 at each of its ages. A group whose offsets are all nil is not used.
    """

    counts: Array
    members: Array
    offset: Array
    basis: Array

    @property
    def used(self) -> Array:
        return self.offset @ self.members.T > 0

    def take(self, rows: Array) -> CountModel:
        return evolve(self, counts=self.counts[rows], offset=self.offset[rows])

    def factor(self, coefficients: Array) -> Array:
        return np.exp((coefficients @ self.basis.T).clip(-200, 200))

    def means(self, coefficients: Array) -> Array:
        return (self.offset * self.factor(coefficients)) @ self.members.T

    def deviances(self, coefficients: Array) -> Array:
        """Each group's part."""
        means = self.means(coefficients)
        with np.errstate(all="ignore"):
            surprise = np.where(self.counts > 0, self.counts * np.log(self.counts / means), 0)
        return np.where(self.used, 2 * (surprise - self.counts + means), 0)

    def solve(self, penalty: Array, start: Array) -> Solution:
        """Minimise deviance + θ′·penalty·θ by Fisher's scoring. Each schedule stops by itself."""
        coefficients, active = start.copy(), np.arange(len(start))
        for _ in range(_MOST_STEPS):
            coefficients[active], gain = self.take(active).improved(coefficients[active], penalty)
            active = active[gain > _NEGLIGIBLE_GAIN]
            if not len(active):
                break
        change, relative = self._derivatives(coefficients)
        covariance = np.linalg.inv(_invertible(relative.transpose(0, 2, 1) @ change + penalty))
        return Solution(
            coefficients,
            errors=np.sqrt(np.einsum("nkk->nk", covariance)),
            deviances=self.deviances(coefficients),
            leverages=(relative @ covariance * change).sum(axis=2),
            converged=~np.isin(np.arange(len(start)), active),
        )

    def improved(self, coefficients: Array, penalty: Array) -> tuple[Array, Array]:
        """One step, halved until it does good, and what it gained."""

        def loss(trial: Array) -> Array:
            return self.deviances(trial).sum(axis=1) + (trial @ penalty * trial).sum(axis=1)

        change, relative = self._derivatives(coefficients)
        score = np.einsum("ng,ngk->nk", self.counts - self.means(coefficients), relative)
        information = relative.transpose(0, 2, 1) @ change
        slope = score - coefficients @ penalty
        step = np.linalg.solve(_invertible(information + penalty), slope[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LARGEST_STEP, 1)
        before = loss(coefficients)
        for _ in range(_MOST_HALVINGS):
            gain = before - loss(coefficients + step)
            is_worse = ~(gain > -_NEGLIGIBLE_GAIN)
            if not is_worse.any():
                break
            step[is_worse] /= 2
        return np.where(is_worse[:, None], coefficients, coefficients + step), gain

    def _derivatives(self, coefficients: Array) -> tuple[Array, Array]:
        """Of each group's mean, and of its logarithm, by each coefficient."""
        single = self.offset * self.factor(coefficients)
        means = single @ self.members.T
        firsts = self.members.argmax(axis=1)
        change = np.add.reduceat(single[..., None] * self.basis, firsts, axis=1)
        return change, change / np.where(means > 0, means, np.inf)[..., None]


def _invertible(matrices: Array) -> Array:
    """Counts at a single age leave a slope undetermined."""
    return matrices + 1e-9 * np.eye(matrices.shape[-1])


def roughness(size: int, order: int) -> Array:
    """The matrix of the sum of squared differences."""
    differences = np.diff(np.eye(size), order, axis=0)
    return differences.T @ differences


@frozen(eq=False)
class Smoothed:
    """Values by single year, and the figures of their fit."""

    values: Array
    figures: dict[str, Array]


def figures(solution: Solution, used: Array, penalty: Array | float) -> dict[str, Array]:
    """As in the statistics of a curve's fit, with k the effective degrees of freedom.

    `used` marks the data's groups, which come first.
    """
    points, groups = used.sum(axis=1), used.shape[1]
    degrees, deviance = solution.leverages[:, :groups].sum(axis=1), solution.deviances[:, :groups].sum(axis=1)
    spare = points - degrees
    with np.errstate(all="ignore"):
        return {
            "status": np.where(solution.converged, "converged", "not-converged"),
            "n": points,
            "k": degrees,
            "penalty": np.broadcast_to(penalty, len(points)),
            "loss": deviance,
            "dispersion": np.where(spare >= 1, deviance / spare, np.nan),
        }
