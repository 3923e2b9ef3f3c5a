"""Population projections."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

from prodemog.api import forecasting
from prodemog.arguments.data import Data, as_schedules
from prodemog.arguments.forecasters import Years
from prodemog.arguments.misplaced import takes_data
from prodemog.results.forecast import Forecast
from prodemog.results.projection import Projection
from prodemog_core.arrays import Values
from prodemog_core.data.grouping import TIME_KEYS, groups
from prodemog_core.data.schedules import Schedules
from prodemog_core.data.validation import schedules
from prodemog_core.errors import InputError, choose
from prodemog_core.forecasting.jobs import check_level, check_size
from prodemog_core.models.projectors import Projector
from prodemog_core.mortality.summaries import checked_sex_ratio
from prodemog_core.population import projection
from prodemog_core.population.assumptions import PATH, Assumption
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName

_USUAL_PATHS = 500


@takes_data
def project(
    population: Data,
    model: ModelName,
    *,
    years: int,
    fertility: Data | None = None,
    mortality: Data | None = None,
    migration: float | Data | None = None,
    sex_ratio: float | Data | None = None,
    set: Values | None = None,
    forecast: str | Sequence[str] | Mapping[str, ModelName | None] | None = None,
    level: float | None = None,
    window: int | None = None,
    skip_years: Years | None = None,
    paths: int | None = None,
    seed: int = 0,
) -> Projection:
    """Project every population in the data `years` years past its latest date.

    Each population takes the assumptions that share its keys. An input with one period in all is constant.
    Otherwise a step takes the mean of its years' rates, and the sum of their net migrants. Fertility counts all births,
    and `sex_ratio` is boys per girl at birth. `migration` may be a yearly number. Totals of migrants are spread over
    ages and sexes by Rogers and Castro's standard schedule.

    An assumption that is a `Forecast`, or that has the key `path`, gives intervals at this `level`: by default the
    forecast's own, or 0.8. `forecast` names the inputs that are past rates, to be forecast first: as
    `["fertility", "mortality"]` for the defaults, or `{"mortality": "lee-carter"}`. `window`,
    `skip_years`, `paths` and `seed` are for those forecasts, as is a value in `set` such as "mortality.adjust".
    """
    projector = default_registry().find(model, "projector").model
    assert isinstance(projector, Projector)
    if isinstance(sex_ratio, numbers.Real):
        sex_ratio = schedules([0], width=[float("inf")], sex_ratio=[checked_sex_ratio(float(sex_ratio))])
    if isinstance(migration, numbers.Real):
        # A period of one year makes it yearly, whatever the step.
        migration = schedules([0], width=[float("inf")], migration=[float(migration)], keys={"period": "0000-0001"})
    given = {"fertility": fertility, "mortality": mortality, "migration": migration, "sex_ratio": sex_ratio}
    forecasters = _to_forecast(forecast)
    settings = {name: _settings_of(name, set or {}) for name in forecasters}
    start = as_schedules(population)
    values = projector.values({key: value for key, value in (set or {}).items() if key.split(".")[0] not in settings})
    projection.check_horizon(years)
    if not forecasters and (window, skip_years, paths, seed) != (None, None, None, 0):
        raise InputError(
            f"A window, skipped years, paths and a seed are for forecasts that are made here. See {option('forecast')}."
        )
    assumed = {
        name: _assumption(data, start) for name, data in given.items() if data is not None and name not in forecasters
    }
    if forecasters:
        paths = paths or next(filter(None, (each.path_count for each in assumed.values())), _USUAL_PATHS)
        check_size(paths, years, 2 * max(len(block.ages) for block in start.blocks))
    for name, forecaster in forecasters.items():
        options = {"set": settings[name], "window": window, "skip_years": skip_years, "paths": paths, "seed": seed}
        given[name] = _forecast_for(start, years, name, given[name], forecaster, options)
        assumed[name] = _assumption(given[name], start)
    assumed = {name: assumed[name] for name in given if name in assumed}
    forecasts = {name: data.prospects[0].job for name, data in given.items() if isinstance(data, Forecast)}
    if level is None:
        level = max((job.sampling.level for job in forecasts.values()), default=0.8)
    elif not any(each.paths_of for each in assumed.values()):
        raise InputError(
            f"{option('level')} is for intervals, which need a forecast among the assumptions. See "
            f"{option('forecast')}."
        )
    check_level(level)
    keys, futures, spreads = projection.project(projector, start, years, assumed, values, level)
    files = [*start.files, *(file for each in assumed.values() for file in each.central.files)]
    return Projection(projector, values, keys, futures, files, spreads, {n: job.method for n, job in forecasts.items()})


def _assumption(data: Data, population: Schedules) -> Assumption:
    if isinstance(data, Forecast):
        return Assumption.forecast(data.prospects, data.series, data.schedules.files)
    # A population that has this key itself is several, each with its own assumptions.
    return Assumption(as_schedules(data)) if PATH in population.keys else Assumption.of(as_schedules(data))


def _to_forecast(asked: str | Sequence[str] | Mapping[str, ModelName | None] | None) -> dict[str, ModelName | None]:
    names = asked.split(",") if isinstance(asked, str) else asked or ()
    models = dict(names) if isinstance(names, Mapping) else dict.fromkeys(names)
    return {choose("input to forecast", name, ("fertility", "mortality")): model for name, model in models.items()}


def _settings_of(name: str, given: Values) -> dict[str, Any]:
    return {key.partition(".")[2]: value for key, value in given.items() if key.startswith(f"{name}.")}


def _forecast_for(
    population: Schedules, years: int, name: str, past: Data, model: ModelName | None, options: dict[str, Any]
) -> Forecast:
    """A forecast of past rates that reaches the projection's last step."""
    if past is None or isinstance(past, Forecast):
        raise InputError(f"{option(forecast=name)} needs past rates to forecast. Give them with {option(name)}.")
    rates = as_schedules(past)
    if any("year" not in data.keys or data.keys["year"].dtype.kind not in "if" for data in (population, rates)):
        raise InputError(f"To forecast {name}, both it and the population need a column of years.")
    ends = [rates.keys["year"][rows].max() for rows in groups(rates, ignoring=TIME_KEYS)[1]]
    needed = population.keys["year"].max() + years - 1 - min(ends)
    return forecasting.forecast(rates, model, years=max(1, math.ceil(needed)), **options)
