"""Splitting age groups into single years, and smoothing them."""

from __future__ import annotations

from functools import partial

import numpy as np
from attrs import evolve

from prodemog.arguments import Data, as_schedules, chosen_from
from prodemog.curves.commands import POOL, WITHIN
from prodemog.curves.fitting import fit
from prodemog.curves.joint import say_if_sexes_are_pooled
from prodemog.curves.notices import fit_table
from prodemog.curves.records import groups, key_names
from prodemog.options.commands import public
from prodemog.options.option import Option
from prodemog.options.shared import BASE, OPEN_AGE, LossName, Reading
from prodemog.output.columns import Names, frame
from prodemog.results.result import Result, schedules_result
from prodemog_core.arrays import Values
from prodemog_core.data.grouping import counterparts
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, choose, notice
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.graduation import blocks, counted
from prodemog_core.graduation.blocks import GraduationRules
from prodemog_core.graduation.topals import Topals
from prodemog_core.joint.topals import pooled
from prodemog_core.models.base import Parameter
from prodemog_core.models.losses import Loss
from prodemog_core.models.subjects import SUBJECTS
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName, called

_SETTINGS = {"topals": ("penalty",), "pclm": ("penalty", "infant")}
_FEW_EVENTS = 300


@public(
    Option(
        "method", "NAME", "spline, sprague, beers, beers-modified, topals, pclm, or a curve or law.", default="spline"
    ),
    BASE.but(help="For topals, the standard: keys to pick it by, or a file.", keeps_all_ages=True),
    OPEN_AGE.but(help="For topals and pclm, where the result's open interval starts; 110 by default."),
    POOL.but(help="For topals: let schedules with few events borrow from the others. It then needs no standard."),
    WITHIN.but(help="Pool each group by itself, such as each sex."),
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
    pool: bool = False,
    within: Names | None = None,
) -> Result:
    """Split age groups into single years, or smooth the rates of a small population.

    The result is never negative, and is true to each group's total or to the given survivors. "sprague", "beers" and
    "beers-modified" (which smooths the totals too) are for fertility and counts. A curve or law gives the shape within
    each group. It is fitted with `set`, `loss` and `reading`, and the table fit has its status and cautions.

    "topals" and "pclm" smooth the groups too, as far as their counts are few, and split an open last group. "topals"
    takes deaths or births with exposure, and a `base` or `pool`; "pclm" takes any counts, with or without exposure.
    `set` may give their `penalty`, and the table fit has their effective degrees of freedom as k.
    """
    source = as_schedules(data)
    rules = _rules_for(source)
    _check_options_of_topals(method, base is not None, pool, within)
    if method in counted.METHODS:
        if loss not in (None, "poisson") or reading != "auto":
            raise InputError(
                f"The method {method} always uses the Poisson loss. Leave out {option('loss')} and {option('reading')}."
            )
        bases, pooled_within = None if base is None else chosen_from(source, base), key_names(source, within)
        return _from_counts(source, rules, bases, pooled_within if pool else None, set or {}, open_age)
    if open_age is not None:
        raise InputError(
            f"Only topals and pclm split an open group. Choose one of them, or leave out {option('open_age')}."
        )
    _say_if_totals_are_noisy(source)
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


def _check_options_of_topals(method: ModelName, has_base: bool, pool: bool, within: Names | None) -> None:
    if method != "topals" and (has_base or pool):
        what, flag = ("pools", option(pool=True)) if pool else ("takes a standard schedule", option("base"))
        raise InputError(f"Only the method topals {what}. Leave out {flag}.")
    if method == "topals" and not has_base and not pool:
        raise InputError(
            f"The method topals needs a standard schedule, such as the nation's. Give it with {option('base')}, or "
            f"for many regions let them be their own, with {option(pool=True)}."
        )
    if within and not pool:
        raise InputError(f"{option('within')} names the groups that are pooled. Add {option(pool=True)}.")


def _rules_for(data: Schedules) -> GraduationRules:
    subject = SUBJECTS.get(data.subject or "")
    rules = subject and subject.graduation
    if not (data.measure in counted.COUNTS or (subject and rules and data.measure in subject.measures)):
        raise InputError(f"Graduation takes rates, survivors or counts, not {data.measure}.")
    return rules or GraduationRules()


def _say_if_totals_are_noisy(data: Schedules) -> None:
    count = COUNT_OF_RATE.get(data.measure, "")
    if (
        count in data
        and 0 < (events := np.median(data.each(lambda block: np.nansum(block[count], axis=1)))) < _FEW_EVENTS
    ):
        notice(
            f"With only {events:,.0f} {count}{' in the middle schedule' * (len(data) > 1)}, much of each group's rate "
            "is chance, and this method keeps it. The methods topals and pclm smooth it away."
        )


def _check_is_a_curve(method: ModelName, data: Schedules) -> None:
    entries = [] if data.measure in counted.COUNTS else default_registry().search("curve", data.subject)
    if isinstance(method, str) and not {".", ":"} & set(method) and not called(method, entries):
        choose("method", method, [*blocks.METHODS, *counted.METHODS, *(entry.model.name for entry in entries)])


def _split(given: Schedules, rules: GraduationRules, name: str, fitted: CurveFit | None) -> Result:
    made = rules.split(given, name, fitted)
    if all(blocks.is_by_single_year(block.ages) for block in given.blocks):
        done = "gathered in fives and split again" if name in blocks.FORMULAS else "unchanged"
        notice(f"The data are by single years already, so they are {done}. To smooth them, use fit or heaping.")
    result = schedules_result("Graduated schedule", made, fit_table(fitted), given)
    return result.citing(fitted.curve) if fitted else result


def _from_counts(
    data: Schedules,
    rules: GraduationRules,
    bases: Schedules | None,
    pooled_within: list[str] | None,
    chosen: Values,
    open_age: float | None,
) -> Result:
    """By TOPALS if there are bases or groups to pool, and else by PCLM."""
    is_pooled = pooled_within is not None
    method = "topals" if bases or is_pooled else "pclm"
    if method == "topals" and (data.measure not in ("mx", "asfr") or "exposure" not in data):
        raise InputError("topals needs births or deaths with exposure. For rates alone use spline, or a curve.")
    if is_pooled and chosen:
        raise InputError(f"Pooling finds its own penalty. Leave out {option('set')}.")
    given = counted.usable_counts(data, rules, method, is_pooled)
    if "se" in data:
        notice(f"The column se is not used, since {method} takes its variances from the counts.")
    settings = {choose(f"setting of {method}", name, _SETTINGS[method]): value for name, value in chosen.items()}
    if "penalty" in settings:
        settings["penalty"] = Parameter("penalty", lower=0.001, upper=1e8).checked(settings["penalty"])
    if method == "pclm":
        made, statistics = counted.by_pclm(given, rules, settings, open_age)
    else:
        if bases:
            topals = Topals.on_bases(given, bases, rules, open_age)
        else:
            topals = Topals.on_their_sum(given, groups(given, pooled_within or ()), rules, open_age)
        given = topals.data
        if pooled_within is None:
            made, statistics = topals.penalised(**settings)
        else:
            say_if_sexes_are_pooled(given, pooled_within)
            made, statistics = pooled(topals, groups(given, pooled_within))
        made = evolve(made, files=(*made.files, *(bases.files if bases else ())))
    return schedules_result(
        f"Graduated by {method.upper()}", made, {"fit": partial(frame, statistics, made.keys)}, given
    )
