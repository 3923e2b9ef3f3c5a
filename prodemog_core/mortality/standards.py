"""TOPALS on whole collections: each schedule of deaths with the standard that shares its keys."""

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import constant_keys, each_with_partner
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, gathered_notices
from prodemog_core.graduation import counted
from prodemog_core.graduation.blocks import is_by_single_year
from prodemog_core.graduation.penalised import Smoothed
from prodemog_core.graduation.topals import topals
from prodemog_core.mortality.graduation import MortalityGraduation
from prodemog_core.mortality.life_table import tables_as_given, usable_mortality
from prodemog_core.mortality.old_age import OldAge
from prodemog_core.wording import option

_RULES = MortalityGraduation()


def by_topals(
    data: Schedules, bases: Schedules, settings: Values, open_age: float | None
) -> tuple[Schedules, Schedules, dict[str, Array]]:
    """The data that have a standard, their single years, and the figures of each fit."""
    bases = _standards(bases)
    each_base = [each.blocks[0] for each in bases]
    ages_of = {row: block.ages for block in data.blocks for row in block.rows.tolist()}
    known: dict[tuple[int, Ages], Array] = {}

    def standard(row: int, partner: int) -> Array:
        key = (partner, ages_of[row])
        if key not in known:
            known[key] = _standard_rates(each_base[partner], counted.bounded(ages_of[row], _RULES, open_age))
        return known[key]

    data, standards = each_with_partner(data, bases, "base", standard, constant_keys(bases))

    def smooth(block: Block, ages: Ages) -> Smoothed:
        deaths, exposure = counted.counts_of(block, "mx")
        assert exposure is not None
        rates = np.array([standards[row] for row in block.rows])
        return topals(ages, deaths, exposure, rates, is_open=block.ages.is_open, **settings)

    return data, *counted.graduated(data, _RULES, smooth, open_age)


def _standard_rates(base: Block, ages: Ages) -> Array:
    """The base's rates at each of these single years. An extension stands for those past its last closed one."""
    wanted, closed = ages.single_years(), len(base.ages) - base.ages.is_open
    first, end = base.ages.start[0], base.ages.edges[closed]
    if wanted.start[0] < first or (wanted.start[0] - first) % 1 or end < min(wanted.edges[-1], 80):
        raise InputError(f"the base has ages {base.ages}, which do not cover the data's. Narrow {option('ages')}")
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


def _standards(bases: Schedules) -> Schedules:
    """Any mortality as death rates by single year."""
    if bases.measure not in ("mx", "qx", "lx"):
        raise InputError(f"The base of topals must be mx, qx, lx, or deaths with exposure, not {bases.measure}.")
    with gathered_notices(silent=True):  # How a standard's last ages are closed hardly touches the result.
        tables = tables_as_given(usable_mortality(bases))
        is_single = all(
            is_by_single_year(block.ages) and block.ages.width[-1] in (1, np.inf) for block in tables.blocks
        )
        return tables if is_single else _RULES.split(tables, "spline")
