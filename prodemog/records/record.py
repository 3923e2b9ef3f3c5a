"""All that is kept of one curve's fits, and of a comparison."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from attrs import evolve, field, frozen

from prodemog_core.arrays import Array, as_tuple
from prodemog_core.data.schedules import Schedules
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.models.calling import columns
from prodemog_core.ranking.criteria import Criterion
from prodemog_core.ranking.held_out import HeldOut
from prodemog_core.uncertainty.intervals import Bootstrap
from prodemog_registry.loading import Entry


@frozen(eq=False)
class FitRecord:
    """`name` tells the curve from its rivals in a comparison, and `entry` says where it came from."""

    name: str
    fit: CurveFit
    entry: Entry
    bootstrap: Bootstrap | None = None

    @property
    def settings(self) -> dict[str, Any]:
        return {setting.name: self.fit.options.set[setting.name] for setting in self.fit.curve.settings}

    def take(self, rows: Array) -> FitRecord:
        drawn = self.bootstrap and evolve(self.bootstrap, parameters=columns(self.bootstrap.parameters, rows))
        return evolve(self, fit=self.fit.take(rows), bootstrap=drawn)


@frozen(eq=False, kw_only=True)
class ComparisonRecord:
    """Fits to the same data, and how they are to be judged."""

    fits: tuple[FitRecord, ...] = field(converter=as_tuple)
    cv_error: Array | None = None
    """A row for each fit and a column for each schedule: at the `held_out` ages, or else at every fifth in turn."""
    held_out: HeldOut | None = None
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

    def take(self, rows: Array) -> ComparisonRecord:
        cv_error = None if self.cv_error is None else self.cv_error[:, rows]
        return evolve(self, fits=[each.take(rows) for each in self.fits], cv_error=cv_error)

    def among(self, names: Sequence[str]) -> ComparisonRecord:
        chosen = [number for number, name in enumerate(self.names) if name in names]
        cv_error = None if self.cv_error is None else self.cv_error[chosen]
        return evolve(self, fits=[self.fits[number] for number in chosen], cv_error=cv_error, sets_apart=False)
