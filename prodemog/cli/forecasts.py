"""Commands that forecast rates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

import prodemog
from prodemog.cli.parallel import Parallel
from prodemog.cli.printing import PlottedOutput, check_extra_file, command_line
from prodemog.cli.reading import Reading
from prodemog.cli.values import DataPath, Report, Set, SkipYears, named, number, option
from prodemog.curves.choosing import load_model_files
from prodemog_core.data.grouping import TIME_KEYS

Model = Annotated[
    str | None,
    option("MODEL", "A forecaster, curve, law or link, or a .py file. Each subject has a default.", "--model"),
]


@dataclass
class Forecasting:
    window: Annotated[int | None, option("N", "Let a model see only the last N years.")] = None
    skip_years: SkipYears = None
    set: Set = None
    level: Annotated[float, option("SHARE", "The share of outcomes that an interval holds; 0.8 by default.")] = 0.8
    paths: Annotated[int | None, option("N", "The number of sample paths: 500, or 200 in a backtest.")] = None
    seed: Annotated[int, option("N", "The seed of the paths; 0 by default.")] = 0

    def arguments(self) -> dict[str, Any]:
        given: dict[str, Any] = {
            "window": self.window,
            "set": named(self.set, "--set"),
            "level": self.level,
            "seed": self.seed,
        }
        given["skip_years"] = self.skip_years
        return given | ({} if self.paths is None else {"paths": self.paths})


def forecast(
    data: DataPath,
    years: Annotated[int, option("N", "How many years to go forward.")],
    forecasting: Forecasting,
    source: Reading,
    destination: PlottedOutput,
    parallel: Parallel,
    model: Model = None,
) -> None:
    """Forecast fertility or mortality, with intervals.

    Tables: forecast, summary, parameters, ages, years, paths. Figures: fan, schedules.
    """
    load_model_files([model] if model else [])
    found = source.read(data)
    work: Callable[..., prodemog.Result] = partial(
        prodemog.forecast, model=model, years=years, **forecasting.arguments()
    )
    destination.rehearse(found, work, within=TIME_KEYS)
    with parallel.workers() as workers:
        result = work(found, **workers)
    destination.emit(result)


def backtest(
    context: typer.Context,
    data: DataPath,
    years: Annotated[int, option("N", "How many years ahead the models are ranked.")],
    forecasting: Forecasting,
    source: Reading,
    destination: PlottedOutput,
    parallel: Parallel,
    models: Annotated[
        str | None,
        option("M,M", "Names, .py files, default, or all. Without it: the forecasters, but no curve or link."),
    ] = None,
    origins: Annotated[str | None, option("Y,Y", "The last years that the models see; every fifth by default.")] = None,
    report: Report = None,
) -> None:
    """Rank forecasters by how they would have done.

    Tables: ranking, horizons, populations, ages, cases. Figures: error, bias, coverage, forecasts.
    """
    check_extra_file(report, [".html", ".htm"], destination)
    load_model_files(models)
    chosen: Any = None if origins is None else [number(text, "--origins") for text in origins.split(",")]
    found = source.read(data)
    work: Callable[..., prodemog.Backtest] = partial(
        prodemog.backtest, models=models, years=years, origins=chosen, **forecasting.arguments()
    )
    destination.rehearse(found, work, within=TIME_KEYS)
    with parallel.workers() as workers:
        result = work(found, **workers)
    if report:
        result.report(report, command_line(context))
    destination.emit(result)


def cohorts(
    data: DataPath,
    forecasting: Forecasting,
    source: Reading,
    destination: PlottedOutput,
    parallel: Parallel,
    model: Model = None,
) -> None:
    """Rearrange period rates by cohort, and complete the unfinished cohorts.

    Tables: cohorts, summary. Figures: fan, schedules.
    """
    load_model_files([model] if model else [])
    found = source.read(data)
    work: Callable[..., prodemog.Result] = partial(prodemog.cohorts, model=model, **forecasting.arguments())
    destination.rehearse(found, work, within=TIME_KEYS)
    with parallel.workers() as workers:
        result = work(found, **workers)
    destination.emit(result)
