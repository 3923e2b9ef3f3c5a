"""Checks of projectors."""

from functools import cached_property

import numpy as np

from prodemog_core import Future, Projector
from prodemog_core.models.calling import accepts
from prodemog_core.population.assumptions import Assumption
from prodemog_core.population.projection import project
from prodemog_registry.checks import specimens
from prodemog_registry.checks.outcome import Fault, Inapplicable

_YEARS = 20


class ProjectorChecks:
    def __init__(self, projector: Projector) -> None:
        self.projector, self.population = projector, specimens.populations()

    @cached_property
    def _future(self) -> Future:
        offered = {
            "fertility": specimens.fertility().take(0),
            "mortality": specimens.life_tables(),
            "migration": specimens.migration(),
        }
        assumptions = {
            name: Assumption(data) for name, data in offered.items() if accepts(self.projector.project, name)
        }
        return project(self.projector, self.population, _YEARS, assumptions, self.projector.values())[1][0]

    def check_covers_the_years(self) -> None:
        years, last = np.asarray(self._future.years), self.population.keys["year"].max()
        if (years[0], years[-1]) != (last, last + _YEARS) or (np.diff(years) <= 0).any():
            raise Fault(
                f"Asked for {_YEARS} years from {last}, it gave {years[0]} to {years[-1]}. "
                "Start at the latest date, and end there plus `years`."
            )

    def check_finite_and_not_negative(self) -> None:
        if not self._future.totals[-1] > 0:  # The core itself refuses counts that are negative or not finite.
            raise Fault("An ordinary population dies out within twenty years. Check the units of the rates.")

    def check_accounts_balance(self) -> None:
        future = self._future
        if not {"births", "deaths"} <= future.steps.keys():
            raise Inapplicable("It reports no births and deaths.")
        change = np.diff(future.totals)
        flows = future.steps["births"] - future.steps["deaths"] + future.steps.get("migration", 0)
        if (wrong := ~np.isclose(change, flows, rtol=0, atol=1e-9 * future.totals.max())).any():
            step = int(wrong.argmax())
            raise Fault(
                f"From {future.years[step]} the population changes by {change[step]:.6g}, "
                "but births − deaths + migration is "
                f"{flows[step]:.6g}. Count every entry and exit, the deaths of the newborn too."
            )
