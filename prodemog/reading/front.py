"""The one function that reads: one file, or several as one collection, such as a file for each sex or country."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from attrs import evolve

from prodemog.options.commands import public
from prodemog.options.option import InPython, switch
from prodemog.options.shared import DATA, HOW_TO_READ
from prodemog.output.files import write_text
from prodemog.reading.advice import Report
from prodemog.reading.arrays import from_arrays
from prodemog.reading.options import Options, in_our_words, require_measure
from prodemog.reading.vocabulary.words import sex_within
from prodemog_core.arrays import Array
from prodemog_core.data.grouping import groups
from prodemog_core.data.schedules import Block, Schedules, stack
from prodemog_core.errors import InputError, notice
from prodemog_core.wording import option
from prodemog_registry import default_registry

# A blank in one of these would be taken for a date or a sex.
_NEEDED_IN_ALL = ("year", "cohort", "sex")


@public(
    InPython(
        "source",
        "",
        'A path, "-" for standard input, "example:NAME", a pandas or polars frame, a dict of columns, an xarray '
        "object, or schedules. A list of these is read as one collection.",
    ),
    DATA,
    *HOW_TO_READ,
    switch("explain", "Show how each column is understood, and why. It works for a file that is refused, too."),
    task="Look at data",
    tables="schedules columns",
    figures="schedules grid",
    run=lambda request: request.read_or_explain(),
)
def read(
    source: Any,
    *,
    select: Mapping[str, Any] | None = None,
    ages: tuple[float, float] | str | None = None,
    measure: str | None = None,
    per: float | Literal["group"] | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str | None] | None = None,
    exposure: Any = None,
    age_convention: Literal["completed", "reached", "middle", "central"] | None = None,
    last_age: Literal["open", "closed"] | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    header: int | tuple[int, int] | str | None = None,
    rows: tuple[int, int | None] | str | None = None,
    relabel: Mapping[str, str | None] | None = None,
    birth_orders: bool = False,
    tfr: Any = None,
    as_written: bool = False,
    separator: str | None = None,
    recipe: Any = None,
    save_recipe: Any = None,
) -> Schedules:
    """Read a file as a tidy table in standard units.

    It is taken as its producer or a spreadsheet wrote it, and what is inferred is said in one line through the
    `prodemog` logger. Input that cannot be used, or that can be read in two ways, raises `InputError`. For schedules
    only `select`, `ages` and `measure` apply. A range may be a pair, such as `(15, 49)`, and a file a data frame.
    """
    options = {name: value for name, value in locals().items() if name != "source" and value is not None}
    return read_as(source, **options)


def read_as(
    source: Any, expected: str | None = None, reports: list[Report] | None = None, **arguments: Any
) -> Schedules:
    """As `read`, for a use that shows unlabelled values to be the `expected` measure. Each file adds to `reports`."""
    reports, target = [] if reports is None else reports, arguments.pop("save_recipe", None)
    recipe = arguments.pop("recipe", None) or {}
    paths = dict(recipe) if isinstance(recipe, Mapping) else {"data": recipe}
    for name in paths.keys() - {"data"}:
        if name not in ("exposure", "tfr") or arguments.get(name) is None:
            raise InputError(f"{option('recipe')} names '{name}', but no such file is given.")
    default_registry()  # Plugins may bring measures.
    if arguments.get("per") == "group":
        arguments |= {"per": None, "per_group": True}
    options = Options(expected=expected, other_recipes=paths, **arguments).with_recipe(paths.get("data"))
    sources = list(source) if are_sources(source) else [source]
    try:
        return _read_all(sources, options, reports)
    finally:
        if target and reports:
            from prodemog.reading.explanation import recipe_of

            inputs = [each for each in (*sources, *paths.values()) if isinstance(each, str | os.PathLike)]
            write_text(target, [".toml"], inputs, recipe_of(reports[-1]))
            notice(f"Wrote {target}. Correct it if need be, and give it with {option('recipe')}.")


def _read_all(sources: list[Any], options: Options, reports: list[Report]) -> Schedules:
    exposures = _one_for_each(options.exposure, len(sources))
    if len(sources) == 1:
        return _read_one(sources[0], evolve(options, exposure=exposures[0]), reports)
    if [each for each in sources if isinstance(each, str)].count("-") > 1:
        raise InputError("Only one file can come from standard input.")
    parts = [
        _read_one(each, evolve(options, select={}, exposure=exposure), reports)
        for each, exposure in zip(sources, exposures, strict=True)
    ]
    return _narrowed(joined(parts), Options(select=options.select))


def are_sources(given: Any) -> bool:
    """Whether this is a list of files, frames or schedules, and not one of numbers or of rows."""

    def is_source(each: Any) -> bool:
        return isinstance(each, str | os.PathLike | Schedules) or hasattr(each, "columns")

    return isinstance(given, list | tuple) and bool(given) and all(map(is_source, given))


def _one_for_each(exposure: Any, count: int) -> list[Any]:
    """Files of exposure go in order with as many files of counts. Otherwise they serve together."""
    if not are_sources(exposure):
        return [exposure] * count
    if len(exposure) == count:
        return list(exposure)
    return [exposure[0] if len(exposure) == 1 else read_as(exposure, "exposure").table()] * count


def _read_one(source: Any, options: Options, reports: list[Report]) -> Schedules:
    if isinstance(source, dict) and any(np.ndim(column) > 1 for column in source.values()):
        source = from_arrays(source)
    if isinstance(source, Schedules):
        return _narrowed(source, options)
    # The stages bring in pandas, which is slow to load.
    from prodemog.reading.pipeline import read_source

    return read_source(source, options, reports)


def _narrowed(data: Schedules, options: Options) -> Schedules:
    require_measure("The data hold", data.measures, options.measure, data.left_out)
    data = evolve(data, measure=options.measure or data.measure)
    data = data.select(**in_our_words(options.select, data.keys)) if options.select else data
    return data.between(*options.ages) if options.ages else data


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
    cautions = tuple(caution for part in parts for caution in part.cautions)
    return evolve(data, keys=keys, files=tuple(file for part in parts for file in part.files), cautions=cautions)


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
