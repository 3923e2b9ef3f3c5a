"""How much the schedules differ, and how smooth a trend is: Σ and the penalties, by restricted maximum likelihood.

The likelihood is that of the linearised fit, which is Laplace's approximation. Σ is sought as the square of a symmetric
matrix, so that it may become singular.
"""

from __future__ import annotations

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.joint.design import Design
from prodemog_core.joint.equations import Prior, Quadratic, Solution, inverse, log_determinant, root_of, times

_FLOOR = 1e-6  # Of a schedule's sampling variance. A Σ that small is nil for any purpose, and still has an inverse.
_LOG_WEIGHTS = (-14.0, 18.0)  # Of a penalty over the data's information: from no smoothing to a straight line.
# A prior on a trend's roughness that rises as this power of it. With none, a noisy trend is often taken for a straight
# line, whose limits are far too narrow.
_AGAINST_STRAIGHTNESS = 2.0
_FLATTEST = 0.5  # A curvature. Where the likelihood is flatter, it says nothing of how far a variance may be off.


class Likelihood:
    """As a function of numbers whose standard errors are near 1. `unit` is a large change in each parameter."""

    def __init__(self, design: Design, quadratic: Quadratic, unit: Array, near: Prior, restraint: Array) -> None:
        self.design, self.quadratic, self.restraint, own = design, quadratic, restraint, design.own
        typical = quadratic.information.mean(axis=0) + np.diag(unit**-2.0)
        size = len(own) if design.structure.pool else 0
        self.upper = np.triu_indices(size)
        self.sampling = inverse(typical[np.ix_(own, own)])
        self.information = np.array(
            [typical[each.parameter, each.parameter] * design.count / len(each.columns) for each in design.roughness]
        )
        start = np.empty(0)
        if size:
            covariance = self._rough_covariance(unit) if near.covariance is None else near.covariance
            self.basis = root_of(covariance + self.sampling) / np.sqrt(design.count)
            values, vectors = np.linalg.eigh(np.linalg.solve(self.basis, np.linalg.solve(self.basis, covariance).T))
            # A root that is nil has no slope, and would stay nil.
            start = ((vectors * np.sqrt(values.clip(min=0.1))) @ vectors.T)[self.upper]
        weights = np.full(len(self.information), 2.0)
        if near.smoothing is not None:
            weights = np.log(near.smoothing / self.information).clip(_LOG_WEIGHTS[0], _LOG_WEIGHTS[1] - 4)
        self.start = np.append(start, weights)

    def _rough_covariance(self, unit: Array) -> Array:
        """That of each schedule's first step by itself."""
        own = self.design.own
        blocks = (self.quadratic.information + np.diag(unit**-2.0))[:, own[:, None], own]
        steps = self.quadratic.deviation[:, own] - times(inverse(blocks), self.quadratic.gradient[:, own])
        return steps.T @ steps / len(steps) / 2

    def _root(self, numbers: Array) -> Array:
        root = np.zeros(self.basis.shape)
        root[self.upper] = root.T[self.upper] = numbers[: len(self.upper[0])]
        return self.basis @ root

    def prior(self, numbers: Array) -> Prior:
        smoothing = self.information * np.exp(numbers[len(self.upper[0]) :])
        if not len(self.upper[0]):
            return Prior(None, smoothing)
        root = self._root(numbers)
        return Prior(root @ root.T + _FLOOR * self.sampling, smoothing)

    @property
    def _ranks(self) -> Array:
        bends = np.array([len(each.columns) - 1 for each in self.design.roughness])
        return np.maximum(bends - _AGAINST_STRAIGHTNESS, bends / 2)

    def complexity(self, prior: Prior, found: Solution | None = None, is_restricted: bool = True) -> float:
        """What integrating over u and β adds to the least penalised loss."""
        found = found or Solution(self.design, self.quadratic, prior)
        value = is_restricted * log_determinant(found.normal) - self._ranks @ np.log(np.asarray(prior.smoothing))
        if prior.covariance is not None:
            value += log_determinant(found.blocks) + self.design.count * log_determinant(prior.covariance)
            value += (self.restraint * prior.covariance).sum()
        return float(value)

    def deviance(self, prior: Prior, found: Solution | None = None, is_restricted: bool = True) -> float:
        """Twice the negative logarithm of the likelihood, less the loss where it was linearised."""
        found = found or Solution(self.design, self.quadratic, prior)
        cost = prior.cost(self.design, found.coefficients, found.deviation)
        return found.change_in_loss(self.quadratic) + cost + self.complexity(prior, found, is_restricted)

    def __call__(self, numbers: Array, is_restricted: bool = True) -> tuple[float, Array]:
        """The deviance, and its gradient."""
        design, quadratic, prior = self.design, self.quadratic, self.prior(numbers)
        found, slopes = Solution(design, quadratic, prior), []
        if prior.covariance is not None:
            scores = quadratic.gradient + times(quadratic.information, found.step)
            by_covariance = (found.reduced - is_restricted * found.reduced @ found.spread @ found.reduced).sum(axis=0)
            by_covariance = (by_covariance - scores.T @ scores)[np.ix_(design.own, design.own)] + self.restraint
            by_root = 2 * self.basis.T @ by_covariance @ self._root(numbers)
            slopes += list((by_root + by_root.T - np.diag(np.diag(by_root)))[self.upper])
        for weight, rank, each in zip(np.asarray(prior.smoothing), self._ranks, design.roughness, strict=True):
            levels = found.coefficients[each.columns]
            moments = np.outer(levels, levels) + found.covariance[np.ix_(each.columns, each.columns)]
            slopes.append(weight * (moments * each.matrix).sum() - rank)
        return self.deviance(prior, found, is_restricted), np.array(slopes)

    def best(self, is_restricted: bool = True) -> Array:
        from scipy.optimize import minimize

        bounds = [(None, None)] * len(self.upper[0]) + [_LOG_WEIGHTS] * len(self.information)
        stopping = {"gtol": 0.01, "ftol": 1e-13, "maxfun": 60, "maxcor": 30}
        return minimize(self, self.start, (is_restricted,), "L-BFGS-B", jac=True, bounds=bounds, options=stopping).x

    def marginal(self) -> tuple[float, int]:
        """What the marginal deviance adds to the data's, and its parameters. Restricted ones cannot be compared."""
        return self(self.best(False), False)[0], len(self.design.labels) + len(self.start)

    def added_by_its_error(self) -> tuple[Array, Array]:
        """What not knowing Σ and the penalties adds to the covariances of β and of each θ (Kass and Steffey).

        Each principal axis of their error adds the mean change, at one standard error to either side.
        """
        best = self.best()
        slope, found = self(best)[1], Solution(self.design, self.quadratic, self.prior(best))
        curvature = np.array([(self(best + 0.01 * axis)[1] - slope) / 0.01 for axis in np.eye(len(best))])
        values, axes = np.linalg.eigh((curvature + curvature.T) / 2)
        of_coefficients, of_points = np.zeros(found.covariance.shape), np.zeros(found.covariances.shape)
        for axis in (axes * np.sqrt(2 / values.clip(min=_FLATTEST))).T:
            for side in (best + axis, best - axis):
                other = Solution(self.design, self.quadratic, self.prior(side))
                change, move = other.coefficients - found.coefficients, other.step - found.step
                of_coefficients += (other.covariance - found.covariance + np.outer(change, change)) / 2
                of_points += (other.covariances - found.covariances + move[:, :, None] * move[:, None]) / 2
        return of_coefficients, of_points
