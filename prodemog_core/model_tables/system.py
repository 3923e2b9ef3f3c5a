"""Drawing one table from a life-table model: by its parameters, by targets, or as the nearest to an observed one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.cautions import by_row
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, gathered_notices, notice
from prodemog_core.fitting.functions import fit_function
from prodemog_core.models.base import Parameter
from prodemog_core.models.calling import accepts, call
from prodemog_core.models.life_table_models import LifeTableModel
from prodemog_core.models.losses import BINOMIAL, SQUARES, Loss
from prodemog_core.mortality.believability import against_the_data, figures_of
from prodemog_core.mortality.life_table import life_table
from prodemog_core.mortality.old_age import NEGLIGIBLE_SHARE, lacks_end
from prodemog_core.numerics import find_root
from prodemog_core.solver.problem import Objective
from prodemog_core.wording import option


def _adult_mortality(table: Block) -> float:
    survivors = dict(zip(table.ages.start, table["lx"][0], strict=True))
    with np.errstate(all="ignore"):
        return 1 - survivors.get(60, np.nan) / survivors.get(15, np.nan)


TARGETS: dict[str, Callable[[Block], float]] = {"e0": lambda table: table["ex"][0, 0], "q15_60": _adult_mortality}
"""The figures by which a table may be asked for, under their names in the summary."""


@frozen(eq=False)
class TableSystem:
    """A model with its sex, settings and base table chosen."""

    model: LifeTableModel
    sex: str
    base: Schedules | None = None

    def __attrs_post_init__(self) -> None:
        if self.sex not in self.model.sexes:
            raise InputError(
                f"The {self.model.name} model has no table for sex={self.sex}, only for "
                f"{' and '.join(self.model.sexes)}. Choose with {option('sex')}."
            )
        needed = accepts(self.model.mortality, "base")
        if needed != (self.base is not None):
            cure = (
                f"needs a standard table: give it with {option('base')}"
                if needed
                else f"takes no standard table: leave out {option('base')}"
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
            raise InputError(
                f"The {self.model.name} model needs a value for {missing[0]}. Give it with {option('set')}."
            )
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

    def for_targets(self, given: Values, targets: dict[str, float]) -> dict[str, Any]:
        """The values at which the table has these figures. Each target settles the next parameter that is not given."""
        free = [item for item in self.model.parameters if item.name not in given and item.default is not None]
        if len(free) < len(targets):
            names = " and ".join(targets)
            settled = [item.name for item in self.model.parameters if item.name in given]
            cure = f"Leave out {' or '.join([*settled, *targets])}."
            raise InputError(f"The {self.model.name} model has too few free parameters to reach {names}. {cure}")
        first_target = next(iter(targets))
        values = self._for_one(given, free[0], first_target, targets[first_target])
        return values if len(targets) == 1 else self._for_several(values, free[: len(targets)], targets)

    def _figure(self, values: Values, name: str) -> float:
        return TARGETS[name](self.table(values))

    def _for_one(self, given: Values, entry: Parameter, name: str, target: float) -> dict[str, Any]:
        def figure(value: float) -> float:
            return self._figure({**given, entry.name: value}, name)

        low, high = _searched(entry)
        grid = np.geomspace(low, high, 25) if low > 0 else np.linspace(low, high, 25)
        reached, refusal = np.full(len(grid), np.nan), None
        for position, value in enumerate(grid):
            try:
                reached[position] = figure(value)
            except InputError as error:
                refusal = error
        if np.isnan(reached).all():
            raise refusal or InputError(
                f"These {self.model.name} tables stop while many still live, and have no {name}."
            )
        crossings = np.flatnonzero((reached[:-1] - target) * (reached[1:] - target) <= 0)
        if not len(crossings):
            digits = 1 if name == "e0" else 3
            span = f"{np.nanmin(reached):.{digits}f} to {np.nanmax(reached):.{digits}f}"
            limit = " Its other tables stop while many still live." if np.isnan(reached).any() and not refusal else ""
            raise InputError(
                f"With these choices the {self.model.name} model reaches {name} from {span}, not {target:g}.{limit}"
            )
        return {**given, entry.name: find_root(figure, target, grid[crossings[-1]], grid[crossings[-1] + 1])}

    def _for_several(self, start: Values, free: list[Parameter], targets: dict[str, float]) -> dict[str, Any]:
        from scipy.optimize import least_squares

        def values_at(point: Array) -> dict[str, Any]:
            return {**start, **{item.name: float(value) for item, value in zip(free, point, strict=True)}}

        def misses(point: Array) -> list[float]:
            try:
                table = self.table(values_at(point))
            except InputError:
                return [np.nan] * len(targets)  # The search steps back.
            return [np.log(TARGETS[name](table) / target) for name, target in targets.items()]

        first = [self.completed(start)[item.name] for item in free]
        bounds = np.transpose([_searched(item) for item in free])
        try:
            found = least_squares(misses, first, bounds=bounds, x_scale="jac", xtol=1e-12, gtol=1e-14, max_nfev=60)
        except ValueError:  # It met the edge of the model's tables.
            found = None
        if found is None or not np.abs(found.fun).max() < 1e-6:
            wanted = " with ".join(f"{name} = {target:g}" for name, target in targets.items())
            raise InputError(f"The {self.model.name} model has no table of {wanted}. Change one, or leave it out.")
        return values_at(found.x)


def _searched(entry: Parameter) -> tuple[float, float]:
    assert entry.default is not None
    return max(entry.lower, entry.default - 20), min(entry.upper, entry.default + 20)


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
        if self.loss.name == SQUARES.name:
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
