"""Passing on the statuses and cautions of fits that are made inside another function."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from prodemog.records import fit_tables
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import Caution, notice
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.statuses import CONVERGED, STATUSES
from prodemog_core.wording import table_named

VERDICTS = ("status", "reason", "caution")


def verdicts(fit: CurveFit, keys: Mapping[str, Array], count: int) -> dict[str, Array]:
    """For each row of keys, the verdict on the fit that has them. A row for both sexes takes both of their fits'."""
    shared = [name for name in keys if name in fit.data.keys and np.isin(keys[name], fit.data.keys[name]).all()]
    rows: dict[tuple[str, ...], list[int]] = {}
    for row in range(len(fit.data)):
        rows.setdefault(tuple(str(fit.data.keys[name][row]) for name in shared), []).append(row)
    found = [
        joined([verdict(fit, each) for each in rows[tuple(str(keys[name][row]) for name in shared)]])
        for row in range(count)
    ]
    return {name: np.array([each[name] for each in found], object) for name in VERDICTS}


def verdict(fit: CurveFit, row: int, lead: str = "") -> dict[str, str]:
    estimates = fit.estimates
    words = {"reason": estimates.reason[row], "caution": estimates.caution[row]}
    return {"status": estimates.status[row]} | {name: text and lead + text for name, text in words.items()}


def joined(several: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """The worst status, and all that is said."""
    words = {name: "; ".join(dict.fromkeys(filter(None, (each[name] for each in several)))) for name in VERDICTS[1:]}
    return {"status": max((each["status"] for each in several), key=STATUSES.index), **words}


def fit_table(fit: CurveFit | None) -> dict[str, Callable[[], Any]]:
    return {"fit": partial(fit_tables.statistics, fit, fit.curve.name)} if fit else {}


def say_cautions(data: Schedules, cautions: Array) -> None:
    """The last one, and how many more there are."""
    if len(rows := np.flatnonzero(cautions != "")):
        others = f" {len(rows) - 1:,} more carry a caution." if len(rows) > 1 else ""
        notice(Caution(f"For {data.label(rows[-1]) if data.keys else 'these data'}, {cautions[rows[-1]]}.{others}"))


def say_verdicts(model: str, data: Schedules, status: Array, reason: Array, caution: Array) -> None:
    for rows, text in (
        (np.flatnonzero(status != CONVERGED), lambda row: f"is {status[row]}: {reason[row]}"),
        (np.flatnonzero(caution != ""), lambda row: f"carries a caution: {caution[row]}"),
    ):
        if len(rows):
            others = f" So it is with {len(rows) - 1:,} more; see {table_named('summary')}." if len(rows) > 1 else ""
            notice(Caution(f"{model} on {data.label(rows[0])} {text(rows[0])}.{others}"))
