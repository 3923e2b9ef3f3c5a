"""What a user is told about fits, also those that are made inside another function."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from prodemog.curves import fit_tables
from prodemog_core.arrays import Array
from prodemog_core.cautions import in_words
from prodemog_core.data.ages import Ages
from prodemog_core.errors import listing
from prodemog_core.fitting.choosing_loss import forbids_zero
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.fitting.statuses import CONVERGED, STATUSES
from prodemog_core.wording import option

_OVERDISPERSED = 2.0


def about_the_data(fits: Sequence[CurveFit]) -> Iterator[str]:
    yield from about_zeros(fits[0])
    yield from _about_stray_events(fits[0])
    yield from _about_errors(fits[0])
    yield from fits[0].subject.remarks(fits[0].data)
    if unsuited := [f"{fit.curve.name} ({max(fit.unsuited)})" for fit in fits if any(fit.unsuited)]:
        advice = f"See {option('ages')}, or {option(models='suited')}." if len(fits) > 1 else f"See {option('ages')}."
        yield f"The data's ages do not suit {listing(unsuited)}. {advice}"
    if fits[0].options.loss.is_for_counts or "se" in fits[0].data:
        least = np.fmin.reduce([np.where(fit.usable, fit.statistics["dispersion"], np.nan) for fit in fits])
        # Among many schedules with few ages, some would be that high by chance.
        spare = np.maximum(fits[0].statistics["n"] - fits[0].statistics["k"], 1)
        by_chance = 1 + np.sqrt(4 * np.log(len(least)) / spare) + 2 * np.log(len(least)) / spare
        if (high := least > np.maximum(_OVERDISPERSED, by_chance)).any():
            where = f" in {high.sum():,} of {len(least):,} schedules" if len(least) > 1 else ""
            yield (
                f"The {'chi-square' if 'chi_square' in fits[0].statistics else 'deviance'} is "
                f"{'up to ' * (len(least) > 1)}{least[high].max():,.1f} times its degrees of freedom"
                f"{where}, so std_error and any intervals are too small. scaled_std_error allows for that."
            )


def _about_stray_events(fit: CurveFit) -> Iterator[str]:
    data, loss, runs, count = fit.data, fit.options.loss, set(), 0
    for block in data.blocks if "weight" in data and forbids_zero(loss) else ():
        is_stray = fit.subject.judging.stray_ages(block) & (block["weight"] == 0)
        count += is_stray.any(axis=1).sum()
        ends = np.flatnonzero(np.diff(is_stray.any(axis=0), prepend=False, append=False)).reshape(-1, 2)
        runs |= {tuple(np.ceil(block.ages.edges[each])) for each in ends}
    if count:
        ages = " and ".join(Ages(run).label(0) for run in sorted(runs))
        where = f" in {count:,} of {len(data):,} schedules, where" if len(data) > 1 else ", since"
        yield (
            f"The {loss} loss leaves out ages {ages} for every model{where} they hold only stray {fit.subject.count}. "
            "Those would bar a curve that ends before them, or bend it out of shape."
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
    """A tally of the fits that did not simply converge, with an example."""
    data, count = fits[0].data, len(fits) * len(fits[0].data)
    troubled = [(each, np.flatnonzero(each.estimates.status != CONVERGED)) for each in fits]
    if counts := Counter(status for each, rows in troubled for status in each.estimates.status[rows]):
        fit, row = next((each, rows[0]) for each, rows in troubled if len(rows))
        tally = listing(f"{number:,} {status}" for status, number in counts.items())
        lead = f"Of {count:,} fits: {tally}. " if count > 1 else ""
        name = f"{fit.curve.name} on {data.label(row)}" if len(data) > 1 else fit.curve.name
        yield f"{lead}{name} is {fit.estimates.status[row]}: {fit.estimates.reason[row]}."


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
    words = {"reason": estimates.reason[row], "caution": in_words(estimates.cautions[row])}
    return {"status": estimates.status[row]} | {name: text and lead + text for name, text in words.items()}


def joined(several: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """The worst status, and all that is said."""
    words = {name: "; ".join(dict.fromkeys(filter(None, (each[name] for each in several)))) for name in VERDICTS[1:]}
    return {"status": max((each["status"] for each in several), key=STATUSES.index), **words}


def fit_table(fit: CurveFit | None) -> dict[str, Callable[[], Any]]:
    return {"fit": partial(fit_tables.statistics, fit, fit.curve.name)} if fit else {}
