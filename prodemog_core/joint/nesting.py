"""Whether a simpler fit will do: the F test for least squares, or with known variances the difference in deviance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from prodemog_core.cautions import Caution
from prodemog_core.fitting.statistics import HIGH_AUTOCORRELATION
from prodemog_core.solver.problem import Objective


@frozen
class Totals:
    """Of a fit, over its schedules."""

    n: int
    k: float
    loss: float
    weight: float
    """The mean of the observations' weights."""
    is_variance_known: bool
    constant: float = 0.0
    """What turns a deviance into twice the negative log-likelihood."""
    marginal_deviance: float | None = None
    """Of a pooled fit, with the schedules' own deviations integrated out."""
    marginal_k: int | None = None

    @classmethod
    def of(cls, objectives: Sequence[Objective], loss: float, k: float) -> Totals:
        points, constant = sum(int(each.used.sum()) for each in objectives), 0.0
        for each in objectives if objectives[0].loss.is_for_counts else ():
            perfect = np.zeros(each.used.shape[1])
            with np.errstate(all="ignore"):
                constant += np.nansum(
                    each.loss.minus_twice_log_likelihood(perfect, each.observed, each.exposure, each.used_weight)
                )
        weight = sum(each.used_weight.sum() for each in objectives) / points
        return cls(points, k, float(loss), float(weight), objectives[0].has_known_variance, float(constant))

    def with_marginal(self, added: float, k: int) -> Totals:
        return evolve(self, marginal_deviance=self.loss + added, marginal_k=k)

    def __add__(self, other: Totals) -> Totals:
        points = self.n + other.n
        sums = {
            name: None if getattr(self, name) is None else getattr(self, name) + getattr(other, name)
            for name in ("k", "loss", "constant", "marginal_deviance", "marginal_k")
        }
        return evolve(self, n=points, weight=(self.n * self.weight + other.n * other.weight) / points, **sums)  # type: ignore[arg-type]

    @property
    def spare(self) -> float:
        return self.n - self.k

    @property
    def aic(self) -> float:
        if self.is_variance_known:
            return self.loss / self.weight + self.constant + 2 * self.k
        return float(self.n * np.log(max(self.loss, np.finfo(float).tiny) / self.n) + 2 * (self.k + 1))


def tested(small: Totals, large: Totals) -> dict[str, float]:
    """The statistic, its degrees of freedom and its p-value. They are NaN where there is nothing to test."""
    from scipy.special import chdtrc, fdtrc

    if large.marginal_deviance is not None and large.marginal_k is not None:
        df: float = large.marginal_k - (small.marginal_k or small.k)
        statistic = max((small.marginal_deviance or small.loss) - large.marginal_deviance, 0)
        return {"statistic": statistic, "df": df, "p_value": float(chdtrc(df, statistic))}
    df, gain = large.k - small.k, max(small.loss - large.loss, 0)
    if df < 1e-3 or not (large.spare > 0 or large.is_variance_known):
        return {"statistic": np.nan, "df": max(df, 0), "p_value": np.nan}
    if large.is_variance_known:
        dispersion = large.loss / large.weight / large.spare if large.spare > 0 else 1
        statistic = gain / large.weight / max(dispersion, 1)
        return {"statistic": statistic, "df": df, "p_value": float(chdtrc(df, statistic))}
    statistic = gain / df / max(large.loss / large.spare, 1e-300)
    return {"statistic": statistic, "df": df, "p_value": float(fdtrc(df, large.spare, statistic))}


def doubt_on_test(p_value: float, autocorrelation: float) -> Caution | None:
    """A test that does not reject loses nothing by being too eager."""
    if not (p_value < 0.1 and autocorrelation > HIGH_AUTOCORRELATION):
        return None
    text = f"the residuals are correlated along the ages ({autocorrelation:.2f}), so the test is too eager to reject"
    return Caution("eager-test", text)
