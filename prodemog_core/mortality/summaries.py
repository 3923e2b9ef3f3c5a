"""What follows from life tables: wider ages, both sexes, survival ratios, indicators and the inequality of lives."""

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import groups
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError
from prodemog_core.mortality.life_table import life_table
from prodemog_core.mortality.old_age import entropy_beyond
from prodemog_core.mortality.resistance import resistance, resistance_peak
from prodemog_core.mortality.separation import complete
from prodemog_core.mortality.uncertainty import summary_intervals

BOYS_PER_GIRL = 1.05
_LATE_ENOUGH = 100  # From here, so few are left that they may all be taken to die at their mean age.
_SLOPE = 0.1  # The yearly rise of ln μ among the old.


def checked_sex_ratio(boys_per_girl: float) -> float:
    if not 0.7 <= boys_per_girl <= 1.5:
        raise InputError(f"The sex ratio is boys per girl at birth, such as 1.05, not {boys_per_girl:g}.")
    return boys_per_girl


def from_totals(rows: Array, ages: Ages, deaths: Array, years: Array, survivors: Array) -> Block:
    """The life table that has these deaths, person-years and survivors."""
    with np.errstate(all="ignore"):
        qx = np.where(survivors > 0, deaths / survivors, 1).clip(max=1)
        if ages.is_open:
            qx[:, -1] = 1
        ax = (years - np.where(qx == 1, 0, (survivors - deaths) * ages.width)) / deaths
        ax = np.where(deaths > 1e-9 * survivors, ax, np.minimum(ages.width / 2, 2.5)).clip(0, ages.width)
        return complete(rows, ages, np.where(years > 0, deaths / years, 1 / ax), qx, ax)


def regrouped(table: Block, abridged: bool, open_age: float | None, advice: str = "Choose one that does.") -> Block:
    """The same life table on ages 0, 1, 5, 10, …, or with an earlier open interval, or both."""
    start = table.ages.start
    if open_age is not None and open_age not in start:
        raise InputError(f"No interval of the table ({table.ages}) starts at {open_age:g}. {advice}")
    kept = (start <= (np.inf if open_age is None else open_age)) & ((start % 5 == 0) | (start == 1) | (not abridged))
    kept[0] = True
    if kept.all():
        return table
    ages = Ages([*start[kept], table.ages.edges[-1]])
    deaths, years = (table.ages.total_in(ages, table[name]) for name in ("dx", "Lx"))
    return from_totals(table.rows, ages, deaths, years, table["lx"][:, np.searchsorted(table.ages.start, ages.start)])


def both_sexes(tables: Schedules, boys_per_girl: float) -> Schedules:
    """One table from each female and male pair: l = (l_female + k·l_male)/(1 + k)."""
    checked_sex_ratio(boys_per_girl)
    sexes = tables.keys.get("sex", np.full(len(tables), ""))
    keys, members = groups(tables, ignoring=["sex"])
    blocks = []
    for number, rows in enumerate(members):
        pair = [row for sex in ("female", "male") for row in rows if sexes[row] == sex]
        if len(pair) != 2:
            raise InputError(
                f"Combining the sexes needs a female and a male table, but {tables.label(rows[0])} has no partner."
            )
        two = _with_one_end(tables.take(pair))
        if two.ages.start[0] != 0:
            raise InputError("Combining the sexes needs tables that start at birth, where the sex ratio applies.")
        shares = np.array([[1, boys_per_girl]]) / (1 + boys_per_girl)
        blocks.append(from_totals(np.array([number]), two.ages, *(shares @ two[name] for name in ("dx", "Lx", "lx"))))
    return Schedules(keys | {"sex": np.full(len(members), "both")}, blocks, "mx", tables.files).map(lambda block: block)


def _with_one_end(tables: Schedules) -> Schedules:
    """Tables that stop at different ages, each ended where the first does."""
    end = min(block.ages.edges[-1 - block.ages.is_open] for block in tables.blocks)
    if len(tables.blocks) == 1 or not all(end in block.ages.edges for block in tables.blocks):
        return tables
    if all(block.ages.is_open for block in tables.blocks):
        return tables.map(lambda block: regrouped(block, False, end))
    return tables.map(lambda block: block.part(0, int(np.searchsorted(block.ages.edges, end))))


def survival_ratios(mortality: Schedules, ages: Ages) -> Array:
    """For life tables or survival ratios, the share that survives into each of these equal intervals.

    Into the first it is from birth, L(0)/h; into an open one it is T(x)/T(x−h).
    """
    if len(set(ages.width[np.isfinite(ages.width)])) != 1:
        raise InputError(
            f"Survival ratios need intervals of one width, not {ages}. Join them first, as with `ages.total_in`."
        )
    if "Lx" not in mortality and "survival_ratio" not in mortality:
        mortality = life_table(mortality)
    return mortality.each(lambda block: _survival_ratios(block, ages))


def _survival_ratios(mortality: Block, ages: Ages) -> Array:
    given = mortality.ages
    if "Lx" in mortality.values:
        years = mortality["Lx"]
    elif len(set(given.width[np.isfinite(given.width)])) != 1:
        raise InputError(f"The survival ratios have ages {given}, but they must be of intervals of one width.")
    elif given == ages:
        return mortality["survival_ratio"]
    else:
        ratios = mortality["survival_ratio"]
        years = given.width[0] * np.cumprod(ratios, axis=1)
        years[:, -1] /= 1 - ratios[:, -1] if given.is_open else 1
    if not np.isin(ages.edges, given.edges).all():
        raise InputError(
            f"The mortality has ages {given}, which do not make up ages {ages}. The graduate command gives single "
            "years, and the life-table command extends a table to older ages."
        )
    years = given.total_in(ages, years)
    before = np.column_stack([np.full(len(years), ages.width[0] if ages.start[0] == 0 else np.nan), years[:, :-1]])
    if ages.is_open:
        before[:, -1] += years[:, -1]
    with np.errstate(all="ignore"):
        return np.where(before == 0, 0, years / before).clip(max=1)


def equal_steps(ages: Ages) -> Ages:
    """The ages in equal intervals as wide as the widest, as survival ratios need."""
    step = ages.width[np.isfinite(ages.width)].max(initial=1)
    edges = np.arange(ages.start[0], ages.edges[-1 - ages.is_open] + 1e-9, step)
    if not np.isin(edges, ages.edges).all() or len(edges) < 2:
        raise InputError(f"Survival ratios need ages that fall into equal steps, not {ages}. Use graduate first.")
    return Ages([*edges, np.inf] if ages.is_open else edges)


def approximate_force(table: Block) -> Array:
    """(l(x−h) − l(x+h))/(2h·l(x)), at ages whose two neighbours are equally far."""
    survivors, width = table["lx"], table.ages.width
    force = np.full(survivors.shape, np.nan)
    with np.errstate(all="ignore"):
        central = (survivors[:, :-2] - survivors[:, 2:]) / (2 * width[1:-1] * survivors[:, 1:-1])
    force[:, 1:-1] = np.where(width[:-2] == width[1:-1], central, np.nan)
    return force


def table_resistance(table: Block) -> Array:
    return resistance(table.ages.start, table["lx"]) * (1 if table.ages.start[0] == 0 else np.nan)


def entropy(table: Block) -> Array:
    """−∫l·ln l / ∫l."""
    qx, survivors = table["qx"], table["lx"]
    with np.errstate(all="ignore"):
        force = -np.log1p(-qx)
        # The cumulative force that the person-years of an interval have met within it, on average: under a constant
        # force, less what is spared by a force that rises, which shows as years lived beyond a constant one's.
        constant = np.where(force > 1e-8, 1 - force / np.expm1(force), force / 2)
        constant_years = survivors * table.ages.width * np.where(force > 1e-8, qx / force, 1)
        within = np.where(qx == 1, entropy_beyond(table["ex"]), constant - np.log(table["Lx"] / constant_years))
        weighted = np.where(survivors > 0, table["Lx"] * (within - np.log(survivors)), 0)
        return weighted.sum(axis=1) / table["Tx"][:, 0]


def indicators(table: Block) -> dict[str, Array]:
    """NaN for a figure that needs an age the table lacks."""
    ages = table.ages

    def at(name: str, age: float) -> Array:
        if name == "lx" and age == ages.edges[-1]:
            return table["lx"][:, -1] - table["dx"][:, -1]
        return table[name][:, ages.start == age][:, 0] if age in ages.start else np.full(len(table), np.nan)

    from_birth = 1 if ages.start[0] == 0 else np.nan
    peak_age, peak = resistance_peak(ages.start[:, None], table["lx"].T)
    with np.errstate(all="ignore"):
        return {
            "e0": at("ex", 0),
            "e65": at("ex", 65),
            "q0": 1 - at("lx", 1) / at("lx", 0),
            "q5": 1 - at("lx", 5) / at("lx", 0),
            "q15_60": 1 - at("lx", 60) / at("lx", 15),
            "entropy": entropy(table),
            "xm": peak_age * from_birth,
            "peak_resistance": peak * from_birth,
            "first_age": np.full(len(table), ages.start[0]),
            "e_first": table["ex"][:, 0],
            **inequality(table),
            **summary_intervals(table),
        }


def inequality(table: Block) -> dict[str, Array]:
    """Among those alive at the table's first age; NaN for a table with no end."""
    with np.errstate(all="ignore"):
        has_end = np.where(np.isfinite(table["ex"][:, 0]), 1, np.nan)
        table = _with_late_end(table)
        deaths, expectation = table["dx"], table["ex"]
        width = np.where(np.isinf(table.ages.width), 1, table.ages.width)
        age = table.ages.start + table["ax"]
        mean_age = _over_deaths(deaths, age)

        following = np.column_stack([expectation[:, 1:], expectation[:, -1]])
        years_lost = expectation + table["ax"] / width * (following - expectation)

        # A group's deaths are spread over its single years, so that abridged tables agree with complete ones.
        variance = _over_deaths(deaths, (age - mean_age[:, None]) ** 2 + (width**2 - 1).clip(min=0) / 12)
        gap_within = _over_deaths(deaths, deaths * (width - 1 / width).clip(min=0) / 3)
        died_earlier, die_later = 1 - table["lx"], table["lx"] - deaths
        gap_between = 2 * _over_deaths(deaths, age * (died_earlier - die_later))
        return {
            "e_dagger": has_end * _over_deaths(deaths, years_lost),
            "gini": has_end * (gap_between + gap_within) / (2 * mean_age),
            "std_dev": has_end * np.sqrt(variance),
        }


def _over_deaths(deaths: Array, values: Array) -> Array:
    return np.where(deaths > 0, deaths * values, 0).sum(axis=1)


def _with_late_end(table: Block) -> Block:
    """An early open interval spread over single years, by the Gompertz law that has its life expectancy."""
    from scipy.special import exp1

    opening = table.ages.start[-1]
    if not table.ages.is_open or opening >= _LATE_ENOUGH:
        return table
    forces = np.geomspace(50, 1e-6, 400)
    expectations = np.exp(forces / _SLOPE) * exp1(forces / _SLOPE) / _SLOPE
    first_force = np.exp(np.interp(table["ex"][:, -1:], expectations, np.log(forces)))
    years = np.arange(np.ceil(_LATE_ENOUGH - opening) + 1)
    force = first_force * np.exp(_SLOPE * years)
    qx = -np.expm1(-force * np.expm1(_SLOPE) / _SLOPE)
    ax = np.full(qx.shape, 0.5)
    qx[:, -1], ax[:, -1] = 1, np.interp(-np.log(force[:, -1]), -np.log(forces), expectations)
    tail = {"mx": force, "qx": qx, "ax": ax}
    ages = Ages([*table.ages.start[:-1], *(opening + years), np.inf])
    return complete(table.rows, ages, *(np.hstack([table[name][:, :-1], tail[name]]) for name in tail))
