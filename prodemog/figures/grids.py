"""A grid of schedules: small panels on common scales, inside the one pair of axes that a figure is given."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from prodemog.figures import style
from prodemog.figures.style import across, title_of
from prodemog.output.columns import labels
from prodemog_core.data.schedules import Schedules

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 12
_GAP, _HEADROOM = 0.07, 0.17  # Shares of a panel's width and height.


def _shape(count: int) -> tuple[int, int]:
    panels = min(count, MOST_PANELS)
    columns = 2 if panels in (2, 4) else 3 if panels in (3, 5, 6, 9) else min(panels, 4)
    return math.ceil(panels / columns), columns


def size(count: int) -> tuple[float, float]:
    rows, columns = _shape(count)
    return max(0.9 + 1.9 * columns, style.SIZE[0]), 1.4 + (1.7 if columns > 2 else 2.3) * rows


def draw(
    ax: Axes,
    data: Schedules,
    title: str,
    paint: Callable[[Axes, int], object],
    scale: Callable[[Axes, list[int]], str],
) -> None:
    """`paint` draws one schedule on its panel. `scale` sets the vertical axis for all that are shown, and names it."""
    shown, names = across(data.keys, len(data), MOST_PANELS), labels(data.keys, len(data))
    panels = panels_in(ax, len(shown))
    for panel, row in zip(panels, shown, strict=True):
        paint(panel, row)
        panel.set_title(_shortened(names[row], 104 // _shape(len(shown))[1]), loc="left", fontsize=8.5, pad=3)
    unit = scale(panels[0], shown)
    ax.set_title(style.plain(title_of(title, data.keys, len(data), len(shown))), loc="left", fontsize=11)
    ax.set_xlabel(style.AGE, fontsize=10, labelpad=20)
    ax.set_ylabel(unit, fontsize=10, labelpad=max(map(len, _tick_labels(panels[0])), default=0) * 5 + 12)
    legend(ax, panels)


def _shortened(name: str, most: int) -> str:
    """The end of a name holds its date, so the middle gives way."""
    return style.plain(name if len(name) <= most else f"{name[: most - 13]}…{name[-12:]}")


def _tick_labels(panel: Axes) -> list[str]:
    is_linear = panel.get_yscale() == "linear"
    return [label.get_text() for label in panel.get_yticklabels()] if is_linear else ["10−5"]


def panels_in(ax: Axes, count: int, shared: bool = True) -> list[Axes]:
    """Panels that do not share their scales each have their own marks, and need more room."""
    rows, columns = _shape(count)
    ax.set(xticks=[], yticks=[], frame_on=False)
    gap, headroom = (_GAP, _HEADROOM) if shared else (2 * _GAP, 1.5 * _HEADROOM)
    width = 1 / (columns - gap)
    panels: list[Axes] = []
    for number in range(count):
        row, column = divmod(number, columns)
        box = (column * width, 1 - (row + 1) / rows, (1 - gap) * width, (1 - headroom) / rows)
        first = panels[0] if panels and shared else None
        panel = ax.inset_axes(box, sharex=first, sharey=first)
        style.prepare(panel)
        panel.tick_params(which="both", labelsize=8)
        if shared:
            panel.tick_params(which="both", labelleft=column == 0, labelbottom=number + columns >= count)
        panels.append(panel)
    return panels


def legend(ax: Axes, panels: list[Axes]) -> None:
    """One for all the panels, beneath them."""
    from matplotlib.transforms import offset_copy

    entries: dict[str, Any] = {}
    for panel in panels:
        handles, names = panel.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    ax.plot([], [])  # The frame counts as drawn upon, for callers that ask.
    if entries:
        ax.legend(
            list(entries.values()),
            list(entries),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=offset_copy(ax.transAxes, ax.figure.figure, y=-32, units="points"),
            ncols=min(len(entries), 5),
            frameon=False,
            fontsize=8.5,
            handlelength=2.8,
        )
