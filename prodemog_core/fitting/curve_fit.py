"""Curves fitted to a whole collection: dividing the work, holding the results in arrays, and what follows from them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Block, Schedules, merge_blocks
from prodemog_core.errors import InputError, notice
from prodemog_core.fitting.cautions import add_cautions
from prodemog_core.fitting.estimators import estimate
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.starts import warmed
from prodemog_core.fitting.statistics import agreement, autocorrelation, cumulated, statistics
from prodemog_core.fitting.statuses import Estimates
from prodemog_core.fitting.task import Task
from prodemog_core.models.calling import ModelError, column, columns, evaluate
from prodemog_core.models.curves import Curve
from prodemog_core.models.quadrature import FINE, QUICK
from prodemog_core.models.snapshots import snapshot
from prodemog_core.models.subjects import Subject
from prodemog_core.solver.engines import LONE
from prodemog_core.workers import Workers

_LEAST_CHUNK = 1200  # Every chunk ends with a few slow runs, which cost as much as many quick ones.
_SCHEDULES_AT_ONCE = 1000
_LONG_WORK = 10_000_000  # In effort: some seconds.


def fittable(data: Schedules) -> Schedules:
    """The data without an open last interval of rates, which is the rate of no particular age."""

    def closed(block: Block) -> Block:
        return block.part(0, len(block.ages) - 1) if block.ages.is_open and len(block.ages) > 1 else block

    is_open = any(block.ages.is_open for block in data.blocks)
    return data.map(closed) if is_open and not MEASURES[data.measure].at_exact_ages else data


def fit_curves(data: Schedules, requests: Sequence[tuple[Curve, FitOptions]], workers: Workers) -> list[CurveFit]:
    """Curves of one subject, each fitted to every schedule. The data are as `settle_loss` gives them."""
    checked = [(curve, options.checked(curve)) for curve, options in requests]
    data_figures, data = checked[0][0].about.data_figures(data), fittable(data)
    fits = [
        CurveFit(curve, data, options, Estimates.blank(curve.parameter_names, len(data))) for curve, options in checked
    ]
    is_lone = len(fits) == len(data) == 1
    tasks = [(fit, task) for fit in fits for task in _ready_tasks(fit, data_figures, is_lone)]
    tasks.sort(key=lambda each: -_effort(each[1]))  # So that no worker is left with a long one at the end.
    is_long = sum(_effort(task) for _, task in tasks) > _LONG_WORK
    for (fit, task), found in zip(
        tasks, workers.run([partial(_estimate, task) for _, task in tasks], is_long), strict=True
    ):
        fit.estimates.put(task.block.rows, found)
    for assumption in filter(None, (fit.subject.assumption(fit.curve, data.measure) for fit in fits)):
        notice(assumption)
    return [fit.sealed() for fit in fits]


def _ready_tasks(fit: CurveFit, data_figures: Values, is_lone: bool) -> Iterator[Task]:
    options = evolve(fit.options, engine=LONE) if is_lone and fit.options.engine == "auto" else fit.options
    tasks = list(fit.tasks(copies=50 if options.engine == "lmfit" or options.search == "thorough" else 1))
    for task in tasks:
        task = evolve(task, options=options, data_figures=columns(data_figures, task.block.rows))
        yield warmed(task) if len(tasks) > 1 else task  # Or several workers would each solve the specimens.


def _effort(task: Task) -> int:
    """Both the starts and the cost of a step grow with the parameters."""
    return len(task) * len(task.curve.parameters) ** 4


def _estimate(task: Task) -> Estimates:
    return estimate(evolve(task))  # A copy, so that its working arrays are freed with it.


@frozen(eq=False, slots=False)
class CurveFit:
    curve: Curve
    data: Schedules
    options: FitOptions
    estimates: Estimates
    witness: tuple[Array, Values, Array] | None = None
    """For an author's own curve: some ages, one fit's values, and the rates that these gave when it was made."""
    degrees: Array | None = None
    """In a joint fit, each schedule's part of the effective number of parameters."""
    saved: Mapping[str, dict[str, Array]] = field(factory=dict)
    """Of a loaded fit: what its curve gave when it was saved, as sets of arrays with a row for each schedule."""

    def recalled(self, name: str, work_out: Callable[[], dict[str, Array]]) -> dict[str, Array]:
        """All that a table needs of the curve comes through here, so that a saved fit can do without it."""
        return self.saved[name] if self.saved else work_out()

    def sealed(self) -> CurveFit:
        """The fit with the curve and the loss as they are now, whatever becomes of the variables that they read."""
        curve = snapshot(self.curve)
        fit = evolve(self, curve=curve, options=evolve(self.options, loss=snapshot(self.options.loss)))
        if curve is self.curve or not self.usable.any():
            return fit
        age, values = self.data.blocks[0].ages.start + 0.5, column(self.values, int(self.usable.argmax()))
        try:
            rates = self.subject.rate_at(self.curve, age, values)
        except ModelError:
            return fit
        fit = evolve(fit, witness=(age, values, rates))
        return fit if fit._is_as_fitted() else evolve(fit, curve=self.curve)  # Not everything survives being copied.

    def _is_as_fitted(self) -> bool:
        if self.witness is None:
            return True
        age, values, rates = self.witness
        try:
            return np.allclose(self.subject.rate_at(self.curve, age, values), rates, 1e-9, 0, equal_nan=True)
        except ModelError:
            return False

    def _check_unchanged(self) -> None:
        """No copy can hold all that a function reads, such as a file."""
        if not self._is_as_fitted():
            raise InputError(
                f"{self.curve.name} no longer gives the rates that were fitted, since something that it reads has "
                "changed. Restore that, or fit it again."
            )

    @property
    def values(self) -> dict[str, Any]:
        """The settings and the parameters."""
        self._check_unchanged()
        return {**self.options.set, **self.estimates.parameters}

    @cached_property
    def unsuited(self) -> Array:
        """For each schedule, what the curve is meant for, if that is not its ages."""
        words = np.full(len(self.data), "", object)
        for block in self.data.blocks:
            words[block.rows] = self.subject.unsuited(self.curve, block.ages.start[0], block.ages.start[-1])
        return words

    @cached_property
    def usable(self) -> Array:
        """Which schedules have a curve that may be ranked and used."""
        return self.estimates.usable

    def take(self, rows: Array) -> CurveFit:
        degrees = None if self.degrees is None else self.degrees[rows]
        saved = {name: columns(arrays, rows) for name, arrays in self.saved.items()}
        return evolve(
            self, data=self.data.take(rows), estimates=self.estimates.take(rows), degrees=degrees, saved=saved
        )

    def failures(self) -> dict[int, str]:
        """For each fit that may not be used, a sentence that says why."""
        rows = np.flatnonzero(~self.usable).tolist()
        return {row: f"the fit of {self.curve.name} failed, since {self.estimates.reason[row]}" for row in rows}

    def sound(self) -> CurveFit:
        """The fits that may be used. The others are reported, and it is an error if none is left."""
        failures = self.failures()
        self.data.without(failures)
        return self.take(np.flatnonzero(self.usable)) if failures else self

    @property
    def subject(self) -> Subject:
        return self.curve.about

    @cached_property
    def first_age(self) -> Array:
        """The exact age from which each schedule was fitted."""
        return self.gather(self.tasks(), lambda task: {"age": task.span[0]})["age"]

    def as_data(self) -> Schedules:
        """The fits that may be used, as schedules by single years."""
        fit = self.sound()
        return self.subject.as_data(fit.curve, fit.values, fit.data, fit.options.reading, fit.first_age)

    def work_out_cautions(self) -> None:
        """For estimates that were made without them."""
        data_figures = self.subject.data_figures(self.data)
        for task in self.tasks(only=self.usable):
            rows = task.block.rows
            own = evolve(self.estimates.take(rows), collinear=np.full(len(rows), self.options.estimator == "fit"))
            add_cautions(evolve(task, data_figures=columns(data_figures, rows)), own)
            self.estimates.cautions[rows] = own.cautions

    def as_fitted(self) -> Schedules:
        """The data with the fitted values in place of the observed."""
        blocks = [evolve(task.block, values={task.measure: self.fitted(task).T}) for task in self.tasks()]
        return evolve(self.data, blocks=merge_blocks(blocks))

    def tasks(self, copies: int = 1, only: Array | None = None) -> Iterator[Task]:
        """The work in chunks, whose size depends on the work alone and never on the workers."""
        self._check_unchanged()
        size = max(1, 40_000 // (len(self.curve.parameters) + 1) ** 2 // copies)
        if copies == 1:
            size = max(size, _LEAST_CHUNK)
        for block, order in product(self.data.blocks, (QUICK, FINE)):
            is_wanted = self.estimates.steep[block.rows] == (order == FINE)
            positions = np.flatnonzero(is_wanted if only is None else is_wanted & only[block.rows])
            for first in range(0, len(positions), size):
                whole = len(block) == len(positions) <= size
                chunk = block if whole else block.take(positions[first : first + size])
                keys = {name: key_numbers(self.data.keys[name][chunk.rows]) for name in self.options.keys}
                yield Task(self.curve, chunk, self.data.measure, self.options, own_keys=keys, order=order)

    def parameters_of(self, task: Task) -> Values:
        return columns(self.estimates.parameters, task.block.rows)

    def fitted(self, task: Task) -> Array:
        if self.saved:
            return np.ascontiguousarray(self.saved["values"]["fitted"][task.block.rows, : len(task.block.ages)].T)
        try:
            return task.fitted(self.parameters_of(task))
        except ModelError:
            return np.full(task.objective.observed.shape, np.nan)

    @cached_property
    def statistics(self) -> dict[str, Array]:
        def figures(task: Task) -> dict[str, Array]:
            degrees = task.degrees if self.degrees is None else self.degrees[task.block.rows]
            return statistics(task.objective, self.fitted(task), degrees)

        return self.recalled("statistics", lambda: self.gather(self.tasks(), figures))

    @cached_property
    def autocorrelation(self) -> Array:
        """Of the residuals under the loss. Those of survivors add up from age to age, so it is of their changes."""

        def figure(task: Task) -> dict[str, Array]:
            residuals = task.objective.residuals(self.fitted(task)[:, None])[:, 0]
            with np.errstate(all="ignore"):
                changes = np.diff(residuals, n=int(MEASURES[task.measure].at_exact_ages), axis=0)
                return {"autocorrelation": autocorrelation(changes)}

        return self.recalled("residuals", lambda: self.gather(self.tasks(), figure))["autocorrelation"]

    @cached_property
    def spare(self) -> Array:
        """The degrees of freedom that are left. A variance that is not known takes one."""
        return self.gather(
            self.tasks(),
            lambda task: {
                "n": task.objective.used.sum(axis=0) - task.degrees - (not task.objective.has_known_variance)
            },
        )["n"]

    @cached_property
    def cumulated_statistics(self) -> dict[str, Array]:
        def figures(task: Task) -> dict[str, Array]:
            observed, fitted = cumulated(task, task.objective.observed), cumulated(task, self.fitted(task))
            return {
                f"{name}_cumulated": value for name, value in agreement(observed, fitted, task.objective.used).items()
            }

        return self.gather(self.tasks(), figures) if self.subject.total else {}

    def gather(self, tasks: Iterator[Task], figures: Callable[[Task], Mapping[str, Array]]) -> dict[str, Array]:
        """Each task's figures, in arrays with a row for each schedule."""
        gathered: dict[str, Array] = {}
        for task in tasks:
            for name, values in figures(task).items():
                if name not in gathered:
                    blank = 0 if values.dtype.kind == "i" else np.nan
                    gathered[name] = np.full((len(self.data), *values.shape[1:]), blank)
                gathered[name][task.block.rows] = values
        return gathered

    def gather_by_age(self, tasks: Iterator[Task], figures: Callable[[Task], Mapping[str, Array]]) -> dict[str, Array]:
        """The same for figures that have a row for each age. A schedule with fewer ages ends in NaN."""
        most = max(len(block.ages) for block in self.data.blocks)

        def padded(task: Task) -> dict[str, Array]:
            room = (0, 0), (0, most - len(task.block.ages))
            return {name: np.pad(each.T, room, constant_values=np.nan) for name, each in figures(task).items()}

        return self.gather(tasks, padded)


def key_numbers(column: Array) -> Array:
    """A key's fractions are text, as the file had them."""
    return np.char.replace(column.astype(str), ",", ".").astype(float)


def own_figures(curve: Curve, values: Values, first_age: Array) -> dict[str, Array]:
    """The figures that the curve's subject gives, for each schedule."""
    figures: dict[str, Array] = {}
    for first in range(0, len(first_age), _SCHEDULES_AT_ONCE):
        part = slice(first, first + _SCHEDULES_AT_ONCE)
        try:
            found = curve.about.own_figures(curve, columns(values, part), first_age[part])
        except ModelError:
            continue  # These fits have failed, and their status says why.
        for name, figure in found.items():
            figures.setdefault(name, np.full(len(first_age), np.nan))[part] = figure
    return figures


def smooth_curve(task: Task, parameters: Values, points: int = 240) -> tuple[Array, Array]:
    """Ages and values that trace the fitted measure, with a column for each set of parameters."""
    fixed = column(task.fixed, 0) if len(task) == 1 else task.fixed  # One schedule may have many replicates.
    ages, measure, values = task.block.ages, task.measure, fixed | dict(parameters)
    if MEASURES[measure].at_exact_ages:
        age = _spread(ages.start, points)
        return age, task.subject.trace(task.curve, values, measure, age) * task.predict(values)[0]
    if measure != task.subject.measure:
        return ages.middle, task.predict(values)  # It depends on the width of each interval.
    age = _spread(np.maximum(ages.edges, min(0.25, ages.middle[0])), points)
    return age, task.subject.trace(task.curve, values, measure, age)


def _spread(edges: Array, points: int) -> Array:
    """As many ages in each interval, so that they are closest where the data are."""
    return np.interp(np.linspace(0, len(edges) - 1, points), np.arange(len(edges)), edges)


def components(one: CurveFit) -> tuple[Array, Array, dict[str, Array]]:
    """For one schedule: ages, the curve in its subject's own measure, and the parts that add up to it."""
    task, curve = next(one.tasks()), one.curve
    values, ages = task.fixed | one.estimates.parameters, task.block.ages
    edges = ages.start if MEASURES[task.measure].at_exact_ages else ages.edges
    age = stated_at = _spread(np.maximum(edges, min(0.25, ages.middle[0])), 300)
    if "probability" in curve.formulas:  # It is stated at whole ages, and drawn at the middle of each year.
        stated_at = np.arange(np.floor(edges[0]), edges[-1])
        age = stated_at + 0.5
    whole = one.subject.trace(curve, values, one.subject.measure, age)[:, 0]
    parts = {name: evaluate(function, stated_at, values)[:, 0] for name, function in curve.components.items()}
    total = np.sum(list(parts.values()), axis=0)
    with np.errstate(all="ignore"):
        return age, whole, {name: np.where(total == 0, 0, whole * part / total) for name, part in parts.items()}


def for_each_fit(
    fits: Sequence[CurveFit], method: Callable[..., dict[str, Array]], copies: int, workers: Workers
) -> list[dict[str, Array]]:
    """What `method(task, parameters)` gives for each usable schedule. All the fits share the workers."""
    tasks = [list(fit.tasks(max(copies, 1), fit.usable)) for fit in fits]
    pieces = [
        partial(method, task, fit.parameters_of(task)) for fit, own in zip(fits, tasks, strict=True) for task in own
    ]
    results = iter(workers.run(pieces))
    return [fit.gather(iter(own), lambda _: next(results)) for fit, own in zip(fits, tasks, strict=True)]
