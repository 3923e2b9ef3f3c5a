"""A difference in life expectancy, divided among the ages by Arriaga's method, and among causes of death."""

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block
from prodemog_core.errors import InputError
from prodemog_core.mortality.summaries import from_totals
from prodemog_core.wording import option


@frozen(eq=False)
class Decomposition:
    """`contributions` has a row for each cause, or a single row, and adds up to `expectation` less `base`."""

    ages: Ages
    contributions: Array
    expectation: float
    base: float


@frozen(eq=False)
class Mortality:
    """One life table, and the share of each cause (a row) in the deaths at each of its ages."""

    table: Block
    shares: Array

    def on(self, ages: Ages) -> "Mortality":
        table = self.table
        if ages == table.ages:
            return self
        own = table.ages.opened()
        deaths, years = (own.total_in(ages, table[name]) for name in ("dx", "Lx"))
        survivors = table["lx"][:, np.searchsorted(own.start, ages.start)]
        # Where nobody dies the weights are equal, so that the shares still add up to 1.
        by_cause = own.total_in(ages, self.shares * (table["dx"] + np.finfo(float).tiny * 1e20))
        return Mortality(from_totals(table.rows, ages, deaths, years, survivors), by_cause / by_cause.sum(axis=0))


def decomposed(other: Mortality, base: Mortality, abridged: bool = False) -> Decomposition:
    """On the ages that the two tables share."""
    for name, each in (("it", other), ("its base", base)):
        if np.isnan(each.table["ex"][0, 0]):
            raise InputError(f"{name} stops while many still live, and has no life expectancy")
    first, base_first = other.table.ages.start[0], base.table.ages.start[0]
    if first != base_first:
        raise InputError(
            f"it starts at age {first:g}, and its base at {base_first:g}. Give both the same {option('ages')}"
        )
    start = np.intersect1d(other.table.ages.start, base.table.ages.start)
    if abridged:
        start = start[(start % 5 == 0) | (start == 1) | (start == first)]
    ages = Ages([*start, np.inf])
    expectations = other.table["ex"][0, 0], base.table["ex"][0, 0]
    other, base = other.on(ages), base.on(ages)
    return Decomposition(ages, _by_cause(_arriaga(other.table, base.table), other, base), *expectations)


def _arriaga(other: Block, base: Block) -> Array:
    """What is gained by the base's survivors to each age, less what is still to be gained at the next."""
    ahead = np.where(base["lx"] > 0, base["lx"] * (other["ex"] - base["ex"]), 0)[0]
    return ahead - np.append(ahead[1:], 0)


def _by_cause(by_age: Array, other: Mortality, base: Mortality) -> Array:
    """In proportion to the change in each cause's rate.

    Where the causes' changes cancel, that proportion is 0/0. The years that a unit of the rate costs are then taken
    from the tables, and the little that is left over follows the causes' shares.
    """
    change = other.shares * other.table["mx"] - base.shares * base.table["mx"]
    expectation = other.table["ex"][0]
    at_middle = (expectation + np.append(expectation[1:], expectation[-1])) / 2
    from_tables = -base.table["Lx"][0] * at_middle
    with np.errstate(all="ignore"):
        proportional = by_age / change.sum(axis=0)
        is_sound = np.abs(np.log(proportional / from_tables)) < np.log(1.5)
    parts = np.nan_to_num(change * np.where(is_sound, proportional, from_tables))
    return parts + (by_age - parts.sum(axis=0)) * (other.shares + base.shares) / 2
