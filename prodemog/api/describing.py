"""The standard indicators of any schedules."""

from __future__ import annotations

from functools import partial
from typing import Any

from attrs import evolve

from prodemog.arguments.data import Data, as_schedules, chosen_from
from prodemog.arguments.misplaced import takes_data
from prodemog.figures import relations
from prodemog.figures import schedules as figures
from prodemog.measures import overall_rates
from prodemog.output.columns import frame
from prodemog.results.result import Result
from prodemog_core.data.grouping import partners
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError
from prodemog_core.fertility import indicators as fertility
from prodemog_core.models.links import RelationalLink
from prodemog_core.mortality import summaries, uncertainty
from prodemog_core.mortality.life_table import life_table
from prodemog_core.population import structure, vital_rates
from prodemog_core.uncertainty.intervals import check_interval_request
from prodemog_core.wording import option
from prodemog_registry import default_registry


@takes_data
def describe(
    data: Data, *, standard: Data | None = None, intervals: bool = False, level: float = 0.95, seed: int = 0
) -> Result:
    """One line of indicators for each schedule: of fertility, of a life table, or of a population's structure.

    Yearly totals of a population and its events give crude rates. Tables: indicators; and of two sexes, sex-ratios.

    Args:
        standard: A population by age, or keys that pick some of the data's exposure. It adds standardised death rates.
        intervals: Add limits at this `level` to crude and standardised rates, the TFR, and e0 and e65 as `life_table`
            does. They need counts with exposure.
    """
    check_interval_request(intervals, level, seed)
    schedules = as_schedules(data)
    schedules.require("asfr", "mx", "qx", "lx", "Lx", "population", purpose="Describing")
    if intervals and not (schedules.measure in ("asfr", "mx") and "exposure" in schedules):
        raise InputError(f"Intervals need births or deaths with exposure, in the file or by {option('exposure')}.")
    if standard is not None and schedules.measure != "mx":
        raise InputError(f"{option('standard')} is for death rates, but the data are {schedules.measure}.")
    standards = None if standard is None else chosen_from(schedules, standard)
    wanted_level = level if intervals else None
    tables: dict[str, Any] = {}
    if vital_rates.are_yearly_totals(schedules):
        schedules = evolve(schedules, measure="population")
        lines = frame(vital_rates.crude_rates(schedules), schedules.keys)
    elif schedules.measure == "asfr":
        schedules = fertility.with_births(schedules)
        columns = schedules.summarise(
            lambda block: fertility.indicators(block) | overall_rates.of_births(block, wanted_level)
        )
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
    plots: dict[str, Any] = {"schedules": partial(figures.draw, data=schedules, title=f"Observed {schedules.subject}")}
    models = [entry.model for entry in default_registry().search(subject=schedules.subject)]
    if links := [model for model in models if isinstance(model, RelationalLink)]:
        plots["transforms"] = partial(relations.under_each_link, data=schedules, links=links)
    files = (*schedules.files, *(standards.files if standards else ()))
    return Result(f"Indicators of {schedules.subject}", {"indicators": lines.copy} | tables, plots, files=files)


def _of_mortality(data: Schedules, standards: Schedules | None, level: float | None, seed: int) -> Any:
    tables = life_table(data)
    if level:
        tables = uncertainty.with_intervals(tables, uncertainty.expectation_intervals(tables, data, level, seed))
    if len(tables) < len(data):
        data = data.take([rows[0] for rows in partners(tables.keys, len(tables), data, "schedule")])
    columns = tables.summarise(summaries.indicators) | data.summarise(partial(overall_rates.of_deaths, level=level))
    return frame(columns | (overall_rates.standardised(data, standards, level) if standards else {}), tables.keys)
