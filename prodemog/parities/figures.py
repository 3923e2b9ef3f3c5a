"""Figures of birth orders, parities and indirect estimates."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from prodemog.figures import schedules, style
from prodemog.output.columns import places
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Schedules
from prodemog_core.fertility.orders import progression
from prodemog_core.fertility.parities import Census

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_SHOWN = 0.005  # A parity that a smaller share of the women reach is not drawn.
_FILLED = "Filled where used"


def _by_place(data: Schedules) -> dict[str, Array]:
    """Each population's rows, in order of time."""
    time, names = data.keys["year" if "year" in data.keys else "cohort"], places(data.keys, len(data))
    if not any(names):  # There is one population, which no key needs to tell from others.
        names = np.repeat(places({key: column[:1] for key, column in data.keys.items()}, 1), len(data))
    rows: dict[str, list[int]] = {}
    for row in np.argsort(time, kind="stable"):
        rows.setdefault(names[row], []).append(row)
    return {name: np.array(own) for name, own in rows.items()}


def _broken_at_gaps(time: Array, values: Array) -> tuple[Array, Array]:
    if time.dtype.kind not in "if" or len(time) < 3:
        return time, values
    gaps = np.flatnonzero(np.diff(time) > 1.5 * np.median(np.diff(time))) + 1
    return np.insert(time.astype(float), gaps, np.nan), np.insert(values, gaps, np.nan)


def _of_the_first(title: str, names: Sequence[str]) -> str:
    return style.titled(title, names[:1], 1) + (f" (1 of {len(names):,})" if len(names) > 1 else "")


def tempo(ax: Axes, data: Schedules, tfr: Array, adjusted: Array) -> None:
    everywhere = _by_place(data)
    names, shown = list(everywhere), style.spread_over(len(everywhere), 3)
    for number, place in enumerate(shown):
        rows, lead = everywhere[names[place]], f"{style.plain(names[place], 30)}: " if len(names) > 1 else ""
        for label, values, dashes in (("TFR", tfr, "-"), ("Tempo-adjusted", adjusted, "--")):
            colour = style.COLOURS[number if lead else int(dashes == "--")]
            line = _broken_at_gaps(data.keys["year"][rows], values[rows])
            ax.plot(*line, dashes, color=colour, marker="o", markersize=2.5, label=lead + label)
    style.whole_numbers(ax.xaxis)
    style.finish(ax, style.titled("The TFR and its tempo", names, len(shown)), "Year", "Births per woman")


def over_time(data: Schedules, values: Array, labels: Sequence[str], title: str, y: str) -> Callable[[Axes], None]:
    """A line for each column, in the first population."""

    def draw(ax: Axes) -> None:
        everywhere, time = _by_place(data), "year" if "year" in data.keys else "cohort"
        rows = next(iter(everywhere.values()))
        for column, label in enumerate(labels[: len(style.COLOURS)]):
            line = _broken_at_gaps(data.keys[time][rows], values[rows, column])
            ax.plot(*line, label=style.plain(label), marker="o", markersize=2.5, **style.line(column))
        style.whole_numbers(ax.xaxis)
        style.finish(ax, _of_the_first(title, list(everywhere)), time.capitalize(), y)

    return draw


def _by_parity(
    ax: Axes, found: Sequence[Census], names: Sequence[str], of: Callable[[Census], Array], title: str, y: str
) -> None:
    """Of the last group under 50, in each population."""

    def last(census: Census) -> int:
        return max(int((census.ages.start < 50).sum()) - 1, 0)

    def line(census: Census) -> tuple[Array, Array]:
        values = of(census)[last(census)][: int((census.at_least()[last(census)] > _FEWEST_SHOWN).sum())]
        return np.arange(len(values)), values

    title = f"{title}, at ages {found[0].ages.label(last(found[0]))}"
    schedules.series(ax, list(map(line, found)), names, title, "Children ever born", y, marker="o")
    style.whole_numbers(ax.xaxis)
    ax.set_ylim(bottom=0)


def census_progression(ax: Axes, found: Sequence[Census], names: Sequence[str]) -> None:
    _by_parity(ax, found, names, lambda own: progression(own.at_least()), "Parity progression", "Share who go on")


def census_distribution(ax: Axes, found: Sequence[Census], names: Sequence[str]) -> None:
    _by_parity(ax, found, names, lambda own: own.shares, "Women by parity", "Share of the women")


def el_badry(ax: Axes, census: Census, names: Sequence[str]) -> None:
    childless, unknown, intercept, slope = census.el_badry_line()
    ends = np.array([0, childless.max(initial=0)])
    ax.plot(ends, intercept + slope * ends, color=style.INK, linewidth=1, label=f"Truly unknown: {intercept:.1%}")
    ax.plot(childless, unknown, "o", color=style.COLOURS[0], label="Age groups")
    ax.set_ylim(bottom=0)
    style.finish(ax, _of_the_first("el-Badry's line", names), "Share recorded as childless", "Share of unknown parity")


def _marks(ax: Axes, x: Array, y: Array, used: Array, colour: str, marker: str, label: str) -> None:
    ax.plot(x[used], y[used], marker, color=colour, label=label)
    ax.plot(x[~used], y[~used], marker, color=colour, markerfacecolor="white")


def pf_ratios(ax: Axes, points: Mapping[str, Array], names: Sequence[str]) -> None:
    ax.axhline(1, color=style.INK, linewidth=0.8)
    shown = style.spread_over(len(names))
    for number, row in enumerate(shown):
        age, ratio, used = (points[name][row] for name in ("age", "ratio", "used"))
        ax.plot(age, ratio, color=style.COLOURS[number], linewidth=1)
        lead = f"{style.plain(names[row], 30)}: " if len(names) > 1 else ""
        _marks(ax, age, ratio, used, style.COLOURS[number], "o", f"{lead}k = {ratio[used].mean():.3f}")
    ax.set_xticks(points["age"][0], [f"{age:g}-{age + 4:g}" for age in points["age"][0]])
    style.finish(ax, style.titled("P/F ratios", names, len(shown)), style.AGE, "Parity ÷ cumulated rates", _FILLED)


def gompertz_points(ax: Axes, points: Mapping[str, Array], names: Sequence[str]) -> None:
    own = {name: values[0] for name, values in points.items()}
    x, y = own["g"], own["z"] - own["e"]
    known = np.flatnonzero(np.isfinite(y))
    along = known[np.argsort(x[known])]
    ax.plot(x[along], (y - own["residual"])[along], color=style.INK, linewidth=1)
    kinds = {"F": ("Recent births (F)", "o", (5, -11)), "P": ("Parities (P)", "s", (-26, 5))}
    for colour, (series, (label, marker, offset)) in zip(style.COLOURS, kinds.items(), strict=False):
        if len(rows := known[own["series"][known] == series]):
            _marks(ax, x[rows], y[rows], own["used"][rows], colour, marker, label)
        for row in rows:
            ages = f"{own['age'][row]:g}-{own['age'][row] + 4:g}"
            ax.annotate(ages, (x[row], y[row]), offset, textcoords="offset points", fontsize=7.5, color=colour)
    ax.margins(0.08)
    style.finish(ax, _of_the_first("The relational Gompertz model", names), "g, of the standard", "z − e", _FILLED)
