"""Several files as one collection, such as a file for each sex or each country."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from attrs import evolve

from prodemog.reading.vocabulary.words import sex_within
from prodemog_core.arrays import Array
from prodemog_core.data.grouping import groups
from prodemog_core.data.schedules import Block, Schedules, stack
from prodemog_core.errors import InputError, notice
from prodemog_core.wording import option

# A blank in one of these would be taken for a date or a sex.
_NEEDED_IN_ALL = ("year", "cohort", "sex")


def joined(parts: Sequence[Schedules]) -> Schedules:
    """The schedules one after another. Where their keys do not tell them apart, their files' names do."""
    names = [part.files[0] if part.files else f"data {number}" for number, part in enumerate(parts, 1)]
    measures = _shared_measures(parts, names)

    def narrowed(block: Block) -> Block:
        return evolve(block, values={name: block[name] for name in measures})

    keys = {key: _column(key, parts, names) for part in parts for key in part.keys}
    data = stack([part.map(narrowed) for part in parts], keys)
    if len(groups(data, ignoring=[])[1]) < len(data):
        key, labels = _key_of_files(names, keys)
        notice(f"The files have the same keys, so their names give the key {key}: {', '.join(labels)}.")
        keys = {key: np.repeat(labels, [len(part) for part in parts])} | keys
    return evolve(data, keys=keys, files=tuple(file for part in parts for file in part.files))


def _shared_measures(parts: Sequence[Schedules], names: Sequence[str]) -> list[str]:
    shared = [name for name in parts[0].measures if all(name in part for part in parts)]
    for part, name in zip(parts, names, strict=True):
        if part.measure != parts[0].measure:
            is_exposure = bool({"exposure", "population"} & {part.measure, parts[0].measure})
            cure = f"Give person-years with {option('exposure')}" if is_exposure else "Read one at a time"
            raise InputError(f"{names[0]} holds {parts[0].measure}, but {name} holds {part.measure}. {cure}.")
        if others := [measure for measure in part.measures if measure not in shared]:
            notice(f"Left out the {', '.join(others)} of {name}, which another of the files lacks.")
    return shared


def _column(key: str, parts: Sequence[Schedules], names: Sequence[str]) -> Array:
    lacking = [name for part, name in zip(parts, names, strict=True) if key not in part.keys]
    if lacking and key in _NEEDED_IN_ALL:
        raise InputError(f"{lacking[0]} has no {key}, as the other files do. Add a column that gives it.")
    columns = [part.keys.get(key, np.full(len(part), "", object)) for part in parts]
    if all(column.dtype.kind in "iuf" for column in columns):
        return np.concatenate(columns)
    return np.concatenate([column.astype(str) for column in columns])


def _key_of_files(names: Sequence[str], keys: dict[str, Array]) -> tuple[str, list[str]]:
    stems = [Path(name).name.partition(".")[0] for name in names]
    sexes = [sex for stem in stems if (sex := sex_within(stem))]
    if "sex" not in keys and len(set(sexes)) == len(names):
        return "sex", sexes
    for labels in (stems, list(names)):
        if len(set(labels)) == len(names):
            return "file_2" if "file" in keys else "file", labels
    raise InputError(f"{max(names, key=names.count)} is given twice. Give each file once.")
