"""The tables of a fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from prodemog.curves.doubts import Doubts, of_figures, of_parameters, sources_of_errors
from prodemog.curves.records import FitRecord
from prodemog.output.columns import frame
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Block, merge_blocks
from prodemog_core.fitting.curve_fit import CurveFit, own_figures
from prodemog_core.fitting.starts import first_start
from prodemog_core.fitting.statistics import cumulated
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import columns
from prodemog_core.uncertainty.bootstrap import Bootstrap

if TYPE_CHECKING:
    import pandas as pd

_Figures = dict[str, dict[str, Array]]
_SUFFIXES = {"estimate": "", "std_error": "_se", "scaled_std_error": "_scaled_se", "lower": "_lower", "upper": "_upper"}


def _long(record: FitRecord, heading: str, figures: _Figures, doubted: Doubts, **each: Array) -> pd.DataFrame:
    """A line for each schedule and item, from columns that map each item to its values by schedule."""
    items, data = list(figures["estimate"]), record.fit.data
    rows = np.repeat(np.arange(len(data)), len(items))
    table = {label: np.column_stack([values[item] for item in items]).ravel() for label, values in figures.items()}
    table |= {label: values[rows] for label, values in each.items()}
    for (row, item), caution in doubted.items():
        words, line = table.setdefault("caution", np.full(len(rows), "", object)), row * len(items) + items.index(item)
        words[line] = "; ".join(filter(None, [words[line], caution.text]))
    return frame({"model": record.name, heading: np.tile(items, len(data)), **table}, data.keys, rows)


def _by_side(limits: Mapping[str, Array]) -> _Figures:
    return {
        side: {name: pair[number] for name, pair in limits.items()} for number, side in enumerate(("lower", "upper"))
    }


def _parameter_figures(record: FitRecord) -> _Figures:
    fit, bootstrap = record.fit, record.bootstrap
    figures = {"estimate": record.with_tied(fit.estimates.parameters), "std_error": record.errors.of}
    if "dispersion" in fit.statistics:
        scale = np.sqrt(record.joint.dispersion if record.joint else fit.statistics["dispersion"])
        figures["scaled_std_error"] = {name: error * scale for name, error in figures["std_error"].items()}
    if bootstrap:
        replicates = record.with_tied(bootstrap.parameters)
        figures |= _by_side({name: bootstrap.limits_of_parameter(name, each) for name, each in replicates.items()})
    return figures


def _starts(record: FitRecord) -> dict[str, Array]:
    fit, has_own_start = record.fit, record.fit.options.estimator == "fit" and not record.joint
    return fit.recalled("starts", lambda: fit.gather(fit.tasks(only=fit.usable & has_own_start), first_start))


def parameters(record: FitRecord) -> pd.DataFrame:
    fit, figures = record.fit, _parameter_figures(record)
    if starts := _starts(record):
        figures["start"] = dict.fromkeys(figures["estimate"], np.full(len(fit.data), np.nan)) | starts
    words = {"status": fit.estimates.status, "caution": fit.estimates.caution, "errors": sources_of_errors(record)}
    return _long(record, "parameter", figures, of_parameters(record), **words)


def wide_columns(record: FitRecord) -> dict[str, Array]:
    """Each parameter under its own name, followed by its error and limits; then the words on the fit."""
    figures, estimates = _parameter_figures(record), record.fit.estimates
    words = {"status": estimates.status, "caution": estimates.caution.copy(), "errors": sources_of_errors(record)}
    for (row, _), caution in of_parameters(record).items():
        words["caution"][row] = "; ".join(filter(None, [words["caution"][row], caution.text]))
    columns: dict[str, Array] = {}
    for name in figures["estimate"]:
        heading = name
        while any(heading + _SUFFIXES[figure] in (*columns, *words, "model") for figure in figures):
            heading += "_parameter"
        columns |= {heading + _SUFFIXES[figure]: values[name] for figure, values in figures.items()}
    return columns | words


def parameters_wide(record: FitRecord) -> pd.DataFrame:
    return frame({"model": record.name, **wide_columns(record)}, record.fit.data.keys)


def derived(record: FitRecord) -> pd.DataFrame:
    estimates, limits = figures_of(record.fit), limits_of_figures(record)
    if not estimates:
        return frame({"model": [], "figure": [], "estimate": []})
    figures = {"estimate": estimates, **limits}
    if record.data_figures:
        figures["data"] = dict.fromkeys(estimates, np.full(len(record.fit.data), np.nan)) | dict(record.data_figures)
    return _long(record, "figure", figures, of_figures(record, limits))


def limits_of_figures(record: FitRecord) -> _Figures:
    if (bootstrap := record.bootstrap) is None:
        return {}
    if record.fit.saved:
        return {side: record.fit.saved[f"figures_{side}"] for side in ("lower", "upper")}
    fit, replicates = record.fit, {key: values.ravel() for key, values in bootstrap.parameters.items()}
    first_age = np.repeat(fit.first_age, next(iter(bootstrap.parameters.values())).shape[1])
    flat = own_figures(fit.curve, {**fit.options.set, **replicates}, first_age)
    return _by_side({key: bootstrap.limits(values.reshape(len(fit.data), -1)) for key, values in flat.items()})


def figures_of(fit: CurveFit) -> dict[str, Array]:
    figures = fit.recalled("figures", lambda: own_figures(fit.curve, fit.values, fit.first_age))
    return {name: np.where(fit.usable, values, np.nan) for name, values in figures.items()}


def statistics(fit: CurveFit, name: str, of_data: Mapping[str, Array] | None = None) -> pd.DataFrame:
    figures = fit.statistics | fit.cumulated_statistics | figures_of(fit)
    words = {"reason": fit.estimates.reason, "caution": fit.estimates.caution}
    own = {f"data_{figure}": values for figure, values in (of_data or {}).items()}
    later = own | {"autocorrelation": fit.autocorrelation}
    return frame({"model": name, "status": fit.estimates.status, **figures, **words, **later}, fit.data.keys)


def values_by_age(fit: CurveFit, bootstrap: Bootstrap | None) -> dict[str, Array]:
    """The fitted values, with any limits."""

    def figures(task: Task) -> dict[str, Array]:
        found = {"fitted": fit.fitted(task)}
        if bootstrap:
            replicates = columns(bootstrap.parameters, task.block.rows)
            count = next(iter(replicates.values())).shape[1]
            copies = task.take(np.repeat(np.arange(len(task)), count))
            curves = copies.fitted({name: values.ravel() for name, values in replicates.items()})
            found["lower"], found["upper"] = bootstrap.limits(curves.reshape(-1, len(task), count))
        return found

    return fit.recalled("values", lambda: fit.gather_by_age(fit.tasks(copies=100 if bootstrap else 1), figures))


def fitted(fit: CurveFit, bootstrap: Bootstrap | None) -> pd.DataFrame:
    blocks, by_age = [], values_by_age(fit, bootstrap)
    for task in fit.tasks():
        limits = {name: each[task.block.rows, : len(task.block.ages)].T for name, each in by_age.items()}
        observed, values = task.objective.observed, limits.pop("fitted")
        figures = {"observed": observed, "fitted": values, "residual": observed - values}
        if task.subject.total:
            figures |= {"observed_cumulated": cumulated(task, observed), "fitted_cumulated": cumulated(task, values)}
        blocks.append(
            Block(task.block.rows, task.block.ages, {name: each.T for name, each in (figures | limits).items()})
        )
    return evolve(fit.data, blocks=merge_blocks(blocks)).table()


def given_by_the_curve(record: FitRecord) -> _Figures:
    """All that the tables need of the curve and the loss. A fit that is loaded has it as `saved`."""
    fit, errors = record.fit, record.errors
    return {
        "values": values_by_age(fit, record.bootstrap),
        "statistics": fit.statistics,
        "residuals": {"autocorrelation": fit.autocorrelation, "source": errors.source, "misfit": errors.misfit},
        "errors": errors.of,
        "barely_fixed": errors.is_barely_fixed,
        "starts": _starts(record),
        "figures": figures_of(fit),
        **{f"figures_{side}": limits for side, limits in limits_of_figures(record).items()},
    }
