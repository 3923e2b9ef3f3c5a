"""An assumption of a projection: central schedules, with the sample paths around them if it has any."""

from __future__ import annotations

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
from prodemog_core.forecasting.jobs import Prospect
from prodemog_core.mortality.life_table import life_table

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
    def forecast(cls, prospects: Sequence[Prospect], series: Sequence[Series], files: tuple[str, ...]) -> Assumption:
        """The observed years come first, so that a projection may start before the forecast does."""
        parts, with_skips = [], {label_of(own.keys): own for own in series if own.skipped}
        for each in prospects:
            past = each.job.past
            if past.label in with_skips:  # Skipped years did happen.
                with gathered_notices(silent=True):
                    past = evolve(with_skips[past.label], skipped=()).within(past.years[0], np.inf).history()
            rates = np.vstack([past.on_given_ages(past.rates), each.rates.central])
            parts.append((past, np.append(past.years, each.job.years), rates))
        return cls(as_schedules(parts, files), partial(_drawn, prospects), prospects[0].job.sampling.paths)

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


def _drawn(prospects: Sequence[Prospect], chosen: Schedules) -> Array:
    keys, members = groups(chosen, ignoring=TIME_KEYS)
    found = np.empty((len(chosen), prospects[0].job.sampling.paths, len(chosen.ages)))
    for number, rows in enumerate(members):
        own = {name: column[number] for name, column in keys.items()}
        job = next(each.job for each in prospects if each.job.past.keys == own)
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
