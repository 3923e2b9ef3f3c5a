"""Population pyramids and the Lexis diagram."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from attrs import evolve

from prodemog.arguments.data import Data, as_schedules, chosen_from
from prodemog.arguments.misplaced import takes_data
from prodemog.figures import lexis as lexis_figure
from prodemog.figures import pyramids
from prodemog.output.columns import frame, labels, places
from prodemog.results.result import Result
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import constant_keys
from prodemog_core.data.parts import aligned, total_among, wholes
from prodemog_core.data.schedules import Block, Schedules, merge_blocks, stack
from prodemog_core.errors import InputError, choose, gathered_notices, notice
from prodemog_core.population.lexis import region
from prodemog_core.wording import option

# Keys that divide one population. Any other may name places, which are not stacked unasked.
_DIVIDES = re.compile(
    r"marital|marst|civil|educ|citizen|nationality|ethnic|race|religion|activity|status", re.IGNORECASE
)


@takes_data
def pyramid(
    data: Data, *, left: Data | None = None, right: Data | None = None, width: int | None = None, by: str | None = None
) -> Result:
    """Two populations back to back, in per cent, by their own ages or in groups of `width` years.

    By default the sides are males and females, as a series if there are several dates, or else the data's two
    schedules. `left` and `right` are other data, or keys such as `{"year": 1990}`. Two sexes of one population add up
    to 100 together; any other sides each add up to 100. The key `by` divides the bars, as a key such as marital status
    or education does unasked.
    """
    sides = _sides(as_schedules(data), left, right)
    varying = [name for name in sides[0].keys if name not in constant_keys(sides[0])]
    by = choose("key", by, sides[0].keys) if by else next(filter(_DIVIDES.search, varying), None)
    with gathered_notices():
        divided = [_divided(side, by, width) for side in sides]
    parts, sides = [each for each, _ in divided], [whole for _, whole in divided]
    count = len(sides[0])
    names = [name for name in sides[0].keys if name in sides[1].keys]
    differing = [name for name in names if len(sides[1]) != count or (sides[0].keys[name] != sides[1].keys[name]).any()]
    if len(sides[1]) != count or (count > 1 and differing != ["sex"]):
        raise InputError(
            f"The sides have {count} and {len(sides[1])} schedules that do not pair off. Narrow them with "
            f"{option('select')}."
        )
    totals = np.array([side.each(lambda block: block["population"].sum(axis=1)) for side in sides])
    if not totals.all():
        raise InputError("A side of the pyramid has nobody in it. Check the column and the selection.")
    hundreds = np.tile(totals.sum(axis=0), (2, 1)) if differing == ["sex"] else totals
    shares = [[_in_per_cent(each, hundreds[side, row]) for row, each in enumerate(parts[side])] for side in range(2)]

    headings = [" ".join(str(side.keys[name][0]) for name in differing) for side in sides]
    if not differing:
        headings = [_heading(choice, side) for choice, side in zip((left, right), sides, strict=True)]
    series = labels({name: sides[0].keys[name] for name in names if name not in differing}, count)
    layers = [[(each.ages, each["percent"]) for each in pair] for pair in zip(*shares, strict=True)]
    # Outlines over one another suit a population's dates, but not many populations.
    is_one_place = len(set(places(sides[0].keys, count))) == 1
    draw = partial(
        pyramids.draw,
        layers=layers,
        names=series,
        headings=headings,
        parts=[side[0].keys[by] for side in shares] if by else None,
        most=4 if is_one_place and not by else 1,
    )
    files = (*sides[0].files, *sides[1].files)
    return Result(
        "Population pyramid", {"pyramid": lambda: _side_by_side(*shares).table()}, {"pyramid": draw}, files=files
    )


def _sides(everything: Schedules, left: Data | None, right: Data | None) -> list[Schedules]:
    if left is not None or right is not None:
        return [everything if side is None else chosen_from(everything, side) for side in (left, right)]
    if {"female", "male"} <= set(everything.keys.get("sex", ())):
        return [everything.select(sex=sex) for sex in ("male", "female")]
    if len(everything) == 2:
        return [everything.take(row) for row in range(2)]
    raise InputError(
        f"A pyramid needs two sexes or two schedules. Choose its sides with {option('left')} and "
        f"{option(right={'KEY': 'VALUE'})}."
    )


def _divided(side: Schedules, by: str | None, width: int | None) -> tuple[list[Schedules], Schedules]:
    """The parts of each population, and the populations whole."""
    side.require("population", purpose="A pyramid")
    if by is None:
        side = _counts(side, width)
        return list(side), side
    keys, members = wholes(side, choose("key", by, side.keys))
    found = [_counts(_parts(side.take(rows), by), width) for rows in members]
    blocks = [
        Block(np.array([number]), parts.ages, {"population": parts["population"].sum(axis=0)[None]})
        for number, parts in enumerate(found)
    ]
    return found, evolve(side, keys=keys, blocks=merge_blocks(blocks))


def _parts(data: Schedules, by: str) -> Schedules:
    """Without any total among them. A blank is nobody, as for the married among children."""
    ages, counts = aligned(data, "population")
    rows = np.arange(len(data))
    if (total := total_among(counts, data.keys[by].tolist())) is not None:
        notice(f"{by}={data.keys[by][total]} is the total, and is not drawn beside its parts.")
    if np.isnan(counts).any():
        notice(f"Where a value of {by} has no count at some age, it is drawn with nobody there.")
    filled = evolve(data, blocks=[Block(rows, ages, {"population": np.nan_to_num(counts)})])
    return filled.take(rows[rows != total])


def _in_per_cent(data: Schedules, whole: float) -> Schedules:
    return data.map(lambda block: evolve(block, values={**block.values, "percent": 100 * block["population"] / whole}))


def _side_by_side(left: list[Schedules], right: list[Schedules]) -> Schedules:
    names = [name for name in left[0].keys if name in right[0].keys]
    keys = {name: np.concatenate([each.keys[name] for each in (*left, *right)]) for name in names}
    side = np.repeat(["left", "right"], [sum(map(len, left)), sum(map(len, right))])
    return stack([*left, *right], keys | {"side": side})


def _heading(choice: Data, side: Schedules) -> str:
    """For a side that its keys do not tell from the other: where it came from."""
    return choice.title if isinstance(choice, Result) else Path(side.files[0]).name if side.files else "Data"


def _counts(data: Schedules, width: int | None) -> Schedules:
    data = data.without(data.gaps("population"))

    def grouped(block: Block) -> Block:
        ages = block.ages
        if len(ages) < 2:
            raise InputError("A pyramid needs a population by age, not a total.")
        if width is not None:
            edges = np.arange(ages.start[0], ages.start[-1] + 0.5, max(width, 1))
            if width < 1 or not np.isin(edges, ages.edges).all():
                raise InputError(
                    f"Ages {ages} do not fall into groups of {width} years. Use graduate, or another {option('width')}."
                )
            ages = Ages([*edges, ages.edges[-1]])
        return Block(block.rows, ages, {"population": block.ages.total_in(ages, block["population"])})

    return data.map(grouped, measure="population")


@takes_data
def lexis(
    *,
    years: tuple[int, int] | None = None,
    ages: tuple[int, int] | None = None,
    events: Sequence[Mapping[str, int]] | None = None,
    lives: Sequence[tuple[float, float | None]] = (),
) -> Result:
    """A Lexis diagram over these first and last calendar years and completed ages; by default, all that is drawn.

    Each event names two or three of `year`, `age` and `cohort`, which place it in a square, a parallelogram or a
    triangle. Each life is a date of birth and one of death, or None. With neither, one of each shape is shown.
    """
    if events is None and not lives:
        year, age = (years or (2000, 2005))[0], (ages or (0, 4))[0]
        events = [
            {"year": year + 1, "age": age + 3},
            {"year": year + 1, "age": age + 1, "cohort": year - age},
            {"year": year + 3, "cohort": year - age + 1},
            {"age": age, "cohort": year - age + 3},
        ]
        years, ages = years or (year, year + 5), ages or (age, age + 4)
    shapes = [region(event) for event in events or ()]
    for birth, death in lives:
        if death is not None and death < birth:
            raise InputError(f"A life cannot end in {death:g}, before its birth in {birth:g}.")
    known = np.array(
        [
            *(corner for _, corners in shapes for corner in corners),
            *((b, 0) for b, _ in lives),
            *((d, d - b) for b, d in lives if d is not None),
        ]
    )
    low, high = (np.floor(known.min(axis=0)), np.ceil(known.max(axis=0))) if len(known) else ((2000, 0), (2005, 4))
    years, ages = years or (int(low[0]) - 1, int(high[0])), ages or (max(int(low[1]) - 1, 0), int(high[1]))
    if not (0 <= years[1] - years[0] <= 400 and 0 <= ages[0] <= ages[1] <= 150):
        raise InputError("A Lexis diagram spans up to 400 years and ages 0 to 150, each given as first-last.")
    lines = [np.array([[b, 0], [end := years[1] + 1 if d is None else d, end - b]]) for b, d in lives]
    parts = [*shapes, *(("life line", line) for line in lines)]
    table = {
        "item": [number for number, (_, corners) in enumerate(parts, 1) for _ in corners],
        "shape": [name for name, corners in parts for _ in corners],
        "time": [corner[0] for _, corners in parts for corner in corners],
        "exact_age": [corner[1] for _, corners in parts for corner in corners],
    }
    captions = [
        f"{name.capitalize()}: " + ", ".join(f"{k} {v}" for k, v in e.items())
        for (name, _), e in zip(shapes, events or (), strict=True)
    ]
    draw = partial(
        lexis_figure.draw,
        years=years,
        ages=ages,
        regions=list(zip(captions, [corners for _, corners in shapes], strict=True)),
        lives=[(line, death is not None) for line, (_, death) in zip(lines, lives, strict=True)],
    )
    return Result("Lexis diagram", {"corners": lambda: frame(table)}, {"lexis": draw})
