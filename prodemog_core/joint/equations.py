"""The joint fit about a point, as a linear mixed model.

Each schedule's block of the normal equations meets the others only through β. The blocks are eliminated (the Schur
complement), β is solved for, and the rest follows, so the cost is linear in the schedules. The first axis is the
schedule. A loss is twice a negative log-likelihood, and its gradient is halved.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.joint.design import Design

RIDGE = 1e-12  # Of a unit diagonal. It keeps a matrix invertible where the data cannot tell parameters apart.


@frozen(eq=False)
class Quadratic:
    """Each schedule's loss about its θ. `deviation` is u, or θ − X·β."""

    coefficients: Array
    deviation: Array
    gradient: Array
    information: Array


@frozen(eq=False)
class Prior:
    covariance: Array | None = None
    """Σ, of the parameters that are pooled."""
    smoothing: Array | None = None
    """The weight of each smooth term's roughness."""

    def towards(self, other: Prior, share: float) -> Prior:
        if self.smoothing is None or other.smoothing is None:
            return other
        smoothing = self.smoothing ** (1 - share) * other.smoothing**share
        if self.covariance is None or other.covariance is None:
            return Prior(None, smoothing)
        return Prior((1 - share) * self.covariance + share * other.covariance, smoothing)

    def precision(self, design: Design) -> Array:
        matrix = np.zeros((len(design.names), len(design.names)))
        if self.covariance is not None:
            matrix[np.ix_(design.own, design.own)] = inverse(self.covariance)
        return matrix

    def penalty(self, design: Design) -> Array:
        return design.penalty(np.zeros(len(design.roughness)) if self.smoothing is None else self.smoothing)

    def cost(self, design: Design, coefficients: Array, deviation: Array) -> float:
        pooling = (deviation @ self.precision(design) * deviation).sum()
        return float(pooling + coefficients @ self.penalty(design) @ coefficients)


def _balanced(matrices: Array) -> tuple[Array, Array]:
    """With a unit diagonal, so that no unit of a parameter matters; and the factor that made it so."""
    diagonal = np.einsum("...ii->...i", matrices)
    scale = np.where(diagonal > 1e-280, diagonal, np.inf) ** -0.5
    factor = scale[..., None] * scale[..., None, :]
    balanced = matrices * factor
    np.einsum("...ii->...i", balanced)[:] = 1 + RIDGE
    return balanced, factor


def inverse(matrices: Array) -> Array:
    """What has no information stays where it is."""
    balanced, factor = _balanced(matrices)
    return np.linalg.inv(balanced) * factor


def root_of(covariance: Array) -> Array:
    """As Cholesky's factor, also of a matrix that is singular to within rounding."""
    values, vectors = np.linalg.eigh(_balanced(covariance)[0])
    return np.sqrt(np.diag(covariance))[:, None] * (vectors * np.sqrt(values.clip(min=RIDGE))) @ vectors.T


def log_determinant(matrices: Array) -> float:
    balanced, factor = _balanced(matrices)
    squared_scale = np.einsum("...ii->...i", factor)
    return float(np.linalg.slogdet(balanced)[1].sum() - np.log(squared_scale[squared_scale > 0]).sum())


def least_eigenvalue(matrices: Array) -> Array:
    """Near nil where the data cannot tell some parameters apart."""
    return np.linalg.eigvalsh(_balanced(matrices)[0]).min(axis=-1, initial=1)


def times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)


class Solution:
    """The least of the quadratic and the prior's cost together."""

    def __init__(self, design: Design, quadratic: Quadratic, prior: Prior) -> None:
        self.design, self.quadratic = design, quadratic
        information, gradient, own = quadratic.information, quadratic.gradient, design.own
        precision, penalty = prior.precision(design), prior.penalty(design)
        self.blocks = (information + precision)[:, own[:, None], own]
        self.own_covariance = np.zeros(information.shape)
        self.own_covariance[:, own[:, None], own] = inverse(self.blocks)
        self.following = np.eye(len(precision)) - self.own_covariance @ information
        """How far θ follows X·β, once u has given way."""
        self.reduced = information @ self.following
        self.normal = design.normal(self.reduced) + penalty
        self.covariance = inverse(self.normal)
        """Of β."""

        alone = -times(self.own_covariance, gradient + quadratic.deviation @ precision)
        slope = design.transposed_times(gradient + times(information, alone)) + penalty @ quadratic.coefficients
        change = -self.covariance @ slope
        moved = design.times(change)
        self.coefficients = quadratic.coefficients + change
        self.step = alone + times(self.following, moved)
        self.deviation = quadratic.deviation + self.step - moved

    def change_in_loss(self, quadratic: Quadratic) -> float:
        return float((self.step * (2 * quadratic.gradient + times(quadratic.information, self.step))).sum())

    @cached_property
    def spread(self) -> Array:
        """The covariance of each X·β."""
        return self.design.spread(self.covariance)

    @cached_property
    def covariances(self) -> Array:
        """Of each θ, with the error in β."""
        return self.own_covariance + self.carried(self.covariance)

    def carried(self, covariance: Array) -> Array:
        """What this covariance of β gives each θ."""
        return self.following @ self.design.spread(covariance) @ self.following.mT

    def clustered(self) -> Array:
        """The covariance of β from the schedules' own scatter, with each as if it had been left out (CR3)."""
        identity = np.eye(self.following.shape[1])
        pulls = times(self.following.mT, self.quadratic.gradient)
        pulls = np.linalg.solve((1 + 1e-6) * identity - self.reduced @ self.spread, pulls[..., None])
        return self.covariance @ self.design.normal(pulls @ pulls.mT) @ self.covariance

    def sandwich(self, variance_of_gradient: Array) -> tuple[Array, Array]:
        """The covariances of β and of each θ, where the gradient varies otherwise than the information says."""
        excess, own, following = variance_of_gradient - self.quadratic.information, self.own_covariance, self.following
        of_coefficients = self.covariance @ self.design.normal(following.mT @ excess @ following) @ self.covariance
        crossed = own @ excess @ following @ self.spread @ following.mT
        added = own @ excess @ own + crossed + crossed.mT
        return self.covariance + of_coefficients, self.covariances + added + self.carried(of_coefficients)
