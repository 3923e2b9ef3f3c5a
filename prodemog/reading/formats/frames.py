"""Data frames."""

import numpy as np
import pandas as pd

from prodemog.reading import limits
from prodemog.reading.formats.grid import Cells, Records
from prodemog.reading.labels import Column, Labels, cell_text
from prodemog_core.errors import InputError


def frame_grid(frame: pd.DataFrame, name: str = "the data frame") -> Records:
    limits.check_shape(name, *frame.shape)
    if frame.empty:
        raise InputError(f"There are no rows in {name}.")
    labels = list(frame.columns)
    columns = [frame.iloc[:, position] for position in range(frame.shape[1])]
    index = frame.index
    # An index that merely numbers the rows must not pass for ages 0, 1, 2, …
    if any(index.names) or not isinstance(index, pd.RangeIndex) or index.start:
        labels = [*index.names, *labels]
        columns = [*(index.get_level_values(level) for level in range(index.nlevels)), *columns]
    headings = []
    for label in labels:
        parts = map(cell_text, label if isinstance(label, tuple) else [label])
        headings.append(tuple(part for part in parts if part and not part.startswith(("Unnamed: ", "__index_level_"))))
    body = Cells([_cells(column) for column in columns], np.arange(len(frame)) + 1)
    return Records(name=name, headings=headings, body=body)


def _cells(column: pd.Series | pd.Index) -> Column:
    if column.dtype.kind == "f" and column.dtype.itemsize < 8:
        # By way of its digits, a single-precision 0.02 does not become 0.019999999552965164.
        return column.to_numpy(np.float32, na_value=np.nan).astype(str).astype(float)
    if column.dtype.kind == "f":
        return column.to_numpy(float, na_value=np.nan)
    try:
        return Labels.of(column)
    except TypeError:
        return Labels.of(column.map(str))
