"""The cohort-component projection of two sexes (PROJECT)."""

from collections.abc import Mapping
from functools import partial
from operator import itemgetter

import numpy as np
from attrs import evolve, frozen

from prodemog_core import (
    Ages,
    Array,
    Future,
    InputError,
    Projector,
    Schedules,
    Setting,
    by_step,
    hookimpl,
    notice,
    option,
    survival_ratios,
)

SEXES = ("female", "male")
USUAL_SEX_RATIO = 1.05
ALL_AGES = Ages([0, np.inf])


def of_sex(data: Schedules, sex: str, what: str) -> Schedules:
    if len(data.blocks[0].ages) == 1:
        raise InputError(
            f"The {what} is a total, but it is needed by age and sex. Spread it over the population's groups."
        )
    if sex not in data.keys.get("sex", ()):
        raise InputError(f"The {what} has no {sex} schedule. Give both sexes, in a column named sex.")
    return data.take(np.flatnonzero(data.keys["sex"] == sex))


def on_ages(given: Ages, amounts: Array, ages: Ages, what: str, people: Array | None = None) -> Array:
    """Amounts in the projection's groups, and nil at the ages that they do not cover.

    A wider group is split evenly or, if it is open, in proportion to the `people` at each age.
    """
    first, last = given.edges[0], given.edges[-1]
    finest = Ages(np.union1d(ages.edges, given.edges))
    if first < 0:
        raise InputError(f"The {what} has ages {given}, which begin before birth. Give it by completed age.")
    group = (np.searchsorted(given.edges, finest.start, side="right") - 1).clip(0, len(given) - 1)
    weights = np.where((finest.start >= first) & (finest.end <= last), np.minimum(finest.width, 100), 0.0)
    if people is not None and given.is_open and given.start[-1] in ages.start:
        weights[finest.start >= given.start[-1]] = people[ages.start >= given.start[-1]] + 1e-9
    if not np.isin(ages.edges[(ages.edges > first) & (ages.edges < last)], given.edges).all():
        notice(f"The {what} has ages {given}, which are split to fit the projection's.")
    shares = weights / np.bincount(group, weights)[group]
    return finest.total_in(ages, amounts[..., group] * shares)


def projection_ages(given: Ages, step: float | None) -> Ages:
    if given.start[0] != 0 or not given.is_open or len(given) < 3:
        raise InputError(f"The population must run from age 0 to an open last age, but it has ages {given}.")
    step = step or given.width[:-1].max()
    if step not in (1, 5):
        raise InputError(f"The step must be 1 or 5 years, not {step:g}. Use graduate to split wider groups.")
    return Ages([*np.arange(0, given.start[-1] + 0.5, step), np.inf])


def e0_of(tables: Schedules) -> Array:
    return tables.each(lambda block: block["ex"][:, 0])


@frozen(eq=False)
class Assumed:
    """Arrays by path and step, then by sex and age where they have those. What has no paths has just one."""

    births_per_woman: Array
    ratios: Array
    migrants: Array
    """Totals have one age, and one sex unless they are given for each."""
    boys: Array
    e0: dict[str, Array]

    @classmethod
    def of(
        cls, given: Mapping[str, Schedules | None], start: Array, ages: Ages, dates: Array, yearly: bool
    ) -> "Assumed":
        def births_in_a_step(rates: Schedules) -> Array:
            if rates["asfr"][:, (rates.ages.start < ages.edges[1]) | (rates.ages.end > ages.start[-1])].any():
                raise InputError(
                    f"There are births at ages {rates.ages}, but the population's open age is {ages.label(-1)}."
                )
            return on_ages(rates.ages, rates["asfr"] * rates.ages.width, ages, "fertility")

        fertility, mortality = given["fertility"], given["mortality"]
        migration, sex_ratio = given["migration"], given["sex_ratio"]
        assert fertility is not None and mortality is not None
        ratios = []
        e0: dict[str, Array] = {}
        for sex in SEXES:
            tables, what = of_sex(mortality, sex, "mortality"), f"{sex} mortality"
            ratios.append(by_step(tables, dates, what, partial(survival_ratios, ages=ages)))
            e0 |= {f"e0_{sex}": by_step(tables, dates, what, e0_of)} if "ex" in tables else {}

        migrants = np.zeros((1, len(dates) - 1, 2, len(ages)))
        if migration is not None and all(block.ages == ALL_AGES for block in migration.blocks):
            notice("Totals of migrants are spread over the ages by Rogers and Castro's schedule.")
            migrants = totals_of(migration, dates, yearly)
        elif migration is not None:
            migrants = migrants_by_age(migration, start, ages, dates, yearly)
        boys = np.full((1, len(dates) - 1), USUAL_SEX_RATIO)
        if sex_ratio is not None:
            boys = by_step(sex_ratio, dates, "sex ratio", lambda ratios: ratios["sex_ratio"][:, 0])
        return cls(by_step(fertility, dates, "fertility", births_in_a_step), np.stack(ratios, 2), migrants, boys, e0)

    @property
    def paths(self) -> int:
        return max(map(len, (self.births_per_woman, self.ratios, self.migrants, self.boys)))

    def migrants_of(self, number: int, counts: Array, ages: Ages) -> Array:
        """One step's, by path, sex and age. A total is spread by the standard rates, over those who could move.

        Emigrants come from these counts. The stationary population stands for that of the immigrants' homes.
        """
        migrants = self.migrants[:, number]
        if migrants.shape[-1] > 1:
            return migrants
        within_a_total = (1, 2) if migrants.shape[1] == 1 else 2
        leave = (migrants < 0) & counts.any(axis=within_a_total, keepdims=True)
        weights = standard_rates(ages) * np.where(leave, counts, np.cumprod(self.ratios[:, number], axis=-1))
        return migrants * weights / weights.sum(axis=within_a_total, keepdims=True)


def standard_rates(ages: Ages) -> Array:
    """Each group's mean of Rogers and Castro's standard: children who move with their parents, workers, a constant."""
    age = ages.start[:, None] + (np.arange(10) + 0.5) / 10 * ages.width[0]
    labour = 0.06 * np.exp(-0.1 * (age - 20) - np.exp(-0.4 * (age - 20)))
    return (0.02 * np.exp(-0.1 * age) + labour + 0.003).mean(axis=1)


def totals_of(migration: Schedules, dates: Array, yearly: bool) -> Array:
    sexes = migration.keys.get("sex", np.full(len(migration), "both"))
    wanted = ["both"] if (sexes == "both").all() else SEXES
    if missing := [sex for sex in wanted if sex not in sexes]:
        raise InputError(f"The migration has no {missing[0]} total. Give both sexes, or one total for the two.")
    each_sex = [migration.take(np.flatnonzero(sexes == sex)) for sex in wanted]
    return np.stack([by_step(own, dates, "migration", itemgetter("migration"), yearly=yearly) for own in each_sex], 2)


def migrants_by_age(migration: Schedules, start: Array, ages: Ages, dates: Array, yearly: bool) -> Array:
    def of(sex: str, people: Array) -> Array:
        def in_groups(own: Schedules) -> Array:
            return on_ages(own.ages, own["migration"], ages, "migration", people)

        return by_step(of_sex(migration, sex, "migration"), dates, "migration", in_groups, yearly=yearly)

    return np.stack([of(sex, people) for sex, people in zip(SEXES, start, strict=True)], axis=2)


def share_arriving_early(migration: Schedules | None, dates: Array, yearly: bool) -> float:
    """Migrants join at the end of their own period. If a step has several, some at its start stand for the earlier."""
    if migration is None:
        return 0.0
    one_sex = migration.select(sex=migration.keys["sex"][0]) if "sex" in migration.keys else migration
    periods = by_step(one_sex, dates, "migration", lambda own: np.ones(len(own)), yearly=yearly).mean()
    return max(float(periods) - 1, 0) / (2 * periods)


def counted(population: Schedules, ages: Ages) -> Array:
    """One sex at the first date."""
    if len(population) > 1:
        raise InputError("The population has more than one schedule for a sex and date. Select one.")
    if gaps := population.gaps("population"):
        raise InputError(f"The population ({population.label(0)}) has {gaps[0].partition(';')[0]}. Fill it in.")
    if not np.isin(ages.edges, population.ages.edges).all():
        raise InputError(
            f"The population has ages {population.ages}, which do not fit the projection's, {ages}. "
            "Split them first, with `prodemog graduate`."
        )
    return population.ages.total_in(ages, population["population"])[0]


def survive(counts: Array, ratios: Array) -> Array:
    """Everyone a step older, with the first group still empty. Ages run along the last axis."""
    older = np.zeros(counts.shape)
    older[..., 1:] = counts[..., :-1]
    older[..., -1] += counts[..., -1]
    return older * ratios


def able_to_move(counts: Array, migrants: Array, ages: Ages, year: int) -> Array:
    """Emigration beyond the population is refused in the central projection, and cut short in a sample path."""
    if (short := counts + migrants < -1e-9 * counts).any():
        if len(counts) == 1:
            _, sex, age = np.argwhere(short)[0]
            raise InputError(
                f"Emigration exceeds the population in the step from {year}: {-migrants[0, sex, age]:,.7g} "
                f"{SEXES[sex]}s aged {ages.label(age)} would leave, of {counts[0, sex, age]:,.7g}. "
                "Lower it, or check its unit."
            )
        notice("In some sample paths emigration exceeds an age group, so only those who are there leave.")
    return np.maximum(migrants, -counts)


def advance(start: Array, assumed: Assumed, early: float, ages: Ages, starts: Array) -> tuple[Array, dict[str, Array]]:
    """All paths at once: the counts by sex, path, date and age, and each step's figures by path and step."""
    counts = [np.broadcast_to(start, (assumed.paths, *start.shape))]
    births, deaths, migration = np.empty((3, assumed.paths, len(starts)))
    for number, year in enumerate(starts):
        ratios, boys = assumed.ratios[:, number], assumed.boys[:, number]
        first_moves = able_to_move(counts[-1], early * assumed.migrants_of(number, counts[-1], ages), ages, year)
        opening = counts[-1] + first_moves
        closing = survive(opening, ratios)
        women = (opening[:, 0] + closing[:, 0]) / 2
        births[:, number] = (assumed.births_per_woman[:, number] * women).sum(axis=1)
        newborn = births[:, number, None] * np.column_stack([1 / (1 + boys), boys / (1 + boys)])
        closing[..., 0] = newborn * ratios[..., 0]
        dying = 1 - ratios
        older_deaths = opening * np.concatenate([dying[..., 1:], dying[..., -1:]], axis=-1)
        deaths[:, number] = (newborn * dying[..., 0]).sum(axis=1) + older_deaths.sum(axis=(1, 2))
        last_moves = able_to_move(closing, (1 - early) * assumed.migrants_of(number, closing, ages), ages, year)
        migration[:, number] = (first_moves + last_moves).sum(axis=(1, 2))
        counts.append(closing + last_moves)
    figures = {"births": births, "deaths": deaths, "migration": migration, "tfr": assumed.births_per_woman.sum(axis=-1)}
    steps = {name: np.broadcast_to(values, births.shape) for name, values in (figures | assumed.e0).items()}
    return np.moveaxis(np.array(counts), (2, 0), (0, 2)), steps


def project(
    population: Schedules,
    years: int,
    fertility: Schedules,
    mortality: Schedules,
    step: float | None,
    migrants_arrive: str,
    migration: Schedules | None = None,
    sex_ratio: Schedules | None = None,
    paths: Mapping[str, Schedules] | None = None,
    migrants_per: str = "period",
) -> Future:
    first_year = population.keys["year"].max()
    if (population.keys["year"] != first_year).any():
        notice(f"The projection starts from the latest population, of {first_year}.")
    population = population.select(year=first_year)
    if f"{first_year}+" in population.keys.get("period", ()):
        notice(f"The territory changes in {first_year}, and the projection is of the new one.")
        population = population.select(period=f"{first_year}+")
    bases = [of_sex(population, sex, "population") for sex in SEXES]
    ages = projection_ages(bases[0].ages, step)
    step = int(ages.width[0])
    if years % step:
        raise InputError(
            f"The projection moves {step} years at a time, so {option('years')} must be a multiple of {step}."
        )
    dates = first_year + np.arange(0, years + 1, step)
    starts = dates[:-1]
    given = {"fertility": fertility, "mortality": mortality, "migration": migration, "sex_ratio": sex_ratio}
    start, yearly = np.array([counted(base, ages) for base in bases]), migrants_per == "year"
    assumed = Assumed.of(given, start, ages, dates, yearly)
    early = 0.5 if migrants_arrive == "both-ends" else share_arriving_early(migration, dates, yearly)
    if migration is None:
        notice(f"Migration is taken as nil; {option('migration')} gives it.")
    if sex_ratio is None:
        notice(f"Taking {USUAL_SEX_RATIO} boys per girl at birth; {option('sex_ratio')} gives another.")
    counts, steps = advance(start, assumed, early, ages, starts)
    future = Future(
        years=dates,
        ages=ages,
        population=dict(zip(SEXES, counts[:, 0], strict=True)),
        steps={name: values[0] for name, values in steps.items()},
    )
    if not paths:
        return future
    counts, steps = advance(start, Assumed.of({**given, **paths}, start, ages, dates, yearly), early, ages, starts)
    return evolve(future, paths=dict(zip(SEXES, counts, strict=True)), step_paths=steps)


@hookimpl
def prodemog_projectors() -> list[Projector]:
    return [
        Projector(
            name="cohort-component",
            description=(
                "Each cohort of each sex is aged and thinned by survival ratios; births and net migrants are added."
            ),
            formula="P(x+h, t+h) = P(x, t)·L(x+h)/L(x) + M; births = h·Σ f(x)·(W(x, t) + W(x, t+h))/2",
            latex=(
                r"P(x+h, t+h) = P(x, t)\,\frac{L(x+h)}{L(x)} + M \\ "
                r"\mathrm{births} = h\sum_x f(x)\,\frac{W(x, t) + W(x, t+h)}{2}"
            ),
            reference=(
                "Petrioli, PRODEMOG 3.0 (Siena, 2000), with migration added; totals of migrants are spread by the "
                "coefficients of Rogers and Castro's (1981) standard"
            ),
            settings=[
                Setting("step", "Years in a step, 1 or 5; by default the width of the population's groups", None),
                Setting(
                    "migrants_arrive",
                    "Whether net migrants join at the end of their period, or half at each end of a step",
                    "end",
                    choices=("end", "both-ends"),
                ),
                Setting(
                    "migrants_per",
                    "Whether migration is of each period that its dates suggest, or always of one year",
                    "period",
                    choices=("period", "year"),
                ),
            ],
            project=project,
        )
    ]
