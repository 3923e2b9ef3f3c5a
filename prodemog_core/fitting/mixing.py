"""Making a mixture that can be fitted: its starts come from its parts.

A schedule is divided into an early and a late piece, or into three, in several ways. Each part is started on its own
piece, just as it would be on a whole schedule, and each division gives the mixture one start.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block
from prodemog_core.errors import InputError
from prodemog_core.fitting.estimators import estimate
from prodemog_core.fitting.options import FitOptions
from prodemog_core.fitting.task import Task
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import ModelError, column, columns
from prodemog_core.models.curves import Curve
from prodemog_core.models.mixtures import added, has_humps, numbered, of_part
from prodemog_core.models.observed import Moments, Observed
from prodemog_core.search.author_starts import ask

_CUTS = (0.0, -0.7, 0.7, -1.4, 1.4)  # Where humps divide, in standard deviations from the mean age.
_SHARPNESS = (1.5, 5.0)  # Humps that overlap widely, and humps that stand apart.
_SHARES_OF_AGES = (0.35, 0.12, 0.65)  # Where the ages are divided between laws.
_Starts = list[dict[str, Array]]


def mixed(curves: Sequence[Curve]) -> Curve:
    """The sum of these curves, which are of one subject."""
    if not 2 <= len(curves) <= 3:
        raise InputError(f"A mixture has two or three parts, not {len(curves)}.")
    parts = [_with_signs(curve) for curve in curves]
    from_pieces = _of_humps if has_humps(parts[0]) else _of_laws

    def starts(observed: Observed, /, **held: Any) -> _Starts:
        return from_pieces(parts, _block(parts[0], observed), held, None)

    def initial(told: Observed | Moments, /, **held: Any) -> dict[str, Array]:
        observed = told if isinstance(told, Observed) else _bell(told)
        return from_pieces(parts, _block(parts[0], observed), held, 1)[0]

    return added(parts, initial, starts)


def _bell(moments: Moments) -> Observed:
    """A schedule with these moments."""
    edges = np.arange(10.0, 61)[:, None]
    shape = np.exp(-((edges[1:] - 0.5 - moments.mean) ** 2) / (2 * moments.variance))
    return Observed(edges[1:] - 0.5, np.diff(edges, axis=0), moments.total * shape / shape.sum(axis=0), edges)


def _block(part: Curve, observed: Observed) -> Block:
    rates = observed.rate.reshape(len(observed.rate), -1).T
    return Block(np.arange(len(rates)), Ages(observed.exact_age.ravel()), {part.about.measure: rates})


def _task(part: Curve, block: Block, held: Values) -> Task:
    measure = part.about.measure
    loss = part.about.default_loss(measure, has_counts=False)
    return Task(part, block, measure, FitOptions(set=held, loss=loss, reading="groups", engine="batch").checked(part))


def _of_humps(parts: Sequence[Curve], block: Block, held: Values, most: int | None) -> _Starts:
    """The first part takes the earliest piece. Neighbouring pieces fade into one another."""
    measure, age = parts[0].about.measure, block.ages.middle[:, None]
    rates = block[measure].T
    moments = Moments.of(age, np.nan_to_num(rates) * block.ages.width[:, None])
    score = (age - moments.mean) / np.sqrt(moments.variance)
    divisions = list(product(_SHARPNESS, combinations(_CUTS, len(parts) - 1)))[:most]
    logits = [np.cumsum([0 * score, *(sharp * (score - cut) for cut in sorted(cuts))], 0) for sharp, cuts in divisions]
    weights = np.exp(np.concatenate(logits, axis=-1).clip(max=500))
    pieces = np.tile(rates, len(divisions)) * weights / weights.sum(axis=0)
    found: dict[str, Array] = {}
    for number, (part, piece) in enumerate(zip(parts, pieces, strict=True), 1):
        task = _task(
            part, Block(np.arange(piece.shape[1]), block.ages, {measure: piece.T}), of_part(part, number, held)
        )
        found |= numbered(_start(task), number)
    return [columns(found, slice(first, first + len(block))) for first in range(0, pieces.shape[-1], len(block))]


def _start(task: Task) -> dict[str, Array]:
    """The part's own, failing which its fit."""
    if task.curve.initial is None:
        return estimate(task).parameters
    return ask(task.curve.initial, task.options.set, task.observed, task.subject.for_initial)[0]


def _of_laws(parts: Sequence[Curve], block: Block, held: Values, most: int | None) -> _Starts:
    """Any part may take any stretch of ages, so the order in which laws are written does not matter."""
    fitted: dict[tuple[int, int, int], dict[str, Array]] = {}

    def on_stretch(number: int, first: int, stop: int) -> dict[str, Array]:
        if (number, first, stop) not in fitted:
            part = parts[number - 1]
            # A short stretch borrows from its neighbours, until it has enough ages for this part.
            lacking = max(len(part.parameters) + 2 - (stop - first), 0)
            stretch = block.part(max(first - lacking, 0), min(stop + lacking, len(block.ages)))
            found = estimate(_task(part, stretch, of_part(part, number, held))).parameters
            fitted[number, first, stop] = numbered(found, number)
        return fitted[number, first, stop]

    return [
        {name: value for stretch in division for name, value in on_stretch(*stretch).items()}
        for division in list(_stretches(len(parts), len(block.ages)))[:most]
    ]


def _stretches(parts: int, ages: int) -> Iterator[list[tuple[int, int, int]]]:
    """For each division: the number of each part, with its first age and the one after its last."""
    for shares, order in product(combinations(_SHARES_OF_AGES, parts - 1), permutations(range(1, parts + 1))):
        cuts = [0, *sorted(round(share * ages) for share in shares), ages]
        yield list(zip(order, cuts[:-1], cuts[1:], strict=True))


def _with_signs(part: Curve) -> Curve:
    """A plain function declares no bounds, and as a part it could then be subtracted, or turn a spread negative.

    So it is fitted to a specimen, and a parameter keeps to one sign if the other gives the same curve, or none.
    """
    is_plain = not part.initial and all(item == Parameter(item.name, default=item.default) for item in part.parameters)
    if not is_plain or (block := part.about.typical(Ages(np.arange(15, 91)))) is None:
        return part
    task = _task(part, block.take(slice(1)), {})
    found = estimate(task)
    if not found.usable[0]:
        return part
    values, age = task.fixed | column(found.parameters, 0), block.ages.middle
    rates = part.about.rate_at(part, age, values)

    def with_sign(item: Parameter) -> Parameter:
        try:
            turned = part.about.rate_at(part, age, values | {item.name: -values[item.name]})
        except ModelError:
            turned = np.zeros(1)
        if np.allclose(turned, rates, rtol=1e-9, atol=0):
            return evolve(item, lower=0.0)
        if (turned > 0).any():
            return item
        return evolve(item, lower=0.0) if values[item.name] > 0 else evolve(item, upper=0.0)

    return evolve(part, parameters=[with_sign(item) for item in part.parameters])
