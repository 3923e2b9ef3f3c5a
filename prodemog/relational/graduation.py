"""Splitting age groups into single years, and smoothing them."""

from __future__ import annotations

from functools import partial

import numpy as np
from attrs import evolve

from prodemog.arguments import Data, as_schedules, chosen_from
from prodemog.curves.fitting import fit
from prodemog.curves.notices import fit_table
from prodemog.options.commands import public
from prodemog.options.option import Option
from prodemog.options.shared import BASE, OPEN_AGE, LossName, Reading
from prodemog.output.columns import frame
from prodemog.results.result import Result, schedules_result
from prodemog_core.arrays import Values
from prodemog_core.data.grouping import counterparts
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, choose, notice
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.graduation import blocks, counted
from prodemog_core.graduation.blocks import GraduationRules
from prodemog_core.models.base import Parameter
from prodemog_core.models.losses import Loss
from prodemog_core.models.subjects import SUBJECTS
from prodemog_core.mortality.graduation import by_topals
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName

_SETTINGS = {"topals": ("penalty",), "pclm": ("penalty", "infant")}


@public(
    Option(
        "method", "NAME", "spline, sprague, beers, beers-modified, topals, pclm, or a curve or law.", default="spline"
    ),
    BASE.but(help="For topals, the standard: keys to pick it by, or a file.", keeps_all_ages=True),
    OPEN_AGE.but(help="For topals and pclm, where the result's open interval starts; 110 by default."),
    task="Fill in schedules",
    tables="schedules fit",
    figures="schedules",
)
def graduate(
    data: Data,
    method: ModelName = "spline",
    *,
    set: Values | None = None,
    loss: LossName | Loss | None = None,
    reading: Reading = "auto",
    base: Data | None = None,
    open_age: float | None = None,
) -> Result:
    """Split age groups into single years, or smooth the rates of a small population.

    The result is never negative, and is true to each group's total or to the given survivors. "sprague", "beers" and
    "beers-modified" (which smooths the totals too) are for fertility and counts. A curve or law gives the shape within
    each group. It is fitted with `set`, `loss` and `reading`, and the table fit has its status and cautions.

    "topals" and "pclm" smooth the groups too, as far as their counts are few, and split an open last group. "topals"
    takes deaths with exposure; "pclm" takes any counts, with or without exposure. `set` may give their `penalty`, and
    the table fit has their effective degrees of freedom as k.
    """
    source = as_schedules(data)
    rules = _rules_for(source)
    if (method == "topals") != (base is not None):
        raise InputError(
            f"The method topals needs a standard schedule, such as the nation's. Give it with {option('base')}."
            if base is None
            else f"Only the method topals takes a standard schedule. Leave out {option('base')}."
        )
    if method in counted.METHODS:
        if loss not in (None, "poisson") or reading != "auto":
            raise InputError(
                f"The method {method} always uses the Poisson loss. Leave out {option('loss')} and {option('reading')}."
            )
        return _from_counts(source, rules, None if base is None else chosen_from(source, base), set or {}, open_age)
    if open_age is not None:
        raise InputError(
            f"Only topals and pclm split an open group. Choose one of them, or leave out {option('open_age')}."
        )
    rules = GraduationRules() if source.measure in counted.COUNTS else rules
    given, fitted = rules.splittable(source), None
    if method not in blocks.METHODS:
        _check_is_a_curve(method, given)
        # A life table has lost the counts that it was made from, and some losses need them.
        with_counts = counterparts(given, source) if "exposure" in source else given
        fitted = fit(with_counts, method, set=set, loss=loss, reading=reading).record.fit
        given, fitted = given.take(np.flatnonzero(fitted.usable)), fitted.sound()
    elif set or loss or reading != "auto":
        raise InputError(
            f"The method {method} fits no curve, and has nothing to set. Leave out {option('set')}, {option('loss')} "
            f"and {option('reading')}."
        )
    return _split(given, rules, "spline" if fitted else str(method), fitted)


def _rules_for(data: Schedules) -> GraduationRules:
    subject = SUBJECTS.get(data.subject or "")
    rules = subject and subject.graduation
    if not (data.measure in counted.COUNTS or (subject and rules and data.measure in subject.measures)):
        raise InputError(f"Graduation takes rates, survivors or counts, not {data.measure}.")
    return rules or GraduationRules()


def _check_is_a_curve(method: ModelName, data: Schedules) -> None:
    entries = [] if data.measure in counted.COUNTS else default_registry().search("curve", data.subject)
    if isinstance(method, str) and "." not in method:
        choose("method", method, [*blocks.METHODS, *counted.METHODS, *(entry.model.name for entry in entries)])


def _split(given: Schedules, rules: GraduationRules, name: str, fitted: CurveFit | None) -> Result:
    made = rules.split(given, name, fitted)
    if all(blocks.is_by_single_year(block.ages) for block in given.blocks):
        done = "gathered in fives and split again" if name in blocks.FORMULAS else "unchanged"
        notice(f"The data are by single years already, so they are {done}. To smooth them, use fit or heaping.")
    return schedules_result("Graduated schedule", made, fit_table(fitted), given)


def _from_counts(
    data: Schedules, rules: GraduationRules, bases: Schedules | None, chosen: Values, open_age: float | None
) -> Result:
    """By TOPALS if there are bases, and else by PCLM."""
    method = "topals" if bases else "pclm"
    if bases and (data.measure != "mx" or "exposure" not in data):
        raise InputError("topals needs deaths with exposure. For rates alone use spline, or a law.")
    given = counted.usable_counts(data, rules, method)
    if "se" in data:
        notice(f"The column se is not used, since {method} takes its variances from the counts.")
    settings = {choose(f"setting of {method}", name, _SETTINGS[method]): value for name, value in chosen.items()}
    if "penalty" in settings:
        settings["penalty"] = Parameter("penalty", lower=0.001, upper=1e8).checked(settings["penalty"])
    if bases:
        given, made, statistics = by_topals(given, bases, settings, open_age)
        made = evolve(made, files=(*made.files, *bases.files))
    else:
        made, statistics = counted.by_pclm(given, rules, settings, open_age)
    return schedules_result(
        f"Graduated by {method.upper()}", made, {"fit": partial(frame, statistics, made.keys)}, given
    )
