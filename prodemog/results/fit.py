"""One curve fitted to one schedule or many."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from prodemog.figures import fits as figures
from prodemog.figures import grids, heat_maps, style
from prodemog.figures.choosing import across, title_of
from prodemog.output import rounding
from prodemog.output.columns import labels
from prodemog.output.files import FilePath, write_text
from prodemog.output.tables import display
from prodemog.records import fit_tables, groups
from prodemog.records.record import FitRecord
from prodemog.results.result import Result
from prodemog.storage import saved
from prodemog_core.arrays import Array, read_only
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.lmfit_result import curve_result
from prodemog_core.models.curves import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_YEARS_BEFORE_THE_DATA = 10


class Fit(Result):
    """Every array has an entry, or a row, for each schedule.

    Tables: parameters, parameters-wide, statistics, fitted, derived. As data for another function, a fitted law is its
    life table and any other fitted curve is its rates by single year.
    """

    def __init__(self, record: FitRecord) -> None:
        self.record, self._fit = record, record.fit
        name, fit, bootstrap = record.name, record.fit, record.bootstrap
        tables = {
            "parameters": partial(fit_tables.parameters, fit, name, bootstrap),
            "statistics": partial(fit_tables.statistics, fit, name),
            "fitted": partial(fit_tables.fitted, fit, bootstrap),
            "derived": partial(fit_tables.derived, fit, name, bootstrap),
            "parameters-wide": partial(fit_tables.parameters_wide, fit, name, bootstrap),
        }
        title = f"{fit.curve.full_name} fitted to {fit.data.measure}"
        super().__init__(title, tables, _figures(record), files=fit.data.files, formulas=[fit.curve.latex])

    def select(self, /, **wanted: Any) -> Fit:
        """The fits to the schedules with these keys, as in `select(country="ITA", year=[1960, 1965])`."""
        return Fit(self.record.take(groups.rows_where(self.data, wanted)))

    @property
    def overview(self) -> str:
        return "parameters-wide" if len(self.data) > 1 else "parameters"

    @property
    def model(self) -> Curve:
        return self._fit.curve

    @property
    def data(self) -> Schedules:
        return self._fit.data

    @property
    def parameters(self) -> dict[str, Array]:
        """The estimates, by name."""
        return {name: read_only(values) for name, values in self._fit.estimates.parameters.items()}

    @property
    def settings(self) -> dict[str, Any]:
        return self.record.settings

    @property
    def status(self) -> Array:
        """converged, at-bound, not-converged, failed or not-applicable. The statistics table gives the reason."""
        return read_only(self._fit.estimates.status, object)

    @property
    def schedules(self) -> Schedules:
        return self._fit.as_data()

    def rate(self, age: ArrayLike) -> Array:
        """The curve (fertility, say, or the force of mortality), with a column for each exact age."""
        ages = _exact_ages(age)
        self._say_if_far_from_the_data(ages)
        rates = self._fit.subject.rate_at(self.model, ages, self._fit.values)
        if (wrong := self._fit.subject.is_impossible(ages, rates)).any():
            at, row = np.argwhere(wrong)[0]
            where = f" for {self.data.label(row)}" if len(self.data) > 1 else ""
            others = f", and {wrong.sum() - 1:,} more" if wrong.sum() > 1 else ""
            notice(
                f"The rate of {rates[at, row]:.4g} at age {ages[at]:g}{where} is impossible{others}. "
                "The curve does not hold there."
            )
        return rates.T

    def _say_if_far_from_the_data(self, ages: Array) -> None:
        """A curve with a total is judged over all ages already."""
        fit = self._fit
        if fit.subject.total or not len(ages):
            return
        first, last = np.nanmax(fit.first_age), min(block.ages.start[-1] for block in self.data.blocks)
        if ages.min() < first - _YEARS_BEFORE_THE_DATA:
            notice(f"The data start at age {first:g}, so the curve at age {ages.min():g} is only an extrapolation.")
        elif ages.max() > last + 1 and not any(fit.unsuited) and fit.subject.unsuited(fit.curve, first, ages.max()):
            notice(f"{fit.curve.name} does not describe age {ages.max():g}.")

    def rate_interval(self, age: ArrayLike) -> tuple[Array, Array]:
        """The lower and upper limits of `rate` at each age by itself, from the fit's bootstrap and at its level."""
        ages, bootstrap, fit = _exact_ages(age), self.record.bootstrap, self._fit
        if bootstrap is None:
            raise InputError("The limits of a curve come from the bootstrap. Fit it with bootstrap=500, say.")
        with np.errstate(all="ignore"):
            limits = [
                bootstrap.limits(fit.subject.rate_at(self.model, ages, {**fit.options.set, **bootstrap.of(row)}))
                for row in range(len(fit.data))
            ]
        lower, upper = np.stack(limits, axis=1)
        return lower, upper

    def integral(self, first: float, last: float) -> Array:
        """The area under the curve between two exact ages: births per woman, say, or the cumulative force."""
        if not 0 <= first < last:
            raise InputError(f"An integral runs from one age to a later one, not from {first:g} to {last:g}.")
        self._say_if_far_from_the_data(np.array([first, last]))
        return self._fit.subject.integral(self.model, self._fit.values, first, last)

    def lmfit(self, row: int = 0) -> Any:
        """One schedule's fit as an `lmfit.model.ModelResult`, whose `model` is the `lmfit.Model`."""
        return curve_result(self._fit.take(np.array([row])).sound())

    def save(self, path: FilePath) -> None:
        """Write the fit, with its data and options, as JSON that `prodemog.load` reads."""
        write_text(path, [".json"], self._files, saved.fit_as_json(self.record))

    @property
    def formula(self) -> str:
        """The model's formula, with the settings used."""
        settings = ", ".join(f"{name} = {display(value)}" for name, value in self.settings.items() if value is not None)
        return ", with ".join(filter(None, [self.model.formula, settings]))

    @property
    def notes(self) -> Sequence[str]:
        fit, lines = self._fit, [self.formula]
        if len(fit.data) == 1:
            figures = fit_tables.statistics(fit, "").iloc[0]
            left_out = ("k", "bic", "r2_cumulated", "isc_cumulated", "first_age", "e65", *fit.data.keys)
            shown = {
                name: value for name, value in figures.items() if name not in left_out and not isinstance(value, str)
            }
            if shown.get("e0") == shown.get("e_first"):
                shown.pop("e_first", None)
            lines.append(", ".join(_in_words(name, value) for name, value in shown.items() if np.isfinite(value)))
        return [line for line in lines if line]


def _in_words(name: str, value: float) -> str:
    return f"{name} {rounding.column(name, [float(value)])[0][0]}"


def _figures(record: FitRecord) -> dict[str, Any]:
    name, fit, bootstrap = record.name, record.fit, record.bootstrap
    count, is_dated = len(fit.data), figures.time_key(fit.data.keys)
    plots: dict[str, Any] = {
        "curves": partial(figures.curves, fit=fit, bootstrap=bootstrap),
        "residuals": partial(_residuals, fit=fit),
    }
    if count > 1:
        draw = partial(figures.grid, fits={name: fit}, title=f"The {name} curve", bootstrap=bootstrap)
        plots["grid"] = style.Sized(draw, grids.size(count))
    if is_dated:
        plots["heatmap"] = partial(heat_maps.residuals, fit=fit, name=name)
    if fit.curve.components:
        size = grids.size(count) if count > 1 else style.SIZE
        plots["components"] = style.Sized(partial(figures.components, fit=fit), size)
    plots |= {each: partial(figures.factor, fit=fit, name=each) for each in fit.curve.factors if each not in plots}
    for parameter in fit.curve.parameters if is_dated else ():
        values = np.where(fit.usable, fit.estimates.parameters[parameter.name], np.nan)
        plots[f"parameter-{parameter.name}"] = partial(
            figures.over_time,
            keys=fit.data.keys,
            values=values,
            name=parameter.name,
            title=f"{name}, {parameter.described}",
        )
    return plots


def _residuals(ax: Axes, fit: CurveFit) -> None:
    keys, count = fit.data.keys, len(fit.data)
    names, shown = labels(keys, count), across(keys, count)
    chosen = {names[row] if count > 1 else "": fit.take(np.array([row])) for row in shown}
    figures.residuals(ax, chosen, title_of(f"Residuals of {fit.curve.name}", keys, count, len(shown)))


def _exact_ages(age: ArrayLike) -> Array:
    ages = np.asarray(age, float).ravel()
    if not ((ages >= 0) & np.isfinite(ages)).all():
        raise InputError("Ages must be finite numbers from 0 up.")
    return ages
