"""Whether two measures of the same schedules tell the same story.

The tests are wide enough for any method of building a life table, and for rounding. They are there to catch a column
that is something else, or is in another unit.
"""

from collections.abc import Collection
from itertools import combinations

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Block

FEWEST_AGES = 5
_RELATIVE = 0.25
_RELATIVE_FOR_SUMS = 0.05
_COARSEST_RATE = 0.001
_HIGHEST_USABLE = 0.3
"""Above this probability of dying, the way from a rate to a probability depends on the method."""

BASES = ("mx", "qx", "lx", "deaths")
"""The measures from which a whole life table follows. Deaths stand for deaths over exposure."""


def pairs(measures: Collection[str]) -> list[tuple[str, str]]:
    """The pairs that can be compared."""
    held = {measure for measure in measures if measure not in ("deaths", "births") or "exposure" in measures}
    every = [
        *combinations(BASES, 2),
        *((basis, "ex") for basis in BASES),
        *(("lx", function) for function in ("dx", "Lx", "Tx")),
        ("asfr", "births"),
    ]
    return [pair for pair in every if held >= set(pair)]


def misfit(block: Block, first: str, second: str) -> Array:
    """For each schedule, how far apart two measures are, where above 1 is too far. NaN if they cannot be compared."""
    if len(block.ages) < FEWEST_AGES:
        return np.full(len(block), np.nan)
    if second == "ex":
        ours, tolerance = expectation(block, first)
        return np.abs(ours - block["ex"][:, 0]) / (tolerance + min(grain(block["ex"]), 1))
    if second == "births":
        return _apart(block["asfr"], block["births"] / block["exposure"], min(grain(block["asfr"]), _COARSEST_RATE))
    if second in ("Lx", "Tx"):
        lived = block["Lx"][:, :-1] if second == "Lx" else -np.diff(block["Tx"])
        least, most = (block.ages.width[:-1] * alive for alive in (block["lx"][:, 1:], block["lx"][:, :-1]))
        return _apart(lived, lived.clip(least, most), 2 * min(grain(block[second]), 0.01), _RELATIVE_FOR_SUMS)
    (one, slack), (other, more) = dying(block, first), dying(block, second)
    return _apart(np.where(np.minimum(one, other) < _HIGHEST_USABLE, one, np.nan), other, slack + more)


def _apart(one: Array, other: Array, slack: float | Array, tolerance: float = _RELATIVE) -> Array:
    is_known = np.isfinite(one + other + slack)
    excess = np.where(is_known, (np.abs(one - other) - slack).clip(0), 0).sum(axis=1)
    size = np.where(is_known, np.maximum(one, other), 0).sum(axis=1)
    return np.where(is_known.sum(axis=1) >= FEWEST_AGES - 1, excess / size / tolerance, np.nan)


def grain(values: Array) -> float:
    """The unit to which the values seem to have been rounded."""
    known = values[np.isfinite(values)][:500]
    for unit in 10.0 ** np.arange(3, -8, -1):
        multiples = np.round(known / unit)
        if multiples.any() and np.abs(known / unit - multiples).max() < 1e-4:
            return float(unit)
    return 0.0


def dying(block: Block, measure: str) -> tuple[Array, float | Array]:
    """The probability of dying in each interval but the last, as a measure implies it, and its error of rounding."""
    values, width = block[measure][:, :-1], block.ages.width[:-1]
    unit = grain(values)
    if measure == "qx":
        return values, min(unit, _COARSEST_RATE)
    if measure in ("lx", "dx"):
        alive = block["lx"][:, :-1]
        return (values if measure == "dx" else -np.diff(block["lx"])) / alive, 2 * unit / alive
    exposure = block["exposure"][:, :-1] if measure == "deaths" else 1
    surviving = np.exp(-width * values / exposure)
    return 1 - surviving, surviving * width * min(unit, 1 if measure == "deaths" else _COARSEST_RATE) / exposure


def expectation(block: Block, measure: str) -> tuple[Array, Array]:
    """Life expectancy at the first age, roughly, and by how much an exact one may differ."""
    deaths = dying(block, measure)[0].clip(0, 1)
    is_known = np.logical_and.accumulate(np.isfinite(deaths), axis=1)
    alive = np.cumprod(np.column_stack([np.ones(len(block)), np.where(is_known, 1 - deaths, 1)]), axis=1)
    width = block.ages.width[:-1] * is_known
    lived = (width * (alive[:, :-1] + alive[:, 1:]) / 2).sum(axis=1)
    tolerance = 0.6 + 0.15 * (width * -np.diff(alive)).sum(axis=1)
    stop, left = is_known.sum(axis=1), alive[:, -1]
    # Beyond the last age there is the printed expectation or, failing that, anything up to this many years.
    most = (115 - block.ages.start[stop]).clip(2)
    printed = block["ex"][np.arange(len(block)), stop] if "ex" in block.values else np.full(len(block), np.nan)
    is_printed = np.isfinite(printed)
    ours = lived + left * np.where(is_printed, printed, most / 2)
    return np.where(stop >= FEWEST_AGES - 1, ours, np.nan), tolerance + left * most * ~is_printed / 2
