"""Period rates rearranged by cohort, with the years still to come taken from a forecast."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.data.ages import Ages
from prodemog_core.errors import InputError, gathered_notices
from prodemog_core.forecasting.history import History, Series
from prodemog_core.forecasting.jobs import (
    Band,
    Job,
    Method,
    Sampling,
    attempt,
    check_size,
    jobs_for,
    run,
    without_problems,
)
from prodemog_core.workers import Workers

_PATHS_AT_ONCE = 50


@frozen(eq=False)
class Diagonals:
    """Where each cohort's rates lie among the periods. At age x, cohort c has the period that holds c + x."""

    cohorts: Array
    ages: Ages
    period: Array
    """By cohort and age, counted from the first period. It is negative before the data begin."""
    column: Array
    """For each age, the period schedules' interval that holds it."""

    @classmethod
    def of(cls, past: History) -> Diagonals:
        given, step = past.given_ages, past.step
        # A cohort spends several periods in an interval that is wider than they are.
        closed = zip(given.start[np.isfinite(given.end)], given.end, strict=False)
        starts = [age for start, end in closed for age in np.arange(start, end - 1e-9, step)]
        ages = Ages([*starts, *given.edges[-1 - given.is_open :]])
        # An age reached in the year is centred on its number, so it starts half a year before that.
        offset = np.floor(np.ceil(ages.start) / step).astype(int)
        first_periods = np.arange(-offset[-1], len(past.years) - offset[0])
        column = np.searchsorted(given.start, ages.start, side="right") - 1
        return cls(past.years[0] + step * first_periods, ages, first_periods[:, None] + offset, column)

    def gather(self, periods: Array, cohorts: Array | slice = slice(None)) -> Array:
        """From rates by period and age, along the last two axes. NaN before the first period."""
        period = self.period[cohorts]
        return np.where(period >= 0, periods[..., period.clip(min=0), self.column], np.nan)


@frozen(eq=False)
class Cohorts:
    """One population's cohorts. Those that were under way when the data begin have no index."""

    past: History
    years: Array
    ages: Ages
    rates: Band
    is_seen: Array
    is_estimated: Array
    index: Band
    index_paths: Array
    cautions: tuple[Caution, ...]

    @property
    def is_whole(self) -> Array:
        return np.asarray((self.is_seen | self.is_estimated).all(axis=1))

    @property
    def last_age_seen(self) -> Array:
        """In completed years."""
        last = len(self.ages) - 1 - self.is_seen[:, ::-1].argmax(axis=1)
        return np.where(np.isinf(self.ages.end), self.ages.start, np.floor(self.ages.end - 0.5))[last]

    @classmethod
    def of(cls, series: Series, past: History, job: Job) -> Cohorts:
        """`past` is the whole series, of which the job may have only the end."""
        lines, known = Diagonals.of(past), len(past.years)
        steps = int(lines.period.max()) + 1 - known
        if steps < 1:
            raise InputError(f"ages {past.given_ages} fit within one period, so its cohorts are its periods")
        check_size(job.sampling.paths, steps, len(past.given_ages))
        job = evolve(job, steps=steps)
        outlook = job.outlook()
        observed, level = past.on_given_ages(past.rates), job.sampling.level
        is_estimated, is_whole = lines.period >= known, lines.period[:, 0] >= 0
        is_seen = (lines.period >= 0) & ~is_estimated
        paths = job.past.on_given_ages(outlook.paths)
        future = Band.of(job.past.on_given_ages(outlook.rates), paths, level)

        def after_observed(later: Array) -> Array:
            return np.concatenate([np.broadcast_to(observed, (*later.shape[:-2], *observed.shape)), later], axis=-2)

        def index_of(rates: Array) -> Array:
            return past.subject.forecasting.index(rates, lines.ages, past.sex)

        index = np.full(len(lines.cohorts), np.nan)
        index[is_whole] = index_of(lines.gather(after_observed(future.central), is_whole))
        index_paths, is_open = np.tile(index, (len(outlook.paths), 1)), is_whole & is_estimated.any(axis=1)
        for first in range(0, len(index_paths), _PATHS_AT_ONCE):
            some = slice(first, first + _PATHS_AT_ONCE)
            index_paths[some, is_open] = index_of(lines.gather(after_observed(paths[some]), is_open))

        as_read = _as_read(series, past, observed)
        rates = Band(
            *(lines.gather(np.vstack([as_read, each])) for each in (future.central, future.lower, future.upper))
        )
        cautions = job.cautions(outlook, job.past.index(outlook.paths[:, -1:]))
        band = Band.of(index, index_paths, level)
        return cls(past, lines.cohorts, lines.ages, rates, is_seen, is_estimated, band, index_paths, cautions)


def _as_read(series: Series, past: History, prepared: Array) -> Array:
    """The data's own rates, even where the oldest ages were smoothed for the index."""
    measure = past.subject.measure
    is_same = series.data.measure == measure and [block[measure].shape for block in series.data.blocks] == [
        prepared.shape
    ]
    return np.where(np.isnan(series.data[measure]), prepared, series.data[measure]) if is_same else prepared


def cohorts(
    method: Method, series: Sequence[Series], window: int | None, sampling: Sampling, workers: Workers
) -> list[Cohorts]:
    """Populations whose cohorts cannot be completed are reported and left out."""
    with gathered_notices():
        jobs = jobs_for(method, [each.latest(window) for each in series], 1, sampling)
        tasks = [_task(each, job) for each, job in zip(series, jobs, strict=True)]
    return without_problems(series, run([tasks], workers), "complete the cohorts of")


def _task(series: Series, job: Job | str) -> partial[Cohorts] | str:
    if isinstance(job, str):
        return job
    past = attempt(evolve(series, skipped=()).history)  # The cohorts did live through the years that are skipped.
    return past if isinstance(past, str) else partial(Cohorts.of, series, past, job)
