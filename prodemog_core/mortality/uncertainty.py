"""How far chance in the deaths moves life expectancy: Chiang's variance, and a simulation where deaths are few."""

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import counterparts, named
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice

INTERVAL_COLUMNS = ("ex_se", "ex_lower", "ex_upper")
ENOUGH_DEATHS = 300
"""From here Chiang's limits cover as well as simulated ones, and cost far less."""
_DRAWS = 2000
_USUAL_SLOPE = 0.1  # The yearly rise of ln m among adults.
_YEARS_BEHIND_AN_EXTENSION = 15


@frozen(eq=False)
class _Evidence:
    """One table up to the age where its own rates end, and the counts behind it. The last interval is open."""

    table: Block
    deaths: Array
    exposure: Array
    """Of the closed intervals only."""

    def column(self, name: str) -> Array:
        return self.table[name][0]

    @property
    def width(self) -> Array:
        return self.table.ages.width[:-1]


def expectation_intervals(tables: Schedules, data: Schedules, level: float, seed: int) -> Schedules:
    """The standard error and limits of ex, for the tables that were made from these data."""
    from scipy.special import ndtri

    given = counterparts(tables, data)
    sources = [each.blocks[0] for each in (given.map(_as_counts) if "se" in given else given)]
    is_simulated = np.zeros(len(tables), bool)

    def intervals(block: Block) -> Block:
        found = np.full((len(INTERVAL_COLUMNS), *block["ex"].shape), np.nan)
        for position in np.flatnonzero(np.isfinite(block["ex"][:, 0])):
            row = block.rows[position]
            evidence = _evidence(block.take(slice(position, position + 1)), sources[row])
            expectation, error = evidence.column("ex"), _chiang_error(evidence)
            is_simulated[row] = np.nansum(sources[row]["mx"] * sources[row]["exposure"]) < ENOUGH_DEATHS
            if is_simulated[row]:
                lower, upper = _simulated_limits(evidence, level, seed)
            else:
                reach = ndtri((1 + level) / 2) * error
                lower, upper = (expectation - reach).clip(min=0), expectation + reach
            found[:, position, : len(error)] = error, lower, upper
        return Block(block.rows, block.ages, dict(zip(INTERVAL_COLUMNS, found, strict=True)))

    limits = tables.map(intervals, measure="ex")
    if is_simulated.any():
        where = f", in: {named(tables, is_simulated)}" if len(tables) > 1 else ""
        few = f"errors like those of under {ENOUGH_DEATHS}" if "se" in data else f"under {ENOUGH_DEATHS}"
        notice(f"With {few} deaths, the limits of ex come from a simulation and not from ex_se{where}.")
    return limits


def _as_counts(block: Block) -> Block:
    """The rates, with the exposure at which chance alone would give them their standard errors."""
    width = np.where(np.isfinite(block.ages.width), block.ages.width, 1)
    with np.errstate(all="ignore"):
        yearly = block["mx"] / block["se"] ** 2 / width
    # The error of a rate of zero tells nothing, so such an age has the people of those beside it.
    for own, is_zero in zip(yearly, block["mx"] == 0, strict=True):
        if (known := np.isfinite(own) & ~is_zero).any():
            own[is_zero] = np.interp(block.ages.start[is_zero], block.ages.start[known], own[known])
    return Block(block.rows, block.ages, {"mx": block["mx"], "exposure": yearly * width})


def with_intervals(tables: Schedules, limits: Schedules) -> Schedules:
    """The tables with these columns. They may have been regrouped since, which changes no ex."""

    def joined(block: Block) -> Block:
        def column(name: str) -> Array:
            return own.each(lambda part: part[name][:, np.searchsorted(part.ages.start, block.ages.start)])

        own = limits.take(block.rows)
        return Block(block.rows, block.ages, {**block.values, **{name: column(name) for name in INTERVAL_COLUMNS}})

    return tables.map(joined)


def summary_intervals(table: Block) -> dict[str, Array]:
    """Those of e0 and e65, if the table has any."""
    if "ex_se" not in table.values:
        return {}
    return {
        name.replace("ex", f"e{age}"): table[name][:, np.searchsorted(table.ages.start, age)]
        if age in table.ages.start
        else np.full(len(table), np.nan)
        for age in (0, 65)
        for name in INTERVAL_COLUMNS
    }


def _evidence(table: Block, source: Block) -> _Evidence:
    """An extension counts as one open interval, known as well as the deaths of the years before it allow."""
    shared = min(len(table.ages), len(source.ages))
    exposure, rates = source["exposure"][0, :shared], source["mx"][0, :shared]
    deaths = np.nan_to_num(rates * exposure)
    is_own = np.isclose(table["mx"][0, :shared], rates, rtol=1e-9, atol=0)
    if np.isnan(exposure[is_own]).any():
        age = source.ages.label(int((is_own & np.isnan(exposure)).argmax()))
        raise InputError(f"Intervals need the exposure at every age, but a schedule has none at {age}.")
    own = shared if is_own.all() else int(is_own.argmin())
    if own == len(table.ages):
        return _Evidence(table, deaths, exposure[:-1])
    behind = table.ages.end[:own] > table.ages.start[own] - _YEARS_BEHIND_AN_EXTENSION
    shortened = Block(table.rows, Ages([*table.ages.start[: own + 1], np.inf]), table.part(0, own + 1).values)
    return _Evidence(shortened, np.append(deaths[:own], deaths[:own][behind].sum()), exposure[:own])


def _chiang_error(evidence: _Evidence) -> Array:
    qx, ax, expectation = (evidence.column(name) for name in ("qx", "ax", "ex"))
    deaths = evidence.deaths
    with np.errstate(all="ignore"):
        variance_of_qx = np.where(deaths > 0, qx**2 * (1 - qx) / deaths, 0)[:-1]
        years_at_stake = evidence.width - ax[:-1] + expectation[1:]
        variance = np.append(years_at_stake**2 * variance_of_qx, expectation[-1] ** 2 / deaths[-1])
    for age in reversed(range(len(variance) - 1)):
        variance[age] += (1 - qx[age]) ** 2 * variance[age + 1]
    return np.sqrt(variance)


def _simulated_limits(evidence: _Evidence, level: float, seed: int) -> tuple[Array, Array]:
    """Each rate is drawn from the gamma distribution of its deaths.

    Ages where nobody happened to die must still count as uncertain. So, after Jeffreys's limits for one Poisson count,
    half a death is added to the open interval, half evenly over the other ages, and half where deaths are likely.
    """
    generator = np.random.default_rng(seed)  # The same for every table, so that none depends on the others.
    expected = evidence.exposure * np.exp(_USUAL_SLOPE * evidence.table.ages.middle[:-1])
    added = 0.5 * np.append(evidence.width / evidence.width.sum() + expected / expected.sum(), 1)
    drawn = generator.gamma((evidence.deaths + added)[:, None], size=(len(added), _DRAWS))
    lower, upper = np.quantile(_expectations(evidence, drawn), [(1 - level) / 2, (1 + level) / 2], axis=1)
    expectation = evidence.column("ex")
    return np.minimum(lower, expectation), np.maximum(upper, expectation)


def _expectations(evidence: _Evidence, deaths: Array) -> Array:
    """Life expectancy with these deaths in place of the observed: a row for each age, and a column for each draw."""
    width, ax, last = evidence.width[:, None], evidence.column("ax")[:-1, None], evidence.column("ex")[-1]
    # One or two deaths in an open interval would allow it centuries.
    longest = max(100 - evidence.table.ages.start[-1], 10, last)
    expectation = np.empty(deaths.shape)
    with np.errstate(all="ignore"):
        mx = np.nan_to_num(deaths[:-1] / evidence.exposure[:, None], posinf=0)
        qx = (width * mx / (1 + (width - ax) * mx)).clip(max=1)
        expectation[-1] = np.fmin(last * evidence.deaths[-1] / deaths[-1], longest)
    for age in reversed(range(len(qx))):
        expectation[age] = qx[age] * ax[age] + (1 - qx[age]) * (width[age] + expectation[age + 1])
    return expectation
