"""Running a projector on many populations, each with the assumptions that match its keys."""

from collections.abc import Mapping

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.data.grouping import TIME_KEYS, groups, partners
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, gathered_notices, notice
from prodemog_core.fertility.indicators import is_cut_short
from prodemog_core.models.calling import accepts, call, required_names
from prodemog_core.models.projectors import ASSUMPTIONS, Future, Projector
from prodemog_core.mortality.life_table import life_table
from prodemog_core.population.series import sides

_WITHIN = ("sex", *TIME_KEYS)
_MEASURES = {
    "fertility": ("asfr",),
    "mortality": ("mx", "qx", "lx", "survival_ratio", "Lx"),
    "migration": ("migration",),
    "sex_ratio": ("sex_ratio",),
}


def project(
    projector: Projector, population: Schedules, years: int, assumptions: Mapping[str, Schedules], values: Values
) -> tuple[dict[str, Array], list[Future]]:
    """The keys of the populations that could be projected, and the future of each."""
    if years != int(years) or not 0 < years <= 10_000:
        raise InputError(f"--years must be a whole number from 1 to 10,000, not {years}.")
    population.require("population", purpose="A projection")
    _check_assumptions(projector, assumptions)
    assumptions = {name: _undated_if_constant(name, data) for name, data in assumptions.items()}
    if "mortality" in assumptions and assumptions["mortality"].measure in ("mx", "qx", "lx"):
        assumptions = {**assumptions, "mortality": life_table(assumptions["mortality"])}
    population = _dated(population, assumptions)
    keys, members = groups(population, ignoring=_WITHIN)
    matches = {name: partners(keys, len(members), data, name, _WITHIN) for name, data in assumptions.items()}
    futures, problems = [], {}
    with gathered_notices():
        for number, rows in enumerate(members):
            given = {name: _own(assumptions[name], found[number]) for name, found in matches.items()}
            try:
                futures.append(_sound(call(projector.project, {**values, **given}, _own(population, rows), int(years))))
            except InputError as error:
                if len(members) == 1:
                    raise
                problems[number] = str(error).rstrip(".")
    named = evolve(population.take([rows[0] for rows in members]), keys=keys).without(problems)
    return dict(named.keys), futures


def _check_assumptions(projector: Projector, assumptions: Mapping[str, Schedules]) -> None:
    for name in ASSUMPTIONS:
        flag = "--" + name.replace("_", "-")
        if name in assumptions and not accepts(projector.project, name):
            raise InputError(f"The {projector.name} projector makes no use of {name}. Leave out {flag}.")
        if name not in assumptions and name in required_names(projector.project, 2):
            raise InputError(f"The {projector.name} projector needs {name}. Give it with {flag}.")
        if name in assumptions:
            assumptions[name].require(*_MEASURES[name], purpose=flag)
    if "fertility" in assumptions:
        cut = assumptions["fertility"].each(is_cut_short)
        if cut.any():
            where = assumptions["fertility"].label(int(cut.argmax()))
            notice(f"The fertility of {where} starts or stops while rates are high. At other ages it is taken as nil.")


def _undated_if_constant(name: str, data: Schedules) -> Schedules:
    """Only an input with one period in all is constant. Elsewhere, a lone period means that the others are missing."""
    if len(set(data.keys.get("year", ()))) != 1:
        return data
    notice(f"The {name.replace('_', ' ')} of {data.keys['year'][0]} is held constant.")
    return evolve(data, keys={key: column for key, column in data.keys.items() if key not in TIME_KEYS})


def _sound(future: object) -> Future:
    if not isinstance(future, Future):
        raise InputError(f"The projector's project() must return a Future, not {type(future).__name__}.")
    for sex, counts in future.population.items():
        if (wrong := ~(np.isfinite(counts) & (counts >= 0))).any():
            date, age = np.argwhere(wrong)[0]
            raise InputError(
                f"The projected population ({sex}, aged {future.ages.label(age)}) is {counts[date, age]:g} in "
                f"{future.years[date]}. Check the assumptions, or correct the projector."
            )
    return future


def _own(data: Schedules, rows: Array) -> Schedules:
    part = data.take(rows)
    kept = ("sex", "year", "period") if sides(part).any() else ("sex", "year")
    return evolve(part, keys={name: part.keys[name] for name in kept if name in part.keys})


def _dated(population: Schedules, assumptions: Mapping[str, Schedules]) -> Schedules:
    for data in (population, *assumptions.values()):
        if "year" in data.keys and data.keys["year"].dtype.kind not in "if":
            raise InputError(f"Years must be numbers, such as 2020, not like {data.keys['year'][0]!r}.")
    if "year" in population.keys:
        return population
    firsts = [data.keys["year"].min() for data in assumptions.values() if len(set(data.keys.get("year", ()))) > 1]
    year = int(min(firsts, default=0))
    notice(f"The population has no year, so the projection starts in year {year}.")
    return evolve(population, keys={**population.keys, "year": np.full(len(population), year)})
