"""Running a projector on many populations, each with the assumptions that match its keys."""

from collections.abc import Mapping

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.cautions import Caution
from prodemog_core.data.grouping import TIME_KEYS, groups, partners
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, gathered_notices, notice
from prodemog_core.fertility.indicators import is_cut_short
from prodemog_core.forecasting.jobs import check_paths, check_size
from prodemog_core.models.calling import accepts, call, required_names
from prodemog_core.models.projectors import ASSUMPTIONS, Future, Projector
from prodemog_core.mortality.life_table import life_table
from prodemog_core.population.assumptions import PATH, Assumption
from prodemog_core.population.outcomes import Spread
from prodemog_core.population.series import sides
from prodemog_core.wording import option

_WITHIN = ("sex", *TIME_KEYS)
_MEASURES = {
    "fertility": ("asfr",),
    "mortality": ("mx", "qx", "lx", "survival_ratio", "Lx"),
    "migration": ("migration",),
    "sex_ratio": ("sex_ratio",),
}


def project(
    projector: Projector,
    population: Schedules,
    years: int,
    assumed: Mapping[str, Assumption],
    values: Values,
    level: float = 0.8,
) -> tuple[dict[str, Array], list[Future], list[Spread | None]]:
    """The keys of the populations that could be projected, the future of each, and its spread if it has paths."""
    population.require("population", purpose="A projection")
    assumptions = {name: each.central for name, each in assumed.items()}
    _check_assumptions(projector, assumptions)
    uncertain = _with_paths(projector, assumed)
    for each in uncertain.values():
        ages = max(len(block.ages) for block in population.blocks)
        check_size(each.path_count, years, 2 * ages)
    assumptions = {name: _undated_if_constant(name, data) for name, data in assumptions.items()}
    if "mortality" in assumptions and assumptions["mortality"].measure in ("mx", "qx", "lx"):
        assumptions = {**assumptions, "mortality": life_table(assumptions["mortality"])}
    population = _dated(population, assumptions)
    keys, members = groups(population, ignoring=_WITHIN)
    matches = {name: partners(keys, len(members), data, name, _WITHIN) for name, data in assumptions.items()}
    path_matches = {name: partners(keys, len(members), each.central, name, _WITHIN) for name, each in uncertain.items()}

    def projected(number: int) -> tuple[Future, Spread | None]:
        start = _own(population, members[number])
        first = start.keys["year"].max()
        given = {name: _own(assumptions[name], found[number]) for name, found in matches.items()}
        drawn = {
            name: uncertain[name].paths(found[number], first, first + years) for name, found in path_matches.items()
        }
        paths = {name: own for name, own in drawn.items() if own is not None}
        _check_paths(paths, level)
        offered = {**values, **given} | ({"paths": paths} if accepts(projector.project, "paths") else {})
        future = _sound(call(projector.project, offered, start, int(years)))
        spread = Spread.of(future, level, tuple(paths)) if future.paths else None
        return evolve(future, paths={}, step_paths={}), spread

    outcomes, problems = [], {}
    with gathered_notices():
        for number in range(len(members)):
            try:
                outcomes.append(projected(number))
            except InputError as error:
                if len(members) == 1:
                    raise
                problems[number] = str(error).rstrip(".")
    named = evolve(population.take([rows[0] for rows in members]), keys=keys).without(problems)
    return dict(named.keys), [future for future, _ in outcomes], [spread for _, spread in outcomes]


def _with_paths(projector: Projector, assumed: Mapping[str, Assumption]) -> dict[str, Assumption]:
    uncertain = {name: each for name, each in assumed.items() if each.paths_of}
    if uncertain and not accepts(projector.project, "paths"):
        notice(f"The {projector.name} projector takes no sample paths, so it gives no intervals.")
        return {}
    return uncertain


def _check_paths(paths: Mapping[str, Schedules], level: float) -> None:
    counts = {name: int(own.keys[PATH][-1]) for name, own in paths.items()}
    if len(set(counts.values())) > 1:
        told = " and ".join(f"the {name} has {count}" for name, count in counts.items())
        raise InputError(f"The assumptions need the same number of paths, but {told}. See {option('paths')}.")
    for count in counts.values():
        check_paths(count, level)


def _check_assumptions(projector: Projector, assumptions: Mapping[str, Schedules]) -> None:
    for name in ASSUMPTIONS:
        flag = option(name)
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
            notice(
                Caution(
                    "partial-fertility",
                    f"The fertility of {where} starts or stops while rates are high. At other ages it is taken as nil.",
                )
            )


def _undated_if_constant(name: str, data: Schedules) -> Schedules:
    """Only an input with one period in all is constant. Elsewhere, a lone period means that the others are missing."""
    if len(set(data.keys.get("year", ()))) != 1:
        return data
    notice(f"The {name.replace('_', ' ')} of {data.keys['year'][0]} is held constant.")
    return evolve(data, keys={key: column for key, column in data.keys.items() if key != "year"})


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
    if not all((np.isfinite(paths) & (paths >= 0)).all() for paths in future.paths.values()):
        raise InputError("A path of the population is negative or missing. Check the assumptions' paths.")
    return future


def _own(data: Schedules, rows: Array) -> Schedules:
    part = data.take(rows)
    needs_period = sides(part).any() or MEASURES[data.measure].is_flow
    kept = ("sex", "year", "period") if needs_period else ("sex", "year")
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
