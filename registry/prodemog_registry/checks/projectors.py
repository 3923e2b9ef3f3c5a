"""Checks of projectors, on populations whose future is known exactly: a stationary one and a stable one."""

from functools import cached_property

import numpy as np
from attrs import frozen

from prodemog_core import Ages, Array, Future, InputError, Projector, Schedules, schedules
from prodemog_core.data.schedules import Block
from prodemog_core.models.calling import accepts
from prodemog_core.mortality.summaries import BOYS_PER_GIRL, from_totals
from prodemog_core.population.assumptions import Assumption
from prodemog_core.population.projection import project
from prodemog_registry.checks import specimens
from prodemog_registry.checks.outcome import Fault, Inapplicable, Remark

SEXES, YEAR, _OPEN_AGE = ("female", "male"), 2020, 85
_SHARES_OF_BIRTHS = np.array([[1], [BOYS_PER_GIRL]]) / (1 + BOYS_PER_GIRL)
_YEARS = 20
_SURVIVAL = "Move each group up by one, times the ratio of the group that it enters, L(x+h)/L(x)."
_BIRTHS = (
    "Births are the yearly rates times the women times the years in a step. "
    "Divide them between the sexes, and multiply by survival from birth, L(0)/h."
)
_OPEN_GROUP = "The open group holds the survivors of the group before it, and its own survivors too."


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


class ProjectorChecks:
    def __init__(self, projector: Projector) -> None:
        self.projector, self.population = projector, specimens.populations()

    @cached_property
    def _future(self) -> Future:
        offered = {
            "fertility": specimens.fertility().take(0),
            "mortality": specimens.life_tables(),
            "migration": specimens.migration(),
        }
        assumptions = {
            name: Assumption(data) for name, data in offered.items() if accepts(self.projector.project, name)
        }
        return project(self.projector, self.population, _YEARS, assumptions, self.projector.values())[1][0]

    def check_covers_the_years(self) -> None:
        years, last = np.asarray(self._future.years), self.population.keys["year"].max()
        if (years[0], years[-1]) != (last, last + _YEARS) or (np.diff(years) <= 0).any():
            raise Fault(
                f"Asked for {_YEARS} years from {last}, it gave {years[0]} to {years[-1]}. "
                "Start at the latest date, and end there plus `years`."
            )

    def check_finite_and_not_negative(self) -> None:
        if not self._future.totals[-1] > 0:  # The core itself refuses counts that are negative or not finite.
            raise Fault("An ordinary population dies out within twenty years. Check the units of the rates.")

    def check_accounts_balance(self) -> None:
        future = self._future
        if not {"births", "deaths"} <= future.steps.keys():
            raise Inapplicable("It reports no births and deaths.")
        change = np.diff(future.totals)
        flows = future.steps["births"] - future.steps["deaths"] + future.steps.get("migration", 0)
        if (wrong := ~np.isclose(change, flows, rtol=0, atol=1e-9 * future.totals.max())).any():
            step = int(wrong.argmax())
            raise Fault(
                f"From {future.years[step]} the population changes by {change[step]:.6g}, "
                "but births − deaths + migration is "
                f"{flows[step]:.6g}. Count every entry and exit, the deaths of the newborn too."
            )

    def check_keeps_a_stationary_population(self) -> None:
        self._require_exact(growth=0)

    def check_keeps_a_stable_population(self) -> None:
        self._require_exact(growth=0.01)

    def _require_exact(self, growth: float) -> None:
        """A projector may refuse single years or groups, but must be right on whichever it takes."""
        takes = [accepts(self.projector.project, name) for name in ("fertility", "mortality")]
        if not all(takes) and (any(takes) or len(self._future.ages) == 1):
            raise Inapplicable("Its future does not follow from a population's ages and rates alone.")
        refusals = []
        for steady in (Steady(5, growth), Steady(1, growth)):
            wanted = {
                name: Assumption(data)
                for name, data in steady.assumptions.items()
                if accepts(self.projector.project, name) and name not in self.projector.declared
            }
            population = steady.censuses([YEAR] if all(takes) else [YEAR - 10, YEAR - 5, YEAR])
            try:
                future = project(self.projector, population, _YEARS, wanted, self.projector.values())[1][0]
            except InputError as error:
                refusals.append(f"It refuses {steady}: {error}")
                continue
            _require_steady(future, steady)
        if refusals:
            raise (Fault if len(refusals) == 2 else Remark)(refusals[0])


def _require_steady(future: Future, steady: Steady) -> None:
    """The tolerances leave room for the textbooks' approximations, such as births from the opening women alone."""
    ages, step = future.ages, future.years[1] - future.years[0]
    if not np.isin(ages.edges, steady.ages.edges).all() or not ages.is_open:
        raise Fault(f"Given {steady}, it gives ages {ages}. Keep the population's groups, with the open one.")
    of_births = 0.015 + steady.growth * step / 2
    for sex, counts in future.population.items():
        own = [SEXES.index(sex)] if sex in SEXES else [0, 1]
        exact = np.array([steady.ages.total_in(ages, steady.counts(year))[own].sum(axis=0) for year in future.years])
        is_cohort = (ages.start >= _YEARS) & np.isfinite(ages.end)
        for date, which, tolerance, cure in (
            (-1, is_cohort, 0.025, _SURVIVAL),
            (1, ages.end <= step, of_births, _BIRTHS),
            (-1, np.isinf(ages.end), 0.08, _OPEN_GROUP if len(ages) > 1 else _BIRTHS),
            (-1, ages.end <= _YEARS, 0.01 + of_births, _BIRTHS),
        ):
            miss = np.abs(counts[date] / exact[date] - 1) * which
            if miss.max() > tolerance:
                at = int(miss.argmax())
                raise Fault(
                    f"In {steady}, the {sex} population aged {ages.label(at)} is {counts[date, at]:,.0f} after "
                    f"{future.years[date] - YEAR} years, where it should be {exact[date, at]:,.0f}. {cure}"
                )
