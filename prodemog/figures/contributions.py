"""The parts of a difference in life expectancy, by age and by cause."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from prodemog.figures import style
from prodemog.figures.choosing import across, title_of
from prodemog.output.columns import labels
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.mortality.decomposition import Decomposition

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 30
_UNIT = "Contribution (years)"


def draw(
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
