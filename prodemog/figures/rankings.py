"""Figures that set many models against one another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from prodemog.figures import style
from prodemog_core.arrays import Array
from prodemog_core.ranking.wins import WinShares

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _rows(ax: Axes, names: Sequence[str]) -> Array:
    ax.set_yticks(range(len(names)), [style.plain(name, 30) for name in names], fontsize=9 if len(names) < 20 else 8)
    ax.set_ylim(len(names) - 0.4, -0.6)
    return np.arange(len(names))


def _legend_above_the_rows(ax: Axes, count: int) -> None:
    if ax.get_legend():
        ax.set_ylim(count - 0.4, -0.6 - max(count / 10, 0.5))
        ax.legend(frameon=False, fontsize=8.5, loc="upper right", ncols=3, borderaxespad=0.1)


def misfit(ax: Axes, names: Sequence[str], r2: Array, title: str) -> None:
    """For each model, in the order given, what R² leaves unexplained: the median and the spread over schedules."""
    rows = _rows(ax, names)
    left = np.maximum(1 - r2, 1e-12)
    spans = np.array(
        [np.nanpercentile(each, [5, 25, 50, 75, 95]) if np.isfinite(each).any() else [np.nan] * 5 for each in left]
    ).T
    ax.plot(spans[2], rows, "o", color=style.INK, markersize=4.5, zorder=3, label="Median" if r2.shape[1] > 1 else None)
    if r2.shape[1] > 1:
        ax.hlines(rows, spans[1], spans[3], color=style.COLOURS[5], linewidth=5, label="Middle half")
        ax.hlines(rows, spans[0], spans[4], color=style.COLOURS[0], linewidth=0.9, zorder=1, label="Middle 90%")
    ax.set_xscale("log")
    style.finish(ax, title, "Share of the variance left unexplained, 1 − R² (log scale)", "")
    _legend_above_the_rows(ax, len(names))


def wins(ax: Axes, names: Sequence[str], counts: Array, title: str, criterion: str) -> None:
    bars = ax.barh(_rows(ax, names), counts, color=style.COLOURS[0], height=0.65)
    ax.bar_label(bars, [f"{count:,}" for count in counts], padding=3, fontsize=8)
    style.whole_numbers(ax.xaxis)
    style.finish(ax, title, f"Schedules on which the model is best by {criterion}", "")


def duels(ax: Axes, rivals: Sequence[str], won: WinShares, level: float, title: str, criterion: str) -> None:
    """The share of schedules on which one model beats each of its rivals."""
    rows = _rows(ax, rivals)
    ax.axvline(0.5, color=style.INK, linewidth=0.8)
    ax.plot(won.share, rows, "o", color=style.INK, markersize=4.5, zorder=3)
    if np.isfinite(won.lower).any():
        label = f"{100 * level:g}% interval over {won.populations.max():,} populations"
        ax.hlines(rows, won.lower, won.upper, color=style.COLOURS[5], linewidth=3.5, label=label)
    ax.set_xlim(-0.01, 1.01)
    ax.xaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
    style.finish(ax, title, f"Schedules on which it beats the rival by {criterion}", "")
    _legend_above_the_rows(ax, len(rivals))


def winners(
    ax: Axes, places: Sequence[str], years: Array, winner: Sequence[str], order: Sequence[str], title: str, time: str
) -> None:
    """A mark for each schedule, by population and year, in the colour and shape of its best model."""
    rows = {place: number for number, place in enumerate(dict.fromkeys(places))}
    row, best, leaders = (
        np.array([rows[place] for place in places]),
        np.array(winner, object),
        order[: len(style.COLOURS)],
    )
    points_per_step = 370 * np.diff(np.unique(years)).min() / np.ptp(years)
    size = np.clip(min(4000 / len(rows) ** 1.2, 1.1 * points_per_step**2), 4, 22)
    for number, name in enumerate(leaders):
        look = {"color": style.COLOURS[number], "marker": "so^Dv*"[number], "label": style.plain(name, 30)}
        ax.scatter(years[best == name], row[best == name], size, linewidths=0, **look)  # type: ignore[arg-type]
    if (rest := ~np.isin(best, [*leaders, ""])).any():
        ax.scatter(years[rest], row[rest], size, color=style.GREY, marker="X", linewidths=0, label="Others")
    labelled = range(0, len(rows), int(np.ceil(len(rows) / (ax.bbox.height / ax.figure.dpi * 8))))
    ax.set_yticks(labelled, [style.plain(list(rows)[number], 28) for number in labelled], fontsize=7)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    style.whole_numbers(ax.xaxis)
    style.finish(ax, title, time.capitalize(), "")
    ax.legend(frameon=False, fontsize=8.5, loc="upper left", bbox_to_anchor=(1, 1), markerscale=np.sqrt(30 / size))
