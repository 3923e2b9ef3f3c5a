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
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, gathered_notices
from prodemog_core.fitting.functions import function_problem
from prodemog_core.models.links import Shares
from prodemog_core.models.subjects import SUBJECTS, Subject
from prodemog_core.relational.relation import Relation, linkable, linked, relate, shares_of
from prodemog_core.solver.problem import Objective
from prodemog_core.uncertainty.bootstrap import from_errors, inflation_at
from prodemog_core.uncertainty.standard_errors import sampling_variance


def replicates_of(relation: Relation, data: Schedules, generator: Any, count: int) -> dict[str, Array]:
    """Each parameter's replicates, NaN where one failed. `data` is the target as the user gave it."""
    found = {name: np.full(count, np.nan) for name in relation.parameters}
    with gathered_notices(silent=True), np.errstate(all="ignore"):
        redrawn = _from_known_errors(SUBJECTS[relation.link.subject], data, generator, count)
        targets = shares_of(linkable(redrawn)) if redrawn else _from_residuals(relation, generator, count)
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


def _from_residuals(relation: Relation, generator: Any, count: int) -> Iterator[Shares]:
    """The wild bootstrap: the linked rates, plus each age's own residual with a random sign."""
    subject, target = SUBJECTS[relation.link.subject], relation.target
    loss = subject.default_loss(subject.measure, has_counts=False)

    def rates(**trial: float) -> Array:
        return _rates(linked(relation.link, relation.base, relation.values | trial | target.level))

    observed, fitted = _rates(target), rates()
    problem = function_problem(rates, Objective(loss, observed[:, None]), relation.free)
    inflation = inflation_at(problem, relation.parameters)[:, 0] if relation.free else np.ones(1)
    drawn = loss.resample(observed, fitted, None, inflation, generator, count)
    for each in np.where(np.isfinite(drawn), drawn.clip(min=0), np.nan_to_num(observed)):
        yield evolve(target.of_rates(Ages(target.age), each, "both"), observed=target.observed)


def _rates(shares: Shares) -> Array:
    return evolve(shares, share=shares.share[None]).rates("both")[0]
