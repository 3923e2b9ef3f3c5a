"""Birth orders and parities: of periods, of cohorts and in censuses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.arguments import Data, by_parity
from prodemog.options.commands import public
from prodemog.options.option import switch
from prodemog.options.shared import DATA
from prodemog.output.columns import frame, labels, stacked
from prodemog.parities import figures
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution, as_column, by_row, coded, placed
from prodemog_core.data.grouping import order_key, wholes
from prodemog_core.data.schedules import Block, Schedules, merge_blocks
from prodemog_core.errors import InputError, announce, gathered_notices, notice
from prodemog_core.fertility.orders import FINISHED_AT, Orders, distribution, number_in, progression
from prodemog_core.fertility.parities import Census
from prodemog_core.wording import option

_MOST_UNKNOWN = 0.02


@public(
    DATA.but(use={"by_parity": True}),
    switch("el_badry", "In a census, move back the childless who were recorded as unknown."),
    task="Birth orders and parities",
    tables="summary orders distribution",
    figures="tempo orders mean-age progression distribution el-badry",
)
def parity(data: Data, *, el_badry: bool = False) -> Result:
    """Tempo-adjusted TFRs, parity progression and childlessness. The data are rates by birth order, or a census table
    of women by children ever born.

    Periods give Bongaarts and Feeney's tempo-adjusted TFR. Cohorts and censuses give progression ratios, the
    distribution by parity and childlessness. In the table orders, `progression` is the share of the women with one
    child fewer who go on to that order. As data, the result of a census is its mean parities, which `indirect` takes.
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
    return of_cohorts(orders) if is_of_cohorts else of_periods(orders)


def _of_censuses(data: Schedules, key: str, el_badry: bool) -> Result:
    keys, members = wholes(data, key)
    given, problems = [], {}
    highest = max(number_in(label) or 0 for label in set(data.keys[key]))
    for number, rows in enumerate(members):
        try:
            given.append(Census.of(data.take(rows), key, highest))
        except InputError as error:
            problems[number] = error.args[0]
    named = evolve(data.take([rows[0] for rows in members]), keys=keys).without(problems)
    if not el_badry:
        if (most := max(np.nan_to_num(each.share_unknown).max() for each in given)) > _MOST_UNKNOWN:
            notice(
                f"Up to {most:.0%} of a group have no known parity, and are left out. "
                "Some may be childless: see `prodemog parity FILE --el-badry`."
            )
        return of_censuses(named, given, given)
    found = [each.corrected() for each in given]
    refusals = {
        row: f"el-Badry's correction is not made: {each}" for row, each in enumerate(found) if isinstance(each, str)
    }
    _announced(named, coded("uncorrected", refusals))
    used = [own if isinstance(each, str) else each for own, each in zip(given, found, strict=True)]
    return of_censuses(named, given, used)


def _long(keys: Mapping[str, Array], name: str, values: Sequence[str], **columns: Array) -> Any:
    """A line for each row of the keys and each of these values."""
    count = len(next(iter(columns.values())))
    lines = {name: np.tile(values, count)} | {each: column.ravel() for each, column in columns.items()}
    return frame(lines, keys, np.repeat(np.arange(count), len(values)))


def _announced(data: Schedules, doubts: Mapping[int, Caution]) -> Array:
    """The column of these cautions."""
    cautions = by_row(len(data), [doubts])
    announce(placed(cautions, data.keys))
    return as_column(cautions)


def _partial_fertility(clauses: Array) -> dict[int, Caution]:
    return coded("partial-fertility", {row: str(text) for row, text in enumerate(clauses) if text})


def _only_up_to(end: float) -> str:
    return f"the figures are of births before age {end:g} only" if end < FINISHED_AT - 0.5 else ""


def of_periods(orders: Orders) -> Result:
    keys, (rise, adjusted, reasons) = orders.data.keys, orders.tempo_adjusted()
    tfr = orders.tfr.sum(axis=1)
    if np.isnan(tfr).all():
        raise InputError(f"Cannot use {orders.data.label(0)}: {orders.gaps[0]}. Fill it in.")
    if np.isnan(adjusted).all():
        notice(
            "No TFR is adjusted, since that needs three years in a row. For cohorts: "
            f"{option(columns={'cohort': 'HEADING'})}."
        )
    cautions = _announced(
        orders.data, _partial_fertility(np.where(orders.gaps != "", orders.gaps, _only_up_to(orders.end)))
    )
    summary = {"tfr": tfr, "adjusted_tfr": adjusted.sum(axis=1), "mean_age": orders.overall_mean_age}
    by_order = {"tfr": orders.tfr, "mean_age": orders.mean_age, "progression": np.full(rise.shape, np.nan)}
    tables: dict[str, Any] = {
        "summary": partial(frame, summary | {"reason": reasons, "caution": cautions}, keys),
        "orders": partial(_long, keys, "order", orders.labels, **by_order, tempo=rise, adjusted_tfr=adjusted),
    }
    plots: dict[str, Any] = {
        "tempo": partial(figures.tempo, data=orders.data, tfr=tfr, adjusted=summary["adjusted_tfr"]),
        "orders": figures.over_time(orders.data, orders.tfr, orders.labels, "TFR by birth order", "Births per woman"),
        "mean-age": figures.over_time(orders.data, orders.mean_age, orders.labels, "Mean age by birth order", "Years"),
    }
    return Result("Fertility by birth order", tables, plots if "year" in keys else {}, files=orders.data.files)


def of_cohorts(orders: Orders) -> Result:
    """A cohort that lacks any rate has no figures."""
    keys, is_whole = dict(orders.data.keys), orders.gaps == ""
    is_seen = keys.pop("last_age_seen", np.inf) + 1 >= FINISHED_AT  # From `cohorts`, whose later ages are forecast.
    data = evolve(orders.data, keys=keys)
    known = np.where(is_whole, 1, np.nan)[:, None]
    orders = evolve(orders, tfr=known * orders.tfr, mean_age=known * orders.mean_age)
    shares, ratios = distribution(orders.at_least()), progression(orders.at_least())
    parities = [*map(str, range(shares.shape[1] - 1)), f"{shares.shape[1] - 1}+"]
    steps = [f"{order} to {order + 1}" for order in range(len(parities) - 1)]

    doubts = _partial_fertility(
        np.where(is_whole, _only_up_to(orders.end), "the cohort is unfinished or seen in part: " + orders.gaps)
    )
    for row, children in np.argwhere(shares < -1e-9):
        text = f"the share with {children} children is negative, as migration or a miscount can make it"
        doubts[row] = Caution("unbelievable", text)
    cautions = _announced(data, doubts)
    if not is_whole[data.keys["cohort"].argmax()]:
        notice("`prodemog cohorts FILE --birth-orders` completes unfinished cohorts, from their period rates.")
    summary = {"tfr": orders.tfr.sum(axis=1), "childless": shares[:, 0], "mean_age": orders.overall_mean_age}
    summary |= {"finished": is_whole & is_seen & (not _only_up_to(orders.end)), "caution": cautions}
    into_each = np.pad(ratios, ((0, 0), (0, int(orders.is_open))), constant_values=np.nan)
    by_order = {"tfr": orders.tfr, "mean_age": orders.mean_age, "progression": into_each}
    tables: dict[str, Any] = {
        "summary": partial(frame, summary, data.keys),
        "orders": partial(_long, data.keys, "order", orders.labels, **by_order),
        "distribution": partial(_long, data.keys, "parity", parities, share=shares),
    }
    plots = {
        "progression": figures.over_time(data, ratios, steps, "Parity progression", "Share who go on"),
        "distribution": figures.over_time(data, shares, parities, "Women by number of children", "Share of the cohort"),
    }
    return Result("Parity of cohorts", tables, plots, files=data.files)


def of_censuses(named: Schedules, given: Sequence[Census], found: Sequence[Census]) -> Result:
    """`found` are the tables after any correction."""
    doubts = [each.cautions() for each in found]
    for row, census in enumerate(found):
        by_age = {name: np.repeat(column[row], len(census.ages)) for name, column in named.keys.items()}
        announce(placed(doubts[row], by_age | {"age": census.ages.start.astype(int)})[::-1])  # The oldest matter most.
    keys, names = named.keys, labels(named.keys, len(named))
    tables: dict[str, Any] = {
        "summary": lambda: stacked(keys, list(map(_summary, found, doubts))),
        "orders": lambda: stacked(keys, list(map(_orders, found))),
        "distribution": lambda: stacked(keys, list(map(_distribution, found))),
    }
    plots = {
        "progression": partial(figures.census_progression, found=found, names=names),
        "distribution": partial(figures.census_distribution, found=found, names=names),
        "el-badry": partial(figures.el_badry, census=given[0], names=names),
    }
    blocks = [Block(np.array([row]), own.ages, {"mean_parity": own.mean_parity[None]}) for row, own in enumerate(found)]
    made = evolve(named, blocks=merge_blocks(blocks), measure="mean_parity")
    return Result("Children ever born", tables, plots, schedules=made)


def _summary(census: Census, cautions: Array) -> dict[str, Any]:
    ages, mean, is_finished = census.ages, census.mean_parity, census.ages.end > FINISHED_AT
    return {
        "age": ages.start,
        "width": ages.width,
        "mean_parity": mean,
        "tfr": np.where(is_finished, mean, np.nan),
        "childless": census.shares[:, 0],
        "share_unknown": census.share_unknown,
        "finished": is_finished,
        "caution": as_column(cautions),
    }


def _by_group(census: Census, name: str, first: int, **columns: Array) -> dict[str, Any]:
    count = census.women.shape[1] - first
    places = {"age": np.repeat(census.ages.start, count), name: np.tile(first + np.arange(count), len(census.ages))}
    return places | {each: column.ravel() for each, column in columns.items()}


def _orders(census: Census) -> dict[str, Any]:
    ratios = progression(census.at_least())
    return _by_group(census, "order", 1, mean_age=np.full(ratios.shape, np.nan), progression=ratios)


def _distribution(census: Census) -> dict[str, Any]:
    return _by_group(census, "parity", 0, women=census.women, share=census.shares)
