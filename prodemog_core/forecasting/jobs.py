"""One forecast of one population, and running many of them, of which some may fail."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.cautions import Caution
from prodemog_core.data.measures import MEASURES
from prodemog_core.errors import InputError, gathered_notices, listing, notice
from prodemog_core.forecasting.courses import course_of
from prodemog_core.forecasting.draws import Draws, limits
from prodemog_core.forecasting.history import History, Series, label_of
from prodemog_core.forecasting.parts import Part, parts_among
from prodemog_core.models.base import Model
from prodemog_core.models.calling import accepts, call
from prodemog_core.models.curves import Curve
from prodemog_core.models.forecasters import Forecaster, Outlook
from prodemog_core.models.links import RelationalLink
from prodemog_core.wording import option
from prodemog_core.workers import Workers

MOST_YEARS = 200
MOST_CELLS = 60_000_000  # In one population's paths. A few arrays of this size fill a laptop's memory.
T = TypeVar("T")
_PIECES_OF_A_BATCH = 8  # Few, since each piece carries a copy of the batch's peers to its worker.


@frozen(eq=False)
class Method:
    """A forecaster with its settings, and the curve or link that it carries, if any, with that one's."""

    name: str
    forecaster: Forecaster
    values: Values
    carried: Curve | RelationalLink | None = None
    carried_values: Values = field(factory=dict)

    @property
    def models(self) -> list[Model]:
        return [each for each in (self.forecaster, self.carried) if each]

    def past_of(self, series: Series) -> History:
        held = len(np.unique(series.years))
        if self.forecaster.memory and not series.is_skipped.all():
            series = series.within(series.years[~series.is_skipped][-1] - self.forecaster.memory + 1, math.inf)
        fewest, count = self.forecaster.fewest_periods, len(np.unique(series.years))
        past = series.history() if count >= fewest else None
        if past is None or (count := len(past.years)) < fewest:
            raise InputError(
                f"the series is too short: {self.name} needs at least {fewest} years or periods, "
                f"and there {'is' if count == 1 else 'are'} {count}{' that it can use' * (count < held)}; "
                f"give it more, or choose another {option('model')}"
            )
        if not self.forecaster.applies_to(past.ages):
            first = f"{self.forecaster.from_age:g}"
            raise InputError(f"{self.name} is for ages from {first}; give {option(ages=f'{first}+')}")
        return past


@frozen
class Sampling:
    """How many paths are drawn, from what seed, and the share of them that an interval holds."""

    level: float = 0.8
    paths: int = 500
    seed: int = 0

    def __attrs_post_init__(self) -> None:
        check_paths(self.paths, self.level)


def check_paths(count: int, level: float) -> None:
    fewest = math.ceil(round(2 / (1 - level), 6))
    if count < fewest:
        raise InputError(
            f"Limits at the level {level:g} need {fewest} paths or more, not {count}. See {option('paths')}."
        )


def check_size(paths: int, steps: int, ages: int) -> None:
    if paths * steps * ages > MOST_CELLS:
        raise InputError(
            f"{paths:,} paths of {steps:,} steps and {ages:,} ages would fill the memory. "
            f"Give {option(paths=int(MOST_CELLS // (steps * ages)))} at most, or fewer {option('years')}."
        )


@frozen(eq=False)
class Job:
    """All that settles one population's forecast. Paths are large, so they are drawn anew when they are wanted."""

    method: Method
    past: History
    peers: tuple[History, ...]
    steps: int
    sampling: Sampling
    part: Part | None = None

    @property
    def years(self) -> Array:
        return self.past.years_ahead(self.past.passed + self.steps)[self.past.passed :]

    def outlook(self) -> Outlook:
        method, past = self.method, self.part.whole if self.part else self.past
        offered: dict[str, Any] = {**method.values, "peers": self.peers}
        if method.carried is not None:
            offered["course"] = course_of(method.carried, past, method.carried_values)
        draws = Draws(int(self.sampling.paths), int(self.sampling.seed), past.subject.name, past.label)
        outlook = call(method.forecaster.forecast, offered, past, self.past.passed + self.steps, draws)
        self._check(outlook)
        outlook = evolve(outlook, rates=outlook.rates[self.past.passed :], paths=outlook.paths[:, self.past.passed :])
        return self.part.of(outlook) if self.part else outlook

    def cautions(self, outlook: Outlook, index_paths: Array) -> tuple[Caution, ...]:
        """The forecaster's own, and then ours. The paths are those of the last steps."""
        return (*(Caution("forecaster", str(text)) for text in outlook.cautions), *self._doubts(outlook, index_paths))

    def _doubts(self, outlook: Outlook, index_paths: Array) -> list[Caution]:
        """What is not to be believed in a forecast, whatever the model."""
        past, rules, rates = self.past, self.past.subject.forecasting, outlook.rates[-index_paths.shape[1] :]
        central, (lower, upper) = past.index(rates), limits(index_paths, self.sampling.level)
        if self.part and self.part.row is not None:
            return []
        lowest, highest = rules.believable(float(past.index(past.rates[-1])))
        found = [
            Caution("implausible-forecast", text) for text in rules.doubts(past.rates, rates[-1], past.ages, past.sex)
        ]
        for what, values in (("", central), ("a limit of ", lower), ("a limit of ", upper)):
            # Limits are meant to be unlikely, so they are given more room.
            room = 2 if what else 1
            if (is_wild := ~((values >= lowest / room) & (values <= highest * room**0.5))).any():
                reached = f"{what}its {past.index_name} reaches {values[is_wild][-1]:.3g}"
                return [Caution("unbelievable", f"{reached}, which is not to be believed"), *found]
        low, high = limits(index_paths, 0.8)
        if (is_outside := np.maximum(low - central, central - high) > 0.002 * np.abs(central)).any():
            year = self.years[-len(central) :][is_outside][0]
            text = f"from {year} its central {past.index_name} lies outside most of its own sample paths"
            found.append(Caution("implausible-forecast", text))
        return found

    def paths(self) -> Array:
        """On the data's own ages."""
        with gathered_notices(silent=True):
            return self.past.on_given_ages(self.outlook().paths)

    def _check(self, outlook: object) -> None:
        if not isinstance(outlook, Outlook):
            raise InputError(f"the model's forecast() must return an Outlook, not {type(outlook).__name__}")
        past, shape = self.past, (self.past.passed + self.steps, len(self.past.ages))
        if outlook.rates.shape != shape or outlook.paths.shape != (self.sampling.paths, *shape):
            raise InputError(
                f"the Outlook needs rates of shape {shape} and paths of shape {(self.sampling.paths, *shape)}, "
                f"not {outlook.rates.shape} and {outlook.paths.shape}"
            )
        for name, columns, length in (
            ("age", outlook.by_age, len(past.ages)),
            ("year", outlook.by_year, len(past.years)),
        ):
            if any(np.shape(column) != (length,) for column in columns.values()):
                raise InputError(f"each column in the Outlook's by_{name} needs {length} figures, one for each {name}")
        measure = MEASURES[past.subject.measure]
        for what, rates in (("forecast rate", outlook.rates), ("rate of a path", outlook.paths)):
            if (wrong := ~(np.isfinite(rates) & (rates >= measure.lowest) & (rates <= measure.highest))).any():
                *_, step, age = np.argwhere(wrong)[0]
                year = past.years_ahead(step + 1)[-1]
                raise InputError(
                    f"the {what} at age {past.ages.label(age)} is {rates[wrong][0]:g} in {year}; "
                    f"forecast fewer years, or choose another {option('model')}"
                )


@frozen(eq=False)
class Band:
    """A central forecast between its limits."""

    central: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, central: Array, paths: Array, level: float) -> Band:
        lower, upper = limits(paths, level)
        return cls(central, np.minimum(lower, central), np.maximum(upper, central))


@frozen(eq=False)
class PopulationForecast:
    """What is kept of one population's forecast. Its rates are on the data's own ages."""

    job: Job
    rates: Band
    index: Band
    index_paths: Array
    parameters: Values
    by_age: Mapping[str, Array]
    by_year: Mapping[str, Array]
    cautions: tuple[Caution, ...]

    @classmethod
    def of(cls, job: Job) -> PopulationForecast:
        outlook, past, level = job.outlook(), job.past, job.sampling.level
        rates = Band.of(past.on_given_ages(outlook.rates), past.on_given_ages(outlook.paths), level)
        index_paths = past.index(outlook.paths)
        index = Band.of(past.index(outlook.rates), index_paths, level)
        cautions = job.cautions(outlook, index_paths)
        return cls(job, rates, index, index_paths, outlook.parameters, outlook.by_age, outlook.by_year, cautions)


def attempt(work: Callable[..., T], *arguments: Any) -> T | str:
    """What the work gives, or the reason why it cannot be done."""
    try:
        return work(*arguments)
    except InputError as error:
        return str(error).rstrip(".")


def jobs_for(method: Method, series: Sequence[Series], years: int, sampling: Sampling) -> list[Job | str]:
    """For each series, a job with steps enough to cover these years, or why there can be none."""
    with gathered_notices():
        pasts = [attempt(method.past_of, each) for each in series]
    parts = parts_among(pasts) if method.forecaster.needs_wholes else [None] * len(pasts)
    wholes = [part.whole if isinstance(part, Part) else past for past, part in zip(pasts, parts, strict=True)]
    has_peers = accepts(method.forecaster.forecast, "peers")
    peers = tuple(dict.fromkeys(past for past in wholes if isinstance(past, History) and has_peers))

    def job(past: History | str, part: Part | str | None) -> Job | str:
        if isinstance(past, str) or isinstance(part, str):
            return past if isinstance(past, str) else str(part)
        steps = math.ceil(years / past.step)
        check_size(sampling.paths, past.passed + steps, len(past.given_ages))
        return Job(method, past, peers, steps, sampling, part)

    return list(map(job, pasts, parts))


def run(batches: Iterable[Sequence[Callable[[], T] | str]], workers: Workers) -> list[T | str]:
    """What each task gives or why it cannot be done, in order. A task that is already such a reason stays one."""
    pieces = []
    for tasks in batches:
        size = max(4, math.ceil(len(tasks) / _PIECES_OF_A_BATCH))
        pieces += [partial(_attempt_each, tasks[first : first + size]) for first in range(0, len(tasks), size)]
    finished = workers.run(pieces)
    for message in dict.fromkeys(message for _, told in finished for message in told):
        notice(message)
    return [outcome for outcomes, _ in finished for outcome in outcomes]


def _attempt_each(tasks: Sequence[Callable[[], T] | str]) -> tuple[list[T | str], list[str]]:
    with gathered_notices(silent=True) as told:
        return [task if isinstance(task, str) else attempt(task) for task in tasks], told


def forecast(
    method: Method, series: Sequence[Series], years: int, sampling: Sampling, workers: Workers
) -> list[PopulationForecast]:
    """Populations that cannot be forecast are reported and left out."""
    jobs = jobs_for(method, series, years, sampling)
    tasks = [job if isinstance(job, str) else partial(PopulationForecast.of, job) for job in jobs]
    return without_problems(series, run([tasks], workers), "forecast")


def without_problems(series: Sequence[Series], outcomes: Sequence[T | str], verb: str) -> list[T]:
    pairs = zip(series, outcomes, strict=True)
    told = [f"{label_of(each.keys)}: {outcome}" for each, outcome in pairs if isinstance(outcome, str)]
    if len(told) == len(series):
        others = " No other population can be used either." if len(series) > 1 else ""
        raise InputError(f"Cannot {verb} {told[0]}.{others}")
    if told:
        notice(f"Left out {len(told):,} of {len(series):,} populations: {listing([f'[{each}]' for each in told], 3)}.")
    return [outcome for outcome in outcomes if not isinstance(outcome, str)]
