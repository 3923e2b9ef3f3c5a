"""Life tables from a law, and observed tables extended by one."""

from collections.abc import Mapping

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import OLDEST_AGE, Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError
from prodemog_core.models.calling import columns
from prodemog_core.models.curves import MortalityLaw
from prodemog_core.mortality.columns import complete
from prodemog_core.mortality.laws import Decrements, expectation_at, hazard

_OLD = 50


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
