"""Pooled TOPALS: the schedules themselves say what their offsets are about, and how far these differ."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.graduation.penalised import CountModel, roughness
from prodemog_core.graduation.topals import Line, Topals
from prodemog_core.joint.descent import JointProblem, optimum
from prodemog_core.joint.design import Design, Structure
from prodemog_core.joint.equations import inverse
from prodemog_core.models.base import Parameter
from prodemog_core.models.losses import POISSON
from prodemog_core.solver.coordinates import Coordinates
from prodemog_core.solver.problem import Objective, Problem

_ROW = "row"
_RESTRAINT = 20.0  # Until the counts show otherwise, neighbouring offsets differ by about 0.2.


def pooled(topals: Topals, groups: Sequence[Array]) -> tuple[Schedules, dict[str, Array]]:
    """Single years, and the figures of each fit. Each group of rows is pooled by itself."""
    knots, blocks, line_of = topals.knots(topals.data.blocks), [], dict[int, Line]()
    for rows in groups:
        own = [
            block.take(chosen)
            for block in topals.data.blocks
            if len(chosen := np.flatnonzero(np.isin(block.rows, rows)))
        ]
        line_of |= dict.fromkeys(rows.tolist(), _common_line(topals, own, knots))
        blocks += own
    return evolve(topals, data=evolve(topals.data, blocks=blocks)).fitted(lambda block: line_of[block.rows[0]])


def _common_line(topals: Topals, blocks: Sequence[Block], knots: Array) -> Line:
    names, rows = [f"alpha_{knot:g}" for knot in knots], np.sort(np.concatenate([block.rows for block in blocks]))
    design = Design.of(Structure(pool=True), names, {}, len(rows))
    design.given_penalty = topals.rules.topals_penalty * roughness(len(knots), 1)  # Some ages may have no event at all.
    box = Coordinates.of([Parameter(name, lower=0) for name in names])  # As factors on the standard.
    models = [topals.model(block, knots, np.zeros((len(block), len(knots)))) for block in blocks]
    parts = [
        (np.searchsorted(rows, block.rows), _problem(model, box)) for block, model in zip(blocks, models, strict=True)
    ]
    level = max(sum(model.counts.sum() for model in models), 0.5) / sum(model.offset.sum() for model in models)
    restraint = _RESTRAINT * roughness(len(knots), 1) + np.eye(len(knots)) / 4
    state = optimum(JointProblem(parts, design, restraint=restraint), [np.full((len(rows), len(knots)), np.log(level))])
    assert state.prior.covariance is not None
    return Line(knots, state.coefficients, inverse(state.prior.covariance))


def _problem(model: CountModel, box: Coordinates) -> Problem:
    """The counts as multiples of what the standard expects."""
    expected = model.offset @ model.members.T
    with np.errstate(all="ignore"):
        shares, observed = np.nan_to_num(model.offset / (expected @ model.members)), model.counts / expected

    def predict(values: Values) -> Array:
        offsets = np.log(np.column_stack([values[item.name] for item in box.parameters]))
        return model.members @ (shares[values[_ROW]] * model.factor(offsets)).T

    return Problem(predict, Objective(POISSON, observed.T, exposure=expected.T), box, {_ROW: np.arange(len(expected))})
