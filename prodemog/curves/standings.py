"""The tables that rank the models of a comparison: on each schedule, in each group, and pair by pair."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np

from prodemog.curves.doubts import about_runs
from prodemog.curves.records import ComparisonRecord, groups, numbered, population_keys, with_decade
from prodemog.output.columns import frame, stacked
from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.errors import listing
from prodemog_core.fitting.statuses import CONVERGED
from prodemog_core.ranking.bands import by_age_band
from prodemog_core.ranking.ranks import AICC, BIC, CV, FEW_POINTS, LOSS, R2, TRIAL, Ranking, medians
from prodemog_core.ranking.wins import WinShares, shares_won

if TYPE_CHECKING:
    import pandas as pd

Columns = Mapping[str, Array]
_FEWEST_LEADERS = 3
_BEATS_NEXT = {"beats_next": "share", "beats_next_lower": "lower", "beats_next_upper": "upper"}


class Standings:
    """Arrays have a row for each model and a column for each schedule."""

    def __init__(self, record: ComparisonRecord) -> None:
        self.record, self.data, self.names = record, record.data, np.array(record.names, object)
        fits = [each.fit for each in record.fits]
        unseen_error = record.unseen_errors.get(f"{record.criterion.name}_error")
        self.focus = None if record.focus is None else record.names.index(record.focus)
        self.ranking = Ranking(fits, record.criterion, unseen_error, record.sets_apart, record.as_in_version_2)
        self.everything = np.arange(len(self.data))

    @cached_property
    def order(self) -> Array:
        """The models from best to worst over all schedules."""
        return self.ranking.overall()

    @cached_property
    def r2(self) -> Array:
        return np.where(self.ranking.usable, self.ranking.statistic("r2"), np.nan)

    @cached_property
    def words(self) -> dict[str, Array]:
        estimates = [fit.estimates for fit in self.ranking.fits]
        return {name: np.array([getattr(each, name) for each in estimates]) for name in ("status", "reason", "caution")}

    @cached_property
    def population_keys(self) -> list[str]:
        return list(self.record.cluster_by) or population_keys(self.data)

    @cached_property
    def population(self) -> Array:
        return numbered(self.data, self.population_keys)

    @property
    def criterion_in_words(self) -> str:
        held_out, trial, criterion = self.record.held_out, self.record.trial, self.record.criterion
        if trial and criterion == TRIAL:
            return trial.in_words
        return f"the error at ages {held_out}" if held_out and criterion == CV else criterion.label

    @cached_property
    def same_as(self) -> Array:
        """For each model, the others that are the same curve, on the schedules where they are."""
        original, same_as = self.ranking.original, np.full(self.ranking.usable.shape, "", object)
        for twin, other in permutations(np.flatnonzero(self._family.any(axis=1)), 2):
            is_same = original[twin] == original[other]
            same_as[twin, is_same] += (
                np.where(same_as[twin, is_same] == "", "", ", ").astype(object) + self.names[other]
            )
        return same_as

    @property
    def _family(self) -> Array:
        """Which fits are twins, or have one."""
        is_kin = self.ranking.is_twin.copy()
        is_kin[self.ranking.original[is_kin], np.nonzero(is_kin)[1]] = True
        return is_kin

    def how_ranked(self) -> list[str]:
        """Sentences on the criterion, and on the models that it does not place alone."""
        ranking, record = self.ranking, self.record
        told = [f"Ranked by {self.criterion_in_words} under the {ranking.fits[0].options.loss} loss"]
        if record.trial and record.criterion == TRIAL:
            draws = f", in the middle one of {record.trial.draws} draws" if record.trial.draws > 1 else ""
            told[0] = f"Ranked by {self.criterion_in_words} under the {record.trial.loss} loss{draws}"
            told.append(f"The other figures are of fits to the data, under the {ranking.fits[0].options.loss} loss")
        if record.is_default and record.criterion == BIC:
            told[0] += f", since AICc charges too much for a parameter on {FEW_POINTS} points or fewer"
        if ranking.weighed_by != record.criterion:
            told.append(f"The weights are {ranking.weighed_by.label}'s")
        if record.held_out:
            told.append(f"The models were fitted without ages {record.held_out}")
        if ranking.is_apart.any():
            told.append("Models not meant for these ages come after the others")
        if len(saturated := self.names[ranking.is_saturated.any(axis=1)]):
            short = ranking.is_saturated.any(axis=0)
            where = "" if short.all() else f" on {short.sum():,} of the {len(short):,} schedules"
            told.append(f"With no degree of freedom left, {listing(saturated)} cannot win{where}")
        for twin in np.flatnonzero(ranking.is_twin.any(axis=1)):
            original = ranking.original[twin, ranking.is_twin[twin].argmax()]
            told.append(f"On these data {self.names[twin]} is the same curve as {self.names[original]}")
        best = ranking.order[0]
        of_best = np.array([fit.autocorrelation for fit in ranking.fits])[best, self.everything]
        runs = about_runs(of_best, "an Akaike weight says which family is nearest, not which is true", "best model's ")
        return [*(f"{sentence}." for sentence in told), *runs]

    def cautions(self) -> list[Caution]:
        """Those of the focus and of the best model first, and of its fits the best ranked."""
        found, keys, leaders = [], self.data.keys, max(_FEWEST_LEADERS, len(self.names) / 2)
        for place, model in enumerate(self.featured(self.order)):
            own = self.ranking.fits[model].estimates.cautions
            for row in sorted(np.flatnonzero(own), key=self.ranking.rank[model].__getitem__):
                named = {name: column[row] for name, column in keys.items()}
                found += [each.on(named, model=self.names[model], is_minor=place >= leaders) for each in own[row]]
        return found

    def featured(self, models: Iterable[int]) -> list[int]:
        """These models, after the focus."""
        return list(dict.fromkeys([*([] if self.focus is None else [self.focus]), *models]))

    @property
    def size(self) -> Array:
        return self.ranking.size.max(axis=1)

    def best_of_size(self, size: int, rows: Array | slice = slice(None)) -> Array:
        """The models with no more parameters, from best to worst among themselves."""
        return self.ranking.overall(rows, among=self.size <= size)

    def rank_in_size(self, rows: Array | slice = slice(None)) -> Array:
        """Each model's place among those with no more parameters. A twin shares its original's."""
        place, is_distinct = np.zeros(len(self.names), int), ~self.ranking.is_twin[:, rows].any(axis=1)
        for size in np.unique(self.size):
            order = self.best_of_size(size, rows)
            is_of_size = self.size[order] == size
            place[order[is_of_size]] = np.cumsum(is_distinct[order])[is_of_size]
        return place

    def median_errors(self, rows: Array | slice = slice(None)) -> dict[str, Array]:
        """The root mean square residual, and any trial's error. A fit that failed counts as the worst."""
        ranking, trial_error = self.ranking, self.record.trial_error
        with np.errstate(all="ignore"):
            errors = {"median_error": np.sqrt(ranking.statistic("loss") / ranking.statistic("n"))}
        errors |= {} if trial_error is None else {"median_trial_error": trial_error}
        usable, found = ranking.usable[:, rows], {}
        for name, each in errors.items():
            worst_if_failed = np.where(usable & np.isfinite(each[:, rows]), each[:, rows], np.inf)
            middle = np.median(worst_if_failed[:, usable.any(axis=0)] if usable.any() else worst_if_failed, axis=1)
            found[name] = np.where(np.isfinite(middle), middle, np.nan)
        return found

    def shares(self, models: Array, rivals: Array, rows: Array) -> WinShares:
        outcomes = self.ranking.duels(models, rivals, rows)
        return shares_won(outcomes, self.population[rows], self.record.level, self.record.seed)

    def distinct(self, rows: Array | slice = slice(None)) -> Array:
        """The models from best to worst, without the twins."""
        order = self.ranking.overall(rows)
        return order[~self.ranking.is_twin[:, rows].any(axis=1)[order]]

    @property
    def score_label(self) -> str:
        criterion = self.record.criterion
        return {CV: "CV error", TRIAL: "trial error", LOSS: "loss"}.get(
            criterion, "Δ" * (not criterion.is_relative) + criterion.label
        )

    @property
    def shown_score(self) -> Array:
        ranking = self.ranking
        return self.r2 if ranking.criterion == R2 else ranking.score if ranking.criterion.is_relative else ranking.gap

    def ranking_table(self) -> pd.DataFrame:
        ranking, cv_error = self.ranking, self.record.cv_error
        figures: dict[str, Array] = {
            "status": self.words["status"],
            **{name: ranking.statistic(name) for name in ("n", "k", "loss", "r2", "aicc")},
            "rank": ranking.rank,
            "delta_aicc": ranking.delta(AICC),
            "akaike_weight": ranking.akaike_weight,
            "bic": ranking.statistic("bic"),
            **({"delta_bic": ranking.gap} if ranking.criterion == BIC else {}),
            "isc": ranking.statistic("isc"),
            **{
                name: ranking.statistic(name)
                for name in ("chi_square", "p_value")
                if name in ranking.fits[0].statistics
            },
            **({} if cv_error is None else {"cv_error": np.where(np.isfinite(cv_error), cv_error, np.nan)}),
            "same_as": self.same_as,
            "reason": self.words["reason"],
            "caution": self.words["caution"],
            **({"unsuited": ranking.unsuited} if (ranking.unsuited != "").any() else {}),
            "rank_in_size": ranking.rank_in_size,
            **({} if self.record.trial_error is None else {"trial_error": self.record.trial_error}),
        }
        model, row = ranking.order.T.ravel(), np.repeat(self.everything, len(self.names))
        columns = {"model": self.names[model]} | {name: values[model, row] for name, values in figures.items()}
        return frame(columns, self.data.keys, row).astype({"rank": "Int64", "rank_in_size": "Int64"})

    def summary_table(self) -> pd.DataFrame:
        return self.for_each_group(self._summary)

    def best_table(self) -> pd.DataFrame:
        return self.for_each_group(self._best)

    def pairs_table(self) -> pd.DataFrame:
        return self.for_each_group(self._pairs)

    def for_each_group(self, columns: Callable[[Array], Columns]) -> pd.DataFrame:
        members, keys = groups(self.data, self.record.by), with_decade(self.data.keys)
        firsts = [rows[0] for rows in members]
        return stacked({name: keys[name][firsts] for name in self.record.by}, [columns(rows) for rows in members])

    def _summary(self, rows: Array) -> Columns:
        ranking, cv_error, order = self.ranking, self.record.cv_error, self.ranking.overall(rows)
        columns = {
            "model": self.names,
            "k": np.array([fit.statistics["k"][rows[0]] for fit in ranking.fits]),
            "wins": ranking.wins[:, rows].sum(axis=1),
            "median_rank": medians(ranking.rank_or_last[:, rows]),
            "median_r2": medians(self.r2[:, rows]),
            "mean_akaike_weight": np.nansum(ranking.akaike_weight[:, rows], axis=1) / len(rows),
            **({} if cv_error is None else {"median_cv_error": medians(cv_error[:, rows])}),
            "ranked": ranking.usable[:, rows].sum(axis=1),
            "converged": (self.words["status"][:, rows] == CONVERGED).sum(axis=1),
            "cautions": (self.words["caution"][:, rows] != "").sum(axis=1),
            "same_as": self.same_as[:, rows].max(axis=1),
        }
        distinct = self.distinct(rows)
        won, against_next = self.shares(distinct[:-1], distinct[1:], rows), {}
        for name, field in _BEATS_NEXT.items():
            against_next[name] = np.full(len(order), np.nan)
            against_next[name][np.isin(order, distinct[:-1])] = getattr(won, field)
        unsuited = {"unsuited": ranking.unsuited[:, rows].max(axis=1)[order]} if (ranking.unsuited != "").any() else {}
        later = {"rank_in_size": self.rank_in_size(rows), **self.median_errors(rows)}
        if self.focus is not None:
            everyone = np.arange(len(self.names))
            beaten = self.ranking.duels(np.full(len(everyone), self.focus), everyone, rows)
            played = np.where(everyone == self.focus, 0, np.isfinite(beaten).sum(axis=1))
            later["focus_beats"] = np.nansum(beaten, axis=1) / np.where(played > 0, played, np.nan)
        first, last = ({name: values[order] for name, values in each.items()} for each in (columns, later))
        return first | against_next | unsuited | last

    def ages_table(self) -> pd.DataFrame:
        return self.for_each_group(self._ages)

    def _ages(self, rows: Array) -> Columns:
        order = self.featured(self.ranking.overall(rows))
        parts = [by_age_band(self.ranking.fits[model], rows) for model in order]
        names = np.repeat(self.names[order], [len(part["band"]) for part in parts])
        return {"model": names, **{name: np.concatenate([part[name] for part in parts]) for name in parts[0]}}

    def _best(self, rows: Array) -> Columns:
        order = self.ranking.overall(rows)
        is_distinct = np.isin(order, self.distinct(rows))
        summary = {name: values[is_distinct] for name, values in self._summary(rows).items()}
        is_ranked = np.append(summary["ranked"] > 0, False)
        leader, runner_up = np.where(is_ranked, np.append(summary["model"], ""), "")[:2, None]
        return {
            "model": leader,
            "schedules": np.array([len(rows)]),
            "win_share": summary["wins"][:1] / len(rows),
            "median_r2": summary["median_r2"][:1],
            "runner_up": runner_up,
            **{name: summary[name][:1] for name in (*_BEATS_NEXT, "cautions")},
        }

    def _pairs(self, rows: Array) -> Columns:
        order = self.ranking.overall(rows)
        first, second = np.nonzero(~np.eye(len(order), dtype=bool))
        models, rivals = order[first], order[second]
        won = self.shares(models, rivals, rows)
        figures = {name: getattr(won, name) for name in ("schedules", "populations", "share", "lower", "upper")}
        cautions = (self.words["caution"][:, rows] != "").sum(axis=1)
        return {"model": self.names[models], "rival": self.names[rivals], **figures, "cautions": cautions[models]}
