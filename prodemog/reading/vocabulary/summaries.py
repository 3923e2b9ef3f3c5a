"""Labels that stand among the ages, but are none: totals, unknown ages and statistics."""

import re
from enum import Enum, auto
from functools import lru_cache

from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.ages import age_label
from prodemog.reading.vocabulary.words import fold, without_code

DROPPED = "(set aside)"
"""What --relabel leaves in a cell that it empties."""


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
