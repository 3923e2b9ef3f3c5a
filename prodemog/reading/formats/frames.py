"""Data frames, and the files that hold them: JSON records, Parquet, Stata and R.

JSON is a list of records, one record on each line, or JSON-stat. Stata's value labels stand in place of their codes.

In R's .rds and .RData files, each data frame, matrix or named vector is a sheet.
The library rdata only parses: R is not started, and functions in a file are passed over. It makes a Python object of
every cell of text, at 40 times the cost of a cell in a csv file. Numbers and factors are read as arrays.
"""

import io
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve

from prodemog.reading import limits
from prodemog.reading.formats.cubes import datasets, json_stat_grids, with_codes_if_alike
from prodemog.reading.formats.grid import Cells, Records, Sheets, sheet_title
from prodemog.reading.formats.sources import Source, damage_reported, optional
from prodemog.reading.labels import Column, Labels, cell_text
from prodemog.reading.vocabulary.headings import meaning
from prodemog_core.errors import InputError

_PARQUET = "a Parquet file"
_R_DATA = "an R data file"
_MOST_TEXTS = 2_000_000
_TEXT_VECTOR = re.compile(rb"\x00\x00[\x00-\x03]\x10(.{4})\x00.{2}\x09", re.DOTALL)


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


def is_json(content: bytes) -> bool:
    return bool(re.match(rb'\s*(\[\s*[{\]]|\{\s*")', content))


def json_grids(name: str, content: bytes) -> dict[str, Records]:
    document = _parsed(name, content)
    if found := datasets(document):
        return json_stat_grids(name, found)
    # A web service wraps its records in an object or a list, beside a note on paging.
    parts = document.values() if isinstance(document, dict) else document
    lists = [document] if _are_records(document) else [part for part in parts if _are_records(part)]
    if len(lists) != 1:
        raise InputError(
            f'{name} is JSON, but neither JSON-stat nor a list of records such as [{{"age": 15, "asfr": 0.01}}].'
        )
    limits.check_shape(name, len(lists[0]), len({key for record in lists[0] for key in record}))
    return {"": frame_grid(pd.DataFrame(lists[0], dtype=object), name)}


def _are_records(item: Any) -> bool:
    return isinstance(item, list) and all(isinstance(record, dict) for record in item)


def _parsed(name: str, content: bytes) -> Any:
    try:
        try:
            return json.loads(content)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in content.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} seems to be JSON, but is damaged: {error}. Correct it, or save it as CSV.") from None


def parquet_sheets(source: Source) -> Sheets:
    parquet = optional("pyarrow.parquet", source.name, _PARQUET)
    with damage_reported(source.name, _PARQUET):
        outline = parquet.read_metadata(io.BytesIO(source.content))
        groups = [outline.row_group(number) for number in range(outline.num_row_groups)]
        limits.check_shape(source.name, sum(group.num_rows for group in groups), outline.num_columns)
        limits.check_size(source.name, sum(group.total_byte_size for group in groups), " when unpacked")
        # As dictionaries, texts are held once, however many rows repeat them.
        frame = pd.read_parquet(io.BytesIO(source.content), read_dictionary=outline.schema.names, use_threads=False)
    return {"": [frame_grid(frame, source.name)]}


def stata_sheets(source: Source) -> Sheets:
    with damage_reported(source.name, "a Stata file"), pd.read_stata(io.BytesIO(source.content), iterator=True) as file:
        frame, value_labels = file.read(convert_categoricals=False), file.value_labels()
        # pandas does not say publicly which set of labels a variable takes, and refuses two codes with one label.
        for name, label_set in zip(list(frame), file._lbllist, strict=True):
            if labels := value_labels.get(label_set):
                texts = dict(zip(labels, with_codes_if_alike(list(labels.values()), list(labels)), strict=True))
                frame[name] = frame[name].astype(object).replace(texts)
            elif frame[name].dtype.kind == "M" and frame[name].dropna().dt.is_year_start.all():
                frame[name] = frame[name].dt.year
        described, title = file.variable_labels(), file.data_label
    # A name such as v2 says nothing, where its label may.
    names = {
        name: label for name, label in described.items() if not meaning([name]).is_known and meaning([label]).is_known
    }
    return {"": [evolve(frame_grid(frame.rename(columns=names), source.name), title=title)]}


def r_sheets(source: Source) -> Sheets:
    rdata = optional("rdata", source.name, _R_DATA)
    is_workspace = source.content.startswith(b"RD")
    _check_texts(source)
    with damage_reported(source.name, _R_DATA):
        parsed = rdata.parser.parse_data(
            source.content,
            altrep_constructor_dict=_bounded(source.name, rdata.parser.DEFAULT_ALTREP_MAP),
            extension=".rda" if is_workspace else ".rds",
        )
        _drop_functions(parsed.object, rdata.parser.RObjectType.NILVALUE)
        classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": partial(_dates, "D"), "POSIXct": partial(_dates, "s")}
        frames = dict(_frames("", rdata.conversion.convert(parsed, classes, default_encoding="utf-8")))
    if not frames:
        raise InputError(
            f"{source.name} holds no data frame, and no matrix with names. Save the table as one of those."
        )
    if len(frames) == 1:
        ((name, frame),) = frames.items()
        return {name: [frame_grid(frame, source.name)]}
    return {name: [frame_grid(frame, sheet_title(source.name, name))] for name, frame in frames.items()}


def _check_texts(source: Source) -> None:
    """Each vector of text begins with its length, so its cost is known before it is parsed."""
    lengths = (int.from_bytes(match[1]) for match in _TEXT_VECTOR.finditer(source.content))
    if (cells := sum(length for length in lengths if 8 * length <= len(source.content))) > _MOST_TEXTS:
        raise InputError(
            f"{source.name} has {cells:,} cells of text, more than the limit of {_MOST_TEXTS:,} for R files. "
            "Make factors of them, or save the table as CSV."
        )


def _drop_functions(root: Any, nothing: Any) -> None:
    """rdata fails to convert some, and none is a table."""
    waiting = [root]
    while waiting:
        thing = waiting.pop()
        if thing.info.type.name == "CLO":
            thing.info, thing.value = replace(thing.info, type=nothing), None
        elif thing.info.type.name in ("LIST", "VEC"):
            waiting += thing.value


def _dates(unit: str, values: Any, _: Any) -> Any:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(values, float), np.nan), unit=unit)


def _bounded(name: str, constructors: Mapping[bytes, Any]) -> dict[bytes, Any]:
    """R stores a run such as 1:1e9 in a few bytes, so the lengths of runs are added up before they are expanded."""
    lengths = []

    def expand(kind: bytes, state: Any) -> Any:
        lengths.append(abs(int(state.value[0])))
        limits.check_shape(name, lengths[-1])
        limits.check_size(name, 8 * sum(lengths), " when unpacked")
        return constructors[kind](state)

    return {kind: partial(expand, kind) if kind.startswith(b"compact") else each for kind, each in constructors.items()}


def _frames(name: str, thing: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables in an object, named as R would reach them: `france$rate$female`."""
    if isinstance(thing, Mapping):
        for part, inner in thing.items():
            yield from _frames(f"{name}${part}" if name else str(part), inner)
    elif isinstance(thing, pd.DataFrame) and not thing.empty:
        is_numbered = thing.index.dtype.kind in "iu" and thing.index[0] != 0
        yield name, thing.reset_index(drop=True) if is_numbered else thing
    elif getattr(thing, "coords", None) and thing.size:
        yield name, _array_frame(name, thing)


def _array_frame(name: str, array: Any) -> pd.DataFrame:
    """A matrix stays as it is printed. Any other array gets a column for each dimension."""
    if array.ndim == 2:
        frame = array.to_pandas().rename_axis(columns=None)
    else:
        own_name = name.rpartition("$")[2]
        frame = array.to_series().to_frame(own_name if meaning([own_name]).measure else "value")
    return frame.rename_axis([None if re.fullmatch(r"dim_\d+", str(axis)) else axis for axis in frame.index.names])
