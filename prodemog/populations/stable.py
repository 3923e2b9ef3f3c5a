"""Lotka's intrinsic growth rate, and stable populations."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.arguments import Data, as_schedules
from prodemog.options.commands import public
from prodemog.options.option import REQUIRED, Option, Source, closed_span, switch
from prodemog.output.columns import labels, records, stacked
from prodemog.populations import figures
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.data.grouping import each_with_partner
from prodemog_core.data.schedules import Schedules, merge_blocks
from prodemog_core.errors import InputError, notice
from prodemog_core.fertility.indicators import with_births
from prodemog_core.mortality.life_table import life_table
from prodemog_core.mortality.summaries import BOYS_PER_GIRL
from prodemog_core.population.stable import Stable, lotka_sum, stable_state
from prodemog_core.wording import option

_AROUND_ROOT = 0.02


FERTILITY = Source("fertility", "DATA", "Fertility rates, for Lotka's r.", type=list, use={"expected": "asfr"})


@public(
    Source("mortality", "DATA", "Death rates or life tables.", default=REQUIRED, type=list),
    FERTILITY,
    Option("growth_rate", "R", "A yearly growth rate, in place of fertility.", type=float),
    switch("daughters", "The rates count daughters only, not all births."),
    Option(
        "r_range",
        "FIRST:LAST",
        "The trial rates of the table lotka; by default within 0.02 of r.",
        parse=closed_span("two rates, as in -0.02:0.04"),
    ),
    Option("r_step", "N", "The step between those rates.", default=0.001, type=float),
    task="The future",
    tables="summary lotka population",
    figures="lotka population",
)
def stable(
    *,
    mortality: Data,
    fertility: Data | None = None,
    growth_rate: float | None = None,
    sex_ratio: float = BOYS_PER_GIRL,
    daughters: bool = False,
    r_range: tuple[float, float] | None = None,
    r_step: float = 0.001,
) -> Result:
    """Lotka's r, reproduction rates and the stable population.

    With fertility, female life tables are used, and 1/(1 + sex_ratio) of the births are girls. The table lotka needs
    fertility, and gives Lotka's sum at each trial rate.
    """
    if (fertility is None) == (growth_rate is None):
        raise InputError(
            f"A stable population needs {option('fertility')} or {option('growth_rate')}: give one of the two."
        )
    if growth_rate is not None and not -0.1 <= growth_rate <= 0.1:
        raise InputError(f"The growth rate is a yearly share from -0.1 to 0.1, such as 0.02, not {growth_rate:g}.")
    _check_trial_rates(r_range, r_step, has_fertility=fertility is not None)
    tables = _tables(as_schedules(mortality), female=fertility is not None)
    rates = None
    if fertility is not None:
        rates = as_schedules(fertility)
        rates.require("asfr", purpose=option("fertility"))
        rates = with_births(rates)
        options = f"{option(daughters=True)}, {option('sex_ratio')}"
        counted = "daughters only" if daughters else f"all births, with {sex_ratio:g} boys per girl ({options})"
        notice(f"The rates count {counted}.")
    girls = 1.0 if daughters else 1 / (1 + sex_ratio)

    def work(table_row: int, rates_row: int) -> Stable:
        own_rates = rates.take(rates_row).blocks[0] if rates else None
        return stable_state(tables.take(table_row).blocks[0], own_rates, girls, growth_rate, sex_ratio)

    # Whichever of the two has more schedules names the results.
    if rates and len(rates) >= len(tables):
        named, found = each_with_partner(rates, tables, "life table", lambda row, partner: work(partner, row))
    else:
        named, found = each_with_partner(tables, rates or evolve(tables.take(0), keys={}), "fertility", work)
    if any(each.is_interpolated for each in found):
        notice("The life table divides ages otherwise than the fertility does, so its person-years are interpolated.")
    return _result(named, found, (*tables.files, *(rates.files if rates else ())), r_range, r_step)


def _check_trial_rates(r_range: tuple[float, float] | None, r_step: float, has_fertility: bool) -> None:
    if not has_fertility and (r_range or r_step != 0.001):
        raise InputError(
            f"Lotka's sum at trial rates needs {option('fertility')}. Give that, or leave out their range and step."
        )
    first, last = r_range or (-_AROUND_ROOT, _AROUND_ROOT)
    if not (-1 <= first < last <= 1 and (last - first) / 10_000 <= r_step <= last - first):
        raise InputError(
            f"Trial rates cannot run from {first:g} to {last:g} by {r_step:g}. They are yearly shares, such as -0.02 "
            "to 0.04, in 1 to 10,000 steps."
        )


def _tables(data: Schedules, female: bool) -> Schedules:
    if female and "sex" in data.keys:
        usable = next((sex for sex in ("female", "both") if sex in data.keys["sex"]), None)
        if usable is None:
            raise InputError("Reproduction is reckoned with a female life table, but the mortality has none. Give one.")
        if usable != "female" or (data.keys["sex"] != "female").any():
            notice(f"Using the life tables with sex={usable}.")
        data = data.select(sex=usable)
    if "Lx" in data and not {"mx", "qx", "lx"} & set(data.measures):
        if not female:
            raise InputError("A stable population needs a whole life table: mx, qx or lx.")
        return evolve(data, measure="Lx").without(data.gaps("Lx"))
    if data.subject != "mortality":
        data.require("mx", "qx", "lx", purpose=option("mortality"))
        data = evolve(data, measure=next(name for name in ("mx", "qx", "lx") if name in data))
    return life_table(data, sex="female" if female and "sex" not in data.keys else None)


def _result(
    named: Schedules, found: list[Stable], files: tuple[str, ...], r_range: tuple[float, float] | None, r_step: float
) -> Result:
    names = labels(named.keys, len(named))
    tables: dict[str, Any] = {"summary": lambda: records(named.keys, [each.figures for each in found])}
    plots: dict[str, Any] = {}
    if found[0].net_maternity is not None:

        def sums(each: Stable) -> dict[str, Array]:
            assert each.net_maternity is not None
            first, last = r_range or (each.figures["r"] - _AROUND_ROOT, each.figures["r"] + _AROUND_ROOT)
            r = np.arange(first, last + r_step / 1000, r_step).round(15)
            return {"r": r, "sum": lotka_sum(*each.net_maternity, r)}

        tables["lotka"] = lambda: stacked(named.keys, [sums(each) for each in found])
        roots = [each.figures["r"] for each in found]
        plots["lotka"] = lambda ax: figures.lotka(ax, [sums(each) for each in found], roots, names)
    made = None
    if all(each.shares for each in found):
        shares = [evolve(each.shares, rows=np.array([row])) for row, each in enumerate(found) if each.shares]
        made = evolve(named, blocks=merge_blocks(shares), measure="population", files=files)
        tables["population"] = made.table
        plots["population"] = partial(figures.age_shares, data=made, title="Stable population")
    else:
        notice("There is no stable population without a whole life table that ends in old age; the rest stands.")
    return Result("Stable population", tables, plots, schedules=made, files=files)
