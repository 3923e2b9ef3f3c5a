"""Population pyramids."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import style
from prodemog.figures.schedules import drawn_edges
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Layer = Sequence[tuple[Ages, Array]]
"""The ages and the per cents of the left side, then of the right. The per cents have a row for each part."""


def draw(
    ax: Axes,
    layers: Sequence[Layer],
    names: Sequence[str],
    headings: Sequence[str],
    parts: Sequence[Array] | None = None,
    reach: float = 0,
    most: int = 4,
) -> None:
    """The first layer in bars, and a few of the later ones as outlines. Areas are in proportion to numbers.

    `parts` names the rows of each side, where the bars are divided.
    """
    shown = style.spread_over(len(layers), most)
    usual = float(np.median(layers[0][0][0].width[:-1]))
    for number, row in enumerate(shown):
        for side, (ages, percent) in enumerate(layers[row]):
            edges = drawn_edges(ages)
            lengths = (2 * side - 1) * np.atleast_2d(percent) * usual / np.diff(edges)
            length = lengths.sum(axis=0)
            reach = max(reach, np.abs(length).max())
            label = style.plain(names[row], 30) if len(shown) > 1 and side == 0 else None
            if number:
                ax.stairs(length, edges, orientation="horizontal", label=label, zorder=3, **style.line(number - 1))
            elif parts:
                _divided_bars(ax, edges, lengths, parts, side)
            else:
                _bars(ax, edges, length, color=style.COLOURS[side] if len(shown) == 1 else "#D4D4D4", label=label)
    ax.axvline(0, color=style.INK, linewidth=0.7)
    ax.set_xlim(-1.08 * reach, 1.08 * reach)
    ax.set_ylim(layers[0][0][0].edges[0], max(drawn_edges(ages)[-1] for ages, _ in layers[0]) * 1.08)
    ax.xaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    for place, heading in zip((0.25, 0.75), headings, strict=True):
        ax.text(place, 0.99, style.plain(heading, 36), transform=ax.transAxes, ha="center", va="top", fontsize=10)
    unit = "year of age" if usual == 1 else f"{usual:g} years of age"
    style.finish(
        ax,
        style.titled(f"Population: {names[0]}" if most == 1 < len(names) else "Population", names, len(shown)),
        f"Per cent of the population, per {unit}",
        style.AGE,
    )
    if len(shown) > 1 or parts:
        ax.legend(frameon=False, fontsize=8.5, loc="upper left", bbox_to_anchor=(1, 1))


def _bars(ax: Axes, edges: Array, length: Array, **looks: Any) -> None:
    gap = 0.5 if len(length) < 40 else 0
    ax.barh(edges[:-1], length, np.diff(edges), align="edge", edgecolor="white", linewidth=gap, **looks)


def _divided_bars(ax: Axes, edges: Array, lengths: Array, parts: Sequence[Array], side: int) -> None:
    """A part has one colour and one place in the order, on both sides."""
    every, own = list(dict.fromkeys([*parts[0], *parts[1]])), parts[side].tolist()
    start = np.zeros(lengths.shape[1])
    for number, name in enumerate(every):
        if name in own:
            rounds, colour = divmod(number, len(style.COLOURS))
            label = style.plain(name, 30) if side == 0 or name not in parts[0] else None
            length = lengths[own.index(name)]
            _bars(ax, edges, length, left=start, color=style.COLOURS[colour], hatch="//" * rounds, label=label)
            start = start + length
