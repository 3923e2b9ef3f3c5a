"""Rates by cohort."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import forecasts
from prodemog.output.columns import labels, stacked
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Block, Schedules, merge_blocks
from prodemog_core.forecasting.cohorts import Cohorts
from prodemog_core.forecasting.history import key_columns

if TYPE_CHECKING:
    import pandas as pd


def cohorts_result(found: Sequence[Cohorts], model: str, level: float, files: tuple[str, ...]) -> Result:
    keys, title = key_columns([each.past for each in found]), f"Cohorts completed by {model}"
    names = labels(keys, len(found))
    tables = {"cohorts": partial(_rates, keys, found), "summary": partial(_summary, keys, found)}
    figures = {
        "fan": partial(forecasts.cohort_fans, found=found, names=names, level=level, title=title),
        "schedules": partial(forecasts.cohort_schedules, own=found[0], name=names[0], title=title),
    }
    return Result(title, tables, figures, schedules=_whole_cohorts(keys, found, files))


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
    return Schedules(columns, merge_blocks(blocks), measure, files)
