"""Ranking curves on the same schedules. Arrays have a row for each curve and a column for each schedule."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, choose
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.statuses import AT_BOUND, CONVERGED
from prodemog_core.ranking.wins import head_to_head_order
from prodemog_core.wording import option

CriterionName = Literal["aicc", "bic", "cv", "loss", "isc", "r2", "trial"]
FEW_POINTS = 25  # Up to here BIC is nearer to the true order than AICc: see benchmarks/criteria.py.
_APART = 1e-4  # Of the loss. Two optimisers stop within a thousandth of this, and distinct curves differ by far more.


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
TRIAL = Criterion("trial", "the error in the trial", 0.001, is_relative=True)
LOSS, ISC = Criterion("loss", "the loss", 0.001, is_relative=True), Criterion("isc", "ISC", 0.001, is_relative=True)
R2 = Criterion("r2", "R²", 0.001, is_relative=True)  # Its score is 1 − R².
CRITERIA = {criterion.name: criterion for criterion in (AICC, BIC, CV, LOSS, ISC, R2, TRIAL)}


def criterion_named(name: str) -> Criterion:
    spelled = str(name).lower().replace("-", "_").removesuffix("_error")
    return CRITERIA[choose("criterion", spelled, CRITERIA)]


def usual_criterion(points: Array) -> Criterion:
    """For schedules with so many points each. One criterion ranks them all, so the majority decides."""
    return BIC if np.median(points[points > 0]) <= FEW_POINTS else AICC


class Ranking:
    """With `sets_apart`, the curves that are not meant for a schedule's ages follow those that are. A curve with no
    degree of freedom left comes at best straight after the winners. A twin stands with the curve that it repeats.

    `unseen_error` is the score of a criterion that refits the curves: cross-validation or a trial.
    `as_in_version_2` keeps the ranks of a comparison that was saved so: it knew neither twins nor degrees of freedom.
    """

    def __init__(
        self,
        fits: Sequence[CurveFit],
        criterion: Criterion,
        unseen_error: Array | None = None,
        sets_apart: bool = False,
        as_in_version_2: bool = False,
    ) -> None:
        self.fits, self.criterion = fits, criterion
        self.usable = np.array([fit.usable for fit in fits]) & np.isfinite(self.statistic("loss"))
        if criterion not in (CV, TRIAL):
            score = 1 - self.statistic("r2") if criterion == R2 else self.statistic(criterion.name)
        elif unseen_error is None:
            cure = option(rank_by="cv") if criterion == CV else option(trial="groups")
            raise InputError(f"Ranking by {criterion.label} needs it: compare again with {cure}.")
        else:
            score = np.where(np.isfinite(unseen_error), unseen_error, np.nan)
            # Or the loss would rank such a schedule unannounced. A curve that failed in a trial has lost it.
            self.usable &= np.isfinite(score) if criterion == TRIAL else np.isfinite(score).any(axis=0)
        self.score = np.where(self.usable, score, np.nan)
        self.unsuited = np.array([fit.unsuited for fit in fits])
        is_suited = self.unsuited == ""
        self.is_apart = sets_apart & ~is_suited & (is_suited & self.usable).any(axis=0)
        is_spent = self.usable & np.array([fit.spare < 1 for fit in fits]) & (not as_in_version_2)
        is_spent &= criterion != TRIAL  # A trial charges for parameters by itself.
        self.is_saturated = is_spent & (self.usable & ~is_spent & ~self.is_apart).any(axis=0)
        self._is_behind = self.is_apart | self.is_saturated
        numbers = np.broadcast_to(np.arange(len(fits))[:, None], self.usable.shape)
        twins = numbers if as_in_version_2 else originals(fits)
        can_stand_for = (
            self.usable
            & np.take_along_axis(self.usable, twins, 0)
            & (np.take_along_axis(self.is_apart, twins, 0) <= self.is_apart)
        )
        self.original = np.where(can_stand_for, twins, numbers)
        self.is_twin = self.original != numbers
        usual = AICC if as_in_version_2 else usual_criterion(self.statistic("n")[0])
        self.weighed_by = usual if criterion.is_relative or as_in_version_2 else criterion

    def _of_original(self, values: Array) -> Array:
        return np.take_along_axis(values, self.original, axis=0)

    def _best(self, scores: Array) -> Array:
        return np.fmin.reduce(np.where(self._is_behind | self.is_twin, np.nan, scores))

    def statistic(self, name: str) -> Array:
        return np.array([fit.statistics[name] for fit in self.fits])

    @cached_property
    def order(self) -> Array:
        """From best to worst. Curves that have no score, as with too few points, follow by loss; failures come last."""
        best = self._best(self.score)
        last_winner = np.fmax.reduce(np.where((self.gap < self.criterion.tie) & ~self._is_behind, self.score, best))
        after_the_winners = np.maximum(self.score, np.nextafter(last_winner, np.inf))
        score = np.where(self.is_saturated & ~np.isnan(best), after_the_winners, self.score)
        loss = self.statistic("loss") + np.where(self.is_saturated & np.isnan(best), np.inf, 0)
        standing = map(self._of_original, (loss, score, self.is_apart))
        return np.lexsort((self.is_twin, self.original, *standing, ~self.usable), axis=0)

    @cached_property
    def rank(self) -> Array:
        """A twin shares its original's, and moves no other curve down."""
        in_order = np.cumsum(~np.take_along_axis(self.is_twin, self.order, axis=0), axis=0)
        return np.where(self.usable, np.take_along_axis(in_order, self.order.argsort(axis=0), axis=0), np.nan)

    @cached_property
    def gap(self) -> Array:
        """How far each curve is behind the best, by the criterion."""
        return self.criterion.gap(self.score, self._best(self.score))

    def delta(self, criterion: Criterion) -> Array:
        score = np.where(self.usable, self.statistic(criterion.name), np.nan)
        return score - self._best(score)

    @cached_property
    def akaike_weight(self) -> Array:
        """By the criterion `weighed_by`. A twin has none, so that its curve counts once."""
        likelihood = np.exp(-np.where(self._is_behind | self.is_twin, np.nan, self.delta(self.weighed_by)) / 2)
        return likelihood / np.nansum(likelihood, axis=0).clip(min=1)

    @cached_property
    def wins(self) -> Array:
        """Curves that tie for first place each win."""
        return self._of_original((self.rank == 1) | ((self.gap < self.criterion.tie) & ~self._is_behind))

    @cached_property
    def size(self) -> Array:
        """The number of parameters."""
        return self.statistic("k")

    @cached_property
    def rank_in_size(self) -> Array:
        """The rank among the curves that have no more parameters."""
        rank = np.where(self.is_twin, np.nan, self.rank)
        ahead = [
            ((rank < own) & (self.size <= size)).sum(axis=0) for own, size in zip(self.rank, self.size, strict=True)
        ]
        return np.where(self.usable, 1 + np.array(ahead), np.nan)

    @cached_property
    def rank_or_last(self) -> Array:
        """A curve that could not be fitted to a schedule has lost there, unless none could."""
        return np.where(self.usable | ~self.usable.any(axis=0), self.rank, (~self.is_twin).sum(axis=0))

    @cached_property
    def _outcomes(self) -> Array:
        """For each curve, rival and schedule: 1 for a win, −1 for a loss, and else 0."""
        curves, rows = np.arange(len(self.fits)), np.arange(self.usable.shape[1])
        duels = (self.duels(np.full(len(curves), curve), curves, rows) for curve in curves)
        return np.array([np.nan_to_num(2 * each - 1).astype(np.int8) for each in duels])

    def margins(self, rows: Array | slice = slice(None)) -> Array:
        """On how many more of these schedules each curve beats each rival than it loses to it."""
        return self._outcomes[:, :, rows].sum(axis=2)

    def overall(self, rows: Array | slice = slice(None), among: Array | None = None) -> Array:
        """The curves from best to worst over these schedules, head to head. A twin follows its original.

        `among` marks the curves that take part.
        """
        among = np.ones(len(self.fits), bool) if among is None else among
        is_twin, wins = self.is_twin[:, rows], self.wins[:, rows].sum(axis=1)
        original = self.original[:, rows][np.arange(len(self.fits)), is_twin.argmax(axis=1)]
        distinct = np.flatnonzero(among & ~is_twin.any(axis=1))
        order = distinct[head_to_head_order(self.margins(rows)[np.ix_(distinct, distinct)], wins[distinct])].tolist()
        cannot_win = self.is_saturated[:, rows].any(axis=1) & (wins == 0)
        leader = next((curve for curve in order if not cannot_win[curve]), order[0])
        place = {curve: number for number, curve in enumerate(dict.fromkeys([leader, *order]))}
        return np.array(sorted(np.flatnonzero(among), key=lambda curve: (place[original[curve]], curve not in place)))

    def duels(self, curves: Array, rivals: Array, rows: Array) -> Array:
        """For each pair and schedule: 1 if the curve beats its rival, ½ for a tie, 0 if it loses.

        A curve that is ranked beats one that is not. Where neither is, there is no duel, and the outcome is NaN.
        """
        rank, score = np.nan_to_num(self.rank[:, rows], nan=np.inf), self.score[:, rows]
        is_tie = np.abs(self.criterion.gap(score[curves], score[rivals])) < self.criterion.tie
        is_tie &= self._is_behind[curves][:, rows] == self._is_behind[rivals][:, rows]
        outcome = np.where(is_tie | (rank[curves] == rank[rivals]), 0.5, rank[curves] < rank[rivals])
        return np.where(np.isinf(rank[curves]) & np.isinf(rank[rivals]), np.nan, outcome)


def medians(values: Array) -> Array:
    """The median of each row's finite values."""
    known = np.isfinite(values)
    ordered, count = np.sort(np.where(known, values, np.nan), axis=1), known.sum(axis=1, keepdims=True)
    middle = np.hstack([(count - 1) // 2, count // 2])
    return np.take_along_axis(ordered, middle, axis=1).mean(axis=1)


def originals(fits: Sequence[CurveFit]) -> Array:
    """For each fit and schedule, the number of the fit that it repeats, or else its own.

    The original is the one with fewest parameters, and of those the first. Only fits at an optimum are evidence.
    """
    count = len(fits[0].data)
    original, is_twin = np.repeat(np.arange(len(fits))[:, None], count, axis=1), np.zeros(len(fits), bool)
    is_optimal = [np.isin(fit.estimates.status, (CONVERGED, AT_BOUND)) for fit in fits]
    size = fits[0].gather(fits[0].tasks(), lambda task: {"size": task.objective.size})["size"]
    simplest_first = np.argsort([fit.statistics["k"].max() for fit in fits], kind="stable")
    for first, second in combinations(simplest_first.tolist(), 2):
        one, other, both = fits[first], fits[second], is_optimal[first] & is_optimal[second]
        room = (_APART * one.statistics["loss"] + 1e-16 * size**2)[both]
        if (
            is_twin[first]
            or is_twin[second]
            or 2 * both.sum() < max(is_optimal[first].sum(), is_optimal[second].sum(), 1)
        ):
            continue
        has_same_loss = (np.abs(one.statistics["loss"] - other.statistics["loss"])[both] <= room).all()
        if has_same_loss and (((_residuals(one) - _residuals(other))[both] ** 2).sum(axis=1) <= room).all():
            original[second, both], is_twin[second] = first, True
    return original


def _residuals(fit: CurveFit) -> Array:
    found = np.zeros((len(fit.data), max(len(block.ages) for block in fit.data.blocks)))
    for task in fit.tasks(only=fit.usable):
        found[task.block.rows, : len(task.block.ages)] = task.objective.residuals(fit.fitted(task)[:, None])[:, 0].T
    return found
