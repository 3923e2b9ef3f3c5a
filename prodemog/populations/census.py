"""Age heaping in censuses."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np
from attrs import evolve

from prodemog.arguments import Data, as_schedules
from prodemog.figures.schedules import draw_schedules
from prodemog.options.commands import public
from prodemog.options.option import Option
from prodemog.output.columns import frame, labels
from prodemog.populations import figures
from prodemog.results.result import Result, schedules_result
from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import notice
from prodemog_core.graduation import blocks
from prodemog_core.graduation.smoothing import SMOOTHERS
from prodemog_core.population import heaping as age_heaping

Smoother = Literal["arriaga", "carrier-farrag", "karup-king-newton", "united-nations"]


@public(
    Option(
        "method",
        "NAME",
        "How the correction splits groups: sprague, beers, beers-modified or spline.",
        default="sprague",
        choices=blocks.METHODS,
    ),
    Option("smooth", "NAME", "Smooth the groups first, by one of the methods of smooth.", choices=SMOOTHERS),
    task="Censuses",
    tables="indexes digits population groups",
    figures="population digits",
)
def heaping(data: Data, method: str = "sprague", *, smooth: Smoother | None = None) -> Result:
    """Indexes of age heaping, and a corrected population.

    They are Whipple's, Myers's and Bachi's, for populations by single year of age, before and after the correction.
    That gathers five-year groups and splits them again; it keeps the total and is never negative. As data for another
    function, the result is the corrected population.
    """
    given = as_schedules(data)
    given.require("population", purpose="Heaping")
    given = evolve(given, measure="population")
    before = given.summarise(age_heaping.indexes)
    usable = ~np.isnan(before["myers"])
    unusable = np.flatnonzero(~usable).tolist()
    before = {name: column[usable] for name, column in before.items()}
    given = given.without(
        dict.fromkeys(unusable, "heaping needs counts by single year of age, for at least ages 10 to 29")
    )
    if np.isnan(list(before.values())).any():
        notice("Whipple's index needs single years 23-62, and Bachi's 23-77. They are blank where those are lacking.")
    corrected = age_heaping.corrected(given, method, smooth)

    def before_and_after() -> dict[str, Array]:
        after = corrected.summarise(age_heaping.indexes)
        return before | {f"{name}_corrected": after[name] for name in ("whipple", "myers", "bachi", "myers_balanced")}

    tables = {
        "indexes": lambda: frame(before_and_after(), given.keys),
        "digits": lambda: frame(_digits(given, corrected), given.keys, np.repeat(np.arange(len(given)), 10)),
        "population": lambda: age_heaping.side_by_side(given, corrected).table(),
        "groups": lambda: age_heaping.in_groups(given, corrected).table(),
    }
    names = labels(given.keys, len(given))
    plots: dict[str, Any] = {
        "population": partial(draw_schedules, data=corrected, title="Population corrected for heaping", given=given),
        "digits": lambda ax: figures.digits(ax, _digits(given, corrected)["myers_percent"].reshape(-1, 10), names),
    }
    return Result("Correction for heaping", tables, plots, schedules=corrected)


def _digits(given: Schedules, corrected: Schedules) -> dict[str, Array]:
    def shares(data: Schedules, of: Any) -> Array:
        with np.errstate(all="ignore"):
            return data.each(lambda block: of(age_heaping.by_single_year(block))).ravel()

    return {
        "digit": np.tile(age_heaping.DIGITS, len(given)),
        "myers_percent": shares(given, age_heaping.myers_shares),
        "bachi_percent": shares(given, age_heaping.bachi_shares),
        "myers_percent_corrected": shares(corrected, age_heaping.myers_shares),
    }


@public(
    Option("method", "NAME", f"{', '.join(SMOOTHERS)}.", default="arriaga", choices=SMOOTHERS),
    task="Censuses",
    tables="schedules",
    figures="schedules",
)
def smooth(data: Data, method: Smoother = "arriaga") -> Result:
    """Smooth a population's five-year groups."""
    given = as_schedules(data)
    given.require("population", purpose="Smoothing")
    given = evolve(given, measure="population").without(given.gaps("population"))
    made = given.map(partial(blocks.smooth_counts, measure="population", smoother=method))
    return schedules_result(
        "Smoothed population", made, given=given.map(partial(blocks.in_fives, measure="population"))
    )
