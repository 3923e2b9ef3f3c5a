"""The formats in which a table is printed or written."""

from __future__ import annotations

from typing import TYPE_CHECKING

from prodemog.output.columns import Names
from prodemog.output.latex import as_latex
from prodemog.output.markdown import as_markdown
from prodemog.output.presentation import kept
from prodemog.output.tables import as_csv, as_json, as_text

if TYPE_CHECKING:
    import pandas as pd

FORMATS = {"table": as_text, "csv": as_csv, "json": as_json, "latex": as_latex, "markdown": as_markdown}
FORMAT_OF_SUFFIX = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".tex": "latex", ".md": "markdown"}
_FOR_READERS = ("table", "latex", "markdown")


def render(table: pd.DataFrame, format: str, keep: Names | None = None) -> str:
    return FORMATS[format](kept(table, keep, with_warnings=format in _FOR_READERS))
