"""From any source to its grids, by the look of its content."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve, frozen

from prodemog.reading.formats.decoding import to_utf8
from prodemog.reading.formats.delimited import delimited_grids
from prodemog.reading.formats.fixed_width import fixed_width_grid
from prodemog.reading.formats.frames import frame_grid, json_grid
from prodemog.reading.formats.grid import Sheets
from prodemog.reading.formats.sources import Source, load
from prodemog.reading.options import Options


@frozen
class Document:
    name: str
    sheets: Sheets
    path: Path | None = None


def opened(source: Any) -> Source | pd.DataFrame:
    """The source in a form that can be read more than once, as standard input cannot."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return pd.DataFrame(source)
    return source if isinstance(source, Source) else load(source)


def open_document(source: Any, options: Options) -> Document:
    source = opened(source)
    if not isinstance(source, Source):
        grid = frame_grid(source)
        return Document(grid.name, {"": [grid]})
    if source.is_workbook:
        from prodemog.reading.formats.workbooks import workbook_sheets

        return Document(source.name, workbook_sheets(source), source.path)
    return Document(source.name, _text_sheets(source, options), source.path)


def _text_sheets(file: Source, options: Options) -> Sheets:
    content, guessed_code_page = to_utf8(file.name, file.content, options.encoding)
    if re.match(rb'\s*(\[\s*[{\]]|\{\s*")', content):
        return {"": [evolve(json_grid(file.name, content), guessed_code_page=guessed_code_page)]}
    if grid := fixed_width_grid(file.name, file.file_name, content):
        return {"": [grid]}
    return {"": delimited_grids(file.name, content, options.decimal, guessed_code_page)}
