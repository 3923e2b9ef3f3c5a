"""Closing a life table: an open interval where the data end, or no life expectancy where too many still live."""

from typing import Any

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import named
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import notice
from prodemog_core.mortality.columns import complete
from prodemog_core.mortality.old_age import OldAge

# The largest share that may be alive where the data end, by that age, for an extension to give a sound e0.
_MOST_ALIVE = {50: 0.02, 60: 0.35, 70: 0.75, 80: 0.85, 85: 1.0}
NEGLIGIBLE_SHARE = 0.01
_LONGEST_MEAN_LIFE = 125


def can_be_extended(end: Array | float, share_alive: Array) -> Array:
    return share_alive <= np.interp(end, list(_MOST_ALIVE), list(_MOST_ALIVE.values()))


def lacks_end(table: Block) -> Array:
    return np.isnan(table["ex"][:, -1])


def with_open_interval(table: Block, expectation: Array) -> list[Block]:
    """The tables with an open interval of this life expectancy, where it is known; the others as they are."""
    known = np.isfinite(expectation)
    closed = len(table.ages) - table.ages.is_open
    ages = Ages([*table.ages.edges[: closed + 1], np.inf])
    ending = {"mx": 1 / expectation[known], "qx": np.ones(known.sum()), "ax": expectation[known]}
    columns = [np.column_stack([table[name][known, :closed], last]) for name, last in ending.items()]
    return [table.take(~known), complete(table.rows[known], ages, *columns)]


def closed_by_extension(tables: Schedules, deaths: Schedules | None) -> Schedules:
    """The tables, of which those that lack an end get one if that is sound. `deaths` are their counts, row by row."""
    ends, shares = np.full((2, len(tables)), np.nan)

    def close(block: Block) -> list[Block]:
        table, ages = block.take(lacks_end(block)), block.ages
        closed = len(ages) - ages.is_open
        if not len(table) or not closed:
            return [block]
        end = ages.edges[closed]
        alive = table["lx"][:, closed - 1] - table["dx"][:, closed - 1]
        counts = None if deaths is None else _on_ages(deaths.take(table.rows), ages)
        expectation = OldAge.continuing(ages, table["mx"], closed, counts).expectation(end)[:, 0]
        expectation[~can_be_extended(end, alive)] = np.nan
        # The open interval that survivors always end with needs no word if hardly anyone reaches it.
        told = np.isfinite(expectation) & ((alive > NEGLIGIBLE_SHARE) | (not ages.is_open))
        ends[table.rows[told]], shares[table.rows[told]] = end, alive[told]
        return [block.take(~lacks_end(block)), *with_open_interval(table, expectation)]

    tables = tables.map(close)
    if np.isfinite(ends).any():
        where = f", in: {named(tables, np.isfinite(ends))}" if len(tables) > 1 else ""
        notice(
            f"The data end at age {_span(ends, 'g')} with {_span(100 * shares, '.2g')}% alive, so the open interval "
            f"from there is an extension of the last death rates{where}."
        )
    return tables


def _on_ages(deaths: Schedules, ages: Ages) -> Array:
    return deaths.each(lambda block: block["deaths"][:, np.searchsorted(block.ages.start, ages.start)])


def _span(values: Array, form: str) -> str:
    lowest, highest = (f"{float(format(value, form)):g}" for value in (np.nanmin(values), np.nanmax(values)))
    return lowest if lowest == highest else f"{lowest} to {highest}"


def say_how_closed(tables: Schedules) -> None:
    """Point out tables that have no end, or an end that no human life has."""

    def outlives(block: Block) -> Any:
        mean_age = np.where(block["Tx"] > 0.01, block.ages.start + block["ex"], 0)
        return (mean_age > _LONGEST_MEAN_LIFE).any(axis=1)

    partial, endless = tables.each(lacks_end), tables.each(outlives)
    if partial.any():
        notice(f"No Tx or ex where the data stop while many still live: {named(tables, partial)}.")
    if endless.any():
        notice(
            Caution(
                "old-age",
                f"The last survivors outlive age {_LONGEST_MEAN_LIFE}, so Tx and ex are too high, in: "
                f"{named(tables, endless)}. The data or the law say too little of old age.",
            )
        )
