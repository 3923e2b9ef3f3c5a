"""Splitting age groups into single years, and smoothing them."""

from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.api.fitting import fit
from prodemog.arguments.curves import ModelName
from prodemog.arguments.data import Data, as_schedules, chosen_from
from prodemog.figures import schedules as figures
from prodemog.output.columns import frame
from prodemog.records.verdicts import fit_table
from prodemog.results.result import Result
from prodemog_core import penalised_graduation
from prodemog_core.arrays import Array, Values
from prodemog_core.data.grouping import counterparts
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, choose, gathered_notices, notice, unknown
from prodemog_core.fertility.indicators import with_births
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.graduation import blocks
from prodemog_core.graduation.smoothing import SMOOTHERS
from prodemog_core.models.calling import columns
from prodemog_core.models.curves import MortalityLaw
from prodemog_core.models.losses import Loss
from prodemog_core.mortality.law_tables import require_old_ages
from prodemog_core.mortality.laws import Decrements
from prodemog_core.mortality.life_table import tables_as_given, usable_mortality
from prodemog_registry import default_registry

_COUNTS = ("population", "births", "deaths", "exposure")


def graduate(
    data: Data,
    method: ModelName = "spline",
    *,
    set: Values | None = None,
    loss: str | Loss | None = None,
    reading: str = "auto",
    base: Data | None = None,
    open_age: float | None = None,
) -> Result:
    """Single years of age from groups: never negative, and true to each group's total or to the given survivors.

    `method` is "spline"; for fertility and counts, "sprague", "beers" or "beers-modified" (which smooths the totals
    too); or any curve or law, which gives the shape within each group. That is fitted with `set`, `loss` and `reading`
    as in `fit`, and the table `fit` has its status and cautions.

    "topals" and "pclm" smooth the groups too, as far as their counts are few, and split an open last group up to
    `open_age` (110). "topals" takes deaths with exposure, and a standard `base` as in `link`; "pclm" takes any counts,
    with or without exposure. `set` may give their `penalty`, and `fit` has their effective degrees of freedom as k.
    """
    given = source = as_schedules(data)
    if given.measure not in ("asfr", "mx", "qx", "lx", *_COUNTS):
        raise InputError(f"Graduation takes rates, survivors or counts, not {given.measure}.")
    if (method == "topals") != (base is not None):
        raise InputError("The method topals, and no other, takes a standard schedule: give the two together (--base).")
    if method in penalised_graduation.METHODS:
        if loss not in (None, "poisson") or reading != "auto":
            raise InputError(f"The method {method} always uses the Poisson loss. Leave out --loss and --reading.")
        return _from_counts(given, None if base is None else chosen_from(given, base), set or {}, open_age)
    if open_age is not None:
        raise InputError("Only topals and pclm split an open group. Choose one of them, or leave out --open-age.")
    if given.measure in _COUNTS:
        given = given.without(given.gaps())
    else:
        given = with_births(given) if given.measure == "asfr" else _survivable(given)
    fitted = None
    if method not in blocks.METHODS:
        curves = [] if given.measure in _COUNTS else default_registry().search("curve", given.subject)
        if isinstance(method, str) and "." not in method and method not in [entry.model.name for entry in curves]:
            raise unknown(
                "method",
                method,
                [*blocks.METHODS, *penalised_graduation.METHODS, *(entry.model.name for entry in curves)],
            )
        # A life table has lost the counts that it was made from, and some losses need them.
        counted = counterparts(given, source) if "exposure" in source else given
        fitted = fit(counted, method, set=set, loss=loss, reading=reading).record.fit
        if isinstance(fitted.curve, MortalityLaw):
            require_old_ages(fitted.curve)
        given, fitted = given.take(np.flatnonzero(fitted.usable)), fitted.sound()
    elif set or loss or reading != "auto":
        raise InputError(
            f"The method {method} fits no curve, and has nothing to set. Leave out --set, --loss and --reading."
        )
    name = method if isinstance(method, str) and fitted is None else "spline"
    if given.measure in _COUNTS:
        made = given.map(partial(blocks.split_counts, measure=given.measure, method=name))
    elif given.measure == "asfr":
        shapes = fitted.as_data() if fitted else None
        made = given.map(
            lambda block: blocks.split_rates(block, name, shapes.take(block.rows)["asfr"] if shapes else None)
        )
    elif name != "spline":
        raise InputError(f"{name} splits counts and fertility rates. For mortality use spline, or a law.")
    else:
        made = _graduate_mortality(given, fitted)
    if all(blocks.is_by_single_year(block.ages) for block in given.blocks):
        done = "gathered in fives and split again" if name in blocks.FORMULAS else "unchanged"
        notice(f"The data are by single years already, so they are {done}. To smooth them, use fit or heaping.")
    return _result("Graduated schedule", made, given, fitted)


def smooth(data: Data, method: str = "arriaga") -> Result:
    """A population in smoothed five-year groups.

    `method` is "arriaga", "carrier-farrag", "karup-king-newton" or "united-nations".
    """
    given = as_schedules(data)
    given.require("population", purpose="Smoothing")
    given = evolve(given, measure="population").without(given.gaps("population"))
    made = given.map(partial(blocks.smooth_counts, measure="population", smoother=choose("method", method, SMOOTHERS)))
    return _result("Smoothed population", made, given.map(partial(blocks.in_fives, measure="population")))


def _result(title: str, made: Schedules, given: Schedules, fitted: CurveFit | None = None) -> Result:
    draw = partial(figures.draw, data=made, title=title, given=given)
    return Result(title, {"schedules": made.table} | fit_table(fitted), {"schedules": draw}, schedules=made)


def _from_counts(data: Schedules, bases: Schedules | None, settings: Values, open_age: float | None) -> Result:
    """By TOPALS if there are bases, and else by PCLM."""
    given = penalised_graduation.usable_counts(data, "topals" if bases else "pclm")
    if bases:
        given, made, statistics = penalised_graduation.by_topals(given, _standards(bases), settings, open_age)
        made = evolve(made, files=(*made.files, *bases.files))
    else:
        made, statistics = penalised_graduation.by_pclm(given, settings, open_age)
    title = f"Graduated by {'TOPALS' if bases else 'PCLM'}"
    tables: dict[str, Any] = {"schedules": made.table, "fit": partial(frame, statistics, made.keys)}
    draw = partial(figures.draw, data=made, title=title, given=given)
    return Result(title, tables, {"schedules": draw}, schedules=made)


def _standards(bases: Schedules) -> Schedules:
    """Any mortality as death rates by single year."""
    if bases.measure not in ("mx", "qx", "lx"):
        raise InputError(f"The base of topals must be mx, qx, lx, or deaths with exposure, not {bases.measure}.")
    with gathered_notices(silent=True):  # How a standard's last ages are closed hardly touches the result.
        tables = tables_as_given(usable_mortality(bases))
        is_single = all(
            blocks.is_by_single_year(block.ages) and block.ages.width[-1] in (1, np.inf) for block in tables.blocks
        )
        return tables if is_single else _graduate_mortality(tables, None)


def _survivable(data: Schedules) -> Schedules:
    """Complete survivors as they are; other mortality as life tables, whose survivors can be split."""
    if data.measure == "lx":
        return data.gapless()
    return evolve(tables_as_given(usable_mortality(data)), measure=data.measure)


def _graduate_mortality(given: Schedules, fitted: CurveFit | None) -> Schedules:
    """Single years over the ages of the data. A table that ends in a closed interval still does."""

    def shape(block: Block) -> Array | None:
        if fitted is None:
            return None
        assert isinstance(fitted.curve, MortalityLaw)
        edges = blocks.closed(block.ages.opened()).single_years().edges
        return np.nan_to_num(Decrements(fitted.curve, edges)(columns(fitted.values, block.rows))[0].T, posinf=30).clip(
            min=0
        )

    def split(block: Block) -> Block:
        return blocks.split_survivors(block, shape(block))

    def split_table(table: Block) -> Block:
        survivors = evolve(split(blocks.survivors_of(table)), rows=np.arange(len(table)))
        single = tables_as_given(evolve(given.take(table.rows), blocks=[survivors], measure="lx")).blocks[0]
        if not table.ages.is_open:
            return Block(table.rows, blocks.closed(single.ages), {given.measure: single[given.measure][:, :-1]})
        values = np.column_stack([single[given.measure][:, :-1], table[given.measure][:, -1]])
        return Block(table.rows, single.ages, {given.measure: values})

    return given.map(split if given.measure == "lx" else split_table)
