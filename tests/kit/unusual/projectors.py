"""Sound projectors that are unlike ours."""

import numpy as np

from prodemog_core import (
    Future,
    InputError,
    Parameter,
    Projector,
    Setting,
    by_step,
    hookimpl,
    survival_ratios,
    totals_by_year,
)

SEXES = ("female", "male")


def of_totals(dates, size, **more):
    return Future(years=dates[-1] + np.arange(len(size)), population={"both": size[:, None]}, **more)


def linear(population, years, gain=None):
    dates, size = totals_by_year(population)
    gain = (size[-1] - size[0]) / (dates[-1] - dates[0]) if gain is None else gain
    return of_totals(dates, size[-1] + gain * np.arange(years + 1), parameters={"gain": gain})


def fading(population, years, kept):
    dates, size = totals_by_year(population)
    growth = np.log(size[-1] / size[-2]) / (dates[-1] - dates[-2])
    return of_totals(dates, size[-1] * np.exp(np.append(0, np.cumsum(growth * kept ** np.arange(years)))))


def parabola(population, years):
    dates, size = totals_by_year(population)
    if len(dates) < 4:
        raise InputError("A parabola needs four dates.")
    curve = np.polynomial.Polynomial.fit(dates, size, 2)
    past = {"year": dates, "observed": size, "fitted": curve(dates)}
    return of_totals(dates, curve(dates[-1] + np.arange(years + 1)), past=past)


def held(population, years):
    dates, size = totals_by_year(population)
    return of_totals(dates, np.full(years + 1, size[-1]))


def cohorts(population, years, fertility, mortality, migration=None, sex_ratio=None):
    """Half of the migrants come at each end of a step, and births are to the women at its start."""
    ages, step = population.ages, int(population.ages.width[0])
    dates = population.keys["year"].max() + np.arange(0, years + 1, step)

    def by_sex(data, figures):
        return np.stack([by_step(data.select(sex=sex), dates, "rates", figures)[0] for sex in SEXES], axis=1)

    def in_groups(rates):
        cumulated = np.append(0, np.cumsum(rates["asfr"][0] * rates.ages.width))
        return np.diff(np.interp(ages.edges, rates.ages.edges, cumulated))

    births = by_step(fertility, dates, "fertility", lambda own: [in_groups(each) for each in own])[0]
    ratios = by_sex(mortality, lambda own: survival_ratios(own, ages))
    moves = 0 * ratios if migration is None else by_sex(migration, lambda own: own["migration"])
    boys = 1.05 if sex_ratio is None else sex_ratio["sex_ratio"][0, 0]
    counts = [np.array([population.select(year=dates[0], sex=sex)["population"][0] for sex in SEXES])]
    for number in range(len(dates) - 1):
        opening = counts[-1] + moves[number] / 2
        older = np.column_stack([births[number] @ opening[0] * np.array([1, boys]) / (1 + boys), opening[:, :-1]])
        older[:, -1] += opening[:, -1]
        counts.append(older * ratios[number] + moves[number] / 2)
    return Future(years=dates, ages=ages, population=dict(zip(SEXES, np.stack(counts, axis=1), strict=True)))


def leslie(population, years, fertility, mortality):
    if population.ages.width[0] != 5:
        raise InputError("It needs five-year groups.")
    future = cohorts(population, years, fertility, mortality)
    return Future(years=future.years, ages=future.ages, population={"female": future.population["female"]})


@hookimpl
def prodemog_projectors():
    return [
        Projector("linear", parameters=[Parameter("gain", "People a year")], project=linear),
        Projector("fading", settings=[Setting("kept", "Share of growth left a year later", 0.95)], project=fading),
        Projector("parabola", project=parabola),
        Projector("held", project=held),
        Projector("cohorts", project=cohorts),
        Projector("leslie", project=leslie),
    ]
