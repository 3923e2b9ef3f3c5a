"""What a comparison says of one model: whether it is new, how it fares against its rivals, and where."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from prodemog.curves.records import groups, with_decade
from prodemog.curves.standings import Columns, Standings
from prodemog.output.columns import DATES, frame, telling_keys
from prodemog_core.arrays import Array
from prodemog_core.data.measures import MEASURES
from prodemog_core.errors import listing
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.ranking.bands import by_age_band
from prodemog_core.wording import option

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_FOR_THIRDS, _GROUPS_SPELLED_OUT = 6, 3
_WORTH_A_WORD = 0.02  # The share of a model's fits that must press on a range.
_FAR_OFF = 1.25  # The ratio of fitted to observed, or its inverse, that draws a sentence.


class Verdict:
    """On the focus of a comparison, failing which on its leader."""

    def __init__(self, standings: Standings) -> None:
        self.standings, self.names, self.ranking = standings, standings.names, standings.ranking
        self.is_of_many = len(standings.data) > 1

    @cached_property
    def model(self) -> int:
        return self.standings.featured(self.standings.order)[0]

    @cached_property
    def twins(self) -> Array:
        """Which models are this one under another name."""
        is_same = (self.ranking.original == self.ranking.original[self.model]).any(axis=1)
        return is_same & (np.arange(len(self.names)) != self.model)

    @cached_property
    def rivals(self) -> dict[int, str]:
        """The best other model with no more parameters, and the best other of all; each with those words."""
        standings = self.standings
        of_size, of_all = (
            [each for each in order.tolist() if each != self.model and not self.twins[each]][:1]
            for order in (standings.best_of_size(standings.size[self.model]), standings.order)
        )
        other = "other " if standings.order[0] == self.model or self.twins[standings.order[0]] else ""
        found = dict.fromkeys(of_size, "the best other model of its size or smaller")
        return found | dict.fromkeys(of_all, f"the best {other}model of all")

    @cached_property
    def at_range(self) -> Array:
        return np.array([_presses_on_a_range(fit) for fit in self.ranking.fits]) & self.ranking.usable

    def table(self) -> pd.DataFrame:
        return self.standings.for_each_group(self._against_each)

    def _against_each(self, rows: Array) -> Columns:
        rivals = np.array([each for each in self.ranking.overall(rows) if each != self.model])
        won = self.standings.shares(np.full(len(rivals), self.model), rivals, rows)
        return {
            "model": np.repeat(self.names[self.model], len(rivals)),
            "rival": self.names[rivals],
            "k": self.standings.size[rivals],
            **{name: getattr(won, name) for name in ("share", "lower", "upper", "schedules", "populations")},
            "rival_ranked": self.ranking.usable[rivals][:, rows].sum(axis=1),
            "rival_at_range": self.at_range[rivals][:, rows].sum(axis=1),
        }

    @cached_property
    def divisions(self) -> dict[str, dict[str, Array]]:
        """The rows of each group, in each way of dividing the schedules: by key, decade and the data's own figures."""
        data, record = self.standings.data, self.standings.record
        keys = with_decade(data.keys)
        names = [*(name for name in telling_keys(data.keys, len(data)) if name not in DATES), "decade"]
        by_key = {name: groups(data, [name]) for name in dict.fromkeys(names) if name in keys}
        found = {
            name: {str(keys[name][rows[0]]): rows for rows in members}
            for name, members in by_key.items()
            if 1 < len(members) < len(data)
        }
        for figure, name in record.fits[0].fit.subject.judging.traits.items():
            found[name] = _thirds(record.fits[0].data_figures[figure])
        return {name: members for name, members in found.items() if len(members) > 1}

    @cached_property
    def where(self) -> pd.DataFrame:
        """How often it beats its two chief rivals in each group of each division."""
        lines, rivals = [], np.array(list(self.rivals), int)
        for division, members in self.divisions.items():
            for group, rows in members.items():
                won = self.standings.shares(np.full(len(rivals), self.model), rivals, rows)
                for place, rival in enumerate(rivals):
                    figures = {name: getattr(won, name)[place] for name in ("schedules", "share", "lower", "upper")}
                    lines.append(
                        {"model": self.names[self.model], "rival": self.names[rival], "by": division, "group": group}
                        | figures
                    )
        lines.sort(key=lambda line: line["rival"] != self.names[rivals[0]])
        names = ("model", "rival", "by", "group", "schedules", "share", "lower", "upper")
        return frame({name: [line[name] for line in lines] for name in names})

    @cached_property
    def sentences(self) -> list[str]:
        if len(self.names) < 2:
            return []
        if self.standings.focus is None:
            return [*self._on_the_leader(), *self._on_ranges(), *self._on_sizes()]
        return [
            self._on_novelty(),
            self._on_its_place(),
            *(self._duel(rival, f"{self.names[rival]}, {words},") for rival, words in self.rivals.items()),
            *self._on_the_intervals(),
            *self._on_ranges(),
            *self._on_where(),
            *self._on_ages(),
        ]

    def _on_the_leader(self) -> Iterator[str]:
        name, rivals = self.names[self.model], self.standings.distinct()[1:]
        if not self.is_of_many:
            yield f"{name} ranks first."
        elif len(rivals):
            margins = self.ranking.margins()[self.model, rivals]
            if (margins > 0).all():
                yield f"{name} beats every rival head to head."
            else:
                yield (
                    f"No model beats every rival head to head. {name} comes first, but does not beat "
                    f"{listing(self.names[rivals[margins <= 0]], 3)}."
                )
            yield self._duel(rivals[0], self.names[rivals[0]], name)
            yield from self._on_the_intervals()

    def _on_sizes(self) -> Iterator[str]:
        standings = self.standings
        best = dict.fromkeys(standings.best_of_size(size)[0] for size in np.unique(standings.size))
        smaller = [f"{self.names[each]} with {standings.size[each]}" for each in best if each != self.model]
        if smaller:
            yield f"With fewer parameters, the best {'are' if smaller[1:] else 'is'} {listing(smaller)}."

    def _on_novelty(self) -> str:
        name = self.names[self.model]
        if self.twins.any():
            return f"{name} is not new: on these data it is the same curve as {' and '.join(self.names[self.twins])}."
        if not self.ranking.usable[self.model].any():
            return f"{name} could not be fitted: {self.standings.words['reason'][self.model, 0] or 'it has no score'}."
        is_own = not self.standings.record.fits[self.model].entry.plugin.version
        return f"{name} is {'new' if is_own else 'distinct'}: on these data no other model here is the same curve."

    def _on_its_place(self) -> str:
        standings, size = self.standings, self.standings.size[self.model]
        is_distinct = ~self.ranking.is_twin.any(axis=1)
        place = np.cumsum(is_distinct[standings.order])[standings.order == self.model][0]
        of_size = (is_distinct & (standings.size <= size)).sum()
        told = f"It comes {_ordinal(place)} of {is_distinct.sum()} distinct models"
        if of_size < is_distinct.sum():
            told += (
                f", and {_ordinal(standings.rank_in_size()[self.model])} of the {of_size} with up to {size} parameters"
            )
        failed = (~self.ranking.usable[self.model] & self.ranking.usable.any(axis=0)).sum()
        lost = (
            f" It has no fit to {failed:,} of the schedules, and has lost there." if failed and self.is_of_many else ""
        )
        return f"{told}.{lost}"

    def _duel(self, rival: int, named: str, who: str = "It") -> str:
        standings = self.standings
        won = standings.shares(np.array([self.model]), np.array([rival]), standings.everything)
        if self.is_of_many:
            told = f"{who} beats {named} on {_percent(won.share[0])} of {won.schedules[0]:,} schedules"
            interval = (
                f"{100 * standings.record.level:g}% interval {_percent(won.lower[0])} to {_percent(won.upper[0])}"
            )
            return f"{told}." if np.isnan(won.lower[0]) else f"{told} ({interval})."
        verb = {1: "beats", 0: "loses to"}.get(won.share[0], "ties with")
        own, its = self.ranking.score[[self.model, rival], 0]
        scores = f"{standings.score_label.removeprefix('Δ')} {own:.5g} against {its:.5g}"
        scores = scores.replace("R²", "1 − R²")
        return f"{who} {verb} {named.rstrip(',')}" + (f": {scores}." if np.isfinite([own, its]).all() else ".")

    def _on_the_intervals(self) -> Iterator[str]:
        keys, count = self.standings.population_keys, len(set(self.standings.population))
        if count > 1:
            yield f"Intervals resample the {count:,} populations by {' and '.join(keys)}."
        elif self.is_of_many:
            yield "One population gives no interval, since its years are not independent."

    def _on_ranges(self) -> Iterator[str]:
        """Against a model that is free of them, a usual range is a handicap."""
        named = [self.model, *(self.rivals if self.standings.focus is not None else self.standings.distinct()[1:2])]
        for model in named:
            if (share := self.at_range[model].mean()) >= _WORTH_A_WORD:
                where = f" on {_percent(share)} of the schedules" if self.is_of_many else ""
                yield (
                    f"{self.names[model]} presses on a usual range{where}, which handicaps it; {option(ranges=False)} "
                    "lifts that."
                )

    def _on_where(self) -> Iterator[str]:
        """Against the rival of its own size, where it has one."""
        for rival in list(self.rivals)[:1] if self.divisions else ():
            lines = self.where[self.where["rival"] == self.names[rival]].dropna(subset="share")
            alike = []
            for division, own in lines.groupby("by", sort=False):
                if own["share"].nunique() > 1:
                    yield f"By {division}, {_wins_in_words(own, self.names[rival])}."
                else:
                    alike.append(division)
            if alike:
                yield f"Its share against {self.names[rival]} does not vary by {', nor by '.join(map(str, alike))}."

    def _on_ages(self) -> Iterator[str]:
        bands = by_age_band(self.ranking.fits[self.model])
        # A band with next to no events has a ratio of any size.
        least = 0 if MEASURES[self.standings.data.measure].logarithmic else bands["observed"].max(initial=0) / 1000
        with np.errstate(all="ignore"):
            distance = np.where(bands["observed"] > least, np.abs(np.log(bands["ratio"])), 0)
        worst = sorted(each for each in np.argsort(-distance)[:2] if distance[each] > np.log(_FAR_OFF))
        if told := [f"{_times(bands['ratio'][each])} the observed at ages {bands['band'][each]}" for each in worst]:
            yield f"It gives {', and '.join(told)}."


def _presses_on_a_range(fit: CurveFit) -> Array:
    """For each schedule, whether a parameter has stopped at the end of its usual range, short of its true bound."""
    found, lifted = np.zeros(len(fit.data), bool), {*fit.options.all_bounds(fit.curve), *fit.options.set}
    for item in fit.curve.parameters:
        for end in set(item.usual or ()) - {item.lower, item.upper} if item.name not in lifted else ():
            found |= np.isclose(fit.estimates.parameters[item.name], end, rtol=1e-6, atol=1e-12)
    return found


def _thirds(values: Array) -> dict[str, Array]:
    """The rows of the lowest, middle and highest third, each under the range of its values."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < _FEWEST_FOR_THIRDS:
        return {}
    third = np.searchsorted(np.quantile(values[known], [1 / 3, 2 / 3]), values[known])
    found: dict[str, Array] = {}
    for rows in (known[third == each] for each in np.unique(third)):
        label = f"{values[rows].min():#.3g} to {values[rows].max():#.3g}"
        found[label] = np.concatenate([found.get(label, rows[:0]), rows])
    return found


def _wins_in_words(lines: pd.DataFrame, rival: str) -> str:
    def those_at(share: float) -> str:
        """Of groups with the same share, the largest is the best evidence."""
        first, *more = lines[lines["share"] == share].sort_values("schedules", ascending=False, kind="stable")["group"]
        return f"{first}{f' and {len(more)} more' if more else ''} ({_percent(share)})"

    if len(lines) <= _GROUPS_SPELLED_OUT:
        shares = [f"{_percent(line.share)} ({line.group})" for line in lines.itertuples()]
        return f"it beats {rival} on {listing(shares)}"
    best, worst = lines["share"].max(), lines["share"].min()
    told = f"it is ahead of {rival} in {(lines['share'] > 0.5).sum() or 'none'} of {len(lines)}"
    return f"{told}, doing best in {those_at(best)} and worst in {those_at(worst)}"


def _times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g} times" if ratio >= 0.01 else "under a hundredth of"


def _ordinal(number: int) -> str:
    return f"{number}{'th' if number % 100 in (11, 12, 13) else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def _percent(share: float) -> str:
    text = f"{share:.0%}"
    return text if share in (0, 1) else {"0%": "under 1%", "100%": "over 99%"}.get(text, text)
