"""What the public functions accept as data, as a base, as a path of values, and as a list of models."""

import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from prodemog.output.columns import listed
from prodemog.reading import read
from prodemog.reading.arrays import from_arrays
from prodemog.reading.front import are_sources, read_as
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.results.result import Result
from prodemog_core.arrays import Array, Values
from prodemog_core.cautions import Caution
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Schedules
from prodemog_core.data.validation import schedules
from prodemog_core.errors import InputError, listing, notice
from prodemog_core.models.calling import column
from prodemog_core.models.curves import FertilityCurve
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.building import Labelled, is_a_file, leaves, names_a_file
from prodemog_registry.registry import ModelName, qualified

Data = Any
"""Schedules, a result that holds schedules, a frame, a dict or an xarray object, a path, or "example:NAME";
or a list of several."""


def as_schedules(data: Data, covariates: Collection[str] = ()) -> Schedules:
    if isinstance(data, Schedules):
        return data
    if isinstance(data, Result):
        return data.schedules
    if isinstance(data, Mapping) and not hasattr(data, "to_dataframe") and not _is_a_table(data):
        return from_arrays(data)
    if (
        isinstance(data, list | tuple)
        and data
        and all(isinstance(each, Result) or are_sources([each]) for each in data)
    ):
        return read([as_schedules(each, covariates) for each in data])
    if isinstance(data, np.ndarray | list | tuple):
        raise InputError("An array does not say what it holds. Give a dict, as in {'age': ages, 'asfr': rates}.")
    return read_as(data, covariates=covariates) if covariates else read(data)


def by_parity(data: Data) -> Schedules:
    """As `as_schedules`, but a file's birth orders or parities are read in place of their total."""
    is_read = isinstance(data, Schedules | Result) or (isinstance(data, Mapping) and not _is_a_table(data))
    return as_schedules(data) if is_read else read_as(data, None, by_parity=True)


def _is_a_table(data: Mapping[str, Any]) -> bool:
    """Whether its columns are of one length, and some need reading: ages as text, keys by row, or other headings."""
    default_registry()
    shapes = {name: np.shape(values) for name, values in data.items()}
    if len(set(shapes.values()) - {()}) != 1 or len(shapes) < 2:
        return False
    others = [name for name in data.keys() - {*MEASURES, "age", "width"} if shapes[name]]
    return bool(others) or ("age" in data and not all(map(is_number, map(str, data["age"]))))


def by_rising_age(data: Data, values: ArrayLike) -> Array:
    """An array that runs beside the ages of a dict or a data frame, in the order of the schedules made from them."""
    array = np.asarray(values, float)
    age = np.asarray(data["age"]) if hasattr(data, "keys") and callable(data.keys) and "age" in data else None
    is_beside = age is not None and age.dtype.kind in "iuf" and array.shape[-1:] == age.shape
    return array[..., np.argsort(age)] if age is not None and is_beside else array


def chosen_from(data: Schedules, choice: Data) -> Schedules:
    """Other data, or some of these data by their keys, as in `{"year": 1960}`."""
    is_selection = isinstance(choice, Mapping) and "age" not in choice
    return read(data, select=choice) if is_selection else as_base(choice, data)


def as_base(data: Data, beside: Schedules | None = None) -> Schedules:
    """Data, or the name of a standard: a fertility curve on a finite support whose parameters all have defaults.

    A standard is given by single years, which are divided wherever the ages of the data `beside` it are.
    """
    for entry in (
        default_registry().search("curve", "fertility") if isinstance(data, str) and not Path(data).exists() else ()
    ):
        curve = entry.model
        assert isinstance(curve, FertilityCurve)
        defaults = curve.parameter_defaults
        is_a_standard = None not in defaults.values() and np.isfinite(curve.support).all()
        if is_a_standard and data in (curve.name, curve.full_name, *curve.aliases):
            edges = [edge for block in (beside.blocks if beside else ()) for edge in block.ages.edges]
            ages = Ages(np.union1d(np.arange(curve.support[0], curve.support[1] + 0.5), np.clip(edges, *curve.support)))
            means = curve.about.predictor(curve, ages, np.ones(len(ages), bool), "asfr")
            return schedules(ages, asfr=means(curve.values(defaults))[:, 0])
    return as_schedules(data)


def path_of(values: Values | None) -> tuple[dict[str, Array], list[dict[str, Any]]]:
    """The keys and the values of each step of a path, from values of which some may be sequences of one length.

    The steps are keyed by the values named `year`, failing which they are numbered.
    """
    given = {name: np.asarray(value) if np.ndim(value) else value for name, value in (values or {}).items()}
    lengths = {name: len(value) for name, value in given.items() if np.ndim(value)}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        counts = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"A path needs the same number of each value that moves, but {counts}.")
    count = max(lengths.values(), default=1)
    keys = {"step": np.arange(count)} if count > 1 else {}
    if "year" in given:
        year = np.broadcast_to(given.pop("year"), count)
        if year.dtype.kind not in "if" or (year % 1).any() or len(set(year)) < count:
            raise InputError("A path needs a different whole year for each step.")
        keys = {"year": year.astype(int)}
    return keys, [column(given, step) for step in range(count)]


def listed_models(models: ModelName | Sequence[ModelName] | None) -> list[ModelName]:
    if models is None:
        return ["all"]
    if isinstance(models, str):
        # A list of names may be too long a path for pathlib.
        return [models] if os.path.isfile(models) else [*listed(models)]  # noqa: PTH113
    several = models if isinstance(models, Sequence) else [models]
    return [model for each in several for model in _labelled(each)]


def _labelled(model: ModelName) -> list[ModelName]:
    return [Labelled(*item) for item in model.items()] if isinstance(model, Mapping) else [model]


def say_what_all_leaves_out(wanted: Sequence[ModelName], kinds: Collection[str], subjects: Collection[str]) -> None:
    """When all models are asked for: those that lost their name and are not named too, and any broken plugins."""
    registry = default_registry()
    lost = [
        qualified(entry)
        for entry in registry.contested
        if entry.model.kind in kinds and entry.model.subject in subjects and entry.plugin.distribution not in wanted
    ]
    if lost := [name for name in lost if name not in wanted]:
        text = (
            f"Left out {listing(lost)}, since two packages claim one name. Name each with its package, as in "
            f"{option(models=f'all,{lost[0]}')}."
        )
        notice(Caution("left-out", text))
    if broken := sorted({plugin.distribution for plugin in registry.problems if not plugin.models}):
        notice(f"Some models of {listing(broken)} could not be loaded, and are left out. See `prodemog models`.")


def load_model_files(models: ModelName | Sequence[ModelName] | None) -> None:
    """A model's file may bring a subject, whose measure must be known before the data are read."""
    for model in listed_models(models):
        is_of_files = not isinstance(model, str) or ".py" in model
        for leaf in leaves(model) if is_of_files else ():
            # A missing file that is only a part is reported when the whole name is looked up.
            if isinstance(leaf, str | os.PathLike) and names_a_file(leaf) and (leaf is model or is_a_file(leaf)):
                default_registry().matches(leaf)
