"""Where a difference in life expectancy comes from, by age and by cause."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.arguments import Data, as_schedules, chosen_from
from prodemog.figures import style
from prodemog.figures.style import across, title_of
from prodemog.life_tables.tables import ABRIDGED
from prodemog.options.commands import public
from prodemog.options.option import REQUIRED
from prodemog.options.shared import BASE, Sex
from prodemog.output.columns import labels, records, stacked
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import cause_key, constant_keys, each_with_partner, partners
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, gathered_notices, notice
from prodemog_core.mortality.decomposition import (
    Causes,
    Decomposition,
    Mortality,
    added_up,
    decomposed,
    refuse_hidden_total,
)
from prodemog_core.mortality.life_table import life_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public(
    BASE.but(default=REQUIRED),
    ABRIDGED,
    task="Life tables",
    tables="contributions summary ages causes",
    figures="contributions",
)
def decompose(data: Data, *, base: Data, sex: Sex | None = None, abridged: bool = False) -> Result:
    """Divide a difference in life expectancy among ages and causes. Causes are a key called cause.

    It is each schedule's less its base's, by Arriaga's method, and the parts add up exactly. The tables ages and causes
    need causes.
    """
    given = as_schedules(data)
    given_bases = chosen_from(given, base)
    with gathered_notices():
        causes, base_causes = _causes(given), _causes(given_bases)
        if key := cause_key(given.keys):
            refuse_hidden_total(given, key)
        tables = life_table(causes.total if causes else given, sex=sex)
        bases = life_table(base_causes.total if base_causes else given_bases, sex=sex)
    names = _cause_names(causes, base_causes)
    tables = _without_bases(tables, bases)
    own, of_bases = _mortality(tables, causes, names), _mortality(bases, base_causes, names)
    base_names = [" ".join(str(column[row]) for column in bases.keys.values()) for row in range(len(bases))]

    def work(row: int, partner: int) -> tuple[Decomposition, str]:
        return decomposed(own[row], of_bases[partner], abridged), base_names[partner]

    tables, pairs = each_with_partner(tables, bases, "base", work, constant_keys(bases))
    found, against = [each for each, _ in pairs], [name for _, name in pairs]
    keys = tables.keys
    named = {
        "contributions": lambda: stacked(keys, [_by_age_and_cause(each, names) for each in found]),
        "summary": lambda: records(keys, [_summary(*pair) for pair in pairs]),
    }
    if names:
        named["ages"] = lambda: stacked(keys, [_by_age(each) for each in found])
        named["causes"] = lambda: stacked(
            keys, [{"cause": names, "contribution": each.contributions.sum(axis=1)} for each in found]
        )
    draw = partial(_draw, found=found, keys=keys, bases=against, causes=names)
    files = (*given.files, *given_bases.files)
    return Result("Contributions to the difference in life expectancy", named, {"contributions": draw}, files=files)


def _causes(data: Schedules) -> Causes | None:
    key = cause_key(data.keys)
    return added_up(data, key) if key else None


def _cause_names(causes: Causes | None, base_causes: Causes | None) -> list[str]:
    if causes is None and base_causes is None:
        return []
    if causes is None or base_causes is None:
        raise InputError("Only one of the data and the base has causes of death. Give them to both, or to neither.")
    names = list(dict.fromkeys([*causes.names, *base_causes.names]))
    every = [rates for each in (causes, base_causes) for _, rates in each.rates]
    if absent := [name for name in names if any(name not in rates for rates in every)]:
        notice(f"Some schedules lack the cause {', '.join(absent)}, which is taken to have no deaths there.")
    return names


def _without_bases(tables: Schedules, bases: Schedules) -> Schedules:
    """A base differs from itself by nothing."""

    def identities(data: Schedules) -> list[tuple[str, float]]:
        expectation = data.each(lambda block: block["ex"][:, 0])
        return [(data.label(row), round(expectation[row], 10)) for row in range(len(data))]

    of_bases = set(identities(bases))
    others = [row for row, identity in enumerate(identities(tables)) if identity not in of_bases]
    if not others:
        raise InputError("There is nothing to compare: the data hold only the base. Select other schedules too.")
    return tables.take(others)


def _mortality(tables: Schedules, causes: Causes | None, names: list[str]) -> list[Mortality]:
    each = [one.blocks[0] for one in tables]
    if causes is None:
        return [Mortality(table, np.ones((1, len(table.ages)))) for table in each]
    rows = np.concatenate(partners(tables.keys, len(tables), causes.total, "schedule"))
    return [Mortality(table, causes.shares(row, names, table.ages)) for table, row in zip(each, rows, strict=True)]


def _by_age(found: Decomposition) -> dict[str, Any]:
    return {"age": found.ages.start, "width": found.ages.width, "contribution": found.contributions.sum(axis=0)}


def _by_age_and_cause(found: Decomposition, names: list[str]) -> dict[str, Any]:
    if not names:
        return _by_age(found)
    return {
        "cause": np.repeat(names, len(found.ages)),
        "age": np.tile(found.ages.start, len(names)),
        "width": np.tile(found.ages.width, len(names)),
        "contribution": found.contributions.ravel(),
    }


def _summary(found: Decomposition, base: str) -> dict[str, Any]:
    name = f"e{found.ages.start[0]:g}"
    difference = found.expectation - found.base
    return {"base": base, name: found.expectation, f"base_{name}": found.base, "difference": difference}


_MOST_BARS = 30
_UNIT = "Contribution (years)"


def _draw(
    ax: Axes, found: Sequence[Decomposition], keys: Mapping[str, Array], bases: Sequence[str], causes: Sequence[str]
) -> None:
    """Bars for one comparison, stacked by cause. For several, a line each that adds the ages up."""
    ax.axhline(0, color=style.INK, linewidth=0.7)
    if len(found) > 1:
        _running_totals(ax, found, keys)
        return
    (one,) = found
    _bars(ax, one, causes)
    pair = f"{labels(keys, 1)[0] or 'the data'} against {bases[0] or 'the base'}"
    title = f"e{one.ages.start[0]:g} differs by {one.expectation - one.base:+.2f} years: {pair}"
    style.finish(ax, title, style.AGE, _UNIT)


def _bars(ax: Axes, one: Decomposition, causes: Sequence[str]) -> None:
    ages, start = one.ages, one.ages.start
    if len(ages) > _MOST_BARS:  # Infancy would dwarf every other single year.
        ages = Ages([*start[(start == start[0]) | (start == 1) | ((start % 5 == 0) & (start <= 100))], np.inf])
    parts = one.ages.total_in(ages, one.contributions)
    above, below = np.zeros((2, len(ages)))
    for name, colour, part in _layers(parts, causes):
        ax.bar(range(len(ages)), part, bottom=np.where(part >= 0, above, below), color=colour, label=name)
        above, below = above + part.clip(min=0), below + part.clip(max=0)
    if causes:
        ax.plot(parts.sum(axis=0), "o", color=style.INK, markersize=3.2, label="All causes")
    ax.use_sticky_edges = False
    ax.set_xticks(range(len(ages)), [ages.label(position) for position in range(len(ages))], rotation=60)
    ax.grid(visible=False, axis="x")


def _layers(parts: Array, causes: Sequence[str]) -> list[tuple[str | None, str, Array]]:
    """The causes that matter most, each in its colour, and the rest together in grey."""
    if not causes:
        return [(None, style.COLOURS[0], parts[0])]
    order = np.argsort(-np.abs(parts).sum(axis=1))
    layers: list[tuple[str | None, str, Array]] = [
        (style.plain(causes[row], 40), colour, parts[row]) for row, colour in zip(order, style.COLOURS, strict=False)
    ]
    rest = order[len(layers) :]
    return [*layers, (f"{len(rest)} more", style.GREY, parts[rest].sum(axis=0))] if len(rest) else layers


def _running_totals(ax: Axes, found: Sequence[Decomposition], keys: Mapping[str, Array]) -> None:
    names, shown = labels(keys, len(found)), across(keys, len(found))
    for number, row in enumerate(shown):
        start = found[row].ages.start
        running = np.cumsum([0, *found[row].contributions.sum(axis=0)])
        ax.plot([*start, start[-1] + 5], running, label=style.plain(names[row], 40), **style.line(number))
    title = title_of("Difference from the base's life expectancy", keys, len(found), len(shown))
    style.finish(ax, title, style.AGE, "Contribution of all younger ages (years)")
