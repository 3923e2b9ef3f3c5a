"""Commands that read, describe, fit and compare."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import numpy as np
import typer

import prodemog
from prodemog.cli.mortality import Intervals
from prodemog.cli.parallel import Parallel
from prodemog.cli.printing import PlottedOutput, check_extra_file, command_line
from prodemog.cli.reading import Reading
from prodemog.cli.values import (
    DataPath,
    Periods,
    Report,
    Resampling,
    Set,
    choice,
    flag,
    named,
    number,
    option,
    path_values,
    selection,
    span,
)
from prodemog.curves.choosing import listed_models, load_model_files
from prodemog.curves.results import Comparison, Fit
from prodemog.output.columns import frame, listed
from prodemog.results.result import Result, data_result
from prodemog_core.errors import InputError
from prodemog_core.models.formulas import function_from

Save = Annotated[str | None, option("FILE.json", "Save the result, for the command load.")]
Formulas = Annotated[
    list[str] | None,
    option("TEXT", "A curve of your own, as in 'c*exp(-((age-m)/s)**2)'. 'NAME=…' names it.", "--formula"),
]


@dataclass
class Fitting(Resampling):
    estimator: Annotated[str, option("NAME", "fit (the default), moments, or one of the model's own.")] = "fit"
    loss: Annotated[
        str | None,
        option(
            "NAME",
            "squares, log, poisson or binomial. By default log for death rates (poisson if many are 0), "
            "binomial for counted shares, else squares.",
        ),
    ] = None
    set: Set = None
    start: Annotated[list[str] | None, option("NAME=VALUE", "A starting value. Repeatable.")] = None
    bounds: Annotated[
        list[str] | None, option("NAME=LOW:HIGH", "Bounds for a parameter; either may be empty. Repeatable.")
    ] = None
    free: Annotated[list[str] | None, option("NAME,NAME", "Estimate these settings too, such as origin.")] = None
    search: Annotated[str, option("HOW", "quick (the default), or thorough: many random starts too.")] = "quick"
    hold_tfr: Annotated[bool, flag("--hold-tfr", "Keep the curve's TFR at the observed one.")] = False
    weights: Annotated[str | None, option("MEASURE", "Weight each age by a column, such as exposure.")] = None
    reading: Annotated[
        str,
        option("HOW", "An interval's rate: the curve's mean, its middle, or groups (the mean in groups only)."),
    ] = "auto"
    engine: Annotated[str, option("NAME", "lmfit, batch, or auto (the default).")] = "auto"

    def arguments(self) -> dict[str, Any]:
        bounds = {name: span(text, "--bounds") for name, text in named(self.bounds, "--bounds").items()}
        free = [name for text in self.free or () for name in listed(text)]
        return asdict(self) | {
            "free": free,
            "set": named(self.set, "--set"),
            "start": named(self.start, "--start"),
            "bounds": bounds,
        }


@dataclass
class Evaluation:
    at: Annotated[
        str | None, option("AGE,AGE", "Print the curve's rate at these exact ages, with a bootstrap's limits.")
    ] = None
    integral: Annotated[str | None, option("FIRST:LAST", "Print its integral between two exact ages.")] = None

    def of(self, fit: Fit) -> Result:
        """The fit, led by the table that was asked for."""
        asked, keys, count = {}, fit.data.keys, len(fit.data)
        if self.at:
            ages = [number(text, "--at") for text in self.at.split(",")]
            rows = np.repeat(np.arange(count), len(ages))
            columns = {"age": np.tile(ages, count), "rate": fit.rate(ages).ravel()}
            if fit.record.bootstrap:
                columns["lower"], columns["upper"] = (limit.ravel() for limit in fit.rate_interval(ages))
            asked["rates"] = frame(columns, keys, rows).copy
        if self.integral:
            first, last = span(self.integral, "--integral")
            if first is None or last is None or self.at:
                raise InputError("--integral takes two ages, as in 10:30, and cannot be used with --at.")
            asked["integral"] = frame({"first": first, "last": last, "integral": fit.integral(first, last)}, keys).copy
        return fit.led_by(asked) if asked else fit


@dataclass
class Judging:
    rank_by: Annotated[
        str | None,
        option(
            "NAME",
            "aicc, bic, loss, isc, r2, or cv: the error at ages left out. By default bic up to 25 points, else aicc.",
        ),
    ] = None
    by: Annotated[str | None, option("KEY,KEY", "Give the summary for each group. decade serves as a key.")] = None
    cluster_by: Annotated[
        str | None, option("KEY,KEY", "What tells independent populations apart, for a ranking's intervals.")
    ] = None

    def of(self, comparison: Comparison) -> Comparison:
        """A saved comparison, judged anew in what was asked."""
        if self.by is not None or self.cluster_by is not None:
            keys = comparison.record.by if self.by is None else [self.by]
            comparison = comparison.by(*keys, cluster_by=self.cluster_by)
        return comparison.rank_by(choice(self.rank_by)) if self.rank_by else comparison


def read(data: DataPath, source: Reading, destination: PlottedOutput) -> None:
    """Print a file as a tidy table in standard units.

    Tables: schedules.
    """
    destination.emit(data_result(source.read(data)))


def describe(
    data: DataPath,
    uncertainty: Intervals,
    source: Reading,
    destination: PlottedOutput,
    standard: Annotated[
        list[str] | None,
        option("KEY=VALUE|FILE", "Add death rates standardised on this population, which is picked as a --base is."),
    ] = None,
) -> None:
    """Indicators of fertility, mortality or a population.

    Yearly totals give crude rates. Tables: indicators, sex-ratios. Figures: schedules, transforms.
    """
    found, people = source.read_with(data, ("--standard", standard)) if standard else (source.read(data), None)
    destination.emit(prodemog.describe(found, standard=people, **asdict(uncertainty)))


def fit(
    data: DataPath,
    fitting: Fitting,
    evaluation: Evaluation,
    source: Reading,
    destination: PlottedOutput,
    parallel: Parallel,
    model: Annotated[str | None, option("MODEL", "A curve's name, or a .py file that holds one.", "--model")] = None,
    formula: Formulas = None,
    save: Save = None,
) -> None:
    """Fit a curve of fertility, mortality or any other subject.

    Tables: parameters, parameters-wide, statistics, fitted, derived, rates, integral.
    Figures: curves, residuals, grid, heatmap, components, parameter-NAME.
    """
    check_extra_file(save, [".json"], destination)
    curves: list[Any] = [*([model] if model else []), *map(function_from, formula or ())]
    if len(curves) != 1:
        raise InputError("Give one curve to fit, with --model or --formula. For several, use compare.")
    load_model_files(curves)
    found = source.read(data)
    destination.rehearse(found, lambda few: evaluation.of(prodemog.fit(few, curves[0], **fitting.arguments())))
    with parallel.workers() as workers:
        result = prodemog.fit(found, curves[0], **fitting.arguments(), **workers)
    if save:
        result.save(save)
    destination.emit(evaluation.of(result))


def compare(
    context: typer.Context,
    data: DataPath,
    fitting: Fitting,
    judging: Judging,
    source: Reading,
    destination: PlottedOutput,
    parallel: Parallel,
    models: Annotated[
        str | None,
        option("M,M", "Names, .py files, distributions, all (the default), suited, or those for ages such as 60+."),
    ] = None,
    formula: Formulas = None,
    cross_validate: Annotated[
        bool, flag("--cross-validate", "Add each model's error at ages left out of the fit.")
    ] = False,
    hold_out: Annotated[
        str | None, option("FIRST-LAST", "Fit without these ages, and rank by the error at them.")
    ] = None,
    report: Report = None,
    save: Save = None,
) -> None:
    """Rank curves on one schedule or many.

    Name a parameter with its model, as in --set beta.c=2.3. Tables: ranking, summary, best, pairs, parameters,
    parameters-wide, statistics, fitted. Figures: curves, residuals, ranking, wins, pairs, winners, grid, heatmap.
    """
    check_extra_file(report, [".html", ".htm"], destination)
    check_extra_file(save, [".json"], destination)
    curves = [*listed_models(models), *map(function_from, formula or ())]
    load_model_files(curves)
    found = source.read(data)
    options = {"cross_validate": cross_validate, "hold_out": hold_out, **asdict(judging), **fitting.arguments()}
    destination.rehearse(found, lambda few: prodemog.compare(few, curves, **options))
    with parallel.workers() as workers:
        result = prodemog.compare(found, curves, **options, **workers)
    if save:
        result.save(save)
    if report:
        result.report(report, command_line(context))
    destination.emit(result)


def load(
    context: typer.Context,
    path: Annotated[str, typer.Argument(metavar="FILE.json")],
    evaluation: Evaluation,
    judging: Judging,
    destination: PlottedOutput,
    model: Annotated[str | None, option("M,M", "The curves that are not installed ones.", "--model")] = None,
    select: Annotated[
        list[str] | None, option("KEY=VALUE", "Keep these schedules, or with model=M,M these models. Repeatable.")
    ] = None,
    report: Report = None,
) -> None:
    """Print or draw a fit or a comparison that was saved with --save."""
    check_extra_file(report, [".html", ".htm"], destination)
    result = prodemog.load(path, model)
    if select:
        result = result.select(**selection(select))
    if isinstance(result, Fit):
        if report or judging != Judging():
            raise InputError(f"{path} is a fit. --report, --rank-by, --by and --cluster-by are for a comparison.")
        destination.emit(evaluation.of(result))
        return
    if evaluation != Evaluation():
        raise InputError(f"{path} is a comparison. --at and --integral are for a fit.")
    result = judging.of(result)
    if report:
        result.report(report, command_line(context))
    destination.emit(result)


def model_schedule(
    model: Annotated[str, typer.Argument(metavar="CURVE", help="A fertility curve, or a .py file that holds one.")],
    destination: PlottedOutput,
    set: Annotated[
        list[str] | None, option("NAME=VALUE", "A parameter or setting; tfr, mean_age, variance; the year. Repeatable.")
    ] = None,
    periods: Periods = None,
    ages: Annotated[str, option("FIRST-LAST", "The completed ages; 10-54 by default.")] = "10-54",
    width: Annotated[int, option("N", "Give groups of N years.")] = 1,
    reading: Annotated[str, option("HOW", "Read the curve by its mean over each interval, or at its middle.")] = "auto",
) -> None:
    """Fertility rates from a curve's parameters, or from a TFR, mean and variance.

    Tables: schedules, parameters, summary.
    """
    values = path_values(set, periods)
    destination.emit(prodemog.model_schedule(model, set=values, ages=ages, width=width, reading=choice(reading)))
