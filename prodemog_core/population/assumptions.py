"""An assumption of a projection: its central schedules, its sample paths, and its value in each step.

An assumption in the steps of a projection, whatever periods it is given for.
Each calendar year takes the schedule of its period. A step then adds up its years' flows, or averages their rates.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.data.grouping import TIME_KEYS, groups
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Block, Schedules, merge_blocks, stack
from prodemog_core.errors import InputError, gathered_notices, notice
from prodemog_core.forecasting.history import Series, as_schedules, label_of
from prodemog_core.forecasting.jobs import PopulationForecast
from prodemog_core.mortality.life_table import life_table
from prodemog_core.wording import option

PATH = "path"
_TABLES_AT_ONCE = 2000


@frozen(eq=False)
class Assumption:
    """`paths_of(keys)` gives, for the central schedule with each of these keys, its rates by path and age."""

    central: Schedules
    paths_of: Callable[[Schedules], Array] | None = None
    path_count: int = 0

    @classmethod
    def of(cls, data: Schedules) -> Assumption:
        """Data with several values of the key `path` are sample paths. Path 0 is central, or else their median."""
        if len(set(data.keys.get(PATH, ()))) < 2:
            return cls(data)
        keys, members = groups(data, ignoring=[PATH])
        number = data.keys[PATH]
        members = [rows[np.argsort(number[rows], kind="stable")] for rows in members]
        for rows in members:
            if not np.array_equal(number[rows], number[members[0]]):
                raise InputError(f"{data.label(rows[0])} does not have the same paths as the other schedules.")
        has_central = number[members[0][0]] == 0
        values = [data.take(rows) for rows in members]
        if not has_central:
            notice("There is no path 0, so the median of the paths is taken as the central assumption.")
        middles = [own[data.measure][0] if has_central else np.median(own[data.measure], axis=0) for own in values]
        blocks = [
            Block(np.array([row]), own.ages, {data.measure: middle[None]})
            for row, (own, middle) in enumerate(zip(values, middles, strict=True))
        ]
        central = Schedules(keys, merge_blocks(blocks), data.measure, data.files)
        paths = {central.label(row): own[data.measure][int(has_central) :] for row, own in enumerate(values)}
        return cls(central, partial(_looked_up, paths), len(members[0]) - int(has_central))

    @classmethod
    def forecast(
        cls, populations: Sequence[PopulationForecast], series: Sequence[Series], files: tuple[str, ...]
    ) -> Assumption:
        """The observed years come first, so that a projection may start before the forecast does."""
        parts, with_skips = [], {label_of(own.keys): own for own in series if own.skipped}
        for each in populations:
            past = each.job.past
            if past.label in with_skips:  # Skipped years did happen.
                with gathered_notices(silent=True):
                    past = evolve(with_skips[past.label], skipped=()).within(past.years[0], np.inf).history()
            rates = np.vstack([past.on_given_ages(past.rates), each.rates.central])
            parts.append((past, np.append(past.years, each.job.years), rates))
        return cls(as_schedules(parts, files), partial(_drawn, populations), populations[0].job.sampling.paths)

    def paths(self, rows: Array, first: float, stop: float) -> Schedules | None:
        """The paths of these central schedules in the years that are needed: all of path 1, then all of path 2, …."""
        chosen = self.central.take(rows)
        is_flow = MEASURES[chosen.measure].is_flow  # Its years beyond the projection may still shape it.
        if "year" in chosen.keys and len(set(self.central.keys["year"])) > 1 and not is_flow:
            year = chosen.keys["year"]
            chosen = chosen.take((year >= year[year <= first].max(initial=year.min())) & (year < stop))
        if {"female", "male"} <= set(chosen.keys.get("sex", ())):
            chosen = chosen.take(chosen.keys["sex"] != "both")
        if self.paths_of is None or not len(chosen):
            return None
        rates = self.paths_of(chosen).swapaxes(0, 1)
        kept = [name for name in ("sex", "year") if len(set(self.central.keys.get(name, ()))) > (name == "year")]
        kept += ["period"] if is_flow and "period" in chosen.keys else []
        keys = {name: np.tile(chosen.keys[name], len(rates)) for name in kept}
        keys[PATH] = np.repeat(np.arange(1, len(rates) + 1), len(chosen))
        block = Block(np.arange(len(keys[PATH])), chosen.ages, {chosen.measure: rates.reshape(-1, len(chosen.ages))})
        paths = Schedules(keys, [block], chosen.measure)
        return _slim_life_tables(paths) if paths.measure in ("mx", "qx", "lx") else paths


def _looked_up(paths: dict[str, Array], chosen: Schedules) -> Array:
    return np.array([paths[chosen.label(row)] for row in range(len(chosen))])


def _drawn(populations: Sequence[PopulationForecast], chosen: Schedules) -> Array:
    keys, members = groups(chosen, ignoring=TIME_KEYS)
    found = np.empty((len(chosen), populations[0].job.sampling.paths, len(chosen.ages)))
    for number, rows in enumerate(members):
        own = {name: column[number] for name, column in keys.items()}
        job = next(each.job for each in populations if each.job.past.keys == own)
        by_year = dict(zip(job.years.tolist(), job.paths().swapaxes(0, 1), strict=True))
        for row in rows:
            found[row] = by_year.get(chosen.keys["year"][row], chosen[chosen.measure][row])
    return found


def _slim_life_tables(paths: Schedules) -> Schedules:
    """With only the columns that a projection needs, since there are tens of thousands."""

    def slim(table: Block) -> Block:
        return evolve(table, values={name: table[name] for name in ("Lx", "ex")})

    pieces = np.array_split(np.arange(len(paths)), 1 + len(paths) // _TABLES_AT_ONCE)
    with gathered_notices(silent=True):  # The central tables have had theirs.
        tables = [life_table(paths.take(rows)).map(slim, measure="Lx") for rows in pieces]
    if sum(map(len, tables)) < len(paths):
        raise InputError("Some paths of the mortality give no life table. Fill in their missing rates.")
    return stack(tables, paths.keys)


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
