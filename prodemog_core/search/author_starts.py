"""The starts that a curve's author gives."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.models.calling import ModelError, call
from prodemog_core.models.observed import Observed


def ask(
    function: Callable[..., Any], settings: Values, data: Observed, told: Callable[[Observed], Any] | None = None
) -> list[dict[str, Array]]:
    """The sets of parameters that an author's function gives for each schedule, whether or not it broadcasts.

    It is given the data, or what `told` makes of them.
    """
    count = data.rate.shape[1]

    def answer(position: int | None) -> list[dict[str, Array]]:
        observed = data if position is None else data.one(position)
        given = call(function, settings, deepcopy(told(observed) if told else observed))
        shape = (count if position is None else 1,)
        try:
            return [
                {name: np.broadcast_to(np.asarray(value, float), shape) for name, value in values.items()}
                for values in ([given] if hasattr(given, "items") else given)
            ]
        except (AttributeError, TypeError, ValueError) as error:
            raise ModelError(
                f"starts and estimators must return dicts of one number for each parameter: {error}"
            ) from error

    if count == 1:
        return answer(0)
    try:
        together = answer(None)
        if all(_agree(together, answer(position), position) for position in (0, count - 1)):
            return together
    except ModelError:
        pass  # It does not broadcast, or some schedule upsets it.
    apart: list[dict[str, Array]] = []
    for position in range(count):
        try:
            found = answer(position)
        except ModelError:
            if not apart and position == count - 1:
                raise
            continue
        apart += [{} for _ in found[len(apart) :]]
        for start, values in zip(apart, found, strict=False):
            for name, value in values.items():
                start.setdefault(name, np.full(count, np.nan))[position] = value[0]
    return apart


def _agree(together: list[dict[str, Array]], alone: list[dict[str, Array]], position: int) -> bool:
    if [list(start) for start in together] != [list(start) for start in alone]:
        return False
    first = [value[position] for start in together for value in start.values()]
    return np.allclose(
        first, [value[0] for start in alone for value in start.values()], rtol=1e-6, atol=0, equal_nan=True
    )
