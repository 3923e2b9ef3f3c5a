"""The standard indicators of any schedules, with crude and standardised rates per 1,000."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.arguments import Data, as_schedules, chosen_from
from prodemog.figures.schedules import draw_schedules
from prodemog.measures import rate_interval, standardised_rate
from prodemog.options.commands import public
from prodemog.options.option import Pick
from prodemog.options.shared import check_intervals_are_wanted
from prodemog.output.columns import frame
from prodemog.relational.figures import under_each_link
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import constant_keys, named, partners
from prodemog_core.data.known_errors import check_intervals_are_possible, limits_of_sum
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fertility import indicators as fertility
from prodemog_core.models.links import RelationalLink
from prodemog_core.mortality import summaries, uncertainty
from prodemog_core.mortality.life_table import life_table
from prodemog_core.population import series, structure
from prodemog_core.wording import option
from prodemog_registry import default_registry


@public(
    Pick(
        "standard", "KEY=VALUE|FILE", "Add death rates standardised on this population, picked as a base is.", type=list
    ),
    task="Look at data",
    tables="indicators sex-ratios",
    figures="schedules transforms",
)
def describe(
    data: Data, *, standard: Data | None = None, intervals: bool = False, level: float = 0.95, seed: int = 0
) -> Result:
    """Indicators of fertility, mortality or a population. Yearly totals give crude rates.

    There is a line for each schedule. The intervals are of crude and standardised rates, of the TFR, and of e0 and e65
    as in `life_table`. They rest on a column se if there is one, and else on the counts. A standard may be some of the
    data's own exposure. The table sex-ratios needs two sexes.
    """
    check_intervals_are_wanted(intervals, level, seed)
    schedules = as_schedules(data)
    schedules.require("asfr", "mx", "qx", "lx", "Lx", "population", purpose="Describing")
    if intervals:
        check_intervals_are_possible(schedules, "asfr", "mx")
    if standard is not None and schedules.measure != "mx":
        raise InputError(f"{option('standard')} is for death rates, but the data are {schedules.measure}.")
    standards = None if standard is None else chosen_from(schedules, standard)
    wanted_level = level if intervals else None
    tables: dict[str, Any] = {}
    if series.are_yearly_totals(schedules):
        schedules = evolve(schedules, measure="population")
        lines = frame(series.crude_rates(schedules), schedules.keys)
    elif schedules.measure == "asfr":
        schedules = fertility.with_births(schedules)
        columns = schedules.summarise(lambda block: fertility.indicators(block) | of_births(block, wanted_level))
        lines = frame(columns, schedules.keys)
    elif schedules.subject == "mortality":
        lines = _of_mortality(schedules, standards, wanted_level, seed)
    elif schedules.measure == "population":
        schedules = structure.with_both_sexes(schedules.without(schedules.gaps()))
        lines = frame(structure.indicators(schedules), schedules.keys)
        if ratios := structure.sex_ratios(schedules):
            tables["sex-ratios"] = ratios.table
    else:
        raise InputError(f"There are no indicators of {schedules.measure}. Choose another {option('measure')}.")
    plots: dict[str, Any] = {
        "schedules": partial(draw_schedules, data=schedules, title=f"Observed {schedules.subject}")
    }
    models = [entry.model for entry in default_registry().search(subject=schedules.subject)]
    if links := [model for model in models if isinstance(model, RelationalLink)]:
        plots["transforms"] = partial(under_each_link, data=schedules, links=links)
    files = (*schedules.files, *(standards.files if standards else ()))
    return Result(f"Indicators of {schedules.subject}", {"indicators": lines.copy} | tables, plots, files=files)


def _of_mortality(data: Schedules, standards: Schedules | None, level: float | None, seed: int) -> Any:
    tables = life_table(data)
    if level:
        tables = uncertainty.with_intervals(tables, uncertainty.expectation_intervals(tables, data, level, seed))
    if len(tables) < len(data):
        data = data.take([rows[0] for rows in partners(tables.keys, len(tables), data, "schedule")])
    columns = tables.summarise(summaries.indicators) | data.summarise(partial(of_deaths, level=level))
    return frame(columns | (standardised(data, standards, level) if standards else {}), tables.keys)


_STANDARDISED = "standardised_death_rate"
_VERY_OLD, _CENTENARIAN = 85, 100


def of_births(block: Block, level: float | None) -> dict[str, Array]:
    """Also the limits of the TFR, which is a rate standardised on the widths of the ages."""
    columns, width = {}, block.ages.width
    if {"births", "exposure"} <= block.values.keys():
        women = structure.aged(block.ages, block["exposure"], 15, 50)
        columns = _crude("general_fertility_rate", block, block["births"].sum(axis=1), women, level)
    if level and "se" in block.values:
        columns["tfr_lower"], columns["tfr_upper"] = limits_of_sum(block["asfr"] @ width, block, width, level)
    elif level:
        births = block.values.get("births", block["asfr"] * block["exposure"])
        limits = rate_interval(births, _positive(block["exposure"]), width, level)
        columns["tfr_lower"], columns["tfr_upper"] = (limit * width.sum() for limit in limits)
    return columns


def of_deaths(block: Block, level: float | None) -> dict[str, Array]:
    if not {"deaths", "exposure"} <= block.values.keys():
        return {}
    return _crude("crude_death_rate", block, _deaths(block).sum(axis=1), block["exposure"].sum(axis=1), level)


def _deaths(block: Block) -> Array:
    return np.where(block["exposure"] == 0, np.nan_to_num(block["deaths"]), block["deaths"])


def _positive(exposure: Array) -> Array:
    return np.where(exposure > 0, exposure, np.nan)


def _crude(name: str, block: Block, events: Array, exposure: Array, level: float | None) -> dict[str, Array]:
    people = _positive(exposure)
    columns = {name: 1000 * events / people}
    if level:
        if "se" in block.values:
            lower, upper = limits_of_sum(events / people, block, block["exposure"] / people[:, None], level)
        else:
            lower, upper = rate_interval(events, people, level=level)
        columns |= {f"{name}_lower": 1000 * lower, f"{name}_upper": 1000 * upper}
    return columns


def standardised(data: Schedules, standards: Schedules, level: float | None) -> dict[str, Array]:
    """Each schedule takes the standard that shares its keys, on the age groups that the two have in common."""
    standards.require("population", "exposure", purpose="A standard population")
    people = "population" if "population" in standards else "exposure"
    if gaps := standards.gaps(people):
        raise InputError(f"The standard population has {gaps[min(gaps)]}.")
    each = [one.blocks[0] for one in standards]
    matches = partners(data.keys, len(data), standards, "standard population", constant_keys(standards))
    if len(each) > 1 and (varying := [name for name in standards.keys if name not in constant_keys(standards)]):
        notice(f"The standard population differs by {varying[0]}, so rates are comparable only within each.")
    lines = [
        _on_standard(one.blocks[0], each[match[0]], people, level) for one, match in zip(data, matches, strict=True)
    ]
    columns = 1000 * np.transpose(lines)
    if (unknown := np.isnan(columns[0])).any():
        notice(
            f"No standardised rate where an age group has no rate: {named(data, unknown)}. Widen the standard's groups."
        )
    return dict(zip((_STANDARDISED, f"{_STANDARDISED}_lower", f"{_STANDARDISED}_upper"), columns, strict=False))


def _with_a_peopled_end(ages: Ages, block: Block) -> Ages:
    """The oldest ages as one group: from 100, or from as much earlier as leaves none of them empty."""
    ages = Ages([*ages.start[ages.start <= _CENTENARIAN], ages.edges[-1]])
    while len(ages) > 2 and (block.ages.total_in(ages, block["exposure"][0])[ages.start >= _VERY_OLD] == 0).any():
        ages = Ages(np.delete(ages.edges, -2))
    return ages


def _on_standard(block: Block, standard: Block, people: str, level: float | None) -> list[float]:
    own, theirs = block.ages, standard.ages
    has_counts = {"deaths", "exposure"} <= block.values.keys()
    common = np.intersect1d(own.edges, theirs.edges)
    same_span = np.array_equal(own.edges[[0, -1]], theirs.edges[[0, -1]])
    if not same_span or len(common) < 3 or not (has_counts or len(common) == len(own.edges)):
        raise InputError(
            f"The standard population has ages {theirs}, and the data {own}. They must span the same ages, "
            "and rates without counts need a standard that is at least as fine."
        )
    ages = _with_a_peopled_end(Ages(common), block) if has_counts else Ages(common)
    weights = theirs.total_in(ages, standard[people][0])
    counted, group = weights > 0, np.searchsorted(ages.start, own.start, side="right") - 1
    shares = (weights / weights.sum())[group]
    if has_counts:
        deaths, exposure = own.total_in(ages, _deaths(block)[0]), _positive(own.total_in(ages, block["exposure"][0]))
        rates, shares = deaths / exposure, shares * block["exposure"][0] / exposure[group]
    else:
        rates = block["mx"][0]
    rate = standardised_rate(rates[counted], weights[counted])
    if level and "se" in block.values:
        return [rate, *np.ravel(limits_of_sum(rate, block, shares, level))]
    if level and has_counts:
        return [rate, *rate_interval(deaths[counted], exposure[counted], weights[counted], level)]
    return [rate]
