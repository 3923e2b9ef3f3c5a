"""Forecast rates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import fans, forecasts
from prodemog.output.columns import labels, records, stacked
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError
from prodemog_core.forecasting.history import Series, as_schedules, key_columns
from prodemog_core.forecasting.jobs import Prospect
from prodemog_core.wording import option

if TYPE_CHECKING:
    import pandas as pd

_MOST_PATH_ROWS = 50_000_000


class Forecast(Result):
    """Tables: forecast, summary, parameters, paths; ages and years where the model has figures for them.

    As data it is the central forecast. `project` also takes its paths, and so gives intervals.
    """

    def __init__(self, prospects: Sequence[Prospect], files: Iterable[str], series: Sequence[Series] = ()) -> None:
        self.prospects, self.series = tuple(prospects), tuple(series)
        first, pasts = prospects[0], [each.job.past for each in prospects]
        self._keys, self._measure = key_columns(pasts), pasts[0].subject.measure
        tables: dict[str, Any] = {"forecast": self._rates, "summary": self._summary, "parameters": self._parameters}
        if first.by_age:
            tables["ages"] = self._by_age
        if first.by_year:
            tables["years"] = self._by_year
        tables["paths"] = self._paths
        title, names = f"Forecast by {first.job.method.name}", labels(self._keys, len(prospects))
        figures = {
            "fan": partial(forecasts.index_fans, prospects=self.prospects, names=names, title=title),
            "schedules": partial(forecasts.last_schedules, prospects=self.prospects, names=names, title=title),
        }
        made = as_schedules([(each.job.past, each.job.years, each.rates.central) for each in prospects], tuple(files))
        super().__init__(title, tables, figures, schedules=made)

    @property
    def overview(self) -> str:
        return "summary"

    @property
    def notes(self) -> Sequence[str]:
        job = self.prospects[0].job
        return [f"Forecast by {job.method.name}, with {fans.percent(job.sampling.level)} intervals."]

    def _rates(self) -> pd.DataFrame:
        def columns(each: Prospect) -> dict[str, Array]:
            rates = {self._measure: each.rates.central, "lower": each.rates.lower, "upper": each.rates.upper}
            return _by_year_and_age(each, rates)

        return stacked(self._keys, [columns(each) for each in self.prospects])

    def _summary(self) -> pd.DataFrame:
        names = [each.job.past.index_name for each in self.prospects]
        distinct = dict.fromkeys(names)
        parts = [
            {
                "year": each.job.years,
                **{name: each.index.central * (1 if name == own else np.nan) for name in distinct},
                "lower": each.index.lower,
                "upper": each.index.upper,
            }
            for each, own in zip(self.prospects, names, strict=True)
        ]
        return stacked(self._keys, parts)

    def _parameters(self) -> pd.DataFrame:
        def line(each: Prospect) -> dict[str, Any]:
            first, last = each.job.past.years[[0, -1]]
            used = {"model": each.job.method.name, "first_year": first, "last_year": last}
            return {**used, **each.parameters, "caution": "; ".join(each.cautions)}

        return records(self._keys, [line(each) for each in self.prospects])

    def _by_age(self) -> pd.DataFrame:
        return stacked(self._keys, [{"age": each.job.past.ages.start, **each.by_age} for each in self.prospects])

    def _by_year(self) -> pd.DataFrame:
        return stacked(self._keys, [{"year": each.job.past.years, **each.by_year} for each in self.prospects])

    def _paths(self) -> pd.DataFrame:
        """Path 0 is the central forecast."""
        rows = sum(each.rates.central.size * (each.job.sampling.paths + 1) for each in self.prospects)
        if rows > _MOST_PATH_ROWS:
            raise InputError(
                f"The paths would fill {rows:,} rows. Select fewer populations, or draw fewer {option('paths')}."
            )
        parts = []
        for each in self.prospects:
            rates = np.concatenate([each.rates.central[None], each.job.paths()])
            path = np.repeat(np.arange(len(rates)), each.rates.central.size)
            parts.append({"path": path, **_by_year_and_age(each, {self._measure: rates})})
        return stacked(self._keys, parts)


def _by_year_and_age(prospect: Prospect, values: Mapping[str, Array]) -> dict[str, Array]:
    ages, shape = prospect.job.past.given_ages, next(iter(values.values())).shape
    places = {"year": prospect.job.years[:, None], "age": ages.start, "width": ages.width}
    return {name: np.broadcast_to(column, shape).ravel() for name, column in (places | dict(values)).items()}
