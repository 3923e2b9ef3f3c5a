"""A result as a notebook shows it, with a model's LaTeX as MathML, which needs no script and no network."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator, Sequence
from html import escape
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, tostring

from prodemog.output.presentation import Column, present

if TYPE_CHECKING:
    import pandas as pd

_UNSAFE_ATTRIBUTES = ("href", "style", "class")
_FUNCTIONS = ("exp", "ln", "log", "sin", "cos", "tanh")
_OPERANDS = ("mi", "mn", "mfrac", "msub")


def as_html(
    title: str,
    lead: Sequence[str],
    formulas: Sequence[str],
    table: pd.DataFrame,
    gap_after: int | None,
    footer: Sequence[str],
) -> str:
    shown = present(table)
    headings = _row("th", [column.heading for column in shown.columns], shown.columns)
    rows = [_row("td", row, shown.columns) for row in shown.rows]
    if gap_after:
        rows.insert(gap_after, _row("td", ["…"] * len(shown.columns), shown.columns))
    body = f"<table><thead>{headings}</thead><tbody>{''.join(rows)}</tbody></table>"
    lines = "<br>".join(map(escape, [*shown.notes, *footer]))
    typeset = "".join(map(mathml, formulas)) + (f"<p>{'<br>'.join(map(escape, lead))}</p>" if lead else "")
    # The classes keep a notebook from reading dollar signs in labels as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b>{typeset}{body}<p>{lines}</p></div>'


def _row(tag: str, texts: Sequence[str], columns: Sequence[Column]) -> str:
    sides = ["left" if column.is_text else "right" for column in columns]
    cells = (
        f'<{tag} style="text-align: {side}">{escape(text)}</{tag}>' for text, side in zip(texts, sides, strict=True)
    )
    return f"<tr>{''.join(cells)}</tr>"


def mathml(latex: str) -> str:
    """An element for each line of the formula; nothing if it cannot be read, so that the plain formula is shown."""
    unescaped = re.sub(r"\\.", "", latex)
    if unescaped.count("{") != unescaped.count("}"):  # The converter would guess where they close.
        return ""
    try:
        return "".join(map(_element, _lines(latex)))
    except Exception:  # The converter raises many unrelated kinds.
        return ""


def _lines(latex: str) -> Iterator[str]:
    r"""The parts between each `\\` that stands outside any environment."""
    depth = start = 0
    for match in re.finditer(r"\\\\|\\begin\b|\\end\b", latex):
        depth += {r"\begin": 1, r"\end": -1}.get(match[0], 0)
        if match[0] == r"\\" and not depth:
            yield latex[start : match.start()]
            start = match.end()
    if latex[start:].strip():
        yield latex[start:]


def _element(line: str) -> str:
    from latex2mathml.converter import convert_to_element

    root = convert_to_element(line, display="block")
    # The converter's own writer leaves markup in \text{} live, so its entities are resolved and all is escaped here.
    for element in root.iter():
        element.text = element.text and html.unescape(element.text)
        for name in _UNSAFE_ATTRIBUTES:
            element.attrib.pop(name, None)
        if element.tag == "mi" and (element.text or "").startswith("\\"):
            raise ValueError(f"{element.text} is not known")
    for row in list(root.iter("mrow")):
        _space(row)
    return tostring(root, encoding="unicode", short_empty_elements=False)


def _space(row: Element) -> None:
    """TeX's spacing, which the converter leaves out: ln x for lnx, and a minus that is a sign kept by its number."""
    parts = list(row)
    row[:] = []
    for before, part, after in zip([None, *parts], parts, [*parts[1:], None], strict=False):
        if part.text == "−" and before is not None and before.text in ("(", "=", ","):
            part.set("form", "prefix")
        is_function = part.tag == "mi" and part.text in _FUNCTIONS
        if is_function and before is not None and (before.tag not in ("mo", "mspace") or before.text == ")"):
            row.append(Element("mspace", width="0.167em"))
        row.append(part)
        if is_function and after is not None and after.tag in _OPERANDS and after.text not in _FUNCTIONS:
            row.append(Element("mspace", width="0.167em"))
