"""Fertility schedules from a curve's parameters, or from a TFR, mean age and variance."""

from __future__ import annotations

from functools import partial

import numpy as np
from attrs import evolve

from prodemog.arguments import path_of
from prodemog.options.commands import public
from prodemog.options.option import Option, argument
from prodemog.options.shared import PERIODS, SET, Reading
from prodemog.output.columns import records, stacked
from prodemog.reading.options import age_range
from prodemog.results.result import Result, schedules_result
from prodemog.terminal.request import Request
from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import OLDEST_AGE, Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.fertility import curves
from prodemog_core.fitting.estimators import estimate
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.task import Task
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import column
from prodemog_core.models.curves import FertilityCurve
from prodemog_core.models.subjects import averaged_ages
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName

_MOMENTS = (Parameter("tfr", lower=1e-6), Parameter("mean_age", lower=10, upper=70), Parameter("variance", "", 1, 400))


@public(
    argument("model", "CURVE", "A fertility curve, or a .py file that holds one."),
    SET.but(help="The curve's settings; its parameters, or else tfr, mean_age and variance; and the year."),
    PERIODS,
    Option("ages", "FIRST-LAST", "The first and last completed age; 10-54 by default.", default=(10, 54)),
    Option("width", "N", "Give groups of so many years.", default=1, type=int),
    task="Fill in schedules",
    tables="schedules parameters summary",
    figures="schedules",
    run=Request.call_on_a_path,
)
def model_schedule(
    model: ModelName,
    *,
    set: Values | None = None,
    ages: tuple[float, float] | str = (10, 54),
    width: int = 1,
    reading: Reading = "auto",
) -> Result:
    """Fertility rates from a curve's parameters, or from a TFR, mean and variance.

    Up to three parameters follow from the moments. Any value in `set` may be a sequence, which makes a path of
    schedules, dated by `year`. The result serves as data for any other function.
    """
    curve, (keys, steps), intervals = _curve(model), path_of(set), _intervals(ages, width)
    averaged = averaged_ages(intervals, "groups" if reading == "auto" else reading)
    predict = curve.about.predictor(curve, intervals, averaged, "asfr")
    values = [_values(curve, step) for step in steps]
    rates = np.array([_possible(curve, intervals, predict(each))[:, 0] for each in values])
    summaries = [column(curve.about.own_figures(curve, each, intervals.start[:1]), 0) for each in values]
    inside = [curves.integral(curve, each, *intervals.edges[[0, -1]])[0] for each in values]
    if (outside := max(1 - part / whole["tfr"] for part, whole in zip(inside, summaries, strict=True))) > 0.001:
        notice(
            f"{'Up to ' * (len(steps) > 1)}{outside:.1%} of the curve's TFR lies outside ages {intervals} "
            f"({option('ages')})."
        )

    made = Schedules(keys, [Block(np.arange(len(steps)), intervals, {"asfr": rates})], "asfr")
    names, title = curve.parameter_names, f"The {curve.name} model schedule"
    parameters = [{"parameter": names, "estimate": [each[name] for name in names]} for each in values]
    tables = {"parameters": partial(stacked, keys, parameters), "summary": partial(records, keys, summaries)}
    return schedules_result(title, made, tables).citing(curve)


def _curve(name: ModelName) -> FertilityCurve:
    curve = default_registry().find(name, "curve", "fertility").model
    if not isinstance(curve, FertilityCurve):
        raise InputError(f"{curve.full_name} is not a fertility curve. For a law of mortality, use model-table.")
    return curve


def _intervals(ages: tuple[float, float] | str, width: int) -> Ages:
    first, last = age_range(ages)
    if width < 1 or not last < OLDEST_AGE or (last + 1 - first) % width:
        raise InputError(f"Ages {first:g} to {last:g} do not fall into groups of {width}. Try {option(ages='15-49')}.")
    return Ages(np.arange(first, last + 1.5, width))


def _values(curve: FertilityCurve, step: Values) -> dict[str, float]:
    """Every parameter and setting. A parameter that is called tfr is a moment only beside the other two."""
    moments = [item.name for item in _MOMENTS]
    if not any(name in step and name not in curve.declared for name in moments):
        values = {name: each for name, each in curve.parameter_defaults.items() if each is not None}
        values |= curve.values(step)
        if missing := [name for name in curve.parameter_names if name not in values]:
            raise InputError(
                f"{curve.name} needs a value for {', '.join(missing)}. "
                f"Give each with {option(set={'NAME': 'VALUE'})}, or else give tfr, mean_age and variance."
            )
        return values
    if missing := [name for name in moments if name not in step]:
        raise InputError(
            f"A schedule from moments needs {' and '.join(missing)} too. Give it with {option(set={'NAME': 'VALUE'})}."
        )
    held = {name: value for name, value in step.items() if name not in moments}
    return _from_moments(curve, held, *(item.checked(step[item.name]) for item in _MOMENTS))


def _from_moments(curve: FertilityCurve, held: Values, tfr: float, mean: float, variance: float) -> dict[str, float]:
    """By the `moments` estimator, on a gamma-shaped schedule that has just these moments."""
    ages = Ages(np.arange(0, OLDEST_AGE + 0.1, 0.5))
    log_shape = (mean**2 / variance - 1) * np.log(ages.middle) - mean / variance * ages.middle
    shape = np.exp(log_shape - log_shape.max())
    block = Block(np.zeros(1, int), ages, {"asfr": tfr * shape[None] / (shape @ ages.width)})
    task = Task(curve, block, "asfr", evolve(FitOptions(set=held).checked(curve), estimator="moments"))
    if len(task.free) > 3:
        raise InputError(
            f"Three moments cannot fix {len(task.free)} parameters. Give some of {curve.name}'s with {option('set')}."
        )
    values = task.fixed | column(estimate(task).parameters, 0)
    found = curves.own_moments(curve, values)
    if not np.allclose(np.ravel([found.total, found.mean, found.variance]), [tfr, mean, variance], rtol=1e-3):
        raise InputError(
            f"No {curve.name} curve has TFR {tfr:g}, mean age {mean:g} and variance {variance:g}. "
            f"Check them, and anything else in {option('set')}, or take another curve."
        )
    return values


def _possible(curve: FertilityCurve, ages: Ages, rates: Array) -> Array:
    if (wrong := np.isnan(rates) | curve.about.is_impossible(ages.middle, rates)).any():
        at = int(wrong.argmax())
        raise InputError(
            f"These values give a rate of {rates[at, 0]:.4g} at age {ages.label(at)}. Check {option('set')}."
        )
    if not rates.any():
        raise InputError(f"These values give no births at ages {ages}. Check {option('set')}.")
    return rates.clip(min=0)
