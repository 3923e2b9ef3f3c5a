"""TOPALS: the log rates are a standard's plus a broken line, whose offsets are penalised."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import constant_keys, each_with_partner
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError
from prodemog_core.graduation.blocks import GraduationRules
from prodemog_core.graduation.counted import bounded, counts_of, graduated
from prodemog_core.graduation.penalised import CountModel, Smoothed, figures, pclm, roughness, years_lived
from prodemog_core.graduation.splitting import membership, scaled_to

_ROUNDS_FOR_AN_OPEN_GROUP = 6


@frozen(eq=False)
class Line:
    """Its offsets at the knots cost (offsets − centre)′·precision·(offsets − centre)."""

    knots: Array
    centre: Array
    precision: Array
    penalty: float = np.nan
    """If the precision is a multiple of the offsets' roughness."""


@frozen(eq=False)
class Topals:
    """Schedules of counts, each with its standard's rates by single year."""

    data: Schedules
    standards: Sequence[Array]
    rules: GraduationRules
    open_age: float | None

    @classmethod
    def on_bases(cls, data: Schedules, bases: Schedules, rules: GraduationRules, open_age: float | None) -> Topals:
        """Of the schedules that have a base."""
        bases = rules.as_standards(bases)
        each_base = [each.blocks[0] for each in bases]
        ages_of = {row: block.ages for block in data.blocks for row in block.rows.tolist()}
        known: dict[tuple[int, Ages], Array] = {}

        def standard(row: int, partner: int) -> Array:
            key = (partner, ages_of[row])
            if key not in known:
                known[key] = rules.standard_rates(each_base[partner], bounded(ages_of[row], rules, open_age))
            return known[key]

        return cls(*each_with_partner(data, bases, "base", standard, constant_keys(bases)), rules, open_age)

    @classmethod
    def on_their_sum(
        cls, data: Schedules, groups: Sequence[Array], rules: GraduationRules, open_age: float | None
    ) -> Topals:
        """The standard of each group is all its schedules together, smoothed."""
        standards = [np.empty(0)] * len(data)
        for rows in groups:
            members = data.take(rows)
            age, rates = _smoothed_sum(members, rules, open_age)
            for block in members.blocks:
                own = np.interp(bounded(block.ages, rules, open_age).single_years().start, age, rates)
                for row in rows[block.rows]:
                    standards[row] = own
        return cls(data, standards, rules, open_age)

    def knots(self, blocks: Sequence[Block]) -> Array:
        age = np.concatenate([bounded(block.ages, self.rules, self.open_age).single_years().start for block in blocks])
        inner = [knot for knot in self.rules.knots if age.min() < knot < age.max()]
        return np.unique([age.min(), *inner, age.max()])

    def model(self, block: Block, knots: Array, offsets: Array) -> CountModel:
        """The counts, about the standard with these offsets. In an open group people thin out as those rates say."""
        ages, (counts, exposure) = bounded(block.ages, self.rules, self.open_age), counts_of(block, self.data.measure)
        assert exposure is not None
        basis = np.column_stack([np.interp(ages.single_years().start, knots, unit) for unit in np.eye(len(knots))])
        standard, members = np.array([self.standards[row] for row in block.rows]), membership(ages)
        shape = np.ones(standard.shape)
        if block.ages.is_open and self.rules.ends_with_life:
            within = members[-1] > 0
            shape[:, within] = years_lived((standard * np.exp(offsets @ basis.T))[:, within])
        return CountModel(counts, members, standard * scaled_to(ages, shape, exposure), basis)

    def penalised(self, penalty: float | None = None) -> tuple[Schedules, dict[str, Array]]:
        """Each schedule by itself, with a penalty on the differences between neighbouring offsets."""
        weight = penalty or self.rules.topals_penalty

        def line_of(block: Block) -> Line:
            knots = self.knots([block])
            return Line(knots, np.zeros(len(knots)), weight * roughness(len(knots), 1), weight)

        return self.fitted(line_of)

    def fitted(self, line_of: Callable[[Block], Line]) -> tuple[Schedules, dict[str, Array]]:
        """Single years, and the figures of each fit."""
        return graduated(
            self.data, self.rules, lambda block, ages: self._smoothed(block, ages, line_of(block)), self.open_age
        )

    def _smoothed(self, block: Block, ages: Ages, line: Line) -> Smoothed:
        departures = np.zeros((len(block), len(line.knots)))
        for _ in range(_ROUNDS_FOR_AN_OPEN_GROUP if block.ages.is_open and ages.width[-1] > 1 else 1):
            model = self.model(block, line.knots, line.centre + departures)
            solution = evolve(model, offset=model.offset * model.factor(line.centre)).solve(line.precision, departures)
            departures = solution.coefficients
        found, offsets = figures(solution, model.used, line.penalty), line.centre + departures
        for knot, offset, error in zip(line.knots, offsets.T, solution.errors.T, strict=True):
            found |= {f"alpha_{knot:g}": offset, f"alpha_{knot:g}_se": error}
        return Smoothed(np.array([self.standards[row] for row in block.rows]) * model.factor(offsets), found)


def _smoothed_sum(data: Schedules, rules: GraduationRules, open_age: float | None) -> tuple[Array, Array]:
    """Single years and their rates, by PCLM on the finest groups that all the schedules' ages fit into."""
    each_ages = [bounded(block.ages, rules, open_age) for block in data.blocks]
    edges = np.unique(np.concatenate([ages.edges for ages in each_ages]))[:, None]
    is_inside = [((ages.start < edges) & (edges < ages.end)).any(axis=1) for ages in each_ages]
    common = Ages(edges[~np.any(is_inside, axis=0), 0])
    sums = np.zeros((2, len(common)))
    for block, ages in zip(data.blocks, each_ages, strict=True):
        group = np.searchsorted(common.edges, ages.start, side="right") - 1
        sums += [np.bincount(group, each, len(common)) for each in np.array(counts_of(block, data.measure)).sum(axis=1)]
    if len(common) < 3 or not sums[0].any():
        cause = f"share only {len(common)} age groups" if sums[0].any() else "have no events at all"
        raise InputError(f"The schedules {cause}, so their sum cannot be their standard.")
    is_open = rules.ends_with_life and any(block.ages.is_open for block in data.blocks)
    found = pclm(common, sums[:1], sums[1:], is_open=is_open, infant_apart=rules.has_infants and common.start[0] == 0)
    return common.single_years().start, found.values[0]
