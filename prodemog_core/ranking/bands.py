"""Where along the ages a curve is too high or too low: the fitted over the observed, by five-year band."""

from typing import Any

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.measures import MEASURES
from prodemog_core.fitting.curve_fit import CurveFit


def by_age_band(fit: CurveFit, rows: Array | slice = slice(None)) -> dict[str, Any]:
    """Over those of these schedules that have a fit. Ages that had no weight in it count too."""
    is_chosen = np.zeros(len(fit.data), bool)
    is_chosen[rows] = True
    totals: dict[tuple[float, float], Array] = {}
    for task in fit.tasks(only=is_chosen & fit.usable):
        ages, observed = task.block.ages, task.block[task.measure].T
        width = np.ones(len(ages)) if MEASURES[task.measure].at_exact_ages else ages.width
        parts = np.where(np.isfinite(observed), [observed, fit.fitted(task), np.ones(observed.shape)], 0)
        sums, start = parts.sum(axis=2) * width, fit.subject.judging.band_of(ages)
        for first in np.unique(start):
            band = first, _end_of_band(fit, first, np.ceil(ages.start + width)[start == first].max())
            totals[band] = totals.get(band, 0) + sums[:, start == first].sum(axis=1)
    bands = sorted(band for band in totals if totals[band][2] > 0)
    observed, fitted, years = np.reshape([totals[band] for band in bands], (-1, 3)).T
    return {
        "band": np.array(
            [f"{first:g}" if end - first == 1 else f"{first:g}-{end - 1:g}" for first, end in bands], object
        ),
        "ratio": fitted / np.where(observed > 0, observed, np.nan),
        "observed": observed / years,
        "fitted": fitted / years,
    }


def _end_of_band(fit: CurveFit, first: float, end_of_data: float) -> float:
    """A band is wider than usual where the data's groups are."""
    later = [age for age in fit.subject.judging.first_bands if age > first]
    return max(min([*later, first // 5 * 5 + 5]), end_of_data)
