"""Forecasts made from past origins, set beside what then happened."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, gathered_notices, listing, notice
from prodemog_core.forecasting.history import Series, as_schedules, label_of
from prodemog_core.forecasting.jobs import Band, Job, Method, Sampling, attempt, jobs_for, run
from prodemog_core.wording import option
from prodemog_core.workers import Workers

_YEARS_BETWEEN_ORIGINS, _MOST_ORIGINS, _USUAL_PAST = 5, 10, 20


@frozen(eq=False)
class Case:
    """A population at an origin, with its index in the origin's year and each one after."""

    population: int
    origin: int
    years: Array
    observed: Array
    is_scored: Array
    """False for the years that are skipped or missing."""
    last: Schedules
    """The rates of the last year."""


@frozen(eq=False)
class Trial:
    """One method's forecast of the index in one case."""

    index: Band
    cautions: tuple[Caution, ...]
    last: Band
    """The rates of the last year, on the data's own ages."""

    @classmethod
    def of(cls, job: Job) -> Trial:
        outlook, past = job.outlook(), job.past
        index_paths, level = past.index(outlook.paths), job.sampling.level
        last = Band.of(past.on_given_ages(outlook.rates[-1]), past.on_given_ages(outlook.paths[:, -1]), level)
        cautions = job.cautions(outlook, index_paths)
        return cls(Band.of(past.index(outlook.rates), index_paths, level), cautions, last)


def usual_origins(series: Sequence[Series], years: int, window: int | None) -> list[int]:
    """Every fifth year, back from the last that can be scored, as long as a fair past is left."""
    firsts = [each.years[0] + (window or _USUAL_PAST) - each.step for each in series]
    lasts = [each.years[-1] - each.step * math.ceil(years / each.step) for each in series]
    latest, distance = max(lasts), math.lcm(_YEARS_BETWEEN_ORIGINS, min(each.step for each in series))
    # A population that ends early keeps its last origins too.
    origins = {
        int(origin)
        for first, last in zip(firsts, lasts, strict=True)
        for origin in [each for each in range(latest, first - 1, -distance) if each <= last][:_MOST_ORIGINS]
    }
    return sorted(origins) or [int(latest)]


def _known_at(series: Series, origin: int, window: int | None) -> Series:
    """All that a forecast from this origin is given. Later years are cut off before anything is worked out."""
    if origin not in series.years:
        raise InputError(f"it has no rates for {origin}")
    known = series.within(-math.inf, origin).latest(window)
    if window and known.years[0] > origin - window + series.step:
        raise InputError(f"it starts in {known.years[0]}, too late for a window of {window} years")
    return known


def _case(series: Series, population: int, origin: int, years: int) -> Case:
    end = origin + series.step * math.ceil(years / series.step)
    if end > series.years[-1]:
        raise InputError(f"it ends in {series.years[-1]}, before {end}")
    later = series.within(origin, end)
    if later.years[-1] != end or later.is_skipped[-1]:
        raise InputError(f"it has no rates for {end}" if later.years[-1] != end else f"{end} is skipped")
    outcome = evolve(later, skipped=()).history()
    if outcome.years[0] != origin:
        raise InputError(f"its years from {origin} to {end} do not join up")
    is_scored = ~np.isin(outcome.years, [*outcome.bridged, *later.years[later.is_skipped]])
    last = as_schedules([(outcome, outcome.years[-1:], outcome.on_given_ages(outcome.rates[-1:]))])
    return Case(population, origin, outcome.years, outcome.index(outcome.rates), is_scored, last)


def backtest(
    methods: Sequence[Method],
    series: Sequence[Series],
    years: int,
    origins: Sequence[int] | None,
    window: int | None,
    sampling: Sampling,
    workers: Workers,
) -> tuple[list[Case], list[list[Trial | str]]]:
    """The cases, and for each method its trial of each, or why it made none."""
    cases: list[Case] = []
    batches: list[list[list[partial[Trial] | str]]] = [[] for _ in methods]
    lacking: dict[tuple[int, int], str] = {}
    with gathered_notices():
        for origin in origins or usual_origins(series, years, window):
            known = {number: attempt(_known_at, each, origin, window) for number, each in enumerate(series)}
            # Those that cannot be scored are still peers, or the future would decide who they are.
            present = {number: each for number, each in known.items() if isinstance(each, Series)}
            found = known | {number: attempt(_case, series[number], number, origin, years) for number in present}
            lacking |= {(number, origin): each for number, each in found.items() if isinstance(each, str)}
            scored = [case for case in found.values() if isinstance(case, Case)]
            cases += scored
            for method, own in zip(methods, batches, strict=True):
                jobs = dict(zip(present, jobs_for(method, list(present.values()), years, sampling), strict=True))
                chosen = [jobs[case.population] for case in scored]
                own.append([job if isinstance(job, str) else partial(Trial.of, job) for job in chosen])
    _say_what_is_lacking(series, cases, lacking, is_asked=bool(origins))
    outcomes = run([batch for own in batches for batch in own], workers)
    return cases, [outcomes[first : first + len(cases)] for first in range(0, len(outcomes), len(cases))]


def _say_what_is_lacking(
    series: Sequence[Series], cases: Sequence[Case], lacking: dict[tuple[int, int], str], is_asked: bool
) -> None:
    def told(number: int, origin: int) -> str:
        return f"{label_of(series[number].keys)} from {origin}: {lacking[number, origin]}"

    if not cases:
        number, origin = list(lacking)[-1]
        raise InputError(
            f"No forecast can be scored, as for {told(number, origin)}. Its years are {series[number].years[0]} to "
            f"{series[number].years[-1]}: choose fewer {option('years')}, a shorter {option('window')}, or other "
            f"{option('origins')}."
        )
    if is_asked and lacking:
        examples = listing([f"[{told(*each)}]" for each in lacking], 2)
        notice(f"Left out {len(lacking):,} of {len(lacking) + len(cases):,} cases: {examples}.")
    elif absent := {number for number, _ in lacking} - {case.population for case in cases}:
        latest = dict(lacking.keys())
        examples = listing([f"[{told(number, latest[number])}]" for number in sorted(absent)], 2)
        notice(f"Left out {len(absent):,} of {len(series):,} populations, which have no origin: {examples}.")
