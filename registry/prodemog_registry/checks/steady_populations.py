"""Populations whose future is known exactly: a stationary one, and a stable one."""

import numpy as np
from attrs import frozen

from prodemog_core import Ages, Array, Schedules, schedules
from prodemog_core.data.schedules import Block
from prodemog_core.mortality.summaries import BOYS_PER_GIRL, from_totals
from prodemog_registry.checks import specimens

SEXES, YEAR, _OPEN_AGE = ("female", "male"), 2020, 85
_SHARES_OF_BIRTHS = np.array([[1], [BOYS_PER_GIRL]]) / (1 + BOYS_PER_GIRL)


@frozen(eq=False)
class Steady:
    """In groups of `width` years, every one of which grows at the yearly rate `growth`."""

    width: int
    growth: float

    @property
    def ages(self) -> Ages:
        return Ages([*np.arange(0, _OPEN_AGE + 1, self.width), np.inf])

    @property
    def mortality(self) -> Schedules:
        def grouped(table: Block) -> Block:
            deaths, years = (table.ages.total_in(self.ages, table[name]) for name in ("dx", "Lx"))
            return from_totals(table.rows, self.ages, deaths, years, table["lx"][:, self.ages.start.astype(int)])

        return specimens.life_tables().map(grouped)

    def counts(self, year: float) -> Array:
        """By sex and age: past births, thinned by the life table."""
        years_lived, growth = self.mortality["Lx"], np.exp(self.growth * self.width)
        counts = 1e4 * _SHARES_OF_BIRTHS * years_lived * np.exp(-self.growth * (self.ages.start + self.width / 2))
        staying = years_lived[:, -1] / years_lived[:, -2:].sum(axis=1)
        counts[:, -1] = staying * counts[:, -2] / (growth - staying)
        return counts * np.exp(self.growth * (year - YEAR))

    @property
    def fertility(self) -> Schedules:
        """At the level that gives the 10,000 births a year."""
        ages = Ages(np.arange(15, 51, self.width))
        shape = np.exp(-(np.log(ages.middle / 29) ** 2) / 0.07)
        women = self.counts(YEAR)[0, np.isin(self.ages.start, ages.start)]
        return schedules(ages, asfr=1e4 * shape / (shape @ women))

    def censuses(self, years: list[int]) -> Schedules:
        keys = {"year": np.repeat(years, 2), "sex": np.tile(SEXES, len(years))}
        return schedules(self.ages, keys=keys, population=np.concatenate([self.counts(year) for year in years]))

    @property
    def assumptions(self) -> dict[str, Schedules]:
        return {
            "fertility": self.fertility,
            "mortality": self.mortality,
            "migration": schedules(self.ages, keys={"sex": SEXES}, migration=np.zeros((2, len(self.ages)))),
            "sex_ratio": schedules([0], width=[np.inf], sex_ratio=[BOYS_PER_GIRL]),
        }

    def __str__(self) -> str:
        kind = f"stable population that grows by {self.growth:.0%} a year" if self.growth else "stationary population"
        return f"a {kind}, by {'single years' if self.width == 1 else f'{self.width}-year groups'}"
