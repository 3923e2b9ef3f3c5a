"""Figures of fitted curves."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from prodemog.curves.fit_tables import values_by_age
from prodemog.figures import grids, schedules, style
from prodemog.figures.style import across, title_of
from prodemog.output.columns import labels, places, shared_label
from prodemog_core.arrays import Array
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Schedules
from prodemog_core.fitting import curve_fit
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import ModelError, evaluate
from prodemog_core.ranking.held_out import HeldOut
from prodemog_core.uncertainty.bootstrap import Bootstrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def curves(ax: Axes, fit: CurveFit, bootstrap: Bootstrap | None) -> None:
    """One curve over a few of its schedules."""
    data, shown = fit.data, across(fit.data.keys, len(fit.data))
    names, alone = labels(data.keys, len(data)), len(data) == 1
    schedules.key_to_marks(ax)
    for number, row in enumerate(shown):
        one = fit.take(np.array([row]))
        colour, size = (style.INK, 3.2) if alone else (style.COLOURS[number], 2.2)
        schedules.observations(ax, one.data, data.measure, colour, None, size)
        label = style.plain(fit.curve.name if alone else names[row], 40) + _doubt(one)
        _curve(ax, one, label=label, **style.line(number))
        _band(ax, one, bootstrap, row, style.COLOURS[number], is_labelled=row == shown[-1])
    title = title_of(f"The {fit.curve.name} curve", data.keys, len(data), len(shown))
    style.finish(ax, title, style.AGE, _scale(ax, data, shown))


def grid(
    ax: Axes,
    fits: Mapping[str, CurveFit],
    title: str,
    bootstrap: Bootstrap | None = None,
    held_out: HeldOut | None = None,
) -> None:
    """A panel for each of some schedules, with the same curves in all. `bootstrap` is that of a lone curve."""
    data = next(iter(fits.values())).data

    def paint(panel: Axes, row: int) -> None:
        schedules.observations(panel, data.take(row), data.measure, style.INK, "Observed", size=1.9)
        doubted = []
        for number, (name, fit) in enumerate(fits.items()):
            one = fit.take(np.array([row]))
            _curve(panel, one, label=style.plain(name, 30), **style.line(number) | {"linewidth": 1.2})
            _band(panel, one, bootstrap, row, style.COLOURS[number], is_labelled=True)
            doubted += [style.COLOURS[number]] if _doubt(one) else []
        _daggers(panel, doubted)
        _shade(panel, data.take(row), held_out)

    grids.draw(ax, data, title, paint, lambda panel, shown: _scale(panel, data, shown, headroom=1.15))


def components(ax: Axes, fit: CurveFit) -> None:
    """The parts of a mixture, for one schedule or in a grid."""
    data, measure, alone = fit.data, fit.subject.measure, len(fit.data) == 1

    def paint(panel: Axes, row: int) -> None:
        one = fit.take(np.array([row]))
        if data.measure == measure:
            schedules.observations(panel, one.data, measure, style.GREY, "Observed", size=3.2 if alone else 1.9)
        if fit.usable[row]:
            age, whole, parts = curve_fit.components(one)
            look = {"color": style.INK, "linewidth": 1.2 if alone else 0.8, "zorder": 5}
            panel.plot(age, schedules.visible(whole, measure), label="Sum" + _doubt(one) * alone, **look)  # type: ignore[arg-type]
            for number, (name, part) in enumerate(parts.items()):
                panel.plot(age, schedules.visible(part, measure), label=style.plain(name, 30), **style.line(number))
        _daggers(panel, [style.INK] if _doubt(one) and not alone else [])

    def scale(panel: Axes, shown: list[int]) -> str:
        wholes = [curve_fit.components(fit.take(np.array([row])))[1] for row in shown if fit.usable[row]]
        _keep_to(panel, measure, np.concatenate([[], *wholes]), room_below=20)
        return schedules.scale(panel, measure)

    title = f"The components of {fit.curve.name}"
    if alone:
        paint(ax, 0)
        style.finish(ax, title_of(title, data.keys, 1, 1), style.AGE, scale(ax, [0]))
    else:
        grids.draw(ax, data, title, paint, scale)


def factor(ax: Axes, fit: CurveFit, name: str) -> None:
    """One of the functions that explain a curve, over the ages of the data."""
    fit = fit.sound()
    edges = schedules.drawn_edges(fit.data.blocks[0].ages)
    age = np.linspace(edges[0], edges[-1], 300)
    lines = [(age, values) for values in evaluate(fit.curve.factors[name], age, fit.values).T]
    title, names = f"The {name} of {fit.curve.name}", labels(fit.data.keys, len(fit.data))
    schedules.series(ax, lines, names, title, style.AGE, style.plain(name.capitalize()))


def rivals(ax: Axes, ranked: Mapping[str, CurveFit], title: str, held_out: HeldOut | None) -> None:
    """Curves on one schedule by their labels, best first: the leaders in colour and the rest in grey."""
    data = next(iter(ranked.values())).data
    schedules.observations(ax, data, data.measure, style.INK, "Observed")
    leaders = len(ranked) if len(ranked) <= len(style.COLOURS) else 4
    for number, (label, one) in enumerate(ranked.items()):
        if number < leaders:
            _curve(ax, one, label=label, zorder=3 - number / 10, **style.line(number))
        else:
            others = f"{len(ranked) - leaders} other models" if number == leaders else "_"
            _curve(ax, one, label=others, color=style.GREY, linewidth=0.6, zorder=1)
    _shade(ax, data, held_out)
    style.finish(ax, title, style.AGE, _scale(ax, data, [0], headroom=1.3))


def residuals(ax: Axes, fits: Mapping[str, CurveFit], title: str, held_out: HeldOut | None = None) -> None:
    """The residuals of fits to one schedule each."""
    for number, (name, one) in enumerate(fits.items()):
        age, values = schedules.positions(one.data.ages, one.data.measure), misses(one, next(one.tasks()))[:, 0]
        ax.plot(age, values, marker="o", markersize=2.5, label=style.plain(name, 40) or None, **style.line(number))
    ax.axhline(0, color=style.INK, linewidth=0.8)
    _shade(ax, one.data, held_out)
    style.finish(ax, title, style.AGE, style.plain(one.options.loss.label))


def misses(fit: CurveFit, task: Task) -> Array:
    """Residuals on the loss's scale, unweighted, so that ages left out of the fit show theirs too."""
    objective = evolve(task.objective, weight=None, error=None)
    values = -objective.residuals(fit.fitted(task)[:, None])[:, 0]
    return np.where(objective.used & np.isfinite(values), values, np.nan)


def _doubt(one: CurveFit) -> str:
    return " (caution)" if one.estimates.cautions[0] else ""


def _daggers(panel: Axes, colours: list[str]) -> None:
    """In a panel's corner, a mark in the colour of each curve that has a caution there."""
    for place, colour in enumerate(colours):
        panel.plot(0.05 + 0.06 * place, 0.92, marker="$†$", markersize=8, color=colour, transform=panel.transAxes)
        panel.plot([], [], marker="$†$", markersize=8, color=style.INK, linestyle="", label="Has a caution")


def _curve(ax: Axes, one: CurveFit, **look: object) -> None:
    if np.isfinite(one.statistics["loss"][0]):
        task = next(one.tasks())
        try:
            age, values = curve_fit.smooth_curve(task, one.estimates.parameters)
        except ModelError:  # A saved fit whose model is gone still has its fitted values.
            age, values = schedules.positions(one.data.ages, one.data.measure), one.fitted(task)
        ax.plot(age, schedules.visible(values[:, 0], one.data.measure), **look)  # type: ignore[arg-type]


def _band(ax: Axes, one: CurveFit, bootstrap: Bootstrap | None, row: int, colour: str, is_labelled: bool) -> None:
    if bootstrap and one.usable[0]:
        try:
            age, replicates = curve_fit.smooth_curve(next(one.tasks()), bootstrap.of(row))
            limits = bootstrap.limits(replicates)
        except ModelError:
            age, saved = schedules.positions(one.data.ages, one.data.measure), values_by_age(one, bootstrap)
            limits = np.array([saved[side][0, : len(age)] for side in ("lower", "upper")])
        label = f"{100 * bootstrap.level:g}% interval" if is_labelled else None
        ax.fill_between(age, *limits, color=colour, alpha=0.2, linewidth=0, label=label)


def _shade(ax: Axes, one: Schedules, held_out: HeldOut | None) -> None:
    if held_out and len(held := np.flatnonzero(held_out.within(one.ages, one.measure))):
        edges = schedules.drawn_edges(one.ages)
        ax.axvspan(edges[held[0]], edges[held[-1] + 1], color="#F6EBD0", zorder=0, label="Held out of the fit")


def _scale(ax: Axes, data: Schedules, rows: list[int], headroom: float | None = None) -> str:
    """Keep the scale to the data, so that a curve that runs away does not flatten the rest. Gives the axis's label."""
    values = np.concatenate([block[data.measure].ravel() for block in data.take(rows).blocks])
    measure = MEASURES[data.measure]
    if headroom and not (measure.logarithmic or measure.at_exact_ages) and (values > 0).any():
        ax.set_ylim(top=headroom * np.nanmax(values))
    _keep_to(ax, data.measure, values)
    return schedules.scale(ax, data.measure)


def _keep_to(ax: Axes, measure: str, values: Array, room_below: float = 3) -> None:
    positive = values[(values > 0) & np.isfinite(values)]
    if MEASURES[measure].logarithmic and len(positive):
        ax.set_ylim(positive.min() / room_below, positive.max() * 3)


def over_time(ax: Axes, keys: Mapping[str, Array], values: Array, name: str, title: str) -> None:
    """A figure for each schedule against its year: lines for a few populations, and else their median and spread."""
    time = time_key(keys)
    assert time is not None
    names, year = places(keys, len(values)), keys[time]
    if len(set(names)) <= len(style.COLOURS):
        for number, label in enumerate(dict.fromkeys(names)):
            rows = np.flatnonzero(names == label)[np.argsort(year[names == label])]
            ax.plot(
                year[rows],
                values[rows],
                label=style.plain(label, 40) or None,
                marker=".",
                markersize=3,
                **style.line(number),
            )
    elif len(years := np.unique(year[np.isfinite(values)])):
        low, median, high = np.array([np.nanpercentile(values[year == each], [10, 50, 90]) for each in years]).T
        ax.plot(years, median, label="Median", **style.line(0))
        ax.fill_between(
            years, low, high, color=style.COLOURS[0], alpha=0.2, linewidth=0, label="10th to 90th percentile"
        )
    known = values[np.isfinite(values)]
    if len(known) and known.min() > 0 and known.max() > 1000 * known.min():
        ax.set_yscale("log")
    style.whole_numbers(ax.xaxis)
    style.finish(
        ax, style.titled(title, [shared_label(keys)], 1), time.capitalize(), f"Estimate of {style.plain(name, 40)}"
    )


def time_key(keys: Mapping[str, Array]) -> str | None:
    """The key that dates the schedules, if they have several dates."""
    dated = (name for name in ("year", "cohort") if name in keys and keys[name].dtype.kind in "if")
    return next((name for name in dated if np.ptp(keys[name]) > 0), None)


def heat_map(ax: Axes, fit: CurveFit, name: str) -> None:
    """Several populations are averaged, which leaves what the curve by_age in all of them."""
    from matplotlib import colormaps

    keys, time = fit.data.keys, time_key(fit.data.keys)
    assert time is not None
    years, columns = np.unique(keys[time], return_inverse=True)
    edges = np.unique(np.concatenate([schedules.drawn_edges(block.ages) for block in fit.data.blocks]))
    means = _means(fit, edges, columns)
    reach = float(np.nanpercentile(np.abs(means), 98)) if np.isfinite(means).any() else 0.0
    mesh = ax.pcolormesh(
        _year_edges(years),
        edges,
        _with_gaps(means),
        cmap=colormaps["RdBu_r"].with_extremes(bad="#D9D9D9"),
        vmin=-reach or -1,
        vmax=reach or 1,
        rasterized=True,
    )
    bar = ax.figure.colorbar(mesh, ax=ax, extend="both", pad=0.02)
    bar.set_label(style.plain(fit.options.loss.label), fontsize=10)
    bar.ax.tick_params(labelsize=9)
    ax.grid(False)
    style.whole_numbers(ax.xaxis)
    populations = len(set(places(keys, len(fit.data))))
    about = [shared_label(keys), f"mean of up to {populations:,} populations" if populations > 1 else ""]
    title = style.titled(f"Residuals of {name}", [", ".join(filter(None, about))], 1)
    style.finish(ax, title, time.capitalize(), style.AGE)


def _means(fit: CurveFit, edges: Array, columns: Array) -> Array:
    """A row for each interval between the edges, and a column for each year."""
    totals, counts = np.zeros((2, columns.max() + 1, len(edges) - 1))
    middles = (edges[:-1] + edges[1:]) / 2
    for task in fit.tasks(only=fit.usable):
        own = schedules.drawn_edges(task.block.ages)
        inside = (middles > own[0]) & (middles < own[-1])
        by_age = np.full((len(task), len(middles)), np.nan)
        by_age[:, inside] = misses(fit, task)[np.searchsorted(own, middles[inside]) - 1].T
        np.add.at(totals, columns[task.block.rows], np.nan_to_num(by_age))
        np.add.at(counts, columns[task.block.rows], np.isfinite(by_age))
    return np.where(counts > 0, totals / counts.clip(min=1), np.nan).T


def _year_edges(years: Array) -> Array:
    """Each year's cell is one usual step wide, and is followed by a cell for any gap before the next."""
    ends = np.minimum(years + np.median(np.diff(years)), np.append(years[1:], np.inf))
    return np.column_stack([years, ends]).ravel()


def _with_gaps(means: Array) -> Array:
    spaced = np.full((len(means), 2 * means.shape[1] - 1), np.nan)
    spaced[:, ::2] = means
    return spaced
