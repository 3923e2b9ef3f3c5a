"""An assumption in the steps of a projection, whatever periods it is given for.

Each calendar year takes the schedule of its period. A step then adds up its years' flows, or averages their rates.
"""

import re
from collections.abc import Callable

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.wording import option


def by_step(
    data: Schedules, dates: Array, what: str, figures: Callable[[Schedules], Array], *, yearly: bool = False
) -> Array:
    """`figures` of one population's assumption, by sample path and by step between these dates.

    `figures` gives a row for each schedule. The rows of a flow, such as migration, are added up over a step, and
    any others are averaged. `yearly` says that each flow is of one year, however far apart its dates are.
    """
    paths = int(data.keys["path"][-1]) if "path" in data.keys else 1
    periods = data.take(np.arange(len(data) // paths))
    if len(set(periods.keys.get("year", [0]))) < len(periods):
        raise InputError(f"The {what} has more than one schedule for a period. Select one.")
    weights = _weights(periods, np.asarray(dates), what, yearly)
    used = np.flatnonzero(weights.any(axis=0))
    chosen = data.take((len(periods) * np.arange(paths)[:, None] + used).ravel())
    if gaps := chosen.gaps():
        gap = gaps[min(gaps)].partition(";")[0]  # Its advice is for commands that can narrow the ages.
        when = f" for {chosen.keys['year'][min(gaps)]}" if "year" in chosen.keys else ""
        raise InputError(f"The {what}{when} has {gap}. Fill it in.")
    rows = np.asarray(figures(chosen))
    return (weights[:, used] @ rows.reshape(paths, len(used), -1)).reshape(paths, len(weights), *rows.shape[1:])


def _weights(periods: Schedules, dates: Array, what: str, yearly: bool) -> Array:
    """What each step takes of each period."""
    step, is_flow = int(dates[1] - dates[0]), MEASURES[periods.measure].is_flow
    years = dates[0] + np.arange(step * (len(dates) - 1))
    stated = None if yearly else _stated_lengths(periods)
    if "year" not in periods.keys:
        if is_flow and not yearly and stated is None and step > 1:
            cure = option(set={"migrants_per": "year"})
            notice(f"The {what} is taken to be of a whole {step}-year step. If it is yearly: {cure}.")
        length = 1 if yearly else step if stated is None else stated[0]
        return np.full((len(dates) - 1, 1), step / length if is_flow else 1.0)

    firsts = periods.keys["year"]
    gaps = np.diff(np.sort(firsts))
    lengths = np.full(len(firsts), gaps.min() if len(gaps) else step) if stated is None else stated
    if is_flow and stated is None and (gaps > 1).any():
        if yearly or not _are_five_yearly(firsts, dates):
            notice(f"The {what} is yearly. It runs straight between its given years, and is level beyond them.")
            return _on_straight_lines(firsts, years).reshape(-1, step, len(firsts)).sum(axis=1)
        notice(
            f"Each {what} is taken as the total of five years. If it is yearly: {option(set={'migrants_per': 'year'})}."
        )
    within = (firsts <= years[:, None]) & (years[:, None] < firsts + lengths)
    _check_cover(within, years, dates, firsts, what, is_flow)
    shares = within.reshape(-1, step, len(firsts)).sum(axis=1)
    return shares / (lengths if is_flow else shares.sum(axis=1, keepdims=True))


def _are_five_yearly(firsts: Array, dates: Array) -> bool:
    gaps = np.diff(np.sort(firsts))
    return bool((gaps == 5).all() or (dates[1] - dates[0] == gaps.min() == 5 and np.isin(dates[:-1], firsts).all()))


def _check_cover(within: Array, years: Array, dates: Array, firsts: Array, what: str, is_flow: bool) -> None:
    """`within` says which periods each of the years lies in."""
    # A rate at the start of a step can stand for the rest of it, but a flow cannot.
    needed = np.ones(len(years), bool) if is_flow else np.isin(years, dates)
    if (lacking := needed & ~within.any(axis=1)).any():
        owner = "mortality" if "mortality" in what else what.replace(" ", "_")
        raise InputError(
            f"The {what} has no period starting in {years[lacking][0]:g}; its years run from {firsts.min()} to "
            f"{firsts.max()}. Add that period, project fewer years, or keep one period constant with "
            f"{option(select={f'{owner}.year': 'YEAR'})}."
        )
    if is_flow and (twice := within.sum(axis=1) > 1).any():
        raise InputError(f"The {what} has periods that overlap in {years[twice][0]:g}. Keep one for each year.")


def _stated_lengths(periods: Schedules) -> Array | None:
    """The years in periods such as 2020-2025 or 2020-2024, which are both five."""
    labels = [re.fullmatch(r"(\d{4})(?:\D+(\d\d|\d{4}))?", str(label)) for label in periods.keys.get("period", [""])]
    spans = [(int(label[1]), (int(label[2] or label[1]) - int(label[1])) % 100) for label in labels if label]
    if len(spans) < len(labels):
        return None
    firsts, apart = np.array(spans).T
    follows_on = np.isin(firsts + apart, firsts)[apart > 0].any() if len(spans) > 1 else apart[0] in (1, 5, 10)
    return np.maximum(apart, 1) if follows_on else apart + 1


def _on_straight_lines(knots: Array, years: Array) -> Array:
    order = np.argsort(knots)
    return np.column_stack([np.interp(years, knots[order], order == row) for row in range(len(knots))])
