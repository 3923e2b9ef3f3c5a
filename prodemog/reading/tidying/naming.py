"""Which measure the values are, where the headings leave it open."""

import numpy as np
from attrs import evolve

from prodemog.reading.options import Options
from prodemog.reading.tidying.reshaping import UNLABELLED, Long
from prodemog.reading.tidying.units import by_age
from prodemog.reading.vocabulary.headings import RATE_OF_COUNT, Meaning
from prodemog.reading.vocabulary.titles import Title
from prodemog_core.arrays import Array
from prodemog_core.data.ages import OLDEST_AGE
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.errors import InputError, listing


def name_values(
    name: str, long: Long, title: Title, headings: dict[str, Meaning], options: Options, notes: list[str]
) -> Long:
    """The table with a measure for its unlabelled values, whose `headings` are given."""
    if UNLABELLED not in long.values:
        return long
    unit = long.units.get(UNLABELLED, Meaning())
    is_rate = bool(unit.per and not unit.scale) or all(found.is_rate for found in headings.values())
    measure = options.measure
    has_exposure = options.exposure is not None or "exposure" in long.values
    if measure in COUNT_OF_RATE and not is_rate and has_exposure and title.measure != measure and not options.per:
        measure = COUNT_OF_RATE[measure]
    if title.measure and (title.is_fixed or not measure):
        measure = RATE_OF_COUNT.get(title.measure, title.measure) if is_rate else title.measure
        notes.append(f"the values are {measure}, by the title{' (--measure)' * (not title.is_fixed)}")
    elif not measure and not title.is_derived:
        measure = _by_shape(long, is_rate or bool(options.per or title.per))
        notes.append(f"the values are {measure}, by their ages and size (--measure)")
    if not measure or measure in long.values:
        shown = listing([f"'{heading[:40]}'" for heading in headings], 4)
        raise InputError(
            f"{name} does not say what its values ({shown}) are. Name them with --measure (asfr, mx, qx, lx, births, "
            "deaths, population, …), or one column with --column, as in --column asfr=HEADING."
        )
    values = {found or measure: column for found, column in long.values.items()}
    return evolve(long, values=values, units={found or measure: unit for found, unit in long.units.items()})


def _by_shape(long: Long, is_rate: bool) -> str | None:
    """Only two shapes leave no doubt: a hump of rates over the fertile ages, and a fall from a round radix."""
    age = long.ages.each([label.age for label in long.ages.labels], float)
    values = long.values[UNLABELLED]
    ages, means = by_age(age, values)
    if len(ages) < 5:
        return None
    is_hump = ages[0] <= 20 <= ages[means.argmax()] + 2 <= 39 <= ages[-1] and means[-1] < means.max() / 3
    # Shares of the births add up to one, and are no rates.
    if is_hump and ages[0] >= 9 and ages[-1] <= 60 and abs(means.sum() - 1) > 0.002:
        return "asfr" if is_rate or np.nanmax(values) < 0.6 else None
    starts = values[age == 0]
    is_radix = len(starts) and (starts == starts[0]).all() and starts[0] in 10.0 ** np.arange(8)
    return "lx" if is_radix and (np.diff(means) <= 0).all() else None


def renamed_counts(values: dict[str, Array], schedule: Array, age: Array, notes: list[str]) -> dict[str, str]:
    """The counts that are another measure in the light of the columns beside them, and that measure."""
    renamed = {}
    if "deaths" in values and "lx" in values and not {"dx", "exposure", "population"} & set(values):
        order = np.lexsort((age, schedule))
        within = np.diff(schedule[order]) == 0
        fall, deaths = -np.diff(values["lx"][order])[within], values["deaths"][order][:-1][within]
        if np.nansum(np.abs(fall - deaths)) <= 0.02 * np.nansum(fall):
            renamed["deaths"] = "dx"
            notes.append("the deaths are the life table's dx")
    # Actuaries write Dx for deaths and Ex for exposure, which no expectation of life could be mistaken for.
    if (
        "ex" in values
        and "exposure" not in values
        and (values["ex"] > OLDEST_AGE).sum() > (values["ex"] <= OLDEST_AGE).sum()
    ):
        renamed["ex"] = "exposure"
        notes.append("Ex is the exposure")
    held = {renamed.get(measure, measure) for measure in values}
    if "dx" in values and held & {"exposure", "population"} and not held & {"lx", "deaths"}:
        renamed["dx"] = "deaths"
        held.add("deaths")
        notes.append("Dx is the count of deaths")
    if "population" in held and "exposure" not in held and held & {"births", "deaths"} and age.any():
        renamed["population"] = "exposure"
        notes.append("the population is taken as the exposure")
    return renamed
