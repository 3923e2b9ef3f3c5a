"""How well a fit fits, and how firmly its parameters are known. Every estimator and engine is judged here."""

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.task import Task
from prodemog_core.solver.objective import Sample
from prodemog_core.solver.problem import Problem


def statistics(sample: Sample, fitted: Array, degrees: int) -> dict[str, Array]:
    """n, k, the loss, R², ISC, AICc and BIC; and under a loss for counts, the dispersion."""
    points, for_counts = sample.used.sum(axis=0), sample.loss.is_for_counts
    estimated = degrees if for_counts else degrees + 1  # The variance of the errors is estimated too.
    with np.errstate(all="ignore"):
        loss = np.where(points > 0, sample.total(fitted), np.nan)
        misfit = sample.loss.minus_twice_log_likelihood(loss, sample.observed, sample.exposure, sample.used_weight)
        spare = np.where(points > estimated + 1, points - estimated - 1, np.nan)
        return {
            "n": points,
            "k": np.full(len(points), degrees),
            "loss": loss,
            **({"dispersion": _dispersion(sample, loss, degrees)} if for_counts else {}),
            **agreement(sample.observed, fitted, sample.used),
            "aicc": misfit + 2 * estimated + 2 * estimated * (estimated + 1) / spare,
            "bic": misfit + estimated * np.log(points),
        }


def _dispersion(sample: Sample, deviance: Array, degrees: int) -> Array:
    """The deviance for each degree of freedom, whatever the scale of the weights."""
    points = sample.used.sum(axis=0)
    mean_weight = sample.used_weight.sum(axis=0) / points
    return np.where(points > degrees, deviance / mean_weight / (points - degrees), np.nan)


def agreement(observed: Array, fitted: Array, used: Array) -> dict[str, Array]:
    """R² and ISC, unweighted, on the values as they stand."""
    with np.errstate(all="ignore"):
        error = observed - fitted
        if not used.all():
            observed, error = np.where(used, observed, 0), np.where(used, error, 0)
        total = observed.sum(axis=0)
        spread = (observed - total / used.sum(axis=0)) * used
        variation = np.einsum("an,an->n", spread, spread)
        varies = variation > 1e-24 * total**2
        return {
            "r2": np.where(varies, 1 - np.einsum("an,an->n", error, error) / variation, np.nan),
            "isc": 100 * np.abs(error).sum(axis=0) / total,
        }


def cumulated(task: Task, rates: Array) -> Array:
    """The total by the end of each interval, over the ages that have an observation."""
    known = np.isfinite(task.sample.observed)
    return np.where(known, np.cumsum(np.where(known, rates, 0) * task.block.ages.width[:, None], axis=0), np.nan)


class Curvature:
    """The linear approximation of a problem at its estimates."""

    def __init__(self, problem: Problem, parameters: Values) -> None:
        self.problem, self.schedules = problem, np.arange(len(problem))
        point = problem.coordinates.point(parameters, len(problem))
        self.pinned = np.logical_or(*problem.coordinates.on_walls(point))
        self._differentiate(point, problem.first_steps(point))
        self._differentiate(point, problem.steps_for(point, np.linalg.norm(self.jacobian, axis=0), self.schedules))
        norm = np.linalg.norm(self.jacobian, axis=0)
        self.pinned |= norm <= 1e-10 * problem.sample.size * problem.coordinates.curved
        with np.errstate(all="ignore"):
            self.scale = np.where(self.pinned, 0, 1 / norm)
        self.basis, self.singular, self.directions = np.linalg.svd(
            np.nan_to_num(self.jacobian * self.scale).transpose(2, 0, 1), full_matrices=False
        )
        self.rank = (self.singular > 1e-6).sum(axis=1)

    def _differentiate(self, point: Array, steps: Array) -> None:
        sample = self.problem.sample
        self.points, self.steps = self.problem.stencil(point, steps)
        fitted = self.problem.fitted(self.points, self.schedules)
        self.loss = sample.total(fitted[:, 0])
        if sample.loss.is_for_counts:
            # Residuals about the fit itself give Fisher's information, whatever the misfit.
            sample = evolve(sample, observed=np.where(sample.used, fitted[:, 0], np.nan))
        residuals = sample.residuals(fitted)
        with np.errstate(all="ignore"):
            self.jacobian = np.nan_to_num((residuals[:, 1:] - residuals[:, :1]) / self.steps, posinf=0, neginf=0)

    @property
    def identified(self) -> Array:
        """Whether the data tell apart all the parameters that are not at a bound."""
        return self.rank == (~self.pinned).sum(axis=0)

    def leverage(self) -> Array:
        """How strongly each observation pulls its own fitted value."""
        return np.einsum("nak,nk->an", self.basis**2, self.singular > 1e-6)

    def standard_errors(self, names: list[str]) -> dict[str, Array]:
        """NaN for a parameter that is held, at a bound or not identified. The variances of counts are not rescaled."""
        problem, sample = self.problem, self.problem.sample
        parameters, variants, count = self.points.shape
        values = problem.values(self.points.reshape(parameters, variants * count), np.tile(self.schedules, variants))
        errors = {}
        with np.errstate(all="ignore"):
            variance = 1.0 if sample.loss.is_for_counts else self.loss / (sample.used.sum(axis=0) - self.rank)
            reach = np.where(self.singular > 1e-6, 1 / self.singular, 0)
            for name in names:
                moved = np.broadcast_to(values[name], variants * count).reshape(variants, count)
                change = np.where(np.abs(moved[1:] - moved[0]) > 1e-12 * np.abs(moved[0]), moved[1:] - moved[0], 0)
                along = np.einsum("nkp,pn->nk", self.directions, change / self.steps * self.scale) * reach
                # Weights do not change a count's variance, so they pass through to the estimate: a sandwich.
                if sample.loss.is_for_counts and sample.weight is not None:
                    along = np.einsum("nak,nk->na", self.basis, along) * np.sqrt(sample.used_weight).T
                error = np.hypot.reduce(along, axis=1, initial=0) * np.sqrt(variance)
                errors[name] = np.where(self.identified & along.any(axis=1), error, np.nan)
        return errors
