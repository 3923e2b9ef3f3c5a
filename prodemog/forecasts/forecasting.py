"""Forecasts of rates, their record on the past, and completed cohorts."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from prodemog.arguments.data import Data, as_schedules
from prodemog.arguments.misplaced import takes_data
from prodemog.curves.choosing import load_model_files
from prodemog.forecasts.backtest import Backtest
from prodemog.forecasts.choosing import Years, chosen_method, chosen_methods, skipped_years
from prodemog.forecasts.results import Forecast, cohorts_result
from prodemog.results.result import Result
from prodemog_core.arrays import Values
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.forecasting import backtesting, running
from prodemog_core.forecasting import cohorts as diagonals
from prodemog_core.forecasting.history import Series, series_in
from prodemog_core.forecasting.jobs import Sampling, check_years
from prodemog_core.models.known_subjects import subjects_in
from prodemog_core.wording import option
from prodemog_core.workers import Progress, Workers
from prodemog_registry.registry import ModelName

_LONGEST_WINDOW = 1000


@takes_data
def forecast(
    data: Data,
    model: ModelName | None = None,
    *,
    years: int,
    window: int | None = None,
    skip_years: Years | None = None,
    set: Values | None = None,
    level: float = 0.8,
    paths: int = 500,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Forecast:
    """Forecast each population's rates `years` years past its last year, with intervals.

    Args:
        data: Period rates of fertility or mortality with the key `year`. A gap of up to five years is bridged.
        model: A forecaster, or a curve, law or link whose parameters are carried forward. A link that shares its name
            with a curve is "gompertz-link". Each subject has a default.
        window: Use only the last so many years.
        skip_years: Years that are no guide to the future, such as "2020-2022". No model sees them.
        set: Values of settings, and of a curve's or link's parameters to hold.
        level: The share of outcomes that an interval is to hold.
        paths: The number of sample paths, drawn with this `seed`.
        executor: Where to run the work. Results do not depend on it.
        progress: Called with the pieces done and their total.
    """
    check_years(years, "years")
    load_model_files([model] if model else [])
    schedules, subject, series = _series(data, window, skip_years)
    method, sampling = chosen_method(model, subject, set), Sampling(level, paths, seed)
    recent = [each.latest(window) for each in series]
    prospects = running.forecast(method, recent, int(years), sampling, Workers(executor, progress))
    return Forecast(prospects, schedules.files, [each for each in recent if each.skipped])


@takes_data
def backtest(
    data: Data,
    models: ModelName | Sequence[ModelName] | None = None,
    *,
    years: int,
    window: int | None = None,
    skip_years: Years | None = None,
    origins: int | Sequence[int] | None = None,
    set: Values | None = None,
    level: float = 0.8,
    paths: int = 200,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Backtest:
    """Rank models by how their forecasts of e0 or the TFR, `years` years ahead, would have done.

    `models` lists names, objects, files, distributions, "default" or "all". Unless it is given, the forecasters are
    tried and the curves and links are not. `origins` are the last years that the models see: by default every fifth,
    up to ten for a population. With a `window` they see just so many years, and otherwise all up to the origin.
    In `set`, a value may be named with its model, as "lee-carter.adjust". The other options are those of `forecast`.
    """
    check_years(years, "years")
    load_model_files(models)
    schedules, subject, series = _series(data, window, skip_years)
    methods, sampling = chosen_methods(models, subject, set), Sampling(level, paths, seed)
    workers = Workers(executor, progress)
    cases, trials = backtesting.backtest(methods, series, int(years), _origins(origins), window, sampling, workers)
    return Backtest(methods, series, cases, trials, level, window, schedules.files)


@takes_data
def cohorts(
    data: Data,
    model: ModelName | None = None,
    *,
    window: int | None = None,
    skip_years: Years | None = None,
    set: Values | None = None,
    level: float = 0.8,
    paths: int = 500,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Result:
    """Period rates rearranged by cohort: cohort c has, at age x, the rate of year c + x.

    Unfinished cohorts are completed by a forecast, whose options are those of `forecast`; `window` limits only what
    the forecaster sees. Tables: cohorts, summary (for each cohort that is seen from the first age).
    """
    load_model_files([model] if model else [])
    schedules, subject, series = _series(data, window, skip_years)
    method, sampling = chosen_method(model, subject, set, for_cohorts=True), Sampling(level, paths, seed)
    found = diagonals.cohorts(method, series, window, sampling, Workers(executor, progress))
    return cohorts_result(found, method.name, level, schedules.files)


def _series(data: Data, window: int | None, skip_years: Years | None) -> tuple[Schedules, str, list[Series]]:
    check_years(window, "window", _LONGEST_WINDOW)
    schedules = as_schedules(data)
    if not (subjects := subjects_in(schedules)):
        schedules.require("asfr", "mx", "qx", "lx", purpose="A forecast")
    series = series_in(schedules, subjects[0], skipped_years(skip_years))
    if skip_years is not None and not any(each.is_skipped.any() for each in series):
        notice("The data have none of the years that are to be skipped.")
    return schedules, subjects[0].name, series


def _origins(origins: int | Sequence[int] | None) -> list[int] | None:
    if origins is None:
        return None
    years = np.atleast_1d(origins)
    if not len(years) or years.dtype.kind not in "if" or (years % 1 != 0).any():
        raise InputError(f"{option('origins')} takes whole years, as in 1990,1995, not {origins!r}.")
    return sorted({int(year) for year in years})
