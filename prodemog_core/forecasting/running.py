"""Running a forecaster on many populations, of which some may fail."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

from prodemog_core.errors import InputError, gathered_notices, listing, notice
from prodemog_core.forecasting.history import History, Series, label_of
from prodemog_core.forecasting.jobs import Job, Method, Prospect, Sampling, check_size
from prodemog_core.forecasting.parts import Part, parts_among
from prodemog_core.models.calling import accepts
from prodemog_core.workers import Workers

T = TypeVar("T")
_PIECES_OF_A_BATCH = 8  # Few, since each piece carries a copy of the batch's peers to its worker.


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
) -> list[Prospect]:
    """Populations that cannot be forecast are reported and left out."""
    jobs = jobs_for(method, series, years, sampling)
    tasks = [job if isinstance(job, str) else partial(Prospect.of, job) for job in jobs]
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
