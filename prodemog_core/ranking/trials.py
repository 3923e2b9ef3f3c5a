"""Judging curves at what they are used for: filling in single years, and smoothing small samples.

The data are taken for the truth. Each curve is fitted to poorer data that are made from them, and its error is the root
mean square of its residuals from the truth, under the subject's loss for rates.
"""

from __future__ import annotations

import re
import zlib
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, gathered_notices
from prodemog_core.fitting.choosing_loss import settle_loss
from prodemog_core.fitting.curve_fit import CurveFit, fit_curves, fittable
from prodemog_core.models.losses import Loss
from prodemog_core.models.subjects import Subject
from prodemog_core.wording import option
from prodemog_core.workers import Workers

USUAL_DRAWS, _MOST_DRAWS, _MOST_PEOPLE = 9, 1000, 10**9


@frozen
class Trial:
    """On five-year groups; or on so many `draws` of a sample, with so many `people` of each age."""

    people: int | None = None
    draws: int = 1
    loss: str = ""
    """That by which its fits were made, once they are."""

    @classmethod
    def of(cls, text: str) -> Trial:
        if str(text).strip() == "groups":
            return cls()
        found = re.fullmatch(r"\s*sample\s*=\s*(\d+)\s*(?:,\s*draws\s*=\s*(\d+)\s*)?", str(text))
        trial = found and cls(int(found[1]), int(found[2] or USUAL_DRAWS))
        if not (trial and 0 < (trial.people or 0) <= _MOST_PEOPLE and 0 < trial.draws <= _MOST_DRAWS):
            raise InputError(
                f"{option('trial')} takes groups, or the people of each age as in sample=200, or that with up to "
                f"{_MOST_DRAWS:,} draws as in sample=200,draws=3; not '{text}'."
            )
        return trial

    def __str__(self) -> str:
        return "groups" if self.people is None else f"sample={self.people},draws={self.draws}"

    @property
    def in_words(self) -> str:
        if self.people is None:
            return "the error in single years of a fit to five-year groups"
        return f"the error of a fit to a sample of {self.people:,} of each age"

    def check(self, data: Schedules) -> None:
        if "weight" in data:
            raise InputError(f"{option('trial')} makes data of its own, which have no weights. Leave those out.")
        if self.people is None and any(np.median(block.ages.width) > 1 for block in data.blocks):
            raise InputError(
                f"{option(trial='groups')} scores single years of age, but the data are in groups already."
            )
        if self.people and MEASURES[data.measure].at_exact_ages:
            raise InputError(
                f"A sample is drawn from rates, not from {data.measure}. Compare on the data's life table."
            )

    def errors(
        self, fits: Sequence[CurveFit], data: Schedules, loss: str | Loss | None, seed: int, workers: Workers
    ) -> tuple[Array, Trial]:
        """A row for each fit and a column for each schedule; and the trial with its loss.

        Of several draws it is the median, in which a fit that failed counts as the worst.
        """
        subject, measure = fits[0].subject, data.measure
        truth = fittable(data).take(np.repeat(np.arange(len(data)), self.draws))
        if self.people is None:
            poorer = truth.map(lambda block: _in_groups(block, subject, measure))
        else:
            poorer = truth.map(lambda block: self._sampled(block, subject, measure, seed))
        with gathered_notices(silent=True):
            fitted_by, poorer = settle_loss(subject, poorer, loss)
            tried = fit_curves(poorer, [(fit.curve, evolve(fit.options, loss=fitted_by)) for fit in fits], workers)
        truth = truth.map(lambda block: evolve(block, values={measure: block[measure]}))
        errors = np.array([_error(fit, truth) for fit in tried]).reshape(len(fits), len(data), self.draws)
        middle = np.quantile(errors, 0.5, axis=2, method="lower")
        return np.where(np.isfinite(middle), middle, np.nan), evolve(self, loss=fitted_by.name)

    def _sampled(self, block: Block, subject: Subject, measure: str, seed: int) -> Block:
        """Each schedule's draws follow from its own rates, and so not from its labels or its place among others."""
        exposure = (self.people or 0) * np.where(_is_a_probability(subject, measure), 1, block.ages.width)
        values, draw = block[measure], subject.count_loss(measure).draw
        drawn = np.empty(values.shape)
        for first in range(0, len(block), self.draws):
            rates = np.nan_to_num(values[first])
            generator = np.random.default_rng([seed, zlib.crc32(" ".join(f"{rate:.3e}" for rate in rates).encode())])
            drawn[first : first + self.draws] = draw(generator, rates, exposure, (self.draws, len(rates)))
        return _counted(block.rows, block.ages, subject, measure, np.where(np.isnan(values), np.nan, drawn), exposure)


def _in_groups(block: Block, subject: Subject, measure: str) -> Block:
    ages = block.ages
    firsts = np.unique(subject.judging.band_of(ages), return_index=True)[1]
    groups = Ages([*ages.start[firsts], ages.edges[-1]])
    values = subject.judging.in_groups(ages, groups, measure, block[measure])
    if not subject.has_counts(block, measure):
        return Block(block.rows, groups, {measure: values})
    years = np.add.reduceat(block["exposure"], firsts, axis=1)
    return _counted(
        block.rows,
        groups,
        subject,
        measure,
        values,
        block["exposure"][:, firsts] if _is_a_probability(subject, measure) else years,
    )


def _is_a_probability(subject: Subject, measure: str) -> bool:
    """Its exposure is the people who enter an interval, and not their years in it."""
    return measure != subject.measure


def _counted(rows: Array, ages: Ages, subject: Subject, measure: str, values: Array, exposure: Array) -> Block:
    columns = {measure: values, "exposure": np.broadcast_to(exposure, values.shape)}
    if count := subject.count_of(measure):
        columns[count] = values * exposure
    return Block(rows, ages, columns)


def _error(fit: CurveFit, truth: Schedules) -> Array:
    scored = evolve(fit, data=truth, options=evolve(fit.options, loss=fit.subject.default_loss(truth.measure, False)))
    with np.errstate(all="ignore"):
        error = np.sqrt(scored.statistics["loss"] / scored.statistics["n"])
    return np.where(fit.usable & np.isfinite(error), error, np.inf)
