"""Graduating whole collections by TOPALS or PCLM, which weigh each age by its counts and can split an open group."""

from collections.abc import Callable

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.cautions import as_column, by_row, placed
from prodemog_core.data.ages import OLDEST_AGE, Ages
from prodemog_core.data.grouping import named
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, announce, choose, notice
from prodemog_core.graduation.blocks import GraduationRules
from prodemog_core.graduation.penalised import Smoothed, pclm, split_people, years_lived
from prodemog_core.wording import option

COUNTS = ("population", "births", "deaths", "exposure")
METHODS = ("topals", "pclm")
_FEWEST_GROUPS = 3
_CHUNK = 200


def usable_counts(data: Schedules, rules: GraduationRules, method: str, is_pooled: bool = False) -> Schedules:
    """The schedules that have enough to fit. For rates, an age without exposure is merely not used."""
    is_rate = data.measure in COUNT_OF_RATE
    if data.measure not in COUNTS and not (is_rate and "exposure" in data):
        raise InputError("pclm needs counts, alone or with their exposure. For rates alone use spline, or a curve.")
    data = rules.with_last_age_settled(data)
    if not is_rate:
        data = data.gapless()
    known = data.each(lambda block: np.isfinite(block[data.measure]).sum(axis=1))
    if is_pooled:  # The others make up for few counts, or none.
        return data.without(dict.fromkeys(np.flatnonzero(known == 0).tolist(), "it has no counts"))
    totals = data.each(lambda block: counts_of(block, data.measure)[0].sum(axis=1))
    problems = dict.fromkeys(np.flatnonzero(totals == 0).tolist(), "its counts are all zero")
    too_few = f"{method} needs at least {_FEWEST_GROUPS} age groups"
    return data.without(problems | dict.fromkeys(np.flatnonzero(known < _FEWEST_GROUPS).tolist(), too_few))


def counts_of(block: Block, measure: str) -> tuple[Array, Array | None]:
    if measure not in COUNT_OF_RATE:
        return block[measure], None
    exposure = np.where(np.isfinite(block[measure]), np.nan_to_num(block["exposure"]), 0)
    return np.nan_to_num(block[measure]) * exposure, exposure


def by_pclm(
    data: Schedules, rules: GraduationRules, given: Values, open_age: float | None
) -> tuple[Schedules, dict[str, Array]]:
    """Single years, and the figures of each fit."""
    settings = dict(given)
    infant_apart = choose("infant", settings.pop("infant", "apart"), ("apart", "smooth")) == "apart"

    def smooth(block: Block, ages: Ages) -> Smoothed:
        counts, exposure = counts_of(block, data.measure)
        ends_life = block.ages.is_open and rules.ends_with_life
        if data.measure in ("population", "exposure"):
            return split_people(ages, counts, is_open=ends_life, **settings)
        has_infants = rules.has_infants and ages.start[0] == 0
        return pclm(ages, counts, exposure, is_open=ends_life, infant_apart=infant_apart and has_infants, **settings)

    return graduated(data, rules, smooth, open_age)


def bounded(ages: Ages, rules: GraduationRules, open_age: float | None) -> Ages:
    """The ages with an end to the open group."""
    if open_age is not None and not (ages.is_open and rules.ends_with_life):
        raise InputError(
            f"{option('open_age')} is for an open last group of old ages, which ages {ages} lack. Leave it out."
        )
    if open_age is not None and (open_age % 1 or not ages.start[0] < open_age < OLDEST_AGE):
        raise InputError(
            f"{option('open_age')} is a whole age above the first and below {OLDEST_AGE}, not {open_age:g}."
        )
    if not ages.is_open:
        return ages
    return Ages([*ages.start, max(rules.last_age, ages.start[-1], open_age or 0) + 1])


def graduated(
    data: Schedules, rules: GraduationRules, smooth: Callable[[Block, Ages], Smoothed], open_age: float | None
) -> tuple[Schedules, dict[str, Array]]:
    lines: list[Block] = []

    def graduate(block: Block) -> Block:
        ages = bounded(block.ages, rules, open_age)
        found = smooth(block, ages)
        lines.append(Block(block.rows, ages, found.figures))
        single = Block(block.rows, ages.single_years(), {data.measure: found.values})
        is_open = block.ages.is_open and rules.ends_with_life
        return _opened(single, data.measure, open_age or single.ages.start[-1]) if is_open else single

    def in_chunks(block: Block) -> list[Block]:
        return [graduate(block.take(slice(first, first + _CHUNK))) for first in range(0, len(block), _CHUNK)]

    made = data.map(in_chunks)
    figures = evolve(data, blocks=lines).summarise(lambda block: block.values)
    if (unsettled := figures["status"] == "not-converged").any():
        notice(
            f"The fit did not converge for: {named(data, unsettled)}. Try a higher penalty, with "
            f"{option(set={'penalty': 'N'})}."
        )
    if (stopped := figures["status"] == "at-bound").any():
        notice(
            f"The penalty is at an end of those tried, for: {named(data, stopped)}. {option(set={'penalty': 'N'})} "
            "goes beyond."
        )
    cautions = by_row(len(data), rules.doubts_on_open_group(data))
    announce(placed(cautions, data.keys))
    return made, figures | {"n": figures["n"].astype(int), "caution": as_column(cautions)}


def _opened(single: Block, measure: str, open_age: float) -> Block:
    """The single years from this age as one open interval."""
    kept = single.ages.start < open_age
    rest = single[measure][:, ~kept]
    last = 1 / years_lived(rest).sum(axis=1) if measure in COUNT_OF_RATE else rest.sum(axis=1)
    ages = Ages([*single.ages.start[kept], open_age, np.inf])
    return Block(single.rows, ages, {measure: np.column_stack([single[measure][:, kept], last])})
