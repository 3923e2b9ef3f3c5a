"""Logistic growth of a total population, by least squares (LOGPO) or by areas (SVILOGIS)."""

import numpy as np
from scipy.special import fdtrc

from prodemog_core import (
    Array,
    Future,
    InputError,
    Parameter,
    Projector,
    Schedules,
    Setting,
    hookimpl,
    least_squares,
    option,
    regress,
    totals_by_year,
)

PARAMETERS = [
    Parameter("k", "Ceiling (K)", lower=0),
    Parameter("c", "Room left at the first date (C): K over the population, less 1", lower=0),
    Parameter("h", "Growth rate while the population is small (H)"),
]
HIGHEST_CEILING = 10  # Times the largest population. A series that ends lower says next to nothing of its ceiling.


def no_saturation() -> InputError:
    return InputError(
        "The series shows no approach to a ceiling, so a logistic curve would invent one. Give the ceiling with "
        f"{option(set={'k': 'NUMBER'})}, or use another projector."
    )


def curve(time: Array, k: float, c: float, h: float) -> Array:
    return k / (1 + c * np.exp(-h * time))


def by_least_squares(time: Array, size: Array, held: dict[str, float]) -> dict[str, float]:
    if held.get("k", np.inf) <= size.max():
        raise InputError(f"The ceiling k must exceed the population, which reaches {size.max():g}.")
    starts = []
    for ceiling in [held["k"]] if "k" in held else size.max() * np.array([1.25, 1.5, 1.75]):
        log_c, slope = regress(np.log(ceiling / size - 1), time)
        starts.append({"k": ceiling, "c": np.exp(log_c), "h": -slope})
    free = [parameter for parameter in PARAMETERS if parameter.name not in held]
    found, status = least_squares(lambda **trial: curve(time, **trial, **held), size, free, starts)
    if held and status == "failed":
        raise InputError("No logistic curve fits with the values that are held. Free some of them.")
    if not held and (status != "converged" or not bends(time, size, found)):
        raise no_saturation()
    return found | held


def bends(time: Array, size: Array, logistic: dict[str, float]) -> bool:
    """Whether the logistic beats plain exponential growth by more than chance, by an F test at 5%."""
    level, rate = regress(np.log(size), time)

    def exponential(level: float, rate: float) -> Array:
        return np.exp(level + rate * time)

    best, _ = least_squares(
        exponential, size, [Parameter("level"), Parameter("rate")], [{"level": level, "rate": rate}]
    )
    plain, bent = (((fitted - size) ** 2).sum() for fitted in (exponential(**best), curve(time, **logistic)))
    return bool(fdtrc(1, len(time) - 3, (plain - bent) / bent * (len(time) - 3)) < 0.05)


def by_areas(time: Array, size: Array, chosen: list[int]) -> dict[str, float]:
    t2, t3, t4 = time[chosen]
    p2, p3, p4 = size[chosen]
    first, second, third = (np.trapezoid(size[: last + 1], time[: last + 1]) for last in chosen)
    alpha, beta = np.log(p3 / p2), np.log(p4 / p2)
    if not alpha / (t3 - t2) > beta / (t4 - t2) + 1e-12:
        raise no_saturation()
    k = ((second - first) * beta - (third - first) * alpha) / ((t3 - t2) * beta - (t4 - t2) * alpha)
    h = k * beta / (first - third + (t4 - t2) * k)
    return {"k": k, "c": k / p2 * np.exp(-h * (first - k * t2) / k) - 1, "h": h}


def chosen_dates(dates: Array, asked: list[float | None]) -> list[int]:
    """The positions of T2, T3 and T4: by default a third, two thirds and all of the way through."""
    if wrong := [date for date in asked if date is not None and date not in dates]:
        raise InputError(
            f"There is no population for {wrong[0]:g}. Choose t2, t3 and t4 among the years of the series."
        )
    usual = np.linspace(0, len(dates) - 1, 4)[1:].round()
    chosen = [
        int(each if date is None else np.searchsorted(dates, date)) for date, each in zip(asked, usual, strict=True)
    ]
    if not 0 < chosen[0] < chosen[1] < chosen[2]:
        raise InputError("The dates t2, t3 and t4 must follow the first year and one another.")
    return chosen


def project(
    population: Schedules,
    years: int,
    estimator: str,
    t2: float | None,
    t3: float | None,
    t4: float | None,
    **held: float,
) -> Future:
    dates, size = totals_by_year(population)
    if len(dates) < 4 or not size.all():
        raise InputError(
            f"A logistic curve needs a population above zero at four dates or more; there are {len(dates)}."
        )
    if held and estimator == "areas":
        raise InputError("The method of areas cannot hold parameters. Use the fit estimator.")
    if estimator != "areas" and (t2, t3, t4) != (None, None, None):
        raise InputError(
            f"The dates t2, t3 and t4 belong to the method of areas. Add {option(set={'estimator': 'areas'})}."
        )
    if not held and size[-1] <= size[0]:
        raise no_saturation()
    time = dates - dates[0]
    found = (
        by_areas(time, size, chosen_dates(dates, [t2, t3, t4]))
        if estimator == "areas"
        else by_least_squares(time, size, held)
    )
    if not held and not (0 < found["k"] < HIGHEST_CEILING * size.max() and found["c"] > 0 and found["h"] > 0):
        raise no_saturation()
    ahead = dates[-1] + np.arange(years + 1)
    return Future(
        years=ahead,
        population={"both": curve(ahead - dates[0], **found)[:, None]},
        parameters=found | {"first_year": dates[0]},
        past={"year": dates, "observed": size, "fitted": curve(time, **found)},
    )


@hookimpl
def prodemog_projectors() -> list[Projector]:
    return [
        Projector(
            name="logistic",
            description="A total population that slows towards a ceiling, fitted to its past.",
            formula="P(t) = k/(1 + c·exp(−h·t)), t counted from the first date",
            latex=r"P(t) = \frac{k}{1 + c \exp(-h t)}, \quad t \text{ counted from the first date}",
            reference="Verhulst (1838), estimated as in Petrioli, PRODEMOG 3.0 (Siena, 2000)",
            parameters=PARAMETERS,
            settings=[
                Setting("estimator", "Least squares, or the method of areas", "fit", choices=("fit", "areas")),
                Setting("t2", "For areas: the second date; by default a third of the way through", None),
                Setting("t3", "For areas: the third date; by default two thirds of the way through", None),
                Setting("t4", "For areas: the fourth date; by default the last", None),
            ],
            project=project,
        )
    ]
