"""Checks of life-table models."""

from contextlib import suppress
from functools import cached_property, partial
from itertools import product

import numpy as np

from prodemog_core import Ages, InputError, LifeTableModel, life_table, schedules
from prodemog_core.data.schedules import Block
from prodemog_core.model_tables.system import TableSystem, Target, nearest
from prodemog_core.models.calling import accepts, call
from prodemog_registry.checks import specimens
from prodemog_registry.checks.figures import require_as_named
from prodemog_registry.checks.outcome import (
    Fault,
    Inapplicable,
    require_identifiable,
    require_recovered,
    shown,
    slopes_of,
)
from prodemog_registry.checks.suite import Suite, accepted
from prodemog_registry.checks.watching import reads


def _at(table: Block, name: str, age: float) -> float:
    return dict(zip(table.ages.start, table[name][0], strict=True)).get(age, np.nan)


def _dying(table: Block, first: float, last: float) -> float:
    return 1 - _at(table, "lx", last) / _at(table, "lx", first)


_FIGURES = {
    **{f"e{age}": partial(_at, name="ex", age=age) for age in (0, 5, 10)},
    "m0": partial(_at, name="mx", age=0),
    "q0": partial(_dying, first=0, last=1),
    "q5": partial(_dying, first=0, last=5),
    "q15_60": partial(_dying, first=15, last=60),
}


class LifeTableModelChecks(Suite):
    model: LifeTableModel
    at_other_settings = (
        "finite-and-survivors-never-rise",
        "figures-are-as-named",
        "first-parameter-sets-the-level",
        "men-die-sooner",
    )

    def _system(self, sex: str, ages: Ages | None = None) -> TableSystem:
        base = specimens.life_tables(ages).take(0) if accepts(self.model.mortality, "base") else None
        return TableSystem(self.model, sex, base)

    @cached_property
    def tables(self) -> dict[str, Block]:
        """At the defaults, for each sex that it takes."""
        return self.ordinary(self.model.sexes, lambda sex: self._system(sex).table(self.settings))

    @cached_property
    def systems(self) -> list[TableSystem]:
        return [self._system(sex) for sex in self.tables]

    def _nearby(self, system: TableSystem) -> dict[str, float]:
        usual = system.completed(self.settings)
        return {
            item.name: float(np.clip(usual[item.name] * 1.05 or 0.1, item.lower, item.upper))
            for item in self.model.parameters
        }

    @cached_property
    def by_level(self) -> dict[str, dict[float, Block]]:
        """For each sex, from the default a third of the way to either bound. So far out, it may well have no table."""
        entry, usual = self.model.parameters[0], self.model.parameter_defaults[self.model.parameter_names[0]]
        reach = 3 * (abs(usual) or 1)
        ends = np.clip([entry.lower, entry.upper], usual - reach, usual + reach)
        levels = np.unique(usual + np.outer([0, 1 / 6, 1 / 3], ends - usual)).tolist()
        tables: dict[str, dict[float, Block]] = {sex: {} for sex in self.tables}
        for system, level in product(self.systems, levels):
            with suppress(InputError):
                tables[system.sex][level] = system.table(self.settings | {entry.name: level})
        return tables

    def exercise(self) -> object:
        return self.by_level

    def check_starts_inside_bounds(self) -> None:
        for system in self.systems:
            for item in self.model.parameters:
                if not item.lower <= (value := system.completed(self.settings)[item.name]) <= item.upper:
                    raise Fault(f"The default {item.name} = {value:g} is outside its bounds. Correct one or the other.")

    def check_finite_and_survivors_never_rise(self) -> None:
        """At its defaults, nearby, and at the ends of what `choices` calls usable."""
        for system in self.systems:
            listed = [{name: each[at]} for name, each in system.choices(self.settings).items() for at in (0, -1)]
            for values in ({}, self._nearby(system), *listed):
                where = f"For {system.sex}, {shown(values) or 'its defaults'}"
                try:
                    table = system.table(self.settings | values)
                except InputError as error:
                    raise Fault(f"{where}, there is no table: {error} Correct mortality().") from error
                if table.ages.start[0] != 0 or not 10 < (e0 := table["ex"][0, 0]) < 110:
                    raise Fault(f"{where}, there is no plausible e0. Give mortality per person, from birth to old age.")
                young, old = np.interp([30, 75], table.ages.start, table["mx"][0])
                if not old > young:
                    raise Fault(
                        f"{where}, e0 is {e0:.1f} and the old die no faster than the young. Check the ages' order."
                    )

    def check_columns_agree(self) -> None:
        system = self.systems[0]
        values = {"sex": system.sex, "base": system.base, **system.completed(self.settings)}
        stated = call(self.model.mortality, values)
        names = [name for name in ("mx", "qx", "lx") if name in stated]
        if len(names) < 2:
            raise Inapplicable("It states only one of mx, qx and lx.")
        tables = {name: life_table(schedules(stated.ages, **{name: stated[name]}), sex=system.sex) for name in names}
        dying = {name: 1 - np.interp(60, table.ages.start, table["lx"][0]) for name, table in tables.items()}
        if max(dying.values()) > 1.05 * min(dying.values()):
            raise Fault(f"By its columns, the shares who die before 60 differ: {shown(dying)}. Give just one of them.")

    def check_figures_are_as_named(self) -> None:
        for system in self.systems:
            for level, table in self.by_level[system.sex].items():
                values = system.completed(self.settings | {self.model.parameter_names[0]: level})
                figures = {name: partial(figure, table) for name, figure in _FIGURES.items()}
                require_as_named(self.model, values, figures, by_name=True)

    def check_first_parameter_sets_the_level(self) -> None:
        """Or else a target such as e0 would have several tables, or none."""
        for system in self.systems:
            e0 = {level: table["ex"][0, 0] for level, table in self.by_level[system.sex].items()}
            changes = np.diff(list(e0.values()))
            if not len(changes) or (changes.max() > 0.01) == (changes.min() < -0.01):
                told = ", ".join(f"{value:.1f} at {level:g}" for level, value in e0.items())
                raise Fault(
                    f"For {system.sex}, e0 must move one way with {self.model.parameter_names[0]}, but is {told}."
                )

    def check_men_die_sooner(self) -> None:
        """At the same level, men's mortality is the higher from 15 to 60 in every system of tables."""
        if not {"female", "male"} <= self.tables.keys() or not reads(self.model.mortality, "sex"):
            raise Inapplicable("It has no tables for each of the two sexes.")
        if np.array_equal(self.tables["female"]["mx"], self.tables["male"]["mx"]):
            raise Fault("It reads `sex`, but gives women and men one table. The sexes are female, male and both.")
        entry, tables = self.model.parameters[0], self.by_level
        for level in sorted(set.intersection(*map(set, tables.values()))):
            dying = {sex: _dying(own[level], 15, 60) for sex, own in tables.items()}
            female, male = dying["female"], dying["male"]
            # Where mortality is high, women's has been a little above men's.
            room = 1.01 if level == entry.default and not self.given else 1.1
            story = f"At {entry.name} = {level:g}, {female:.1%} of women and {male:.1%} of men die between 15 and 60"
            if female > room * male:
                raise Fault(f"{story}. Check that the sexes' coefficients are not swapped.")
            if (both := dying.get("both", male)) < 0.95 * min(female, male) or both > 1.05 * max(female, male):
                raise Fault(f"{story}, but {both:.1%} of both. Correct that table, or leave it out of `sexes`.")

    def check_follows_its_base(self) -> None:
        system = self.systems[0]
        if system.base is None:
            raise Inapplicable("It takes no standard table.")
        values = self.settings | self._nearby(system)
        grouped = accepted([Ages.abridged(100)], lambda ages: self._system(system.sex, ages).table(values))
        single, abridged = (table["ex"][0, 0] for table in (system.table(values), *grouped.values()))
        if not abs(single - abridged) < 0.75:
            raise Fault(
                f"One base gives e0 {single:.1f} by single years, but {abridged:.1f} in groups. "
                "Go by `base.ages`, and not by position."
            )

    def check_identifiable(self) -> None:
        system, names = self.systems[0], self.model.parameter_names
        slopes = slopes_of(lambda values: system.table(values)["lx"], self.settings | self._nearby(system), names)
        require_identifiable(names, slopes)

    def check_recovers_parameters(self) -> None:
        system, truth = self.systems[0], self._nearby(self.systems[0])
        table = system.table(self.settings | truth)
        found, _ = nearest(system, self.settings, Target(table, table))
        require_recovered(truth, found, "Make mortality() smooth in its parameters, with one table for each set.")
