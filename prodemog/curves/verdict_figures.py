"""The figures behind a verdict: error against size, error by age, and where one model wins."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from prodemog.curves.standings import Standings
from prodemog.curves.verdict import Verdict
from prodemog.figures import style
from prodemog.output.columns import shared_label
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.ranking.bands import by_age_band
from prodemog_core.ranking.ranks import TRIAL

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_WIDEST_RATIO = 20
_MOST_GROUPS = 50


def frontier(ax: Axes, standings: Standings) -> None:
    """A model is on the frontier if none with as few parameters has less error."""
    is_by_trial, size, focus = standings.record.criterion == TRIAL, standings.size, standings.focus
    error = standings.median_errors()["median_trial_error" if is_by_trial else "median_error"]
    is_drawn = (error > 0) & ~standings.ranking.is_twin.any(axis=1)
    on_frontier: list[int] = []
    for model in sorted(np.flatnonzero(is_drawn).tolist(), key=lambda model: (size[model], error[model])):
        if not on_frontier or error[model] < error[on_frontier[-1]]:
            on_frontier.append(model)
    ax.plot(size[is_drawn], error[is_drawn], "o", color=style.GREY, markersize=5, label="Other models")
    look = {"color": style.COLOURS[0], "marker": "o", "drawstyle": "steps-post", "label": "Least error for its size"}
    ax.plot(size[on_frontier], error[on_frontier], **look)  # type: ignore[arg-type]
    for model in on_frontier:
        if model != focus:
            _name(ax, standings.names[model], size[model], error[model], style.COLOURS[0], is_above=False)
    if focus is not None and error[focus] > 0:
        ax.plot(size[focus], error[focus], "D", color=style.COLOURS[1], markersize=7)
        _name(ax, standings.names[focus], size[focus], error[focus], style.COLOURS[1], is_above=True)
    ax.set_yscale("log")
    ax.margins(y=0.12)
    ax.set_xlim(size.min() - 0.8, size.max() + 0.8)
    style.whole_numbers(ax.xaxis)
    _in_plain_numbers(ax)
    what = "error in the trial" if is_by_trial else "root mean square residual"
    label = f"Median {what}" if len(standings.data) > 1 else what.capitalize()
    style.finish(
        ax,
        style.titled("Error against size", [shared_label(standings.data.keys)], 1),
        "Parameters",
        f"{label} (log scale)",
    )


def _name(ax: Axes, name: str, x: float, y: float, colour: str, is_above: bool) -> None:
    place = {"xytext": (8, 4), "ha": "left"} if is_above else {"xytext": (0, -13), "ha": "center"}
    ax.annotate(style.plain(name, 26), (x, y), textcoords="offset points", color=colour, fontsize=8.5, **place)  # type: ignore[arg-type]


def _in_plain_numbers(ax: Axes) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    low, high = ax.get_ylim()
    steps = (1,) if high > 1000 * low else (1, 2, 5) if high > 4 * low else (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)
    ax.yaxis.set_major_locator(LogLocator(subs=steps))
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())


def ages(ax: Axes, verdict: Verdict) -> None:
    standings = verdict.standings
    shown = list(dict.fromkeys([verdict.model, *verdict.rivals, *standings.distinct()]))[:4]
    fits = {standings.names[model]: standings.ranking.fits[model] for model in shown}
    ratios_by_age(ax, fits, "Where the curves are too high or too low")


def ratios_by_age(ax: Axes, fits: Mapping[str, CurveFit], title: str) -> None:
    """A ratio that is off the scale is drawn at its edge, as an arrowhead."""
    found = {name: by_age_band(fit) for name, fit in fits.items()}
    bands = sorted(
        {band for each in found.values() for band in each["band"]}, key=lambda band: float(band.split("-")[0])
    )
    ax.axhline(1, color=style.INK, linewidth=0.8)
    for number, (name, each) in enumerate(found.items()):
        x, ratio, line = np.array([bands.index(band) for band in each["band"]]), each["ratio"], style.line(number)
        within = ratio.clip(1 / _WIDEST_RATIO, _WIDEST_RATIO)
        ax.plot(x, within, marker="o", markersize=3, label=style.plain(name, 30), **line)
        for is_off, marker in ((ratio > within, "^"), (ratio < within, "v")):
            ax.plot(x[is_off], within[is_off], marker, color=line["color"], markersize=8)
    ax.set_yscale("log")
    ax.set_ylim(min(ax.get_ylim()[0], 0.8), max(ax.get_ylim()[1], 1.25))
    _in_plain_numbers(ax)
    ax.set_xticks(range(len(bands)), bands, rotation=90 if len(bands) > 12 else 0)
    keys = next(iter(fits.values())).data.keys
    style.finish(ax, style.titled(title, [shared_label(keys)], 1), style.AGE, "Fitted over observed (log scale)")


def where(ax: Axes, verdict: Verdict) -> None:
    """A row for each group, under the name of its division. Of very many, the best and the worst are shown."""
    ticks: dict[float, str] = {}
    top = 0.0
    for division, lines in verdict.where.groupby("by", sort=False):
        groups = _groups_drawn(lines, is_ordered=division == "decade" or division not in verdict.standings.data.keys)
        left_out = lines["group"].nunique() - len(groups)
        heading = f"By {division}" + (f" (without the middle {left_out:,})" if left_out else "")
        ax.text(0, top, style.plain(heading), fontsize=8.5, fontweight="bold", va="center")
        rows = top + 1 + np.arange(len(groups))
        for number, (rival, own) in enumerate(lines.groupby("rival", sort=False)):
            own, y, colour = own.set_index("group").loc[groups], rows + 0.25 * number, style.COLOURS[number]
            ax.hlines(y, own["lower"], own["upper"], color=colour, linewidth=1.2, alpha=0.6)
            label = None if top else f"Against {style.plain(rival, 30)}"
            ax.plot(own["share"], y, "os"[number], color=colour, markersize=4, label=label)
        ticks |= dict(zip(rows.tolist(), groups, strict=True))
        top = rows[-1] + 1.5
    ax.axvline(0.5, color=style.INK, linewidth=0.8)
    ax.set_yticks(list(ticks), [style.plain(group, 28) for group in ticks.values()], fontsize=7.5)
    ax.set(xlim=(-0.02, 1.02), ylim=(top - 0.7, -0.8))
    ax.xaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
    level = f"{100 * verdict.standings.record.level:g}%"
    x = "Schedules on which it beats the rival" + (
        f", with {level} intervals" if verdict.where["lower"].notna().any() else ""
    )
    style.finish(ax, "", x, "")
    ax.set_title(style.plain(f"Where {verdict.names[verdict.model]} wins"), loc="left", fontsize=11, pad=22)
    ax.legend(frameon=False, fontsize=8.5, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)


def _groups_drawn(lines: pd.DataFrame, is_ordered: bool) -> list[str]:
    own = lines.drop_duplicates("group")
    best_first = own.sort_values("share", ascending=False, kind="stable")
    shown = best_first.drop(best_first.index[_MOST_GROUPS // 2 : -_MOST_GROUPS // 2])
    return list((shown.sort_index() if is_ordered else shown)["group"])
