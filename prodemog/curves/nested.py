"""Testing one fit against a larger one that includes it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from prodemog.curves.joint import name_of_test, table_of_lines
from prodemog.curves.records import FitRecord, groups, with_decade
from prodemog.curves.results import Fit
from prodemog.options.commands import public
from prodemog.options.option import InPython
from prodemog.results.result import Result
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError
from prodemog_core.joint.design import Design, Structure
from prodemog_core.joint.nesting import Totals, doubt_on_test, tested

_ORDER = "Give the simpler fit first."


@public(
    InPython("small", "", "The simpler fit."),
    InPython("large", "", "A fit to the same data by the same loss, of which the simpler is a special case."),
    tables="test",
)
def nested_test(small: Fit, large: Fit) -> Result:
    """Test whether the simpler of two fits will do. A small p-value says that it will not.

    It is the F test for least squares. For counts or known errors it is the difference in deviance, over the larger
    fit's dispersion where that is above 1. A pooled fit is tested by its marginal likelihood. Fits that were made
    within the same groups get a line for each.

    >>> small = prodemog.fit("example:italy-fertility", "gamma", shared="a,b")
    >>> large = prodemog.fit("example:italy-fertility", "gamma", shared="a")
    >>> prodemog.nested_test(small, large).table()
    """
    if not (isinstance(small, Fit) and isinstance(large, Fit)):
        raise InputError("nested_test takes two results of fit.")
    records = small.record, large.record
    _check_comparable(*records)
    _check_nested(*records)
    within = [name for name in _structure(small.record).within if name in _structure(large.record).within]
    keys, lines, cautions = with_decade(small.data.keys), [], []
    for rows in groups(small.data, within):
        if not len(rows := rows[small.record.fit.usable[rows]]):
            continue
        simpler, larger = (_totals(record, rows) for record in records)
        _check_order(simpler, larger)
        test, runs = tested(simpler, larger), large.record.fit.autocorrelation[rows]
        doubt = doubt_on_test(test["p_value"], np.median(np.nan_to_num(runs)))
        group: dict[str, Any] = {name: keys[name][rows[0]] for name in within}
        lines.append((group, {**test, "test": name_of_test(larger), "caution": str(doubt or "")}))
        cautions += [doubt.on(group)] if doubt else []
    title = (
        f"{small.record.name} against {large.record.name}" if small.model.name != large.model.name else "Nested fits"
    )
    return Result(title, {"test": partial(table_of_lines, lines)}, files=small.data.files, cautions=cautions)


def _structure(record: FitRecord) -> Structure:
    return record.joint.structure if record.joint else Structure()


def _observations(record: FitRecord) -> Iterator[Array]:
    for task in record.fit.tasks():
        objective = task.objective
        error = 1 if objective.error is None else np.nan_to_num(objective.error)
        exposure = 1 if objective.exposure is None else np.nan_to_num(objective.exposure)
        each = objective.used_weight * (1 + np.nan_to_num(objective.observed)) * error * exposure
        yield np.column_stack([task.block.rows, task.block.ages.start @ each, each.sum(axis=0)])


def _check_comparable(small: FitRecord, large: FitRecord) -> None:
    losses = [record.fit.options.loss.name for record in (small, large)]
    if losses[0] != losses[1]:
        raise InputError(f"The fits have different losses, {losses[0]} and {losses[1]}. Fit both with one loss=.")
    first, second = (np.unique(np.concatenate(list(_observations(record))), axis=0) for record in (small, large))
    if first.shape != second.shape or not np.allclose(first, second, 1e-12, 0):
        raise InputError("The fits are of different data, ages or weights, so their losses cannot be compared.")
    if len(lone := np.flatnonzero(small.fit.usable != large.fit.usable)):
        raise InputError(f"Only one of the two has a fit to {small.fit.data.label(lone[0])}. Leave it out of both.")
    if any(record.fit.options.estimator != "fit" for record in (small, large)):
        raise InputError("A test compares least losses, so both fits need the fit estimator.")


def _check_nested(small: FitRecord, large: FitRecord) -> None:
    """Any values that the smaller fit's terms can give a parameter, the larger's must be able to give too."""
    simpler, larger = _structure(small), _structure(large)
    if simpler.pool and not larger.pool:
        raise InputError(f"A pooled fit can be tested only against a larger pooled one. {_ORDER}")
    if small.fit.curve.name != large.fit.curve.name:
        return  # Whether one formula is a case of another is beyond us.
    for name in set(small.fit.curve.parameter_names) & set(large.fit.curve.parameter_names) - set(
        small.fit.options.set
    ):
        if name in large.fit.options.set:
            raise InputError(f"The fits are not nested: only the first estimates {name}. {_ORDER}")
        if not larger.is_joined(name):
            continue
        is_inside = simpler.is_joined(name) and (larger.is_own(name) or not simpler.is_own(name))
        if is_inside:
            inner, outer = _columns_of(small, name), _columns_of(large, name)
            values = inner @ np.random.default_rng(0).normal(size=inner.shape[1])
            is_inside = np.allclose(outer @ np.linalg.lstsq(outer, values)[0], values, 1e-6, 1e-6)
        if not is_inside:
            raise InputError(
                f"The fits are not nested: {name} varies in the first as it cannot in the second. {_ORDER}"
            )


def _columns_of(record: FitRecord, name: str) -> Array:
    """The whole of X for one parameter."""
    data, structure, parts = record.fit.data, _structure(record), []
    for rows in groups(data, structure.within):
        keys = {key: column[rows] for key, column in with_decade(data.keys).items()}
        design = Design.of(structure, [name], keys, len(rows))
        parts.append(np.zeros((len(data), len(design.labels))))
        parts[-1][rows] = np.hstack([design.times(unit) for unit in np.eye(len(design.labels))])
    return np.hstack(parts)


def _totals(record: FitRecord, rows: Array) -> Totals:
    fit = record.fit.take(rows)
    found = Totals.of([task.objective for task in fit.tasks()], fit.statistics["loss"].sum(), fit.statistics["k"].sum())
    if record.joint is None:
        return found
    whole = reduce(add, [Totals(**summary["totals"]) for summary in record.joint.take(rows).shown])
    if whole.n != found.n:
        raise InputError("Only some schedules of a joint fit are selected. Test the whole, or fit these by themselves.")
    if record.joint.structure.pool and whole.marginal_k is None:
        raise InputError("A pooled fit with a smooth term has no likelihood to test. See the limits in its effects.")
    return whole


def _check_order(small: Totals, large: Totals) -> None:
    sizes = [each.marginal_k or each.k for each in (small, large)]
    if sizes[0] >= sizes[1]:
        raise InputError(f"The first fit has {sizes[0]:.4g} parameters, and the second {sizes[1]:.4g}. {_ORDER}")
    is_penalised = large.marginal_k or large.k % 1 or small.k % 1
    if not is_penalised and large.loss > small.loss * (1 + 1e-5) + 1e-20:
        raise InputError(
            f"The larger fit has the higher loss ({large.loss:.6g} against {small.loss:.6g}), so it does not include "
            "the smaller, or is not at its optimum."
        )
