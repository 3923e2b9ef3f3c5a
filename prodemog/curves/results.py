"""One curve fitted to one schedule or many, and several curves ranked on them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from prodemog.curves import doubts, figures, fit_tables, joint, saved
from prodemog.curves.choosing import other_names
from prodemog.curves.joint_figures import joint_figures
from prodemog.curves.ranking_figures import comparison_figures
from prodemog.curves.records import ComparisonRecord, FitRecord, focus_among, groups, key_names, rows_where
from prodemog.curves.report import comparison_page
from prodemog.curves.saved_models import StandIn
from prodemog.curves.standings import Standings
from prodemog.curves.verdict import Verdict
from prodemog.curves.verdict_figures import ratios_by_age
from prodemog.figures import grids, style
from prodemog.figures.style import across, title_of
from prodemog.output import rounding
from prodemog.output.columns import Names, frame, labels, listed
from prodemog.output.files import FilePath, write_text
from prodemog.output.tables import display
from prodemog.reports.page import write_page
from prodemog.results.result import LONGEST_SHOWN, Result
from prodemog_core.arrays import Array, read_only
from prodemog_core.cautions import Caution, placed
from prodemog_core.data.schedules import Schedules, key_name
from prodemog_core.errors import InputError, choose, notice
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.lmfit_result import curve_result
from prodemog_core.models.curves import Curve
from prodemog_core.ranking.bands import by_age_band
from prodemog_core.ranking.ranks import CriterionName, criterion_named

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


_YEARS_BEFORE_THE_DATA = 10
Later = TypeVar("Later", bound=Result)


class _WithAliases(dict[str, Any]):
    """A dict that also answers to the other names of its keys."""

    def __init__(self, items: Mapping[str, Any], aliases: Mapping[str, str]) -> None:
        super().__init__(items)
        self.aliases = {alias: name for alias, name in aliases.items() if name in items}

    def __missing__(self, alias: str) -> Any:
        return self[self.aliases[alias]]


def _also_by_alias(items: dict[str, Any], aliases: Mapping[str, str]) -> dict[str, Any]:
    return _WithAliases(items, aliases) if aliases else items


class Fit(Result):
    """Every array has an entry, or a row, for each schedule.

    Tables: parameters, parameters-wide, statistics, fitted, derived, ages; and of a joint fit, effects, pooling and
    joint. As data for another function, a fitted law is its life table and any other fitted curve is its rates by
    single year.
    """

    def __init__(self, record: FitRecord) -> None:
        self.record, self._fit = record, record.fit
        name, fit, bootstrap = record.name, record.fit, record.bootstrap
        tables: dict[str, Any] = {
            "parameters": partial(fit_tables.parameters, record),
            "statistics": partial(fit_tables.statistics, fit, name, record.data_figures),
            "fitted": partial(fit_tables.fitted, fit, bootstrap),
            "derived": partial(fit_tables.derived, record),
            "parameters-wide": partial(fit_tables.parameters_wide, record),
            "ages": lambda: frame({"model": name, **by_age_band(fit)}),
        }
        cautions = placed(fit.estimates.cautions, fit.data.keys, name)
        if record.joint:
            tables |= joint.tables(record.joint, name)
        title = f"{fit.curve.full_name} fitted to {fit.data.measure}"
        super().__init__(
            title, tables, _figures(record), files=fit.data.files, formulas=[fit.curve.latex], cautions=cautions
        )
        self.citing(fit.curve)

    def table_with_cautions(self, name: str | None) -> tuple[pd.DataFrame, list[Caution]]:
        """The doubts on errors are worked out with the tables that have errors, since that takes time."""
        table, cautions = super().table_with_cautions(name)
        record, doubted = self.record, {}
        if name in (None, "parameters", "parameters-wide"):
            doubted = doubts.of_parameters(record)
        elif name == "derived":
            doubted = doubts.of_figures(record, fit_tables.limits_of_figures(record))
        elif name == "joint" and record.joint:
            cautions += joint.cautions(record.joint, record.name)
        for (row, _), caution in doubted.items():
            cautions.append(caution.on({key: each[row] for key, each in self.data.keys.items()}, model=record.name))
        return table, cautions

    def select(self, /, **wanted: Any) -> Fit:
        """The fits to the schedules with these keys, as in `select(country="ITA", year=[1960, 1965])`."""
        return _after(self, Fit(self.record.take(rows_where(self.data, wanted))))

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
        estimates = self.record.with_tied(self._fit.estimates.parameters)
        estimates = {name: read_only(values) for name, values in estimates.items()}
        return _also_by_alias(estimates, self.record.entry.model.current_names)

    @property
    def settings(self) -> dict[str, Any]:
        return _also_by_alias(self.record.settings, self.record.entry.model.current_names)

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
        """The limits of `rate` at each age by itself, at the fit's level. It needs a bootstrap or a joint fit."""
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
        if self.record.joint:
            raise InputError("lmfit fits one schedule at a time, so a joint fit has no result of it.")
        if isinstance(self.record.entry, StandIn):
            raise InputError(self.record.entry.why)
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
        fit, lines = self._fit, [self.formula, *doubts.about_errors(self.record)]
        if self.record.joint:
            lines[1:1] = joint.notes(self.record.joint)
        if len(fit.data) == 1:
            figures = fit_tables.statistics(fit, "").iloc[0]
            left_out = (
                "k",
                "bic",
                "r2_cumulated",
                "isc_cumulated",
                "first_age",
                "e65",
                "autocorrelation",
                *fit.data.keys,
            )
            shown = {
                name: value for name, value in figures.items() if name not in left_out and not isinstance(value, str)
            }
            if shown.get("e0") == shown.get("e_first"):
                shown.pop("e_first", None)
            own = {name: values[0] for name, values in self.record.data_figures.items()}
            known = {name: value for name, value in shown.items() if np.isfinite(value)}
            lines.append(", ".join(_in_words(name, value, own.get(name, np.nan)) for name, value in known.items()))
        return [line for line in lines if line]


def _in_words(name: str, value: float, of_data: float) -> str:
    (text,), (own,) = rounding.column(name, [float(value)], [[float(of_data)]])
    return f"{name} {text} (data {own})" if own else f"{name} {text}"


def _figures(record: FitRecord) -> dict[str, Any]:
    name, fit, bootstrap = record.name, record.fit, record.bootstrap
    count, is_dated = len(fit.data), figures.time_key(fit.data.keys)
    plots: dict[str, Any] = {
        "curves": partial(figures.curves, fit=fit, bootstrap=bootstrap),
        "residuals": partial(_residuals, fit=fit),
    }
    plots["ages"] = partial(ratios_by_age, fits={name: fit}, title=f"Where {name} is too high or too low")
    if count > 1:
        draw = partial(figures.grid, fits={name: fit}, title=f"The {name} curve", bootstrap=bootstrap)
        plots["grid"] = style.Sized(draw, grids.size(count))
    if is_dated:
        plots["heatmap"] = partial(figures.heat_map, fit=fit, name=name)
    if fit.curve.components:
        size = grids.size(count) if count > 1 else style.SIZE
        plots["components"] = style.Sized(partial(figures.components, fit=fit), size)
    plots |= {each: partial(figures.factor, fit=fit, name=each) for each in fit.curve.factors if each not in plots}
    for parameter in (each for each in fit.curve.parameters if is_dated and each.name not in fit.options.keys):
        values = np.where(fit.usable, fit.estimates.parameters[parameter.name], np.nan)
        plots[f"parameter-{parameter.name}"] = partial(
            figures.over_time,
            keys=fit.data.keys,
            values=values,
            name=parameter.name,
            title=f"{name}, {parameter.described}",
        )
    return plots | (joint_figures(record) if record.joint else {})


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


class Comparison(Result):
    """Several curves, ranked on each schedule and over all.

    `fits` holds each model's own `Fit`. `select`, `by`, `rank_by` and `focus` give another comparison, and fit
    nothing again.
    """

    def __init__(self, record: ComparisonRecord) -> None:
        self.record, self._aliases = record, other_names({each.name: each.entry for each in record.fits})
        self.fits: dict[str, Fit] = _WithAliases({each.name: Fit(each) for each in record.fits}, self._aliases)
        self._standings = standings = Standings(record)
        if not standings.ranking.usable.any():
            raise InputError(f"No model can be ranked by {standings.criterion_in_words} on these schedules.")
        self._verdict = verdict = Verdict(standings)
        tables: dict[str, Any] = {
            "ranking": standings.ranking_table,
            "summary": standings.summary_table,
            "best": standings.best_table,
            **({"pairs": standings.pairs_table} if len(self.fits) > 1 else {}),
            "parameters": partial(self._joined, "parameters"),
            "parameters-wide": self._side_by_side,
            **{name: partial(self._joined, name) for name in ("statistics", "fitted")},
        }
        if len(self.fits) > 1:
            tables["verdict"] = verdict.table
            tables |= {"where": lambda: verdict.where.copy()} if verdict.divisions and verdict.rivals else {}
        tables["ages"] = standings.ages_table
        if record.by:
            tables = {"summary": standings.summary_table} | tables
        models, count = len(self.fits), len(record.data)
        title = f"{models} model{'s' * (models > 1)} on {count:,} schedule{'s' * (count > 1)}"
        super().__init__(
            title, tables, comparison_figures(verdict, title), files=record.data.files, cautions=standings.cautions()
        )
        self.citing(*self.fits.values())

    def select(self, /, **wanted: Any) -> Comparison:
        """The comparison on the schedules with these keys, as in `select(country="ITA", year="1960-1979")`.

        `model=[…]` ranks some of the models among themselves. A key of the data called model is `model_key`.
        """
        record = self.record
        if "model" in wanted:
            names = [self._aliases.get(name, name) for name in _flat(wanted.pop("model"))]
            record = record.among([choose("model", name, self.fits) for name in names])
            if not record.fits:
                raise InputError("The selection is empty. Give at least one model.")
        if "model_key" in wanted and "model" in record.data.keys:
            wanted["model"] = wanted.pop("model_key")
        return _after(self, Comparison(record.take(rows_where(record.data, wanted)) if wanted else record))

    def by(self, *keys: str, cluster_by: Names | None = None) -> Comparison:
        """The comparison with `summary`, `best` and `pairs` for each group, as in `by("country", "decade")`.

        `cluster_by` names the keys that tell one independent population from another, for the intervals.
        """
        record = evolve(self.record, by=key_names(self.record.data, _flat(keys)))
        if cluster_by is not None:
            record = evolve(record, cluster_by=key_names(record.data, cluster_by))
        return _after(self, Comparison(record))

    def rank_by(self, criterion: CriterionName) -> Comparison:
        """The comparison ranked by "aicc", "bic", "loss", "isc", "r2" or, if it has those errors, "cv" or "trial"."""
        return _after(self, Comparison(evolve(self.record, criterion=criterion_named(criterion), is_default=False)))

    def focus(self, name: str | None) -> Comparison:
        """The comparison with its verdict, figures and report turned to one model; or with None, to the leader.

        >>> prodemog.compare("example:italy-fertility", "beta,gamma,normal").focus("beta").table("verdict")
        """
        for caution in self.cautions if name not in self.fits else ():
            if caution.code == "left-out" and f" {name} (" in caution.text:
                raise InputError(caution.text)
        chosen = None if name is None else focus_among(self._aliases.get(name, name), self.record.names)
        return _after(self, Comparison(evolve(self.record, focus=chosen)))

    def save(self, path: FilePath) -> None:
        """Write the comparison, with its data and options, as JSON that `prodemog.load` reads."""
        write_text(path, [".json"], self._files, saved.comparison_as_json(self.record))

    def report(self, path: FilePath, command: str | None = None) -> None:
        """Write one self-contained HTML page. `command` is what reproduces it, if there is one to show."""
        write_page(path, self._files, comparison_page(self, self.fits, self._verdict), command)

    @property
    def overview(self) -> str:
        record = self.record
        if len(groups(record.data, record.by)) * len(self.fits) > LONGEST_SHOWN and record.by:
            return "best"
        return "summary" if len(record.data) > 1 else self.tables[0]

    @property
    def notes(self) -> Sequence[str]:
        return [" ".join(self._standings.how_ranked()), *self.lead]

    @property
    def lead(self) -> Sequence[str]:
        overall = ["The verdict is over all groups."] if self.record.by and self._verdict.sentences else []
        return [*self._verdict.sentences, *overall]

    def _joined(self, name: str) -> pd.DataFrame:
        import pandas as pd

        tables = [fit.table(name) for fit in self.fits.values()]
        if name == "fitted":
            tables = [table.rename(columns={"model": key_name("model", ["model"])}) for table in tables]
            for model, table in zip(self.fits, tables, strict=True):
                table.insert(len(self.record.data.keys), "model", model)
        return pd.concat(tables, ignore_index=True)

    def _side_by_side(self) -> pd.DataFrame:
        """A line for each schedule. Columns are named with their model, as --set names them: beta.a."""
        columns = {
            f"{each.name}.{name}": values
            for each in self.record.fits
            for name, values in fit_tables.wide_columns(each).items()
        }
        return frame(columns, self.record.data.keys)


def _flat(names: Names) -> list[str]:
    """Each item of a list may itself be a list, or hold commas."""
    return [name for each in ([names] if isinstance(names, str) else names) for name in listed(each)]


def _after(earlier: Result, later: Later) -> Later:
    """The cautions on a result as a whole hold for any that is made from it."""
    later.add_cautions(caution for caution in earlier.cautions if caution.row is None)
    return later
