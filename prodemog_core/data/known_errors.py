"""Intervals from a column se, which is the standard error of each rate and takes the place of its counts."""

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, notice
from prodemog_core.wording import option


def check_intervals_are_possible(data: Schedules, *rates: str) -> None:
    """Refuse data that do not show how sure these rates are, and say where the column se is what shows it."""
    if data.measure not in rates or not ("exposure" in data or "se" in data):
        counts = "births or deaths" if "asfr" in rates else "deaths"
        raise InputError(
            f"Intervals need {counts} with exposure, in the file or by {option('exposure')}; or {' or '.join(rates)} "
            "with a column se." + f" The se of {data.measure} cannot be used." * ("se" in data)
        )
    for block in data.blocks if "se" in data else ():
        if (lacking := (block[data.measure] > 0) & ~(block["se"] > 0)).any():
            row, age = np.argwhere(lacking)[0]
            raise InputError(
                f"Intervals need the se of every rate, but it is zero or missing at age {block.ages.label(age)} of "
                f"{data.label(block.rows[row])}. Fill it in, or drop the errors with {option(columns={'se': None})}."
            )
    if "se" in data:
        notice(f"The intervals take the column se as the standard error of {data.measure}, with the ages independent.")


def limits_of_sum(total: Array, block: Block, weights: Array, level: float) -> tuple[Array, Array]:
    """The normal limits of a total that is the sum of the rates times these weights."""
    from scipy.special import ndtri

    reach = ndtri((1 + level) / 2) * np.sqrt(np.nansum((weights * block["se"]) ** 2, axis=1))
    return np.maximum(total - reach, 0), total + reach
