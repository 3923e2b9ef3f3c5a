"""Completing truncated fertility schedules."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.arguments import Data, as_schedules, chosen_from
from prodemog.options.commands import public
from prodemog.options.option import REQUIRED, Option
from prodemog.options.shared import BASE
from prodemog.output.columns import labels, records, stacked
from prodemog.relational import figures
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.data.grouping import constant_keys, each_with_partner
from prodemog_core.data.schedules import Block, merge_blocks
from prodemog_core.errors import InputError, notice
from prodemog_core.fertility.indicators import is_cut_short, with_births
from prodemog_core.relational.completion import Completion, complete_schedule


@public(
    BASE.but(default=REQUIRED, keeps_all_ages=True),
    Option("factor", "NUMBER", "The factor in the transform of the known ages.", default=1.02, type=float),
    task="Fill in schedules",
    tables="schedules summary estimates",
    figures="estimates schedules",
    remark="A range of ages cuts the schedules, never the base.",
)
def complete(data: Data, *, base: Data, factor: float = 1.02) -> Result:
    """Complete truncated fertility schedules from a base.

    The known part of each schedule is compared with the base's on the scale ln ln(factor·R(last)/R(x)). The table
    estimates has the TFR that each known age implies.
    """
    targets = as_schedules(data)
    bases = chosen_from(targets, base)
    for each in (targets, bases):
        each.require("asfr", purpose="Completion")
    if not factor > 1:
        raise InputError(f"The factor must be above 1, not {factor:g}.")
    cut = np.flatnonzero(bases.each(is_cut_short)).tolist()
    bases = with_births(bases.without(dict.fromkeys(cut, "a base must be complete, and this starts or stops too soon")))

    def work(row: int, partner: int) -> Completion:
        one, other = targets.take(row), bases.take(partner)
        return complete_schedule(one.ages, one["asfr"][0], other.ages, other["asfr"][0], factor)

    kept, found = each_with_partner(targets, bases, "base", work, constant_keys(bases))
    if not any(each.estimated.any() for each in found):
        notice("No schedule stops before its base does, so nothing was estimated.")
    if early := sum(each.figures["base_share_known"] < 0.5 for each in found):
        notice(
            f"{early:,} of {len(found):,} schedules stop before the base has had half its births. Do not trust those."
        )
    blocks = [Block(np.array([row]), each.ages, {"asfr": each.asfr[None]}) for row, each in enumerate(found)]
    made = evolve(kept, blocks=merge_blocks(blocks), measure="asfr", files=(*targets.files, *bases.files))

    def by_age(**columns: Callable[[Completion], Array]) -> Any:
        parts = [
            {"age": e.ages.start, "width": e.ages.width} | {k: get(e) for k, get in columns.items()} for e in found
        ]
        return stacked(made.keys, parts)

    tables = {
        "schedules": lambda: by_age(asfr=lambda each: each.asfr, estimated=lambda each: each.estimated),
        "summary": lambda: records(made.keys, [each.figures for each in found]),
        "estimates": lambda: by_age(tfr_estimate=lambda each: each.tfr_estimates).dropna(subset="tfr_estimate"),
    }
    names = labels(made.keys, len(made))
    plots = {
        "estimates": partial(figures.tfr_estimates, completions=found, names=names),
        "schedules": partial(figures.completed, completions=found, names=names),
    }
    return Result("Completed fertility", tables, plots, schedules=made)
