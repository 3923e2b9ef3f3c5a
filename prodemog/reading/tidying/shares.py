"""From each age's share of all births, and a TFR, to fertility rates."""

import numpy as np
from attrs import evolve

from prodemog.reading.tidying.exposure import partners
from prodemog.reading.tidying.rows import Rows
from prodemog.reading.vocabulary.ages import Summary
from prodemog.reading.vocabulary.measures import SHARE, TFR
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError
from prodemog_core.wording import option

_HIGHEST_TFR = 15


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
