"""The Lexis diagram."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from prodemog.figures import style
from prodemog.options.commands import public
from prodemog.options.option import Option, named, number, span
from prodemog.output.columns import frame
from prodemog.results.result import Result
from prodemog.terminal.request import Request
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError
from prodemog_core.population.lexis import region

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _whole_range(text: str, flag: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"\s*(\d+)\s*[-–:]\s*(\d+)\s*", text)):
        raise InputError(f"{flag} takes FIRST-LAST, not '{text}'.")
    return int(match[1]), int(match[2])


def _events(texts: Sequence[str], flag: str) -> list[dict[str, int]]:
    events = [{name: number(text, flag) for name, text in named(each.split(","), flag).items()} for each in texts]
    if any(value % 1 for each in events for value in each.values()):
        raise InputError(f"{flag} takes whole years and ages.")
    return [{name: int(value) for name, value in each.items()} for each in events]


def _lives(texts: Sequence[str], flag: str) -> list[Any]:
    lives = [span(text, flag) for text in texts]
    if any(birth is None for birth, _ in lives):
        raise InputError(f"Each {flag} needs a date of birth.")
    return lives


@public(
    Option("years", "FIRST-LAST", "The calendar years shown.", parse=_whole_range),
    Option("ages", "FIRST-LAST", "The completed ages shown.", parse=_whole_range),
    Option("events", "year=Y,age=A,cohort=C", "Shade where two or all three meet.", type=list, parse=_events),
    Option(
        "lives",
        "BIRTH:DEATH",
        "A life line, as 2000.5:2003.2, or 2000.5: if alive.",
        default=(),
        type=list,
        parse=_lives,
        in_python="Each is a pair, with None for no death.",
    ),
    task="Censuses",
    tables="corners",
    figures="lexis",
    run=Request.call_for_a_diagram,
)
def lexis(
    *,
    years: tuple[int, int] | None = None,
    ages: tuple[int, int] | None = None,
    events: Sequence[Mapping[str, int]] | None = None,
    lives: Sequence[tuple[float, float | None]] = (),
) -> Result:
    """A Lexis diagram.

    By default it shows all that is drawn. An event lies in a square, a parallelogram or a triangle. With no events and
    no lives, one of each shape is shown.
    """
    if events is None and not lives:
        year, age = (years or (2000, 2005))[0], (ages or (0, 4))[0]
        events, years, ages = _one_of_each_shape(year, age), years or (year, year + 5), ages or (age, age + 4)
    shapes = [region(event) for event in events or ()]
    around_years, around_ages = _extent([corners for _, corners in shapes], lives)
    years, ages = years or around_years, ages or around_ages
    if not (0 <= years[1] - years[0] <= 400 and 0 <= ages[0] <= ages[1] <= 150):
        raise InputError("A Lexis diagram spans up to 400 years and ages 0 to 150, each given as first-last.")
    lines = [(_life_line(birth, years[1] + 1 if death is None else death), death is not None) for birth, death in lives]
    regions = [(_caption(name, event), corners) for (name, corners), event in zip(shapes, events or (), strict=True)]
    table = partial(_corners, [*shapes, *(("life line", line) for line, _ in lines)])
    draw = partial(_draw, years=years, ages=ages, regions=regions, lives=lines)
    return Result("Lexis diagram", {"corners": table}, {"lexis": draw})


def _one_of_each_shape(year: int, age: int) -> list[dict[str, int]]:
    return [
        {"year": year + 1, "age": age + 3},
        {"year": year + 1, "age": age + 1, "cohort": year - age},
        {"year": year + 3, "cohort": year - age + 1},
        {"age": age, "cohort": year - age + 3},
    ]


def _life_line(birth: float, end: float) -> Array:
    return np.array([[birth, 0], [end, end - birth]])


def _extent(shapes: Sequence[Array], lives: Sequence[tuple[float, float | None]]) -> tuple[tuple[int, int], ...]:
    """The years and the ages that hold all that is drawn."""
    known = [corner for corners in shapes for corner in corners]
    for birth, death in lives:
        if death is not None and death < birth:
            raise InputError(f"A life cannot end in {death:g}, before its birth in {birth:g}.")
        known += list(_life_line(birth, birth if death is None else death))
    low, high = (np.floor(np.min(known, axis=0)), np.ceil(np.max(known, axis=0))) if known else ((2000, 0), (2005, 4))
    return (int(low[0]) - 1, int(high[0])), (max(int(low[1]) - 1, 0), int(high[1]))


def _caption(shape: str, event: Mapping[str, int]) -> str:
    return f"{shape.capitalize()}: " + ", ".join(f"{name} {value}" for name, value in event.items())


def _corners(items: Sequence[tuple[str, Array]]) -> Any:
    rows = [(item, name, *corner) for item, (name, corners) in enumerate(items, 1) for corner in corners]
    return frame({name: [row[at] for row in rows] for at, name in enumerate(("item", "shape", "time", "exact_age"))})


def _draw(
    ax: Axes,
    years: tuple[int, int],
    ages: tuple[int, int],
    regions: Sequence[tuple[str, Array]],
    lives: Sequence[tuple[Array, bool]],
) -> None:
    (left, right), (bottom, top) = (years[0], years[1] + 1), (ages[0], ages[1] + 1)
    step = 1 if max(right - left, top - bottom) <= 25 else 5 if max(right - left, top - bottom) <= 120 else 20
    grid = {"color": style.GREY, "linewidth": 0.6}
    ax.grid(visible=False)
    ax.vlines([year for year in range(left, right + 1) if year % step == 0], bottom, top, **grid)  # type: ignore[arg-type]
    ax.hlines([age for age in range(bottom, top + 1) if age % step == 0], left, right, **grid)  # type: ignore[arg-type]
    for cohort in range((left - top) // step * step, right - bottom, step):
        ax.plot([cohort + bottom, cohort + top], [bottom, top], color=style.GREY, linewidth=0.6)
    for place, (caption, corners) in enumerate(regions):
        colour = style.COLOURS[place % len(style.COLOURS)]
        ax.fill(*corners.T, color=colour, alpha=0.6, linewidth=0, label=caption if place < len(style.COLOURS) else None)
    for place, (line, has_ended) in enumerate(lives):
        ax.plot(
            *line.T,
            color=style.INK,
            marker="x",
            markevery=[1] if has_ended else [],
            label=None if place else "Life line (× death)",
        )
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    style.whole_numbers(ax.xaxis)
    style.whole_numbers(ax.yaxis)
    ax.ticklabel_format(useOffset=False)
    style.finish(ax, "Lexis diagram", "Calendar time (1 January)", "Exact age (years)")
    if regions or lives:
        ax.legend(frameon=False, fontsize=8.5, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2)
