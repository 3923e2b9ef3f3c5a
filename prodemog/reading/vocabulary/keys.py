"""Years, sexes and codes as people write them."""

import re
from collections.abc import Sequence
from functools import lru_cache

from prodemog.reading.vocabulary.words import (
    OTHER_SEX_WORDS,
    SEX_WORDS,
    TOTALS,
    fold,
    sexes_in,
    split_camel_case,
    without_code,
)

YEAR = r"(?:1[5-9]|2[0-3])\d\d"
_PERIOD = re.compile(
    rf"(?:[xy]|yr)?({YEAR})(?:[.,]0+)?(?: ?(?:[-–—/_]|to) ?(\d{{4}}|\d\d))?"
    rf"(?: ?\*+)?(?: \[yr\d{{4}}\]| \([^)]{{1,3}}\)\d*)?"
)
_OF_SEXES = {"sex", "sexes", "gender", "genders", "persons"}
_INITIALS = {"f": "female", "w": "female", "m": "male", "h": "male", "t": "both", "b": "both", "hm": "both"}


@lru_cache(maxsize=4096)
def period(text: str) -> str | None:
    """A year or a span of years in its plain form, 1950 or 1950-1955; None if the text is neither."""
    match = _PERIOD.fullmatch(without_code(text).lower())
    if not match:
        return None
    return f"{match[1]}-{match[2]}" if match[2] else match[1]


def first_year(text: str) -> int | None:
    """The year in which a period, a span or a date begins."""
    years = re.findall(rf"(?<![\d.,]){YEAR}(?!\d)|(?<=\d\.){YEAR}$", text)
    return int(years[0]) if years and len(text) <= 30 else None


def sexes(labels: Sequence[str]) -> list[str | None]:
    """For each label, female, male, both or None. M is for mujeres or mulheres where it stands beside H."""
    folded = [fold(without_code(label)) for label in labels]
    initials = _INITIALS | ({"m": "female", "v": "male"} if {"h", "v"} & set(folded) and "f" not in folded else {})
    known = initials | OTHER_SEX_WORDS | SEX_WORDS
    return ["both" if _is_total(label) else known.get(label) for label in folded]


def _is_total(folded: str) -> bool:
    return bool(folded) and folded.split()[0] in TOTALS and set(folded.split()[1:]) <= _OF_SEXES


def sex_within(text: str) -> str | None:
    """The one sex that a longer text names."""
    named = sexes_in(fold(split_camel_case(text)))
    return named.pop() if len(named) == 1 else None


def whole_number(text: str) -> int | None:
    """The whole number that a label is, unless a leading zero shows it to be a code."""
    match = re.fullmatch(r"(0|-?[1-9][0-9]{0,17})(?:[.,]0)?", text)
    return int(match[1]) if match else None
