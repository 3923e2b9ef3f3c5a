"""Assembling result tables: the keys first, then the figures."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.grouping import TIME_KEYS
from prodemog_core.data.schedules import key_name

if TYPE_CHECKING:
    import pandas as pd

DATES = (*TIME_KEYS, "cohort")
Names = str | Sequence[str]
"""A list of names, or one text with commas between them."""


def listed(names: Names | None) -> list[str]:
    parts = names.split(",") if isinstance(names, str) else () if names is None else names
    return [str(name).strip() for name in parts if str(name).strip()]


def frame(columns: Mapping[str, Any], keys: Mapping[str, Array] | None = None, rows: Any = slice(None)) -> pd.DataFrame:
    """A table whose lines belong to these rows of the keys."""
    import pandas as pd

    named = {key_name(name, columns): column[rows] for name, column in (keys or {}).items()}
    table = pd.DataFrame(named | dict(columns))
    table.attrs["keys"] = list(named)
    for name in ("age", "year", "decade"):
        if name in table and table[name].dtype.kind == "f" and not (table[name] % 1 != 0).any():
            table[name] = table[name].astype(int)
    return table


def records(keys: Mapping[str, Array], figures: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """A line for each schedule."""
    names = dict.fromkeys(name for each in figures for name in each)
    return frame({name: [each.get(name, np.nan) for each in figures] for name in names}, keys)


def stacked(keys: Mapping[str, Array], parts: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Several lines for each schedule."""
    lengths = [len(next(iter(part.values()))) for part in parts]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return frame(columns, keys, np.repeat(np.arange(len(parts)), lengths))


def labels(keys: Mapping[str, Array], count: int) -> list[str]:
    """A short name for each schedule."""
    telling = telling_keys(keys, count)
    return [" ".join(str(column[row]) for column in telling.values()) for row in range(count)]


def telling_keys(keys: Mapping[str, Array], count: int) -> dict[str, Array]:
    """The keys that tell each schedule from the others, or all the keys of a lone one.

    A code is left out beside the name that it stands for.
    """
    telling = {name: column for name, column in keys.items() if count == 1 or len(set(column.tolist())) > 1}

    def distinct(names: Iterable[str]) -> int:
        return len({tuple(telling[name][row] for name in names) for row in range(count)})

    for name in sorted(telling, key=lambda name: len(str(telling[name][0]))):
        is_code = name not in DATES and re.fullmatch(r"[A-Z]?\d+", str(telling[name][0]))
        if is_code and len(telling) > 1 and distinct(telling.keys() - {name}) == distinct(telling):
            del telling[name]
    return telling


def shared_label(keys: Mapping[str, Array]) -> str:
    """What all the schedules have in common, which `labels` leaves out."""
    return labels({name: column[:1] for name, column in keys.items() if len(set(column.tolist())) == 1}, 1)[0]


def places(keys: Mapping[str, Array], count: int) -> Array:
    """The population that each schedule belongs to: its name without its date."""
    return np.array(labels({name: keys[name] for name in keys if name not in DATES}, count), object)
