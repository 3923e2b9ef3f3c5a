"""Ranking curves on the same schedules. Arrays have a row for each curve and a column for each schedule."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, choose
from prodemog_core.fitting.curve_fit import CurveFit


@frozen
class Criterion:
    """A score of which less is better. Twins such as Gompertz and Gumbel differ by less than its `tie`."""

    name: str
    label: str
    tie: float
    is_relative: bool = False
    """Whether scores are set against one another by their ratio, and not by their difference."""

    def gap(self, score: Array, other: Array) -> Array:
        """How much worse one score is than another."""
        with np.errstate(all="ignore"):
            return np.where(score == other, 0, np.log(score / other) if self.is_relative else score - other)


AICC, BIC = Criterion("aicc", "AICc", 0.01), Criterion("bic", "BIC", 0.01)
CV = Criterion("cv", "the cross-validated error", 0.001, is_relative=True)
CRITERIA = {criterion.name: criterion for criterion in (AICC, BIC, CV)}


def criterion_named(name: str) -> Criterion:
    spelled = str(name).lower().replace("-", "_").removesuffix("_error")
    return CRITERIA[choose("criterion", spelled, CRITERIA)]


class Ranking:
    """With `sets_apart`, the curves that are not meant for a schedule's ages follow those that are."""

    def __init__(
        self,
        fits: Sequence[CurveFit],
        criterion: Criterion = AICC,
        cv_error: Array | None = None,
        sets_apart: bool = False,
    ) -> None:
        self.fits, self.criterion = fits, criterion
        self.usable = np.array([fit.usable for fit in fits]) & np.isfinite(self.statistic("loss"))
        if criterion != CV:
            score = self.statistic(criterion.name)
        elif cv_error is None:
            raise InputError("Ranking by the cross-validated error needs it: compare again with --rank-by cv.")
        else:
            score = np.where(np.isfinite(cv_error), cv_error, np.nan)
            self.usable &= np.isfinite(score).any(axis=0)  # Or the loss would rank such a schedule unannounced.
        self.score = np.where(self.usable, score, np.nan)
        self.unsuited = np.array([fit.unsuited for fit in fits])
        is_suited = self.unsuited == ""
        self.is_apart = sets_apart & ~is_suited & (is_suited & self.usable).any(axis=0)

    def _best(self, scores: Array) -> Array:
        return np.fmin.reduce(np.where(self.is_apart, np.nan, scores))

    def statistic(self, name: str) -> Array:
        return np.array([fit.statistics[name] for fit in self.fits])

    @cached_property
    def order(self) -> Array:
        """From best to worst. Curves that have no score, as with too few points, follow by loss; failures come last."""
        return np.lexsort((self.statistic("loss"), self.score, self.is_apart, ~self.usable), axis=0)

    @cached_property
    def rank(self) -> Array:
        return np.where(self.usable, self.order.argsort(axis=0) + 1, np.nan)

    @cached_property
    def gap(self) -> Array:
        """How far each curve is behind the best, by the criterion."""
        return self.criterion.gap(self.score, self._best(self.score))

    @cached_property
    def delta_aicc(self) -> Array:
        aicc = np.where(self.usable, self.statistic("aicc"), np.nan)
        return aicc - self._best(aicc)

    @cached_property
    def akaike_weight(self) -> Array:
        likelihood = np.exp(-np.where(self.is_apart, np.nan, self.delta_aicc) / 2)
        return likelihood / np.nansum(likelihood, axis=0).clip(min=1)

    @cached_property
    def wins(self) -> Array:
        """Curves that tie for first place each win."""
        return (self.rank == 1) | ((self.gap < self.criterion.tie) & ~self.is_apart)

    def overall(self, rows: Array | slice = slice(None)) -> Array:
        """The curves from best to worst over these schedules: by median rank, then by wins."""
        return np.lexsort((-self.wins[:, rows].sum(axis=1), medians(self.rank[:, rows])))

    def duels(self, curves: Array, rivals: Array, rows: Array) -> Array:
        """For each pair and schedule: 1 if the curve beats its rival, ½ for a tie, 0 if it loses.

        A curve that is ranked beats one that is not. Where neither is, there is no duel, and the outcome is NaN.
        """
        rank, score = np.nan_to_num(self.rank[:, rows], nan=np.inf), self.score[:, rows]
        is_tie = np.abs(self.criterion.gap(score[curves], score[rivals])) < self.criterion.tie
        is_tie &= self.is_apart[curves][:, rows] == self.is_apart[rivals][:, rows]
        outcome = np.where(is_tie, 0.5, rank[curves] < rank[rivals])
        return np.where(rank[curves] == rank[rivals], np.nan, outcome)


def medians(values: Array) -> Array:
    """The median of each row's finite values."""
    known = np.isfinite(values)
    ordered, count = np.sort(np.where(known, values, np.nan), axis=1), known.sum(axis=1, keepdims=True)
    middle = np.hstack([(count - 1) // 2, count // 2])
    return np.take_along_axis(ordered, middle, axis=1).mean(axis=1)
