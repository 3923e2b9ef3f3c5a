"""Ages inside longer labels, such as "Fertility rate, women 15 to 19 years" or "pop_0_4"."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from prodemog.reading.vocabulary.ages import AgeLabel, Kind, age_label, without_footnote
from prodemog.reading.vocabulary.summaries import summary
from prodemog.reading.vocabulary.words import fold
from prodemog_core.data.ages import OLDEST_AGE

_WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)?|\d+(?:[.,]\d+)*|[<>=≥≤+~–-]+")
_LONGEST_PHRASE = 9
_USUAL = 3
_SHORTER_THAN_YEARS = re.compile(
    r"\b(months?|weeks?|days?|hours?|mes[ei]s?|meses|mois|monat\w*|semanas?|semaines?|settiman[ae]|wochen?|dias?|"
    r"giorn[oi]|jours?|tagen?|(post|early|late)? ?neonatal)\b"
)


class Phrase(NamedTuple):
    age: str
    rest: str
    """The other words of the label."""


def is_part_of_a_year(text: str) -> bool:
    return bool(_SHORTER_THAN_YEARS.search(fold(text)))


@lru_cache(maxsize=4096)
def age_phrase(text: str) -> Phrase | None:
    """The longest run of words that is an age, if the other words hold no number that could be one."""
    bare = without_footnote(text.rstrip("*⁰¹²³⁴⁵⁶⁷⁸⁹")) if len(text) <= 200 else text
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
