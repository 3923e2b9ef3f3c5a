"""The figures of a comparison: which schedules and models each shows, and how models are set against one another."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.curves import figures, verdict_figures
from prodemog.curves.standings import Standings
from prodemog.curves.verdict import Verdict
from prodemog.figures import grids, style
from prodemog.output.columns import labels, places, shared_label
from prodemog_core.arrays import Array
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.ranking.wins import WinShares

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_LEADERS = 4


def comparison_figures(verdict: Verdict, title: str) -> dict[str, Callable[[Axes], Any]]:
    standings = verdict.standings
    data, models = standings.data, len(standings.names)
    title = style.titled(title, [shared_label(data.keys)], 1)
    tall = (style.SIZE[0], max(1.6 + 0.17 * models, 2.8))
    plots: dict[str, Callable[[Axes], Any]] = {
        "curves": partial(_curves, standings),
        "ranking": style.Sized(partial(_ranking, standings, title), tall),
        "residuals": partial(_residuals, standings),
    }
    if len(data) > 1:
        plots = {
            "ranking": plots["ranking"],
            "wins": style.Sized(partial(_wins, standings, title), tall),
            **plots,
        }
        plots["grid"] = style.Sized(partial(_grid, standings), grids.size(len(data)))
    if len(data) > 1 and models > 1:
        plots["pairs"] = style.Sized(partial(_pairs, standings), tall)
    if figures.time_key(data.keys):
        height = float(np.clip(1.8 + 0.15 * len(set(places(data.keys, len(data)))), 2.6, 15))
        plots["winners"] = style.Sized(partial(_winners, standings), (8, height))
        plots["heatmap"] = partial(_heat_map, standings)
    plots["frontier"] = partial(verdict_figures.frontier, standings=standings)
    plots["ages"] = partial(verdict_figures.ages, verdict=verdict)
    if verdict.divisions and verdict.rivals:
        height = 1.6 + 0.15 * min(sum(len(each) + 1.5 for each in verdict.divisions.values()), 85)
        plots["where"] = style.Sized(partial(verdict_figures.where, verdict=verdict), (style.SIZE[0], height))
    return plots


def last_ranked(standings: Standings) -> int:
    """The schedule that figures of a single one show."""
    return int(np.flatnonzero(standings.ranking.usable.any(axis=0))[-1])


def _on_last(standings: Standings) -> tuple[dict[int, CurveFit], str]:
    """The fits to that schedule by their number, the focus and the best first, and its name."""
    ranking, row = standings.ranking, last_ranked(standings)
    distinct = [model for model in ranking.order[:, row].tolist() if not ranking.is_twin[model, row]]
    models = [model for model in standings.featured(distinct) if ranking.usable[model, row]]
    name = labels(standings.data.take(row).keys, 1)[0]
    return {model: ranking.fits[model].take(np.array([row])) for model in models}, f": {name}" if name else ""


def _curves(standings: Standings, ax: Axes) -> None:
    (ranked, where), row = _on_last(standings), last_ranked(standings)
    named = {_legend(standings, model, row): one for model, one in ranked.items()}
    figures.rivals(ax, named, f"Models ranked by {standings.criterion_in_words}{where}", standings.record.held_out)


def _legend(standings: Standings, model: int, row: int) -> str:
    ranking, score, twins = standings.ranking, standings.shown_score[model, row], standings.same_as[model, row]
    digits = ",.4g" if ranking.criterion.is_relative else ",.1f"
    told = [
        f"{standings.score_label} {score:{digits}}" * bool(np.isfinite(score)),
        "caution" * bool(standings.words["caution"][model, row]),
        twins and f"same as {style.plain(twins, 30)}",
    ]
    name = f"{ranking.rank[model, row]:.0f}. {style.plain(standings.names[model], 30)}"
    return f"{name} ({', '.join(filter(None, told))})" if any(told) else name


def _residuals(standings: Standings, ax: Axes) -> None:
    ranked, where = _on_last(standings)
    leaders = {standings.names[model]: one for model, one in list(ranked.items())[:_LEADERS]}
    figures.residuals(ax, leaders, f"Residuals of the best models{where}", standings.record.held_out)


def _grid(standings: Standings, ax: Axes) -> None:
    shown = standings.featured(standings.distinct())[: _LEADERS - 1]
    leaders = {standings.names[model]: standings.ranking.fits[model] for model in shown}
    title = "The leading models" if standings.focus is None else f"{standings.record.focus} and the leading models"
    title = title if len(leaders) < len(standings.names) else "Fitted curves"
    figures.grid(ax, leaders, title, held_out=standings.record.held_out)


def _heat_map(standings: Standings, ax: Axes) -> None:
    leader = standings.featured(standings.order)[0]
    figures.heat_map(ax, standings.ranking.fits[leader], standings.names[leader])


def _ranking(standings: Standings, title: str, ax: Axes) -> None:
    order = standings.order
    how = "in their order head to head" if len(standings.data) > 1 else f"by {standings.criterion_in_words}"
    misfit(ax, standings.names[order].tolist(), standings.r2[order], f"{title}, {how}")
    _mark_focus(ax, standings, order)


def _wins(standings: Standings, title: str, ax: Axes) -> None:
    counts = standings.ranking.wins.sum(axis=1)
    order = np.argsort(-counts, kind="stable")
    wins(ax, standings.names[order].tolist(), counts[order], title, standings.criterion_in_words)
    _mark_focus(ax, standings, order)


def _mark_focus(ax: Axes, standings: Standings, order: Array) -> None:
    for label, model in zip(ax.get_yticklabels(), order, strict=True):
        if model == standings.focus:
            label.set(fontweight="bold", color=style.COLOURS[1])


def _pairs(standings: Standings, ax: Axes) -> None:
    leader, *others = standings.featured(standings.order)
    rivals = np.array(others)
    won = standings.shares(np.full(len(rivals), leader), rivals, standings.everything)
    title = style.titled(f"How often {standings.names[leader]} wins", [shared_label(standings.data.keys)], 1)
    duels(ax, standings.names[rivals].tolist(), won, standings.record.level, title, standings.criterion_in_words)


def _winners(standings: Standings, ax: Axes) -> None:
    keys, wins = standings.data.keys, standings.ranking.wins & ~standings.ranking.is_twin
    time = figures.time_key(keys)
    assert time is not None
    best, focus = np.where(wins.any(axis=0), standings.names[wins.argmax(axis=0)], ""), standings.record.focus
    winner = (
        best if standings.focus is None else np.where(standings.ranking.wins[standings.focus], focus or "", best)
    ).tolist()
    # The focus has a colour of its own, however seldom it wins.
    order = sorted({*winner, focus or ""} - {""}, key=lambda name: (name != focus, -winner.count(name), name))
    title = style.titled(f"The best model by {standings.criterion_in_words}", [shared_label(keys)], 1)
    winners(ax, places(keys, len(standings.data)).tolist(), keys[time], winner, order, title, time)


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
        look["label"] += "" if name in winner else " (never)"
        ax.scatter(years[best == name], row[best == name], size, linewidths=0, **look)  # type: ignore[arg-type]
    if (rest := ~np.isin(best, [*leaders, ""])).any():
        ax.scatter(years[rest], row[rest], size, color=style.GREY, marker="X", linewidths=0, label="Others")
    labelled = range(0, len(rows), int(np.ceil(len(rows) / (ax.bbox.height / ax.figure.dpi * 8))))
    ax.set_yticks(labelled, [style.plain(list(rows)[number], 28) for number in labelled], fontsize=7)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    style.whole_numbers(ax.xaxis)
    style.finish(ax, title, time.capitalize(), "")
    ax.legend(frameon=False, fontsize=8.5, loc="upper left", bbox_to_anchor=(1, 1), markerscale=np.sqrt(30 / size))
