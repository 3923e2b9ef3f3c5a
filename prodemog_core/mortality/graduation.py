"""Splitting mortality into single years: through the given survivors; and as a standard for TOPALS."""

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.cautions import Caution
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, gathered_notices
from prodemog_core.graduation.blocks import GraduationRules, closed, is_by_single_year
from prodemog_core.graduation.splitting import scaled_to, split_in_logarithms
from prodemog_core.models.calling import columns
from prodemog_core.mortality import last_ages
from prodemog_core.mortality.laws import Decrements, require_old_ages
from prodemog_core.mortality.life_table import tables_as_given, usable_mortality
from prodemog_core.mortality.old_age import OldAge
from prodemog_core.wording import option


class MortalityGraduation(GraduationRules):
    has_infants: ClassVar[bool] = True
    knots: ClassVar[tuple[float, ...]] = (1, 10, 20, 40, 70)

    def with_last_age_settled(self, data: Schedules) -> Schedules:
        return last_ages.with_last_age_settled(data) if data.measure == "mx" else data

    def doubts_on_open_group(self, data: Schedules) -> Iterable[dict[int, Caution]]:
        return map(last_ages.doubts_on_early_opening, data.blocks) if data.measure == "mx" else ()

    def splittable(self, data: Schedules) -> Schedules:
        """Complete survivors as they are; other mortality as life tables, whose survivors can be split."""
        if data.measure == "lx":
            return data.gapless()
        return evolve(tables_as_given(usable_mortality(data)), measure=data.measure)

    def split(self, data: Schedules, method: str, fit: Any = None) -> Schedules:
        """A table that ends in a closed interval still does."""
        if method != "spline":
            raise InputError(f"{method} splits counts and fertility rates. For mortality use spline, or a law.")
        if fit:
            require_old_ages(fit.curve)

        def survivors(block: Block) -> Block:
            if not fit:
                return _split_survivors(block, None)
            law = Decrements(fit.curve, closed(block.ages.opened()).single_years().edges)
            shape = law.force(columns(fit.values, block.rows)).T
            return _split_survivors(block, np.nan_to_num(shape, posinf=30).clip(min=0))

        def rates(table: Block) -> Block:
            split = evolve(survivors(_survivors_of(table)), rows=np.arange(len(table)))
            single = tables_as_given(evolve(data.take(table.rows), blocks=[split], measure="lx")).blocks[0]
            if not table.ages.is_open:
                return Block(table.rows, closed(single.ages), {data.measure: single[data.measure][:, :-1]})
            values = np.column_stack([single[data.measure][:, :-1], table[data.measure][:, -1]])
            return Block(table.rows, single.ages, {data.measure: values})

        return data.map(survivors if data.measure == "lx" else rates)

    def as_standards(self, bases: Schedules) -> Schedules:
        if bases.measure not in ("mx", "qx", "lx"):
            raise InputError(f"The base of topals must be mx, qx, lx, or deaths with exposure, not {bases.measure}.")
        with gathered_notices(silent=True):  # How a standard's last ages are closed hardly touches the result.
            tables = tables_as_given(usable_mortality(bases))
            is_single = all(
                is_by_single_year(block.ages) and block.ages.width[-1] in (1, np.inf) for block in tables.blocks
            )
            return tables if is_single else self.split(tables, "spline")

    def standard_rates(self, base: Block, ages: Ages) -> Array:
        """An extension stands for the ages past its last closed one."""
        wanted, closed = ages.single_years(), len(base.ages) - base.ages.is_open
        first, end = base.ages.start[0], base.ages.edges[closed]
        if wanted.start[0] < first or (wanted.start[0] - first) % 1 or end < min(wanted.edges[-1], 80):
            raise InputError(f"the base has ages {base.ages}, which do not cover the data's. Narrow {option('ages')}")
        rates = base["mx"][0, :closed]
        if end < wanted.edges[-1]:
            beyond = Ages(np.arange(end, wanted.edges[-1] + 0.5))
            rates = np.append(rates, OldAge.continuing(base.ages, base["mx"], closed).rates(beyond))
        rates = rates[int(wanted.start[0] - first) :][: len(wanted)]
        if not (rates > 0).all():
            raise InputError(
                f"the base has no deaths at age {wanted.label((rates > 0).argmin())}, so no rate could be above zero "
                "there. Take a larger population as the base, or smooth it first by pclm"
            )
        return rates


def _survivors_of(table: Block) -> Block:
    """A life table's survivors, with those who outlive a closed last interval."""
    if table.ages.is_open:
        return Block(table.rows, table.ages, {"lx": table["lx"]})
    last = table["lx"][:, -1] * (1 - table["qx"][:, -1])
    return Block(table.rows, Ages([*table.ages.edges, np.inf]), {"lx": np.column_stack([table["lx"], last])})


def _split_survivors(block: Block, shape: Array | None) -> Block:
    """Survivors at every age, through the given ones. A fitted law may give the `shape` of the force of mortality."""
    survivors = block["lx"]
    ages = closed(block.ages.opened())
    with np.errstate(all="ignore"):
        force = np.log(survivors[:, :-1] / survivors[:, 1:]).clip(min=0)
    # Where the survivors run out the force is infinite; a steep finite one shapes the last deaths.
    ended = ~np.isfinite(force)
    force = np.where(ended, np.maximum(2 * np.where(ended, 0, force).max(axis=1, keepdims=True), 5), force)
    single = split_in_logarithms(ages, force, True) if shape is None else scaled_to(ages, shape, force)
    age = ages.single_years().edges
    cumulative = np.column_stack([np.zeros(len(block)), np.cumsum(single, axis=1)])
    # Each year is measured from the last given age, so that the given survivors come back exactly.
    anchor = np.searchsorted(ages.edges, age, side="right") - 1
    result = survivors[:, anchor] * np.exp(cumulative[:, np.searchsorted(age, ages.edges)][:, anchor] - cumulative)
    result = np.maximum(result, survivors[:, np.minimum(anchor + 1, len(ages))])
    return Block(block.rows, Ages([*age, np.inf]), {"lx": result})
