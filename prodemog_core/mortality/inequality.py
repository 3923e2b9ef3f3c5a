"""How unequal the ages at death are: e†, the Gini index and the standard deviation."""

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block
from prodemog_core.mortality.columns import complete

_LATE_ENOUGH = 100  # From here, so few are left that they may all be taken to die at their mean age.
_SLOPE = 0.1  # The yearly rise of ln μ among the old.


def inequality(table: Block) -> dict[str, Array]:
    """Among those alive at the table's first age; NaN for a table with no end."""
    with np.errstate(all="ignore"):
        has_end = np.where(np.isfinite(table["ex"][:, 0]), 1, np.nan)
        table = _with_late_end(table)
        deaths, expectation = table["dx"], table["ex"]
        width = np.where(np.isinf(table.ages.width), 1, table.ages.width)
        age = table.ages.start + table["ax"]
        mean_age = _over_deaths(deaths, age)

        following = np.column_stack([expectation[:, 1:], expectation[:, -1]])
        years_lost = expectation + table["ax"] / width * (following - expectation)

        # A group's deaths are spread over its single years, so that abridged tables agree with complete ones.
        variance = _over_deaths(deaths, (age - mean_age[:, None]) ** 2 + (width**2 - 1).clip(min=0) / 12)
        gap_within = _over_deaths(deaths, deaths * (width - 1 / width).clip(min=0) / 3)
        died_earlier, die_later = 1 - table["lx"], table["lx"] - deaths
        gap_between = 2 * _over_deaths(deaths, age * (died_earlier - die_later))
        return {
            "e_dagger": has_end * _over_deaths(deaths, years_lost),
            "gini": has_end * (gap_between + gap_within) / (2 * mean_age),
            "std_dev": has_end * np.sqrt(variance),
        }


def _over_deaths(deaths: Array, values: Array) -> Array:
    return np.where(deaths > 0, deaths * values, 0).sum(axis=1)


def _with_late_end(table: Block) -> Block:
    """An early open interval spread over single years, by the Gompertz law that has its life expectancy."""
    from scipy.special import exp1

    opening = table.ages.start[-1]
    if not table.ages.is_open or opening >= _LATE_ENOUGH:
        return table
    forces = np.geomspace(50, 1e-6, 400)
    expectations = np.exp(forces / _SLOPE) * exp1(forces / _SLOPE) / _SLOPE
    first_force = np.exp(np.interp(table["ex"][:, -1:], expectations, np.log(forces)))
    years = np.arange(np.ceil(_LATE_ENOUGH - opening) + 1)
    force = first_force * np.exp(_SLOPE * years)
    qx = -np.expm1(-force * np.expm1(_SLOPE) / _SLOPE)
    ax = np.full(qx.shape, 0.5)
    qx[:, -1], ax[:, -1] = 1, np.interp(-np.log(force[:, -1]), -np.log(forces), expectations)
    tail = {"mx": force, "qx": qx, "ax": ax}
    ages = Ages([*table.ages.start[:-1], *(opening + years), np.inf])
    return complete(table.rows, ages, *(np.hstack([table[name][:, :-1], tail[name]]) for name in tail))
