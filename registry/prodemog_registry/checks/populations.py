"""Made-up populations: stationary and stable ones, whose future is known exactly, and series of sizes."""

from __future__ import annotations

from functools import cache

import numpy as np
from attrs import frozen

from prodemog_core import Ages, Array, Future, Schedules, schedules
from prodemog_core.mortality.summaries import BOYS_PER_GIRL
from prodemog_registry.checks import specimens
from prodemog_registry.checks.outcome import Fault
from prodemog_registry.checks.specimens import SEXES

YEAR, YEARS, BIRTHS, _OPEN_AGE = 2020, 20, 1e4, 85
_SHARES_OF_BIRTHS = np.array([[1], [BOYS_PER_GIRL]]) / (1 + BOYS_PER_GIRL)
_SURVIVAL = "Move each group up by one, times the ratio of the group that it enters, L(x+h)/L(x)."
_BIRTHS = (
    "Births are the yearly rates times the women times the years in a step. "
    "Divide them between the sexes, and multiply by survival from birth, L(0)/h."
)
_OPEN_GROUP = "The open group holds the survivors of the group before it, and its own survivors too."
_life_tables = cache(specimens.life_tables)


@frozen
class Steady:
    """In groups of `width` years, every one of which grows at the yearly rate `growth`.

    It has been counted `censuses` times, `apart` years apart. With `has_other_ages`, its rates have the other width.
    """

    width: int
    growth: float = 0
    has_other_ages: bool = False
    censuses: int = 1
    apart: int = 5

    @property
    def ages(self) -> Ages:
        return Ages([*np.arange(0, _OPEN_AGE + 1, self.width), np.inf])

    def counts(self, year: float) -> Array:
        """By sex and age: past births, thinned by the life table."""
        years_lived, growth = _life_tables(self.ages)["Lx"], np.exp(self.growth * self.width)
        counts = BIRTHS * _SHARES_OF_BIRTHS * years_lived * np.exp(-self.growth * (self.ages.start + self.width / 2))
        staying = years_lived[:, -1] / years_lived[:, -2:].sum(axis=1)
        counts[:, -1] = staying * counts[:, -2] / (growth - staying)
        return counts * np.exp(self.growth * (year - YEAR))

    @property
    def population(self) -> Schedules:
        years = YEAR - self.apart * np.arange(self.censuses)[::-1]
        keys = {"year": np.repeat(years, 2), "sex": np.tile(SEXES, len(years))}
        return schedules(self.ages, keys=keys, population=np.concatenate([self.counts(year) for year in years]))

    def fertility(self, times: float = 1) -> Schedules:
        """At the level that gives the births, and even within five years of age so that any grouping is exact."""

        def shape(age: Array) -> Array:
            return np.exp(-(np.log((age // 5 * 5 + 2.5) / 29) ** 2) / 0.2) * (age >= 15) * (age < 50)

        ages = Ages(np.arange(15, 51, 6 - self.width if self.has_other_ages else self.width))
        return schedules(
            ages, asfr=times * BIRTHS * shape(ages.start) / (shape(self.ages.start) @ self.counts(YEAR)[0])
        )

    def mortality(self, times: float = 1) -> Schedules:
        return _life_tables(None if self.has_other_ages else self.ages, (0.8 * times, 1.2 * times))

    def migration(self, times: float = 0) -> Schedules:
        """So many women aged 25 to 29."""
        women = times * ((self.ages.start >= 25) & (self.ages.start < 30)) * self.width / 5
        return schedules(self.ages, keys={"sex": SEXES}, migration=[women, 0 * women])

    def sex_ratio(self, times: float = 1) -> Schedules:
        return schedules([0], width=[np.inf], sex_ratio=[times * BOYS_PER_GIRL])

    def __str__(self) -> str:
        kind = f"stable population that grows by {self.growth:.0%} a year" if self.growth else "stationary population"
        ages = "single years" if self.width == 1 else f"{self.width}-year groups"
        return f"a {kind}, by {ages}{' with rates on other ages' * self.has_other_ages}"


@frozen
class Sizes:
    """Thirty years of a population that changes steadily by `growth` a year, or else grows ever more slowly."""

    growth: float | None = None
    apart: int = 5

    @property
    def years(self) -> Array:
        return np.arange(YEAR - 30, YEAR + 1, self.apart)

    @property
    def totals(self) -> Array:
        since = self.years - YEAR
        return 1e6 * (1.25 / (1 + 0.25 * np.exp(-0.07 * since)) if self.growth is None else np.exp(self.growth * since))

    @property
    def population(self) -> Schedules:
        steady = Steady(5)
        shares = steady.counts(YEAR) / steady.counts(YEAR).sum()
        keys = {"year": np.repeat(self.years, 2), "sex": np.tile(SEXES, len(self.years))}
        return schedules(steady.ages, keys=keys, population=np.concatenate([size * shares for size in self.totals]))

    def __str__(self) -> str:
        course = "grows ever more slowly" if self.growth is None else "changes steadily"
        return f"a population that is counted every {'year' if self.apart == 1 else f'{self.apart} years'} and {course}"


def require_steady(future: Future, steady: Steady) -> None:
    """The tolerances leave room for the textbooks' approximations, such as births from the opening women alone."""
    ages, step = future.ages, future.years[1] - future.years[0]
    if not np.isin(ages.edges, steady.ages.edges).all() or not ages.is_open:
        raise Fault(f"Given {steady}, it gives ages {ages}. Keep the population's groups, with the open one.")
    of_births = 0.015 + steady.growth * step / 2
    for sex, counts in future.population.items():
        own = [SEXES.index(sex)] if sex in SEXES else [0, 1]
        exact = np.array([steady.ages.total_in(ages, steady.counts(year))[own].sum(axis=0) for year in future.years])
        is_cohort = (ages.start >= YEARS) & np.isfinite(ages.end)
        for date, which, tolerance, cure in (
            (-1, is_cohort, 0.025, _SURVIVAL),
            (1, ages.end <= step, of_births, _BIRTHS),
            (-1, np.isinf(ages.end), 0.08, _OPEN_GROUP if len(ages) > 1 else _BIRTHS),
            (-1, ages.end <= YEARS, 0.01 + of_births, _BIRTHS),
        ):
            miss = np.abs(counts[date] / exact[date] - 1) * which
            if miss.max() > tolerance:
                at = int(miss.argmax())
                raise Fault(
                    f"In {steady}, the {sex} population aged {ages.label(at)} is {counts[date, at]:,.0f} after "
                    f"{future.years[date] - YEAR} years, where it should be {exact[date, at]:,.0f}. {cure}"
                )
    exact_births = BIRTHS * step * np.exp(steady.growth * (future.years[1:] - step / 2 - YEAR))
    if len(future.population) > 1 and not np.allclose(
        future.steps.get("births", exact_births), exact_births, rtol=0.06
    ):
        raise Fault(
            f"In {steady}, it reports {future.steps['births'][0]:,.0f} births for {exact_births[0]:,.0f}. {_BIRTHS}"
        )
