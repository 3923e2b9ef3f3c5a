"""Drawing one table from a life-table model: by its parameters, or by a target e0."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Values
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, gathered_notices, notice
from prodemog_core.models.calling import accepts, call
from prodemog_core.models.life_table_models import LifeTableModel
from prodemog_core.mortality.closing import NEGLIGIBLE_SHARE, lacks_end
from prodemog_core.mortality.life_table import life_table
from prodemog_core.numerics import find_root


@frozen(eq=False)
class TableSystem:
    """A model with its sex, settings and base table chosen."""

    model: LifeTableModel
    sex: str
    base: Schedules | None = None

    def __attrs_post_init__(self) -> None:
        needed = accepts(self.model.mortality, "base")
        if needed != (self.base is not None):
            cure = (
                "needs a standard table: give it with --base" if needed else "takes no standard table: leave out --base"
            )
            raise InputError(f"The {self.model.name} model {cure}.")

    def _context(self, values: Values) -> dict[str, Any]:
        return {"sex": self.sex, "base": self.base, **values}

    def completed(self, given: Values) -> dict[str, Any]:
        """The given values, with a default for every parameter that has none."""
        values = {item.name: item.default for item in self.model.parameters if item.default is not None} | dict(given)
        if self.model.defaults and any(name not in values for name in self.model.parameter_names):
            values = dict(call(self.model.defaults, self._context(values))) | values
        if missing := [name for name in self.model.parameter_names if name not in values]:
            raise InputError(f"The {self.model.name} model needs a value for {missing[0]}. Give it with --set.")
        return values

    def table(self, given: Values) -> Block:
        mortality = call(self.model.mortality, self._context(self.completed(given)))
        if not isinstance(mortality, Schedules) or len(mortality) != 1:
            raise InputError(f"mortality() of {self.model.name} must return one schedule, as made by schedules().")
        with gathered_notices(silent=True):
            table = life_table(evolve(mortality, keys={}), sex=self.sex).blocks[0]
        if mortality.measures == ("lx",) and table["lx"][0, -1] > NEGLIGIBLE_SHARE and not lacks_end(table)[0]:
            notice(f"The model's open interval, {table.ages.label(-1)}, is an extension of its last death rates.")
        return table

    def choices(self, given: Values) -> Values:
        return call(self.model.choices, self._context(self.completed(given))) if self.model.choices else {}

    def for_e0(self, given: Values, e0: float) -> dict[str, Any]:
        """The values at which life expectancy is e0, found by moving the model's first parameter."""
        entry = self.model.parameters[0]
        if entry.name in given:
            raise InputError(f"A target e0 settles {entry.name}. Give one of the two.")

        def expectation(value: float) -> float:
            return self.table({**given, entry.name: value})["ex"][0, 0]

        assert entry.default is not None
        low, high = max(entry.lower, entry.default - 20), min(entry.upper, entry.default + 20)
        grid = np.geomspace(low, high, 25) if low > 0 else np.linspace(low, high, 25)
        reached, refusal = np.full(len(grid), np.nan), None
        for position, value in enumerate(grid):
            try:
                reached[position] = expectation(value)
            except InputError as error:
                refusal = error
        if np.isnan(reached).all():
            raise refusal or InputError(f"These {self.model.name} tables stop while many still live, and have no e0.")
        crossings = np.flatnonzero((reached[:-1] - e0) * (reached[1:] - e0) <= 0)
        if not len(crossings):
            span = f"{np.nanmin(reached):.1f} to {np.nanmax(reached):.1f}"
            limit = " Its other tables stop while many still live." if np.isnan(reached).any() and not refusal else ""
            raise InputError(
                f"With these choices the {self.model.name} model reaches e0 from {span}, not {e0:g}.{limit}"
            )
        return {**given, entry.name: find_root(expectation, e0, grid[crossings[-1]], grid[crossings[-1] + 1])}
