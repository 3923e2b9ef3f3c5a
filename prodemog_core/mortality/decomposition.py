"""A difference in life expectancy, divided among the ages by Arriaga's method, and among the causes of death."""

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import REMAINDER, ROUNDING, aligned, total_among, wholes
from prodemog_core.data.schedules import Block, Schedules, merge_blocks
from prodemog_core.errors import InputError, notice
from prodemog_core.mortality.summaries import from_totals
from prodemog_core.wording import option

_REST = "other causes"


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


@frozen(eq=False)
class Causes:
    """The rates from all causes together; and for each of those schedules, its ages and each cause's rates."""

    total: Schedules
    rates: list[tuple[Ages, dict[str, Array]]]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for _, rates in self.rates for name in rates))

    def shares(self, row: int, names: list[str], ages: Ages) -> Array:
        """A row for each name. An age with no deaths, or past the data, has the shares of the last age with some."""
        own, rates = self.rates[row]
        by_cause = np.nan_to_num([rates.get(name, np.zeros(len(own))) for name in names])
        with_deaths = np.flatnonzero(by_cause.sum(axis=0) > 0)
        nearest = (np.searchsorted(own.start[with_deaths], ages.start, side="right") - 1).clip(min=0)
        chosen = by_cause[:, with_deaths[nearest]]
        return chosen / chosen.sum(axis=0)


def added_up(data: Schedules, key: str) -> Causes:
    """A line for all causes is not added to its parts. What they leave of it is one more cause."""
    if data.measure != "mx":
        raise InputError(f"Causes of death need mx, or deaths with exposure, since {data.measure} do not add up.")
    keys, members = wholes(data, key)
    blocks, found = [], []
    for number, rows in enumerate(members):
        causes = data.take(rows)
        ages, rates = aligned(causes, "mx")
        parts = _parts([str(name) for name in causes.keys[key]], rates, causes.label(0))
        values = {"mx": np.sum(list(parts.values()), axis=0)[None]}
        if "exposure" in data:
            exposure = np.fmax.reduce(aligned(causes, "exposure")[1], keepdims=True)
            values |= {"deaths": values["mx"] * exposure, "exposure": exposure}
        blocks.append(Block(np.array([number]), ages, values))
        found.append((ages, parts))
    return Causes(evolve(data, keys=keys, blocks=merge_blocks(blocks)), found)


def refuse_hidden_total(data: Schedules, key: str) -> None:
    """A cause that always outweighs all the others may be a total, of which only some parts are given."""
    suspects = set()
    for rows in wholes(data, key)[1]:
        names, rates = [str(name) for name in data.keys[key][rows]], aligned(data.take(rows), "mx")[1]
        largest = int(np.nansum(rates, axis=1).argmax())
        lead = rates[largest] - np.nansum(np.delete(rates, largest, axis=0), axis=0)
        if len(rows) == 1 or (lead < 0).any() or not (lead > 0).any() or total_among(rates, names) is not None:
            return
        suspects.add(names[largest])
    if len(suspects) == 1 and not REMAINDER.search(name := suspects.pop()):
        raise InputError(
            f"'{name}' exceeds all the other causes together at every age. If it is the total, give "
            f"{option(relabel={name: 'Total'})}; if it is one cause among them, {option(relabel={name: 'Other'})}."
        )


def _parts(names: list[str], rates: Array, where: str) -> dict[str, Array]:
    """Each cause's rates. They are missing only at an age that no cause has."""
    row = total_among(rates, names)
    if row is None:
        notice("The causes given are taken to hold all deaths, where none of them is the total.")
        return dict(zip(names, _with_blanks_as_none(rates), strict=True))
    name, total = names.pop(row), rates[row]
    parts = np.delete(rates, row, axis=0)
    is_blank, rest = np.isnan(parts), np.nan_to_num(total - np.nansum(parts, axis=0))
    if rest.clip(max=0).sum() < -ROUNDING * np.nansum(total):
        raise InputError(f"The causes add up to more than '{name}' beside {where}. Select causes that do not overlap.")
    parts[:, np.isnan(total)] = _with_blanks_as_none(parts[:, np.isnan(total)])
    parts = np.where(np.isnan(total), parts, np.nan_to_num(parts))
    is_whole = ~is_blank.any(axis=0)
    if np.abs(rest[is_whole]).sum() <= ROUNDING * np.nansum(total) and not (rest > 0.05 * total)[is_whole].any():
        notice(f"'{name}' is the total of the other causes, and is not added to them.")
        if is_blank.any():
            notice("Blank cells share what the other causes leave of the total.")
        return dict(zip(names, parts + is_blank * rest.clip(min=0) / is_blank.sum(axis=0).clip(min=1), strict=True))
    notice(f"'{name}' is the total. What the causes leave of it is called '{_REST}'.")
    found = dict(zip(names, parts, strict=True))
    return found | {_REST: found.get(_REST, 0) + rest.clip(min=0)}


def _with_blanks_as_none(rates: Array) -> Array:
    is_suppressed = np.isnan(rates) & np.isfinite(rates).any(axis=0)
    if is_suppressed.any():
        notice("With no total to fill them from, a cause's blank cells are taken as no deaths.")
    return np.where(is_suppressed, 0, rates)
