"""From any source to its tables, by the look of its content."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
from attrs import evolve, frozen

from prodemog.reading.formats.decoding import to_utf8
from prodemog.reading.formats.delimited import delimited_table
from prodemog.reading.formats.fixed_width import fixed_width_table
from prodemog.reading.formats.frames import frame_table, json_table
from prodemog.reading.formats.sources import Source, load
from prodemog.reading.layout.table import Table
from prodemog.reading.options import Options
from prodemog.reading.report import Report
from prodemog_core.errors import InputError


@frozen
class Document:
    name: str
    tables: dict[str, Table]
    """By the name of their sheet, which is empty outside workbooks."""
    path: Path | None = None


def open_document(source: Any, options: Options, report: Report) -> Document:
    if isinstance(source, pd.DataFrame | pd.Series):
        table = frame_table(pd.DataFrame(source))
        return Document(table.name, {"": _unpacked_keys(table)})
    file = load(source)
    if file.is_workbook:
        from prodemog.reading.formats.workbooks import sheet_tables

        tables = sheet_tables(file, options, report.inferred)
    elif options.sheet is not None:
        raise InputError(f"{file.name} is not a workbook, so it has no sheets. Leave out --sheet.")
    else:
        tables = {"": _text_table(file, options)}
    return Document(file.name, {sheet: _unpacked_keys(table) for sheet, table in tables.items()}, file.path)


def _text_table(file: Source, options: Options) -> Table:
    content, guessed_code_page = to_utf8(file.name, file.content, options.encoding)
    if re.match(rb'\s*(\[\s*[{\]]|\{\s*")', content):
        return evolve(json_table(file.name, content), guessed_code_page=guessed_code_page)
    return fixed_width_table(file.name, file.file_name, content) or delimited_table(
        file.name, content, options, guessed_code_page
    )


def _unpacked_keys(table: Table) -> Table:
    """Eurostat packs its keys into one column, under a heading such as `unit,age,geo\\TIME_PERIOD`."""
    found = [column for column, parts in enumerate(table.headings) if parts and re.match(r"[^\\]+,.*\\", parts[-1])]
    if not found:
        return table
    column = found[0]
    names = table.headings[column][-1].split("\\")[0]
    headings = [(name.strip(),) for name in names.split(",")]
    packed = table.text(column)
    # A label of another length is a footnote or a fault. It stands in every column, and is judged as an age.
    cells = [
        label.split(",") if label.count(",") == names.count(",") else [label] * len(headings) for label in packed.labels
    ]
    columns = [packed.renamed(labels) for labels in zip(*cells, strict=True)]
    return evolve(
        table,
        headings=[*table.headings[:column], *headings, *table.headings[column + 1 :]],
        columns=[*table.columns[:column], *columns, *table.columns[column + 1 :]],
    )
