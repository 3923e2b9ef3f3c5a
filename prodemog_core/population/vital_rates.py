"""Crude rates from a population's yearly totals: events per 1,000 of the mean of its opening and closing size."""

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.grouping import TIME_KEYS, groups
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import notice
from prodemog_core.population.series import AFTER, BEFORE, sides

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


def are_yearly_totals(data: Schedules) -> bool:
    is_ageless = all(len(block.ages) == 1 and block.ages.start[0] == 0 for block in data.blocks)
    return is_ageless and "population" in data and any(name in data for name in _RATE_OF)


def crude_rates(data: Schedules) -> dict[str, Array]:
    """Each year's population opens it. The next year's closes it or, failing that, the balance of its events."""
    totals = data.summarise(lambda block: {name: values[:, 0] for name, values in block.values.items()})
    if {"births", "deaths"} <= totals.keys():
        totals["natural_increase"] = totals["births"] - totals["deaths"]
    if {"immigrants", "emigrants"} <= totals.keys():
        totals.setdefault("migration", totals["immigrants"] - totals["emigrants"])
    if {"natural_increase", "migration"} <= totals.keys():
        totals["balance"] = totals["natural_increase"] + totals["migration"]

    opening, closing = totals["population"], _next_years(data, totals["population"])
    change = totals.get("balance", totals.get("natural_increase", np.zeros(len(data))))
    is_reckoned = np.isnan(closing) & np.isfinite(change)
    notice("Each population is taken to open its year, and rates are per 1,000 of the mean of opening and closing.")
    if is_reckoned.any() and "balance" not in totals:
        lacking = "migration" if "natural_increase" in totals else "change"
        notice(f"Where the next year's population is not given, no {lacking} is assumed in the closing one.")
    closing = np.where(is_reckoned, opening + change, closing)
    mean = np.where(opening + closing > 0, (opening + closing) / 2, np.nan)
    counts = {name: totals[name] for name in ("natural_increase", "migration", "balance") if name in totals}
    rates = {rate: 1000 * totals[name] / mean for name, rate in _RATE_OF.items() if name in totals}
    return {"population": opening, "closing": closing} | counts | rates


def _next_years(data: Schedules, size: Array) -> Array:
    """Each population's size a year on, on the same territory."""
    found = np.full(len(data), np.nan)
    if "year" in data.keys and data.keys["year"].dtype.kind in "if":
        year, side = data.keys["year"], sides(data)
        for rows in groups(data, ignoring=TIME_KEYS)[1]:
            by_year = {year[row]: size[row] for row in rows if side[row] != AFTER}
            found[rows] = [np.nan if side[row] == BEFORE else by_year.get(year[row] + 1, np.nan) for row in rows]
    return found
