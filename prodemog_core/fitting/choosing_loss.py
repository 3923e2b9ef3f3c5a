"""The one loss under which curves are fitted to some data."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.models.losses import CountLoss, Loss, as_loss
from prodemog_core.models.subjects import Subject
from prodemog_core.wording import option

_MOST_ZEROS = 0.05  # The share of a schedule's ages that the default loss may leave out.


def settle_loss(
    subject: Subject, data: Schedules, asked: str | Loss | None, needs_variance: bool = False
) -> tuple[Loss, Schedules]:
    """The one loss for all curves on these data, and the data in the form that it needs."""
    data = subject.prepared(data)
    data.require(*subject.measures, purpose=f"Fitting a {subject.name} curve")
    if data.measure not in subject.measures:
        measures = " or ".join(subject.measures)
        raise InputError(
            f"A {subject.name} curve is fitted to {measures}, not {data.measure}: see {option('measure')}."
        )
    loss = as_loss(asked) if asked else _default_loss(subject, data, needs_variance)
    data = subject.for_loss(data, loss)
    if isinstance(loss, CountLoss) and any((block[data.measure] > loss.highest).any() for block in data.blocks):
        raise InputError(
            f"The {loss} loss is for shares, but {data.measure} exceeds {loss.highest:g}. Check {option('per')}."
        )
    return loss, _without_stray_events(subject, data) if forbids_zero(loss) else data


def forbids_zero(loss: Loss) -> bool:
    """Whether an event where a curve is zero costs it everything."""
    with np.errstate(all="ignore"):
        return not np.isfinite(loss.of(np.full(1, 0.1), np.zeros(1), np.ones(1) if loss.needs_exposure else None)).all()


def _without_stray_events(subject: Subject, data: Schedules) -> Schedules:
    """Two births at 51 would bar a curve that ends at 50, or bend it. So their ages have no weight, for any curve."""

    def weighted(block: Block) -> Block:
        weight = np.where(subject.judging.stray_ages(block), 0, block.values.get("weight", 1.0))
        return evolve(block, values={**block.values, "weight": weight})

    return data.map(weighted) if any(subject.judging.stray_ages(block).any() for block in data.blocks) else data


def _default_loss(subject: Subject, data: Schedules, needs_variance: bool) -> Loss:
    """The subject's own, unless the counts are few, or that would leave out many zeros that they could use."""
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
    if needs_variance and "se" not in data:
        notice(f"Using the {subject.count_loss(measure)} loss, since pooling weighs each schedule by its counts.")
        return subject.count_loss(measure)
    if "se" not in data and (events := _usual_events(subject, data)) < subject.judging.few_events:
        better, each = subject.count_loss(measure), "the middle schedule has" if len(data) > 1 else "the data have"
        notice(
            f"Using the {better} loss, since {each} only {events:,.0f} {subject.count_of(measure)}. "
            f"{option(loss=loss.name)} gives {loss.description}."
        )
        return better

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


def _usual_events(subject: Subject, data: Schedules) -> float:
    """One loss serves all the schedules, so their median decides."""
    count = subject.count_of(data.measure) or ""
    return float(np.median(data.each(lambda block: np.nansum(block[count], axis=1)))) if count in data else np.inf
