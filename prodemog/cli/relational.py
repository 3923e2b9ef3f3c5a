"""Commands that make one schedule from another."""

from dataclasses import asdict
from typing import Annotated

import prodemog
from prodemog.cli.inner_fit import InnerFit
from prodemog.cli.printing import PlottedOutput
from prodemog.cli.reading import Base, Reading
from prodemog.cli.values import DataPath, Periods, Resampling, Set, choice, flag, named, option, path_values
from prodemog_core.errors import InputError


def link(
    data: DataPath,
    link: Annotated[str, option("NAME", "A link's name, or a .py file that holds one.")],
    source: Reading,
    destination: PlottedOutput,
    inner: InnerFit,
    resampling: Resampling,
    base: Base = None,
    estimator: Annotated[str | None, option("NAME", "direct (the default) or moments, two-lines, or fit.")] = None,
    set: Set = None,
    model: Annotated[str | None, option("CURVE", "Fit this curve first, and use the link's closed forms.")] = None,
    apply: Annotated[
        bool, flag("--apply", "Make new schedules from the base, with --set a=, b=, tfr= and year=.")
    ] = False,
    periods: Periods = None,
) -> None:
    """Relate schedules to a base, or make new ones from it.

    Tables: parameters, transformed, fitted, curves, schedules. Figures: lines, parameters, transforms.
    """
    targets, bases = source.read_with(data, ("--base", base))
    if apply:
        if estimator or resampling != Resampling():
            raise InputError("--apply estimates no link. Leave out --estimator, --bootstrap, --level and --seed.")
        values = path_values(set, periods)
        destination.emit(prodemog.apply_link(bases or targets, link, set=values, model=model, **asdict(inner)))
    elif bases is None or periods is not None:
        raise InputError("--periods goes with --apply." if bases else "A link needs --base, such as --base year=1960.")
    else:
        destination.emit(
            prodemog.link(
                targets,
                link,
                base=bases,
                estimator=choice(estimator),
                set=named(set, "--set"),
                model=model,
                **asdict(inner),
                **asdict(resampling),
            )
        )


def complete(
    data: DataPath,
    base: Base,
    source: Reading,
    destination: PlottedOutput,
    factor: Annotated[
        float, option("NUMBER", "The factor in the transform of the known ages; 1.02 by default.")
    ] = 1.02,
) -> None:
    """Complete truncated fertility schedules from a base.

    --ages cuts the schedules, never the base. Tables: schedules, summary, estimates. Figures: estimates, schedules.
    """
    targets, bases = source.read_with(data, ("--base", base), same_ages=False)
    destination.emit(prodemog.complete(targets, base=bases, factor=factor))


def graduate(
    data: DataPath,
    source: Reading,
    destination: PlottedOutput,
    inner: InnerFit,
    method: Annotated[
        str, option("NAME", "spline (the default), sprague, beers, beers-modified, topals, pclm, or a curve or law.")
    ] = "spline",
    set: Set = None,
    base: Base = None,
    open_age: Annotated[
        float | None, option("AGE", "For topals and pclm, where the result's open interval starts; 110 by default.")
    ] = None,
) -> None:
    """Split age groups into single years, or smooth the rates of a small population.

    topals takes its standard from --base. Tables: schedules, fit.
    """
    found, bases = source.read_with(data, ("--base", base), same_ages=False) if base else (source.read(data), None)
    destination.emit(
        prodemog.graduate(found, method, set=named(set, "--set"), base=bases, open_age=open_age, **asdict(inner))
    )
