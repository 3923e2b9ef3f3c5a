"""From any source to its grids, by the look of its content."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve, frozen

from prodemog.reading.formats.cubes import declared_encoding, is_pc_axis, pc_axis_grid
from prodemog.reading.formats.delimited import delimited_grids
from prodemog.reading.formats.fixed_width import fixed_width_grid
from prodemog.reading.formats.frames import (
    as_frame,
    frame_grid,
    is_json,
    json_grids,
    parquet_sheets,
    r_sheets,
    stata_sheets,
)
from prodemog.reading.formats.grid import Sheets
from prodemog.reading.formats.sources import Format, Source, load, to_utf8
from prodemog.reading.formats.workbooks import workbook_sheets
from prodemog.reading.options import Options

_BINARY: Mapping[Format, Callable[[Source], Sheets]] = {
    Format.WORKBOOK: workbook_sheets,
    Format.R: r_sheets,
    Format.STATA: stata_sheets,
    Format.PARQUET: parquet_sheets,
}


@frozen
class Document:
    name: str
    sheets: Sheets
    path: Path | None = None


def repeatable(source: Any) -> Any:
    """The source in a form that can be read more than once, as standard input and pipes cannot."""
    is_file = isinstance(source, str | os.PathLike) and source != "-" and os.path.isfile(source)  # noqa: PTH113 (it never raises)
    return source if is_file else _opened(source)


def _opened(source: Any) -> Source | pd.DataFrame:
    if (frame := as_frame(source)) is not None:
        return frame
    return source if isinstance(source, Source) else load(source)


def open_document(source: Any, options: Options) -> Document:
    source = _opened(source)
    if not isinstance(source, Source):
        grid = frame_grid(source)
        return Document(grid.name, {"": [grid]})
    if source.format is Format.TEXT:
        return Document(source.name, _text_sheets(source, options), source.path)
    return Document(source.name, _BINARY[source.format](source), source.path)


def _text_sheets(file: Source, options: Options) -> Sheets:
    encoding = options.encoding or (declared_encoding(file.content) if is_pc_axis(file.content) else None)
    content, guessed_code_page = to_utf8(file.name, file.content, encoding)
    if is_json(content):
        grids = json_grids(file.name, content)
    elif is_pc_axis(content):
        grids = {"": pc_axis_grid(file.name, content)}
    elif not options.separator and (grid := fixed_width_grid(file.name, file.file_name, content, options.as_written)):
        return {"": [grid]}
    else:
        return {"": delimited_grids(file.name, content, options.separator, options.decimal, guessed_code_page)}
    return {sheet: [evolve(grid, guessed_code_page=guessed_code_page)] for sheet, grid in grids.items()}
