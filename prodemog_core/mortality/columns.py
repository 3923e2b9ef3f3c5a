"""The columns of a life table that follow from mx, qx and ax."""

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block

COLUMNS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")


def complete(rows: Array, ages: Ages, mx: Array, qx: Array, ax: Array) -> Block:
    """The remaining columns. In an open interval qx is 1 and ax is the life expectancy."""
    survivors = np.cumprod(np.column_stack([np.ones(len(qx)), 1 - qx[:, :-1]]), axis=1)
    with np.errstate(all="ignore"):
        years_each = np.where(qx == 1, 0, (1 - qx) * ages.width) + qx * ax
        # Worked from the end, so that it stays defined after the survivors have run out.
        ex = years_each.T.copy()
        ex[-1] = np.where(qx[:, -1] == 1, ex[-1], np.nan)
        for position in range(len(ages) - 2, -1, -1):
            ex[position] += (1 - qx[:, position]) * ex[position + 1]
        columns = (mx, qx, ax, survivors, survivors * qx, survivors * years_each, survivors * ex.T, ex.T)
    return Block(rows, ages, dict(zip(COLUMNS, columns, strict=True)))
