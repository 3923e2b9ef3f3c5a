"""Whether a fitted law agrees with the life table of its own data, and stays within what people can die of."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.believable import BELIEVABLE
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, gathered_notices
from prodemog_core.models.judging import JudgingRules
from prodemog_core.models.observed import Evidence, RowCautions, caution_where
from prodemog_core.mortality import laws
from prodemog_core.mortality.life_table import life_table

_HIGHEST_FORCE = 3.0  # 95% would die within a year. The oldest people on record die at a force of about 0.7.
LAST_AGE_JUDGED = 100  # A law may well end all life soon after this age.
_YEARS_GAP, _INFANT_RATIO = 1.0, 1.25
_ROW = "row of the data"


def is_impossible(age: Array, force: Array) -> Array:
    """The first days of life can have any force."""
    return (force < -1e-10) | ((force > _HIGHEST_FORCE) & (age[:, None] >= 1))


def figures_of(table: Block) -> dict[str, Array]:
    has_infants = table.ages.edges[:2].tolist() == [0, 1]
    is_65 = table.ages.start == 65
    return {
        "e_first": table["ex"][:, 0],
        "q0": table["qx"][:, 0] * (1 if has_infants else np.nan),
        "e65": table["ex"][:, is_65.argmax()] * (1 if is_65.any() else np.nan),
    }


def against_the_data(first_age: Array, own: Mapping[str, Array], plain: Mapping[str, Array]) -> Iterator[RowCautions]:
    """Where a model's figures contradict those of the plain life table."""
    years, plain_years = own["e_first"], plain["e_first"]
    plain_e0 = np.where(first_age == 0, plain_years, np.nan)
    yield BELIEVABLE["e65"].doubts(plain["e65"], "the data's ") | BELIEVABLE["e0"].doubts(plain_e0, "the data's ")
    is_far = np.abs(years - plain_years) > _YEARS_GAP
    yield caution_where(
        "contradicts-data", is_far, "its e{:g} is {:.1f}, and the data's {:.1f}", first_age, years, plain_years
    )
    # Errors at young and old ages can cancel.
    is_far = ~is_far & (np.abs(own["e65"] - plain["e65"]) > _YEARS_GAP)
    yield caution_where(
        "contradicts-data", is_far, "its e65 is {:.1f}, and the data's {:.1f}", own["e65"], plain["e65"]
    )
    is_guess = np.isfinite(years) & np.isnan(plain_years)
    yield caution_where(
        "extrapolated",
        is_guess,
        "the data give no life expectancy against which to check its e{:g} of {:.1f}",
        first_age,
        years,
    )
    q0, plain_q0 = own["q0"], plain["q0"]
    is_far = (plain_q0 > 0) & ((q0 > _INFANT_RATIO * plain_q0) | (plain_q0 > _INFANT_RATIO * q0))
    yield caution_where("contradicts-data", is_far, "its q0 is {:.3g}, and the data's {:.3g}", q0, plain_q0)


def data_figures(data: Schedules) -> dict[str, Array]:
    """Life expectancy at the first age that is fitted, q0 and e65 in the plain life tables, or else NaN."""

    def without_unweighted(block: Block) -> Block:
        fitted = np.where(block["weight"] > 0, block[data.measure], np.nan)
        return evolve(block, values={**block.values, data.measure: fitted})

    numbered = evolve(data, keys={**data.keys, _ROW: np.arange(len(data))})
    found = np.full((len(data), 3), np.nan)
    try:
        with gathered_notices(silent=True):
            tables = life_table(numbered.map(without_unweighted) if "weight" in data else numbered)
        found[tables.keys[_ROW]] = tables.each(lambda table: np.column_stack(list(figures_of(table).values())))
    except InputError:
        pass  # A law can be fitted where no life table can be made, as across a hole.
    return {"e_first": found[:, 0], "q0": found[:, 1], "e65": found[:, 2]}


def doubts(evidence: Evidence) -> Iterator[RowCautions]:
    law, values, first = evidence.curve, evidence.values, evidence.first_age
    own = {
        "e_first": laws.expectation_at(law, first, values),
        "e65": laws.expectation_at(law, np.array([65.0]), values),
        "q0": -np.expm1(-laws.Decrements(law, np.array([0.0, 1.0])).force(values)[0]),
    }
    is_for_youth = np.isfinite(law.to_age)
    why = f"it describes ages up to {law.to_age:g}" if is_for_youth else "its survivors do not die out"
    is_wanted = (evidence.last_age > law.to_age + 10) | (not is_for_youth)
    yield caution_where(
        "undefined-figure", np.isnan(own["e_first"]) & is_wanted, f"it gives no life expectancy, since {why}"
    )
    if evidence.data_figures:
        yield from against_the_data(first, own, evidence.data_figures)

    if not is_for_youth:
        force = laws.hazard(law, np.array([90.5, 100.5, 110.5, 120.5]), values)
        falls = np.isfinite(own["e_first"]) & (force[-1] < force.max(axis=0) / 2)
        yield caution_where(
            "old-age", falls, "its force of mortality falls at the oldest ages, to {:.2g} at 120", force[-1]
        )

    age = np.arange(evidence.last_age.min() + 0.5, min(LAST_AGE_JUDGED, law.to_age))
    if len(age):
        force = laws.hazard(law, age, values)
        wrong = is_impossible(age, force) & (age[:, None] > evidence.last_age)
        at = wrong.argmax(axis=0)
        yield caution_where(
            "impossible-rate",
            wrong.any(axis=0),
            "past the data its rates are impossible, from age {:g}",
            np.floor(age[at]),
        )


class MortalityJudging(JudgingRules):
    traits: ClassVar[dict[str, str]] = {"e_first": "life expectancy at the first age"}
    first_bands = (1,)

    def own_figures(self, data: Schedules) -> dict[str, Array]:
        plain = data_figures(data)
        first_age = data.each(lambda block: block.ages.start[np.isfinite(block[data.measure]).argmax(axis=1)])
        return {
            "e0": np.where(first_age == 0, plain["e_first"], np.nan),
            "e65": plain["e65"],
            "e_first": plain["e_first"],
        }

    def in_groups(self, ages: Ages, groups: Ages, measure: str, values: Array) -> Array:
        """Each group has the survivors of its ages' life table, and its deaths over their person-years."""
        firsts = np.searchsorted(ages.start, groups.start)
        if measure == "lx":
            return values[:, firsts]
        if measure == "qx":
            return 1 - np.multiply.reduceat(1 - values, firsts, axis=1)
        force = np.nan_to_num(values) * ages.width
        years = np.exp(force / 2 - np.cumsum(force, axis=1)) * ages.width
        return np.add.reduceat(values * years, firsts, axis=1) / np.add.reduceat(years, firsts, axis=1)
