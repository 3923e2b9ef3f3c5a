"""The figures of a projected population, and how they spread over its sample paths."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.forecasting.jobs import Band
from prodemog_core.models.projectors import Future
from prodemog_core.population.structure import age_structure

_CRUDE_RATES = {"birth_rate": "births", "death_rate": "deaths", "migration_rate": "migration"}


def indicators(ages: Ages, population: Mapping[str, Array]) -> dict[str, Array]:
    """For each date, and for each path if the counts have an axis of those."""
    counts = np.sum(list(population.values()), axis=0)
    by_sex = {sex: values.sum(axis=-1) for sex, values in population.items() if sex != "both"}
    structure = age_structure(ages, counts.reshape(-1, len(ages))) if len(ages) > 1 else {}
    shaped = {name: values.reshape(counts.shape[:-1]) for name, values in structure.items()}
    return {"population": counts.sum(axis=-1), **by_sex, **shaped}


def step_figures(years: Array, size: Array, steps: Mapping[str, Array]) -> dict[str, Array]:
    """Each step's figures, with crude rates per 1,000 of the mean of its opening and closing population."""
    opening, closing, span = size[..., :-1], size[..., 1:], np.diff(years)
    with np.errstate(all="ignore"):
        person_years = span * (opening + closing) / 2
        rates = {rate: 1000 * steps[flow] / person_years for rate, flow in _CRUDE_RATES.items() if flow in steps}
        growth = np.log(closing / opening) / span
    return {"opening": opening, "closing": closing, **steps, **rates, "exponential_growth": growth}


@frozen(eq=False)
class Spread:
    """What is kept of a future's paths: limits for each sex by date and age, and every path of the other figures."""

    level: float
    sources: tuple[str, ...]
    """The assumptions that have paths."""
    population: Mapping[str, Band]
    indicators: Mapping[str, Array]
    steps: Mapping[str, Array]

    @classmethod
    def of(cls, future: Future, level: float, sources: tuple[str, ...]) -> Spread:
        bands = {sex: Band.of(counts, future.paths[sex], level) for sex, counts in future.population.items()}
        figures = indicators(future.ages, future.paths)
        steps = step_figures(future.years, figures["population"], future.step_paths)
        return cls(level, sources, bands, figures, steps)
