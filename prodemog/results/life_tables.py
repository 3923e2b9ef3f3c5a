"""The tables and figures that every set of life tables has."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve

from prodemog.figures import schedules as figures
from prodemog.figures import style
from prodemog.output.columns import frame, labels
from prodemog.records.verdicts import fit_table, verdicts
from prodemog.results.result import Result
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.mortality import summaries
from prodemog_core.mortality.resistance import OMEGA

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def life_table_result(
    title: str,
    tables: Schedules,
    radix: float,
    parameters: Mapping[str, Any] | None = None,
    more: Mapping[str, Callable[[], pd.DataFrame]] | None = None,
    fit: CurveFit | None = None,
) -> Result:
    """`fit` is the law that the tables, or their ends, come from."""
    if not 0 < radix < np.inf:
        raise InputError(f"The radix must be a positive number, not {radix:g}.")

    def on_radix(block: Block) -> Block:
        return evolve(
            block, values={k: v * radix if k in ("lx", "dx", "Lx", "Tx") else v for k, v in block.values.items()}
        )

    def ratios(block: Block) -> Block:
        ages = summaries.equal_steps(block.ages)
        values = summaries.survival_ratios(Schedules({}, [block], "mx"), ages)
        return Block(block.rows, ages, {"survival_ratio": values})

    def resistance(block: Block) -> Block:
        values = {"resistance": summaries.table_resistance(block), "force": summaries.approximate_force(block)}
        return evolve(block, values=values)

    given = parameters or {}  # They come first, and an entered figure stands in place of the one read off the table.
    judged = verdicts(fit, tables.keys, len(tables)) if fit else {}
    named = {
        "life-table": lambda: tables.map(on_radix).table(),
        "summary": lambda: frame({**given, **tables.summarise(summaries.indicators), **given, **judged}, tables.keys),
        "survival-ratios": lambda: tables.map(ratios).table(),
        "resistance": lambda: tables.map(resistance).table(),
    }
    plots = {
        "survivors": partial(figures.draw, data=tables, title=title, measure="lx"),
        "rates": partial(figures.draw, data=tables, title=title, measure="mx"),
        "resistance": partial(_draw_resistance, tables=tables),
    }
    return Result(title, named | dict(more or {}) | fit_table(fit), plots, schedules=tables)


def _draw_resistance(ax: Axes, tables: Schedules) -> None:
    lines = {}
    for block in tables.blocks:
        age = block.ages.start
        for row, values in zip(block.rows, summaries.table_resistance(block), strict=True):
            lines[row] = (age[age <= OMEGA - 10], values[age <= OMEGA - 10])
    ordered = [lines[row] for row in range(len(tables))]
    figures.series(ax, ordered, labels(tables.keys, len(tables)), "Resistance", style.AGE, "r(x) = l/(1−l) · x/(110−x)")
