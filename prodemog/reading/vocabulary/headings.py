"""What a column's heading says that the column holds."""

import re
from collections.abc import Sequence
from functools import lru_cache

from attrs import evolve, frozen

from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.ages import age_label, is_aside
from prodemog.reading.vocabulary.keys import YEAR, period
from prodemog.reading.vocabulary.words import fold
from prodemog_core.data.measures import COUNT_OF_RATE

RATE_OF_COUNT = {count: rate for rate, count in COUNT_OF_RATE.items()}

_UNITS = {
    100_000: r"100 ?000|100k|centomila|cent mille|(?:cien|cem) mil|(?:one )?hundred thousand",
    10_000: r"10 ?000|diecimila|dix mille|(?:diez|dez) mil|ten thousand",
    1_000: r"1 ?000|mille|mil|(?:one )?thousand|tausend",
    100: r"100|cent|cento|ciento|hundred|hundert",
    1: r"woman|donna|femme|mujer|frau|mulher|person year",
}
_PER = re.compile(
    rf"\b(per|pour|par|por|por cada|je|pro|x|p)(?: |(?=\d))(?:({')|('.join(_UNITS.values())}))\b(?! 000)"
    r"(?: (?:women|females|population|persons|people|inhabitants|donne|abitanti|femmes|habitants|mujeres|habitantes|"
    r"frauen|einwohner|mulheres|year|years))?"
)
_SCALES = {
    1_000: re.compile(r"\b(thousands?|migliaia|milliers|miles|tausend|tsd|milhares|ths|[ie][nm] 1 ?000|1?000s)\b"),
    1_000_000: re.compile(r"\b(millions|milioni|millones|millionen|milhoes|in million)\b"),
}
_SYMBOL = re.compile(r"(?<![^\W_])([n15]_?)?([mqldtea])(?:_?x|\(x(, ?n)?\))(?![^\W_])", re.IGNORECASE)
_SPAN_OF_YEARS = re.compile(rf"\b({YEAR})(?: (\d{{4}}|\d\d))?\b")


@frozen
class Meaning:
    role: str | None = None
    """For a column that holds no values: age, width, year, cohort, sex, country and so on."""
    measure: str | None = None
    per: float | None = None
    scale: float | None = None
    """1,000 for counts in thousands."""
    sex: str | None = None
    period: str | None = None
    age: str | None = None
    group: str = ""
    """A heading above this one that says nothing known, such as Rural."""
    is_value: bool = False
    """The heading is a word such as value, rate or total."""
    is_rate: bool = False
    is_total: bool = False

    @property
    def holds_values(self) -> bool:
        return not self.role and bool(self.measure or self.sex or self.period or self.age or self.is_value)

    @property
    def is_known(self) -> bool:
        return bool(self.role or self.holds_values)


def units(text: str) -> tuple[float | None, float | None, str]:
    """The unit of rates and the scale of counts that a text states, and its other words, folded."""
    text = re.sub(r"\(['’]?000\)|\(1[ .,]?000\)", " x 1000 ", text.replace("×", " x "))
    text = fold(text.replace("‰", " per 1000 ").replace("%", " per 100 "))
    per = scale = None
    if match := _PER.search(text):
        per = next(unit for unit, found in zip(_UNITS, match.groups()[1:], strict=True) if found)
        # "x 1000" multiplies a rate and divides a count.
        scale = per if match[1] == "x" else None
        text = _PER.sub(" ", text)
    for size, pattern in _SCALES.items():
        if pattern.search(text):
            scale, text = size, pattern.sub(" ", text)
    return per, scale, text


def with_unit(measure: str | None, per: float | None, scale: float | None) -> str | None:
    """Births per 1,000 are a rate, and a population per 100 is no measure at all."""
    if not per or scale:
        return measure
    return None if measure in ("population", "migration", "exposure") else RATE_OF_COUNT.get(measure or "", measure)


def meaning(parts: Sequence[str]) -> Meaning:
    """The meaning of a heading of one or more rows. It is empty if the heading is not understood."""
    whole = _meaning(" ".join(parts))
    is_age_in_years = whole and whole.role == "age" and fold(parts[-1]) in words.YEARS
    if len(parts) <= 1 or (whole and whole.measure) or is_age_in_years:
        return whole or Meaning()
    known = [_meaning(part) for part in parts]
    if known[-1] and known[-1].role:
        return known[-1]
    if not any(part and (part.measure or part.sex or part.period or part.age) for part in known[1:]):
        role = next((part for part in reversed(known) if part and part.role), None)
        if role and (known[-1] or role.role == "age" or parts[-1].startswith(("(", "["))):
            return role
    if known[-1] is None and not parts[-1].startswith(("(", "[")):
        return Meaning()
    merged = Meaning()
    for part in filter(None, known):
        stated = {name: getattr(part, name) for name in ("measure", "per", "scale", "sex", "period", "age")}
        stated |= {"is_value": part.is_value, "is_rate": part.is_rate, "is_total": part.is_total}
        merged = evolve(merged, **{name: value for name, value in stated.items() if value})
    groups = [text for text, part in zip(parts[:-1], known, strict=False) if part is None or part.is_total]
    measure = RATE_OF_COUNT.get(merged.measure or "", merged.measure) if merged.is_rate else merged.measure
    if merged.measure and not with_unit(measure, merged.per, merged.scale):
        return Meaning()
    return evolve(merged, measure=with_unit(measure, merged.per, merged.scale), group=" ".join(groups))


@lru_cache(maxsize=4096)
def _meaning(text: str) -> Meaning | None:
    if len(text) > 150:
        return None
    text = text.split("\\")[0].strip()
    if role := _role(text):
        return Meaning(role=role)
    if years := period(text):
        return Meaning(period=years)
    if age_label(text) and not re.fullmatch(r"(?i)year\d", text):
        return Meaning(age=text)
    return _value_meaning(text) or (Meaning(is_value=True, is_total=True) if _is_total_of_ages(text) else None)


def _is_total_of_ages(text: str) -> bool:
    return is_aside(text) and bool(words.AGE_WORDS & set(fold(text).split()))


def _role(text: str) -> str | None:
    plain = re.sub(r"\(.*?\)|\[.*?\]", " ", text)
    for name in (fold(text), fold(plain), fold(_split_camel_case(plain))):
        if name in words.ROLES and not text.startswith("("):
            return words.ROLES[name]
    name = fold(_split_camel_case(plain))
    tokens = set(name.split())
    other = words.MEASURE_PHRASE.search(name) or _SYMBOL.search(text) or re.search(r"\d", name) or is_aside(name)
    return "age" if tokens & words.AGE_WORDS and not tokens & (words.NOT_AN_AGE | words.RATES) and not other else None


def _split_camel_case(text: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)


def _symbol(match: re.Match[str]) -> str:
    letter = match[2].lower()
    if letter == "l":
        is_person_years = match[1] or match[3] or (match[2] == "L" and "x" in match[0])
        return "Lx" if is_person_years else "lx"
    return "Tx" if letter == "t" else f"{letter}x"


def _value_meaning(text: str) -> Meaning | None:
    symbol = _SYMBOL.search(text)
    per, scale, rest = units(_split_camel_case(_SYMBOL.sub(" ", text)))
    rest = re.sub(r"\b(1 (january|july|jan|gennaio|janvier)|between ages?.*|tra le eta.*)", " ", rest)
    years = _SPAN_OF_YEARS.search(rest)
    rest = _SPAN_OF_YEARS.sub(" ", rest, count=1)
    named = {words.MEASURE_WORDS[phrase] for phrase in words.MEASURE_PHRASE.findall(rest)}
    is_derived = words.DERIVED.search(rest)
    rest = words.MEASURE_PHRASE.sub(" ", rest)
    sexes = {words.SEX_WORDS[phrase] for phrase in words.SEX_PHRASE.findall(rest)}
    tokens = words.SEX_PHRASE.sub(" ", rest).split()
    unknown = [token for token in tokens if token not in words.FILLERS | words.TOTALS | words.RATES | words.VALUES]
    if (named or symbol) and len(unknown) == 1 and unknown[0] in ("m", "f"):
        sexes.add("male" if unknown.pop() == "m" else "female")
    age = "-".join(unknown) if unknown and all(token.isdecimal() for token in unknown) else None
    is_age = bool(age and age_label(age) and (named or sexes or symbol))
    # A symbol in function form settles the matter, whatever describes it: "Number of deaths d(x,n)".
    is_settled = bool(symbol and "(" in symbol[0])
    if is_derived or len(sexes) > 1 or (not is_settled and (len(named) > 1 or (unknown and not is_age))):
        return None
    measure = _symbol(symbol) if symbol else next(iter(named), None)
    if measure == "survival_ratio" and re.search(r"S\(x", text):
        return None
    is_rate = bool(words.RATES & set(tokens))
    if is_rate and measure in ("population", "migration"):
        return None
    if measure and not (measure := with_unit(measure, per or is_rate, scale)):
        return None
    return Meaning(
        measure=measure,
        per=per,
        scale=scale,
        sex=next(iter(sexes), None),
        period="-".join(filter(None, years.groups())) if years else None,
        age=age if is_age else None,
        is_value=bool(per or scale or (words.TOTALS | words.RATES | words.VALUES) & set(tokens)),
        is_rate=is_rate,
        is_total=bool(words.TOTALS & set(tokens)),
    )
