"""From figures, such as a TFR, mean and spread, back to the schedules of a model that has them.

Each step of a path is solved from the step before, by Gauss-Newton. A model with more parameters than there are figures
keeps its shape as far as it can, and one with fewer comes as near as it can. Both are judged by the rates and not by
the parameters, so two ways of writing one curve give one forecast.
"""

from collections.abc import Callable

import numpy as np

from prodemog_core.arrays import Array

_ROUNDS, _NUDGE = 3, 1e-5
_SCALES = np.array([0.01, 0.2, 0.1])  # A miss of this size in the log TFR, mean age or log spread counts as one.
_SHAPE_WEIGHT = 1.0  # Small beside the figures, so that it settles only what they leave open.


def solved_back(
    rates_of: Callable[[Array], Array], figures_of: Callable[..., Array | None], past: Array, wanted: Array
) -> Array:
    """The rates by path, step and age. `past` has the model's points in the years seen."""

    def features(points: Array) -> Array:
        rates = rates_of(points)
        shape = np.sqrt(rates / rates.sum(axis=-1, keepdims=True))
        return np.concatenate([np.asarray(figures_of(rates)) / _SCALES, _SHAPE_WEIGHT * shape], axis=-1)

    count, size = len(wanted), past.shape[1]
    points, found = np.tile(past[-1], (count, 1)), []
    nudges = _NUDGE * np.maximum(np.abs(past[-1]), 0.01) * np.eye(size)
    now = features(points)
    for figures in wanted.swapaxes(0, 1):
        target = np.concatenate([figures / _SCALES, now[:, len(_SCALES) :]], axis=1)
        for _ in range(_ROUNDS):
            slopes = np.nan_to_num(features(points[:, None] + nudges) - now[:, None])
            normal = slopes @ slopes.swapaxes(1, 2)
            normal += np.eye(size) * (1e-10 * normal + 1e-20)
            step = np.linalg.solve(normal, slopes @ np.nan_to_num(target - now)[..., None])[..., 0] @ nudges
            points, now = _if_nearer(features, points, now, step, target)
        found.append(rates_of(points))
    return np.stack(found, axis=1)


def _if_nearer(
    features: Callable[[Array], Array], points: Array, now: Array, step: Array, target: Array
) -> tuple[Array, Array]:
    """The points after the longest part of their step that does good, and their features."""
    points, now, waiting = points.copy(), now.copy(), np.arange(len(points))
    for share in (1, 0.3, 0.05):
        trial = points[waiting] + share * step[waiting]
        found = features(trial)
        before, after = (((each - target[waiting]) ** 2).sum(axis=1) for each in (now[waiting], found))
        is_nearer = after <= before + 1e-9
        points[waiting[is_nearer]], now[waiting[is_nearer]] = trial[is_nearer], found[is_nearer]
        if not len(waiting := waiting[~is_nearer]):
            break
    return points, now
