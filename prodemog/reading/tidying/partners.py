"""Joining births or deaths to their exposure, and each age's share of all births to a TFR."""

import re
from collections import defaultdict

import numpy as np
from attrs import evolve

from prodemog.reading.advice import Report
from prodemog.reading.options import Options
from prodemog.reading.tidying.candidates import SHARES_MAY_MISS
from prodemog.reading.tidying.rows import Rows
from prodemog.reading.vocabulary.ages import Summary
from prodemog.reading.vocabulary.measures import SHARE, TFR
from prodemog.reading.vocabulary.words import period
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, listing
from prodemog_core.wording import option

_HIGHEST_TFR = 15
_TO_THE_OTHER_END = {"1 January": 1, "31 December": -1}


def with_exposure(rows: Rows, counts: Schedules, given: Rows, name: str, options: Options, report: Report) -> Rows:
    """The rows, whose schedules are `counts`, with the person-years that the file `name` has for their years."""
    measure = given.holding(("exposure", "population"))[0]
    exposure = evolve(given, values={"exposure": given.values[measure]}).validated(None, options.last_age, [])
    date = given.date or ("mid-year" if measure == "population" else None)
    matches = partners(counts, exposure, name, "exposure")
    shares = [_person_years(time, by_time, date, name, report) for time, by_time in matches]
    if not any(shares):
        raise InputError(
            f"{name} has no exposure for {counts.label(0)}, or not for just its years; it begins with "
            f"{exposure.label(0)}. Give {option('exposure')} a file of the same population and years."
        )

    def add_exposure(block: Block) -> Block:
        parts = [(at, *part) for at, row in enumerate(block.rows.tolist()) for part in shares[row].items()]
        places, partner, weights = np.array(parts, float).reshape(-1, 3).T
        person_years = np.full((len(block), len(block.ages)), np.nan)
        person_years[places.astype(int)] = 0
        for other in exposure.blocks:
            if (is_own := np.isin(partner, other.rows)).any():
                values = other["exposure"][np.searchsorted(other.rows, partner[is_own])] * weights[is_own, None]
                regrouped = _regrouped(values, other.ages, block.ages, "births" in counts, name)
                np.add.at(person_years, places[is_own].astype(int), regrouped)
        return evolve(block, values={**block.values, "exposure": person_years})

    return rows.replaced_by(counts.map(add_exposure), f"with the exposure of {name}")


def _person_years(time: str, by_time: dict[str, int], date: str | None, name: str, report: Report) -> dict[int, float]:
    """The weights of the schedules that make the person-years of a year or a span. `date` is a population's."""
    first, last = map(int, re.findall(r"\d+", time)) if "-" in (period(time) or "") else (0, 0)
    years = [str(year) for year in range(first, first + (last - first) % 100 + 1)] if first else [time]
    if first and (whole := by_time.get(time, by_time.get(""))) is not None:
        if date or "" in by_time:
            report.mistime(
                f"Counts of several years meet the figures of {name}, taken as the person-years of them all."
            )
        return {whole: 1}
    if first and len(years) in (2, 6, 11):
        raise InputError(f"{time} may or may not take in its last year. Give {option('exposure')} for the same spans.")
    shares: dict[int, float] = defaultdict(float)
    for year in years:
        if (own := by_time.get(year, by_time.get(""))) is None:
            return {}
        step = _TO_THE_OTHER_END.get(date or "", 0)
        other = by_time.get(str(int(year) + step), own) if year.isdecimal() else own
        shares[own] += 0.5
        shares[other] += 0.5
        if step and other == own:
            report.mistime(
                f"The population of {name} is of {date}. A year that lacks its other end takes it for mid-year."
            )
        elif step:
            report.inferred.append(f"the exposure is the mean of the populations of {date} at each year's two ends")
    report.inferred += ["the exposure of each span is the sum of its years"] if first else []
    return shares


def partners(data: Schedules, other: Schedules, name: str, what: str) -> list[tuple[str, dict[str, int]]]:
    """For each schedule its year or span; and the rows of `other` that have its other keys, by theirs."""
    names = {key.lower(): key for key in other.keys}
    shared = {key: names[key.lower()] for key in data.keys if key.lower() in names}
    candidates, needed = np.arange(len(other)), {"year", "cohort"} | ({"sex"} if "births" not in data else set())
    if "births" in data and "sex" in other.keys:
        # Births of either sex are to women.
        shared.pop("sex", None)
        candidates = np.flatnonzero(other.keys["sex"] == "female")
    for key in sorted(needed - shared.keys()):
        if len(set(data.keys.get(key, []))) > 1:
            raise InputError(
                f"The data differ by {key}, but {name} has no {key}. Add that column, or use {option('select')}."
            )
    time, span = ("year", "period") if "year" in data.keys else ("cohort", "cohorts")

    def time_of(each: Schedules, row: int) -> str:
        label = str(each.keys[span][row]) if span in each.keys else ""
        return period(label) or (label if span in shared else str(each.keys[time][row]) if time in each.keys else "")

    keys = {key: own for key, own in shared.items() if key not in (time, span)}
    found: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
    for row in candidates.tolist():
        by_time = found[tuple(str(other.keys[key][row]) for key in keys.values())]
        if by_time.setdefault(time_of(other, row) if time in shared else "", row) != row:
            extra = listing(key for key in other.keys if key not in shared.values())
            raise InputError(f"{name} has several {what}s for the same data, which differ by {extra}. Keep one.")
    return [(time_of(data, row), found[tuple(str(data.keys[key][row]) for key in keys)]) for row in range(len(data))]


def _regrouped(values: Array, given: Ages, wanted: Ages, is_fertility: bool, name: str) -> Array:
    """Exposure summed over the intervals of the counts; missing at ages that it does not reach."""
    edges = given.edges.copy()
    if (wanted.start % 1 == 0.5).any() and not (given.start % 1).any():
        # An age reached during the year takes half of each of two completed ages.
        halves = np.where(given.width == 1, 2, 1)
        values, edges = np.repeat(values / halves, halves, axis=1), np.union1d(edges, given.start[halves == 2] + 0.5)
    if is_fertility and given.is_open and given.start[-1] == wanted.start[-1]:
        edges[-1] = wanted.end[-1]
    result = np.full((len(values), len(wanted)), np.nan)
    for position, (start, end) in enumerate(zip(wanted.start, wanted.end, strict=True)):
        inside = np.flatnonzero((edges[:-1] < end) & (edges[1:] > start))
        if not len(inside):
            continue
        first, stop = edges[inside[0]], edges[inside[-1] + 1]
        if first < start or stop > end:
            raise InputError(
                f"The counts at age {wanted.label(position)} do not match the ages of {name} ({given}). Give the "
                f"exposure in the same age groups or finer ones, or settle the last age with {option('last_age')}."
            )
        if first == start and stop == end:
            result[:, position] = values[:, inside].sum(axis=1)
    return result


def shares_as_rates(name: str, rows: Rows, tfr: float | tuple[str, Rows] | None, notes: list[str]) -> Rows:
    """`tfr` is a number, or a file's name and rows. Without it, the file must print its own."""
    sums = np.bincount(rows.schedule, np.nan_to_num(rows.values[SHARE]))
    whole = 100 if (sums > 10).sum() > (sums > 0).sum() / 2 else 1
    is_wrong = (np.abs(sums / whole - 1) > SHARES_MAY_MISS) & (sums > 0)
    if is_wrong.any():
        place = rows.place(int(np.argmax(rows.schedule == is_wrong.argmax())))
        raise InputError(
            f"The shares of births that begin at {place} add up to {sums[is_wrong][0]:.6g}, not to 100 or 1. If they "
            f"are rates, leave out {option('tfr')}."
        )
    wholes = np.where(np.abs(sums / whole - 1) > 0.001, sums, whole)  # Rounded shares still make the whole TFR.
    shares = evolve(rows, values={"asfr": rows.values[SHARE] / wholes[rows.schedule]}).validated(None, None, notes)
    levels = _levels(name, rows, shares, tfr)
    if not ((levels >= 0) & (levels <= _HIGHEST_TFR))[~np.isnan(levels)].all():
        raise InputError(f"A TFR is births per woman, from 0 to {_HIGHEST_TFR}. Check {option('tfr')}.")

    def rates(block: Block) -> Block:
        return evolve(block, values={"asfr": block["asfr"] * levels[block.rows, None] / block.ages.width})

    notes.append("asfr is the TFR times each age's share of the births, per year of age")
    return evolve(rows.replaced_by(shares.map(rates), name), printed={})


def _levels(name: str, rows: Rows, shares: Schedules, tfr: float | tuple[str, Rows] | None) -> Array:
    """Each schedule's TFR."""
    if isinstance(tfr, tuple):
        source, given = tfr
        # The keys are matched as those of any schedules are, for which the TFRs pass as weights.
        levels = evolve(given, values={"weight": given.values[TFR]}).validated(None, None, [])
        matches = partners(shares, levels, source, "TFR")
        partner = np.array([by_time.get(time, by_time.get("", -1)) for time, by_time in matches])
        if (partner < 0).all():
            raise InputError(
                f"{source} has no TFR for {shares.label(0)}. Give {option('tfr')} a file of the same years and places."
            )
        return np.where(partner < 0, np.nan, levels["weight"][partner, 0])
    if tfr is not None:
        return np.full(len(shares), tfr)
    for printed, values in rows.printed.items():
        if printed.kind is Summary.TFR:
            return values
    raise InputError(
        f"{name} holds each age's share of the births, which are no rates without the TFR. Give it with "
        f"{option('tfr', 'FILE')} or {option('tfr', 'NUMBER')}."
    )
