"""The figures of a comparison: which schedules and models each shows, and under what title."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import fits, grids, heat_maps, rankings, style
from prodemog.output.columns import labels, places, shared_label
from prodemog.records.standings import Standings
from prodemog_core.fitting.curve_fit import CurveFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEADERS = 4


def comparison_figures(standings: Standings, title: str) -> dict[str, Callable[[Axes], Any]]:
    data, models = standings.data, len(standings.names)
    title = style.titled(title, [shared_label(data.keys)], 1)
    tall = (style.SIZE[0], max(1.6 + 0.17 * models, 2.8))
    figures: dict[str, Callable[[Axes], Any]] = {
        "curves": partial(_curves, standings),
        "ranking": style.Sized(partial(_ranking, standings, title), tall),
        "residuals": partial(_residuals, standings),
    }
    if len(data) > 1:
        figures = {
            "ranking": figures["ranking"],
            "wins": style.Sized(partial(_wins, standings, title), tall),
            **figures,
        }
        figures["grid"] = style.Sized(partial(_grid, standings), grids.size(len(data)))
    if len(data) > 1 and models > 1:
        figures["pairs"] = style.Sized(partial(_pairs, standings), tall)
    if fits.time_key(data.keys):
        height = float(np.clip(1.8 + 0.15 * len(set(places(data.keys, len(data)))), 2.6, 15))
        figures["winners"] = style.Sized(partial(_winners, standings), (8, height))
        figures["heatmap"] = partial(_heat_map, standings)
    return figures


def last_ranked(standings: Standings) -> int:
    """The schedule that figures of a single one show."""
    return int(np.flatnonzero(standings.ranking.usable.any(axis=0))[-1])


def _on_last(standings: Standings) -> tuple[dict[int, CurveFit], str]:
    """The fits to that schedule by their number, best first, and its name."""
    ranking, row = standings.ranking, last_ranked(standings)
    models = [
        model
        for model in ranking.order[:, row].tolist()
        if ranking.usable[model, row] and not ranking.is_twin[model, row]
    ]
    name = labels(standings.data.take(row).keys, 1)[0]
    return {model: ranking.fits[model].take(np.array([row])) for model in models}, f": {name}" if name else ""


def _curves(standings: Standings, ax: Axes) -> None:
    (ranked, where), row = _on_last(standings), last_ranked(standings)
    named = {_legend(standings, model, row): one for model, one in ranked.items()}
    fits.rivals(ax, named, f"Models ranked by {standings.criterion_in_words}{where}", standings.record.held_out)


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
    fits.residuals(ax, leaders, f"Residuals of the best models{where}", standings.record.held_out)


def _grid(standings: Standings, ax: Axes) -> None:
    leaders = {standings.names[model]: standings.ranking.fits[model] for model in standings.distinct()[: _LEADERS - 1]}
    title = "The leading models" if len(leaders) < len(standings.names) else "Fitted curves"
    fits.grid(ax, leaders, title, held_out=standings.record.held_out)


def _heat_map(standings: Standings, ax: Axes) -> None:
    leader = standings.order[0]
    heat_maps.residuals(ax, standings.ranking.fits[leader], standings.names[leader])


def _ranking(standings: Standings, title: str, ax: Axes) -> None:
    order = standings.order
    how = f"by {'median rank' if len(standings.data) > 1 else standings.criterion_in_words}"
    rankings.misfit(ax, standings.names[order].tolist(), standings.r2[order], f"{title}, {how}")


def _wins(standings: Standings, title: str, ax: Axes) -> None:
    counts = standings.ranking.wins.sum(axis=1)
    order = np.argsort(-counts, kind="stable")
    rankings.wins(ax, standings.names[order].tolist(), counts[order], title, standings.criterion_in_words)


def _pairs(standings: Standings, ax: Axes) -> None:
    leader, rivals = standings.order[0], standings.order[1:]
    won = standings.shares(np.full(len(rivals), leader), rivals, standings.everything)
    title = style.titled(f"How often {standings.names[leader]} wins", [shared_label(standings.data.keys)], 1)
    rankings.duels(
        ax, standings.names[rivals].tolist(), won, standings.record.level, title, standings.criterion_in_words
    )


def _winners(standings: Standings, ax: Axes) -> None:
    keys, wins = standings.data.keys, standings.ranking.wins & ~standings.ranking.is_twin
    time = fits.time_key(keys)
    assert time is not None
    winner = np.where(wins.any(axis=0), standings.names[wins.argmax(axis=0)], "").tolist()
    order = sorted(set(winner) - {""}, key=lambda name: (-winner.count(name), name))
    title = style.titled(f"The best model by {standings.criterion_in_words}", [shared_label(keys)], 1)
    rankings.winners(ax, places(keys, len(standings.data)).tolist(), keys[time], winner, order, title, time)
