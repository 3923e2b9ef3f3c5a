"""The last look at every table: a figure outside its believable range gets a caution in its own row."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.believable import BELIEVABLE
from prodemog_core.data.parts import part_key

if TYPE_CHECKING:
    import pandas as pd


def looked_over(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its cautions. A fit that has one already keeps that, since it knows the cause better."""
    found = doubts_in(table)
    if not found:
        return table
    cautions = (
        table["caution"].fillna("").to_numpy(object, copy=True)
        if "caution" in table
        else np.full(len(table), "", object)
    )
    for row, doubt in found.items():
        if not cautions[row]:
            cautions[row] = doubt
        elif "status" not in table and doubt not in cautions[row]:
            cautions[row] += f"; {doubt}"
    return table.assign(caution=cautions)


def doubts_in(table: pd.DataFrame) -> dict[int, str]:
    """For each row that has an unbelievable figure, a clause on the first. The others mostly follow from that."""
    of_parts = part_key([str(name) for name in table]) is not None
    found: dict[int, str] = {}
    for name, values in _figures(table):
        found = BELIEVABLE[name].doubts(values, of_parts=of_parts) | found
    return dict(sorted(found.items()))


def _figures(table: pd.DataFrame) -> Iterator[tuple[str, Array]]:
    """Each figure that has a range, with NaN in the rows that are of something else."""
    for name in BELIEVABLE:
        if name in table and table[name].dtype.kind == "f":
            yield name, table[name].to_numpy()
        elif {"figure", "estimate"} <= set(table):
            yield name, np.where(table["figure"] == name, table["estimate"], np.nan)
    if {"age", "ex"} <= set(table):
        for age in (0, 65):
            yield f"e{age}", np.where(table["age"] == age, table["ex"], np.nan)
