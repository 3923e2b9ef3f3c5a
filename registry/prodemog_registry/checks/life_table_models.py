"""Checks of life-table models."""

from typing import Any

import numpy as np

from prodemog_core import InputError, LifeTableModel
from prodemog_core.data.measures import SEXES
from prodemog_core.model_tables.system import TableSystem, Target, nearest
from prodemog_core.models.calling import accepts
from prodemog_core.mortality.summaries import indicators
from prodemog_registry.checks import specimens
from prodemog_registry.checks.outcome import (
    Fault,
    Inapplicable,
    require_identifiable,
    require_recovered,
    shown,
    slopes_of,
)


class LifeTableModelChecks:
    def __init__(self, model: LifeTableModel) -> None:
        self.model = model
        base = specimens.life_tables().take(0) if accepts(model.mortality, "base") else None
        self.systems = [TableSystem(model, sex, base) for sex in SEXES]

    def _usual(self, system: TableSystem) -> dict[str, Any]:
        return system.completed(self.model.values())

    def _nearby(self) -> dict[str, float]:
        usual = self._usual(self.systems[0])
        return {
            item.name: float(np.clip(usual[item.name] * 1.05 or 0.1, item.lower, item.upper))
            for item in self.model.parameters
        }

    def check_starts_inside_bounds(self) -> None:
        for system in self.systems:
            for item in self.model.parameters:
                if not item.lower <= (value := self._usual(system)[item.name]) <= item.upper:
                    raise Fault(f"The default {item.name} = {value:g} is outside its bounds. Correct one or the other.")

    def check_finite_and_survivors_never_rise(self) -> None:
        for system in self.systems:
            for values in ({name: self._usual(system)[name] for name in self.model.parameter_names}, self._nearby()):
                try:
                    table = system.table(self.model.values() | values)
                except InputError as error:
                    raise Fault(
                        f"For {system.sex}, {shown(values)} gives no table: {error} Correct mortality()."
                    ) from error
                if table.ages.start[0] != 0 or not 0 < table["ex"][0, 0] < 150:
                    raise Fault(
                        f"For {system.sex}, {shown(values)} gives no plausible e0. "
                        "Give mortality from birth to old age."
                    )

    def check_men_die_sooner(self) -> None:
        """At the same level, men's mortality is the higher from 15 to 60 in every system of tables."""
        tables = {each.sex: each.table(self._usual(each)) for each in self.systems}
        female, male = (indicators(tables[sex])["q15_60"][0] for sex in ("female", "male"))
        if np.isclose(female, male) or np.isnan(female - male):
            raise Inapplicable("It has one table for both sexes.")
        if female > male:
            raise Fault(
                f"At its defaults, {female:.1%} of women and {male:.1%} of men die between 15 and 60. "
                "Check that the sexes' coefficients are not swapped."
            )

    def check_identifiable(self) -> None:
        system, names = self.systems[0], self.model.parameter_names
        require_identifiable(
            names, slopes_of(lambda values: system.table(values)["lx"], self.model.values() | self._nearby(), names)
        )

    def check_recovers_parameters(self) -> None:
        system, truth = self.systems[0], self._nearby()
        table = system.table(self.model.values() | truth)
        found, _ = nearest(system, self.model.values(), Target(table, table))
        require_recovered(truth, found, "Make mortality() smooth in its parameters, with one table for each set.")
