"""The criteria that rank models, and which of them is the default."""

from typing import Literal

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.errors import choose

CriterionName = Literal["aicc", "bic", "cv", "loss", "isc", "r2"]
FEW_POINTS = 25  # Up to here BIC is nearer to the true order than AICc: see benchmarks/criteria.py.


@frozen
class Criterion:
    """A score of which less is better. Scores that differ by less than `tie` are as good as one another."""

    name: str
    label: str
    tie: float
    is_relative: bool = False
    """Whether scores are set against one another by their ratio. Otherwise they are −2 log-likelihoods."""

    def gap(self, score: Array, other: Array) -> Array:
        """How much worse one score is than another."""
        with np.errstate(all="ignore"):
            return np.where(score == other, 0, np.log(score / other) if self.is_relative else score - other)


AICC, BIC = Criterion("aicc", "AICc", 0.01), Criterion("bic", "BIC", 0.01)
CV = Criterion("cv", "the cross-validated error", 0.001, is_relative=True)
LOSS, ISC = Criterion("loss", "the loss", 0.001, is_relative=True), Criterion("isc", "ISC", 0.001, is_relative=True)
R2 = Criterion("r2", "R²", 0.001, is_relative=True)  # Its score is 1 − R².
CRITERIA = {criterion.name: criterion for criterion in (AICC, BIC, CV, LOSS, ISC, R2)}


def criterion_named(name: str) -> Criterion:
    spelled = str(name).lower().replace("-", "_").removesuffix("_error")
    return CRITERIA[choose("criterion", spelled, CRITERIA)]


def usual_criterion(points: Array) -> Criterion:
    """For schedules with so many points each. One criterion ranks them all, so the majority decides."""
    return BIC if np.median(points[points > 0]) <= FEW_POINTS else AICC
