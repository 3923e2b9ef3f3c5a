"""Five-fold cross-validation over ages: every fifth is left out in turn, and of ten or fewer, each."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.estimators import refit
from prodemog_core.fitting.refitting import for_each_fit
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import columns
from prodemog_core.models.quadrature import FINE
from prodemog_core.workers import Workers

_FOLDS = 5


def cv_errors(fits: Sequence[CurveFit], workers: Workers) -> Array:
    """The mean loss at ages that the fit has not seen, with a row for each fit and a column for each schedule."""
    unknown = np.full(len(fits[0].data), np.nan)
    return np.array([each.get("cv_error", unknown) for each in for_each_fit(fits, _cv_error, 2, workers)])


def _cv_error(task: Task, parameters: Values) -> dict[str, Array]:
    ages = len(task.block.ages)
    folds = ages if ages <= 2 * _FOLDS else _FOLDS
    copies = np.repeat(np.arange(len(task)), folds)
    unseen = np.tile(np.arange(ages) % folds == np.arange(folds)[:, None], (len(task), 1))
    repeated = task.take(copies)
    weight = repeated.block.values.get("weight", 1.0)
    training, testing = repeated.with_values(weight=weight * ~unseen), repeated.with_values(weight=weight * unseen)
    found = refit(training, columns(parameters, copies))
    fitted = testing.fitted(found.parameters)
    if found.steep.any():
        fitted = np.where(found.steep, evolve(testing, order=FINE).fitted(found.parameters), fitted)
    losses = testing.objective.total(fitted)
    losses[training.objective.used.sum(axis=0) < task.degrees] = np.nan
    return {"cv_error": losses.reshape(len(task), folds).sum(axis=1) / task.objective.used.sum(axis=0)}
