"""Numbers as people write them: either decimal mark, thousands marks, flags and signs for missing values."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache

import numpy as np

from prodemog_core.arrays import Array

DROPPED = "(set aside)"
"""What --relabel leaves in a cell that it empties."""
MISSING = ("", ".", ":", "..", "...", "…", "-", "–", "—", "NA", "N/A", "n/a", "na", "n.a.", "n.d.", "NaN", "nan")
_MISSING = {*(sign.lower() for sign in MISSING), "....", "null", "none", "#n/a", "<na>", "nd", "[x]", "[z]", "[c]"}
_MISSING.add(DROPPED)
# Signs for a figure that is withheld. Outside a column of values they could be anything.
WITHHELD = {"x", "*", "**", "/", "()", "·", "suppressed", "unreliable", "not applicable", "missing"}
# Eurostat's letters, and marks that refer to a footnote. A k or an m might multiply, so they are not among them.
_FLAG = re.compile(r"(?<=[\d:]) ?(\*+|†|[(\[][a-z]{1,2}[)\]])$|(?<=\d) [bcdefinprsuz]{1,3}$|(?<=:) ?@?[a-zA-Z]{1,3}$")


_PLAIN = re.compile(r"([0-9]+(?:\.[0-9]+)?)(?: [bcdefinprsuz]{1,3})?")


@cache
def _pattern(decimal: str) -> re.Pattern[str]:
    other = re.escape("," if decimal == "." else ".")
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"([-+]?(?:{grouped}|\d*))(?:{re.escape(decimal)}(\d*))?([eE][-+]?\d+)?", re.ASCII)


def _bare(text: str) -> str:
    if not text.isascii():
        # Superscripts refer to footnotes; normalising would turn them into digits.
        text = unicodedata.normalize("NFKC", re.sub("[⁰¹²³⁴-⁹]+$", "", text)).replace("−", "-")
        text = re.sub(r"^–(?=\d)", "-", text)
    return text if text[-1:].isdigit() else _FLAG.sub("", text).strip()


def number(text: str, decimal: str = ".") -> float | None:
    """The number that a cell holds: NaN if it is marked as missing, None if it is anything else."""
    if decimal == "." and (plain := _PLAIN.fullmatch(text)):
        return float(plain[1])
    text = _bare(text)
    if text.lower() in _MISSING:
        return math.nan
    match = _pattern(decimal).fullmatch(text)
    if not match or not (match[1].strip("+-") or match[2]):
        return math.inf if text.lower() in ("inf", "infinity") else None
    return float(f"{re.sub(r'[^-0-9]', '', match[1])}.{match[2] or 0}{match[3] or ''}")


@lru_cache(maxsize=4096)
def is_missing(text: str) -> bool:
    return _bare(text).lower() in _MISSING


@lru_cache(maxsize=4096)
def is_number(text: str) -> bool:
    return not is_missing(text) and (number(text, ".") is not None or number(text, ",") is not None)


def is_flagged(text: str) -> bool:
    return not text[-1:].isdigit() and bool(_FLAG.search(text))


def is_ambiguous(text: str) -> bool:
    """Whether the cell, like 1.234, is one number with a decimal point and another with a decimal comma."""
    return bool(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", _bare(text)))


def decimal_shown(cells: Iterable[str]) -> str | None:
    """The decimal mark, judged by the cells that are numbers with only one of the two."""
    votes: Counter[str] = Counter()
    for text in cells:
        if "." in text or "," in text:
            fitting = [mark for mark in ".," if number(text, mark) is not None]
            votes.update(fitting if len(fitting) == 1 else [])
            if votes.total() >= 200:
                break
    return votes.most_common(1)[0][0] if votes else None


def marks_thousands(cells: Iterable[str]) -> bool:
    """Whether a column's marks, all followed by three digits, can only stand for thousands.

    Decimals that are padded with zeros (12.340) would be padded in whole numbers too, so a bare 987 rules them out.
    """
    texts = [_bare(text) for text in cells]
    padded = any(is_ambiguous(text) and text.endswith("0") for text in texts)
    return padded and any(re.fullmatch(r"[1-9]\d{0,2}", text) for text in texts)


def numbers_in(cells: Sequence[str], decimal: str | None = None) -> Array:
    """The cells as numbers, with NaN for any that is none."""
    mark = decimal or decimal_shown(cells) or "."
    return np.array([number(cell, mark) for cell in cells], float)
