"""Mortality in a forecast. Its index is life expectancy, and its oldest ages are forecast as one group."""

from functools import lru_cache

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import gathered_notices, notice
from prodemog_core.models.forecasters import ForecastRules
from prodemog_core.mortality import last_ages
from prodemog_core.mortality.life_table import life_table, tables_as_given
from prodemog_core.mortality.old_age import OldAge
from prodemog_core.mortality.separation import separation_of
from prodemog_core.mortality.summaries import regrouped

_OLDEST_FORECAST = 100  # Older ages have too few deaths for a trend of their own.
_EARLIEST_END = 80  # Rates that stop sooner say too little of the rest of life.
_HIGHEST_PLAIN_RATE = 1.5  # Above it, a life table limits the probability of dying in a year.
_LONGEST_MEAN_LIFE = 125


class MortalityForecasts(ForecastRules):
    def believable(self, last: float) -> tuple[float, float]:
        return 0.8 * last, min(105.0, last + 50)

    def prepared(self, data: Schedules) -> tuple[Schedules, Ages]:
        if data.measure != "mx":
            data = life_table(data).map(lambda table: evolve(table, values={"mx": table["mx"]}))
        data = last_ages.with_last_age_settled(data)
        given = Ages(data.ages.edges)
        data = data.map(lambda block: evolve(block, ages=given))
        gathers = given.is_open and _OLDEST_FORECAST in given.start[1:-1]
        if gathers and "deaths" in data and "exposure" in data:
            data = data.map(_with_oldest_counts_gathered)
        with gathered_notices(silent=True) as told:
            data = last_ages.with_sparse_ages_replaced(data)
        if told:
            notice("Where the last ages have too few deaths for a rate, an extension replaces them.")
        if gathers and data.ages == given and not data.gaps():
            data = _with_oldest_rates_gathered(data)
        return data, given

    def on_given_ages(self, rates: Array, ages: Ages, given: Ages) -> Array:
        """The open interval is spread over the data's oldest ages, keeping its life expectancy."""
        if ages == given:
            return rates
        open_rates, spread = _endings(given.part(len(ages) - 1, len(given)))
        oldest = [np.interp(rates[..., -1], open_rates, column) for column in spread.T]
        return np.concatenate([rates[..., :-1], np.stack(oldest, axis=-1)], axis=-1)

    def is_possible(self, rates: Array, ages: Ages) -> Array | bool:
        """Those who reach an open interval must not outlive every human."""
        return np.isfinite(ages.end) | (rates * (_LONGEST_MEAN_LIFE - ages.start).clip(min=10) > 1)

    def doubts(self, past: Array, last: Array, ages: Ages, sex: str) -> list[str]:
        """Means of several years are compared, since one year of a small population may be far off."""
        index, third = self.index(past, ages, sex), max(1, len(past) // 3)
        earlier, lately, then = index[:third].mean(), index[-third:].mean(), float(self.index(last, ages, sex))
        if lately > earlier + 0.5 and then < min(lately, index[-1]) - 0.5:
            return [
                f"its {self.index_name(ages)} falls to {then:.1f}, though it rose from {earlier:.1f} to {lately:.1f}"
            ]
        return []

    def figures(self, rates: Array, ages: Ages) -> Array:
        """A law's parameters mean its log rates."""
        return np.log(rates.clip(min=1e-9))

    def from_figures(self, figures: Array) -> Array:
        return np.exp(figures)

    def index_name(self, ages: Ages) -> str:
        end = "" if ages.edges[-1] >= _EARLIEST_END else f"_{ages.edges[-1]:g}"
        return f"e{ages.start[0]:g}{end}"

    def index_label(self, ages: Ages) -> str:
        first, end = ages.start[0], ages.edges[-1]
        if end < _EARLIEST_END:
            return f"Years lived from age {first:g} to {end:g}"
        return f"Life expectancy at {f'age {first:g}' if first else 'birth'} (years)"

    def index(self, rates: Array, ages: Ages, sex: str) -> Array:
        flat = rates.reshape(-1, len(ages))
        if not len(flat):
            return np.zeros(rates.shape[:-1])
        # Blocks that fit the processor's cache are worked through faster than one large array.
        blocks = [_lived(flat[first : first + 250], ages, sex) for first in range(0, len(flat), 250)]
        years, alive = np.concatenate(blocks, axis=1)
        with np.errstate(all="ignore"):
            if ages.is_open:
                years += alive / flat[:, -1]
            elif ages.edges[-1] >= _EARLIEST_END:
                first = max(0, len(ages) - 25)
                old_age = OldAge.continuing(ages.part(first, len(ages)), flat[:, first:], len(ages) - first)
                years += alive * old_age.expectation(ages.edges[-1])[:, 0]
        return years.reshape(rates.shape[:-1])


def _lived(mx: Array, ages: Ages, sex: str) -> Array:
    """The years lived in the closed intervals, and the share alive after them, as in a life table."""
    closed = len(ages) - ages.is_open
    width = ages.width[:closed]
    if closed > 1 and (width == 1).all() and mx[:, :closed].max() < _HIGHEST_PLAIN_RATE:
        # Only infancy then has a rule of its own, and the rest is several times faster without the general one.
        qx = mx[:, :closed] / (1 + 0.5 * mx[:, :closed])
        qx[:, :1], first_ax = separation_of(ages.part(0, 1), sex).from_rates(mx[:, :1])
        alive = np.cumprod(1 - qx, axis=1)
        years = alive.sum(axis=1) + qx[:, 0] * first_ax[:, 0] + (alive[:, 0] - alive[:, -1]) / 2
        return np.array([years, alive[:, -1]])
    with np.errstate(all="ignore"):
        qx, ax = (column[:, :closed] for column in separation_of(ages, sex).from_rates(mx))
    alive = np.cumprod(np.column_stack([np.ones(len(mx)), 1 - qx]), axis=1)
    return np.array([alive[:, 1:] @ width + (alive[:, :-1] * qx * ax).sum(axis=1), alive[:, -1]])


def _with_oldest_counts_gathered(block: Block) -> Block:
    ages = Ages([*block.ages.start[block.ages.start <= _OLDEST_FORECAST], np.inf])
    is_oldest = block.ages.start >= _OLDEST_FORECAST
    is_unknown = is_oldest & np.isnan(block["deaths"] + block["exposure"])
    deaths, exposure = (
        block.ages.total_in(ages, np.where(is_unknown, 0, block[name])) for name in ("deaths", "exposure")
    )
    with np.errstate(all="ignore"):
        oldest = np.where(exposure[:, -1] > 0, deaths[:, -1] / exposure[:, -1], np.nan)
    mx = np.column_stack([block["mx"][:, ~is_oldest], oldest])
    return Block(block.rows, ages, {"mx": mx, "deaths": deaths, "exposure": exposure})


def _with_oldest_rates_gathered(data: Schedules) -> Schedules:
    table = regrouped(tables_as_given(data).blocks[0], False, _OLDEST_FORECAST)
    values = {"mx": np.column_stack([data["mx"][:, : len(table.ages) - 1], table["mx"][:, -1]])}
    if "exposure" in data:
        values["exposure"] = data.ages.total_in(table.ages, np.nan_to_num(data["exposure"]))
    return data.map(lambda block: Block(block.rows, table.ages, values))


@lru_cache
def _endings(ages: Ages) -> tuple[Array, Array]:
    """Logistic forces on these last ages, from very low to very high: the rate of each as a whole, and by age."""
    first_force = np.geomspace(1e-4, 20, 600)[:, None]
    ceiling, slope = np.maximum(1, 1.25 * first_force), np.full(first_force.shape, 0.1)
    old_age = OldAge(np.log(first_force / (ceiling - first_force)) - slope * ages.start[0], slope, ceiling)
    return 1 / old_age.expectation(ages.start[0])[:, 0], old_age.rates(ages)
