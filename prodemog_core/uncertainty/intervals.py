"""Percentile intervals from bootstrap replicates."""

import numpy as np
from attrs import field, frozen

from prodemog_core.arrays import Array

FEWEST_REPLICATES, MOST_REPLICATES = 20, 100_000


@frozen(eq=False)
class Bootstrap:
    """Each parameter's replicates, with a row for each schedule."""

    parameters: dict[str, Array] = field(repr=False)
    level: float
    seed: int

    def of(self, row: int) -> dict[str, Array]:
        return {name: replicates[row] for name, replicates in self.parameters.items()}

    def limits(self, replicates: Array) -> Array:
        """The lower and upper limits along the last axis; NaN where more than a tenth of the replicates failed."""
        known = np.isfinite(replicates).mean(axis=-1, keepdims=True) >= 0.9
        shares = [(1 - self.level) / 2, (1 + self.level) / 2]
        quantile = np.quantile if np.isfinite(replicates).all() else np.nanquantile
        # The positions p·(n + 1) keep the coverage right for few replicates.
        limits = quantile(np.where(known, replicates, 0), shares, axis=-1, method="weibull")
        return np.where(known[..., 0], limits, np.nan)
