"""What the last ages of mortality data can be used for: whether the last is open, and which are too sparse."""

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.data.ages import Ages, PresumedOpen
from prodemog_core.data.grouping import named
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import notice
from prodemog_core.mortality.old_age import OldAge, can_be_extended

_OLDEST_OLD, _LAST_SURVIVORS = 95, 0.01  # Only from this age, or with this share alive, are few deaths left out.
_FEWEST_DEATHS = 20
_LATE_ENOUGH_TO_OPEN = 80
_HARMLESS_EXCESS = 1.5  # Years of life expectancy at the first age.


def with_last_age_settled(data: Schedules) -> Schedules:
    """The data with their last interval closed, as wide as the one before, where its value shows that it must be."""

    def settled(block: Block) -> list[Block]:
        if not block.ages.is_open or len(block.ages) < 2 or data.measure == "lx":
            return [block]
        if data.measure == "qx":
            is_closed, evidence = block["qx"][:, -1] < 1, "has a qx below 1"
        else:
            is_presumed = isinstance(block.ages, PresumedOpen)
            is_closed = np.full(len(block), is_presumed and _rates_look_closed(block))
            evidence = "is not marked as open, and its death rate is too low for that"
        closed = _closed(block.ages)
        if is_closed.any():
            notice(f"The last age, {closed.start[-1]:g}, {evidence}, so it is taken to end at {closed.end[-1]:g}.")
        return [block.take(~is_closed), evolve(block.take(is_closed), ages=closed)]

    return data.map(settled)


def _closed(ages: Ages) -> Ages:
    width = 5 if ages.start[-2:].tolist() == [1, 5] else ages.width[-2]
    return Ages([*ages.start, ages.start[-1] + width])


def _before_the_last(block: Block) -> OldAge:
    return OldAge.continuing(block.ages, block["mx"], len(block.ages) - 1, block.values.get("deaths"))


def _rates_look_closed(block: Block) -> bool:
    """Whether the last rate continues the others, or jumps as an open interval's does.

    Schedules that share their ages were tabulated alike, so their median decides for all.
    """
    ages, last = block.ages, len(block.ages) - 1
    if ages.start[last] >= 100:
        return False
    old_age = _before_the_last(block)
    if_closed = old_age.rates(_closed(ages).part(last, last + 1))[:, 0]
    if_open = old_age.rates(ages.part(last, last + 1))[:, 0]
    # Where mortality is high the two differ little, and neither does the choice matter.
    telling = (if_open > 1.15 * if_closed) & (block["mx"][:, last] > 0)
    if telling.sum() <= np.isfinite(block["mx"][:, last]).sum() / 10:
        return False
    block, if_closed, if_open = block.take(telling), if_closed[telling], if_open[telling]
    # 0 where the rate is just that of a closed interval, and 1 where it is that of an open one.
    openness = np.median(np.log(block["mx"][:, last] / if_closed) / np.log(if_open / if_closed))
    if "exposure" not in block.values or not (block["exposure"][:, -2:] > 0).all():
        # Noisy rates are left open, unless too much of e0 hangs on that.
        shortfall = np.median(np.log(if_open / block["mx"][:, last]))
        is_clear = shortfall > 5 * np.median(_noise(block)) / np.sqrt(len(block))
        return bool(openness < 0.4 and (is_clear or np.median(_excess_years(block)) > _HARMLESS_EXCESS))
    exposure = block["exposure"]
    if ages.width[-2] == 1:
        # An open interval holds several years' people, which shows even where deaths are few.
        years_held = exposure[:, last] / (exposure[:, last - 1] * np.exp(-if_closed))
        return bool(np.median(years_held * np.sqrt(if_open)) < 1 and openness < 0.8)
    deaths, expected = exposure[:, last] @ block["mx"][:, last], exposure[:, last] @ if_open
    return bool(openness < 0.4 and deaths < expected - 3 * np.sqrt(expected))


def _noise(block: Block) -> Array:
    """The scatter of ln m about a smooth curve, over the eight ages before the last; infinite if it cannot be told."""
    with np.errstate(all="ignore"):
        bends = np.diff(np.log(block["mx"][:, -9:-1]), n=2)
        scatter = np.sqrt((bends**2).sum(axis=1) / bends.shape[1] / 6)
    return np.where(np.isnan(scatter), np.inf, scatter)


def _excess_years(block: Block) -> Array:
    """What the open interval's rate adds to the first age's life expectancy, beyond what an extension would."""
    with np.errstate(all="ignore"):
        years = 1 / block["mx"][:, -1] - _before_the_last(block).expectation(block.ages.start[-1])[:, 0]
        return years * _share_alive(block)[:, -2]


def doubt_open_rates(data: Schedules) -> None:
    """Point out open intervals whose rate, which is kept, promises far more years than the ages before it do."""

    def excess(block: Block) -> Array:
        is_in_old_age = block.ages.is_open and len(block.ages) > 1 and 60 <= block.ages.start[-1] < 100
        return _excess_years(block) if is_in_old_age else np.zeros(len(block))

    doubtful = data.each(excess) > _HARMLESS_EXCESS
    if doubtful.any():
        notice(
            Caution(
                "open-interval",
                f"The open interval's death rate is low beside those before it, so ex may be over {_HARMLESS_EXCESS} "
                f"years too high, in: {named(data, doubtful)}. Check that this interval is open.",
            )
        )


def doubts_on_early_opening(block: Block) -> dict[int, Caution]:
    """Where most die in the open group, its one rate says more of its age structure than of mortality."""
    first, alive = block.ages.start[-1], _share_alive(block)[:, -2]
    text = "{:.0%} live into the open group, {:g}+, so the rates there and life expectancy may be years off"
    is_early = block.ages.is_open and first < _LATE_ENOUGH_TO_OPEN
    shares = zip(block.rows.tolist(), alive, strict=True)
    return {
        row: Caution("open-interval", text.format(share, first)) for row, share in shares if is_early and share > 0.6
    }


def without_false_zeros(data: Schedules) -> Schedules:
    """Old ages from which nobody ever dies again are a filling for values that are missing, and are left out."""

    def blanked(block: Block) -> Block:
        values, ages = block[data.measure], block.ages
        is_nil = np.diff(values, prepend=np.nan) == 0 if data.measure == "lx" else values == 0
        is_nil &= values > 0 if data.measure == "lx" else True
        to_the_end = np.minimum.accumulate((is_nil | np.isnan(values))[:, ::-1], axis=1)[:, ::-1] & is_nil
        first = _first(to_the_end).clip(max=len(ages) - 1)
        is_false = (to_the_end.sum(axis=1) > 1) & (ages.start[first] >= 60) & (ages.start[first] < _OLDEST_OLD)
        if data.measure == "mx" and "exposure" in block.values:
            # Among few people, no deaths at all can be true.
            rate_before = values[np.arange(len(block)), first - 1]
            is_false &= rate_before * np.nansum(block["exposure"] * to_the_end, axis=1) > _FEWEST_DEATHS
        if is_false.any():
            notice(
                f"Nobody dies from age {ages.start[first[is_false]].min():g} on, so those ages are taken as missing."
            )
        blank = to_the_end & is_false[:, None]
        return evolve(block, values={**block.values, data.measure: np.where(blank, np.nan, values)})

    return data.map(blanked)


def _share_alive(block: Block) -> Array:
    """Roughly, at each edge of the ages. A missing rate counts as none."""
    width = np.where(np.isinf(block.ages.width), 0, block.ages.width)
    force = np.cumsum(np.nan_to_num(block["mx"]) * width, axis=1)
    return np.exp(-np.column_stack([np.zeros(len(block)), force]))


def _first(chosen: Array) -> Array:
    """The position of each row's first true value; the length of the row if it has none."""
    return np.where(chosen.any(axis=1), chosen.argmax(axis=1), chosen.shape[1])


def _first_sparse(block: Block, also_unbroken: bool) -> Array:
    """For each schedule, the position from which its rates cannot be used; the number of ages if they all can.

    That is where the last survivors first have no deaths or no rate, or earlier if counts show few deaths to be left.
    Few deaths are enough by themselves if `also_unbroken`.
    """
    ages, mx = block.ages, block["mx"]
    position = np.arange(len(ages))
    after_a_death = position > _first(mx > 0)[:, None]
    among_last = after_a_death & ((ages.start >= _OLDEST_OLD) | (_share_alive(block)[:, :-1] < _LAST_SURVIVORS))
    missing, empty = among_last & np.isnan(mx), among_last & ~(mx > 0)
    if "exposure" in block.values:
        missing |= after_a_death & (ages.start >= 80) & (block["exposure"] == 0) & np.isnan(mx)
    if "deaths" in block.values:
        deaths_left = np.cumsum(np.nan_to_num(block["deaths"])[:, ::-1], axis=1)[:, ::-1]
        few = among_last & (deaths_left < _FEWEST_DEATHS)
        is_broken = (few & empty).any(axis=1, keepdims=True)
        sparse = missing | (few & (is_broken | also_unbroken))
    else:
        sparse = missing | empty
    sparse[:, -1] |= ages.is_open & after_a_death[:, -1] & (mx[:, -1] == 0)  # Nobody would ever die.
    first = _first(sparse)
    stops_earlier = _first(after_a_death & np.isnan(mx)) < first
    return np.where(stops_earlier, len(ages), first)


def with_sparse_ages_replaced(data: Schedules, by_blanks: bool = False) -> Schedules:
    """Death rates whose sparse last ages are extended from the earlier ones, or left blank for a law to fill."""
    first_ages = np.full(len(data), np.nan)

    def replaced(block: Block) -> Block:
        ages, first = block.ages, _first_sparse(block, also_unbroken=by_blanks)
        rows = np.flatnonzero(first < len(ages))
        if not len(rows):
            return block
        part, first, earliest = block.take(rows), first[rows], first.min()
        new = np.full(part["mx"].shape, np.nan)
        if not by_blanks:
            old_age = OldAge.continuing(ages, part["mx"], first, part.values.get("deaths"))
            new[:, earliest:] = old_age.rates(ages.part(earliest, len(ages)))
            new[~can_be_extended(ages.start[first], _share_alive(block)[rows, first])] = np.nan
        first_ages[part.rows] = np.where(by_blanks | np.isfinite(new[:, -1]), ages.start[first], np.nan)
        mx = block["mx"].copy()
        mx[rows] = np.where(np.arange(len(ages)) >= first[:, None], new, part["mx"])
        return evolve(block, values={**block.values, "mx": mx})

    data = data.map(replaced)
    if count := np.isfinite(first_ages).sum():
        where = f" in {count:,} of {len(data):,} tables" if len(data) > 1 else ""
        notice(
            f"The last ages have too few deaths for a rate{where}, so an extension replaces them, "
            f"from age {np.nanmin(first_ages):g}{' at the earliest' if count > 1 else ''}."
        )
    return data


def with_extinction_filled(data: Schedules) -> Schedules:
    """Probabilities or survivors whose blanks, once all have died, say so."""
    measure = data.measure
    end = 1.0 if measure == "qx" else 0.0

    def filled(block: Block) -> Block:
        extinct = np.maximum.accumulate(block[measure] == end, axis=1) & np.isnan(block[measure])
        return evolve(block, values={**block.values, measure: np.where(extinct, end, block[measure])})

    return data.map(filled)
