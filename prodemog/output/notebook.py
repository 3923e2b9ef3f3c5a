"""A result as a notebook shows it."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from prodemog.output.mathml import mathml
from prodemog.output.presentation import Column, present

if TYPE_CHECKING:
    import pandas as pd


def as_html(
    title: str, formulas: Sequence[str], table: pd.DataFrame, gap_after: int | None, footer: Sequence[str]
) -> str:
    shown = present(table)
    headings = _row("th", [column.heading for column in shown.columns], shown.columns)
    rows = [_row("td", row, shown.columns) for row in shown.rows]
    if gap_after:
        rows.insert(gap_after, _row("td", ["…"] * len(shown.columns), shown.columns))
    body = f"<table><thead>{headings}</thead><tbody>{''.join(rows)}</tbody></table>"
    lines = "<br>".join(map(escape, [*shown.notes, *footer]))
    typeset = "".join(map(mathml, formulas))
    # The classes keep a notebook from reading dollar signs in labels as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>{typeset}{body}<p>{lines}</p></div>'


def _row(tag: str, texts: Sequence[str], columns: Sequence[Column]) -> str:
    sides = ["left" if column.is_text else "right" for column in columns]
    cells = (
        f'<{tag} style="text-align: {side}">{escape(text)}</{tag}>' for text, side in zip(texts, sides, strict=True)
    )
    return f"<tr>{''.join(cells)}</tr>"
