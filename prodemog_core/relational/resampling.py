"""The bootstrap of a link. The base is a standard, known without error.

It is the target's rates that are drawn anew, as for a curve, and not its transforms. So an error at one age is carried
into all the later survivors or cumulated rates, as it is in the data.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, gathered_notices
from prodemog_core.models.links import Shares
from prodemog_core.models.subjects import SUBJECTS, Subject
from prodemog_core.relational.relation import Relation, linkable, relate, shares_of
from prodemog_core.uncertainty.bootstrap import from_errors
from prodemog_core.uncertainty.standard_errors import sampling_variance


def replicates_of(relation: Relation, data: Schedules, generator: Any, count: int) -> dict[str, Array]:
    """Each parameter's replicates, NaN where one failed. `data` is the target as the user gave it."""
    found = {name: np.full(count, np.nan) for name in relation.parameters}
    with gathered_notices(silent=True), np.errstate(all="ignore"):
        redrawn = _from_known_errors(SUBJECTS[relation.link.subject], data, generator, count)
        targets = (
            shares_of(linkable(redrawn))
            if redrawn
            else _from_variance(relation, known_variance(relation, data), generator, count)
        )
        for number, target in enumerate(targets):
            with suppress(InputError):
                again = relate(relation.link, *relation.base.beside(target), relation.given, relation.estimator)
                for name, value in again.parameters.items():
                    found[name][number] = value
    return found


def known_variance(relation: Relation, data: Schedules) -> Array | None:
    """For each interval of the link, if the target as the user gave it has standard errors or counts."""
    subject, measure, (block,) = SUBJECTS[relation.link.subject], data.measure, data.blocks
    variance = sampling_variance(subject, block, measure) if measure in subject.measures else None
    if variance is None or not np.isfinite(variance).all():
        return None
    ages, values = block.ages, block[measure][0]
    with np.errstate(all="ignore"):
        if MEASURES[measure].at_exact_ages:
            age, cumulated = ages.start, np.fmax.accumulate(variance[0] / values**2)
        else:
            scale = ages.width if measure == subject.measure else 1 / (1 - values)
            age, cumulated = ages.edges, np.append(0, np.cumsum(np.nan_to_num(variance[0] * scale**2, posinf=0)))
    is_known = np.isfinite(age + cumulated)
    return np.diff(np.interp(relation.target.age, age[is_known], cumulated[is_known]))


def _from_known_errors(subject: Subject, data: Schedules, generator: Any, count: int) -> Schedules | None:
    """Copies of one schedule, if it has standard errors or counts to draw them from."""
    measure, (block,) = data.measure, data.blocks
    if measure not in subject.measures or MEASURES[measure].at_exact_ages:
        return None
    if "se" in data:
        loss = subject.default_loss(measure, has_counts=False)
        drawn = from_errors(block[measure][0], np.nan_to_num(block["se"][0]), loss, generator, count)
    elif subject.has_counts(block, measure) and (block["exposure"] > 0).any():
        observed, exposure = block[measure][0], block["exposure"][0]
        drawn = subject.count_loss(measure).resample(observed, observed, exposure, np.ones(1), generator, count)
    else:
        return None
    values = {measure: np.where(np.isfinite(drawn), drawn.clip(min=0), block[measure])}
    if (counted := subject.count_of(measure) or "") in data and "exposure" in data:
        values[counted] = values[measure] * block["exposure"]
    return data.take(np.zeros(count, int)).map(lambda copies: evolve(copies, values={**copies.values, **values}))


def _from_variance(relation: Relation, variance: Array | None, generator: Any, count: int) -> Iterator[Shares]:
    """Steps with the variance that the standard errors rest on. Log-normal errors keep them above zero."""
    variance = relation.variance_from_residuals() if variance is None else variance
    steps = relation.target.steps()
    spread = np.sqrt(np.log1p(np.nan_to_num(variance / steps**2, posinf=0)))
    return map(relation.target.with_steps, steps * np.exp(spread * generator.standard_normal((count, len(steps)))))
