"""All that is kept of fits and comparisons, and how their keys divide them into groups and populations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from prodemog.output.columns import DATES, Names, listed
from prodemog_core.arrays import Array, as_tuple
from prodemog_core.data.grouping import LAST_SEEN
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, choose, unknown
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.joint.summary import Joint
from prodemog_core.models.calling import columns
from prodemog_core.models.ties import tied_values
from prodemog_core.ranking.held_out import HeldOut
from prodemog_core.ranking.ranks import Criterion
from prodemog_core.ranking.trials import Trial
from prodemog_core.uncertainty.bootstrap import Bootstrap
from prodemog_core.uncertainty.delta_method import DeltaMethod
from prodemog_core.uncertainty.standard_errors import Errors, standard_errors
from prodemog_core.wording import option
from prodemog_registry.loading import Entry


@frozen(eq=False, slots=False)
class FitRecord:
    """`name` tells the curve from its rivals in a comparison, and `entry` says where it came from."""

    name: str
    fit: CurveFit
    entry: Entry
    bootstrap: Bootstrap | None = None
    data_figures: Mapping[str, Array] = field(factory=dict)
    """The data's own TFR or life expectancy, say. They take in an open last age, which the fit does not."""
    joint: Joint | None = None
    """With it, `bootstrap` is the delta method."""

    @property
    def settings(self) -> dict[str, Any]:
        return {setting.name: self.fit.options.set[setting.name] for setting in self.fit.curve.settings}

    @cached_property
    def errors(self) -> Errors:
        if saved := self.fit.saved:
            return Errors(
                saved["errors"], saved["residuals"]["source"], saved["residuals"]["misfit"], saved["barely_fixed"]
            )
        if not (self.joint and self.bootstrap):
            return standard_errors(self.fit)
        errors = {name: DeltaMethod.error(each) for name, each in self.with_tied(self.bootstrap.parameters).items()}
        errors = {name: np.where(each > 0, each, np.nan) for name, each in errors.items()}
        return Errors.judged(self.fit, errors, self.joint.source, self.joint.misfit)

    def with_tied(self, parameters: Mapping[str, Array]) -> dict[str, Array]:
        """The estimates or their replicates, followed by the parameters that are tied to them. Keys are left out."""
        options, some = self.fit.options, next(iter(parameters.values()))
        tied = tied_values(options.ties, {**options.set, **parameters})
        found = {**parameters, **{name: np.broadcast_to(values, some.shape) for name, values in tied.items()}}
        return {name: values for name, values in found.items() if name not in options.keys}

    def take(self, rows: Array) -> FitRecord:
        drawn = self.bootstrap and evolve(self.bootstrap, parameters=columns(self.bootstrap.parameters, rows))
        figures, joint = columns(self.data_figures, rows), self.joint and self.joint.take(rows)
        return evolve(self, fit=self.fit.take(rows), bootstrap=drawn, data_figures=figures, joint=joint)


@frozen(eq=False, kw_only=True)
class ComparisonRecord:
    """Fits to the same data, and how they are to be judged."""

    fits: tuple[FitRecord, ...] = field(converter=as_tuple)
    cv_error: Array | None = None
    """A row for each fit and a column for each schedule: at the `held_out` ages, or else at every fifth in turn."""
    held_out: HeldOut | None = None
    trial: Trial | None = None
    trial_error: Array | None = None
    focus: str | None = None
    """The model that the verdict is on, if it is not to be the leader."""
    criterion: Criterion
    is_default: bool = False
    """Whether the criterion was left to the number of points."""
    as_in_version_2: bool = False
    by: tuple[str, ...] = field(default=(), converter=as_tuple)
    """The keys whose values divide the summary into groups."""
    cluster_by: tuple[str, ...] = field(default=(), converter=as_tuple)
    """The keys that tell one independent population from another, if the user named them."""
    sets_apart: bool = False
    """Whether models that are not meant for the data's ages are ranked after the others."""
    level: float = 0.95
    seed: int = 0

    @property
    def data(self) -> Schedules:
        return self.fits[0].fit.data

    @property
    def names(self) -> list[str]:
        return [each.name for each in self.fits]

    @property
    def unseen_errors(self) -> dict[str, Array]:
        """Those that it has, by the name of their column."""
        errors = {"cv_error": self.cv_error, "trial_error": self.trial_error}
        return {name: each for name, each in errors.items() if each is not None}

    def take(self, rows: Array) -> ComparisonRecord:
        errors: dict[str, Any] = {name: each[:, rows] for name, each in self.unseen_errors.items()}
        return evolve(self, fits=[each.take(rows) for each in self.fits], **errors)

    def among(self, names: Sequence[str]) -> ComparisonRecord:
        chosen = [number for number, name in enumerate(self.names) if name in names]
        errors: dict[str, Any] = {name: each[chosen] for name, each in self.unseen_errors.items()}
        focus = self.focus if self.focus in names and len(chosen) > 1 else None
        return evolve(self, fits=[self.fits[number] for number in chosen], sets_apart=False, focus=focus, **errors)


def focus_among(asked: Any, names: Sequence[str]) -> str:
    if len(names) < 2:
        raise InputError(f"{option('focus')} sets one model against others, but there is only {names[0]}.")
    return choose("model", getattr(asked, "__name__", asked), names)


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
    return countries or [
        name for name in varying if name.lower() not in (*DATES, "sex", "decade", "date", "step", LAST_SEEN)
    ]
