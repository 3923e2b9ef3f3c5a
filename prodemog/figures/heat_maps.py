"""Residuals by age and year."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from prodemog.figures import fits, schedules, style
from prodemog.output.columns import places, shared_label
from prodemog_core.arrays import Array
from prodemog_core.fitting.curve_fit import CurveFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def residuals(ax: Axes, fit: CurveFit, name: str) -> None:
    """Several populations are averaged, which leaves what the curve misses in all of them."""
    from matplotlib import colormaps

    keys, time = fit.data.keys, fits.time_key(fit.data.keys)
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
        misses = np.full((len(task), len(middles)), np.nan)
        misses[:, inside] = fits.misses(fit, task)[np.searchsorted(own, middles[inside]) - 1].T
        np.add.at(totals, columns[task.block.rows], np.nan_to_num(misses))
        np.add.at(counts, columns[task.block.rows], np.isfinite(misses))
    return np.where(counts > 0, totals / counts.clip(min=1), np.nan).T


def _year_edges(years: Array) -> Array:
    """Each year's cell is one usual step wide, and is followed by a cell for any gap before the next."""
    ends = np.minimum(years + np.median(np.diff(years)), np.append(years[1:], np.inf))
    return np.column_stack([years, ends]).ravel()


def _with_gaps(means: Array) -> Array:
    spaced = np.full((len(means), 2 * means.shape[1] - 1), np.nan)
    spaced[:, ::2] = means
    return spaced
