"""Data frames."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from prodemog.reading import limits
from prodemog.reading.formats.grid import Cells, Records
from prodemog.reading.labels import Column, Labels, cell_text
from prodemog_core.errors import InputError


def as_frame(source: Any) -> pd.DataFrame | None:
    """From a table of pandas, polars, pyarrow or xarray, or a dict of columns. None for anything else."""
    library = type(source).__module__.partition(".")[0]
    if isinstance(source, pd.DataFrame | pd.Series):
        return pd.DataFrame(source)
    if library == "xarray":
        dataset = source if hasattr(source, "data_vars") else source.to_dataset(name=source.name or "value")
        return dataset.to_dataframe().reset_index()[[*dataset.coords, *dataset]]
    if library == "polars" and hasattr(source, "lazy"):
        return pd.DataFrame(source.lazy().collect().to_dict(as_series=False))
    if library == "pyarrow" and hasattr(source, "to_pydict"):
        return source.to_pandas()
    if not isinstance(source, Mapping):
        return None
    try:
        return pd.DataFrame(dict(source))
    except ValueError as error:
        raise InputError(f"The columns of a dict must be of one length: {error}.") from error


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
