"""Death rates that have the cause of death as a key."""

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.parts import ROUNDING, aligned, total_among, wholes
from prodemog_core.data.schedules import Block, Schedules, merge_blocks
from prodemog_core.errors import InputError, notice

_REST = "other causes"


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
