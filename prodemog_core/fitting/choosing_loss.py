"""The one loss under which curves are fitted to some data."""

from __future__ import annotations

from typing import Any

import numpy as np

from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.models.losses import CountLoss, Loss, as_loss
from prodemog_core.models.subjects import Subject
from prodemog_core.wording import option

_MOST_ZEROS = 0.05  # The share of a schedule's ages that the default loss may leave out.


def settle_loss(subject: Subject, data: Schedules, asked: str | Loss | None) -> tuple[Loss, Schedules]:
    """The one loss for all curves on these data, and the data in the form that it needs."""
    data = subject.prepared(data)
    data.require(*subject.measures, purpose=f"Fitting a {subject.name} curve")
    if data.measure not in subject.measures:
        measures = " or ".join(subject.measures)
        raise InputError(
            f"A {subject.name} curve is fitted to {measures}, not {data.measure}: see {option('measure')}."
        )
    loss = as_loss(asked) if asked else _default_loss(subject, data)
    data = subject.for_loss(data, loss)
    if isinstance(loss, CountLoss) and any((block[data.measure] > loss.highest).any() for block in data.blocks):
        raise InputError(
            f"The {loss} loss is for shares, but {data.measure} exceeds {loss.highest:g}. Check {option('per')}."
        )
    return loss, data


def _default_loss(subject: Subject, data: Schedules) -> Loss:
    """The subject's own, unless that would leave out many zeros that counts could use."""
    measure = data.measure

    def is_counted(block: Block) -> bool:
        if not subject.has_counts(block, measure):
            return False
        counts = block["exposure"] + block.values.get(subject.count_of(measure) or "", 0)
        return bool(np.isfinite(counts[np.isfinite(block[measure])]).all())

    has_counts = all(map(is_counted, data.blocks))
    loss = subject.default_loss(measure, has_counts)
    if loss.needs_exposure or not has_counts:
        return loss

    def is_sparse(block: Block) -> Any:
        values = block[measure][:, : len(block.ages) - block.ages.is_open]
        fitted = np.isfinite(values) & (block["weight"][:, : values.shape[1]] > 0 if "weight" in data else True)
        return (fitted & ~loss.can_use(values, None)).sum(axis=1) > _MOST_ZEROS * fitted.sum(axis=1)

    if not (sparse := data.each(is_sparse).sum()):
        return loss
    better, which = (
        subject.count_loss(measure),
        f"{sparse:,} of {len(data):,} schedules have" if len(data) > 1 else "the data have",
    )
    notice(
        f"Using the {better} loss, since {which} {subject.zeros_in_words(measure)[0]} at over a twentieth of the "
        f"ages, and the {loss} loss would leave those out."
    )
    return better
