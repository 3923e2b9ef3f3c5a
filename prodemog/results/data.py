"""Data as they were read, as a result."""

from functools import partial
from typing import Any

from prodemog.figures import grids, schedules, style
from prodemog.results.result import Result
from prodemog_core.data.schedules import Schedules


def data_result(found: Schedules) -> Result:
    plots: dict[str, Any] = {"schedules": partial(schedules.draw, data=found, title="Data")}
    if len(found) > 1:
        plots["grid"] = style.Sized(partial(schedules.grid, data=found, title="Data"), grids.size(len(found)))
    return Result("Data", {"schedules": found.table}, plots, schedules=found)
