"""What a user is told about fits, also those that are made inside another function."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from prodemog.curves import fit_tables
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import Caution, listing, notice
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.statuses import CONVERGED, STATUSES
from prodemog_core.wording import option, table_named

_OVERDISPERSED = 2.0


def about_the_data(fits: Sequence[CurveFit]) -> Iterator[str]:
    yield from about_zeros(fits[0])
    yield from _about_errors(fits[0])
    yield from fits[0].subject.remarks(fits[0].data)
    if unsuited := [f"{fit.curve.name} ({max(fit.unsuited)})" for fit in fits if any(fit.unsuited)]:
        advice = f"See {option('ages')}, or {option(models='suited')}." if len(fits) > 1 else f"See {option('ages')}."
        yield f"The data's ages do not suit {listing(unsuited)}. {advice}"
    if fits[0].options.loss.is_for_counts or "se" in fits[0].data:
        least = np.fmin.reduce([np.where(fit.usable, fit.statistics["dispersion"], np.nan) for fit in fits])
        if (high := least > _OVERDISPERSED).any():
            where = f" in {high.sum():,} of {len(least):,} schedules" if len(least) > 1 else ""
            yield (
                f"The {'chi-square' if 'chi_square' in fits[0].statistics else 'deviance'} is "
                f"{'up to ' * (len(least) > 1)}{least[high].max():,.1f} times its degrees of freedom"
                f"{where}, so std_error and any intervals are too small. scaled_std_error allows for that."
            )


def _about_errors(fit: CurveFit) -> Iterator[str]:
    data = fit.data
    if "se" in data and fit.options.loss.is_for_counts:
        yield f"The column se is not used, since the {fit.options.loss} loss takes its variances from the counts."
    elif "se" in data:
        lacking = sum((np.isfinite(block[data.measure]) & ~(block["se"] > 0)).sum() for block in data.blocks)
        left_out = f" Left out {lacking:,} values whose se is zero or missing." if lacking else ""
        yield f"Taking the column se as the known standard error of {data.measure}.{left_out}"


def about_zeros(fit: CurveFit) -> Iterator[str]:
    data, loss, subject = fit.data, fit.options.loss, fit.subject
    if loss.needs_exposure or loss.can_use(np.zeros(1), None)[0]:
        return
    if zeros := sum((block[data.measure] == 0).sum() for block in data.blocks):
        given = "" if subject.has_counts(data.blocks[0], data.measure) else ", given counts"
        yield (
            f"The {loss} loss leaves out {zeros:,} values that are zero, so {subject.zeros_in_words(data.measure)[1]}. "
            f"{option(loss=subject.count_loss(data.measure).name)} would use them{given}."
        )


def about_the_fits(fits: Sequence[CurveFit]) -> Iterator[str]:
    """Tallies of the fits that did not simply converge and of those with a caution, each with an example."""
    data, count = fits[0].data, len(fits) * len(fits[0].data)

    def name(fit: CurveFit, row: int) -> str:
        return f"{fit.curve.name} on {data.label(row)}" if len(data) > 1 else fit.curve.name

    troubled = [(each, np.flatnonzero(each.estimates.status != CONVERGED)) for each in fits]
    if counts := Counter(status for each, rows in troubled for status in each.estimates.status[rows]):
        fit, row = next((each, rows[0]) for each, rows in troubled if len(rows))
        tally = listing(f"{number:,} {status}" for status, number in counts.items())
        lead = f"Of {count:,} fits: {tally}. " if count > 1 else ""
        yield f"{lead}{name(fit, row)} is {fit.estimates.status[row]}: {fit.estimates.reason[row]}."
    doubted = [(each, np.flatnonzero(each.estimates.caution != "")) for each in fits]
    if cautions := sum(len(rows) for _, rows in doubted):
        fit, row = next((each, rows[0]) for each, rows in doubted if len(rows))
        lead = f"{cautions:,} of {count:,} fits carry a caution, such as " if cautions > 1 else "Caution on "
        yield Caution(f"{lead}{name(fit, row)}: {fit.estimates.caution[row]}.")


VERDICTS = ("status", "reason", "caution")


def verdicts(fit: CurveFit, keys: Mapping[str, Array], count: int) -> dict[str, Array]:
    """For each row of keys, the verdict on the fit that has them. A row for both sexes takes both of their fits'."""
    shared = [name for name in keys if name in fit.data.keys and np.isin(keys[name], fit.data.keys[name]).all()]
    rows: dict[tuple[str, ...], list[int]] = {}
    for row in range(len(fit.data)):
        rows.setdefault(tuple(str(fit.data.keys[name][row]) for name in shared), []).append(row)
    found = [
        joined([verdict(fit, each) for each in rows[tuple(str(keys[name][row]) for name in shared)]])
        for row in range(count)
    ]
    return {name: np.array([each[name] for each in found], object) for name in VERDICTS}


def verdict(fit: CurveFit, row: int, lead: str = "") -> dict[str, str]:
    estimates = fit.estimates
    words = {"reason": estimates.reason[row], "caution": estimates.caution[row]}
    return {"status": estimates.status[row]} | {name: text and lead + text for name, text in words.items()}


def joined(several: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """The worst status, and all that is said."""
    words = {name: "; ".join(dict.fromkeys(filter(None, (each[name] for each in several)))) for name in VERDICTS[1:]}
    return {"status": max((each["status"] for each in several), key=STATUSES.index), **words}


def fit_table(fit: CurveFit | None) -> dict[str, Callable[[], Any]]:
    return {"fit": partial(fit_tables.statistics, fit, fit.curve.name)} if fit else {}


def say_cautions(data: Schedules, cautions: Array) -> None:
    """The last one, and how many more there are."""
    if len(rows := np.flatnonzero(cautions != "")):
        others = f" {len(rows) - 1:,} more carry a caution." if len(rows) > 1 else ""
        notice(Caution(f"For {data.label(rows[-1]) if data.keys else 'these data'}, {cautions[rows[-1]]}.{others}"))


def say_verdicts(model: str, data: Schedules, status: Array, reason: Array, caution: Array) -> None:
    for rows, text in (
        (np.flatnonzero(status != CONVERGED), lambda row: f"is {status[row]}: {reason[row]}"),
        (np.flatnonzero(caution != ""), lambda row: f"carries a caution: {caution[row]}"),
    ):
        if len(rows):
            others = f" So it is with {len(rows) - 1:,} more; see {table_named('summary')}." if len(rows) > 1 else ""
            notice(Caution(f"{model} on {data.label(rows[0])} {text(rows[0])}.{others}"))
