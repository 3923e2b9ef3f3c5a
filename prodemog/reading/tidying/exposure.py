"""Joining counts of births or deaths to their exposure."""

import numpy as np
from attrs import evolve

from prodemog.reading.tidying.rows import Rows
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, listing
from prodemog_core.wording import option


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
