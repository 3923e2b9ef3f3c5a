"""Joining births or deaths to their exposure, and each age's share of all births to a TFR."""

import numpy as np
from attrs import evolve

from prodemog.reading.tidying.rows import Rows
from prodemog.reading.vocabulary.ages import Summary
from prodemog.reading.vocabulary.measures import SHARE, TFR
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, listing
from prodemog_core.wording import option

_HIGHEST_TFR = 15


def with_exposure(rows: Rows, counts: Schedules, exposure: Schedules, name: str, must_cover: bool) -> Rows:
    """The rows, whose schedules are `counts`, with the exposure of the file `name`."""
    partner = partners(counts, exposure, name, "exposure")
    if (partner < 0).any() if must_cover else (partner < 0).all():
        raise InputError(
            f"{name} has no exposure for {counts.label(int(partner.argmin()))}; it begins with {exposure.label(0)}. "
            f"Give {option('exposure')} a file of the same population and years."
        )

    def add_exposure(block: Block) -> Block:
        person_years = np.full((len(block), len(block.ages)), np.nan)
        for other in exposure.blocks:
            matched = np.flatnonzero(np.isin(partner[block.rows], other.rows))
            if len(matched):
                values = other["exposure"][np.searchsorted(other.rows, partner[block.rows[matched]])]
                person_years[matched] = _regrouped(values, other.ages, block.ages, "births" in counts, name)
        return evolve(block, values={**block.values, "exposure": person_years})

    return rows.replaced_by(counts.map(add_exposure), f"with the exposure of {name}")


def partners(data: Schedules, other: Schedules, name: str, what: str) -> Array:
    """For each schedule of the data, the one with the same keys in the file `name`, which holds `what`; or -1."""
    names = {key.lower(): key for key in other.keys}
    shared = {key: names[key.lower()] for key in data.keys if key.lower() in names}
    candidates = np.arange(len(other))
    if "births" in data and "sex" in other.keys:
        # Births of either sex are to women.
        shared.pop("sex", None)
        candidates = np.flatnonzero(other.keys["sex"] == "female")
    for key in ("year", "cohort", "sex"):
        if key not in shared and len(set(data.keys.get(key, []))) > 1 and not (key == "sex" and "births" in data):
            raise InputError(
                f"The data differ by {key}, but {name} has no {key}. Add that column, or use {option('select')}."
            )
    position: dict[tuple[str, ...], int] = {}
    for row in candidates.tolist():
        if position.setdefault(tuple(str(other.keys[key][row]) for key in shared.values()), row) != row:
            extra = listing(key for key in other.keys if key not in shared.values())
            raise InputError(f"{name} has several {what}s for the same data, which differ by {extra}. Keep one.")
    return np.array([position.get(tuple(str(data.keys[key][row]) for key in shared), -1) for row in range(len(data))])


def _regrouped(values: Array, given: Ages, wanted: Ages, is_fertility: bool, name: str) -> Array:
    """Exposure summed over the intervals of the counts; missing at ages that it does not reach."""
    edges = given.edges.copy()
    if is_fertility and given.is_open and given.start[-1] == wanted.start[-1]:
        edges[-1] = wanted.end[-1]
    result = np.full((len(values), len(wanted)), np.nan)
    for position, (start, end) in enumerate(zip(wanted.start, wanted.end, strict=True)):
        inside = np.flatnonzero((edges[:-1] < end) & (edges[1:] > start))
        if not len(inside):
            continue
        first, stop = edges[inside[0]], edges[inside[-1] + 1]
        if first < start or stop > end:
            raise InputError(
                f"The counts at age {wanted.label(position)} do not match the ages of {name} ({given}). Give the "
                f"exposure in the same age groups or finer ones, or settle the last age with {option('last_age')}."
            )
        if first == start and stop == end:
            result[:, position] = values[:, inside].sum(axis=1)
    return result


def shares_as_rates(name: str, rows: Rows, tfr: float | tuple[str, Rows] | None, notes: list[str]) -> Rows:
    """`tfr` is a number, or a file's name and rows. Without it, the file must print its own."""
    sums = np.bincount(rows.schedule, np.nan_to_num(rows.values[SHARE]))
    whole = 100 if (sums > 10).sum() > (sums > 0).sum() / 2 else 1
    is_wrong = (np.abs(sums / whole - 1) > 0.01) & (sums > 0)
    if is_wrong.any():
        place = rows.place(int(np.argmax(rows.schedule == is_wrong.argmax())))
        raise InputError(
            f"The shares of births that begin at {place} add up to {sums[is_wrong][0]:.6g}, not to 100 or 1. If they "
            f"are rates, leave out {option('tfr')}."
        )
    shares = evolve(rows, values={"asfr": rows.values[SHARE] / whole}).validated(None, None, notes)
    levels = _levels(name, rows, shares, tfr)
    if not ((levels >= 0) & (levels <= _HIGHEST_TFR))[~np.isnan(levels)].all():
        raise InputError(f"A TFR is births per woman, from 0 to {_HIGHEST_TFR}. Check {option('tfr')}.")

    def rates(block: Block) -> Block:
        return evolve(block, values={"asfr": block["asfr"] * levels[block.rows, None] / block.ages.width})

    notes.append("asfr is the TFR times each age's share of the births, per year of age")
    return evolve(rows.replaced_by(shares.map(rates), name), printed={})


def _levels(name: str, rows: Rows, shares: Schedules, tfr: float | tuple[str, Rows] | None) -> Array:
    """Each schedule's TFR."""
    if isinstance(tfr, tuple):
        source, given = tfr
        # The keys are matched as those of any schedules are, for which the TFRs pass as weights.
        levels = evolve(given, values={"weight": given.values[TFR]}).validated(None, None, [])
        partner = partners(shares, levels, source, "TFR")
        if (partner < 0).all():
            raise InputError(
                f"{source} has no TFR for {shares.label(0)}. Give {option('tfr')} a file of the same years and places."
            )
        return np.where(partner < 0, np.nan, levels["weight"][partner, 0])
    if tfr is not None:
        return np.full(len(shares), tfr)
    for printed, values in rows.printed.items():
        if printed.kind is Summary.TFR:
            return values
    raise InputError(
        f"{name} holds each age's share of the births, which are no rates without the TFR. Give it with "
        f"{option('tfr', 'FILE')} or {option('tfr', 'NUMBER')}."
    )
