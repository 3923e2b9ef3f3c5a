"""Figures of forecasts, completed cohorts and backtests."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from prodemog.figures import fans, schedules, style
from prodemog_core.forecasting.backtesting import Case, Trial
from prodemog_core.forecasting.cohorts import Cohorts
from prodemog_core.forecasting.jobs import PopulationForecast

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_YEARS_SHOWN = 60


def index_fans(ax: Axes, populations: Sequence[PopulationForecast], names: Sequence[str], title: str) -> None:
    def fan(population: PopulationForecast) -> fans.Fan:
        past = population.job.past
        recent = past.years > past.years[-1] - _YEARS_SHOWN
        index = past.index(past.rates[recent])
        return fans.Fan(
            population.job.years, population.index.central, population.index_paths, past.years[recent], index
        )

    job = populations[0].job
    label = job.past.subject.forecasting.index_label(job.past.ages)
    fans.draw(ax, [fan(each) for each in populations], names, job.sampling.level, title, "Year", label)


def last_schedules(ax: Axes, populations: Sequence[PopulationForecast], names: Sequence[str], title: str) -> None:
    """The last observed rates and the last forecast ones, with their interval."""
    shown, alone = style.spread_over(len(populations), 3), len(populations) == 1
    for number, row in enumerate(shown):
        job, rates, colour = populations[row].job, populations[row].rates, style.COLOURS[number]
        past, name = job.past, "" if alone else style.plain(names[row], 30) + ", "
        measure = past.subject.measure
        age, observed = schedules.positions(past.given_ages, measure), past.on_given_ages(past.rates[-1])
        central, lower, upper = (
            schedules.visible(each[-1], measure) for each in (rates.central, rates.lower, rates.upper)
        )
        label = f"{name}{past.years[-1]}"
        ax.plot(age, schedules.visible(observed, measure), "o", markersize=2.4, color=colour, label=label)
        ax.plot(age, central, label=f"{name}{job.years[-1]}", **style.line(number))
        ax.fill_between(age, lower, upper, color=colour, alpha=0.2, linewidth=0)
    legend = f"With {fans.percent(job.sampling.level)} intervals"
    style.finish(ax, style.titled(title, names, len(shown)), style.AGE, schedules.scale(ax, measure), legend)


def cohort_fans(ax: Axes, found: Sequence[Cohorts], names: Sequence[str], level: float, title: str) -> None:
    def fan(own: Cohorts) -> fans.Fan:
        is_open = own.is_estimated.any(axis=1)
        coming, done = own.is_whole & is_open, own.is_whole & ~is_open
        index = own.index.central
        return fans.Fan(own.years[coming], index[coming], own.index_paths[:, coming], own.years[done], index[done])

    label = found[0].past.subject.forecasting.index_label(found[0].ages)
    fans.draw(ax, [fan(each) for each in found], names, level, title, "Year of birth", label)


def cohort_schedules(ax: Axes, own: Cohorts, name: str, title: str) -> None:
    """A few cohorts, from the last that is finished: whole lines where observed, and dotted where forecast."""
    measure, whole = own.past.subject.measure, np.flatnonzero(own.is_whole)
    finished = whole[~own.is_estimated[whole].any(axis=1)]
    candidates = whole[whole >= finished.max(initial=0)]
    age = schedules.positions(own.ages, measure)
    for number, position in enumerate(style.spread_over(len(candidates), 5)[:4]):
        row, colour = candidates[position], style.COLOURS[number]
        rates, lower, upper = (
            schedules.visible(each[row], measure) for each in (own.rates.central, own.rates.lower, own.rates.upper)
        )
        seen = own.is_seen[row].sum()
        ax.plot(age[:seen], rates[:seen], color=colour, linewidth=1.7, label=f"Born {own.years[row]}")
        ax.plot(age[seen - 1 :], rates[seen - 1 :], color=colour, linewidth=1.5, linestyle=":")
        ax.fill_between(age[seen - 1 :], lower[seen - 1 :], upper[seen - 1 :], color=colour, alpha=0.13, linewidth=0)
    style.finish(ax, style.titled(title, [name], 1), style.AGE, schedules.scale(ax, measure), "Dotted where forecast")


def by_horizon(ax: Axes, horizons: pd.DataFrame, column: str, title: str, y: str, aim: float | None) -> None:
    """A line for each of the best models, which come first in the table."""
    models = list(dict.fromkeys(horizons["model"]))
    for number, model in enumerate(models[: len(style.COLOURS)]):
        own = horizons[horizons["model"] == model]
        marker = "o" if len(own) < 5 else None
        ax.plot(own["horizon"], own[column], label=style.plain(model, 30), marker=marker, **style.line(number))
    if aim is not None:
        ax.axhline(aim, color=style.INK, linewidth=0.8)
    if not (horizons[column] < 0).any():
        ax.set_ylim(0, 1.02 if aim else None)
    style.whole_numbers(ax.xaxis)
    more = f" (the best {len(style.COLOURS)} of {len(models)})" if len(models) > len(style.COLOURS) else ""
    style.finish(ax, title + more, "Years ahead", y)


def against_outcomes(
    ax: Axes, cases: Sequence[Case], trials: Mapping[str, Sequence[Trial]], title: str, y: str
) -> None:
    """One population's index, with each origin's forecast by a few models."""
    observed: dict[int, float] = {}
    for case in cases:
        observed |= dict(zip(case.years.tolist(), case.observed, strict=True))
    years = np.arange(min(observed), max(observed) + 1, cases[0].years[1] - cases[0].years[0])
    ax.plot(years, [observed.get(year, np.nan) for year in years], color=style.INK, linewidth=2, label="Observed")
    for number, (name, own) in enumerate(trials.items()):
        for case, trial in zip(cases, own, strict=True):
            label = style.plain(name, 30) if case is cases[0] else None
            line = np.append(case.observed[0], trial.index.central)
            ax.plot(case.years, line, label=label, color=style.COLOURS[number], linestyle=style.DASHES[number])
    style.whole_numbers(ax.xaxis)
    style.finish(ax, title, "Year", y)
