"""Whether the measures of the same schedules tell the same story, and which to believe where they do not.

The tests are wide enough for any method of building a life table, and for rounding. They are there to catch a column
that is something else, or is in another unit.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial
from itertools import combinations

import numpy as np
from attrs import evolve

from prodemog.reading.advice import NeedsOption, Report
from prodemog.reading.options import Options
from prodemog.reading.vocabulary.measures import RATE_OF_COUNT
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.wording import option

FEWEST_AGES = 5
_RELATIVE = 0.25
_RELATIVE_FOR_SUMS = 0.05
_COARSEST_RATE = 0.001
_HIGHEST_USABLE = 0.3
"""Above this probability of dying, the way from a rate to a probability depends on the method."""

BASES = ("mx", "qx", "lx", "deaths")
"""The measures from which a whole life table follows. Deaths stand for deaths over exposure."""

_MOST_JUDGED = 500
_MINOR = ("dx", "Lx", "Tx")
"""These follow from survivors by a subtraction or a sum, so their support counts for little."""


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


def disbelieved(name: str, data: Schedules, given: Collection[str], options: Options, report: Report) -> list[str]:
    """The measures that the others speak against. `given` are the file's own, and not derived from them."""
    compared = pairs(given)
    if not compared:
        return []
    judged = data.take(np.linspace(0, len(data) - 1, _MOST_JUDGED).astype(int)) if len(data) > _MOST_JUDGED else data
    misfits = {pair: judged.each(partial(misfit, first=pair[0], second=pair[1])) for pair in compared}
    agreeing = [pair for pair, each in misfits.items() if (each <= 1).sum() > (each > 1).sum()]
    clashing = [pair for pair, each in misfits.items() if pair not in agreeing and (each > 1).any()]
    named = report.made.named_measures()
    believed, doubted = _vote(name, agreeing, clashing, options.measure, named)
    if insisted := [measure for measure in doubted if measure in named]:
        report.guess(
            f"In {name}, {_shown(insisted)} is kept as it is named, but does not agree with {_shown(believed)}."
        )
    doubted = [measure for measure in doubted if measure not in named]
    if doubted:
        report.warnings.append(f"Left out {_shown(doubted)} of {name}, as it does not agree with {_shown(believed)}.")
    kept = {pair: misfits[pair] for pair in agreeing if not set(pair) & set(doubted)}
    report.warnings += _exceptions(name, judged, kept)
    return ["exposure" if measure in RATE_OF_COUNT else measure for measure in doubted]


def _shown(measures: Iterable[str]) -> str:
    return ", ".join(f"the exposure to {measure}" if measure in RATE_OF_COUNT else measure for measure in measures)


def ax_in_years(name: str, data: Schedules, report: Report) -> Schedules | None:
    """The data with ax in years, where it is a share of each interval. None if it is neither, by Lx or by its size."""
    sums = np.zeros(3)
    for block in data.blocks:
        ax, width = block["ax"][:, :-1], block.ages.width[:-1]
        if "Lx" in data and "lx" in data:
            dying, lived = -np.diff(block["lx"]), block["Lx"][:, :-1] - width * block["lx"][:, 1:]
        else:  # After childhood, those who die have lived about half of an interval.
            dying = np.where(block.ages.start[:-1] >= 5, np.ones_like(ax), np.nan)
            lived = dying * width / 2
        terms = np.abs([ax * dying - lived, ax * width * dying - lived, lived])
        sums += terms[:, np.isfinite(terms).all(axis=0)].sum(axis=1)
    as_years, as_shares = sums[:2] <= _RELATIVE * sums[2]
    if as_years or not as_shares:
        return data if as_years or "ax" in report.made.named_measures() else None
    if "Lx" in data and "lx" in data:
        report.inferred.append("ax is a share of its interval, as Lx shows")
    else:
        report.guess(f"The ax of {name} is taken for a share of its interval, by its size alone.")

    def in_years(block: Block) -> Block:
        width = np.where(np.isfinite(block.ages.width), block.ages.width, np.nan)
        return evolve(block, values={**block.values, "ax": block["ax"] * width})

    return data.map(in_years)


def _vote(
    name: str,
    agreeing: Sequence[tuple[str, str]],
    clashing: Sequence[tuple[str, str]],
    wanted: str | None,
    named: set[str],
) -> tuple[list[str], list[str]]:
    """The largest group of measures that agree, and the measures that clash with it."""
    groups = _agreeing_groups(agreeing, clashing)
    clashes = [{groups[first], groups[second]} for first, second in clashing if groups[first] != groups[second]]
    if not clashes:
        return [], []

    def weight(group: frozenset[str]) -> tuple[bool, float, bool]:
        votes = sum(0.4 if measure in _MINOR else 1 for measure in group)
        return bool(group & named), round(votes, 1), wanted in group

    rivals = set().union(*clashes)
    best = max((group for group in groups.values() if group in rivals), key=weight)
    beaten = [side for sides in clashes if best in sides for side in sides - {best}]
    second_best = max(beaten, key=weight)
    believed = [measure for measure in groups if measure in best]
    doubted = [measure for measure in groups if groups[measure] in beaten]
    if weight(best) == weight(second_best):
        raise _undecided(name, [measure for measure in groups if measure in best | second_best], best)
    if wanted in doubted and wanted not in named:
        raise _outvoted(name, wanted, believed)
    return believed, doubted


def _agreeing_groups(
    agreeing: Sequence[tuple[str, str]], clashing: Sequence[tuple[str, str]]
) -> dict[str, frozenset[str]]:
    """For each measure, those that agree with it directly or through others."""
    groups = {measure: frozenset([measure]) for pair in (*agreeing, *clashing) for measure in pair}
    for first, second in agreeing:
        joined = groups[first] | groups[second]
        groups |= dict.fromkeys(joined, joined)
    return groups


def _outvoted(name: str, wanted: str, believed: Sequence[str]) -> NeedsOption:
    basis = next((measure for measure in believed if measure in ("asfr", *BASES)), believed[0])
    fault = f"In {name}, the column that seems to be {wanted} does not agree with {_shown(believed)}."
    return NeedsOption(fault, "It is something else, so give", {"measure": basis})


def _undecided(name: str, measures: Sequence[str], one_side: Collection[str]) -> NeedsOption:
    sides = (
        [measure for measure in measures if measure in one_side],
        [measure for measure in measures if measure not in one_side],
    )
    first, second = sorted(sides, key=lambda side: measures.index(side[0]))
    usable = [measure for measure in measures if measure in ("asfr", "mx", "qx", "lx")] or measures[:1]
    return NeedsOption(
        f"In {name}, {_shown(first)} does not agree with {_shown(second)}, so a column is misread or in another unit "
        f"({option('columns')}, {option('per')}).",
        "To rely on one all the same, give",
        *({"measure": measure} for measure in usable),
    )


def _exceptions(name: str, data: Schedules, misfits: Mapping[tuple[str, str], Array]) -> list[str]:
    """Where measures that agree on the whole do not: in a few schedules, or at one mistyped age."""
    for (first, second), each in misfits.items():
        if (each > 1).any():
            rows = np.flatnonzero(each > 1)
            more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            return [f"In {name}, {_shown([first])} and {_shown([second])} disagree in [{data.label(rows[0])}]{more}."]
    for block in data.blocks if ("qx", "lx") in misfits else ():
        (given, slack), (implied, more_slack) = dying(block, "qx"), dying(block, "lx")
        is_odd = np.abs(given - implied) > 0.25 * np.maximum(given, implied) + slack + more_slack
        if is_odd.any():
            row, age = np.argwhere(is_odd)[0]
            return [
                f"In {name}, qx at age {block.ages.label(age)} of [{data.label(block.rows[row])}] is "
                f"{given[row, age]:.4g}, where the survivors give {implied[row, age]:.4g}. Check both."
            ]
    return []
