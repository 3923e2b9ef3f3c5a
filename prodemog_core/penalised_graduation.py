"""Graduating whole collections by TOPALS or PCLM, which weigh each age by its counts and can split an open group."""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import OLDEST_AGE, Ages
from prodemog_core.data.grouping import constant_keys, each_with_partner
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, choose, notice
from prodemog_core.graduation.pclm import pclm, split_people
from prodemog_core.graduation.penalised import Smoothed
from prodemog_core.graduation.topals import topals, years_lived
from prodemog_core.models.base import Parameter
from prodemog_core.mortality.closing import named
from prodemog_core.mortality.last_ages import with_last_age_settled
from prodemog_core.mortality.old_age import OldAge

METHODS = ("topals", "pclm")
_SETTINGS = {"topals": ("penalty",), "pclm": ("penalty", "infant")}
_LAST_AGE, _LAST_AGE_OF_MOTHERS = 110, 55
_FEWEST_GROUPS = 3
_CHUNK = 200


def usable_counts(data: Schedules, method: str) -> Schedules:
    """The schedules that have enough to fit. For rates, an age without exposure is merely not used."""
    is_rate = data.measure in COUNT_OF_RATE
    if method == "topals" and (data.measure != "mx" or "exposure" not in data):
        raise InputError("topals needs deaths with exposure. For rates alone use spline, or a law.")
    if data.measure in ("asfr", "mx", "qx", "lx") and not (is_rate and "exposure" in data):
        raise InputError("pclm needs counts, alone or with their exposure. For rates alone use spline, or a curve.")
    if data.measure == "mx":
        data = with_last_age_settled(data)
    if not is_rate:
        data = data.gapless()
    known = data.each(lambda block: np.isfinite(block[data.measure]).sum(axis=1))
    totals = data.each(lambda block: _counts(block, data.measure)[0].sum(axis=1))
    problems = dict.fromkeys(np.flatnonzero(totals == 0).tolist(), "its counts are all zero")
    too_few = f"{method} needs at least {_FEWEST_GROUPS} age groups"
    return data.without(problems | dict.fromkeys(np.flatnonzero(known < _FEWEST_GROUPS).tolist(), too_few))


def _counts(block: Block, measure: str) -> tuple[Array, Array | None]:
    if measure not in COUNT_OF_RATE:
        return block[measure], None
    exposure = np.where(np.isfinite(block[measure]), np.nan_to_num(block["exposure"]), 0)
    return np.nan_to_num(block[measure]) * exposure, exposure


def by_pclm(data: Schedules, given: Values, open_age: float | None) -> tuple[Schedules, dict[str, Array]]:
    """Single years, and the figures of each fit."""
    settings = _settings("pclm", given)
    infant_apart = choose("infant", settings.pop("infant", "apart"), ("apart", "smooth")) == "apart"

    def smooth(block: Block, ages: Ages) -> Smoothed:
        counts, exposure = _counts(block, data.measure)
        ends_life = block.ages.is_open and data.subject != "fertility"
        if data.measure in ("population", "exposure"):
            return split_people(ages, counts, is_open=ends_life, **settings)
        has_infants = data.subject == "mortality" and ages.start[0] == 0
        return pclm(ages, counts, exposure, is_open=ends_life, infant_apart=infant_apart and has_infants, **settings)

    return _graduated(data, smooth, open_age)


def by_topals(
    data: Schedules, bases: Schedules, given: Values, open_age: float | None
) -> tuple[Schedules, Schedules, dict[str, Array]]:
    """The data that have a standard, their single years, and the figures of each fit. `bases` are by single years."""
    settings, each_base = _settings("topals", given), [each.blocks[0] for each in bases]
    ages_of = {row: block.ages for block in data.blocks for row in block.rows.tolist()}
    known: dict[tuple[int, Ages], Array] = {}

    def standard(row: int, partner: int) -> Array:
        key = (partner, ages_of[row])
        if key not in known:
            known[key] = _standard_rates(each_base[partner], _bounded(ages_of[row], data.subject, open_age))
        return known[key]

    data, standards = each_with_partner(data, bases, "base", standard, constant_keys(bases))

    def smooth(block: Block, ages: Ages) -> Smoothed:
        deaths, exposure = _counts(block, "mx")
        assert exposure is not None
        rates = np.array([standards[row] for row in block.rows])
        return topals(ages, deaths, exposure, rates, is_open=block.ages.is_open, **settings)

    return data, *_graduated(data, smooth, open_age)


def _standard_rates(base: Block, ages: Ages) -> Array:
    """The base's rates at each of these single years. An extension stands for those past its last closed one."""
    wanted, closed = ages.single_years(), len(base.ages) - base.ages.is_open
    first, end = base.ages.start[0], base.ages.edges[closed]
    if wanted.start[0] < first or (wanted.start[0] - first) % 1 or end < min(wanted.edges[-1], 80):
        raise InputError(f"the base has ages {base.ages}, which do not cover the data's. Narrow --ages")
    rates = base["mx"][0, :closed]
    if end < wanted.edges[-1]:
        beyond = Ages(np.arange(end, wanted.edges[-1] + 0.5))
        rates = np.append(rates, OldAge.continuing(base.ages, base["mx"], closed).rates(beyond))
    rates = rates[int(wanted.start[0] - first) :][: len(wanted)]
    if not (rates > 0).all():
        raise InputError(
            f"the base has no deaths at age {wanted.label((rates > 0).argmin())}, so no rate could be above zero "
            "there. Take a larger population as the base, or smooth it first by pclm"
        )
    return rates


def _settings(method: str, given: Values) -> dict[str, Any]:
    settings = {choose(f"setting of {method}", name, _SETTINGS[method]): value for name, value in given.items()}
    if "penalty" in settings:
        settings["penalty"] = Parameter("penalty", lower=0.001, upper=1e8).checked(settings["penalty"])
    return settings


def _bounded(ages: Ages, subject: str | None, open_age: float | None) -> Ages:
    """The ages with an end to the open group."""
    if open_age is not None and not (ages.is_open and subject != "fertility"):
        raise InputError(f"--open-age is for an open last group of old ages, which ages {ages} lack. Leave it out.")
    if open_age is not None and (open_age % 1 or not ages.start[0] < open_age < OLDEST_AGE):
        raise InputError(f"--open-age is a whole age above the first and below {OLDEST_AGE}, not {open_age:g}.")
    if not ages.is_open:
        return ages
    last = _LAST_AGE_OF_MOTHERS if subject == "fertility" else _LAST_AGE
    return Ages([*ages.start, max(last, ages.start[-1], open_age or 0) + 1])


def _graduated(
    data: Schedules, smooth: Callable[[Block, Ages], Smoothed], open_age: float | None
) -> tuple[Schedules, dict[str, Array]]:
    lines: list[Block] = []

    def graduate(block: Block) -> Block:
        ages = _bounded(block.ages, data.subject, open_age)
        found = smooth(block, ages)
        lines.append(Block(block.rows, ages, found.figures))
        single = Block(block.rows, ages.single_years(), {data.measure: found.values})
        is_open = block.ages.is_open and data.subject != "fertility"
        return _opened(single, data.measure, open_age or single.ages.start[-1]) if is_open else single

    def in_chunks(block: Block) -> list[Block]:
        return [graduate(block.take(slice(first, first + _CHUNK))) for first in range(0, len(block), _CHUNK)]

    made = data.map(in_chunks)
    figures = evolve(data, blocks=lines).summarise(lambda block: block.values)
    if (unsettled := figures["status"] != "converged").any():
        notice(f"The fit did not converge for: {named(data, unsettled)}. Try a higher --set penalty.")
    return made, figures | {"n": figures["n"].astype(int)}


def _opened(single: Block, measure: str, open_age: float) -> Block:
    """The single years from this age as one open interval."""
    kept = single.ages.start < open_age
    rest = single[measure][:, ~kept]
    last = 1 / years_lived(rest).sum(axis=1) if measure == "mx" else rest.sum(axis=1)
    ages = Ages([*single.ages.start[kept], open_age, np.inf])
    return Block(single.rows, ages, {measure: np.column_stack([single[measure][:, kept], last])})
