"""Population projections."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.arguments import Data, as_schedules
from prodemog.figures import fans
from prodemog.forecasts import forecasting
from prodemog.forecasts.choosing import Years
from prodemog.forecasts.forecasting import PATHS, SKIP_YEARS, WINDOW
from prodemog.forecasts.results import Forecast
from prodemog.options.commands import public
from prodemog.options.option import REQUIRED, Option, Source, argument, whole_number
from prodemog.options.shared import LEVEL, REPORT, SEX_RATIO, UNCERTAINTY
from prodemog.output.columns import labels, listed, records, stacked
from prodemog.output.files import FilePath
from prodemog.populations import figures
from prodemog.populations.report import projection_page
from prodemog.populations.stable import FERTILITY
from prodemog.reports.page import write_page
from prodemog.results.result import Result
from prodemog.terminal.request import Request, given_twice
from prodemog_core.arrays import Array, Values
from prodemog_core.data.grouping import TIME_KEYS, groups
from prodemog_core.data.schedules import Block, Schedules, merge_blocks
from prodemog_core.data.validation import schedules
from prodemog_core.errors import InputError, choose
from prodemog_core.forecasting.jobs import Band, Method, check_size
from prodemog_core.models.projectors import Future, Projector
from prodemog_core.mortality.summaries import checked_sex_ratio
from prodemog_core.population import projection
from prodemog_core.population.assumptions import PATH, Assumption
from prodemog_core.population.outcomes import Spread, indicators, step_figures
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName

if TYPE_CHECKING:
    import pandas as pd


def _forecasters(text: str, flag: str) -> dict[str, str | None]:
    pairs = [each.partition("=") for each in listed(text)]
    return {name.strip(): forecaster.strip() or None for name, _, forecaster in pairs}


def _run(request: Request) -> Result:
    if estimator := request.given.pop("estimator", None):
        settings = request.given.setdefault("set", {})
        if settings.setdefault("estimator", estimator) != estimator:
            raise given_twice(option("estimator"), estimator, settings["estimator"])
    return request.call()


@public(
    Source(
        "population",
        "DATA",
        "The starting population, or a series of them.",
        default=REQUIRED,
        type=list,
        use={"expected": "population"},
    ),
    argument("model", "MODEL", "A projector, such as cohort-component."),
    Option("years", "N", "How many years to go forward.", default=REQUIRED, type=int, check=whole_number(1, 10_000)),
    FERTILITY.but(help="Rates of all births: constant, or by the first year of each step."),
    Source("mortality", "DATA", "Rates, life tables or survival ratios, for each sex.", type=list),
    Source(
        "migration",
        "N|DATA",
        "Net migrants: a yearly number, totals, or by age and sex.",
        type=list,
        use={"expected": "migration"},
        may_be_a_number=True,
    ),
    Source("sex_ratio", "N|DATA", SEX_RATIO.help, use={"expected": "sex_ratio"}, may_be_a_number=True),
    Option("estimator", "NAME", "Short for the setting estimator."),
    Option(
        "forecast",
        "INPUT[=MODEL],…",
        "Forecast these past rates first, for intervals: fertility, mortality.",
        parse=_forecasters,
        group=UNCERTAINTY,
        in_python='A list takes the default forecasters, and `{"mortality": "lee-carter"}` names one.',
    ),
    LEVEL.but(default=None, help=f"{LEVEL.help} By default the forecast's own, or 0.8."),
    WINDOW.but(group=UNCERTAINTY),
    SKIP_YEARS.but(group=UNCERTAINTY),
    PATHS.but(default=None, help="The forecasts' sample paths: as many as another input has, or 500."),
    REPORT,
    task="The future",
    tables="population indicators steps parameters fitted",
    figures="totals pyramids ages median-age old-age-dependency births deaths",
    remark="A selected year is the population's date; for an assumption, select fertility.year=….",
    run=_run,
)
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
    """Project populations.

    Each population takes the assumptions that share its keys. An input with one period in all is constant.
    Otherwise a step takes the mean of its years' rates, and the sum of their net migrants. Totals of migrants are
    spread over ages and sexes by Rogers and Castro's standard schedule.

    An assumption that is a `Forecast`, or that has the key `path`, gives intervals, and the figures that follow totals
    and pyramids. `window`, `skip_years`, `paths` and `seed` are for the forecasts that `forecast` asks for, as is a
    value in `set` such as "mortality.adjust".
    """
    projector = default_registry().find(model, "projector").model
    assert isinstance(projector, Projector)
    inputs = {"fertility": fertility, "mortality": mortality, "migration": migration, "sex_ratio": sex_ratio}
    given = {name: _as_data(name, data) for name, data in inputs.items() if data is not None}
    forecasters = _to_forecast(forecast)
    settings = {name: _settings_of(name, set or {}) for name in forecasters}
    start = as_schedules(population)
    values = projector.values({key: value for key, value in (set or {}).items() if key.split(".")[0] not in settings})
    if not forecasters and (window, skip_years, paths, seed) != (None, None, None, 0):
        raise InputError(
            f"A window, skipped years, paths and a seed are for forecasts that are made here. See {option('forecast')}."
        )
    assumed = {name: _assumption(data, start) for name, data in given.items() if name not in forecasters}
    paths = _path_count(paths, assumed.values(), start, years) if forecasters else None
    for name, forecaster in forecasters.items():
        options = {"set": settings[name], "window": window, "skip_years": skip_years, "paths": paths, "seed": seed}
        given[name] = _forecast_for(start, years, name, given.get(name), forecaster, options)
        assumed[name] = _assumption(given[name], start)
    return _projected(projector, values, start, years, given, {name: assumed[name] for name in given}, level)


def _as_data(name: str, given: Data) -> Data:
    """A number stands for all ages and years."""
    if name == "sex_ratio" and isinstance(given, numbers.Real):
        return schedules([0], width=[math.inf], sex_ratio=[checked_sex_ratio(float(given))])
    if name == "migration" and isinstance(given, numbers.Real):
        # A period of one year makes it yearly, whatever the step.
        return schedules([0], width=[math.inf], migration=[float(given)], keys={"period": "0000-0001"})
    return given


def _path_count(asked: int | None, assumed: Iterable[Assumption], start: Schedules, years: int) -> int:
    count = asked or next(filter(None, (each.path_count for each in assumed)), PATHS.default)
    check_size(count, years, 2 * max(len(block.ages) for block in start.blocks))
    return count


def _projected(
    projector: Projector,
    values: Values,
    start: Schedules,
    years: int,
    given: Mapping[str, Data],
    assumed: Mapping[str, Assumption],
    level: float | None,
) -> Projection:
    jobs = {name: data.populations[0].job for name, data in given.items() if isinstance(data, Forecast)}
    if level is None:
        level = max((job.sampling.level for job in jobs.values()), default=0.8)
    elif not any(each.paths_of for each in assumed.values()):
        raise InputError(
            f"{option('level')} is for intervals, which need a forecast among the assumptions. See "
            f"{option('forecast')}."
        )
    keys, futures, spreads = projection.project(projector, start, years, assumed, values, level)
    files = [*start.files, *(file for each in assumed.values() for file in each.central.files)]
    methods = {name: job.method for name, job in jobs.items()}
    forecasters = [model for method in methods.values() for model in method.models]
    return Projection(projector, values, keys, futures, files, spreads, methods).citing(projector, *forecasters)


def _assumption(data: Data, population: Schedules) -> Assumption:
    if isinstance(data, Forecast):
        return Assumption.forecast(data.populations, data.series, data.schedules.files)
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


class Projection(Result):
    """Tables: population, indicators (for each date); steps, parameters and fitted where the projector has them.

    With sample paths, population has the columns lower and upper, and each other figure NAME_lower and NAME_upper.
    """

    def __init__(
        self,
        projector: Projector,
        values: Values,
        keys: Mapping[str, Array],
        futures: Sequence[Future],
        files: Iterable[str],
        spreads: Sequence[Spread | None] = (),
        methods: Mapping[str, Method] | None = None,
    ) -> None:
        self._projector, self._values, self._keys, self._futures = projector, values, keys, futures
        self._spreads = [spread for spread in spreads if spread] if all(spreads) else []
        self._methods = methods or {}
        names, first = labels(keys, len(futures)), futures[0]
        tables: dict[str, Any] = {"population": self._population, "indicators": self._indicators}
        if first.steps:
            tables["steps"] = self._steps
        if first.parameters:
            tables["parameters"] = partial(records, keys, [future.parameters for future in futures])
        if first.past:
            tables["fitted"] = partial(stacked, keys, [future.past for future in futures])
        plots: dict[str, Any] = {"totals": partial(figures.totals, futures=futures, names=names)}
        if figures.has_pyramids(first):
            plots["pyramids"] = partial(figures.pyramid_series, future=first, name=names[0])
        if self._spreads:
            plots |= figures.with_intervals(futures, self._spreads, names)
        made = _schedules(keys, futures, tuple(files))
        super().__init__(f"The {projector.name} projection", tables, plots, schedules=made)

    @property
    def notes(self) -> Sequence[str]:
        if not self._spreads:
            return ()
        spread = self._spreads[0]
        sources = " and ".join(name.replace("_", " ") for name in spread.sources)
        return [f"The {fans.percent(spread.level)} intervals hold the uncertainty of {sources} alone."]

    def report(self, path: FilePath, command: str | None = None) -> None:
        """Write one self-contained HTML page. `command` is what reproduces it, if there is one to show."""
        page = projection_page(
            self, self._projector, self._values, self._keys, self._futures, self._spreads, self._methods
        )
        write_page(path, self._files, page, command)

    def _population(self) -> pd.DataFrame:
        table = self.schedules.table()
        for end in ("lower", "upper") if self._spreads else ():
            by_sex = [[getattr(band, end) for band in spread.population.values()] for spread in self._spreads]
            table[end] = np.concatenate([np.stack(counts, axis=1).ravel() for counts in by_sex])
        is_total = all(len(future.ages) == 1 for future in self._futures)
        return table.drop(columns=["age", "width"]) if is_total else table

    def _indicators(self) -> pd.DataFrame:
        parts = [{"year": each.years, **indicators(each.ages, each.population)} for each in self._futures]
        return self._with_limits(parts, [spread.indicators for spread in self._spreads])

    def _steps(self) -> pd.DataFrame:
        parts = [{"year": own.years[:-1], **step_figures(own.years, own.totals, own.steps)} for own in self._futures]
        return self._with_limits(parts, [spread.steps for spread in self._spreads])

    def _with_limits(self, parts: Sequence[dict[str, Array]], paths: Sequence[Mapping[str, Array]]) -> pd.DataFrame:
        """The limits come after all the central figures, which so keep their places."""
        for part, own, spread in zip(parts, paths, self._spreads, strict=False):
            for name in [name for name in part if name in own]:
                band = Band.of(part[name], own[name], spread.level)
                part |= {f"{name}_lower": band.lower, f"{name}_upper": band.upper}
        return stacked(self._keys, parts)


def _schedules(keys: Mapping[str, Array], futures: Sequence[Future], files: tuple[str, ...]) -> Schedules:
    blocks, owners, years, sexes = [], [], [], []  # type: ignore[var-annotated]
    for number, future in enumerate(futures):
        counts = np.stack(list(future.population.values()), axis=1).reshape(-1, len(future.ages))
        blocks.append(Block(len(owners) + np.arange(len(counts)), future.ages, {"population": counts}))
        owners += [number] * len(counts)
        years += np.repeat(future.years, len(future.population)).tolist()
        sexes += list(future.population) * len(future.years)
    own = {"year": years} | ({} if set(sexes) == {"both"} else {"sex": sexes})
    return Schedules(
        {name: column[owners] for name, column in keys.items()} | own, merge_blocks(blocks), "population", files
    )
