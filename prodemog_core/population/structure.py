"""The size and age structure of populations."""

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import groups
from prodemog_core.data.schedules import Block, Schedules, merge_blocks, stack
from prodemog_core.population.series import growth


def aged(ages: Ages, counts: Array, first: float, stop: float) -> Array:
    """The count between two exact ages; NaN if the groups do not divide there."""
    if first not in ages.edges or stop not in ages.edges:
        return np.full(len(counts), np.nan)
    return counts[:, (ages.start >= first) & (ages.end <= stop)].sum(axis=1)


def age_structure(ages: Ages, counts: Array) -> dict[str, Array]:
    young, working, old = aged(ages, counts, 0, 15), aged(ages, counts, 15, 65), aged(ages, counts, 65, np.inf)
    cumulated = np.column_stack([np.zeros(len(counts)), np.cumsum(counts, axis=1)])
    rows, half = np.arange(len(counts)), cumulated[:, -1] / 2
    middle = (cumulated[:, 1:] >= half[:, None]).argmax(axis=1)
    with np.errstate(all="ignore"):
        figures = {
            "median_age": ages.start[middle]
            + ages.width[middle] * (half - cumulated[rows, middle]) / counts[rows, middle],
            "ageing_index": 100 * old / young,
            "youth_dependency": 100 * young / working,
            "old_age_dependency": 100 * old / working,
            "total_dependency": 100 * (young + old) / working,
        }
    return {name: np.where(np.isfinite(values), values, np.nan) for name, values in figures.items()}


def _pairs(data: Schedules) -> list[dict[str, int]]:
    """For each population, the row of each of its sexes."""
    if "sex" not in data.keys:
        return []
    return [{data.keys["sex"][row]: row for row in rows} for rows in groups(data, ignoring=["sex"])[1]]


def with_both_sexes(data: Schedules) -> Schedules:
    """The populations, followed by the sum of each female and male pair that has none."""
    data = data.map(lambda block: evolve(block, values={"population": block["population"]}), measure="population")
    pairs = np.array(
        [[rows["female"], rows["male"]] for rows in _pairs(data) if rows.keys() == {"female", "male"}], int
    )
    sums, sources = [], []
    for block in data.blocks if len(pairs) else ():
        alike = pairs[np.isin(pairs, block.rows).all(axis=1)]
        if len(alike):
            counts = block["population"][np.searchsorted(block.rows, alike)].sum(axis=1)
            sums.append(Schedules({}, [Block(np.arange(len(alike)), block.ages, {"population": counts})], "population"))
            sources += alike[:, 0].tolist()
    keys = {
        name: np.append(column, ["both"] * len(sources) if name == "sex" else column[sources])
        for name, column in data.keys.items()
    }
    return evolve(stack([data, *sums], keys), files=data.files) if sums else data


def indicators(data: Schedules) -> dict[str, Array]:
    """Size and structure for each schedule. Figures that need both sexes stand in the row for both."""

    def figures(block: Block) -> dict[str, Array]:
        ages, counts = block.ages, block["population"]
        totals = {
            "population": counts.sum(axis=1),
            "children": aged(ages, counts, 0, 5),
            "parents": aged(ages, counts, 15, 45),
        }
        return totals | (age_structure(ages, counts) if len(ages) > 1 else {})

    found = data.summarise(figures)
    children, parents, size = found.pop("children"), found.pop("parents"), found["population"]
    trios = [
        [rows[sex] for sex in ("both", "female", "male")]
        for rows in _pairs(data)
        if rows.keys() >= {"both", "female", "male"}
    ]
    with np.errstate(all="ignore"):
        if trios:
            both, female, male = np.array(trios).T
            found["child_index"], found["sex_ratio"] = np.full((2, len(data)), np.nan)
            found["child_index"][both] = 100 * children[both] / parents[female]
            found["sex_ratio"][both] = 100 * size[male] / size[female]
        return found | growth(data, size)


def sex_ratios(data: Schedules) -> Schedules | None:
    """Males, females and males per 100 females at each age, where both sexes have the same ages."""
    each, firsts = [one.blocks[0] for one in data], []
    blocks: list[Block] = []
    for rows in _pairs(data):
        if {"female", "male"} <= rows.keys() and (ages := each[rows["male"]].ages) == each[rows["female"]].ages:
            males, females = each[rows["male"]]["population"], each[rows["female"]]["population"]
            ratio = 100 * males / np.where(females > 0, females, np.nan)
            blocks.append(
                Block(np.array([len(blocks)]), ages, {"males": males, "females": females, "sex_ratio": ratio})
            )
            firsts.append(rows["male"])
    keys = {name: column[firsts] for name, column in data.keys.items() if name != "sex"}
    return Schedules(keys, merge_blocks(blocks), "sex_ratio") if blocks else None
