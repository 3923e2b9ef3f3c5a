"""The random numbers of a forecast."""

import itertools
import math
import zlib

import numpy as np

from prodemog_core.arrays import Array


class Draws:
    """Normal numbers for `count` sample paths, which run along the first axis of each result.

    `shared` is the correlation between the numbers that two populations get from the same call. At 1, the two sexes
    have their good and bad years together. Fertility and mortality never share any.
    """

    def __init__(self, count: int, seed: int = 0, subject: str = "", population: str = "") -> None:
        self.count = count
        self._common = [seed, zlib.crc32(subject.encode())]
        self._own = [*self._common, 1, zlib.crc32(population.encode())]
        self._calls = itertools.count()

    def normal(self, *shape: int, shared: float = 1.0) -> Array:
        """Independent standard normal numbers, of this shape for each path."""
        call = next(self._calls)
        numbers = np.zeros((*shape, self.count))
        for seed, share in ((self._common, shared), (self._own, 1 - shared)):
            if share > 0:
                numbers += math.sqrt(share) * np.random.default_rng([call, *seed]).standard_normal(numbers.shape)
        return np.moveaxis(numbers, -1, 0)

    def correlated(self, covariance: Array, *shape: int, shared: float = 1.0) -> Array:
        """Series with this covariance between their steps: an array of paths by steps by `shape`.

        At each step the paths are moved onto the exact quantiles of their ranks, so that limits do not wobble.
        """
        from scipy.special import ndtri

        variances, directions = np.linalg.eigh(covariance)
        root = (directions * np.sqrt(variances.clip(min=0))) @ directions.T
        series = self.normal(*shape, len(covariance), shared=shared) @ root
        ranks = series.argsort(axis=0).argsort(axis=0)
        quantiles = ndtri((np.arange(self.count) + 0.5) / self.count)
        return np.moveaxis(quantiles[ranks] * np.sqrt(np.diag(covariance)), -1, 1)

    def walk(self, changes: Array, steps: int, *, drift: bool = True, shared: float = 1.0) -> Array:
        """How far a joint random walk strays from its expected course: an array of paths by steps by series.

        `changes` has a row for each past step and a column for each series. With `drift`, their mean is expected to
        go on, and its own uncertainty is included. Without, no change is expected.
        """
        ahead, known = np.arange(1, steps + 1), len(changes)
        covariance = np.minimum.outer(ahead, ahead) + drift * np.outer(ahead, ahead) / known
        shocks = (changes - drift * changes.mean(axis=0)) / math.sqrt(known - drift)
        _, sizes, directions = np.linalg.svd(shocks, full_matrices=False)
        # A component's sign is arbitrary, and populations that share draws must agree on it.
        directions *= np.where(directions.sum(axis=1, keepdims=True) < 0, -1, 1)
        return self.correlated(covariance, len(sizes), shared=shared) @ (sizes[:, None] * directions)


def limits(paths: Array, level: float) -> Array:
    """The lower and upper ends of the central interval, over the first axis."""
    # Each path stands for an equal share of the distribution, and lies in the middle of its share.
    position = (np.array([1 - level, 1 + level]) / 2 * len(paths) - 0.5).clip(0, len(paths) - 1)
    ordered = np.sort(paths, axis=0)
    below, above = ordered[np.floor(position).astype(int)], ordered[np.ceil(position).astype(int)]
    return below + (above - below) * (position % 1).reshape(2, *[1] * (paths.ndim - 1))
