"""A caution says why a result is not to be believed. Its columns, its table and the closing line all start here."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen, validators

from prodemog_core.arrays import Array

CODES = {
    "unbelievable": "A figure of the result, or of its data, is outside the range of all known populations",
    "impossible-rate": "A fitted curve has a rate that no population can have",
    "undefined-figure": "A fitted curve has no TFR, mean age or life expectancy",
    "contradicts-data": "A model's TFR, mean age, life expectancy or q0 is far from the data's own",
    "extrapolated": "A figure rests on ages that the data do not cover",
    "singular": "The data cannot tell a curve's parameters apart",
    "barely-fixed": "The counts are too few for a parameter's error or interval to be sound",
    "misfit": "An interval from counts misses the data's own figure, since the curve misses by more than chance",
    "eager-test": "Residuals run along the ages, so a test rejects the simpler model too readily",
    "other-form": "A function fits only with other signs, or its humps in another order, than it seems meant to have",
    "runaway": "A parameter has run off to an absurd size",
    "misnamed": "A parameter that is called `tfr` is not the curve's TFR",
    "misread": "A function that is taken as the force of mortality looks like a survival curve",
    "not-converged": "The fit behind a model life table did not simply converge",
    "old-age": "Mortality at the oldest ages is too low for any population",
    "open-interval": "Too much hangs on the open last age group",
    "partial-fertility": "Some ages of childbearing are missing",
    "omitted-children": "Older women report fewer children than younger ones",
    "open-parity": "A mean parity is a lower bound, since the last class is open",
    "incomplete-table": "A table of parities has a blank cell, or does not add up to its total",
    "uncorrected": "A correction could not be made",
    "unsuited-method": "The assumptions of an indirect method do not hold",
    "implausible-forecast": "A forecast turns against its past, or leaves its own sample paths",
    "left-out": "Some schedules of a file, or models of a comparison, are left out",
    "changed": "A model no longer gives what an older file has saved of its fit",
    "guessed": "A file's measure or unit is taken from the size of its values alone, or may be other than it seems",
    "other-time": "An exposure is not of the same dates as its births or deaths",
    "refused": "The file that is explained cannot be read as it stands",
    "forecaster": "A forecaster's own doubt",
    "subject": "A doubt of the plugin that brings the subject",
    "unclassified": "It was saved by a release that had no codes",
}
"""Scripts rely on these, so none is ever renamed."""


@frozen
class Caution:
    code: str = field(validator=validators.in_(CODES))
    text: str
    """A clause on its row; or whole sentences, where it concerns the result as a whole."""
    row: tuple[tuple[str, Any], ...] | None = None
    """The keys of the row that it concerns."""
    model: str = ""
    is_minor: bool = False
    """No conclusion rests on its row, as none does on a model that is ranked far down."""

    def __str__(self) -> str:
        return self.text

    def on(self, row: Mapping[str, Any], **changes: Any) -> "Caution":
        return evolve(self, row=tuple(row.items()), **changes)


def coded(code: str, clauses: Mapping[int, str]) -> dict[int, Caution]:
    return {row: Caution(code, text) for row, text in clauses.items()}


def by_row(count: int, found: Iterable[Mapping[int, Caution]] = ()) -> Array:
    """For each of so many rows, a tuple of its cautions."""
    rows = np.empty(count, object)
    rows.fill(())
    for cautions in found:
        for row, caution in cautions.items():
            rows[row] += (caution,)
    return rows


def in_words(cautions: Iterable[Caution]) -> str:
    return "; ".join(caution.text for caution in cautions)


def as_column(rows: Iterable[Sequence[Caution]]) -> Array:
    return np.array([in_words(own) if own else "" for own in rows], object)


def placed(rows: Iterable[Sequence[Caution]], keys: Mapping[str, Any], model: str = "") -> list[Caution]:
    """Each row's cautions, with that row's keys."""
    return [
        caution.on({name: column[row] for name, column in keys.items()}, model=model)
        for row, own in enumerate(rows)
        for caution in own
    ]
