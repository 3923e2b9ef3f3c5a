"""Ages as people write them."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

from prodemog.reading.vocabulary.words import fold, without_code
from prodemog_core.data.ages import OLDEST_AGE


class Kind(Enum):
    NUMBER = auto()
    """15: a lower bound or a mid-age."""
    RANGE = auto()
    """15-19, where `other` is 19."""
    SPAN = auto()
    """An age with its width, which is `other`."""
    UNDER = auto()
    """<15: up to exact age 15. `other` is its width in a fertility schedule, where the label's source fixes one."""
    OVER = auto()
    """85+, with `other` as for UNDER."""
    DASH = auto()
    """12-: the youngest ages or the oldest, according to where it stands."""
    REST = auto()
    """An open class with no number: everyone older than the last age that has a value."""


class AgeLabel(NamedTuple):
    kind: Kind
    age: float
    other: float = 0.0


_NUMBER = r"(\d{1,3}(?:[.,]\d+)?)"
_NOISE = re.compile(
    r"[- ]years?[- ]olds?$|-jahriger?$|[歳岁세]|"
    r"(?<![a-z])(years?|yrs?|y|old|of age|age[sd]?|ann[oi]|eta|ans?|anos?|edad|idade|jahren?|jahr|alter|jahrige|"
    r"jaar|ar|vuotta|lat|from|da|de|d'|di|von|als|than|entre|between)(?![a-z])"
)
_MORE = (
    r"over|above|older|up|more|plus|oltre|piu|mas|mais|mehr|alter|alteren?|daruber|ouder|meer|eldre|aldre|derover|"
    r"wiecej|以上"
)
_INFANTS = re.compile(
    r"infants?|infancy|newborns?|babies|neonati|sauglinge|nourrissons|((in|on) (the )?)?(1st|first) year( of life)?"
)
_REST = re.compile(r"y open|open( ended)?( age)?( class| group| interval)?|classe d age ouverte|offene altersklasse")
_ONE = re.compile(r"(?<![a-z])(one|un|uno|um|einem|ein)(?![a-z])")
_AND = r"(?:and|&|or|e|ed|et|ou|o|und|u\.|oder|of|en|och|og|eller|i)"
_FORMS = [
    (re.compile(pattern.replace("N", _NUMBER)), kind, shift)
    for pattern, kind, shift in (
        (r"x?N", Kind.NUMBER, 0),
        (r"x?N ?(?:-+|_|~|〜|to|through|a|al|bis|ate|tot|till?|and|et|(?<= )e|\.\.) ?N", Kind.RANGE, 0),
        (
            rf"N ?(?:\+|{_AND}? ?(?:{_MORE}|\+|w|ω|und|oder)|- ?(?:\+|w|ω|inf))",
            Kind.OVER,
            0,
        ),
        (r"(?:>=|≥|ab|\+) ?N", Kind.OVER, 0),
        (r"(?:>|over|above|more|oltre|piu|plus|mas|mais|uber) ?N", Kind.OVER, 1),
        (r"(?:<|under|below|less|meno|moins|menos|menor(?:es)?|unter|jonger dan) ?N", Kind.UNDER, 0),
        (r"(?:<=|≤|-|up to|fino a|jusqu'a|hasta|ate|bis) ?N", Kind.UNDER, 1),
        (r"N (?:and|or|e|et|ou|o|und|oder)? ?(?:under|less|younger|below|meno|moins|menos|junger)", Kind.UNDER, 1),
        (r"N ?-", Kind.DASH, 0),
    )
]
_FOOTNOTED = re.compile(r"(.*\d.*?)(?:(?<=[a-z+]) ?|(?<=\d) )(?:[1-9](?:,[1-9])*|[(\[][1-9a-z][)\]])")
_MONTHS = {
    name: month
    for month, names in {
        1: "jan gen ene",
        4: "apr avr abr",
        5: "may mag mai",
        9: "sep set",
        10: "oct ott okt out",
    }.items()
    for name in names.split()
}
_GROUPS_LIKE_DATES = ((1, 4), (5, 9), (10, 14))


@lru_cache(maxsize=4096)
def age_label(text: str) -> AgeLabel | None:
    """What a label says of age, or None if it is no age."""
    if len(text) > 60:
        return None
    label = _written(without_code(text)) or restored_from_date(text) or _written(without_footnote(text))
    return label if label and max(label.age, label.other) <= OLDEST_AGE else None


def without_footnote(text: str) -> str:
    """The number of a footnote may follow an age, as in "Under 20 1". Between bare numbers either may be the age."""
    match = _FOOTNOTED.fullmatch(text)
    return (
        match[1] if match and not re.fullmatch(r"[\d .,]+|.*\b(to|and|a|bis|et|e|al|under|unter)", match[1]) else text
    )


def _written(text: str) -> AgeLabel | None:
    text = unicodedata.normalize("NFKD", re.sub(r"[⁰¹²³⁴-⁹*]+$|\s\([a-z]\)$", "", text)).lower()
    text = re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\u0300-\u036f]", "", text)).replace("’", "'")
    # Dots indent a label, and a web page may leave its escape for "<".
    text = re.sub(r"^\.+(?=\d+\D*[a-z]|[a-z])", "", text).replace("&lt;", "<")
    if text.isascii() and text.isdecimal():
        return AgeLabel(Kind.NUMBER, float(text)) if len(text) <= 3 else None
    if _REST.fullmatch(fold(text)):
        return AgeLabel(Kind.REST, OLDEST_AGE)
    if _INFANTS.fullmatch(fold(text)):
        return AgeLabel(Kind.SPAN, 0, 1)
    if match := re.fullmatch(r"y_?(ge|gt|lt|le)(\d{1,3})", text):
        # Eurostat relates the births of an open group to the women of five years of age.
        age = int(match[2]) + (match[1] in ("gt", "le"))
        return AgeLabel(Kind.OVER if match[1][0] == "g" else Kind.UNDER, age, 0 if age % 5 else 5)
    text = re.sub(r"^y(\d+)t(\d+)$", r"\1-\2", text)  # SDMX writes Y15T19.
    if match := re.fullmatch(r"\[(\d{1,3}) ?[,;] ?(\d{1,3}|inf)(?:\.0)?[)\[]", text.replace(".0,", ",")):
        first, stop = float(match[1]), float(match[2])
        if stop > OLDEST_AGE:
            return AgeLabel(Kind.OVER, first)
        return AgeLabel(Kind.SPAN, first, stop - first) if stop > first else None
    return _in_words(text)


def _in_words(text: str) -> AgeLabel | None:
    """An age that is no code, such as "15 to 19 years" or "under one year"."""
    text = " ".join(_NOISE.sub(" ", _ONE.sub("1", text) if _NOISE.search(text) else text).split()).strip("_ ")
    if match := re.fullmatch(r"(\d{1,3}) ?(?:bis|to|-|a) ?(?:unter|under|<|menos|moins) ?(\d{1,3})", text):
        width = int(match[2]) - int(match[1])
        return AgeLabel(Kind.SPAN, int(match[1]), width) if width > 0 else None
    if re.fullmatch(r"\d\.\d+e[-+]?\d{1,2}|\d+e[-+]\d{1,2}", text):
        return AgeLabel(Kind.NUMBER, float(text))
    if text in ("-0.5", "-0,5"):
        return AgeLabel(Kind.NUMBER, -0.5)
    for pattern, kind, shift in _FORMS:
        if match := pattern.fullmatch(text):
            first, *last = (float(group.replace(",", ".")) for group in match.groups())
            return None if last and last[0] < first else AgeLabel(kind, first + shift, *last)
    return None


def restored_from_date(text: str) -> AgeLabel | None:
    """The age group that a spreadsheet took for a date: 5-Sep or 2024-05-09 was 5-9, and Oct-14 was 10-14."""
    parts = fold(re.sub(r"[ T]00:00(:00)?$", "", text)).split()
    if not 2 <= len(parts) <= 3 or not all(part.isdecimal() or part[:3] in _MONTHS for part in parts):
        return None
    if len(parts) == 2 and all(part.isdecimal() for part in parts):
        return None
    numbers = [int(part) if part.isdecimal() else _MONTHS[part[:3]] for part in parts]
    if len(numbers) == 3:
        year = numbers.pop(0 if numbers[0] > 31 else 2)
        if not (year < 100 or 1900 <= year <= 2100):
            return None
        if year % 100 == 14 and sorted(numbers) == [1, 10]:
            numbers = [10, 14]
    return next((AgeLabel(Kind.RANGE, *pair) for pair in permutations(numbers) if pair in _GROUPS_LIKE_DATES), None)
