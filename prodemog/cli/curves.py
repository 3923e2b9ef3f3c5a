"""Commands that read, describe, fit and compare."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Annotated, Any

import numpy as np
import typer

import prodemog
from prodemog.api.choosing import load_model_files
from prodemog.cli.parallel import Parallel
from prodemog.cli.printing import PlottedOutput, check_extra_file, command_line
from prodemog.cli.reading import Reading
from prodemog.cli.values import DataPath, Report, Set, flag, named, number, option, span
from prodemog.figures import schedules
from prodemog.output.columns import frame
from prodemog.results.fit import Fit
from prodemog.results.result import Result
from prodemog_core.errors import InputError


@dataclass
class Fitting:
    estimator: Annotated[str, option("NAME", "fit (the default), moments, or one of the model's own.")] = "fit"
    loss: Annotated[
        str | None, option("NAME", "squares, log, poisson or binomial. By default log for death rates, else squares.")
    ] = None
    set: Set = None
    start: Annotated[list[str] | None, option("NAME=VALUE", "A starting value. Repeatable.")] = None
    bounds: Annotated[
        list[str] | None, option("NAME=LOW:HIGH", "Bounds for a parameter; either may be empty. Repeatable.")
    ] = None
    hold_tfr: Annotated[bool, flag("--hold-tfr", "Keep the curve's TFR at the observed one.")] = False
    weights: Annotated[str | None, option("MEASURE", "Weight each age by a column, such as exposure.")] = None
    reading: Annotated[
        str,
        option("HOW", "Read curves by their mean over each interval, at its middle, or by the mean in groups only."),
    ] = "auto"
    bootstrap: Annotated[int, option("N", "Give intervals from N bootstrap replicates.")] = 0
    level: Annotated[float, option("SHARE", "The level of the intervals; 0.95 by default.")] = 0.95
    seed: Annotated[int, option("N", "The seed of the bootstrap; 0 by default.")] = 0
    engine: Annotated[str, option("NAME", "lmfit, batch, or auto (the default).")] = "auto"

    def arguments(self) -> dict[str, Any]:
        bounds = {name: span(text, "--bounds") for name, text in named(self.bounds, "--bounds").items()}
        return asdict(self) | {"set": named(self.set, "--set"), "start": named(self.start, "--start"), "bounds": bounds}


@dataclass
class Evaluation:
    at: Annotated[str | None, option("AGE,AGE", "Print the fitted curve's rate at these exact ages.")] = None
    integral: Annotated[str | None, option("FIRST:LAST", "Print its integral between two exact ages.")] = None

    def of(self, fit: Fit) -> Result:
        """The fit, led by the table that was asked for."""
        asked, keys, count = {}, fit.data.keys, len(fit.data)
        if self.at:
            ages = [number(text, "--at") for text in self.at.split(",")]
            rows = np.repeat(np.arange(count), len(ages))
            asked["rates"] = frame({"age": np.tile(ages, count), "rate": fit.rate(ages).ravel()}, keys, rows).copy
        if self.integral:
            first, last = span(self.integral, "--integral")
            if first is None or last is None or self.at:
                raise InputError("--integral takes two ages, as in 10:30, and cannot be used with --at.")
            asked["integral"] = frame({"first": first, "last": last, "integral": fit.integral(first, last)}, keys).copy
        return fit.led_by(asked) if asked else fit


def read(data: DataPath, source: Reading, destination: PlottedOutput) -> None:
    """Print a file as a tidy table in standard units."""
    found = source.read(data)
    plots = {"schedules": partial(schedules.draw, data=found, title="Data")}
    destination.emit(Result("Data", {"schedules": found.table}, plots, schedules=found))


def describe(data: DataPath, source: Reading, destination: PlottedOutput) -> None:
    """Indicators of fertility, mortality or a population."""
    destination.emit(prodemog.describe(source.read(data)))


def fit(
    data: DataPath,
    model: Annotated[str, option("MODEL", "A curve's name, or a .py file that holds one.", "--model")],
    fitting: Fitting,
    evaluation: Evaluation,
    source: Reading,
    destination: PlottedOutput,
    parallel: Parallel,
    save: Annotated[str | None, option("FILE.json", "Save the fit, for the command load.")] = None,
) -> None:
    """Fit a curve of fertility, mortality or any other subject.

    Tables: parameters, statistics, fitted, derived. Figures: curves, residuals, parameter-NAME.
    """
    check_extra_file(save, [".json"], destination)
    load_model_files(model)
    found = source.read(data)
    with parallel.workers() as workers:
        result = prodemog.fit(found, model, **fitting.arguments(), **workers)
    if save:
        result.save(save)
    destination.emit(evaluation.of(result))


def compare(
    context: typer.Context,
    data: DataPath,
    fitting: Fitting,
    source: Reading,
    destination: PlottedOutput,
    parallel: Parallel,
    models: Annotated[str | None, option("M,M", "Names, .py files, distributions, or all (the default).")] = None,
    cross_validate: Annotated[
        bool, flag("--cross-validate", "Add each model's error at ages left out of the fit.")
    ] = False,
    report: Report = None,
) -> None:
    """Rank curves on one schedule or many.

    Name a parameter with its model, as in --set beta.c=2.3. Tables: ranking, summary, parameters, statistics, fitted.
    Figures: curves, residuals, ranking, wins, winners.
    """
    check_extra_file(report, [".html", ".htm"], destination)
    load_model_files(models)
    found = source.read(data)
    with parallel.workers() as workers:
        result = prodemog.compare(found, models, cross_validate=cross_validate, **fitting.arguments(), **workers)
    if report:
        result.report(report, command_line(context))
    destination.emit(result)


def load(
    path: Annotated[str, typer.Argument(metavar="FILE.json")],
    evaluation: Evaluation,
    destination: PlottedOutput,
    model: Annotated[str | None, option("MODEL", "The curve, if it is not an installed one.", "--model")] = None,
) -> None:
    """Print or draw a fit that was saved with fit --save."""
    destination.emit(evaluation.of(prodemog.load(path, model)))
