"""The Jacobian at an optimum, by its singular values: which parameters are identified, and each point's leverage.

Its columns are scaled to unit length, so that the rank does not depend on the parameters' units.
"""

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.solver.problem import Problem

SINGULAR = 1e-6  # Just above the error of forward differences. Lower would take rounding for information.


class Curvature:
    """The linear approximation of a problem at its estimates."""

    def __init__(self, problem: Problem, parameters: Values) -> None:
        self.problem, self.schedules = problem, np.arange(len(problem))
        point = problem.coordinates.point(parameters, len(problem))
        self.pinned = np.logical_or(*problem.coordinates.on_bounds(point))
        self._differentiate(point, problem.first_steps(point))
        self._differentiate(
            point, problem.steps_for(point, np.hypot.reduce(self.jacobian, axis=0, initial=0), self.schedules)
        )
        norm = np.hypot.reduce(self.jacobian, axis=0, initial=0)
        self.pinned |= norm <= 1e-10 * problem.objective.size * problem.coordinates.log_scaled
        with np.errstate(all="ignore"):
            self.scale = np.where(self.pinned, 0, 1 / norm)
        self.basis, self.singular, self.directions = np.linalg.svd(
            np.nan_to_num(self.jacobian * self.scale).transpose(2, 0, 1), full_matrices=False
        )
        self.rank = (self.singular > SINGULAR).sum(axis=1)

    def _differentiate(self, point: Array, steps: Array) -> None:
        objective = self.problem.objective
        self.points, self.steps = self.problem.stencil(point, steps)
        fitted = self.problem.fitted(self.points, self.schedules)
        self.loss = objective.total(fitted[:, 0])
        if objective.loss.is_for_counts:
            # Residuals about the fit itself give Fisher's information, whatever the misfit.
            objective = evolve(objective, observed=np.where(objective.used, fitted[:, 0], np.nan))
        residuals = objective.residuals(fitted)
        with np.errstate(all="ignore"):
            self.jacobian = np.nan_to_num((residuals[:, 1:] - residuals[:, :1]) / self.steps, posinf=0, neginf=0)

    @property
    def identified(self) -> Array:
        """Whether the data tell apart all the parameters that are not at a bound."""
        return self.rank == (~self.pinned).sum(axis=0)

    def leverage(self) -> Array:
        """How strongly each observation pulls its own fitted value."""
        return np.einsum("nak,nk->an", self.basis**2, self.singular > SINGULAR)
