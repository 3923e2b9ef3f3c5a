"""Figures of projections, stable populations and digit preference."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import fans, schedules, style
from prodemog.output.columns import labels
from prodemog.populations import pyramids
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Schedules
from prodemog_core.models.projectors import Future
from prodemog_core.population.outcomes import Spread, indicators

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIDES = ("male", "female")
_POPULATION = "Population (in the unit of the data)"
# For each fan: the figure that it shows, its title and its axis.
_FANS = {
    "totals": ("population", "Total population", _POPULATION),
    "median-age": ("median_age", "Median age", style.AGE),
    "old-age-dependency": ("old_age_dependency", "Old-age dependency", "Aged 65 and over per 100 aged 15-64"),
    "births": ("births", "Births", "Births in the step that starts in the year"),
    "deaths": ("deaths", "Deaths", "Deaths in the step that starts in the year"),
}


def totals(ax: Axes, futures: Sequence[Future], names: Sequence[str]) -> None:
    shown = style.spread_over(len(futures))
    for number, row in enumerate(shown):
        future, alone = futures[row], len(futures) == 1
        ax.plot(
            future.years,
            future.totals,
            label="Projected" if alone else style.plain(names[row], 40),
            **style.line(number),
        )
        if future.past:
            colour = style.COLOURS[number]
            ax.plot(
                future.past["year"],
                future.past["fitted"],
                color=colour,
                linewidth=0.7,
                label="Fitted" if alone else None,
            )
            ax.plot(
                future.past["year"],
                future.past["observed"],
                "o",
                markersize=3,
                color=style.INK if alone else colour,
                label="Observed" if alone else None,
            )
    sizes = [futures[row].totals.max() for row in shown]
    if max(sizes) > 30 * min(sizes) > 0:
        ax.set_yscale("log")
    else:
        ax.set_ylim(0, 1.08 * ax.get_ylim()[1])
    style.thousands(ax.yaxis)
    style.whole_numbers(ax.xaxis)
    style.finish(ax, style.titled("Total population", names, len(shown)), "Year", _POPULATION)


def with_intervals(futures: Sequence[Future], spreads: Sequence[Spread], names: Sequence[str]) -> dict[str, Any]:
    """The figures that sample paths allow, by name."""
    known = {**spreads[0].indicators, **spreads[0].steps}
    figures: dict[str, Any] = {
        name: partial(fan, name=name, futures=futures, spreads=spreads, names=names)
        for name, (column, _, _) in _FANS.items()
        if column in known and np.isfinite(known[column]).all()
    }
    if has_pyramids(futures[0]):
        figures["ages"] = partial(last_pyramid, future=futures[0], spread=spreads[0], name=names[0])
    return figures


def fan(ax: Axes, name: str, futures: Sequence[Future], spreads: Sequence[Spread], names: Sequence[str]) -> None:
    column, title, y = _FANS[name]

    def of(future: Future, spread: Spread) -> fans.Fan:
        if column in spread.steps:
            return fans.Fan(future.years[:-1], future.steps[column], spread.steps[column])
        return fans.Fan(future.years, indicators(future.ages, future.population)[column], spread.indicators[column])

    fans.draw(ax, list(map(of, futures, spreads)), names, spreads[0].level, title, "Year", y)


def last_pyramid(ax: Axes, future: Future, spread: Spread, name: str) -> None:
    """The last date's numbers within their intervals, over the outline of the first."""
    edges = schedules.drawn_edges(future.ages)
    outline = partial(ax.stairs, edges=edges, orientation="horizontal")
    for sign, sex, colour in zip((-1, 1), SIDES, style.COLOURS, strict=False):
        band = spread.population[sex]
        outline(sign * band.upper[-1], baseline=sign * band.lower[-1], fill=True, color=colour, alpha=0.25)
        outline(sign * band.central[-1], color=colour, linewidth=1.5, label=f"{sex.capitalize()}, {future.years[-1]:g}")
        outline(
            sign * band.central[0], color=style.INK, linewidth=0.7, label=f"{future.years[0]:g}" if sign > 0 else "_"
        )
    reach = 1.05 * np.abs(ax.get_xlim()).max()
    ax.set_xlim(-reach, reach)
    ax.xaxis.set_major_formatter(lambda value, _: f"{abs(value):,.0f}" if reach >= 100 else f"{abs(value):g}")
    ax.locator_params(axis="x", nbins=6)
    legend = f"With {fans.percent(spread.level)} intervals"
    style.finish(ax, style.titled("Population by age", [name], 1), _POPULATION, style.AGE, legend)


def has_pyramids(future: Future) -> bool:
    return len(future.ages) > 1 and set(SIDES) <= future.population.keys()


def pyramid_layers(future: Future) -> list[pyramids.Layer]:
    whole = future.totals.clip(min=np.finfo(float).tiny)
    return [
        [(future.ages, 100 * future.population[sex][date] / whole[date]) for sex in SIDES] for date in range(len(whole))
    ]


def pyramid_series(ax: Axes, future: Future, name: str) -> None:
    pyramids.draw_pyramids(ax, pyramid_layers(future), [f"{year:g}" for year in future.years], SIDES)
    ax.set_title(style.plain(style.titled("Projected population", [name], 1)), loc="left", fontsize=11)


def lotka(ax: Axes, sums: Sequence[Mapping[str, Array]], roots: Sequence[float], names: Sequence[str]) -> None:
    ax.axhline(1, color=style.INK, linewidth=0.8)
    for number, row in enumerate(style.spread_over(len(sums))):
        root = roots[row]
        ax.plot(
            root, 1, "o", color=style.COLOURS[number], zorder=4, label=f"r = {root:.5f}" if len(sums) == 1 else None
        )
    lines = [(each["r"], each["sum"]) for each in sums]
    schedules.series(ax, lines, names, "Lotka's equation", "Growth rate r (per year)", "Σ exp(−r·x)·L(x)·f(x)")


def age_shares(ax: Axes, data: Schedules, title: str) -> None:
    def line(row: int) -> tuple[Array, Array]:
        one = data.take(row)
        closed = np.isfinite(one.ages.width)
        return one.ages.middle[closed], (100 * one["population"][0] / one.ages.width)[closed]

    lines = [line(row) for row in range(len(data))]
    schedules.series(
        ax, lines, labels(data.keys, len(data)), title, style.AGE, "Per cent of the population, per year of age"
    )
    ax.set_ylim(bottom=0)


def digits(ax: Axes, shares: Array, names: Sequence[str]) -> None:
    shown = style.spread_over(len(shares))
    for number, row in enumerate(shown):
        place = np.arange(10) - 0.4 + 0.8 * (number + 0.5) / len(shown)
        ax.bar(
            place,
            shares[row],
            0.8 / len(shown),
            color=style.COLOURS[number],
            label=style.plain(names[row], 40) if len(shown) > 1 else None,
        )
    ax.axhline(10, color=style.INK, linewidth=0.8, linestyle="--", label="No preference")
    ax.set_xticks(range(10))
    title = style.titled("Preference for last digits", names, len(shown))
    style.finish(ax, title, "Last digit of age", "Per cent of Myers's blended population")
