"""Years, sexes and codes as people write them."""

import re
from collections.abc import Sequence

from prodemog.reading.vocabulary.words import SEX_WORDS, TOTALS, fold

YEAR = r"(?:1[5-9]|2[0-3])\d\d"
_PERIOD = re.compile(
    rf"(?:[xy]|yr)?({YEAR})(?:[.,]0+)?(?: ?(?:[-–—/_]|to) ?(\d{{4}}|\d\d))?(?: ?\*+| \[yr\d{{4}}\]| \(\w\))?"
)
_INITIALS = {"f": "female", "w": "female", "m": "male", "h": "male", "t": "both", "b": "both", "hm": "both"}


def period(text: str) -> str | None:
    """A year or a span of years in its plain form, 1950 or 1950-1955; None if the text is neither."""
    match = _PERIOD.fullmatch(text.lower())
    if not match:
        return None
    return f"{match[1]}-{match[2]}" if match[2] else match[1]


def first_year(text: str) -> int | None:
    """The year in which a period, a span or a date begins."""
    years = re.findall(rf"(?<![\d.,]){YEAR}(?!\d)|(?<=\d\.){YEAR}$", text)
    return int(years[0]) if years and len(text) <= 30 else None


def sexes(labels: Sequence[str]) -> list[str | None]:
    """For each label, female, male, both or None. M is for mujeres or mulheres where it stands beside H."""
    words = [fold(label) for label in labels]
    initials = _INITIALS | ({"m": "female", "v": "male"} if {"h", "v"} & set(words) and "f" not in words else {})
    return ["both" if word in TOTALS else SEX_WORDS.get(word) or initials.get(word) for word in words]


def whole_number(text: str) -> int | None:
    """The whole number that a label is, unless a leading zero shows it to be a code."""
    match = re.fullmatch(r"(0|-?[1-9][0-9]{0,17})(?:[.,]0)?", text)
    return int(match[1]) if match else None
