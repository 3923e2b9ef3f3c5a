"""Exponential growth of a total population."""

import numpy as np

from prodemog_core import Future, InputError, Parameter, Projector, Schedules, hookimpl, option, regress, totals_by_year


def project(population: Schedules, years: int, r: float | None = None) -> Future:
    dates, size = totals_by_year(population)
    if r is None and (len(dates) < 2 or not size.all()):
        raise InputError(
            f"A growth rate needs a population above zero at two dates or more. Or give it: {option(set={'r': 0.01})}."
        )
    r = regress(np.log(size), dates - dates[-1])[1] if r is None else r
    ahead = np.arange(years + 1)
    return Future(
        years=dates[-1] + ahead,
        population={"both": size[-1] * np.exp(r * ahead[:, None])},
        parameters={"r": r},
        past={"year": dates, "observed": size, "fitted": size[-1] * np.exp(r * (dates - dates[-1]))},
    )


@hookimpl
def prodemog_projectors() -> list[Projector]:
    return [
        Projector(
            name="exponential",
            description=(
                "The latest total, growing at a constant rate: the one given, or the slope of ln P over all dates."
            ),
            formula="P(t) = P(latest)·exp(r·t)",
            latex=r"P(t) = P_\mathrm{latest}\exp(r t)",
            reference="Malthus (1798)",
            parameters=[Parameter("r", "Yearly growth rate", lower=-0.5, upper=0.5)],
            project=project,
        )
    ]
