"""The cohort-component projection of two sexes (PROJECT)."""

from collections.abc import Mapping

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
    hookimpl,
    notice,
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


def by_step(data: Schedules, starts: Array, what: str) -> Schedules:
    """A schedule for each step: a constant one, or the one whose year is the step's first. Paths follow in turn."""
    paths = data.keys["path"][-1] if "path" in data.keys else 1
    each = len(data) // paths
    if each == 1 and "year" not in data.keys:
        rows = np.zeros(len(starts), int)
    elif "year" not in data.keys or len(set(data.keys["year"][:each])) < each:
        raise InputError(f"The {what} has more than one schedule for a period. Select one.")
    else:
        years = data.keys["year"][:each].tolist()
        if missing := [start for start in starts if start not in years]:
            raise InputError(
                f"The {what} has no period starting in {missing[0]}; its years run from {min(years)} to {max(years)}. "
                "Add that period, project fewer years, or keep one period constant with --select INPUT.year=YEAR."
            )
        if any(starts[0] < year < starts[-1] and year not in starts for year in years):
            notice(f"Each step takes the {what} of its first year; the years between are not used.")
        rows = np.array([years.index(start) for start in starts])
    chosen = data.take((each * np.arange(paths)[:, None] + rows).ravel())
    if gaps := chosen.gaps():
        gap = gaps[min(gaps)].partition(";")[0]  # Its advice is for commands that can narrow the ages.
        raise InputError(f"The {what} for {starts[min(gaps) % len(starts)]} has {gap}. Fill it in.")
    return chosen


def on_ages(given: Ages, amounts: Array, ages: Ages, what: str) -> Array:
    """Amounts added up in the projection's groups, and nil at the ages that they do not cover."""
    first, last = given.edges[0], given.edges[-1]
    padded = Ages([*ages.edges[ages.edges < first], *given.edges, *ages.edges[ages.edges > last]])
    if not np.isin(ages.edges, padded.edges).all() or first < 0:
        raise InputError(
            f"The {what} has ages {given}, which do not fit the projection's, {ages}. "
            "Give both the same groups, to the open age: "
            "graduate splits them, and --set step=5 joins single years."
        )
    before, after = (ages.edges < first).sum(), (ages.edges > last).sum()
    return padded.total_in(ages, np.pad(amounts, ((0, 0), (before, after))))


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
    def of(cls, given: Mapping[str, Schedules | None], ages: Ages, starts: Array) -> "Assumed":
        def by_path(values: Array) -> Array:
            return values.reshape(-1, len(starts), *values.shape[1:])

        fertility, mortality = given["fertility"], given["mortality"]
        migration, sex_ratio = given["migration"], given["sex_ratio"]
        assert fertility is not None and mortality is not None
        rates = by_step(fertility, starts, "fertility")
        births_per_woman = on_ages(rates.ages, rates["asfr"] * rates.ages.width, ages, "fertility")
        if births_per_woman[:, [0, -1]].any():
            raise InputError(
                f"There are births at ages {rates.ages}, but the population's open age is {ages.label(-1)}."
            )
        tables = [by_step(of_sex(mortality, sex, "mortality"), starts, f"{sex} mortality") for sex in SEXES]
        ratios = np.stack([survival_ratios(table, ages) for table in tables], axis=1)
        e0 = {f"e0_{sex}": by_path(e0_of(table)) for sex, table in zip(SEXES, tables, strict=True) if "ex" in table}
        migrants = np.zeros((len(starts), 2, len(ages)))
        if migration is not None and all(block.ages == ALL_AGES for block in migration.blocks):
            step = f"{ages.width[0]:g}-year step"
            notice(f"Migration totals are each of a whole {step}, and are spread by Rogers and Castro's schedule.")
            migrants = totals_of(migration, starts)
        elif migration is not None:
            migrants = counts_of(migration, "migration", ages, starts)
        boys = np.full(len(starts), USUAL_SEX_RATIO)
        if sex_ratio is not None:
            boys = by_step(sex_ratio, starts, "sex ratio")["sex_ratio"][:, 0]
        return cls(by_path(births_per_woman), by_path(ratios), by_path(migrants), by_path(boys), e0)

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


def totals_of(migration: Schedules, starts: Array) -> Array:
    sexes = migration.keys.get("sex", np.full(len(migration), "both"))
    wanted = ["both"] if (sexes == "both").all() else SEXES
    if missing := [sex for sex in wanted if sex not in sexes]:
        raise InputError(f"The migration has no {missing[0]} total. Give both sexes, or one total for the two.")
    chosen = [by_step(migration.take(np.flatnonzero(sexes == sex)), starts, "migration") for sex in wanted]
    return np.stack([each["migration"] for each in chosen], axis=1)


def counts_of(data: Schedules, measure: str, ages: Ages, dates: Array) -> Array:
    chosen = [by_step(of_sex(data, sex, measure), dates, f"{sex} {measure}") for sex in SEXES]
    return np.stack([on_ages(each.ages, each[measure], ages, measure) for each in chosen], axis=1)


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
                f"Emigration exceeds the population in the step from {year}: {-migrants[0, sex, age]:g} {SEXES[sex]}s "
                f"aged {ages.label(age)} would leave, of {counts[0, sex, age]:g}. Lower it, or check its unit."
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
        raise InputError(f"The projection moves {step} years at a time, so --years must be a multiple of {step}.")
    dates = first_year + np.arange(0, years + 1, step)
    starts, early = dates[:-1], 0.5 if migrants_arrive == "both-ends" else 0.0
    given = {"fertility": fertility, "mortality": mortality, "migration": migration, "sex_ratio": sex_ratio}
    assumed = Assumed.of(given, ages, starts)
    if sex_ratio is None:
        notice(f"Taking {USUAL_SEX_RATIO} boys per girl at birth; --sex-ratio gives another.")
    start = counts_of(population, "population", ages, dates[:1])[0]
    counts, steps = advance(start, assumed, early, ages, starts)
    future = Future(
        years=dates,
        ages=ages,
        population=dict(zip(SEXES, counts[:, 0], strict=True)),
        steps={name: values[0] for name, values in steps.items()},
    )
    if not paths:
        return future
    counts, steps = advance(start, Assumed.of({**given, **paths}, ages, starts), early, ages, starts)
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
            reference="Petrioli, PRODEMOG 3.0 (Siena, 2000), with migration added",
            settings=[
                Setting("step", "Years in a step, 1 or 5; by default the width of the population's groups", None),
                Setting(
                    "migrants_arrive",
                    "Whether a step's net migrants all join at its end, or half at each end",
                    "end",
                    choices=("end", "both-ends"),
                ),
            ],
            project=project,
        )
    ]
