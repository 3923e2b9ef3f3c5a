"""Which of many schedules a figure shows."""

from collections.abc import Mapping

import numpy as np

from prodemog.figures import style
from prodemog.output.columns import labels, shared_label
from prodemog_core.arrays import Array


def across(keys: Mapping[str, Array], count: int, most: int = len(style.COLOURS)) -> list[int]:
    """Rows that use the values of every key as evenly as they can, and lie far apart.

    Rows that are merely evenly spaced may all fall on one sex, or on one year.
    """
    codes = [np.unique(_sortable(column), return_inverse=True)[1] for column in keys.values()]
    codes = [code for code in codes if code.any()]
    if count <= most or len(codes) < 2:
        return style.spread_over(count, most)
    place = np.column_stack([code / code.max() for code in codes])
    repeats, nearest = np.zeros(count), np.linalg.norm(place - 0.5, axis=1)
    chosen: list[int] = []
    for _ in range(most):
        row = int(np.lexsort((-nearest, repeats))[0])
        distance = np.linalg.norm(place - place[row], axis=1)
        nearest = np.minimum(nearest, distance) if chosen else distance
        repeats += sum(code == code[row] for code in codes)
        repeats[row] = np.inf
        chosen.append(row)
    return sorted(chosen)


def _sortable(column: Array) -> Array:
    return column if column.dtype.kind in "iuf" else column.astype(str)


def title_of(title: str, keys: Mapping[str, Array], count: int, shown: int) -> str:
    """With the keys that all the schedules share, which their own labels leave out."""
    shared = labels(keys, 1)[0] if count == 1 else shared_label(keys)
    named = f"{title}: {shared}" if shared else title
    return named if shown == count else f"{named} ({shown} of {count:,} schedules)"
