"""A table for a paper or a page, in Markdown."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from prodemog.output.presentation import Column, present

if TYPE_CHECKING:
    import pandas as pd


def escaped(text: str) -> str:
    """Text that GitHub, Pandoc and notebooks show as it is written."""
    return re.sub(r"[\\`*_\[\]<>|~^$&@]", r"\\\g<0>", text)


def _cells(column: Column) -> list[str]:
    """The heading, the rule that aligns the column, and its texts, all of one width."""
    texts = [escaped(column.heading), *(escaped(text) if column.is_text else text for text in column.texts)]
    width = max(3, *map(len, texts))
    heading, *body = (text.ljust(width) if column.is_text else text.rjust(width) for text in texts)
    return [heading, ":".ljust(width, "-") if column.is_text else ":".rjust(width, "-"), *body]


def as_markdown(table: pd.DataFrame) -> str:
    shown = present(table)
    lines = [f"| {' | '.join(row)} |" for row in zip(*map(_cells, shown.columns), strict=True)]
    notes = ["", *map(escaped, shown.notes)] if shown.notes else []
    return "\n".join([*lines, *notes, ""])
