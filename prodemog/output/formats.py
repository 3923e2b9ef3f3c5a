"""The formats in which a table is printed or written, with Markdown's own rules."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from prodemog.output.columns import Names
from prodemog.output.latex import as_latex
from prodemog.output.presentation import Column, kept, present
from prodemog.output.tables import as_csv, as_json, as_text

if TYPE_CHECKING:
    import pandas as pd

FORMAT_OF_SUFFIX = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".tex": "latex", ".md": "markdown"}
_FOR_READERS = ("table", "latex", "markdown")


def _escaped(text: str) -> str:
    """Text that GitHub, Pandoc and notebooks show as it is written."""
    return re.sub(r"[\\`*_\[\]<>|~^$&@]", r"\\\g<0>", text)


def _cells(column: Column) -> list[str]:
    """The heading, the rule that aligns the column, and its texts, all of one width."""
    texts = [_escaped(column.heading), *(_escaped(text) if column.is_text else text for text in column.texts)]
    width = max(3, *map(len, texts))
    heading, *body = (text.ljust(width) if column.is_text else text.rjust(width) for text in texts)
    return [heading, ":".ljust(width, "-") if column.is_text else ":".rjust(width, "-"), *body]


def as_markdown(table: pd.DataFrame) -> str:
    shown = present(table)
    lines = [f"| {' | '.join(row)} |" for row in zip(*map(_cells, shown.columns), strict=True)]
    notes = ["", *map(_escaped, shown.notes)] if shown.notes else []
    return "\n".join([*lines, *notes, ""])


FORMATS: dict[str, Callable[[pd.DataFrame], str]] = {
    "table": as_text,
    "csv": as_csv,
    "json": as_json,
    "latex": as_latex,
    "markdown": as_markdown,
}


def render(
    table: pd.DataFrame, format: str, keep: Names | None = None, references: Mapping[str, str] | None = None
) -> str:
    table = kept(table, keep, with_warnings=format in _FOR_READERS)
    return as_latex(table, references) if format == "latex" else FORMATS[format](table)
