"""Standard errors by the sandwich: each observation's influence on a parameter, times that observation's own error.

The errors of the observations are those that are given, or those of their counts, or else their own residuals (HC3).
Classical errors take them all to be of one size, unless the loss itself knows them.
"""

from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Block
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.statuses import AT_BOUND
from prodemog_core.fitting.task import Task
from prodemog_core.models.losses import LOSSES
from prodemog_core.models.subjects import Subject
from prodemog_core.models.ties import Ties, tied_values
from prodemog_core.solver.curvature import SINGULAR, Curvature
from prodemog_core.solver.problem import Objective

SOURCES = np.array(["none", "classical", "given", "counts", "residuals"], object)
_NONE, _CLASSICAL, _GIVEN, _COUNTS, _RESIDUALS = range(len(SOURCES))
RULING_MISFIT = 2**0.5
_FULL_LEVERAGE = 0.999
_BARELY_FIXED = 0.2  # The relative error of a count of 25.
_SQUARE_LIKE = (0.2, 0.3)  # Half the miss costs a quarter of a squared loss, and a half of an absolute one.


@frozen(eq=False)
class Errors:
    """Arrays have an entry for each schedule."""

    of: dict[str, Array]
    """Each parameter's standard error: NaN if it is held, at a bound or not identified."""
    source: Array
    """What they rest on: one of `SOURCES`."""
    misfit: Array
    """How many times as large the residuals are as the known errors explain."""
    is_barely_fixed: dict[str, Array]
    """For each parameter, whether the counts are too few for any error of it to be sound."""

    @classmethod
    def judged(cls, fit: CurveFit, errors: dict[str, Array], source: Array, misfit: Array) -> "Errors":
        barely_fixed = {name: each & (source == "counts") for name, each in _barely_fixed(fit, errors).items()}
        return cls(errors, source, misfit, barely_fixed)


def standard_errors(fit: CurveFit) -> Errors:
    """They rest on the loss's curvature at its minimum, so only the `fit` estimator has them."""
    names, blank = [*fit.curve.parameter_names, *fit.options.ties], np.full(len(fit.data), np.nan)
    tasks = fit.tasks(only=fit.usable & (fit.options.estimator == "fit"))
    with np.errstate(all="ignore"):
        found = fit.gather(tasks, lambda task: _errors(task, fit.parameters_of(task), names) if task.degrees else {})
    errors = dict(zip(names, found["errors"].T, strict=True)) if found else dict.fromkeys(names, blank)
    source = found.get("source", np.zeros(len(blank), int))
    return Errors.judged(fit, errors, SOURCES[source], found.get("misfit", blank))


def _barely_fixed(fit: CurveFit, errors: Values) -> dict[str, Array]:
    """An error that is a fair part of the way to a bound is no longer linear. Nor, then, are the lesser ones of the
    parameters that move with it; or with one that has run to the end of its range.
    """
    shares = {}
    for item in (each for each in fit.curve.parameters if each.name not in fit.options.keys):
        estimate = fit.estimates.parameters[item.name]
        with np.errstate(all="ignore"):
            shares[item.name] = errors[item.name] / np.minimum(estimate - item.lower, item.upper - estimate)
    is_shaky = (np.array(list(shares.values())) > _BARELY_FIXED).any(axis=0) | (fit.estimates.status == AT_BOUND)
    found = {name: is_shaky & (share > _BARELY_FIXED / 2) for name, share in shares.items()}
    has_any = np.any(list(found.values()), axis=0) & (fit.estimates.status == AT_BOUND)
    return {
        name: each | (has_any & np.isnan(errors[name]) & (name not in fit.options.set)) for name, each in found.items()
    }


def _errors(task: Task, optimum: Values, names: Sequence[str]) -> dict[str, Array]:
    curvature = Curvature(task.problem(optimum), optimum)
    influence, classical = influences(curvature, names, task.options.ties), classical_variance(curvature)
    found = Sandwich.of(task, task.fitted(optimum), influence, curvature.leverage(), classical, lambda: curvature)
    errors = np.where(found.source != _NONE, np.sqrt((found.influence**2 * found.variance).sum(axis=1)), np.nan)
    return {"errors": errors.T, "source": found.source, "misfit": found.misfit}


@frozen(eq=False)
class Sandwich:
    """Independent errors by age and schedule: their influence on each parameter, and their variance."""

    influence: Array
    variance: Array
    source: Array
    misfit: Array

    @classmethod
    def of(
        cls,
        task: Task,
        fitted: Array,
        influence: Array,
        leverage: Array,
        classical: Array,
        curvature: Callable[[], Curvature],
    ) -> "Sandwich":
        """From the residuals' influence, leverage and classical variance. Only survivors need the curvature."""
        objective = task.objective
        residuals, spare = objective.residuals(fitted[:, None])[:, 0], 1 - leverage
        variance, source = _known_variance(task, fitted)
        misfit = np.sqrt((residuals**2).sum(axis=0) / (variance * spare).sum(axis=0))
        if task.options.errors == "classical":
            variance, source = classical, np.full(len(task), _CLASSICAL)
        elif MEASURES[task.measure].at_exact_ages:
            influence = _influence_of_forces(objective, fitted, influence)
            variance = variance_of_forces(task, fitted, curvature())
        else:
            variance = np.where(source == _RESIDUALS, _hc3(residuals, spare), variance)
        return cls(influence, variance, np.where(_is_square_like(objective, fitted), source, _NONE), misfit)


def influences(curvature: Curvature, names: Sequence[str], ties: Ties | None = None) -> Array:
    """By parameter, age and schedule: how far the estimate falls as the residual there rises by one."""
    parameters, variants, count = curvature.points.shape
    points = curvature.points.reshape(parameters, variants * count)
    values, found = curvature.problem.values(points, np.tile(curvature.schedules, variants)), []
    values |= tied_values(ties or {}, values)
    with np.errstate(all="ignore"):
        reach = np.where(curvature.singular > SINGULAR, 1 / curvature.singular, 0)
        for name in names:
            moved = np.broadcast_to(values[name], variants * count).reshape(variants, count)
            change = np.where(np.abs(moved[1:] - moved[0]) > 1e-12 * np.abs(moved[0]), moved[1:] - moved[0], 0)
            along = np.einsum("nkp,pn->nk", curvature.directions, change / curvature.steps * curvature.scale) * reach
            is_free = curvature.identified & along.any(axis=1)
            found.append(np.where(is_free, np.einsum("nak,nk->an", curvature.basis, along), np.nan))
    return np.array(found)


def classical_variance(curvature: Curvature) -> Array:
    """Of each residual. Weights do not change a known variance, so they pass through to the estimate."""
    objective = curvature.problem.objective
    if objective.has_known_variance:
        return objective.used_weight
    with np.errstate(all="ignore"):
        return objective.used * curvature.loss / (objective.used.sum(axis=0) - curvature.rank)


def _hc3(residuals: Array, spare: Array) -> Array:
    """The square of what each residual would be, had the fit not seen its age. `spare` is one less the leverage.

    An age that the curve passes through in any case says nothing of its own error, and takes that of the others.
    """
    is_telling = spare > 1 - _FULL_LEVERAGE
    usual = (residuals**2).sum(axis=0) / np.where(is_telling & (residuals != 0), spare, 0).sum(axis=0)
    return np.where(is_telling, (residuals / spare) ** 2, usual)


def variance_of_steps(observed: Array, fitted: Array, slopes: Array, exposed: Array) -> Array:
    """Of the steps of a cumulated schedule, from their residuals. `slopes` are the fitted steps', for each parameter.

    Such a schedule hangs on its first few steps, and one residual says too little of each. So all share one scale: they
    vary as the counts of the `exposed` would, or else in proportion, whichever has the higher restricted likelihood.
    """
    size = (observed + fitted) / 2
    is_used, scores, variances = (size > 0) & (exposed > 0), [], []
    count = is_used.sum(axis=0)
    for shape in (size / exposed, size**2):
        weight = np.where(is_used, shape**-0.5, 0)
        basis, singular, _ = np.linalg.svd(np.nan_to_num(slopes * weight).T, full_matrices=False)
        is_kept = singular > 1e-10 * singular[:, :1]
        basis, residuals = basis * is_kept[:, None], np.nan_to_num((observed - fitted) * weight)
        left = residuals - np.einsum("nak,nk->an", basis, np.einsum("nak,an->nk", basis, residuals))
        spare = count - is_kept.sum(axis=1)
        scale = (left**2).sum(axis=0) / np.where(spare > 0, spare, np.nan)
        volume = np.log(np.where(is_kept, singular, 1)).sum(axis=1) - np.log(np.where(is_used, weight, 1)).sum(axis=0)
        scores.append(spare * np.log(scale) + 2 * volume)
        variances.append(np.where(is_used, shape, 0) * scale * count / spare)  # As HC3 does, for few residuals.
    return np.where(scores[0] <= scores[1], *variances)


def sampling_variance(subject: Subject, block: Block, measure: str) -> Array | None:
    """Of each value, in the block's own layout, if standard errors or counts tell it."""
    if "se" in block.values:
        return np.nan_to_num(block["se"]) ** 2
    if not subject.has_counts(block, measure):
        return None
    values, highest = block[measure], subject.count_loss(measure).highest
    with np.errstate(all="ignore"):
        return np.where(values > 0, values * (1 - values / highest) / block["exposure"], 0)


def _known_variance(task: Task, fitted: Array) -> tuple[Array, Array]:
    """Of each residual, or NaN; and for each schedule, its source."""
    objective = task.objective
    if objective.has_known_variance:
        return objective.used_weight, np.full(len(task), _COUNTS if objective.error is None else _GIVEN)
    if (of_values := sampling_variance(task.subject, task.block, task.measure)) is None:
        return np.full(fitted.shape, np.nan), np.full(len(task), _RESIDUALS)
    variance = np.where(of_values.T > 0, _slope(objective, fitted) ** 2 * of_values.T, 0)
    return np.where(task.is_counted, variance, np.nan), np.where(task.is_counted, _COUNTS, _RESIDUALS)


def _slope(objective: Objective, fitted: Array) -> Array:
    """Of each residual against its observation."""
    step = 1e-5 * objective.observed
    above, below = (evolve(objective, observed=objective.observed + each) for each in (step, -step))
    change = (above.residuals(fitted[:, None]) - below.residuals(fitted[:, None]))[:, 0]
    return np.where(objective.used & (step != 0), change / (2 * step), 0)


def _influence_of_forces(objective: Objective, fitted: Array, influence: Array) -> Array:
    """The force of mortality in each interval moves the survivors at all later ages."""
    moved = influence * _slope(objective, fitted) * np.nan_to_num(objective.observed)
    return np.cumsum(moved[:, :0:-1], axis=1)[:, ::-1]


def variance_of_forces(task: Task, fitted: Array, curvature: Curvature) -> Array:
    """Of the cumulative force in each interval, where the data are survivors."""
    survivors = np.nan_to_num(task.objective.observed)

    def steps(values: Array) -> Array:
        return np.nan_to_num(np.diff(values, axis=-2), posinf=0, neginf=0)

    if "se" in task.block.values:  # Greenwood's formula, backwards.
        return steps((task.block["se"].T / survivors) ** 2).clip(min=0)
    moves = curvature.jacobian.transpose(1, 0, 2) * curvature.scale[:, None] / _slope(task.objective, fitted)
    observed, expected = -steps(np.log(survivors)), -steps(np.log(fitted))
    return variance_of_steps(observed, expected, steps(moves / fitted), np.sqrt(survivors[1:] * survivors[:-1]))


def _is_square_like(objective: Objective, fitted: Array) -> Array:
    """A loss with a corner, such as absolute deviations, has no curvature for errors to rest on."""
    if objective.loss.name in LOSSES:
        return np.ones(fitted.shape[1], bool)
    halved = objective.total((fitted + objective.observed) / 2) / objective.total(fitted)
    return ~((halved < _SQUARE_LIKE[0]) | (halved > _SQUARE_LIKE[1]))
