"""Forecast rates, by period and by cohort."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import fans
from prodemog.forecasts import figures
from prodemog.output.columns import labels, records, stacked
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.cautions import in_words, placed
from prodemog_core.data.schedules import Block, Schedules, merge_blocks
from prodemog_core.errors import InputError
from prodemog_core.forecasting.cohorts import Cohorts
from prodemog_core.forecasting.history import Series, as_schedules, key_columns
from prodemog_core.forecasting.jobs import PopulationForecast
from prodemog_core.wording import option

if TYPE_CHECKING:
    import pandas as pd


_MOST_PATH_ROWS = 50_000_000


class Forecast(Result):
    """Tables: forecast, summary, parameters, paths; ages and years where the model has figures for them.

    As data it is the central forecast. `project` also takes its paths, and so gives intervals.
    """

    def __init__(
        self, populations: Sequence[PopulationForecast], files: Iterable[str], series: Sequence[Series] = ()
    ) -> None:
        self.populations, self.series = tuple(populations), tuple(series)
        first, pasts = populations[0], [each.job.past for each in populations]
        self._keys, self._measure = key_columns(pasts), pasts[0].subject.measure
        tables: dict[str, Any] = {"forecast": self._rates, "summary": self._summary, "parameters": self._parameters}
        if first.by_age:
            tables["ages"] = self._by_age
        if first.by_year:
            tables["years"] = self._by_year
        tables["paths"] = self._paths
        title, names = f"Forecast by {first.job.method.name}", labels(self._keys, len(populations))
        plots = {
            "fan": partial(figures.index_fans, populations=self.populations, names=names, title=title),
            "schedules": partial(figures.last_schedules, populations=self.populations, names=names, title=title),
        }
        cautions = placed([each.cautions for each in populations], self._keys, first.job.method.name)
        made = as_schedules([(each.job.past, each.job.years, each.rates.central) for each in populations], tuple(files))
        super().__init__(title, tables, plots, schedules=made, cautions=cautions)
        self.citing(*first.job.method.models)

    @property
    def overview(self) -> str:
        return "summary"

    @property
    def notes(self) -> Sequence[str]:
        job = self.populations[0].job
        return [f"Forecast by {job.method.name}, with {fans.percent(job.sampling.level)} intervals."]

    def _rates(self) -> pd.DataFrame:
        def columns(each: PopulationForecast) -> dict[str, Array]:
            rates = {self._measure: each.rates.central, "lower": each.rates.lower, "upper": each.rates.upper}
            return _by_year_and_age(each, rates)

        return stacked(self._keys, [columns(each) for each in self.populations])

    def _summary(self) -> pd.DataFrame:
        names = [each.job.past.index_name for each in self.populations]
        distinct = dict.fromkeys(names)
        parts = [
            {
                "year": each.job.years,
                **{name: each.index.central * (1 if name == own else np.nan) for name in distinct},
                "lower": each.index.lower,
                "upper": each.index.upper,
            }
            for each, own in zip(self.populations, names, strict=True)
        ]
        return stacked(self._keys, parts)

    def _parameters(self) -> pd.DataFrame:
        def line(each: PopulationForecast) -> dict[str, Any]:
            first, last = each.job.past.years[[0, -1]]
            used = {"model": each.job.method.name, "first_year": first, "last_year": last}
            return {**used, **each.parameters, "caution": in_words(each.cautions)}

        return records(self._keys, [line(each) for each in self.populations])

    def _by_age(self) -> pd.DataFrame:
        return stacked(self._keys, [{"age": each.job.past.ages.start, **each.by_age} for each in self.populations])

    def _by_year(self) -> pd.DataFrame:
        return stacked(self._keys, [{"year": each.job.past.years, **each.by_year} for each in self.populations])

    def _paths(self) -> pd.DataFrame:
        """Path 0 is the central forecast."""
        rows = sum(each.rates.central.size * (each.job.sampling.paths + 1) for each in self.populations)
        if rows > _MOST_PATH_ROWS:
            raise InputError(
                f"The paths would fill {rows:,} rows. Select fewer populations, or draw fewer {option('paths')}."
            )
        parts = []
        for each in self.populations:
            rates = np.concatenate([each.rates.central[None], each.job.paths()])
            path = np.repeat(np.arange(len(rates)), each.rates.central.size)
            parts.append({"path": path, **_by_year_and_age(each, {self._measure: rates})})
        return stacked(self._keys, parts)


def _by_year_and_age(population: PopulationForecast, values: Mapping[str, Array]) -> dict[str, Array]:
    ages, shape = population.job.past.given_ages, next(iter(values.values())).shape
    places = {"year": population.job.years[:, None], "age": ages.start, "width": ages.width}
    return {name: np.broadcast_to(column, shape).ravel() for name, column in (places | dict(values)).items()}


def cohorts_result(found: Sequence[Cohorts], model: str, level: float, files: tuple[str, ...]) -> Result:
    keys, title = key_columns([each.past for each in found]), f"Cohorts completed by {model}"
    names = labels(keys, len(found))
    tables = {"cohorts": partial(_rates, keys, found), "summary": partial(_summary, keys, found)}
    plots = {
        "fan": partial(figures.cohort_fans, found=found, names=names, level=level, title=title),
        "schedules": partial(figures.cohort_schedules, own=found[0], name=names[0], title=title),
    }
    cautions = placed([each.cautions for each in found], keys, model)
    return Result(title, tables, plots, schedules=_whole_cohorts(keys, found, files), cautions=cautions)


def _rates(keys: Mapping[str, Array], found: Sequence[Cohorts]) -> pd.DataFrame:
    def columns(own: Cohorts) -> dict[str, Array]:
        cohort, age = np.nonzero(own.is_seen | own.is_estimated)
        estimated = own.is_estimated[cohort, age]
        return {
            "cohort": own.years[cohort],
            "age": own.ages.start[age],
            "width": own.ages.width[age],
            own.past.subject.measure: own.rates.central[cohort, age],
            "estimated": estimated,
            "lower": np.where(estimated, own.rates.lower[cohort, age], np.nan),
            "upper": np.where(estimated, own.rates.upper[cohort, age], np.nan),
            # It is read back as a key, so whatever is made of these rates says how much of them was observed.
            "last_age_seen": own.last_age_seen[cohort].astype(int),
        }

    return stacked(keys, [columns(own) for own in found])


def _summary(keys: Mapping[str, Array], found: Sequence[Cohorts]) -> pd.DataFrame:
    names = dict.fromkeys(own.past.index_name for own in found)

    def columns(own: Cohorts) -> dict[str, Array]:
        everyone: dict[str, Any] = {
            "cohort": own.years,
            **{name: own.index.central * (1 if name == own.past.index_name else np.nan) for name in names},
            "lower": own.index.lower,
            "upper": own.index.upper,
            "estimated": own.is_estimated.any(axis=1),
            "last_age_seen": own.last_age_seen.astype(int),
        }
        return {name: column[own.is_whole] for name, column in everyone.items()}

    return stacked(keys, [columns(own) for own in found])


def _whole_cohorts(keys: Mapping[str, Array], found: Sequence[Cohorts], files: tuple[str, ...]) -> Schedules:
    measure, counts = found[0].past.subject.measure, [int(own.is_whole.sum()) for own in found]
    blocks = [
        Block(first + np.arange(count), own.ages, {measure: own.rates.central[own.is_whole]})
        for own, first, count in zip(found, np.cumsum([0, *counts]), counts, strict=False)
    ]
    columns = {name: np.repeat(column, counts) for name, column in keys.items()}
    columns["cohort"] = np.concatenate([own.years[own.is_whole] for own in found])
    columns["last_age_seen"] = np.concatenate([own.last_age_seen[own.is_whole].astype(int) for own in found])
    return Schedules(columns, merge_blocks(blocks), measure, files)
