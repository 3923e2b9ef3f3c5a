"""A curve fitted to many schedules at once. Their separate fits come first, as starts and to test it against."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from math import inf

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, choose
from prodemog_core.fitting.curve_fit import CurveFit, fit_curves
from prodemog_core.fitting.estimators import estimate
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.starts import is_plain, warmed
from prodemog_core.fitting.statuses import NOT_APPLICABLE, Estimates
from prodemog_core.fitting.task import Task
from prodemog_core.joint.descent import JointProblem, State, optimum
from prodemog_core.joint.design import Design, Structure
from prodemog_core.joint.inference import Inference
from prodemog_core.joint.summary import Joint, summary_of
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import columns
from prodemog_core.models.curves import Curve
from prodemog_core.solver.coordinates import Coordinates, is_log_scaled
from prodemog_core.uncertainty.delta_method import DeltaMethod
from prodemog_core.wording import option
from prodemog_core.workers import Workers

_WIDENING = (0.001, 0.03, 0.3, 1.0)  # Of a key's range.


@frozen(eq=False)
class Joining:
    """What is asked for. `keys` are those that terms may name, and `groups` has the rows of each joint fit."""

    structure: Structure
    keys: Mapping[str, Array]
    groups: Sequence[Array]

    def keys_of(self, rows: Array) -> dict[str, Array]:
        return {name: column[rows] for name, column in self.keys.items()}

    def check(self, curve: Curve, options: FitOptions, data: Schedules) -> None:
        """Before any work is done."""
        structure, options = self.structure, options.checked(curve)
        if options.estimator != "fit" or options.hold_total:
            other = option(hold_tfr=True) if options.hold_total else option("estimator")
            raise InputError(f"A joint fit estimates all that it does not hold by its loss. Leave out {other}.")
        free = [item.name for item in Task(curve, data.blocks[0], data.measure, options).free]
        for name in [*structure.shared, *structure.depends]:
            if choose(f"parameter of {curve.name}:", name, [*curve.parameter_names, *options.ties]) not in free:
                raise InputError(f"{name} is not estimated here, so it can neither be shared nor depend on a key.")
            if name in structure.shared and name in structure.depends:
                raise InputError(f"{name} is named by both {option('shared')} and {option('depends')}. Choose one.")
        if structure.pool and set(free) <= set(structure.shared):
            raise InputError(f"Every parameter is shared, so none is left to pool. Leave out {option(pool=True)}.")
        if structure.pool and not (options.loss.is_for_counts or "se" in data):
            cure = f"The {options.loss} loss does not know that: leave out {option('loss')}"
            raise InputError(
                "Pooling must know how much of a schedule's values is chance. "
                f"{cure if 'exposure' in data else 'Give counts with their exposure, or a column se'}."
            )
        if len(data) < 2:
            raise InputError("A joint fit needs several schedules, and there is only one.")
        for rows in self.groups:
            with _naming_the_group(structure, keys := self.keys_of(rows)):
                Design.of(structure, free, keys, len(rows))


def fit_jointly(
    given: Schedules, curve: Curve, options: FitOptions, joining: Joining, level: float, workers: Workers
) -> tuple[CurveFit, Joint, DeltaMethod]:
    """The data are as `settle_loss` gives them."""
    joining.check(curve, options, given)
    (separate,), figures = fit_curves(given, [(curve, options)], workers), curve.about.data_figures(given)
    data, structure, names = separate.data, joining.structure, separate.curve.parameter_names
    estimates, obstacles = Estimates.blank(names, len(data)), _obstacles(separate, structure)
    estimates.mark(obstacles != "", NOT_APPLICABLE, obstacles[obstacles != ""])
    groups = [kept for rows in joining.groups if len(kept := rows[obstacles[rows] == ""])]
    if not groups:
        raise InputError(f"Cannot fit {separate.curve.name} to {data.label(0)}: {obstacles[0]}.")
    scales = _scales(separate, structure)
    pieces = [
        partial(
            _fit_group, _Group(separate.take(rows), scales, structure, joining.keys_of(rows), columns(figures, rows))
        )
        for rows in groups
    ]
    found = (workers if len(pieces) > 1 else Workers()).run(pieces)

    def gathered(parts: Sequence[Array], blank: object = np.nan) -> Array:
        whole = np.full((len(data), *parts[0].shape[1:]), blank, parts[0].dtype)
        whole[np.concatenate(groups)] = np.concatenate(parts)
        return whole

    for rows, each in zip(groups, found, strict=True):
        estimates.put(rows, each.estimates)
    joint = Joint(
        structure,
        group=gathered([np.full(len(rows), number) for number, rows in enumerate(groups)], -1),
        separate={
            name: np.where(separate.usable, each, np.nan) for name, each in separate.estimates.parameters.items()
        },
        source=gathered([each.source for each in found], "none"),
        misfit=gathered([each.misfit for each in found]),
        summaries=[
            {"keys": {name: joining.keys[name][rows[0]] for name in structure.within}, **summary_of(each, level)}
            for rows, each in zip(groups, found, strict=True)
        ],
    )
    replicates = {name: gathered([each.replicates[name] for each in found]) for name in names}
    bounds = {item.name: (item.lower, item.upper) for item in scales if is_log_scaled(item)}
    fit = evolve(separate, estimates=estimates, degrees=gathered([each.degrees for each in found]))
    return fit, joint, DeltaMethod(replicates, level, 0, bounds)


def _obstacles(separate: CurveFit, structure: Structure) -> Array:
    """For each schedule, why it cannot take part. One that has no fit by itself often can."""
    reasons = np.full(len(separate.data), "", object)
    for task in separate.tasks():
        objective, rows = task.objective, task.block.rows
        alone = sum(not structure.is_joined(item.name) for item in task.free)
        is_short = objective.used.sum(axis=0) <= alone
        reasons[rows[is_short]] = (
            f"too few usable ages for its {alone} parameters of its own" if alone else "it has no values"
        )
        if alone:
            reasons[rows[objective.is_empty]] = (
                f"all its values are zero, which fixes no parameter of its own; see {option(pool=True)}"
            )
    return reasons


def _scales(separate: CurveFit, structure: Structure) -> list[Parameter]:
    """The parameters, as they are to be estimated.

    One that is joined is not measured from its neighbour. The scales of a bare formula keep their signs, but an effect
    on one is a difference, as its author would have written it.
    """
    curve, signs, shares = separate.curve, dict[str, int](), tuple[str, ...]()
    if is_plain(curve) and not separate.options.keys and (warm := warmed(next(separate.tasks())).warm) and warm.form:
        signs, shares = dict(warm.form.kept), tuple(warm.form.shares)
    scales = []
    for item in curve.parameters:
        if item.above and (structure.is_joined(item.name) or structure.is_joined(item.above)):
            item = evolve(item, above=None)
        values = signs.get(item.name, 0) * separate.estimates.parameters[item.name][separate.usable]
        if len(values) and np.median(values) > 0 and item.name not in {*structure.depends, *separate.options.bounds}:
            highest = 1 if item.name in shares and np.median(values) < 1 else inf
            item = evolve(item, lower=0, upper=highest) if signs[item.name] > 0 else evolve(item, upper=0)
        scales.append(item)
    return scales


def _fit_group(group: _Group) -> Inference:
    with np.errstate(all="ignore"), _naming_the_group(group.structure, group.keys):
        return group.fitted()


@contextmanager
def _naming_the_group(structure: Structure, keys: Mapping[str, Array]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        group = ", ".join(f"{name}={keys[name][0]}" for name in structure.within)
        raise (InputError(f"Within {group}: {error}") if group else error) from None


@frozen(eq=False, slots=False)
class _Group:
    separate: CurveFit
    scales: Sequence[Parameter]
    structure: Structure
    keys: Mapping[str, Array]
    data_figures: Mapping[str, Array]

    @cached_property
    def box(self) -> Coordinates:
        task = next(self.separate.tasks())
        return Coordinates.of(self.scales, task.options.all_bounds(task.curve), task.fixed)

    @property
    def names(self) -> list[str]:
        return [item.name for item in self.box.parameters]

    def problem(self, tasks: Sequence[Task], design: Design, variance: float = 1.0) -> JointProblem:
        parts = [(task.block.rows, evolve(task.plain_problem, coordinates=self.box)) for task in tasks]
        return JointProblem(parts, design, variance)

    def fitted(self) -> Inference:
        separate, count = self.separate, len(self.separate.data)
        design, variance = Design.of(self.structure, self.names, self.keys, count), self._variance()
        common = np.repeat(self._common_start().T, count, axis=0)
        own = np.where(separate.usable[:, None], self.box.point(separate.estimates.parameters, count).T, common)
        starts = [common] if self.structure.pool or separate.options.keys else [common, own]
        tasks = list(separate.tasks())
        state = optimum(problem := self.problem(tasks, design, variance), starts, [own, common])
        if not np.isfinite(state.loss):
            raise InputError(self._why_undefined(problem, state))
        if (is_steep := self._is_integrated_badly(tasks, state) & ~separate.estimates.steep).any():
            steep = evolve(separate.estimates, steep=separate.estimates.steep | is_steep)
            tasks = list(evolve(separate, estimates=steep).tasks())
            state = optimum(problem := self.problem(tasks, design, variance), [state.point], [state.point])
        return Inference.of(
            problem,
            state,
            [evolve(task, data_figures=columns(self.data_figures, task.block.rows)) for task in tasks],
            separate,
        )

    def _variance(self) -> float:
        """Of a residual. If it is not known, the separate fits tell it best."""
        separate, objective = self.separate, next(self.separate.tasks()).objective
        if objective.has_known_variance:
            return 1.0
        figures, usable, size = separate.statistics, separate.usable, float(np.mean(objective.size**2))
        if not usable.any():
            return 1e-4 * size
        return max(figures["loss"][usable].sum() / (figures["n"] - figures["k"])[usable].sum(), 1e-16 * size)

    def _common_start(self) -> Array:
        """The fit to the mean of the schedules, which has events where each by itself has few."""
        separate = self.separate
        block = max(separate.data.blocks, key=lambda each: len(each) * len(each.ages) ** 2)
        means = {name: _mean(values) for name, values in block.values.items()}
        options = evolve(separate.options, engine="batch")
        task = Task(separate.curve, Block(np.zeros(1, int), block.ages, means), separate.data.measure, options)
        found = estimate(task)
        values: Values = found.parameters
        if not found.usable[0]:
            if not separate.usable.any():
                raise InputError(f"Cannot fit {task.curve.name} even to the schedules' mean: {found.reason[0]}.")
            values = {name: np.median(each[separate.usable]) for name, each in separate.estimates.parameters.items()}
        point = self.box.point(values, 1)
        return self._without_effect_of_keys(task, point) if options.keys else point

    def _without_effect_of_keys(self, mean: Task, point: Array) -> Array:
        """At one value of a key, a formula's coefficient of it is arbitrary. So the mean is fitted at ever more."""
        held, tasks = mean.options.set, list(self.separate.tasks())
        cases = [{name: held[name] for name in mean.options.keys}]
        for name in mean.options.keys:
            values = np.concatenate([task.own_keys[name] for task in tasks])
            cases += [cases[0] | {name: end} for end in (values.min(), values.max())]
        copies = mean.take(np.zeros(len(cases), int))
        copies = evolve(copies, block=evolve(copies.block, rows=np.arange(len(cases))))
        design, points = (
            Design.of(Structure(shared=self.names), self.names, {}, len(cases)),
            point.T.repeat(len(cases), 0),
        )
        for share in _WIDENING:
            keys = {
                name: held[name] + share * (np.array([case[name] for case in cases]) - held[name]) for name in cases[0]
            }
            points = optimum(self.problem([evolve(copies, own_keys=keys)], design), [points]).point
        return points[:1].T

    def _is_integrated_badly(self, tasks: Sequence[Task], state: State) -> Array:
        found = np.zeros(len(state.point), bool)
        for task in tasks:
            found[task.block.rows] = task.is_integrated_badly(self.box.values(state.point[task.block.rows].T))
        return found

    def _why_undefined(self, problem: JointProblem, state: State) -> str:
        separate, row = self.separate, int(np.isinf(problem.losses(state.point)).argmax())
        reason = "" if separate.usable[row] else separate.estimates.reason[row]
        cause = reason or f"it has no finite loss there from the others' start; give {option('start')}"
        return f"Cannot fit {separate.curve.name} jointly, because of {separate.data.label(row)}: {cause}."


def _mean(values: Array) -> Array:
    is_known = np.isfinite(values)
    return np.where(is_known, values, 0).sum(axis=0, keepdims=True) / is_known.sum(axis=0)
