"""The past of one population, as a forecaster is given it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array, read_only
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import TIME_KEYS, groups
from prodemog_core.data.schedules import Block, Schedules, merge_blocks
from prodemog_core.errors import InputError, listing, notice
from prodemog_core.models.subjects import Subject
from prodemog_core.wording import option

_LONGEST_BRIDGE = 5  # Years. Across a longer gap a straight line would pass for a calm past.


@frozen(eq=False, repr=False, slots=False)
class History:
    """Rates in evenly spaced `years`, with a row for each year and a column for each of `ages`. None is missing.

    Mortality is always mx. `exposure` is None where the data have none; times `rates`, it gives the events.
    """

    keys: Mapping[str, Any]
    years: Array
    ages: Ages
    rates: Array
    exposure: Array | None
    subject: Subject
    given_ages: Ages
    """The data's own ages, of which the oldest may have been gathered in `ages`."""
    bridged: tuple[int, ...] = ()
    """The years that were missing or skipped, and lie on a line between their neighbours."""
    passed: int = 0
    """The steps after its last year that the data have too, but that are skipped."""

    @property
    def as_of(self) -> int:
        """The data's last year."""
        return int(self.years[-1]) + self.passed * self.step

    @property
    def step(self) -> int:
        """The years from one period to the next."""
        return int(self.years[1] - self.years[0])

    @property
    def sex(self) -> str:
        return str(self.keys.get("sex", "both"))

    @cached_property
    def place(self) -> tuple[Any, ...]:
        """The keys other than sex, which the two sexes of a population share."""
        return tuple(value for name, value in self.keys.items() if name != "sex")

    @cached_property
    def log_rates(self) -> Array:
        """No events count as half of one; without exposure, as half the lowest rate that the age has had."""
        positive = np.where(self.rates > 0, self.rates, np.inf)
        lowest = positive.min(axis=0)
        floor = np.where(np.isfinite(lowest), lowest, lowest.min()) / 2
        if self.exposure is not None:
            floor = np.where(self.exposure >= 1, 0.5 / self.exposure.clip(min=1), floor)
        return read_only(np.log(np.where(self.rates > 0, self.rates, floor)))

    def index(self, rates: Array) -> Array:
        """Life expectancy at the first age, or the TFR, of any schedules whose last axis is these ages."""
        return self.subject.forecasting.index(np.asarray(rates, float), self.ages, self.sex)

    @property
    def index_name(self) -> str:
        return self.subject.forecasting.index_name(self.ages)

    def on_given_ages(self, rates: Array) -> Array:
        return self.subject.forecasting.on_given_ages(rates, self.ages, self.given_ages)

    def years_ahead(self, steps: int) -> Array:
        return self.years[-1] + self.step * np.arange(1, steps + 1)

    @property
    def label(self) -> str:
        return label_of(self.keys)

    def __repr__(self) -> str:
        return f"<history of {self.label}, {self.years[0]} to {self.years[-1]}; ages {self.ages}>"


@frozen(eq=False)
class Series:
    """One population's schedules as they were read, in order of time."""

    keys: Mapping[str, Any]
    data: Schedules
    subject: Subject
    skipped: tuple[int, ...] = ()
    """Years that no model is to learn from."""

    @property
    def years(self) -> Array:
        return self.data.keys["year"].astype(int)

    @property
    def step(self) -> int:
        """The commonest distance between its years."""
        distances = np.diff(np.unique(self.years))
        return int(np.bincount(distances).argmax()) if len(distances) else 1

    def within(self, first: float, last: float) -> Series:
        rows = np.flatnonzero((self.years >= first) & (self.years <= last))
        return evolve(self, data=self.data.take(rows))

    def latest(self, years: int | None) -> Series:
        return self if years is None else self.within(self.years[-1] - years + 1, np.inf)

    @property
    def is_skipped(self) -> Array:
        """A period is skipped if any of its years is."""
        return np.asarray(np.isin(self.years[:, None] + np.arange(self.step), self.skipped).any(axis=1))

    def history(self) -> History:
        """The latest years that can be joined up. A short gap is bridged, and what precedes a long one is left out."""
        if (repeated := np.diff(self.years) == 0).any():
            raise InputError(f"it has more than one schedule for {self.years[1:][repeated][0]}; select one")
        if self.is_skipped.all():
            raise InputError(f"all its years are skipped; see {option('skip_years')}")
        kept = self.data.take(np.flatnonzero(~self.is_skipped))
        last_year, last_ages = kept.keys["year"][-1], max(kept.blocks, key=lambda block: block.rows[-1])
        data, given_ages = self.subject.forecasting.prepared(self.subject.prepared(kept.take(last_ages.rows)))
        gaps = data.gaps()
        if data.keys["year"][-1] != last_year or len(data) - 1 in gaps:
            fault = gaps[len(data) - 1].partition(";")[0] if len(data) - 1 in gaps else "no life table"
            raise InputError(
                f"{last_year} has {fault}; fill it in, narrow {option('ages')}, or give {option(skip_years=last_year)}"
            )
        data = data.take(np.setdiff1d(np.arange(len(data)), list(gaps))) if gaps else data
        data = self._since_last_break(data)

        known = data.keys["year"].astype(int)
        years = np.arange(known[0], known[-1] + 1, self.step)
        bridged = np.setdiff1d(years, known)
        if len(missing := np.setdiff1d(bridged, self.years[self.is_skipped])):
            notice(f"{label_of(self.keys)} has no whole schedule for {listing(missing, 3)}, so the gap is bridged.")
        has_exposure = "exposure" in data and np.isfinite(data["exposure"]).all()
        exposure = _bridged(data["exposure"], known, years) if has_exposure else None
        rates = _bridged(data[data.measure], known, years)
        passed = int(self.years[-1] - years[-1]) // self.step
        return History(
            self.keys, years, data.ages, rates, exposure, self.subject, given_ages, tuple(bridged.tolist()), passed
        )

    def _since_last_break(self, data: Schedules) -> Schedules:
        years, skipped = data.keys["year"], self.years[self.is_skipped]
        distances = np.diff(years)
        unexplained = distances - self.step * (1 + np.diff(np.searchsorted(skipped, years)))
        breaks = np.flatnonzero((distances % self.step != 0) | (unexplained > _LONGEST_BRIDGE))
        first = breaks[-1] + 1 if len(breaks) else 0
        if first == len(years) - 1 and len(self.years) > 1:
            raise InputError(
                f"its last year, {years[-1]}, does not follow on from the others; give it their ages and spacing, "
                f"or give {option(skip_years=years[-1])}"
            )
        if years[first] > self.years[~self.is_skipped][0]:
            notice(f"The years of {label_of(self.keys)} before {years[first]} do not join up, and are not used.")
        return data.take(np.arange(first, len(years))) if first else data


def _bridged(values: Array, known: Array, years: Array) -> Array:
    """Between the known years, values change by equal factors, or by equal amounts where one is zero."""
    if len(known) == len(years):
        return values
    after = np.searchsorted(known, years).clip(1, len(known) - 1)
    share = ((years - known[after - 1]) / (known[after] - known[after - 1]))[:, None]
    first, second = values[after - 1], values[after]
    return np.where(first * second > 0, first ** (1 - share) * second**share, first + share * (second - first))


def label_of(keys: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in keys.items()) or "the population"


def key_columns(populations: Sequence[History] | Sequence[Series]) -> dict[str, Array]:
    """The keys, with a row for each population."""
    return {name: _column([each.keys[name] for each in populations]) for name in populations[0].keys}


def _column(values: list[Any]) -> Array:
    return np.array(values, object if any(isinstance(value, str) for value in values) else None)


def as_schedules(parts: Sequence[tuple[History, Array, Array]], files: tuple[str, ...] = ()) -> Schedules:
    """From each population's years, and its rates in them on the data's own ages."""
    measure, counts = parts[0][0].subject.measure, [len(years) for _, years, _ in parts]
    blocks = [
        Block(first + np.arange(len(years)), past.given_ages, {measure: rates})
        for (past, years, rates), first in zip(parts, np.cumsum([0, *counts]), strict=False)
    ]
    keys = {name: np.repeat(column, counts) for name, column in key_columns([part[0] for part in parts]).items()}
    keys["year"] = np.concatenate([years for _, years, _ in parts])
    return Schedules(keys, merge_blocks(blocks), measure, files)


def _restates(labels: Array, year: Array) -> bool:
    """Whether a key only names the time again, as the sheet 2017-2019 does for the year 2018."""
    if labels.dtype.kind != "O" or len(set(labels)) < 2:
        return False
    dates = (re.search(r"\d{4}", str(label)) for label in labels)
    is_near = all(date and abs(int(date[0]) - own) <= 5 for date, own in zip(dates, year, strict=True))
    return is_near and len(set(zip(labels, year, strict=True))) == len(set(year))


def series_in(data: Schedules, subject: Subject, skipped: tuple[int, ...] = ()) -> list[Series]:
    """The schedules of each population, which is whatever the keys other than time tell apart."""
    if "year" not in data.keys:
        has = f"their keys are {', '.join(data.keys)}" if data.keys else "they are one schedule"
        raise InputError(
            f"This needs period rates for a series of years, but the data have no year: {has}. "
            f"If a column holds the years, name it with {option(columns={'year': 'HEADING'})}."
        )
    year = data.keys["year"]
    if year.dtype.kind not in "if" or (year % 1 != 0).any():
        raise InputError(f"Years must be whole numbers, such as 2020. These are {listing(dict.fromkeys(year), 3)}.")
    restated = [name for name, labels in data.keys.items() if _restates(labels, year)]
    keys, members = groups(data, ignoring=[*TIME_KEYS, *restated])
    return [
        Series({name: column[number] for name, column in keys.items()}, data.take(in_order), subject, skipped)
        for number, in_order in enumerate(rows[np.argsort(year[rows], kind="stable")] for rows in members)
    ]
