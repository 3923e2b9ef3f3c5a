"""Judging finished fits: those that no population could have fail, and those not to be believed get a caution."""

from collections.abc import Iterator

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution, by_row
from prodemog_core.fitting.starts import given_starts
from prodemog_core.fitting.statuses import CONVERGED, FAILED, Estimates
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import column, columns, dependence_on_other_ages
from prodemog_core.models.observed import Evidence, RowCautions, caution_where, where
from prodemog_core.solver.curvature import Curvature

SINGULAR_FIT = Caution("singular", "its covariance is singular, so the data cannot tell its parameters apart")
_ABSURD = 1000  # Times a parameter's usual size, or 1.


def judge(task: Task, estimates: Estimates) -> None:
    checked = _checked_rates(task, estimates)
    fail_the_impossible(task, estimates, checked)
    _fail_if_ages_interact(task, estimates, checked[0])
    add_cautions(task, estimates, checked)
    if text := task.subject.misreading(task.curve, task.measure, task.block.ages):
        for row in np.flatnonzero(estimates.usable):
            estimates.cautions[row] = (Caution("misread", text), *estimates.cautions[row])
        estimates.reason[~estimates.usable] += f"; {text}"


def _fail_if_ages_interact(task: Task, estimates: Estimates, age: Array) -> None:
    """Such a curve fits the ages of the data, but its totals and its rates at any others are wrong."""
    if estimates.usable.any():
        values = column(task.fixed | estimates.parameters, int(estimates.usable.argmax()))
        if fault := dependence_on_other_ages(next(iter(task.curve.formulas.values())), age, values):
            estimates.mark(estimates.usable, FAILED, f"the curve {fault}")


def _checked_rates(task: Task, estimates: Estimates) -> tuple[Array, Array]:
    """Ages within the data's, and each fitted curve at them."""
    age = task.subject.ages_to_check(task.block.ages, task.measure)
    return age, task.subject.rate_at(task.curve, age, task.fixed | estimates.parameters)


def fail_the_impossible(task: Task, estimates: Estimates, checked: tuple[Array, Array] | None = None) -> None:
    age, rates = checked or _checked_rates(task, estimates)
    nil = (rates == 0).all(axis=0) & estimates.usable
    estimates.mark(nil, FAILED, "the curve is zero at every age; check the settings and any start")
    for estimate in estimates.parameters.values():
        estimate[nil] = np.nan
    below = rates < task.subject.lowest - 1e-10
    text = task.subject.fault_in_words() + " near age {:.0f}, which no population's can"
    for row, reason in where(below.any(axis=0) & estimates.usable, text, age[below.argmax(axis=0)]).items():
        estimates.mark(row, FAILED, reason)


def add_cautions(task: Task, estimates: Estimates, checked: tuple[Array, Array] | None = None) -> None:
    age, rates = checked or _checked_rates(task, estimates)
    evidence = Evidence(
        task.curve, task.fixed | estimates.parameters, task.observed, *task.span, task.data_figures, estimates.steep
    )
    usable = estimates.usable
    with np.errstate(all="ignore"):
        doubts = [*task.subject.doubts(evidence), _impossible_rates(task, age, rates), _singular(task, estimates)]
    estimates.cautions[usable] += by_row(len(task), [*doubts, *_runaways(task, estimates)])[usable]
    estimates.cautions[~usable] = by_row(len(task))[~usable]


def _impossible_rates(task: Task, age: Array, rates: Array) -> RowCautions:
    wrong = task.subject.is_impossible(age, rates)
    if not wrong.any():
        return {}
    wrong &= (age[:, None] <= task.subject.last_age_judged) & (age[:, None] >= task.span[0])
    at = wrong.argmax(axis=0)
    text = "its rate of {:.3g} near age {:.0f} is impossible"
    return caution_where("impossible-rate", wrong.any(axis=0), text, rates[at, np.arange(len(at))], age[at])


def _runaways(task: Task, estimates: Estimates) -> Iterator[RowCautions]:
    """A huge value may be right, as a constant before a high power is. It is not if it is loose, or usually small."""
    if task.curve.initial:
        return
    is_loose = (estimates.status != CONVERGED) | estimates.collinear
    usual = {name: each[0] for name, each in task.warm.typical.items() if abs(each[0]) < 100} if task.warm else {}
    usual |= {name: start for name, start in given_starts(task).items() if abs(start) not in (0, 1)}
    for item in task.free:
        value = estimates.parameters[item.name]
        is_far = (np.abs(value) > _ABSURD * max(abs(usual.get(item.name, 1)), 1)) & (is_loose | (item.name in usual))
        text = f"{item.name} has run off to {{:.3g}}, so the curve is a limit of the formula; bound it, or hold it"
        yield caution_where("runaway", is_far & (item.usual is None), text, value)


def _singular(task: Task, estimates: Estimates) -> RowCautions:
    """The engine's cheap test picks the suspects, and the one behind the standard errors decides."""
    suspects = np.flatnonzero(estimates.collinear & estimates.usable)
    if not len(suspects) or not task.degrees:
        return {}
    parameters = columns(estimates.parameters, suspects)
    identified = Curvature(task.take(suspects).problem(parameters), parameters).identified
    return dict.fromkeys(suspects[~identified].tolist(), SINGULAR_FIT)
