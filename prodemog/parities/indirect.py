"""Indirect estimates of fertility."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal, get_args

import numpy as np
from attrs import evolve

from prodemog.arguments import Data, as_schedules, by_parity
from prodemog.figures.schedules import draw_schedules
from prodemog.options.commands import public
from prodemog.options.option import Option
from prodemog.output.columns import frame, labels
from prodemog.parities import figures
from prodemog.parities.orders import parity
from prodemog.reading.options import age_range
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution, as_column, by_row, placed
from prodemog_core.data.grouping import constant_keys, order_key, partners
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, announce, choose, notice
from prodemog_core.fertility.indirect import GROUPS, Estimate, pf_ratio, relational_gompertz
from prodemog_core.fertility.parities import most_children
from prodemog_core.models.observed import caution_where, where
from prodemog_core.wording import option

Method = Literal["pf", "gompertz"]
AgeAt = Literal["birth", "census"]
AgeRange = tuple[float, float] | str
_STARTS = np.arange(10, 50, 5)


@public(
    Option(
        "method",
        "NAME",
        "pf for Brass's P/F ratio, or gompertz for the relational model.",
        default="pf",
        choices=get_args(Method),
    ),
    Option(
        "age_at",
        "WHEN",
        "birth or census: when the mothers had their ages. Required.",
        check=lambda when, _: choose("kind of age", when, get_args(AgeAt)),
    ),
    Option("groups", "FIRST-LAST", "The ages used: 15-34 for gompertz; for pf 20-24, or older where births are late."),
    Option("parity_groups", "FIRST-LAST", "For gompertz, other ages for the parities."),
    Option("parities", "DATA", "Mean parities, or women by parity, if the data have no column of them.", type=list),
    Option("months", "N", "For gompertz, how far before the census the births go.", default=12, type=int),
    task="Birth orders and parities",
    tables="schedules summary points",
    figures="points schedules",
)
def indirect(
    data: Data,
    method: Method = "pf",
    *,
    age_at: AgeAt | None = None,
    groups: AgeRange | None = None,
    parity_groups: AgeRange | None = None,
    parities: Data | None = None,
    months: int = 12,
) -> Result:
    """Fertility from recent births and mean parities. It is for where registration is poor.

    The data are of the groups 15-19 to 45-49, and the rates are always per year.
    """
    if age_at is None:
        raise InputError(
            "Say whether mothers' ages are at the birth or at the census, since that moves the TFR by 5 to 10%: "
            f"{option(age_at='birth')} for registers and birth histories, {option(age_at='census')} for a question on "
            "the last 12 months."
        )
    if parity_groups and method == "pf":
        raise InputError(
            f"The P/F ratio uses the same groups of rates and parities. Leave out {option('parity_groups')}."
        )
    if months != 12 and not (0 < months <= 36 and (method, age_at) == ("gompertz", "census")):
        raise InputError(f"Other months than 12, up to 36, need {option(method='gompertz')} {option(age_at='census')}.")
    given = as_schedules(data)
    given.require("asfr", purpose="An indirect estimate")
    if age_at == "birth" and any((block.ages.start % 1).any() for block in given.blocks):
        raise InputError(
            f"These ages are shifted by half a year, as those at a census are. Give {option(age_at='census')}."
        )
    used = _chosen(groups or "15-34", method)
    rates = given.each(partial(_in_groups, measure="asfr"))
    means, files = _mean_parities(given, parities, is_needed=method == "pf")

    problems = _problems(rates[:, 1:], means)
    kept, rows = given.without(problems), np.setdiff1d(np.arange(len(given)), list(problems))
    before_15 = 5 * np.nan_to_num(rates[rows, 0]) * (method == "gompertz")
    rates, means = rates[rows, 1:], None if means is None else means[rows]
    with np.errstate(all="ignore"):
        if method == "pf" and means is not None:
            found = pf_ratio(rates, means, age_at, used if groups else None)
        else:
            shift = months / 24 if age_at == "census" else 0
            for_parities = _chosen(parity_groups, method) if parity_groups else used
            found = relational_gompertz(rates, before_15, means, shift, used, for_parities)
    if means is not None:
        falls = means[:, 1:] < 0.99 * means[:, :-1]
        text = "the mean parity falls at age {:g}, so older women may omit children"
        found.doubts.append(
            caution_where("omitted-children", falls.any(axis=1), text, GROUPS.start[1:][falls.argmax(axis=1)])
        )
    return _result(evolve(kept, files=(*kept.files, *files)), found, before_15 + 5 * rates.sum(axis=1), method)


def _in_groups(block: Block, measure: str) -> Array:
    """The groups 10-14 to 45-49, each of which is NaN unless the block's ages make it up."""
    starts, width, values = np.ceil(block.ages.start), block.ages.width, block[measure]
    if measure == "mean_parity" and "exposure" in block.values:  # They may be all the women's children, and no mean.
        are_totals = (values > 100).mean(axis=1, keepdims=True) > 0.5
        values = values / np.where(are_totals & (block["exposure"] > 0), block["exposure"], 1)
    found = np.full((len(block), len(_STARTS)), np.nan)
    for column, first in enumerate(_STARTS):
        inside = (starts >= first) & (starts + width <= first + 5)
        if width[inside].sum() == 5 or (first == 10 and inside.any()):
            found[:, column] = values[:, inside] @ width[inside] / 5
    return found


def _mean_parities(given: Schedules, parities: Data | None, is_needed: bool) -> tuple[Array | None, tuple[str, ...]]:
    """For each schedule of rates, and the files that they come from."""
    if parities is None and "mean_parity" in given:
        return given.each(partial(_in_groups, measure="mean_parity"))[:, 1:], ()
    if parities is None:
        cure = (
            f"Name their column with {option(columns={'mean_parity': 'HEADING'})}, or give "
            f"{option('parities', 'FILE')}."
        )
        if is_needed:
            raise InputError(f"The P/F ratio needs mean parities. {cure}")
        notice(
            Caution(
                "uncorrected", f"Without mean parities the model smooths the rates, but cannot mend their level. {cure}"
            )
        )
        return None, ()
    other = by_parity(parities)
    other = parity(other).schedules if order_key(other.keys) else other
    other.require("mean_parity", purpose=option("parities"))
    ignoring = constant_keys(other) if len(given) == 1 else ["sex"]
    matches = partners(given.keys, len(given), other, "schedule of parities", ignoring, problems={})
    means = other.each(partial(_in_groups, measure="mean_parity"))[:, 1:]
    return np.array([means[match[0]] if len(match) else np.nan * means[0] for match in matches]), other.files


def _problems(rates: Array, means: Array | None) -> dict[int, str]:
    def first(is_wrong: Array, text: str) -> dict[int, str]:
        start = GROUPS.start[is_wrong.argmax(axis=1)]
        return where(is_wrong.any(axis=1), text.replace("AGES", "ages {:g}-{:g}"), start, start + 4)

    found = where(~(rates > 0).any(axis=1), "all its rates are zero") | first(
        np.isnan(rates), "it has no rate for AGES"
    )
    if means is not None:
        found |= first(np.isnan(means), "it has no mean parity for AGES")
        found |= first(means > most_children(GROUPS.end), "its mean parity at AGES is impossible, and may be a code")
    return found


def _chosen(ages: AgeRange, method: str) -> Array:
    """Which groups are within these ages. A point of the Gompertz model is named after the younger of its two."""
    (first, last), starts = age_range(ages), GROUPS.start if method == "pf" else GROUPS.start[:-1]
    chosen = (starts >= first) & (starts + 4 <= last)
    if first % 5 or chosen.sum() < (1 if method == "pf" else 2) or (np.isfinite(last) and last % 5 != 4):
        raise InputError(f"The ages {ages} are not enough whole groups from 15 to {starts[-1] + 4:g}, as 20-34 are.")
    return chosen


def _result(data: Schedules, found: Estimate, reported: Array, method: str) -> Result:
    count, block = len(data), Block(np.arange(len(data)), found.ages, {"asfr": found.rates})
    failed = where(~np.isfinite(found.rates).all(axis=1), f"the chosen points give no estimate; see {option('groups')}")
    made = evolve(data, blocks=[block], measure="asfr").without(failed)
    rows = np.setdiff1d(np.arange(count), list(failed))
    cautions = by_row(count, found.doubts)[rows]
    announce(placed(cautions, made.keys))

    summary = {name: values[rows] for name, values in ({"reported_tfr": reported} | found.figures).items()}
    size = len(found.points["age"])
    points = {name: np.broadcast_to(values, (count, size))[rows] for name, values in found.points.items()}
    lines = {name: values.ravel() for name, values in points.items()}
    tables: dict[str, Any] = {
        "schedules": made.table,
        "summary": partial(frame, summary | {"caution": as_column(cautions)}, made.keys),
        "points": partial(frame, lines, made.keys, np.repeat(np.arange(len(made)), size)),
    }
    title = "Fertility by the P/F ratio" if method == "pf" else "Fertility by the relational Gompertz model"
    draw = figures.pf_ratios if method == "pf" else figures.gompertz_points
    plots = {
        "points": partial(draw, points=points, names=labels(made.keys, len(made))),
        "schedules": partial(draw_schedules, data=made, title=title, given=evolve(data.take(rows), measure="asfr")),
    }
    return Result(title, tables, plots, schedules=made)
