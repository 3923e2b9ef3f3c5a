"""Life tables from rates, probabilities, survivors or a cohort's deaths, many at once."""

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import SEXES
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, choose, notice
from prodemog_core.mortality import last_ages, old_age
from prodemog_core.mortality.separation import AX_RULES, INFANT_RULES, Separation, complete
from prodemog_core.wording import option


def life_table(
    data: Schedules, *, sex: str | None = None, infant_rule: str = INFANT_RULES[0], ax: str | None = None
) -> Schedules:
    """Life tables on a radix of 1, with the measures mx, qx, ax, lx, dx, Lx, Tx and ex.

    `ax` names a rule; by default the data's own ax is used where they have one, and Greville's rule elsewhere.
    Where the data do not tell how long the last survivors live, an extension does. A schedule that stops while too
    many still live for that gives a table with no Tx or ex.
    """
    data = usable_mortality(from_person_years(data) if data.measure == "Lx" else data)
    if data.measure == "mx":
        last_ages.doubt_open_rates(data)
    tables = tables_as_given(data, sex=sex, infant_rule=infant_rule, ax=ax)
    if tables.each(old_age.lacks_end).any():
        tables = _closed_as_stated(tables, data)
        tables = old_age.closed_by_extension(tables, data if "deaths" in data and "exposure" in data else None)
    old_age.say_how_closed(tables)
    return tables


def usable_mortality(data: Schedules, for_a_law: bool = False) -> Schedules:
    """The schedules that give a table, each on the ages that it has, with its last ages made usable.

    Sparse last ages are extended, or cut off if a law is to take their place.
    """
    if data.measure not in ("mx", "qx", "lx"):
        raise InputError(
            f"A life table needs mx, qx, lx, or deaths with exposure, but the data are {data.measure}. "
            "The life-table command also takes the deaths of a cohort followed to its end."
        )
    measure, data = data.measure, last_ages.with_last_age_settled(last_ages.without_false_zeros(data))
    if measure == "mx":
        data = last_ages.with_sparse_ages_replaced(data, by_blanks=for_a_law)
    else:
        data = last_ages.with_extinction_filled(data)
    starts_late = data.each(lambda block: np.isnan(block[measure][:, 0]))
    data = data.trimmed()
    problems = _holes(data) | dict.fromkeys(_deathless(data), "nobody dies, so the table has no end; check the values")
    usable = data.without(problems)
    starts_late[list(problems)] = False
    if starts_late.any():
        notice(f"The table starts at the first age with data in: {old_age.named(data, starts_late)}.")
    return usable


def tables_as_given(
    data: Schedules, *, sex: str | None = None, infant_rule: str = INFANT_RULES[0], ax: str | None = None
) -> Schedules:
    """The life tables of `usable_mortality`, with nothing added: those whose data have no end have no Tx or ex."""
    choose("infant rule", infant_rule, INFANT_RULES)
    rule = choose("ax rule", ax or AX_RULES[0], AX_RULES)
    male = _maleness(data, sex)

    def build(block: Block) -> Block:
        # Survivors stand at exact ages, so the last of them begin an open interval.
        ages = block.ages.opened() if data.measure == "lx" else block.ages
        given = block["ax"] if "ax" in block.values and ax is None else np.nan
        if np.any(given > ages.width):
            row, age = np.argwhere(given > ages.width)[0]
            raise InputError(f"ax at age {ages.label(age)} of {data.label(block.rows[row])} exceeds its interval.")
        return _table(block, data.measure, Separation(ages, male[block.rows], infant_rule, rule, given))

    return data.map(build, measure="mx")


def from_person_years(data: Schedules) -> Schedules:
    """Death rates whose life table has just these Lx. Survivors at each age lie between the means on its two sides."""

    def rates(block: Block) -> Block:
        ages, lived = block.ages, block["Lx"]
        if ages.start[0] != 0 or not ages.is_open or len(ages) < 5:
            raise InputError(f"Lx alone gives a life table only from age 0 to an open age, not on ages {ages}.")
        middle, width = ages.middle[:-1], ages.width[:-1]
        # Most infants who die do so in their first weeks, so the mean of that year is near its end.
        middle = np.where(ages.end[:-1] == 1, 0.9, middle)
        alive = np.exp(PchipInterpolator(middle, np.log((lived[:, :-1] / width).clip(min=1e-12)), axis=1)(ages.start))
        alive[:, 0], alive[:, -1] = 1, np.minimum(alive[:, -1], lived[:, -2] / width[-1])
        deaths = (alive - np.column_stack([alive[:, 1:], np.zeros(len(block))])).clip(min=0)
        with np.errstate(all="ignore"):
            ax = ((lived - ages.width * (alive - deaths)) / deaths).clip(0, ages.width)
            return Block(block.rows, ages, {"mx": deaths / lived, "ax": np.where(np.isinf(ages.width), np.nan, ax)})

    from scipy.interpolate import PchipInterpolator

    notice("The data have only Lx, so e0 is their sum, and the survivors at each age are interpolated.")
    return data.gapless().map(rates, measure="mx")


def cohort_survival(data: Schedules) -> Schedules:
    """Probabilities of dying from the deaths of cohorts that are followed until all have died."""
    measure = next((name for name in ("deaths", "dx") if name in data), None)
    if measure is None or "exposure" in data:
        notice(
            f"{option(cohort=True)} changes nothing here: it is for deaths with no exposure, and rates are used as "
            "they are."
        )
        return data

    def probabilities(block: Block) -> Block:
        alive = np.cumsum(block[measure][:, ::-1], axis=1)[:, ::-1]
        with np.errstate(all="ignore"):
            qx = np.where(alive == 0, 1, block[measure] / alive)
        # An open last age is the last in which anyone died.
        edges = block.ages.edges.copy()
        edges[-1] = min(edges[-1], 2 * edges[-2] - edges[-3]) if len(edges) > 2 else edges[-1]
        return Block(block.rows, Ages(edges), {"qx": qx} | {k: v for k, v in block.values.items() if k == "ax"})

    return data.without(data.gaps(measure)).map(probabilities, measure="qx")


def _table(block: Block, measure: str, separation: Separation) -> Block:
    ages, values = separation.ages, block[measure].copy()
    with np.errstate(all="ignore"):
        if measure == "mx":
            mx, (qx, ax) = values, separation.from_rates(values)
            if "qx" in block.values:  # No rate can say that all die within a closed interval.
                all_die = (block["qx"] == 1) & (mx * ages.width >= 1)
                qx, ax = np.where(all_die, 1, qx), np.where(all_die, 1 / mx, ax)
        else:
            qx = values if measure == "qx" else _probabilities(values)
            mx, ax = separation.from_probabilities(qx.clip(0, 1))
            if ages.is_open:
                mx[:, -1] = 1 / _stated_open_expectation(block)
        if ages.is_open:
            qx[:, -1], ax[:, -1] = 1, 1 / mx[:, -1]
    return complete(block.rows, ages, mx, qx, ax)


def _probabilities(survivors: Array) -> Array:
    following = np.column_stack([survivors[:, 1:], np.zeros(len(survivors))])
    return np.where(survivors > 0, 1 - following / survivors, 1)


def _stated_expectation(block: Block) -> Array:
    """Life expectancy at the start of the last interval, where the data's other columns give it."""
    if "ex" in block.values:
        return block["ex"][:, -1]
    if "Tx" in block.values and "lx" in block.values:
        return block["Tx"][:, -1] / block["lx"][:, -1]
    return np.full(len(block), np.nan)


def _stated_open_expectation(block: Block) -> Array:
    """The same where the table takes that interval as open. If the data do so too, their mx and ax also give it."""
    candidates = [_stated_expectation(block)]
    if block.ages.is_open and "mx" in block.values:
        candidates.insert(0, 1 / block["mx"][:, -1])
    if block.ages.is_open and "ax" in block.values:
        candidates.append(block["ax"][:, -1])
    expectation = np.full(len(block), np.nan)
    for stated in reversed(candidates):
        expectation = np.where((stated > 0) & np.isfinite(stated), stated, expectation)
    return expectation


def _closed_as_stated(tables: Schedules, data: Schedules) -> Schedules:
    """Tables that end in a closed interval, followed by the open one that the data's own last ex implies."""
    with np.errstate(all="ignore"):
        stated = data.each(_stated_expectation)

    def close(table: Block) -> Block | list[Block]:
        if table.ages.is_open:
            return table
        with np.errstate(all="ignore"):
            years_within = table["Lx"][:, -1] / table["lx"][:, -1]
            beyond = (stated[table.rows] - years_within) / (1 - table["qx"][:, -1])
        # Where nearly all die in the interval, what is left of a rounded ex is noise.
        return old_age.with_open_interval(table, np.where((beyond > 0) & (table["qx"][:, -1] < 0.9), beyond, np.nan))

    return tables.map(close)


def _holes(data: Schedules) -> dict[int, str]:
    # The advice to narrow the ages is dropped, since not every command that builds tables has that option.
    return {row: f"{gap.partition(';')[0]}; fill it in" for row, gap in data.gaps().items()}


def _deathless(data: Schedules) -> list[int]:
    """The schedules whose open interval has a death rate of zero."""
    blocks = [block for block in data.blocks if block.ages.is_open and data.measure == "mx"]
    return [row for block in blocks for row in block.rows[block["mx"][:, -1] == 0].tolist()]


def _maleness(data: Schedules, sex: str | None) -> Array:
    """1 for males, 0 for females, and a half where the sex is both or unknown."""
    if sex is not None:
        choose("sex", sex, SEXES)
        if "sex" in data.keys and (data.keys["sex"] != sex).any():
            raise InputError(
                f"The data have a sex column of their own. Use {option(select={'sex': sex})} in place of "
                f"{option('sex')}."
            )
    sexes = np.full(len(data), sex, object) if sex else data.keys.get("sex", np.full(len(data), "both"))
    return np.where(sexes == "male", 1.0, np.where(sexes == "female", 0.0, 0.5))
