"""What a subject is shown when it is asked whether some fits are to be believed."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from prodemog_core.arrays import Array, Values
from prodemog_core.cautions import Caution, coded
from prodemog_core.models.observed import Observed

Doubts: TypeAlias = dict[int, Caution]
"""One kind of caution, for each schedule that it is true of."""


@frozen(eq=False)
class Evidence:
    """One curve's fits to schedules that share their ages. Ages run down the first axis."""

    curve: Any
    values: Values
    observed: Observed
    first_age: Array
    last_age: Array
    """The exact ages between which each schedule was fitted."""
    data_figures: Mapping[str, Array]
    steep: Array
    """Which curves need the finer quadrature."""

    def __len__(self) -> int:
        return len(self.first_age)


def where(chosen: ArrayLike, text: str, *figures: Array) -> dict[int, str]:
    """The text for each chosen schedule, with that schedule's figures in its braces."""
    rows = np.flatnonzero(chosen)
    if not figures:
        return dict.fromkeys(rows.tolist(), text)
    own = zip(*(figure[rows].tolist() for figure in figures), strict=True)
    return {row: text.format(*numbers) for row, numbers in zip(rows.tolist(), own, strict=True)}


def doubt(code: str, chosen: ArrayLike, text: str, *figures: Array) -> Doubts:
    return coded(code, where(chosen, text, *figures))
