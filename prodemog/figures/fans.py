"""Fan charts: a line that is known, then a central forecast within the spread of its paths."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from attrs import field, frozen

from prodemog.figures import style
from prodemog_core.arrays import Array
from prodemog_core.forecasting.draws import limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_FANS = 4


@frozen(eq=False)
class Fan:
    """`paths` has a row for each path and a column for each of `years`."""

    years: Array
    central: Array
    paths: Array
    past_years: Array = field(factory=lambda: np.zeros(0))
    past: Array = field(factory=lambda: np.zeros(0))


def percent(level: float) -> str:
    return f"{100 * level:.4g}%"


def draw(ax: Axes, fans: Sequence[Fan], names: Sequence[str], level: float, title: str, x: str, y: str) -> None:
    """One population has bands at three levels. Each of several has the one that was asked for."""
    shown, alone = style.spread_over(len(fans), _MOST_FANS), len(fans) == 1
    for number, row in enumerate(shown):
        fan, colour = fans[row], style.COLOURS[number]
        years = np.append(fan.past_years[-1:], fan.years)
        if len(fan.past):
            label = "Observed" if alone else None
            ax.plot(fan.past_years, fan.past, color=style.INK if alone else colour, linewidth=1.1, label=label)
        label = "Forecast" if alone else style.plain(names[row], 40)
        ax.plot(years, np.append(fan.past[-1:], fan.central), label=label, zorder=3, **style.line(number))
        levels = sorted({0.5, level, 0.95}) if alone else [level]
        for depth, each in reversed(list(enumerate(levels))):
            lower, upper = (np.append(fan.past[-1:], end) for end in limits(fan.paths, each))
            shade = {"color": _tint(colour, 0.42 - 0.14 * depth)} if alone else {"color": colour, "alpha": 0.18}
            ax.fill_between(years, lower, upper, linewidth=0, label=percent(each) if alone else None, **shade)
    style.whole_numbers(ax.xaxis)
    style.thousands(ax.yaxis)
    legend = None if alone else f"With {percent(level)} intervals"
    style.finish(ax, style.titled(title, names, len(shown)).replace(" schedules)", ")"), x, y, legend)


def _tint(colour: str, strength: float) -> tuple[float, ...]:
    from matplotlib.colors import to_rgb

    return tuple(1 - strength * (1 - part) for part in to_rgb(colour))
