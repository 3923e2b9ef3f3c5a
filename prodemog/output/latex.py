"""A table for a paper, in LaTeX with booktabs."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Mapping
from typing import TYPE_CHECKING

from prodemog.output.presentation import Column, Presentation, present
from prodemog_core.errors import notice
from prodemog_core.wording import option

if TYPE_CHECKING:
    import pandas as pd

_TEXT = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # After the end of a row, these would be read as its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "…": r"\dots{}",
}
_MATHEMATICS = {
    **{"−": "-", "·": r"\cdot", "×": r"\times", "±": r"\pm", "≤": r"\le", "≥": r"\ge", "≈": r"\approx", "≠": r"\ne"},
    **{"√": r"\surd", "∞": r"\infty", "∫": r"\int", "∑": r"\sum", "→": r"\to", "′": "'", "∝": r"\propto"},
    **{mark: f"^{digit}" for digit, mark in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{mark: f"_{digit}" for digit, mark in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
_OTHER_GREEK = {
    **{greek: rf"\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)},
    **{"ο": "o", "ς": r"\varsigma"},
}
_ACCENTS = {"\u0301": r"\acute", "\u0300": r"\grave", "\u0308": r"\ddot", "\u0342": r"\tilde"}
# What pdfLaTeX can set in the T1 encoding: most of Europe's Latin letters, and common punctuation.
_IN_T1 = re.compile("(?![ĦħĸĿŀŉŦŧ])[\u00a0-\u017eȘșȚț–—‘’‚“”„†‡•‰‹›€]")
_LONGEST_ON_A_PAGE = 45
_LINE = 445  # In points: a little under 16 cm, the text of an A4 page with margins of 2.5 cm.
# Each size of type, with the width of a digit and the least space beside a column, in points.
_SIZES = (("normalsize", 5.0, 5), ("small", 4.63, 4), ("footnotesize", 4.25, 3), ("scriptsize", 3.99, 2))
_USUAL_GAP = 6
_PROSE_WIDTH = 40  # Characters.


def escaped(text: str) -> str:
    """Text that is typeset as it is written."""
    written = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return re.sub(r"([-,'])(?=\1)", r"\1{}", written)  # Or a pair would become a dash or a quotation mark.


def _greek(mark: str) -> str | None:
    """As mathematics, which needs no Greek font."""
    letter, *accents = list(unicodedata.normalize("NFD", mark))
    if letter in _GREEK:
        name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
        symbol = f"\\{name.capitalize() if letter.isupper() else name.lower()}"
    elif not (symbol := _OTHER_GREEK.get(letter, "")):
        return None
    for accent in accents:
        symbol = rf"{_ACCENTS[accent]}{{{symbol}}}" if accent in _ACCENTS else symbol
    return f"${symbol}$"


def _needs(text: str, is_long: bool) -> str:
    """The preamble under which this text compiles."""
    packages, marks = f"booktabs{',longtable' * is_long}", {mark for mark in text if not mark.isascii()}
    if not marks:
        return rf"\usepackage{{{packages}}}"
    if all(_IN_T1.fullmatch(mark) for mark in marks):
        return rf"\usepackage[T1]{{fontenc}}\usepackage{{{packages}}}"
    is_latin = all(_IN_T1.fullmatch(mark) or "LATIN" in unicodedata.name(mark, "") for mark in marks)
    font = "" if is_latin else r", and a \setmainfont that has the labels' script"
    return rf"\usepackage{{{packages},fontspec}} % with XeLaTeX or LuaLaTeX{font}"


def _character(mark: str) -> str:
    if greek := _greek(mark):
        return greek
    return f"${_MATHEMATICS[mark]}$" if mark in _MATHEMATICS else _TEXT.get(mark, mark)


def _number(text: str) -> str:
    """With a true minus sign, and powers of ten written out."""
    text = re.sub(r"e(-?\d+)", r"\\times10^{\1}", text).replace("inf", r"\infty")
    text = re.sub(r"(?<=\d),(?=\d)", "{,}", text).replace(" (", r"\ (").replace("<", "{<}").replace(">", "{>}")
    return f"${text}$" if re.search(r"[^\d.]", text) else text


def _heading_lines(column: Column) -> list[str]:
    room = _PROSE_WIDTH if column.is_prose else max([8, *map(len, column.texts)])
    return textwrap.wrap(column.heading, room, break_long_words=False, break_on_hyphens=False) or [""]


def _heading(column: Column) -> str:
    lines = [escaped(line) for line in _heading_lines(column)]
    if len(lines) == 1:
        return lines[0]
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{'l' if column.is_text else 'r'}@{{}}}}{stacked}\end{{tabular}}"


def _characters(column: Column) -> float:
    """A column's width, in digits."""
    if column.is_prose:
        return _PROSE_WIDTH
    powers = 0 if column.is_text else 3  # e-7 is set as ×10⁻⁷.
    cells = [_width(text) + powers * text.count("e") for text in column.texts]
    return max([*cells, *map(_width, _heading_lines(column))])


def _width(text: str) -> float:
    return sum(1.5 if mark.isupper() or mark in "mw<>" else 0.65 if mark in " .,[]()filtr" else 1.0 for mark in text)


def _size(shown: Presentation) -> tuple[str, int] | None:
    """The largest type in which the table fits the line, and the space that this leaves beside each column."""
    characters, gaps = sum(map(_characters, shown.columns)), 2 * max(len(shown.columns) - 1, 1)
    for size, digit, least_gap in _SIZES:
        if (gap := int((_LINE - characters * digit) / gaps)) >= least_gap:
            return size, min(gap, _USUAL_GAP)
    return None


def _alignment(column: Column) -> str:
    return f"p{{{_PROSE_WIDTH / 2:g}em}}" if column.is_prose else "l" if column.is_text else "r"


def _sources(references: Mapping[str, str]) -> list[str]:
    """A note for each reference, after the models that have it."""
    return [
        f"{', '.join(name for name, own in references.items() if own == text)}: {text.rstrip('.')}."
        for text in dict.fromkeys(references.values())
    ]


def as_latex(table: pd.DataFrame, references: Mapping[str, str] | None = None) -> str:
    """A tabular to put in a table of your own, or a longtable if one page cannot hold it."""
    shown = present(table)
    if _size(shown) != ("normalsize", _USUAL_GAP):
        shown = shown.without_constants()
    if (size := _size(shown)) is None:
        notice(f"The table is wider than a page. Choose its columns with {option('keep')}, or set it sideways.")
    type_size, gap = size or ("scriptsize", 2)
    is_long = len(table) > _LONGEST_ON_A_PAGE
    environment = "longtable" if is_long else "tabular"
    cells = [map(escaped if column.is_text else _number, column.texts) for column in shown.columns]
    lines = [
        rf"\begingroup\{type_size}\setlength{{\tabcolsep}}{{{gap}pt}}" + r"\noindent" * (not is_long),
        rf"\begin{{{environment}}}{{@{{}}{''.join(map(_alignment, shown.columns))}@{{}}}}",
        r"\toprule",
        " & ".join(map(_heading, shown.columns)) + r" \\",
        r"\midrule" + r"\endhead" * is_long,
        *(" & ".join(row) + r" \\" for row in zip(*cells, strict=True)),
        r"\bottomrule",
        # A longtable takes a number though it has no caption.
        rf"\end{{{environment}}}" + r"\addtocounter{table}{-1}" * is_long + r"\par",
    ]
    if notes := [*shown.notes, *_sources(references or {})]:
        lines.append(r"\smallskip\raggedright" + r"\footnotesize" * (type_size != "scriptsize"))
        lines += [escaped(note) + r"\par" for note in notes]
    text = "\n".join([*lines, r"\endgroup", ""])
    return f"% Needs {_needs(text, is_long)}\n{text}"
