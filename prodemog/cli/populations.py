"""Commands on populations."""

import re
from typing import Annotated, Any

import typer

import prodemog
from prodemog.cli.inputs import Inputs
from prodemog.cli.printing import PlottedOutput, check_extra_file, command_line
from prodemog.cli.reading import Reading
from prodemog.cli.values import DataPath, Report, Set, SkipYears, choice, flag, named, number, option, span, whole_range
from prodemog_core.errors import InputError, notice
from prodemog_core.mortality.summaries import BOYS_PER_GIRL

Side = Annotated[
    list[str] | None, option("KEY=VALUE|FILE", "Who is on that side: keys to pick them by, a file, or both.")
]


def stable(
    mortality: Annotated[list[str], option("DATA", "Death rates or life tables. Repeatable.")],
    inputs: Inputs,
    destination: PlottedOutput,
    fertility: Annotated[list[str] | None, option("DATA", "Fertility rates, for Lotka's r. Repeatable.")] = None,
    growth_rate: Annotated[float | None, option("R", "A yearly growth rate, in place of fertility.")] = None,
    sex_ratio: Annotated[float, option("N", "Boys per girl at birth; 1.05 by default.")] = BOYS_PER_GIRL,
    daughters: Annotated[bool, flag("--daughters", "The rates count daughters only, not all births.")] = False,
    r_range: Annotated[
        str | None, option("FIRST:LAST", "The trial rates of the table lotka; by default near r.")
    ] = None,
    r_step: Annotated[float, option("N", "The step between those rates; 0.001 by default.")] = 0.001,
) -> None:
    """Lotka's r, reproduction rates and the stable population.

    Tables: summary, lotka, population. Figures: lotka, population.
    """
    data = inputs.read({"mortality": mortality, "fertility": fertility})
    first, last = span(r_range, "--r-range") if r_range else (None, None)
    if r_range and (first is None or last is None):
        raise InputError("--r-range takes two rates, as in -0.02:0.04.")
    options: dict[str, Any] = {"r_range": (first, last) if r_range else None, "r_step": r_step, **data}
    destination.emit(prodemog.stable(growth_rate=growth_rate, sex_ratio=sex_ratio, daughters=daughters, **options))


def project(
    context: typer.Context,
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A projector: see prodemog models --kind projector.")],
    population: Annotated[list[str], option("DATA", "The starting population, or a series of them. Repeatable.")],
    years: Annotated[int, option("N", "How many years to go forward.")],
    inputs: Inputs,
    destination: PlottedOutput,
    fertility: Annotated[
        list[str] | None,
        option("DATA", "Rates of all births: constant, or by the first year of each step. Repeatable."),
    ] = None,
    mortality: Annotated[
        list[str] | None, option("DATA", "Rates, life tables or survival ratios, for each sex. Repeatable.")
    ] = None,
    migration: Annotated[
        list[str] | None, option("N|DATA", "Net migrants: a yearly number, totals, or by age and sex. Repeatable.")
    ] = None,
    sex_ratio: Annotated[str | None, option("N|DATA", "Boys per girl at birth.")] = None,
    estimator: Annotated[str | None, option("NAME", "Short for --set estimator=NAME.")] = None,
    forecast: Annotated[
        str | None, option("INPUT[=MODEL],…", "Forecast these past rates first, for intervals: fertility, mortality.")
    ] = None,
    level: Annotated[float | None, option("SHARE", "The share of outcomes in an interval; 0.8 by default.")] = None,
    window: Annotated[int | None, option("N", "Let those forecasts see only the last N years.")] = None,
    skip_years: SkipYears = None,
    paths: Annotated[int | None, option("N", "Their sample paths: as many as another input has, or 500.")] = None,
    seed: Annotated[int, option("N", "The seed of the paths; 0 by default.")] = 0,
    set: Set = None,
    report: Report = None,
) -> None:
    """Project populations.

    --select year=… picks the population's date; for an assumption write --select fertility.year=….
    Tables: population, indicators, steps, parameters, fitted. Figures: totals, pyramids; with intervals,
    also ages, median-age, old-age-dependency, births, deaths.
    """
    check_extra_file(report, [".html", ".htm"], destination)
    sources = {"population": population, "fertility": fertility, "mortality": mortality, "migration": migration}
    sources["sex_ratio"] = [sex_ratio] if sex_ratio else None
    numbers = {
        name: float(texts[0]) for name in ("migration", "sex_ratio") if _is_a_number(texts := sources[name] or [])
    }
    data: dict[str, Any] = {**inputs.read(sources | dict.fromkeys(numbers), own_keys=["year"]), **numbers}
    to_forecast = [text.partition("=") for text in forecast.split(",")] if forecast else []
    result = prodemog.project(
        data["population"],
        model,
        years=years,
        fertility=data.get("fertility"),
        mortality=data.get("mortality"),
        migration=data.get("migration"),
        sex_ratio=data.get("sex_ratio"),
        set=named([*(set or ()), *([f"estimator={estimator}"] if estimator else ())], "--set"),
        forecast={name.strip(): forecaster.strip() or None for name, _, forecaster in to_forecast},
        level=level,
        window=window,
        skip_years=skip_years,
        paths=paths,
        seed=seed,
    )
    if report:
        result.report(report, command_line(context))
    destination.emit(result)


def _is_a_number(texts: list[str]) -> bool:
    return len(texts) == 1 and bool(re.fullmatch(r"[-+]?\d*\.?\d+(e\d+)?", texts[0]))


def heaping(
    data: DataPath,
    source: Reading,
    destination: PlottedOutput,
    method: Annotated[
        str, option("NAME", "How the correction splits groups: sprague (the default), beers, beers-modified, spline.")
    ] = "sprague",
    smooth: Annotated[str | None, option("NAME", "Smooth the groups first, by a method of the command smooth.")] = None,
) -> None:
    """Indexes of age heaping, and a corrected population.

    Tables: indexes, digits, population, groups. Figures: population, digits.
    """
    destination.emit(prodemog.heaping(source.read(data), method, smooth=choice(smooth)))


def smooth(
    data: DataPath,
    source: Reading,
    destination: PlottedOutput,
    method: Annotated[
        str, option("NAME", "arriaga (the default), carrier-farrag, karup-king-newton, united-nations.")
    ] = "arriaga",
) -> None:
    """Smooth a population's five-year groups."""
    destination.emit(prodemog.smooth(source.read(data), choice(method)))


def pyramid(
    data: DataPath,
    source: Reading,
    destination: PlottedOutput,
    left: Side = None,
    right: Side = None,
    width: Annotated[int | None, option("N", "Gather ages into groups of N years.")] = None,
    by: Annotated[str | None, option("KEY", "Divide the bars by this key. A marital status does so unasked.")] = None,
) -> None:
    """A population pyramid: two sexes, or any two populations."""
    everything, left_side, right_side = source.read_with(data, ("--left", left), ("--right", right))
    _emit_diagram(prodemog.pyramid(everything, left=left_side, right=right_side, width=width, by=by), destination)


def lexis(
    destination: PlottedOutput,
    years: Annotated[str | None, option("FIRST-LAST", "The calendar years shown.")] = None,
    ages: Annotated[str | None, option("FIRST-LAST", "The completed ages shown.")] = None,
    event: Annotated[
        list[str] | None, option("year=Y,age=A,cohort=C", "Shade where two or all three meet. Repeatable.")
    ] = None,
    life: Annotated[
        list[str] | None, option("BIRTH:DEATH", "A life line, as 2000.5:2003.2, or 2000.5: if alive. Repeatable.")
    ] = None,
) -> None:
    """A Lexis diagram."""
    events = [
        {name: number(text, "--event") for name, text in named(each.split(","), "--event").items()}
        for each in event or ()
    ]
    lives = [span(text, "--life") for text in life or ()]
    if any(value % 1 for each in events for value in each.values()) or any(birth is None for birth, _ in lives):
        raise InputError("--event takes whole years and ages, and each --life needs a date of birth.")
    result = prodemog.lexis(
        years=whole_range(years, "--years"),
        ages=whole_range(ages, "--ages"),
        events=[{name: int(value) for name, value in each.items()} for each in events] or None,
        lives=[(birth, death) for birth, death in lives if birth is not None],
    )
    _emit_diagram(result, destination)


def _emit_diagram(result: prodemog.Result, destination: PlottedOutput) -> None:
    destination.emit(result)
    if not (destination.plot or destination.output or destination.format):
        notice("These are the diagram's numbers. Add --plot FILE.png to draw it.")
