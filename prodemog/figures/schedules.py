"""Figures of schedules against age."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import grids, style
from prodemog.figures.style import across, title_of
from prodemog.output.columns import labels
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Schedules

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PER_YEAR_OF_AGE = ("population", "births", "deaths")


def drawn_edges(ages: Ages) -> Array:
    """The edges, with an open interval as wide as the one before it."""
    last = ages.start[-1] + (ages.width[-2] if len(ages) > 1 else 1)
    return np.append(ages.start, last if ages.is_open else ages.edges[-1])


def positions(ages: Ages, measure: str) -> Array:
    edges = drawn_edges(ages)
    return ages.start if MEASURES[measure].at_exact_ages else (edges[:-1] + edges[1:]) / 2


def visible(values: Array, measure: str) -> Array:
    return np.where(values > 0, values, np.nan) if MEASURES[measure].logarithmic else values


def scale(ax: Axes, measure: str) -> str:
    """Set the vertical scale that suits a measure, and give its label."""
    if MEASURES[measure].logarithmic:
        ax.set_yscale("log")
    elif MEASURES[measure].lowest == 0:
        ax.set_ylim(bottom=0)
    if measure in _PER_YEAR_OF_AGE:
        style.thousands(ax.yaxis)
    suffix = (
        " per year of age" if measure in _PER_YEAR_OF_AGE else " (log scale)" if MEASURES[measure].logarithmic else ""
    )
    return style.plain(MEASURES[measure].label + suffix)


def _points(one: Schedules, measure: str) -> tuple[Array, Array]:
    values = one[measure][0] / (np.diff(drawn_edges(one.ages)) if measure in _PER_YEAR_OF_AGE else 1)
    return positions(one.ages, measure), visible(values, measure)


def observations(ax: Axes, one: Schedules, measure: str, colour: str, label: str | None, size: float = 3.2) -> None:
    """One schedule as dots, with a bar across each group that is wider than a year."""
    age, values = _points(one, measure)
    ax.plot(age, values, "o", color=colour, markersize=size, label=label, zorder=4)
    wide = np.diff(edges := drawn_edges(one.ages)) > 1
    if not MEASURES[measure].at_exact_ages and wide.any():
        ax.hlines(values[wide], edges[:-1][wide], edges[1:][wide], color=colour, linewidth=0.7, zorder=4)


def draw_schedules(
    ax: Axes, data: Schedules, title: str, measure: str | None = None, given: Schedules | None = None
) -> None:
    """A line for each of a few schedules, over the `given` ones that they were made from."""
    measure, names, shown = measure or data.measure, labels(data.keys, len(data)), across(data.keys, len(data))
    for number, row in enumerate(shown):
        label = style.plain(names[row], 40) if len(data) > 1 else None
        ax.plot(*_points(data.take(row), measure), label=label, **style.line(number))
        if given is not None:
            observations(ax, given.take(row), measure, style.COLOURS[number] if len(data) > 1 else style.INK, None)
    if given is not None:
        key_to_marks(ax, "Estimated", style.INK if len(data) > 1 else style.COLOURS[0])
    style.finish(ax, title_of(title, data.keys, len(data), len(shown)), style.AGE, scale(ax, measure))


def key_to_marks(ax: Axes, line: str | None = None, colour: str = style.INK) -> None:
    """Legend entries for what dots and lines mean, in no schedule's colour, since they stand for all."""
    ax.plot([], [], "o", color=style.INK, markersize=3.2, label="Observed")
    if line:
        ax.plot([], [], color=colour, linewidth=1.7, label=line)


def grid(ax: Axes, data: Schedules, title: str) -> None:
    def paint(panel: Axes, row: int) -> None:
        panel.plot(*_points(data.take(row), data.measure), **style.line(0))

    grids.draw(ax, data, title, paint, lambda panel, _: scale(panel, data.measure))


def series(
    ax: Axes, lines: Sequence[tuple[Array, Array]], names: Sequence[str], title: str, x: str, y: str, **marks: Any
) -> None:
    """A few of many lines, each a pair of x and y."""
    shown = style.spread_over(len(lines))
    for number, row in enumerate(shown):
        ax.plot(
            *lines[row], label=style.plain(names[row], 40) if len(lines) > 1 else None, **style.line(number), **marks
        )
    style.finish(ax, style.titled(title, names, len(shown)), x, y)
