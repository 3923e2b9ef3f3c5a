"""Errors and limits of anything that follows from parameters with a known covariance, by the delta method."""

from __future__ import annotations

from collections.abc import Mapping
from math import inf

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.models.base import Parameter
from prodemog_core.solver.coordinates import to_coordinate, to_value
from prodemog_core.uncertainty.bootstrap import Bootstrap

_STEP = 0.003  # Of a standard error.


def probes(point: Array, covariance: Array) -> Array:
    """By schedule, parameter and variant: each point, then a short step each way along each axis of its covariance."""
    scale = np.sqrt(np.einsum("nii->ni", covariance).clip(min=0))
    with np.errstate(all="ignore"):
        values, vectors = np.linalg.eigh(
            np.nan_to_num(covariance / scale[:, None] / scale[..., None], posinf=0, neginf=0)
        )
    steps = _STEP * scale[..., None] * vectors * np.sqrt(values.clip(min=0))[:, None]
    return point[..., None] + np.concatenate([np.zeros((*point.shape, 1)), steps, -steps], axis=2)


@frozen(eq=False)
class DeltaMethod(Bootstrap):
    """It serves wherever a bootstrap does, with `probes` for replicates."""

    scales: Mapping[str, tuple[float, float]]
    """For each parameter that is estimated on a log or logit scale, its bounds."""

    @property
    def _quantile(self) -> float:
        from scipy.special import ndtri

        return float(ndtri((1 + self.level) / 2))

    @staticmethod
    def error(replicates: Array) -> Array:
        above, below = np.split(replicates[..., 1:], 2, axis=-1)
        with np.errstate(all="ignore"):
            return np.hypot.reduce(above - below, axis=-1, initial=0) / (2 * _STEP)

    def _even_limits(self, replicates: Array) -> Array:
        reach = self._quantile * self.error(replicates)
        return np.array([replicates[..., 0] - reach, replicates[..., 0] + reach])

    def limits(self, replicates: Array) -> Array:
        """Those of a positive figure are even on the scale of its square root, as a count's nearly are."""
        with np.errstate(all="ignore"):
            of_root = self._even_limits(np.sqrt(replicates)).clip(min=0) ** 2
        return np.where((replicates >= 0).all(axis=-1), of_root, self._even_limits(replicates))

    def limits_of_parameter(self, name: str, replicates: Array) -> Array:
        scale = Parameter(name, "", *self.scales.get(name, (-inf, inf)))
        with np.errstate(all="ignore"):
            return np.asarray(to_value(scale, self._even_limits(to_coordinate(scale, replicates))))
