"""Figures of fitted curves."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from prodemog.figures import schedules, style
from prodemog.output.columns import labels, places
from prodemog_core.arrays import Array
from prodemog_core.data.measures import MEASURES
from prodemog_core.fitting.derived import smooth_curve
from prodemog_core.fitting.fits import CurveFit
from prodemog_core.fitting.intervals import Bootstrap
from prodemog_core.models.losses import SQUARES

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def curves(ax: Axes, fit: CurveFit, bootstrap: Bootstrap | None) -> None:
    """One curve over a few of its schedules."""
    data, shown = fit.data, style.spread_over(len(fit.data))
    names = labels(data.keys, len(data))
    for number, row in enumerate(shown):
        one, alone = fit.take(np.array([row])), len(data) == 1
        schedules.observations(
            ax, one.data, data.measure, style.INK if alone else style.COLOURS[number], "Observed" if alone else None
        )
        _curve(ax, one, label=style.plain(fit.curve.name if alone else names[row], 40), **style.line(number))
        if bootstrap and fit.usable[row]:
            age, replicates = smooth_curve(one, bootstrap.of(row))
            label = None if number else f"{bootstrap.level:.0%} interval"
            ax.fill_between(
                age, *bootstrap.limits(replicates), color=style.COLOURS[number], alpha=0.2, linewidth=0, label=label
            )
    _frame(ax, fit, shown)
    style.finish(
        ax, style.titled(f"The {fit.curve.name} curve", names, len(shown)), style.AGE, schedules.scale(ax, data.measure)
    )


def _curve(ax: Axes, one: CurveFit, **look: object) -> None:
    if np.isfinite(one.statistics["loss"][0]):
        age, values = smooth_curve(one, one.estimates.parameters)
        ax.plot(age, schedules.visible(values[:, 0], one.data.measure), **look)  # type: ignore[arg-type]


def _frame(ax: Axes, fit: CurveFit, rows: list[int]) -> None:
    """Keep the scale to the data, so that a curve that dives on a log scale does not flatten the rest."""
    if MEASURES[fit.data.measure].logarithmic:
        values = np.concatenate([block[fit.data.measure].ravel() for block in fit.data.take(rows).blocks])
        if (values > 0).any():
            ax.set_ylim(values[values > 0].min() / 3, values[values > 0].max() * 3)


def rivals(ax: Axes, ranked: Mapping[str, CurveFit], title: str) -> None:
    """Curves on one schedule, best first: the leaders in colour and the rest in grey."""
    first = next(iter(ranked.values()))
    schedules.observations(ax, first.data, first.data.measure, style.INK, "Observed")
    leaders = len(ranked) if len(ranked) <= len(style.COLOURS) else 4
    for number, (name, one) in enumerate(ranked.items()):
        if number < leaders:
            figures = one.statistics
            # R² is on the rates as they stand, so under another loss it would not follow the ranking.
            quality = f"R² {figures['r2'][0]:.4f}" if one.options.loss is SQUARES else f"loss {figures['loss'][0]:.4g}"
            label = f"{number + 1}. {style.plain(name, 30)} ({quality})"
            _curve(ax, one, label=label, zorder=3 - number / 10, **style.line(number))
        else:
            label = f"{len(ranked) - leaders} other models" if number == leaders else "_"
            _curve(ax, one, label=label, color=style.GREY, linewidth=0.6, zorder=1)
    measure, highest = MEASURES[first.data.measure], np.nanmax(first.data[first.data.measure])
    if not (measure.logarithmic or measure.at_exact_ages) and highest > 0:
        ax.set_ylim(top=1.3 * highest)
    _frame(ax, first, [0])
    style.finish(ax, title, style.AGE, schedules.scale(ax, first.data.measure))


def residuals(ax: Axes, fits: Mapping[str, CurveFit], title: str) -> None:
    """The residuals, on the loss's scale, of fits to one schedule each."""
    for number, (name, one) in enumerate(fits.items()):
        task = next(one.tasks())
        misses = np.where(task.sample.used, -task.sample.residuals(one.fitted(task)[:, None])[:, 0], np.nan)
        age = schedules.positions(one.data.ages, one.data.measure)
        ax.plot(
            age, misses[:, 0], marker="o", markersize=2.5, label=style.plain(name, 40) or None, **style.line(number)
        )
    ax.axhline(0, color=style.INK, linewidth=0.8)
    unit = f" ({MEASURES[one.data.measure].label.lower()})" if one.options.loss is SQUARES else ""
    style.finish(ax, title, style.AGE, style.plain(one.options.loss.label + unit))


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
    style.finish(ax, title, time.capitalize(), f"Estimate of {style.plain(name, 40)}")


def time_key(keys: Mapping[str, Array]) -> str | None:
    """The key that dates the schedules, if they have several dates."""
    dated = (name for name in ("year", "cohort") if name in keys and keys[name].dtype.kind in "if")
    return next((name for name in dated if np.ptp(keys[name]) > 0), None)
