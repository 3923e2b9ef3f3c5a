"""Which columns to believe, where they do not agree with one another."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from prodemog.reading.advice import NeedsOption, choices
from prodemog.reading.checks.agreement import BASES, FEWEST_AGES, dying, misfit, pairs
from prodemog.reading.options import Options
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.measures import RATE_OF_COUNT
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Schedules
from prodemog_core.wording import option

_MOST_JUDGED = 500
_MINOR = ("dx", "Lx", "Tx")
"""These follow from survivors by a subtraction or a sum, so their support counts for little."""


def disbelieved(name: str, data: Schedules, given: Collection[str], options: Options, report: Report) -> list[str]:
    """The measures that the others speak against. `given` are the file's own, and not derived from them."""
    compared = pairs(given)
    if not compared and "ax" not in given:
        return []
    judged = data.take(np.linspace(0, len(data) - 1, _MOST_JUDGED).astype(int)) if len(data) > _MOST_JUDGED else data
    wrong = ["ax"] if "ax" in given and _ax_is_something_else(judged) else []
    report.inferred += ["left out ax, which is longer than its intervals"] if wrong else []
    misfits = {pair: judged.each(partial(misfit, first=pair[0], second=pair[1])) for pair in compared}
    agreeing = [pair for pair, each in misfits.items() if (each <= 1).sum() > (each > 1).sum()]
    clashing = [pair for pair, each in misfits.items() if pair not in agreeing and (each > 1).any()]
    believed, doubted = _vote(name, agreeing, clashing, options)
    if doubted:
        report.warnings.append(f"Left out {_shown(doubted)} of {name}, as it does not agree with {_shown(believed)}.")
    kept = {pair: misfits[pair] for pair in agreeing if not set(pair) & set(doubted)}
    report.warnings += _exceptions(name, judged, kept)
    return [*wrong, *("exposure" if measure in RATE_OF_COUNT else measure for measure in doubted)]


def _shown(measures: Iterable[str]) -> str:
    return ", ".join(f"the exposure to {measure}" if measure in RATE_OF_COUNT else measure for measure in measures)


def _ax_is_something_else(data: Schedules) -> bool:
    longer = sum((block["ax"] > block.ages.width).sum() for block in data.blocks)
    return bool(longer >= max(FEWEST_AGES, 0.1 * sum(block["ax"].size for block in data.blocks)))


def _vote(
    name: str, agreeing: Sequence[tuple[str, str]], clashing: Sequence[tuple[str, str]], options: Options
) -> tuple[list[str], list[str]]:
    """The largest group of measures that agree, and the measures that clash with it."""
    groups = _agreeing_groups(agreeing, clashing)
    clashes = [{groups[first], groups[second]} for first, second in clashing if groups[first] != groups[second]]
    if not clashes:
        return [], []

    def weight(group: frozenset[str]) -> tuple[bool, float, bool]:
        votes = sum(0.4 if measure in _MINOR else 1 for measure in group)
        return bool(group & options.named_measures), round(votes, 1), options.measure in group

    rivals = set().union(*clashes)
    best = max((group for group in groups.values() if group in rivals), key=weight)
    beaten = [side for sides in clashes if best in sides for side in sides - {best}]
    second_best = max(beaten, key=weight)
    believed = [measure for measure in groups if measure in best]
    doubted = [measure for measure in groups if groups[measure] in beaten]
    if weight(best) == weight(second_best):
        raise _undecided(name, [measure for measure in groups if measure in best | second_best], best)
    if options.measure in doubted and options.measure not in options.named_measures:
        raise _outvoted(name, options.measure, believed)
    return believed, [measure for measure in doubted if measure not in options.named_measures]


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
    return NeedsOption(
        f"In {name}, the column that seems to be {wanted} does not agree with {_shown(believed)}, so it is something "
        f"else. Give {option(measure=basis)}.",
        measure=basis,
    )


def _undecided(name: str, measures: Sequence[str], one_side: Collection[str]) -> NeedsOption:
    sides = (
        [measure for measure in measures if measure in one_side],
        [measure for measure in measures if measure not in one_side],
    )
    first, second = sorted(sides, key=lambda side: measures.index(side[0]))
    usable = [measure for measure in measures if measure in ("asfr", "mx", "qx", "lx")] or measures[:1]
    return NeedsOption(
        f"In {name}, {_shown(first)} does not agree with {_shown(second)}, so a column is misread or in another unit "
        f"({option('columns')}, {option('per')}). To rely on one all the same, give {choices('measure', usable)}.",
        measure=usable[0],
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
