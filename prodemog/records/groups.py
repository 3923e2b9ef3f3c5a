"""Dividing schedules by their keys: into the groups of a summary, and into independent populations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.output.columns import DATES, Names, listed
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, unknown


def with_decade(keys: Mapping[str, Array]) -> dict[str, Array]:
    """The keys, and `decade` if they have a year or a cohort: 1960 for 1960 to 1969."""
    dated = next((name for name in ("year", "cohort") if name in keys and keys[name].dtype.kind in "iuf"), None)
    if dated is None or "decade" in map(str.lower, keys):
        return dict(keys)
    return {**keys, "decade": keys[dated] // 10 * 10}


def key_names(data: Schedules, names: Names | None) -> list[str]:
    """These keys as the data spell them."""
    known = {name.lower(): name for name in with_decade(data.keys)}
    for name in listed(names):
        if name.lower() == "decade" and "decade" not in known:
            raise InputError("A decade comes from a year, and these schedules have no year that is a number.")
        if name.lower() not in known:
            raise unknown("key", name, known.values())
    return list(dict.fromkeys(known[name.lower()] for name in listed(names)))


def rows_where(data: Schedules, wanted: Mapping[str, Any]) -> Array:
    return evolve(data, keys=with_decade(data.keys)).where(**wanted)


def numbered(data: Schedules, names: Sequence[str]) -> Array:
    """For each schedule, the number of its group. Numbers run upwards, and labels in the order of the data."""
    keys = with_decade(data.keys)
    codes = [_codes(keys[name]) for name in names] or [np.zeros(len(data), int)]
    return np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1].ravel()


def _codes(column: Array) -> Array:
    if column.dtype.kind in "iuf":
        return np.unique(column, return_inverse=True)[1]
    seen: dict[Any, int] = {}
    return np.array([seen.setdefault(label, len(seen)) for label in column.tolist()])


def groups(data: Schedules, names: Sequence[str]) -> list[Array]:
    """The rows of each group."""
    number = numbered(data, names)
    return np.split(np.argsort(number, kind="stable"), np.cumsum(np.bincount(number))[:-1])


def population_keys(data: Schedules) -> list[str]:
    """The keys that tell independent populations apart. Neither dates, sexes nor the parts of a country do."""
    varying = [name for name, column in data.keys.items() if len(set(column.tolist())) > 1]
    countries = [name for name in varying if name.lower() == "country"]
    return countries or [name for name in varying if name.lower() not in (*DATES, "sex", "decade", "date", "step")]
