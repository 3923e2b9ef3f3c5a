"""Fitting a life-table model to an observed table, under any loss."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.cautions import by_row
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block
from prodemog_core.errors import InputError
from prodemog_core.fitting.functions import fit_function
from prodemog_core.model_tables.system import TableSystem
from prodemog_core.models.losses import BINOMIAL, SQUARES, Loss
from prodemog_core.mortality.believability import against_the_data, figures_of
from prodemog_core.solver.objective import Objective


@frozen(eq=False)
class Target:
    """An observed life table, and the data that it was made from.

    Least squares is on its survivors. Any other loss is on its death rates, or if binomial on its probabilities.
    """

    table: Block
    given: Block
    loss: Loss = SQUARES
    reading: str = "auto"

    def common_ages(self, model: Block) -> Array:
        """The exact ages that both tables have, short of any extension of the data."""
        age = np.intersect1d(self.table.ages.start, model.ages.start)
        return age[age <= self.given.ages.edges[-1 - self.given.ages.is_open]]

    def values_of(self, table: Block, age: Array, reading: str = "mean") -> Array:
        """What the loss is on, at or between these ages."""
        survivors = table["lx"][0, np.searchsorted(table.ages.start, age)]
        if self.loss is SQUARES:
            return survivors / survivors[0]
        if self.loss is BINOMIAL:
            return 1 - survivors[1:] / survivors[:-1]
        if reading == "middle":
            return table["mx"][0, np.searchsorted(table.ages.edges, Ages(age).middle, side="right") - 1]
        return -np.diff(survivors) / table.ages.total_in(Ages(age), table["Lx"][0])

    def objective(self, age: Array) -> Objective:
        observed = self.values_of(self.table, age)[:, None]
        if not self.loss.needs_exposure:
            return Objective(self.loss, observed)
        if not {"deaths", "exposure"} <= self.given.values.keys():
            raise InputError(f"The {self.loss} loss needs counts: deaths with exposure. For rates use squares or log.")
        ages = Ages(age)
        deaths, years = (self.given.ages.total_in(ages, self.given[name]).T for name in ("deaths", "exposure"))
        with np.errstate(all="ignore"):
            if self.loss is BINOMIAL:
                entering = np.where(deaths > 0, deaths / observed, years / ages.width[:, None])
                return Objective(self.loss, np.where(entering > 0, observed, np.nan), exposure=entering)
            return Objective(self.loss, deaths / years, exposure=years)


def nearest(system: TableSystem, given: Values, target: Target) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values whose table is nearest to the observed one, and the fit's figures."""
    start, model = system.completed(given), system.model
    age = target.common_ages(system.table(start))
    free = [evolve(item, linear=True) for item in model.parameters if item.name not in given]
    if len(age) <= len(free) + 1:
        raise InputError(f"The table has only {len(age)} ages in common with the {model.name} model.")

    def predict(**trial: float) -> Array:
        return target.values_of(system.table(start | trial), age, target.reading)

    estimates = fit_function(predict, target.objective(age), free, [start])
    values = start | {name: float(value[0]) for name, value in estimates.parameters.items()}
    table, plain = system.table(values), evolve(target, loss=SQUARES)
    error = plain.values_of(table, age) - plain.values_of(target.table, age)
    own, observed = (
        figures_of(each.part(int(np.searchsorted(each.ages.start, age[0])), len(each.ages)))
        for each in (table, target.table)
    )
    (cautions,) = by_row(1, against_the_data(age[:1], own, observed))
    figures = {"status": estimates.status[0], "rmse": np.sqrt(np.mean(error**2))}
    return values, figures | {"reason": estimates.reason[0], "caution": cautions}
