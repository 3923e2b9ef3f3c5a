"""The data on which models are tried: real shapes of fertility, and made-up but realistic others."""

import numpy as np

from prodemog_core import Ages, Schedules, life_table, schedules
from prodemog_core.data.schedules import Block
from prodemog_core.models.subjects import SUBJECTS
from prodemog_core.mortality.summaries import from_totals

SEXES = ("female", "male")


def fertility() -> Schedules:
    """Averages of real schedules of all births: early and late, high and low, with a shoulder and without."""
    typical = SUBJECTS["fertility"].typical(Ages(np.arange(15, 51)))
    assert typical is not None
    return schedules(typical.ages, asfr=typical["asfr"][:32:4])


def death_rates(age: np.ndarray, level: float = 1.0) -> np.ndarray:
    """With childhood, a hump of young adults, and a rise that slows in old age."""
    ageing = 3e-5 * np.exp(0.1 * age)
    young = 0.012 / (age + 0.1) ** 1.2 + 8e-4 * np.exp(-(np.log(age / 22) ** 2) / 0.15)
    return level * (young + 4e-4 + ageing / (1 + 0.8 * ageing))


def mortality(first: float = 0, last: float = 100) -> Schedules:
    ages = Ages(np.arange(np.floor(first), last + 1))
    return schedules(ages, mx=[death_rates(ages.middle, level) for level in (0.5, 1, 2)])


def life_tables(ages: Ages | None = None, levels: tuple[float, float] = (0.8, 1.2)) -> Schedules:
    """Women's and men's, by single years; or the very same survivors in wider `ages`."""
    single = Ages.single(0, 100)
    rates = [death_rates(single.start + 0.5, level) for level in levels]
    tables = life_table(schedules(single, keys={"sex": SEXES}, mx=rates))

    def grouped(table: Block) -> Block:
        assert ages is not None
        deaths, years = (single.total_in(ages, table[name]) for name in ("dx", "Lx"))
        return from_totals(table.rows, ages, deaths, years, table["lx"][:, ages.start.astype(int)])

    return tables if ages is None else tables.map(grouped)
