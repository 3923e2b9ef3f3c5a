"""Commands that give life tables."""

from dataclasses import asdict, dataclass, replace
from typing import Annotated

import typer

import prodemog
from prodemog.cli.inner_fit import InnerFit
from prodemog.cli.printing import PlottedOutput
from prodemog.cli.reading import Base, Reading, picked
from prodemog.cli.values import DataPath, Periods, Set, choice, flag, named, number, option, path_values, selection
from prodemog_core.errors import InputError, notice
from prodemog_core.mortality.separation import INFANT_RULES
from prodemog_core.mortality.summaries import BOYS_PER_GIRL


@dataclass
class Shape:
    abridged: Annotated[bool, flag("--abridged", "Give ages 0, 1-4, 5-9, ….")] = False
    open_age: Annotated[float | None, option("AGE", "Where the open interval starts.")] = None
    radix: Annotated[float, option("N", "Survivors at the first age; 100000 by default.")] = 100_000


@dataclass
class Intervals:
    intervals: Annotated[bool, flag("--intervals", "Add confidence intervals. They need counts with exposure.")] = False
    level: Annotated[float, option("SHARE", "The level of the intervals; 0.95 by default.")] = 0.95
    seed: Annotated[int, option("N", "The seed of the simulation for few deaths; 0 by default.")] = 0


def life_table(
    data: DataPath,
    shape: Shape,
    uncertainty: Intervals,
    inner: InnerFit,
    source: Reading,
    destination: PlottedOutput,
    sex: Annotated[str | None, option("SEX", "female, male or both, if the data do not say.", "--sex")] = None,
    infant_rule: Annotated[str, option("RULE", "andreev-kingkade (the default) or coale-demeny.")] = INFANT_RULES[0],
    ax: Annotated[
        str | None, option("RULE", "greville, mid-interval, or years by age as 0.1,1.5,…. By default the data's own.")
    ] = None,
    cohort: Annotated[
        bool, flag("--cohort", "The data are the deaths of cohorts followed until all have died.")
    ] = False,
    extend: Annotated[str | None, option("LAW", "Replace the open interval by a law, up to --open-age (110).")] = None,
    extend_from: Annotated[str | None, option("FIRST-LAST", "The ages to which that law is fitted.")] = None,
    model: Annotated[str | None, option("LAW", "Fit this law to all the ages, and give its table.")] = None,
    set: Set = None,
    both_sexes: Annotated[bool, flag("--both-sexes", "Combine each female and male pair.")] = False,
    sex_ratio: Annotated[float, option("N", "Boys per girl at birth; 1.05 by default.")] = BOYS_PER_GIRL,
) -> None:
    """Life tables from rates, probabilities, survivors or counts.

    Tables: life-table, summary, survival-ratios, resistance, fit. Figures: survivors, rates, resistance.
    """
    if model and extend:
        raise InputError("--model replaces the whole table by a law, and --extend only its end. Give one of the two.")
    for_law = {"set": named(set, "--set"), **asdict(inner)}
    found = prodemog.fit(source.read(data), model, **for_law) if model else source.read(data)
    if isinstance(found, prodemog.Fit):
        notice(f"The table is that of {found.model.name}, fitted by {found.record.fit.options.loss} loss (--loss).")
    own_ax = [number(text, "--ax") for text in ax.split(",")] if ax and not ax[0].isalpha() else None
    result = prodemog.life_table(
        found,
        sex=choice(sex),
        infant_rule=infant_rule,
        ax=ax if own_ax is None else own_ax if len(own_ax) > 1 else own_ax[0],
        cohort=cohort,
        extend=extend,
        extend_from=extend_from,
        both_sexes=both_sexes,
        sex_ratio=sex_ratio,
        **({} if model else for_law),
        **asdict(shape),
        **asdict(uncertainty),
    )
    destination.emit(result)


def decompose(
    data: DataPath,
    base: Base,
    source: Reading,
    destination: PlottedOutput,
    sex: Annotated[str | None, option("SEX", "female, male or both, if the data do not say.", "--sex")] = None,
    abridged: Annotated[bool, flag("--abridged", "Give ages 0, 1-4, 5-9, ….")] = False,
) -> None:
    """Divide a difference in life expectancy among ages and causes.

    Causes are a key called cause. Tables: contributions, summary, ages, causes. Figure: contributions.
    """
    targets, bases = source.read_with(data, ("--base", base))
    destination.emit(prodemog.decompose(targets, base=bases, sex=choice(sex), abridged=abridged))


def model_table(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A life-table model or a mortality law.")],
    shape: Shape,
    inner: InnerFit,
    source: Reading,
    destination: PlottedOutput,
    sex: Annotated[str | None, option("SEX", "female, male, both (the default), or a list.", "--sex")] = None,
    set: Annotated[
        list[str] | None,
        option("NAME=VALUE", "A parameter, a setting, a target e0 or q15_60, or the year; male.NAME for one sex."),
    ] = None,
    periods: Periods = None,
    base: Base = None,
    fit: Annotated[
        list[str] | None, option("DATA", "Fit the parameters that are not set to these observed tables.")
    ] = None,
) -> None:
    """Life tables from a model, or from a law's parameters.

    Tables: life-table, summary, survival-ratios, resistance, choices. Figures: survivors, rates, resistance.
    The options that say how to read data concern the file of --fit.
    """
    reading_options = replace(source, select=None)
    if source.select and not (fit or base):
        raise InputError("--select chooses among the tables of --fit or --base. Give one of those.")
    if reading_options != Reading() and not fit:
        raise InputError("The options that say how to read data concern the file of --fit. Give that.")
    everything, selected = reading_options.read(fit) if fit else None, selection(source.select)
    result = prodemog.model_table(
        model,
        sex=sex,
        set=path_values(set, periods),
        base=picked("--base", base, everything, selected) if base else None,
        fit=prodemog.read(everything, select=selected) if everything else None,
        **asdict(inner),
        **asdict(shape),
    )
    destination.emit(result)
