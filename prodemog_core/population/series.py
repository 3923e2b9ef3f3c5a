"""A population's size from date to date, and the crude rates of its yearly events.

The Human Mortality Database counts twice at such a change: in the period 1959- just before, and in 1959+ just after.
"""

import re

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.grouping import TIME_KEYS, groups
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, notice

BEFORE, UNCHANGED, AFTER = -1, 0, 1
_RATE_OF = {
    "births": "birth_rate",
    "deaths": "death_rate",
    "natural_increase": "natural_increase_rate",
    "immigrants": "immigration_rate",
    "emigrants": "emigration_rate",
    "migration": "migration_rate",
    "balance": "growth_rate",
    "marriages": "marriage_rate",
    "separations": "separation_rate",
}


def sides(data: Schedules) -> Array:
    """For each schedule, whether it is just BEFORE or just AFTER a change of territory, or neither."""
    marks = [re.fullmatch(r"\d+([-+])", str(period)) for period in data.keys.get("period", [""] * len(data))]
    return np.array([UNCHANGED if not mark else BEFORE if mark[1] == "-" else AFTER for mark in marks])


def growth(data: Schedules, size: Array) -> dict[str, Array]:
    """Yearly growth since each population's previous date; NaN if its territory was another then."""
    if "year" not in data.keys or data.keys["year"].dtype.kind not in "if":
        return {}
    year, side, previous = data.keys["year"], sides(data), np.arange(len(data))
    for rows in groups(data, ignoring=TIME_KEYS)[1]:
        rows = rows[np.lexsort((side[rows], year[rows]))]
        previous[rows[1:]] = rows[:-1]
    comparable = (year > year[previous]) & (side != AFTER) & (side[previous] != BEFORE)
    if not comparable.any():
        return {}
    span, ratio = np.where(comparable, year - year[previous], np.nan), size / size[previous]
    return {"arithmetic_growth": (ratio - 1) / span, "exponential_growth": np.log(ratio) / span}


def totals_by_year(population: Schedules) -> tuple[Array, Array]:
    """One population's dates, in order, and its size at each: all ages and both sexes together.

    Sizes before a change of territory are scaled to the latest territory, or left out if its effect is unknown.
    """
    years: list[float] = []
    totals: list[float] = []
    previous_side = UNCHANGED
    for (year, side), total in _totals(population).items():
        if years and (side == AFTER or previous_side == BEFORE):
            if years[-1] == year and totals[-1] > 0:
                factor = total / totals[-1]
                notice(f"The territory changes in {year}, so earlier totals are multiplied by {factor:.4g} to match.")
                years, totals = years[:-1], [factor * each for each in totals[:-1]]
            else:
                notice(f"The territory changes by an unknown amount before {year}, so earlier totals are left out.")
                years, totals = [], []
        years.append(year)
        totals.append(total)
        previous_side = side
    return np.array(years), np.array(totals)


def _totals(population: Schedules) -> dict[tuple[float, int], float]:
    """The size at each year and side, in order."""
    population.require("population", purpose="A total by year")
    if "year" not in population.keys:
        raise InputError("A total by year needs the key year.")
    if len(members := groups(population, ignoring=["sex", *TIME_KEYS])[1]) > 1:
        first, second = (population.label(rows[0]) for rows in members[:2])
        raise InputError(f"A total by year is of one population, but there are [{first}] and [{second}]. Select one.")
    if gaps := population.gaps("population"):
        row = min(gaps)
        raise InputError(f"{population.label(row)} has {gaps[row].partition(';')[0]}. Fill it in.")
    sizes = population.each(lambda block: block["population"].sum(axis=1))
    year, side = population.keys["year"], sides(population)
    sex = population.keys.get("sex", np.full(len(population), "both"))
    totals = {}
    for date in sorted(set(zip(year.tolist(), side.tolist(), strict=True))):
        rows = (year == date[0]) & (side == date[1])
        by_sex = dict(zip(sex[rows], sizes[rows], strict=True))
        if len(by_sex) < rows.sum():
            notice("Where a year has several counts, the last is used.")
        if "both" not in by_sex and by_sex.keys() != set(sex) - {"both"}:
            raise InputError(
                f"The population of {date[0]} lacks a sex that other years have. Add it, or leave that year out."
            )
        totals[date] = by_sex.get("both", sum(by_sex.values()))
    return totals


def are_yearly_totals(data: Schedules) -> bool:
    is_ageless = all(len(block.ages) == 1 and block.ages.start[0] == 0 for block in data.blocks)
    return is_ageless and "population" in data and any(name in data for name in _RATE_OF)


def crude_rates(data: Schedules) -> dict[str, Array]:
    """Rates are per person-year of any exposure, such as a mid-year population.

    Without one, each year's population opens it. The next year's closes it or, failing that, the balance of its events.
    """
    totals = data.summarise(lambda block: {name: values[:, 0] for name, values in block.values.items()})
    if {"births", "deaths"} <= totals.keys():
        totals["natural_increase"] = totals["births"] - totals["deaths"]
    if {"immigrants", "emigrants"} <= totals.keys():
        totals.setdefault("migration", totals["immigrants"] - totals["emigrants"])
    if {"natural_increase", "migration"} <= totals.keys():
        totals["balance"] = totals["natural_increase"] + totals["migration"]
    counts = {name: totals[name] for name in ("natural_increase", "migration", "balance") if name in totals}
    sizes, lived = ({}, totals["exposure"]) if "exposure" in totals else _closed(data, totals)
    lived = np.where(lived > 0, lived, np.nan)
    rates = {rate: 1000 * totals[name] / lived for name, rate in _RATE_OF.items() if name in totals}
    return {"population": totals["population"]} | sizes | counts | rates


def _closed(data: Schedules, totals: dict[str, Array]) -> tuple[dict[str, Array], Array]:
    """Each year's closing population, and its mean with the opening one."""
    opening, closing = totals["population"], _next_years(data, totals["population"])
    change = totals.get("balance", totals.get("natural_increase", np.zeros(len(data))))
    is_reckoned = np.isnan(closing) & np.isfinite(change)
    notice("Each population is taken to open its year, and rates are per 1,000 of the mean of opening and closing.")
    if is_reckoned.any() and "balance" not in totals:
        lacking = "migration" if "natural_increase" in totals else "change"
        notice(f"Where the next year's population is not given, no {lacking} is assumed in the closing one.")
    closing = np.where(is_reckoned, opening + change, closing)
    return {"closing": closing}, (opening + closing) / 2


def _next_years(data: Schedules, size: Array) -> Array:
    """Each population's size a year on, on the same territory."""
    found = np.full(len(data), np.nan)
    if "year" in data.keys and data.keys["year"].dtype.kind in "if":
        year, side = data.keys["year"], sides(data)
        for rows in groups(data, ignoring=TIME_KEYS)[1]:
            by_year = {year[row]: size[row] for row in rows if side[row] != AFTER}
            found[rows] = [np.nan if side[row] == BEFORE else by_year.get(year[row] + 1, np.nan) for row in rows]
    return found
