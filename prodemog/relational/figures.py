"""Figures of relational links and of completed schedules."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import grids, schedules, style
from prodemog.figures.style import title_of
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Schedules
from prodemog_core.models.links import RelationalLink
from prodemog_core.numerics import regress
from prodemog_core.relational.completion import Completion
from prodemog_core.relational.relation import Relation, linkable, scale_of_age, shares_of, transformed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def lines(ax: Axes, relations: Sequence[Relation], names: Sequence[str]) -> None:
    shown, link = style.spread_over(len(relations)), relations[0].link
    for number, row in enumerate(shown):
        (base, target), a, b = relations[row].points, relations[row].values["a"], relations[row].values["b"]
        ends = np.array([np.nanmin(base), np.nanmax(base)])
        label = f"{style.plain(names[row], 30)}  A {a:z.3f}, B {b:.3f}".strip()
        ax.plot(base, target, "o", color=style.COLOURS[number], markersize=3)
        ax.plot(ends, a + b * ends, label=label, **style.line(number))
    title = style.titled(f"The {link.full_name} link", names, len(shown))
    style.finish(
        ax, title, f"g(base), where {style.plain(link.formula.split(',')[0]) or 'g is the transform'}", "g(schedule)"
    )


def transforms(ax: Axes, relations: Sequence[Relation], names: Sequence[str]) -> None:
    """Each schedule's transform against age, and the first base's, with the straight line through each."""
    shown, first = style.spread_over(len(relations)), relations[0]
    _against_age(ax, first.axis, first.points[0], "Base", {"color": style.GREY})
    for number, row in enumerate(shown):
        name = style.plain(names[row], 30) or "Schedule"
        _against_age(ax, relations[row].axis, relations[row].points[1], name, style.line(number))
    title = style.titled(f"The {first.link.full_name} transform against age", names, len(shown))
    style.finish(ax, title, "Age (years, on the link's own scale)" if first.link.axis else style.AGE, "g")
    _label_in_years(ax, first.base.age, first.axis)


def under_each_link(ax: Axes, data: Schedules, links: Sequence[RelationalLink]) -> None:
    """The first schedule's transforms against age. The straightest is the link that suits it."""
    shares, links = shares_of(linkable(data.take(0)))[0], links[: grids.MOST_PANELS]
    for panel, link in zip(grids.panels_in(ax, len(links), shared=False), links, strict=True):
        values = link.values() | link.parameter_defaults
        axis = scale_of_age(link, shares.age, values)
        _against_age(panel, axis, transformed(link, shares, values), link.name, style.line(0))
        panel.set_title(style.plain(panel.get_legend_handles_labels()[1][0]), loc="left", fontsize=8.5, pad=3)
        _label_in_years(panel, shares.age, axis)
    ax.plot([], [])
    ax.set_title(style.plain(title_of("Each link's transform", data.take(0).keys, 1, 1)), loc="left", fontsize=11)
    ax.set_xlabel("Age (years, on each link's own scale)", fontsize=10, labelpad=20)
    ax.set_ylabel("g", fontsize=10, labelpad=30)


def _against_age(ax: Axes, axis: Array, transform: Array, name: str, line: Mapping[str, Any]) -> None:
    known = np.isfinite(axis) & np.isfinite(transform)
    axis, transform = axis[known], transform[known]
    intercept, slope = regress(transform, axis)
    r2 = np.corrcoef(axis, transform)[0, 1] ** 2
    ax.plot(axis, transform, "o", color=line["color"], markersize=3)
    ax.plot(axis, intercept + slope * axis, label=f"{name}  R² {r2:.3f}", **line)


def _label_in_years(ax: Axes, age: Array, axis: Array) -> None:
    """A link's own scale of age, marked with the ages themselves."""
    if not np.array_equal(age, axis):
        age, axis = age[np.isfinite(axis)], axis[np.isfinite(axis)]
        marks = np.unique([np.abs(axis - each).argmin() for each in np.linspace(axis[0], axis[-1], 8)])
        ax.set_xticks(axis[marks], [f"{each:g}" for each in age[marks]])
        ax.xaxis.set_inverted(bool(axis[0] > axis[-1]))


def slope_against_level(ax: Axes, relations: Sequence[Relation], names: Sequence[str]) -> None:
    a, b = (np.array([each.parameters[name] for each in relations]) for name in "ab")
    few = len(relations) <= 25
    ax.plot(a, b, "o-" if few else "o", color=style.COLOURS[0], markersize=4 if few else 2, linewidth=0.7)
    for row in style.spread_over(len(relations), 25 if few else 8):
        ax.annotate(
            style.plain(names[row], 24), (a[row], b[row]), xytext=(4, 4), textcoords="offset points", fontsize=8
        )
    ax.axhline(1, color=style.GREY, linewidth=0.8)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.margins(0.08)
    style.finish(ax, f"The {relations[0].link.full_name} link: B against A", "A (level)", "B (slope)")


def tfr_estimates(ax: Axes, completions: Sequence[Completion], names: Sequence[str]) -> None:
    points = [(each.ages.end, each.tfr_estimates) for each in completions]
    title = "The TFR implied by each known age"
    schedules.series(
        ax, points, names, title, style.AGE, "Estimated TFR (births per woman)", marker="o", markersize=2.5
    )
    # The first estimates can be wild, and would flatten the later ones that matter.
    known = [each.tfr_estimates[np.isfinite(each.tfr_estimates)] for each in completions]
    later = np.concatenate([values[len(values) // 3 :] for values in known])
    ax.set_ylim(max(ax.get_ylim()[0], 0.5 * later.min()), min(ax.get_ylim()[1], 1.5 * later.max()))


def completed(ax: Axes, completions: Sequence[Completion], names: Sequence[str]) -> None:
    shown = style.spread_over(len(completions))
    for number, row in enumerate(shown):
        each, colour = completions[row], style.COLOURS[number]
        label = style.plain(names[row], 40) if len(names) > 1 else "Completed schedule"
        ax.plot(each.ages.middle, each.asfr, label=label, **style.line(number))
        if each.estimated.any():
            ax.plot(
                each.ages.middle[each.estimated],
                each.asfr[each.estimated],
                "o",
                color=colour,
                markersize=4,
                markerfacecolor="white",
            )
    ax.plot([], [], "o", color=style.INK, markersize=4, markerfacecolor="white", label="Estimated")
    style.finish(ax, style.titled("Completed fertility", names, len(shown)), style.AGE, schedules.scale(ax, "asfr"))
