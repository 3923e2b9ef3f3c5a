"""Death rates that have the cause of death as a key."""

import re

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import groups
from prodemog_core.data.schedules import Block, Schedules, merge_blocks
from prodemog_core.errors import InputError, notice

_TOTAL = re.compile(r"(total|all)([ _-]*(causes?|deaths)\b.*)?", re.IGNORECASE)
_REST = "other causes"
_ROUNDING = 0.005  # The share of a total by which rounded causes may miss it.


def cause_key(data: Schedules) -> str | None:
    return next((name for name in data.keys if re.fullmatch(r"causes?([ _]of[ _]death)?", name, re.IGNORECASE)), None)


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
    keys, members = groups(data, ignoring=[key])
    each = [one.blocks[0] for one in data]
    blocks, found = [], []
    for number, rows in enumerate(members):
        first = each[rows[0]]
        if unlike := [row for row in rows if each[row].ages != first.ages]:
            raise InputError(
                f"{data.label(unlike[0])} has other ages than {data.label(rows[0])}. Give every cause every age, "
                "with 0 where it has no deaths."
            )
        rates = _parts({str(data.keys[key][row]): each[row]["mx"][0] for row in rows}, data.label(rows[0]))
        values = {"mx": np.sum(list(rates.values()), axis=0)[None]}
        if "exposure" in data:
            values |= {"deaths": values["mx"] * first["exposure"], "exposure": first["exposure"]}
        blocks.append(Block(np.array([number]), first.ages, values))
        found.append((first.ages, rates))
    return Causes(evolve(data, keys=keys, blocks=merge_blocks(blocks)), found)


def _parts(rates: dict[str, Array], where: str) -> dict[str, Array]:
    name = _total_among(rates)
    if name is None:
        notice("No cause is a total, so the causes given are taken to hold all deaths.")
        return rates
    total = rates.pop(name)
    rest = total - np.sum(list(rates.values()), axis=0)
    if np.nansum(rest.clip(max=0)) < -_ROUNDING * np.nansum(total):
        raise InputError(f"The causes add up to more than '{name}' beside {where}. Select causes that do not overlap.")
    if np.nansum(np.abs(rest)) <= _ROUNDING * np.nansum(total) and not (rest > 0.05 * total).any():
        notice(f"'{name}' is the total of the other causes, and is not added to them.")
        return rates
    notice(f"'{name}' is the total. What the causes leave of it is called '{_REST}'.")
    return rates | {_REST: rates.get(_REST, 0) + rest.clip(min=0)}


def _total_among(rates: dict[str, Array]) -> str | None:
    """Known by its name, or by being the sum of two others or more at every age."""
    everything = np.sum(list(rates.values()), axis=0)
    for name, own in rates.items():
        is_sum = len(rates) > 2 and np.allclose(2 * own, everything, rtol=_ROUNDING, atol=1e-5, equal_nan=True)
        if is_sum or (len(rates) > 1 and _TOTAL.fullmatch(name.strip())):
            return name
    return None
