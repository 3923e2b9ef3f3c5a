"""The cohort-component projection of two sexes (PROJECT)."""

import numpy as np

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


def of_sex(data: Schedules, sex: str, what: str) -> Schedules:
    if len(data.blocks[0].ages) == 1:
        raise InputError(
            f"The {what} is a total, but it is needed by age and sex. Spread it over the population's groups."
        )
    if sex not in data.keys.get("sex", ()):
        raise InputError(f"The {what} has no {sex} schedule. Give both sexes, in a column named sex.")
    return data.take(np.flatnonzero(data.keys["sex"] == sex))


def by_step(data: Schedules, starts: Array, what: str) -> Schedules:
    """A schedule for each step: a constant one, or the one whose year is the step's first."""
    if len(data) == 1 and "year" not in data.keys:
        rows = np.zeros(len(starts), int)
    elif "year" not in data.keys or len(set(data.keys["year"])) < len(data):
        raise InputError(f"The {what} has more than one schedule for a period. Select one.")
    else:
        years = data.keys["year"].tolist()
        if missing := [start for start in starts if start not in years]:
            raise InputError(
                f"The {what} has no period starting in {missing[0]}; its years run from {min(years)} to {max(years)}. "
                "Add that period, project fewer years, or keep one period constant with --select INPUT.year=YEAR."
            )
        if any(starts[0] < year < starts[-1] and year not in starts for year in years):
            notice(f"Each step takes the {what} of its first year; the years between are not used.")
        rows = np.array([years.index(start) for start in starts])
    chosen = data.take(rows)
    if gaps := chosen.gaps():
        gap = gaps[min(gaps)].partition(";")[0]  # Its advice is for commands that can narrow the ages.
        raise InputError(f"The {what} for {starts[min(gaps)]} has {gap}. Fill it in.")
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


def survive(counts: Array, ratios: Array) -> Array:
    """Everyone a step older, with the first group still empty. Rows are the sexes."""
    older = np.column_stack([np.zeros(2), counts[:, :-1]])
    older[:, -1] += counts[:, -1]
    return older * ratios


def migrate(counts: Array, migrants: Array, ages: Ages, year: int) -> Array:
    if (short := counts + migrants < -1e-9 * counts).any():
        sex, age = np.argwhere(short)[0]
        raise InputError(
            f"Emigration exceeds the population in the step from {year}: {-migrants[sex, age]:g} {SEXES[sex]}s aged "
            f"{ages.label(age)} would leave, of {counts[sex, age]:g}. Lower it, or check its unit."
        )
    return (counts + migrants).clip(min=0)


def project(
    population: Schedules,
    years: int,
    fertility: Schedules,
    mortality: Schedules,
    step: float | None,
    migrants_arrive: str,
    migration: Schedules | None = None,
    sex_ratio: Schedules | None = None,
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
    starts = dates[:-1]

    def counts_of(data: Schedules, measure: str, dated: Array) -> Array:
        chosen = [by_step(of_sex(data, sex, measure), dated, f"{sex} {measure}") for sex in SEXES]
        return np.stack([on_ages(each.ages, each[measure], ages, measure) for each in chosen], axis=1)

    rates = by_step(fertility, starts, "fertility")
    births_per_woman = on_ages(rates.ages, rates["asfr"] * rates.ages.width, ages, "fertility")
    if births_per_woman[:, [0, -1]].any():
        raise InputError(f"There are births at ages {rates.ages}, but the population's open age is {ages.label(-1)}.")
    tables = [by_step(of_sex(mortality, sex, "mortality"), starts, f"{sex} mortality") for sex in SEXES]
    ratios = np.stack([survival_ratios(table, ages) for table in tables], axis=1)
    migrants = np.zeros_like(ratios) if migration is None else counts_of(migration, "migration", starts)
    if sex_ratio is None:
        notice(f"Taking {USUAL_SEX_RATIO} boys per girl at birth; --sex-ratio gives another.")
    boys = (
        np.full(len(starts), USUAL_SEX_RATIO)
        if sex_ratio is None
        else by_step(sex_ratio, starts, "sex ratio")["sex_ratio"][:, 0]
    )
    early = 0.5 if migrants_arrive == "both-ends" else 0.0

    counts, births, deaths = [counts_of(population, "population", dates[:1])[0]], [], []
    for number, year in enumerate(starts):
        opening = migrate(counts[-1], early * migrants[number], ages, year)
        closing = survive(opening, ratios[number])
        births.append(births_per_woman[number] @ (opening[0] + closing[0]) / 2)
        newborn = births[-1] * np.array([1, boys[number]]) / (1 + boys[number])
        closing[:, 0] = newborn * ratios[number, :, 0]
        dying = 1 - ratios[number]
        deaths.append(newborn @ dying[:, 0] + (opening * np.column_stack([dying[:, 1:], dying[:, -1]])).sum())
        counts.append(migrate(closing, (1 - early) * migrants[number], ages, year))
    steps = {
        "births": np.array(births),
        "deaths": np.array(deaths),
        "migration": migrants.sum(axis=(1, 2)),
        "tfr": births_per_woman.sum(axis=1),
        **{f"e0_{sex}": e0_of(table) for sex, table in zip(SEXES, tables, strict=True) if "ex" in table},
    }
    return Future(
        years=dates, ages=ages, population=dict(zip(SEXES, np.stack(counts, axis=1), strict=True)), steps=steps
    )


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
