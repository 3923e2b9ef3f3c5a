"""Ages as people write them: alone, inside longer labels, and down a column among totals and statistics."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, IntEnum, auto
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.numerals import DROPPED, is_missing, is_number
from prodemog.reading.vocabulary.words import fold, without_code
from prodemog_core.arrays import Array
from prodemog_core.data.ages import OLDEST_AGE

_WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)?|\d+(?:[.,]\d+)*|[<>=≥≤+~–-]+")
_LONGEST_PHRASE = 9
_USUAL = 3
_SHORTER_THAN_YEARS = re.compile(
    r"\b(months?|weeks?|days?|hours?|mes[ei]?s?|mois|monat\w*|semanas?|semaines?|settiman[ae]|wochen?|dias?|"
    r"giorn[oi]|jours?|tagen?|(post|early|late)? ?neonatal)\b"
)
_RUN = 5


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
    label = _written(without_code(text)) or restored_from_date(text) or _written(_without_footnote(text))
    return label if label and max(label.age, label.other) <= OLDEST_AGE else None


def _without_footnote(text: str) -> str:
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


class Summary(Enum):
    TOTAL = auto()
    """The sum over all ages."""
    UNKNOWN = auto()
    """People of unknown age, who are part of that sum."""
    CODE = auto()
    """A number such as 999, which may be either of those."""
    TFR = auto()
    E0 = auto()
    OTHER = auto()


_TOTAL = re.compile(
    r"\b(tot|total\w*|totaal|subtotal|sum|summe|all|tutt[ei]|tous|tod[ao]s|ensemble|insgesamt|gesamt|zusammen|alle|"
    r"i alt|yhteensa|ogołem|celkem)\b"
)
_UNKNOWN = re.compile(
    r"\b(unk|unknown|not (stated|known|specified|reported|given)|unspecified|unstated|ns|ignot[ao]|"
    r"non (indicat|specifi|declar|precis)\w+|sconosciuta|inconnue?s?|desconocid[ao]|no (consta|especificad[ao]|"
    r"declarad[ao])|ignorad[ao]|unbekannt\w*|ohne angabe|desconhecid[ao]|nao declarad[ao]|onbekend)\b"
)
_TFR = re.compile(
    r"\b(tfr|tft|isf|icf|tgf|total (period )?fertility|(indice|indicateur|indicador) (synthetique|conjoncturel|"
    r"coyuntural|sintetico)|fecondita totale|global de fecundidad|fecundidade total|zusammengefasste geburtenziffer)\b"
)
_E0 = re.compile(r"(e0|e 0|life expectancy( at birth)?|expectation of life( at birth)?)( in years| years)?")
_STATISTIC = re.compile(
    r"\b(mean|median\w*|average|medi[ao]|moyen|durchschnitt\w*|ratio|index|crude|standardi[sz]ed|adjusted|"
    r"dependency|general fertility|reproduction|gfr|grr|nrr|cbr|cdr|expectancy)\b"
)
_BESIDE_TOTAL = words.FILLERS | words.AGE_WORDS | words.TOTALS | {"todas", "las", "les", "le", "tutte", "groups"}
_CODES = ("998", "999", "9999")


@lru_cache(maxsize=4096)
def summary(text: str) -> Summary | None:
    """What a label stands for that is no age, if it is known."""
    folded = fold(without_code(text))
    if text.removesuffix(".0") in _CODES:
        return Summary.CODE
    if len(text) > 100 or age_label(text):
        return None
    if _TFR.search(folded):
        is_another = words.ABOUT.search(folded) or re.search(r"\b(wanted|marital)\b", folded)
        return Summary.OTHER if is_another else Summary.TFR
    if _E0.fullmatch(folded):
        return Summary.E0
    if _UNKNOWN.search(folded):
        return Summary.UNKNOWN
    if _TOTAL.search(folded):
        rest = words.MEASURE_PHRASE.sub(" ", _TOTAL.sub(" ", folded))
        return Summary.TOTAL if "subtotal" not in folded and set(rest.split()) <= _BESIDE_TOTAL else Summary.OTHER
    return Summary.OTHER if text == DROPPED or _STATISTIC.search(folded) else None


@lru_cache(maxsize=4096)
def is_aside(text: str) -> bool:
    """Whether a label in any column stands for a total or for what is unknown."""
    return len(text) < 60 and not age_label(text) and any(kind.search(fold(text)) for kind in (_TOTAL, _UNKNOWN))


class Phrase(NamedTuple):
    age: str
    rest: str
    """The other words of the label."""


def is_part_of_a_year(text: str) -> bool:
    return bool(_SHORTER_THAN_YEARS.search(fold(text)))


@lru_cache(maxsize=4096)
def age_phrase(text: str) -> Phrase | None:
    """The longest run of words that is an age, if the other words hold no number that could be one."""
    bare = _without_footnote(text.rstrip("*⁰¹²³⁴⁵⁶⁷⁸⁹")) if len(text) <= 200 else text
    return _phrase_in(bare) or _phrase_in(text)


def _phrase_in(text: str) -> Phrase | None:
    found = list(_WORD.finditer(text)) if len(text) <= 200 and not is_part_of_a_year(text) else []
    numbers = [at for at, word in enumerate(found) if word[0].isdecimal() and int(word[0]) <= OLDEST_AGE]
    numbers = [at for at in numbers if not re.match(r"[ ,.]000", text[found[at].end() :]) and found[at][0] != "000"]
    if not numbers:
        return None
    starts = range(max(0, numbers[-1] - _LONGEST_PHRASE), numbers[0] + 1)
    stops = range(numbers[-1], min(len(found), numbers[0] + _LONGEST_PHRASE))
    spans = [(found[first].start(), found[last].end()) for first in starts for last in stops]
    for start, end in sorted(spans, key=lambda span: span[0] - span[1]):
        # A dash that joins the age to the other words does not mean "under" or "over".
        joins = (start and text[start] in "-–") or (end < len(text) and text[end - 1] in "-–")
        if not joins and age_label(text[start:end]):
            return Phrase(text[start:end], " ".join(f"{text[:start]} {text[end:]}".split()).strip(" ,.:;_-–()"))
    return None


def ages_within(labels: Sequence[str]) -> dict[str, Phrase]:
    """The ages of those labels that have other words too. What the labels say of one another settles each."""
    plain = [label for text in labels if (label := age_label(text))]
    phrases = {text: phrase for text in labels if not age_label(text) and (phrase := age_phrase(text))}
    counts = Counter(phrase.rest for phrase in phrases.values())
    usual = {text: phrase for text, phrase in phrases.items() if counts[phrase.rest] >= _USUAL}
    known = [*plain, *(label for phrase in usual.values() if (label := age_label(phrase.age)))]
    odd = {text: phrase for text, phrase in phrases.items() if text not in usual and not summary(text)}
    settled = {text: _odd_one(phrase, known) for text, phrase in odd.items()} if len(known) > len(odd) else {}
    return usual | {text: Phrase(age, "") for text, age in settled.items() if age}


def _odd_one(phrase: Phrase, known: Sequence[AgeLabel]) -> str | None:
    """The age of a label whose words no other has. Beside a bare number they may mean "under" or "and over"."""
    label = age_label(phrase.age)
    if not label or (len(phrase.rest) < 2 and phrase.rest.isascii()):
        return None
    if label.kind is not Kind.NUMBER:
        return phrase.age
    starts = {other.age for other in known}
    ends = {other.other if other.kind is Kind.RANGE else other.age for other in known}
    if label.age > max(ends):
        return f"{label.age:g}+" if label.age - max(ends) in (1, 5, 10) else None
    if label.age == min(starts) > 0:
        return f"<{label.age:g}"
    is_awaited = label.age + 1 in starts and (label.age == 0 or label.age - 1 in ends)
    return phrase.age if is_awaited and label.age not in starts else None


class AgeLikeness(IntEnum):
    NONE = 0
    POSSIBLE = 1
    """Numbers that could be ages, in no order."""
    RISING = 2
    RUN = 3
    """Numbers that rise over a span that tables of ages have."""
    LABELLED = 4
    """Labels such as 15-19, which are nothing else."""


def age_likeness(rows: Mapping[str, int]) -> AgeLikeness:
    """`rows` counts the rows of each distinct label, in the order in which they first appear."""
    rows = {text: count for text, count in rows.items() if not (is_missing(text) or summary(text))}
    ages = _ages_among(rows)
    groups = [text for text, label in ages.items() if label.kind is not Kind.NUMBER and not is_number(text)]
    distinct = np.unique(list(map(_start, ages.values())))
    is_run = _is_run(distinct)
    if sum(rows[text] for text in ages) <= 0.6 * sum(rows.values()):
        # A run of age groups may stand among other rows.
        return AgeLikeness.LABELLED if is_run and len(groups) >= _RUN else AgeLikeness.NONE
    is_worded = sum(not is_number(text) for text in ages) > len(ages) / 2
    if len(groups) >= min(2, len(ages)) or (is_worded and (is_run or _counts_from_zero(distinct))):
        return AgeLikeness.LABELLED
    if not _rise(ages.values()):
        return AgeLikeness.POSSIBLE
    return AgeLikeness.RUN if is_run and len(ages) > 0.9 * len(rows) else AgeLikeness.RISING


def _ages_among(texts: Iterable[str]) -> dict[str, AgeLabel]:
    """A fraction with a sign is a value, though -1.5 could be read as "up to 1.5"."""
    return {text: label for text in texts if (label := age_label(text)) and not re.fullmatch(r"[-+]\d+[.,]\d+", text)}


def _start(label: AgeLabel) -> float:
    return 0 if label.kind is Kind.UNDER and label.age == 1 else label.age


def _rise(labels: Iterable[AgeLabel]) -> bool:
    """By whole or half years, and with few steps back."""
    ages = np.array([label.age for label in labels])
    return not (ages % 0.5).any() and (np.diff(ages) <= 0).sum() <= 0.1 * len(ages)


def _counts_from_zero(starts: Array) -> bool:
    return len(starts) > 2 and np.array_equal(starts, np.arange(len(starts)))


def _is_run(starts: Array) -> bool:
    """All of life, the ages of mothers, or old age; not 1, 2, 3, … or a few codes."""
    if len(starts) < _RUN:
        return False
    first, last, steps = starts[0], starts[-1], np.diff(starts)
    is_regular = np.isin(steps, (1, 4, 5, 10)).sum() >= 0.8 * len(steps) or (starts[2:] % 5 == 0).all()
    is_usual = (first == 0 and last >= 40) or (10 <= first <= 20 and last >= 44) or (first % 5 == 0 and last >= 80)
    return bool(is_regular and is_usual)
