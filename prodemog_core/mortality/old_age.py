"""Mortality past the end of the data, and closing a life table by it.

The constants come from cutting real tables short; benchmarks/closing.py measures them.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import named
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import notice
from prodemog_core.mortality.separation import complete

_USUAL_SLOPE = 0.1  # The yearly rise of ln μ among the old.
_SLOPES = (0.06, 0.16)
# Real schedules converge with age: the lower their level, the more steeply they rise towards this point.
_MEETING_AGE, _MEETING_FORCE = 110, 0.72
_YEARS_FOR_LEVEL, _YEARS_FOR_NOISY_LEVEL, _YEARS_FOR_SLOPE = 5, 15, 10
_ENOUGH_DEATHS = 100
# The largest share that may be alive where the data end, by that age, for an extension to give a sound e0.
_MOST_ALIVE = {50: 0.02, 60: 0.35, 70: 0.75, 80: 0.85, 85: 1.0}
NEGLIGIBLE_SHARE = 0.01
_LONGEST_MEAN_LIFE = 125


@frozen(eq=False)
class OldAge:
    """μ(x) = ceiling·z/(1 + z), with ln z = level + slope·x. Each field is a column with a row for each schedule."""

    level: Array
    slope: Array
    ceiling: Array

    @classmethod
    def continuing(cls, ages: Ages, mx: Array, known: Array | int, deaths: Array | None = None) -> OldAge:
        """From the rates of each schedule's first `known` intervals, which are closed. NaN where nobody dies in them.

        The level is that of the last years. The slope lies between the schedule's own and the one to the meeting point.
        """
        rates = _KnownRates(ages, mx, np.broadcast_to(known, len(mx))[:, None], deaths)
        is_noisy = rates.deaths_in(rates.last(_YEARS_FOR_LEVEL)) < _ENOUGH_DEATHS
        years = np.where(is_noisy, _YEARS_FOR_NOISY_LEVEL, _YEARS_FOR_LEVEL)
        latest = rates.last(years)
        earlier = rates.last(years + _YEARS_FOR_SLOPE) & ~latest
        with np.errstate(all="ignore"):
            age, force = rates.pooled(latest)
            earlier_age, earlier_force = rates.pooled(earlier)
            ceiling = np.maximum(1, 1.25 * force)
            log_odds = np.where(force > 0, _log_odds(force, ceiling), np.nan)
            usual = (_log_odds(_MEETING_FORCE, ceiling) - log_odds) / np.maximum(_MEETING_AGE - age, 5)
            own = (log_odds - _log_odds(earlier_force, ceiling)) / (age - earlier_age)
            # A schedule's own slope says more the later it is taken, and the more deaths it rests on.
            trust = np.interp(rates.end, [70, 90], [0.3, 0.6]) / (1 + 2 * _ENOUGH_DEATHS / rates.deaths_in(latest))
        usual = usual.clip(*_SLOPES)
        slope = np.where(np.isfinite(own), usual + trust * (own.clip(*_SLOPES) - usual), usual)
        return cls(log_odds - slope * age, slope, ceiling)

    def expectation(self, age: Array | float) -> Array:
        """Life expectancy at exact ages, with a column for each."""
        gap = self.ceiling / (1 + np.exp(self.level + self.slope * age))  # Between the force and its ceiling.
        # ∫exp(−H)/μ dH over the cumulative force H. In ln H, a plain sum gives it to eight digits.
        step = 0.4
        years = np.zeros(gap.shape)
        for cumulated in np.exp(np.arange(-24, 3.5, step)):
            force = self.ceiling - gap * np.exp(-self.slope / self.ceiling * cumulated)
            years += step * cumulated * np.exp(-cumulated) / force
        return years

    def rates(self, ages: Ages) -> Array:
        """Deaths over person-years in each interval, of which the last may be open."""
        with np.errstate(invalid="ignore"):
            cumulated_force = self.ceiling / self.slope * np.logaddexp(0, self.level + self.slope * ages.edges)
        surviving = np.exp(-np.diff(cumulated_force))
        expectation = self.expectation(ages.edges)
        return (1 - surviving) / (expectation[:, :-1] - surviving * expectation[:, 1:])


def _log_odds(force: Array | float, ceiling: Array) -> Array:
    return np.log(force / (ceiling - force))


@frozen(eq=False)
class _KnownRates:
    """The rates before each schedule's end. A span of ages is a mask over them, and each figure is a column."""

    ages: Ages
    mx: Array
    known: Array
    deaths: Array | None

    @property
    def end(self) -> Array:
        return self.ages.edges[self.known]

    def last(self, years: Array | int) -> Array:
        """The intervals that reach into the last years."""
        return (self.ages.end <= self.end) & (self.ages.end > self.end - years) & ~np.isnan(self.mx)

    def deaths_in(self, span: Array) -> Array:
        """Without counts, a rate of zero shows that deaths are few, and otherwise they are taken to be many."""
        if self.deaths is None:
            return np.where((span & (self.mx == 0)).any(axis=1, keepdims=True), 0, np.inf)
        return np.nansum(np.where(span, self.deaths, 0), axis=1, keepdims=True)

    def pooled(self, span: Array) -> tuple[Array, Array]:
        """An age, and the force at that age: the death rate of a cohort as it passes through the span."""
        mx, width = np.where(span, self.mx, 0), np.where(span, self.ages.width, 0)
        force = mx * width
        entering = np.exp(force - np.cumsum(force, axis=1))
        lived = entering * np.where(force > 0, -np.expm1(-force) / mx, width)
        weight = lived / lived.sum(axis=1, keepdims=True)
        # Deaths thin out an interval, so its people are on average younger than its middle.
        mean_age = self.ages.start + width * (0.5 - force / 12).clip(min=0.1)
        age = np.log((weight * np.exp(_USUAL_SLOPE * mean_age)).sum(axis=1, keepdims=True)) / _USUAL_SLOPE
        return age, (weight * mx).sum(axis=1, keepdims=True)


def entropy_beyond(expectation: Array) -> Array:
    """The entropy of an open interval with this life expectancy, if ln μ rises in it at the usual slope."""
    from scipy.special import hyperu

    first_force = np.geomspace(1e3, 1e-5, 200)  # In units of the slope, as is the mean.
    mean = hyperu(1, 1, first_force)
    return np.interp(expectation * _USUAL_SLOPE, mean, 1 / mean - first_force)


def can_be_extended(end: Array | float, share_alive: Array) -> Array:
    return share_alive <= np.interp(end, list(_MOST_ALIVE), list(_MOST_ALIVE.values()))


def lacks_end(table: Block) -> Array:
    return np.isnan(table["ex"][:, -1])


def with_open_interval(table: Block, expectation: Array) -> list[Block]:
    """The tables with an open interval of this life expectancy, where it is known; the others as they are."""
    known = np.isfinite(expectation)
    closed = len(table.ages) - table.ages.is_open
    ages = Ages([*table.ages.edges[: closed + 1], np.inf])
    ending = {"mx": 1 / expectation[known], "qx": np.ones(known.sum()), "ax": expectation[known]}
    columns = [np.column_stack([table[name][known, :closed], last]) for name, last in ending.items()]
    return [table.take(~known), complete(table.rows[known], ages, *columns)]


def closed_by_extension(tables: Schedules, deaths: Schedules | None) -> Schedules:
    """The tables, of which those that lack an end get one if that is sound. `deaths` are their counts, row by row."""
    ends, shares = np.full((2, len(tables)), np.nan)

    def close(block: Block) -> list[Block]:
        table, ages = block.take(lacks_end(block)), block.ages
        closed = len(ages) - ages.is_open
        if not len(table) or not closed:
            return [block]
        end = ages.edges[closed]
        alive = table["lx"][:, closed - 1] - table["dx"][:, closed - 1]
        counts = None if deaths is None else _on_ages(deaths.take(table.rows), ages)
        expectation = OldAge.continuing(ages, table["mx"], closed, counts).expectation(end)[:, 0]
        expectation[~can_be_extended(end, alive)] = np.nan
        # The open interval that survivors always end with needs no word if hardly anyone reaches it.
        told = np.isfinite(expectation) & ((alive > NEGLIGIBLE_SHARE) | (not ages.is_open))
        ends[table.rows[told]], shares[table.rows[told]] = end, alive[told]
        return [block.take(~lacks_end(block)), *with_open_interval(table, expectation)]

    tables = tables.map(close)
    if np.isfinite(ends).any():
        where = f", in: {named(tables, np.isfinite(ends))}" if len(tables) > 1 else ""
        notice(
            f"The data end at age {_span(ends, 'g')} with {_span(100 * shares, '.2g')}% alive, so the open interval "
            f"from there is an extension of the last death rates{where}."
        )
    return tables


def _on_ages(deaths: Schedules, ages: Ages) -> Array:
    return deaths.each(lambda block: block["deaths"][:, np.searchsorted(block.ages.start, ages.start)])


def _span(values: Array, form: str) -> str:
    lowest, highest = (f"{float(format(value, form)):g}" for value in (np.nanmin(values), np.nanmax(values)))
    return lowest if lowest == highest else f"{lowest} to {highest}"


def say_how_closed(tables: Schedules) -> None:
    """Point out tables that have no end, or an end that no human life has."""

    def outlives(block: Block) -> Any:
        mean_age = np.where(block["Tx"] > 0.01, block.ages.start + block["ex"], 0)
        return (mean_age > _LONGEST_MEAN_LIFE).any(axis=1)

    partial, endless = tables.each(lacks_end), tables.each(outlives)
    if partial.any():
        notice(f"No Tx or ex where the data stop while many still live: {named(tables, partial)}.")
    if endless.any():
        notice(
            Caution(
                "old-age",
                f"The last survivors outlive age {_LONGEST_MEAN_LIFE}, so Tx and ex are too high, in: "
                f"{named(tables, endless)}. The data or the law say too little of old age.",
            )
        )
