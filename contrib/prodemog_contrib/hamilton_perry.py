"""Hamilton and Perry's projection from two censuses."""

import numpy as np

from prodemog_core import Ages, Array, Future, InputError, Projector, Schedules, hookimpl, notice, option

SEXES = ("female", "male")


def census(population: Schedules, year: int, side: str) -> Schedules:
    """The females and the males of one year. If its territory changes, those before ("-") or after ("+") that."""
    chosen, periods = population.keys["year"] == year, population.keys.get("period", ())
    if f"{year}{side}" in periods:
        chosen &= periods == f"{year}{side}"
    elif f"{year}-" in periods or f"{year}+" in periods:
        raise InputError(f"The territory changes in {year}, so the census {year}{side} is needed. Add it.")
    rows = [np.flatnonzero(chosen & (population.keys.get("sex") == sex)) for sex in SEXES]
    if any(len(found) != 1 for found in rows):
        raise InputError(f"The population of {year} must have one female and one male schedule, in a column named sex.")
    return population.take(np.concatenate(rows))


def aged(counts: Array, shift: int) -> Array:
    """Each cohort in the group that it reaches a step later, with nobody dying. The last group is open."""
    older = counts[:, :-shift].copy()
    older[:, -1] += counts[:, -shift:].sum(axis=1)
    return older


def mothers(counts: Array, ages: Ages, shift: int) -> Array:
    """For each group of children born within a step, the women who were 15 to 44 as it began to be born."""
    share = (
        np.minimum(ages.end, 45 + ages.start[:shift, None]) - np.maximum(ages.start, 15 + ages.start[:shift, None])
    ) / ages.width
    return share.clip(min=0) @ counts[0]


def project(population: Schedules, years: int) -> Future:
    dates = np.unique(population.keys["year"])
    if len(dates) < 2:
        raise InputError("Hamilton-Perry needs two censuses of each population, told apart by a column named year.")
    if len(dates) > 2:
        notice(f"Hamilton-Perry uses the two latest censuses, of {dates[-2]} and {dates[-1]}.")
    step, censuses = dates[-1] - dates[-2], [census(population, dates[-2], "+"), census(population, dates[-1], "-")]
    # The ratios come from one territory. If it has changed since, they are applied to the new one.
    has_changed = f"{dates[-1]}+" in population.keys.get("period", ())
    if has_changed:
        notice(f"The territory changes in {dates[-1]}, and the projection is of the new one.")
    censuses.append(census(population, dates[-1], "+" if has_changed else "-"))
    given = censuses[1].ages
    width = given.width[:-1].max(initial=1)
    ages, shift = Ages([*np.arange(0, given.start[-1] + 0.5, width), np.inf]), int(step // width)
    if (
        step % width
        or step > 15
        or ages.start[-1] < 45 + step - width
        or not all(np.isin(ages.edges, each.ages.edges).all() for each in censuses)
    ):
        raise InputError(
            "Censuses must be up to 15 years apart, "
            "with the same equal groups from 0 to an open age past the mothers', "
            f"of a width that divides that interval. Here the interval is {step}, "
            f"with ages {censuses[0].ages} and {given}."
        )
    if years % step:
        raise InputError(f"The censuses are {step} years apart, so {option('years')} must be a multiple of {step}.")
    earlier, latest, base = (each.ages.total_in(ages, each["population"]) for each in censuses)
    cohorts = aged(earlier, shift)
    change, children = latest[:, shift:] / cohorts, latest[:, :shift] / mothers(latest, ages, shift)
    change[(cohorts == 0) & (ages.start[shift:] >= 100)] = 0  # Nobody is seen to survive so long.
    if not np.isfinite(ratios := np.hstack([children, change])).all():
        age = ages.label(int(np.argwhere(~np.isfinite(ratios))[0, 1]))
        raise InputError(
            f"The cohort aged {age} in {dates[-1]} is empty or missing in a census. Use wider or fewer groups."
        )
    counts = [base]
    for _ in range(years // step):
        following = np.hstack([np.zeros((2, shift)), aged(counts[-1], shift) * change])
        following[:, :shift] = children * mothers(following, ages, shift)
        counts.append(following)
    by_sex = dict(zip(SEXES, np.stack(counts, axis=1), strict=True))
    return Future(years=dates[-1] + np.arange(0, years + 1, step), ages=ages, population=by_sex)


@hookimpl
def prodemog_projectors() -> list[Projector]:
    return [
        Projector(
            name="hamilton-perry",
            description=(
                "Each cohort changes as its predecessor did between the last two censuses. Children keep their ratio "
                "to women: those aged 0-4 to women of 15-44, those aged 5-9 to women of 20-49."
            ),
            formula="P(x+k, t+k) = P(x, t)·P(x+k, t)/P(x, t−k)",
            latex=r"P(x+k, t+k) = P(x, t)\,\frac{P(x+k, t)}{P(x, t-k)}",
            reference="Hamilton and Perry (1962)",
            project=project,
        )
    ]
