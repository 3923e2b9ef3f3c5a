"""Forecasts of rates, their record on the past, and completed cohorts."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from prodemog.arguments import Data, as_schedules, load_model_files
from prodemog.forecasts.backtest import Backtest
from prodemog.forecasts.choosing import Years, chosen_method, chosen_methods, skipped_years
from prodemog.forecasts.results import Forecast, cohorts_result
from prodemog.options.commands import public
from prodemog.options.option import REQUIRED, Option, numbers, whole_number
from prodemog.options.shared import LEVEL, REPORT, UNCERTAINTY
from prodemog.results.result import Result
from prodemog_core.arrays import Values
from prodemog_core.data.grouping import TIME_KEYS
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.forecasting import backtesting, jobs
from prodemog_core.forecasting import cohorts as diagonals
from prodemog_core.forecasting.history import Series, series_in
from prodemog_core.forecasting.jobs import MOST_YEARS, Sampling
from prodemog_core.models.subjects import subjects_in
from prodemog_core.wording import option
from prodemog_core.workers import Progress, Workers
from prodemog_registry.registry import ModelName

WINDOW = Option(
    "window", "N", "Let a forecaster see only the last so many years.", type=int, check=whole_number(1, 1000)
)
SKIP_YEARS = Option("skip_years", "Y-Y,Y", "Years that no forecaster is to see, as in 2020-2022.")
PATHS = Option(
    "paths",
    "N",
    "The number of sample paths.",
    default=500,
    type=int,
    check=whole_number(20, 20_000),
    group=UNCERTAINTY,
)
_FORECASTING = (WINDOW, SKIP_YEARS, PATHS, LEVEL.but(default=0.8))
_MODEL = Option("model", "MODEL", "A forecaster, curve, law or link, or a .py file. Each subject has a default.")
_YEARS = Option(
    "years", "N", "How many years to go forward.", default=REQUIRED, type=int, check=whole_number(1, MOST_YEARS)
)


@public(
    *_FORECASTING,
    _MODEL,
    _YEARS,
    task="The future",
    tables="forecast summary parameters ages years paths",
    figures="fan schedules",
    rehearsed_within=TIME_KEYS,
)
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
    """Forecast fertility or mortality, with intervals.

    The data are period rates with the key `year`, in which a gap of up to five years is bridged. A curve or a link has
    its parameters carried forward; a link that shares its name with a curve is "gompertz-link".
    """
    load_model_files([model] if model else [])
    schedules, subject, series = _series(data, window, skip_years)
    method, sampling = chosen_method(model, subject, set), Sampling(level, paths, seed)
    recent = [each.latest(window) for each in series]
    populations = jobs.forecast(method, recent, int(years), sampling, Workers(executor, progress))
    return Forecast(populations, schedules.files, [each for each in recent if each.skipped])


@public(
    *_FORECASTING,
    Option("models", "M,M", "Names, .py files, default, or all. Without it: the forecasters, but no curve or link."),
    _YEARS.but(help="How many years ahead the models are ranked."),
    Option("origins", "Y,Y", "The last years that the models see; by default every fifth, up to ten.", parse=numbers),
    PATHS.but(default=200),
    REPORT,
    task="The future",
    tables="ranking horizons populations ages cases",
    figures="error bias coverage forecasts",
    rehearsed_within=TIME_KEYS,
)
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
    """Rank forecasters by how they would have done.

    They are judged on e0 or the TFR. With a `window` they see just so many years, and otherwise all up to the origin.
    In `set`, a value may be named with its model, as "lee-carter.adjust".
    """
    load_model_files(models)
    schedules, subject, series = _series(data, window, skip_years)
    oldest = max((block.ages for block in schedules.blocks), key=lambda ages: ages.start[0])
    methods, sampling = chosen_methods(models, subject, set, oldest), Sampling(level, paths, seed)
    workers = Workers(executor, progress)
    cases, trials = backtesting.backtest(methods, series, int(years), _origins(origins), window, sampling, workers)
    return Backtest(methods, series, cases, trials, level, window, schedules.files)


@public(
    *_FORECASTING,
    _MODEL,
    task="The future",
    tables="cohorts summary",
    figures="fan schedules",
    rehearsed_within=TIME_KEYS,
)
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
    """Rearrange period rates by cohort, and complete the unfinished cohorts.

    Cohort c has, at age x, the rate of year c + x. The rest comes from a forecast, and `window` limits only what the
    forecaster sees. The summary has each cohort that is seen from the first age.
    """
    load_model_files([model] if model else [])
    schedules, subject, series = _series(data, window, skip_years)
    method, sampling = chosen_method(model, subject, set, for_cohorts=True), Sampling(level, paths, seed)
    found = diagonals.cohorts(method, series, window, sampling, Workers(executor, progress))
    return cohorts_result(found, method.name, level, schedules.files).citing(*method.models)


def _series(data: Data, window: int | None, skip_years: Years | None) -> tuple[Schedules, str, list[Series]]:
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
