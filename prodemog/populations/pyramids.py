"""Population pyramids."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve

from prodemog.arguments import Data, as_schedules, chosen_from
from prodemog.figures import style
from prodemog.figures.schedules import drawn_edges
from prodemog.options.commands import public
from prodemog.options.option import Option, Pick
from prodemog.output.columns import labels, places
from prodemog.results.result import Result
from prodemog.terminal.request import Request
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.grouping import aligned, constant_keys, total_among, wholes
from prodemog_core.data.schedules import Block, Schedules, merge_blocks, stack
from prodemog_core.errors import InputError, choose, gathered_notices, notice
from prodemog_core.wording import option

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# Keys that divide one population. Any other may name places, which are not stacked unasked.
_DIVIDES = re.compile(
    r"marital|marst|civil|educ|citizen|nationality|ethnic|race|religion|activity|status", re.IGNORECASE
)
Layer = Sequence[tuple[Ages, Array]]
"""The ages and the per cents of the left side, then of the right. The per cents have a row for each part."""


@public(
    *(
        Pick(side, "KEY=VALUE|FILE", "Who is on that side: keys to pick them by, or a file.", type=list)
        for side in ("left", "right")
    ),
    Option("width", "N", "Gather ages into groups of so many years.", type=int),
    Option("by", "KEY", "Divide the bars by this key. A marital status or an education does so unasked."),
    task="Censuses",
    tables="pyramid",
    figures="pyramid",
    run=Request.call_for_a_diagram,
)
def pyramid(
    data: Data, *, left: Data | None = None, right: Data | None = None, width: int | None = None, by: str | None = None
) -> Result:
    """A population pyramid: two sexes, or any two populations.

    By default the sides are males and females, as a series if there are several dates, or else the data's two
    schedules. Two sexes of one population add up to 100 per cent together; any other sides each add up to 100.
    """
    sides = _sides(as_schedules(data), left, right)
    varying = [name for name in sides[0].keys if name not in constant_keys(sides[0])]
    by = choose("key", by, sides[0].keys) if by else next(filter(_DIVIDES.search, varying), None)
    with gathered_notices():
        divided = [_divided(side, by, width) for side in sides]
    parts, sides = [each for each, _ in divided], [whole for _, whole in divided]
    count, differing = len(sides[0]), _keys_that_differ(*sides)
    hundreds = _hundreds(sides, together=differing == ["sex"])
    shares = [[_in_per_cent(each, hundreds[side, row]) for row, each in enumerate(parts[side])] for side in range(2)]
    alike = {name: column for name, column in sides[0].keys.items() if name in sides[1].keys.keys() - differing}
    layers = [[(each.ages, each["percent"]) for each in pair] for pair in zip(*shares, strict=True)]
    # Outlines over one another suit a population's dates, but not many populations.
    is_one_place = len(set(places(sides[0].keys, count))) == 1
    draw = partial(
        draw_pyramids,
        layers=layers,
        names=labels(alike, count),
        headings=[_heading(choice, side, differing) for choice, side in zip((left, right), sides, strict=True)],
        parts=[side[0].keys[by] for side in shares] if by else None,
        most=4 if is_one_place and not by else 1,
    )
    files = (*sides[0].files, *sides[1].files)
    return Result(
        "Population pyramid", {"pyramid": lambda: _side_by_side(*shares).table()}, {"pyramid": draw}, files=files
    )


def _keys_that_differ(left: Schedules, right: Schedules) -> list[str]:
    if len(left) == len(right):
        differing = [name for name in left.keys if name in right.keys and (left.keys[name] != right.keys[name]).any()]
        if len(left) == 1 or differing == ["sex"]:
            return differing
    raise InputError(
        f"The sides have {len(left)} and {len(right)} schedules that do not pair off. Narrow them with "
        f"{option('select')}."
    )


def _hundreds(sides: Sequence[Schedules], together: bool) -> Array:
    """For each side and schedule, the people who make 100 per cent."""
    totals = np.array([side.each(lambda block: block["population"].sum(axis=1)) for side in sides])
    if not totals.all():
        raise InputError("A side of the pyramid has nobody in it. Check the column and the selection.")
    return np.tile(totals.sum(axis=0), (2, 1)) if together else totals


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


def _heading(choice: Data, side: Schedules, differing: Sequence[str]) -> str:
    """The keys that tell a side from the other, failing which where it came from."""
    if differing:
        return " ".join(str(side.keys[name][0]) for name in differing)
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


def draw_pyramids(
    ax: Axes,
    layers: Sequence[Layer],
    names: Sequence[str],
    headings: Sequence[str],
    parts: Sequence[Array] | None = None,
    reach: float = 0,
    most: int = 4,
) -> None:
    """The first layer in bars, and a few of the later ones as outlines. Areas are in proportion to numbers.

    `parts` names the rows of each side, where the bars are divided.
    """
    shown = style.spread_over(len(layers), most)
    usual = float(np.median(layers[0][0][0].width[:-1]))
    for number, row in enumerate(shown):
        for side, (ages, percent) in enumerate(layers[row]):
            edges = drawn_edges(ages)
            lengths = (2 * side - 1) * np.atleast_2d(percent) * usual / np.diff(edges)
            length = lengths.sum(axis=0)
            reach = max(reach, np.abs(length).max())
            label = style.plain(names[row], 30) if len(shown) > 1 and side == 0 else None
            if number:
                ax.stairs(length, edges, orientation="horizontal", label=label, zorder=3, **style.line(number - 1))
            elif parts:
                _divided_bars(ax, edges, lengths, parts, side)
            else:
                _bars(ax, edges, length, color=style.COLOURS[side] if len(shown) == 1 else "#D4D4D4", label=label)
    ax.axvline(0, color=style.INK, linewidth=0.7)
    ax.set_xlim(-1.08 * reach, 1.08 * reach)
    ax.set_ylim(layers[0][0][0].edges[0], max(drawn_edges(ages)[-1] for ages, _ in layers[0]) * 1.08)
    ax.xaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    for place, heading in zip((0.25, 0.75), headings, strict=True):
        ax.text(place, 0.99, style.plain(heading, 36), transform=ax.transAxes, ha="center", va="top", fontsize=10)
    unit = "year of age" if usual == 1 else f"{usual:g} years of age"
    style.finish(
        ax,
        style.titled(f"Population: {names[0]}" if most == 1 < len(names) else "Population", names, len(shown)),
        f"Per cent of the population, per {unit}",
        style.AGE,
    )
    if len(shown) > 1 or parts:
        ax.legend(frameon=False, fontsize=8.5, loc="upper left", bbox_to_anchor=(1, 1))


def _bars(ax: Axes, edges: Array, length: Array, **looks: Any) -> None:
    gap = 0.5 if len(length) < 40 else 0
    ax.barh(edges[:-1], length, np.diff(edges), align="edge", edgecolor="white", linewidth=gap, **looks)


def _divided_bars(ax: Axes, edges: Array, lengths: Array, parts: Sequence[Array], side: int) -> None:
    """A part has one colour and one place in the order, on both sides."""
    every, own = list(dict.fromkeys([*parts[0], *parts[1]])), parts[side].tolist()
    start = np.zeros(lengths.shape[1])
    for number, name in enumerate(every):
        if name in own:
            rounds, colour = divmod(number, len(style.COLOURS))
            label = style.plain(name, 30) if side == 0 or name not in parts[0] else None
            length = lengths[own.index(name)]
            _bars(ax, edges, length, left=start, color=style.COLOURS[colour], hatch="//" * rounds, label=label)
            start = start + length
