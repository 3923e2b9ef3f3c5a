"""What the lines above a table say about it."""

import re

from attrs import field, frozen

from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.keys import YEAR, period
from prodemog.reading.vocabulary.units import units, with_unit
from prodemog.reading.vocabulary.words import fold

_CITATION = re.compile(
    r"(?i)(suggested )?citation|copyright|©|source|fonte|fuente|quelle|.*population (division|prospects)"
)
_AREA = re.compile(r"(?im)\b(ripartizione|country|paese|pays|pa[ií]s|regione?|provincia) ?: ?(\w.*?)(?= - |[;,]|$)")
_YEAR = re.compile(
    rf"(?i)\b(?:years?|ann[oi]|ann[ée]es?|a[ñn]os?|jahre?)\b[ :]+({YEAR}(?: ?[-–/] ?\d{{2,4}})?)\b(?![-/.]\d)"
)


_COHORT = re.compile(
    rf"(?i)\b(?:year of birth|birth year|born(?: in)?|cohort|coorte|cohorte|g[ée]n[ée]ra[tz]ione?|\w*jahrgang)\b"
    rf"[ :]+({YEAR})\b(?! ?[-–/])"
)


@frozen
class Title:
    measure: str | None = None
    per: float | None = None
    scale: float | None = None
    keys: dict[str, str] = field(factory=dict)
    is_fixed: bool = False
    """It is in a producer's fixed wording."""
    hint: str | None = None
    """A measure that the cells mention, which counts for less than the title's own."""
    is_rate: bool = False
    """It speaks of rates, and of no counts."""
    is_age_reached: bool = False
    is_derived: bool = False
    """It speaks of shares, cumulated rates or the like."""


def read_title(text: str) -> Title:
    lines = [line[:500] for line in text.split("\n") if not _CITATION.match(line.strip("# "))]
    # "Constant-fertility variant" names an assumption, not what the table holds.
    lines = [line for line in lines if not re.search(r"(?i)\bvariant\b", line)] or lines
    text = "\n".join(lines)
    per, scale, rest = units(text)
    is_derived = bool(words.DERIVED.search(rest))
    measure = None if is_derived else _measure(rest, per, scale)
    keys = _stated_keys(text)
    sexes = words.sexes_in(rest)
    if len(sexes) == 1:
        keys["sex"] = sexes.pop()
    return Title(
        measure=measure,
        per=per,
        scale=scale,
        keys=keys,
        is_rate=bool(words.RATES & set(rest.split())) and not words.VALUES & set(rest.split()) and " and " not in rest,
        is_age_reached=bool(re.search(r"\b(ardy|age reached|age atteint|eta raggiunta)\b", rest)),
        is_derived=is_derived,
    )


def _measure(folded: str, per: float | None, scale: float | None) -> str | None:
    folded = re.sub(r"\b(male|female) births\b", " ", folded) if "sex ratio" in folded else folded
    named = {with_unit(measure, per, scale) for measure in words.measures_in(folded)} - {"weight", None}
    # Beside another measure, the population only says who is covered.
    if len(named) > 1:
        named.discard("population")
    if named == {"population"} and re.search(r"\b(mortal\w+|life tables?|sterb\w+|rates?|tass[io]|taux)\b", folded):
        return None
    if named in ({"births"}, {"deaths"}) and words.RATES & set(folded.split()):
        return None
    return named.pop() if len(named) == 1 else None


def _stated_keys(text: str) -> dict[str, str]:
    keys = {}
    for word, area in _AREA.findall(text):
        keys["region" if fold(word).startswith(("region", "provincia")) else "country"] = area.strip()
    for key, pattern in (("cohort", _COHORT), ("year", _YEAR)):
        years = {period(found) for found in pattern.findall(text)}
        if len(years) == 1 and (year := years.pop()):
            keys[key], text = year, pattern.sub(" ", text)
    return keys
