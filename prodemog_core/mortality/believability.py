"""Whether a fitted law agrees with the life table of its own data, and stays within what people can die of."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, gathered_notices
from prodemog_core.models.evidence import Evidence, Remarks, where
from prodemog_core.mortality import laws
from prodemog_core.mortality.life_table import life_table

_HIGHEST_FORCE = 3.0  # 95% would die within a year. The oldest people on record die at a force of about 0.7.
LAST_AGE_JUDGED = 100  # A law may well end all life soon after this age.
_YEARS_GAP, _INFANT_RATIO = 1.0, 1.25
_ROW = "row of the data"


def is_impossible(age: Array, force: Array) -> Array:
    """The first days of life can have any force."""
    return (force < -1e-10) | ((force > _HIGHEST_FORCE) & (age[:, None] >= 1))


def yardsticks(data: Schedules) -> dict[str, Array]:
    """Life expectancy at the first age that is fitted, and q0, in the plain life tables. NaN where those have none."""

    def without_unweighted(block: Block) -> Block:
        fitted = np.where(block["weight"] > 0, block[data.measure], np.nan)
        return evolve(block, values={**block.values, data.measure: fitted})

    def figures(table: Block) -> Array:
        has_infants = table.ages.edges[:2].tolist() == [0, 1]
        return np.column_stack([table["ex"][:, 0], table["qx"][:, 0] * (1 if has_infants else np.nan)])

    numbered = evolve(data, keys={**data.keys, _ROW: np.arange(len(data))})
    found = np.full((len(data), 2), np.nan)
    try:
        with gathered_notices(silent=True):
            tables = life_table(numbered.map(without_unweighted) if "weight" in data else numbered)
        found[tables.keys[_ROW]] = tables.each(figures)
    except InputError:
        pass  # A law can be fitted where no life table can be made, as across a hole.
    return {"e_first": found[:, 0], "q0": found[:, 1]}


def doubts(evidence: Evidence) -> Iterator[Remarks]:
    law, values, first = evidence.curve, evidence.values, evidence.first_age
    unknown = np.full(len(evidence), np.nan)
    own, plain = laws.expectation_at(law, first, values), evidence.yardsticks.get("e_first", unknown)
    yield where(np.isnan(own), "it gives no life expectancy, since its survivors do not die out")
    yield where(np.abs(own - plain) > _YEARS_GAP, "its e{:g} is {:.1f}, and the data's {:.1f}", first, own, plain)
    guessed = np.isfinite(own) & np.isnan(plain)
    yield where(guessed, "the data give no life expectancy against which to check its e{:g} of {:.1f}", first, own)

    plain = evidence.yardsticks.get("q0", unknown)
    if (plain > 0).any():
        own = -np.expm1(-laws.Decrements(law, np.array([0.0, 1.0]))(values)[0][0])
        is_far = (plain > 0) & ((own > _INFANT_RATIO * plain) | (plain > _INFANT_RATIO * own))
        yield where(is_far, "its q0 is {:.3g}, and the data's {:.3g}", own, plain)

    age = np.arange(evidence.last_age.min() + 0.5, LAST_AGE_JUDGED)
    if len(age):
        force = laws.hazard(law, age, values)
        wrong = is_impossible(age, force) & (age[:, None] > evidence.last_age)
        at = wrong.argmax(axis=0)
        yield where(wrong.any(axis=0), "past the data its rates are impossible, from age {:g}", np.floor(age[at]))
