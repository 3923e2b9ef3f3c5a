"""The regions of the Lexis diagram."""

from collections.abc import Mapping

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, choose
from prodemog_core.wording import either, option


def region(event: Mapping[str, int]) -> tuple[str, Array]:
    """The name of the shape in which an event lies, and its corners as (time, exact age)."""
    year, age, cohort = (event.get(name) for name in ("year", "age", "cohort"))
    for name in event:
        choose("coordinate", name, ("year", "age", "cohort"))
    if year is not None and age is not None:
        square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) + np.array([year, age])
        if cohort is None:
            return "square", square
        if cohort not in (year - age, year - age - 1):
            raise InputError(
                f"Someone aged {age} in {year} was born in {year - age - 1} or {year - age}, not {cohort}."
            )
        return ("lower triangle", square[[0, 1, 2]]) if cohort == year - age else ("upper triangle", square[[0, 2, 3]])
    if cohort is not None and year is not None:
        if year < cohort:
            raise InputError(f"The cohort of {cohort} was not yet born in {year}.")
        corners = np.array([[0, -1], [1, 0], [1, 1], [0, 0]]) + np.array([year, year - cohort])
        return "period-cohort parallelogram", np.maximum(corners, [year, 0])
    if cohort is not None and age is not None:
        return "age-cohort parallelogram", np.array([[0, 0], [1, 0], [2, 1], [1, 1]]) + np.array([cohort + age, age])
    example = option(events=[{"year": 2002, "age": 1}])
    raise InputError(
        f"An event needs at least two of year, age and cohort, as in {either('--event year=2002,age=1', example)}."
    )
