"""Reading a mortality law: from whichever function it states to hazard, survivors and whole life tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, partial

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import OLDEST_AGE, Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError
from prodemog_core.models.calling import columns, count_of, evaluate
from prodemog_core.models.curves import MortalityLaw
from prodemog_core.models.quadrature import FINE, QUICK
from prodemog_core.mortality.separation import complete
from prodemog_core.numerics import panel_nodes, unit_nodes

_END_OF_LIFE = 200.0
# Hazards are steep in infancy and survivors in old age, so the panels are short there.
_QUICK_CUTS = np.r_[1e-4, 1e-3, 0.01, 0.1, 1, 5:100:5, 100:130, 130:200:5]
_FINE_CUTS = np.r_[5.0 ** np.arange(-40, 0), 1:130, 130:200:5]
_GENTLE_AGES = (3, 105)  # Between these no hazard bends much within a year.
_OLD = 50


def hazard(law: MortalityLaw, age: Array, values: Values) -> Array:
    """The force of mortality at exact ages. A yearly probability implies a constant force within each year."""
    if law.hazard:
        return evaluate(law.hazard, age, values)
    with np.errstate(all="ignore"):
        if law.probability:
            # A formula for q may pass 1 at ages that nobody reaches.
            return -np.log1p(-np.minimum(evaluate(law.probability, np.floor(age), values), 1 - 1e-9))
        assert law.survival
        step = np.clip(age / 50, 1e-7, 0.02)
        centre = np.maximum(age, 2 * step)
        far_left, left, right, far_right = (evaluate(law.survival, centre + n * step, values) for n in (-2, -1, 1, 2))
        return (8 * np.log(left / right) - np.log(far_left / far_right)) / (12 * step[:, None])


def smooth_hazard(law: MortalityLaw, age: Array, values: Values) -> Array:
    """For drawing: a yearly probability gives the force at the middle of its year, and is joined up between those."""
    if not law.probability:
        return hazard(law, age, values)
    year = np.floor(np.maximum(age - 0.5, 0))
    share = (age - 0.5 - year).clip(min=0)[:, None]
    with np.errstate(all="ignore"):
        return hazard(law, year, values) ** (1 - share) * hazard(law, year + 1, values) ** share


@cache
def _running_integral(order: int) -> Array:
    """The matrix that takes a function's values at the unit nodes to its integrals from zero up to each node."""
    nodes, powers = unit_nodes(order)[0][:, None], np.arange(order)
    return (nodes ** (powers + 1) / (powers + 1)) @ np.linalg.inv(nodes**powers)


class Decrements:
    """A law's cumulative hazard, and person-years per entrant, over each interval between some exact ages."""

    def __init__(self, law: MortalityLaw, edges: Array, order: int = FINE) -> None:
        edges = np.minimum(edges, _END_OF_LIFE)
        grid = np.arange(_END_OF_LIFE) if law.probability else _QUICK_CUTS if order == QUICK else _FINE_CUTS
        self.law = law
        self.cuts = np.union1d(edges, grid[(grid > edges[0]) & (grid < edges[-1])])
        self.firsts = np.searchsorted(self.cuts, edges[:-1])
        self.nodes, self.weights = panel_nodes(self.cuts, max(order, 6))

    def __call__(self, values: Values) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            force, years = self._by_panel(values)
            if len(force) == len(self.firsts):
                return force, years
            lived, stops = years[self.firsts], np.append(self.firsts[1:], len(force))
            for number in np.flatnonzero(stops - self.firsts > 1):
                first, stop = self.firsts[number], stops[number]
                entering = np.exp(-np.cumsum(force[first : stop - 1], axis=0))
                lived[number] += np.where(entering == 0, 0, entering * years[first + 1 : stop]).sum(axis=0)
            return np.add.reduceat(force, self.firsts), lived

    def force(self, values: Values) -> Array:
        """The cumulative hazard alone, which is much the quicker."""
        with np.errstate(all="ignore"):
            return np.add.reduceat(self._by_panel(values)[0], self.firsts)

    def _by_panel(self, values: Values) -> tuple[Array, Array]:
        law, width = self.law, np.diff(self.cuts)[:, None]
        if law.probability:
            force = hazard(law, self.cuts[:-1], values) * width
            return force, width * np.where(force == 0, 1, -np.expm1(-force) / force)
        if law.survival:
            at_cuts = evaluate(law.survival, self.cuts, values)
            at_nodes = evaluate(law.survival, self.nodes.ravel(), values).reshape(*self.nodes.shape, -1)
            extinct = at_cuts[:-1] == 0
            years = np.einsum("pq,pqn->pn", self.weights, at_nodes) / at_cuts[:-1]
            return np.where(extinct, np.inf, np.log(at_cuts[:-1] / at_cuts[1:])), np.where(extinct, 0, years)
        forces = hazard(law, self.nodes.ravel(), values).reshape(*self.nodes.shape, -1)
        forces = np.where(np.isfinite(forces) | (self.nodes[..., None] > 1e-6), forces, 0)  # Powers overflow at birth.
        alive = np.exp(-(_running_integral(forces.shape[1]) @ forces * width[:, None]).clip(min=0))
        return np.einsum("pq,pqn->pn", self.weights, forces), np.einsum("pq,pqn->pn", self.weights, alive)


def survivors_at(
    law: MortalityLaw, age: Array, conditional: bool = False, order: int = FINE
) -> Callable[[Values], Array]:
    """A function from parameters to survivors at rising exact ages: per birth, or per person alive at the first."""
    if stated := law.survival:

        def as_stated(values: Values) -> Array:
            survivors = evaluate(stated, age, values)
            with np.errstate(all="ignore"):
                return survivors / survivors[:1] if conditional else survivors

        return as_stated
    edges = age if conditional else np.union1d(0, age)
    decrements = Decrements(law, edges, order) if len(edges) > 1 else None

    def derived(values: Values) -> Array:
        force = decrements.force(values) if decrements else hazard(law, edges, values)[:0]
        with np.errstate(all="ignore"):
            return np.exp(-np.cumsum(np.concatenate([np.zeros((1, force.shape[1])), force]), axis=0))[-len(age) :]

    return derived


def expectation_at(law: MortalityLaw, age: Array, values: Values) -> Array:
    """Life expectancy at one exact age, or at one for each schedule. A law that stops short of old age has none."""
    ages = np.broadcast_to(age, count_of(values))
    expectation = np.full(len(ages), np.nan)
    if np.isfinite(law.to_age):
        return expectation
    for each in np.unique(ages[np.isfinite(ages)]):
        rows = np.flatnonzero(ages == each)
        force, years = Decrements(law, np.array([each, np.inf]))(columns(values, rows))
        # A law that leaves many alive at 200 has no life expectancy worth the name.
        expectation[rows] = np.where(force[0] > 7, years[0], np.nan)
    return expectation


def rates_on(law: MortalityLaw, ages: Ages, averaged: Array, measure: str, order: int) -> Callable[[Values], Array]:
    """A function from parameters to each interval's mx or qx.

    Where `averaged`, mx is deaths over person-years, as in the law's life table; elsewhere it is the hazard at the
    interval's middle. A law of yearly probabilities has a constant hazard in each year, so there the two agree.
    """
    averaged = averaged | (measure == "qx") | ((ages.start == 0) & law.steep_infancy)
    is_year = ages.width == 1
    if law.probability and measure == "mx":
        averaged &= ~(is_year & (ages.start % 1 == 0))
    is_gentle = is_year & (ages.start >= _GENTLE_AGES[0]) & (ages.end <= _GENTLE_AGES[1]) & (not law.probability)
    quickly = _from_two_points if law.hazard else _by_simpson
    readers = np.where(averaged, np.where(is_gentle & (order == QUICK), 1, 2), 0)
    firsts = np.flatnonzero(np.diff(readers, prepend=-1)).tolist()
    parts = [
        (_at_middles, quickly, partial(_from_decrements, order=order))[readers[first]](
            law, ages.part(first, stop), measure
        )
        for first, stop in zip(firsts, [*firsts[1:], len(ages)], strict=True)
    ]
    return parts[0] if len(parts) == 1 else lambda values: np.concatenate([part(values) for part in parts])


def _at_middles(law: MortalityLaw, ages: Ages, measure: str) -> Callable[[Values], Array]:
    return partial(hazard, law, ages.middle)


def _from_decrements(law: MortalityLaw, ages: Ages, measure: str, order: int) -> Callable[[Values], Array]:
    decrements = Decrements(law, ages.edges, order)

    def rates(values: Values) -> Array:
        force, years = decrements(values)
        with np.errstate(all="ignore"):
            return -np.expm1(-force) / (1 if measure == "qx" else years)

    return rates


def _from_two_points(law: MortalityLaw, ages: Ages, measure: str) -> Callable[[Values], Array]:
    """Single years by two-point quadrature: within about 1e-4 of `_from_decrements`, at a quarter of its cost."""
    nodes = (ages.start + unit_nodes(2)[0][:, None]).ravel()

    def rates(values: Values) -> Array:
        early, late = hazard(law, nodes, values).reshape(2, len(ages), -1)
        with np.errstate(all="ignore"):
            force = (early + late) / 2
            if measure == "qx":
                return -np.expm1(-force)
            # The hazard at each point weighs as much as the survivors there.
            return late + (early - late) / (1 + np.exp(force / -np.sqrt(3)))

    return rates


def _by_simpson(law: MortalityLaw, ages: Ages, measure: str) -> Callable[[Values], Array]:
    """The like for a law that states only its survivors."""
    nodes = np.concatenate([ages.edges, ages.middle])

    def rates(values: Values) -> Array:
        assert law.survival
        at_edges, at_middles = np.split(evaluate(law.survival, nodes, values), [len(ages.edges)])
        entering, leaving = at_edges[:-1], at_edges[1:]
        with np.errstate(all="ignore"):
            if measure == "qx":
                return 1 - leaving / entering
            # Person-years under a constant force, corrected by how far the middle lies from that.
            force, bend = np.log(entering / leaving), at_middles / np.sqrt(entering * leaving) - 1
            return force / (1 + 2 / 3 * bend)

    return rates


def require_old_ages(law: MortalityLaw) -> None:
    if np.isfinite(law.to_age):
        raise InputError(
            f"{law.name} describes only ages {law.from_age:g} to {law.to_age:g}, so it gives no life table. "
            "Use fit for its rates, or choose a law that reaches old age."
        )


def first_age_of(law: MortalityLaw, values: Values) -> float:
    """Where a table from typed parameters starts: at birth, unless a law of old age rises again towards birth."""
    at_birth, at_first = hazard(law, np.array([0.5, law.from_age + 0.5]), values)
    return law.from_age if law.from_age >= _OLD and (at_birth > at_first).any() else 0


def law_columns(law: MortalityLaw, values: Values, ages: Ages) -> tuple[Ages, Array, Array, Array]:
    """mx, qx and ax by integrating the law. The ages stop where the law leaves nobody alive."""
    require_old_ages(law)
    force, years = (array.T for array in Decrements(law, ages.edges)(values))
    alive = ~(years == 0).all(axis=0)
    if not alive.all() and alive[0]:
        return law_columns(law, values, ages.part(0, int(alive.argmin())).opened())
    with np.errstate(all="ignore"):
        qx = -np.expm1(-force)
        if ages.is_open:
            # Those whom the law leaves alive at the end of the integration go on at their last force.
            left = np.exp(-force[:, -1])
            years[:, -1] += np.where(left > 1e-12, left / hazard(law, np.array([199.0]), values)[0], 0)
            qx[:, -1] = 1
        ax = np.where(qx == 1, years, (years - (1 - qx) * ages.width) / qx)
        return ages, qx / years, qx, np.where(np.abs(qx) < 1e-9, ages.width / 2, ax).clip(0, ages.width)


def _faults(law: MortalityLaw, values: Values, ages: Ages, mx: Array, rows: Array) -> dict[int, str]:
    """The schedules for which the law and its rates on these ages give no life table, and why."""
    age = np.arange(ages.start[0] + 0.125, ages.start[-1], 0.25)
    rising = hazard(law, age, values).T < -1e-10 if len(age) else np.zeros((len(mx), 1), bool)
    problems = {}
    for position in np.flatnonzero(rising.any(axis=1) | ~(mx >= 0).all(axis=1) | ~np.isfinite(mx).all(axis=1)):
        wrong = ages.start[(~(mx[position] >= 0) | np.isinf(mx[position])).argmax()]
        fault = (
            f"rise near age {age[rising[position].argmax()]:.0f}"
            if rising[position].any()
            else f"are undefined at age {wrong:g}"
        )
        problems[int(rows[position])] = (
            f"with these parameters the survivors of {law.name} {fault}, so there is no life table"
        )
    return problems


def law_table(
    law: MortalityLaw,
    values: Values,
    keys: Mapping[str, Array],
    count: int,
    open_age: float,
    files: tuple[str, ...] = (),
    first_age: Array | float = 0,
) -> Schedules:
    """A life table by single years for each set of parameters, each from its own first age."""
    first_ages = np.broadcast_to(first_age, count)
    if not first_ages.max() + 1 <= open_age <= OLDEST_AGE:
        raise InputError(f"The open age must be from {first_ages.max() + 1:g} to {OLDEST_AGE}, not {open_age:g}.")
    values = dict(values) | {name: np.broadcast_to(values[name], count) for name in law.parameter_names}
    blocks = []
    problems: dict[int, str] = {}
    for first in np.unique(first_ages):
        rows = np.flatnonzero(first_ages == first)
        own = columns(values, rows)
        ages, mx, qx, ax = law_columns(law, own, Ages.single(first, open_age))
        blocks.append(complete(rows, ages, mx, qx, ax))
        problems |= _faults(law, own, ages, mx, rows)
    return Schedules(keys, blocks, "mx", files).without(problems)


def extend(tables: Schedules, law: MortalityLaw, values: Values, last: float, problems: dict[int, str]) -> Schedules:
    """The tables with their open interval replaced by the law, up to a new open interval at age `last`."""
    problems = dict(problems)

    def extended(block: Block) -> Block:
        kept = len(block.ages) - block.ages.is_open
        first, width = block.ages.edges[kept], block.ages.width[kept - 1]
        if not first <= last <= OLDEST_AGE:
            raise InputError(f"The table can be extended to any age from {first:g} to {OLDEST_AGE}, not {last:g}.")
        own, added = columns(values, block.rows), Ages([*np.arange(first, last, width), last, np.inf])
        added, mx, qx, ax = law_columns(law, own, added)
        for row, fault in _faults(law, own, added, mx, block.rows).items():
            problems.setdefault(row, fault)
        for row in block.rows[np.isnan(expectation_at(law, np.array([first]), own))].tolist():
            problems.setdefault(row, f"the survivors of {law.name} do not die out; choose another law")
        joined = [np.hstack([block[name][:, :kept], new]) for name, new in (("mx", mx), ("qx", qx), ("ax", ax))]
        return complete(block.rows, Ages([*block.ages.start[:kept], *added.edges]), *joined)

    return tables.map(extended).without(problems)
