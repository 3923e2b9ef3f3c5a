"""Birth orders and parities."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from prodemog.arguments.data import Data, by_parity
from prodemog.arguments.misplaced import takes_data
from prodemog.records.verdicts import say_cautions
from prodemog.results import parities as results
from prodemog.results.result import Result
from prodemog_core.data.parts import order_key, wholes
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, gathered_notices, notice
from prodemog_core.fertility.orders import Orders
from prodemog_core.fertility.parities import Census
from prodemog_core.wording import option

_MOST_UNKNOWN = 0.02


@takes_data
def parity(data: Data, *, el_badry: bool = False) -> Result:
    """Fertility by birth order, or a census table of women by children ever born.

    Periods give Bongaarts and Feeney's tempo-adjusted TFR. Cohorts and censuses give progression ratios, the
    distribution by parity and childlessness. `el_badry` moves back the childless who were recorded as unknown.
    As data, the result of a census is its mean parities, which `indirect` takes.

    Tables: summary, orders; and for cohorts and censuses, distribution. In orders, `progression` is the share of the
    women with one child fewer who go on to that order.
    """
    schedules = by_parity(data)
    key = order_key(schedules.keys)
    if key is None:
        raise InputError(
            "There are no birth orders or parities. Give columns such as ASFR1 and ASFR2, or name the column that "
            f"says which each row is of, with {option(columns={'order': 'HEADING'})} or "
            f"{option(columns={'parity': 'HEADING'})}."
        )
    if "population" in schedules and "asfr" not in schedules:
        with gathered_notices():
            return _of_censuses(schedules, key, el_badry)
    schedules.require("asfr", purpose="Fertility by birth order")
    if el_badry:
        raise InputError(
            f"el-Badry's correction is for a census table of women by parity. Leave out {option(el_badry=True)}."
        )
    orders = Orders.of(schedules, key)
    is_of_cohorts = "cohort" in schedules.keys and "year" not in schedules.keys
    return results.of_cohorts(orders) if is_of_cohorts else results.of_periods(orders)


def _of_censuses(data: Schedules, key: str, el_badry: bool) -> Result:
    keys, members = wholes(data, key)
    given, problems = [], {}
    for number, rows in enumerate(members):
        try:
            given.append(Census.of(data.take(rows), key))
        except InputError as error:
            problems[number] = error.args[0]
    named = evolve(data.take([rows[0] for rows in members]), keys=keys).without(problems)
    if not el_badry:
        if (most := max(np.nan_to_num(each.share_unknown).max() for each in given)) > _MOST_UNKNOWN:
            notice(
                f"Up to {most:.0%} of a group have no known parity, and are left out. "
                "Some may be childless: see `prodemog parity FILE --el-badry`."
            )
        return results.of_censuses(named, given, given)
    found = [each.corrected() for each in given]
    refusals = [f"el-Badry's correction is not made: {each}" if isinstance(each, str) else "" for each in found]
    say_cautions(named, np.array(refusals))
    used = [own if isinstance(each, str) else each for own, each in zip(given, found, strict=True)]
    return results.of_censuses(named, given, used)
