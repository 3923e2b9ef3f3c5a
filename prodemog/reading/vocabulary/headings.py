"""What a column's heading says that the column holds, and what the lines above a table say about it."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from attrs import evolve, field, frozen

from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.ages import Summary, age_label, age_phrase, is_aside, summary
from prodemog.reading.vocabulary.measures import COUNTS, as_rate, plain_measures, units, with_unit
from prodemog.reading.vocabulary.words import YEAR, fold, period, sex_within, split_camel_case, without_code

_SYMBOL = re.compile(r"(?<![^\W_])([n15]_?)?([mqldtea])(?:_?x|\(x(, ?n)?\))(?![^\W_])", re.IGNORECASE)
_SHARES = re.compile(r"pasfr|(percent|percentage|pct) (asfr|age specific fertility rates?)|asfr percent")
_FULL_WIDTH = str.maketrans("（）［］", "()[]")
_VALUE_WORDS = words.TOTALS | words.RATES | words.VALUES
_KNOWN_WORDS = _VALUE_WORDS | words.FILLERS
_SPAN_OF_YEARS = re.compile(rf"\b({YEAR})(?: (\d{{4}}|\d\d))?\b")


@frozen
class ErrorHeading:
    """What a heading says of the standard errors under it."""

    is_relative: bool
    per: float | None
    scale: float | None
    rest: str
    """Its other words, folded."""
    of: str | None = None
    """The measure that those words name."""
    is_named: bool = False
    """The user said that the column holds errors."""


def error_heading(text: str) -> ErrorHeading | None:
    per, scale, folded = units(re.sub(r"(?i)(?<![a-z])(percent|pct)\b", "%", split_camel_case(text)))
    rest, relative = words.RELATIVE_ERROR.subn(" ", folded)
    rest, absolute = words.STANDARD_ERROR.subn(" ", rest)
    if not (relative or absolute):
        return None
    rest, marked = words.RELATIVE.subn(" ", rest)
    return ErrorHeading(bool(relative or marked), per, scale, " ".join(words.OF_ERRORS.sub(" ", rest).split()))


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
    is_share: bool = False
    """The values are each age's share of all births."""
    error: ErrorHeading | None = None

    @property
    def holds_values(self) -> bool:
        return not self.role and bool(self.measure or self.sex or self.period or self.age or self.is_value)

    @property
    def is_known(self) -> bool:
        return bool(self.role or self.holds_values)


def meaning(parts: Sequence[str]) -> Meaning:
    """The meaning of a heading of one or more rows. It is empty if the heading is not understood."""
    whole = _meaning(" ".join(parts))
    is_age_in_years = whole and whole.role == "age" and fold(parts[-1]) in words.YEARS
    if len(parts) <= 1 or (whole and whole.measure) or is_age_in_years:
        return whole or Meaning()
    if (broken := _meaning(" ".join(parts[-2:]))) and broken.age and not _meaning(parts[-2]):
        parts = [*parts[:-2], " ".join(parts[-2:])]  # An age that is written on two lines.
    known = [_meaning(part) for part in parts]
    # A last row in brackets only comments on those above it.
    is_last_understood = bool(known[-1]) or parts[-1].startswith(("(", "["))
    if role := _role_among_rows(known, is_last_understood):
        return role
    return _rows_together(parts, known) if is_last_understood else Meaning()


def _role_among_rows(known: Sequence[Meaning | None], is_last_understood: bool) -> Meaning | None:
    """That of the last row; or else that of a row above, unless the lower ones say which values these are."""
    if known[-1] and known[-1].role:
        return known[-1]
    if any(part.measure or part.sex or part.period or part.age or part.is_total for part in filter(None, known[1:])):
        return None
    above = next((part for part in reversed(known) if part and part.role), None)
    return above if above and (is_last_understood or above.role == "age") else None


def _rows_together(parts: Sequence[str], known: Sequence[Meaning | None]) -> Meaning:
    """What the rows of a heading say of its values. A lower row overrules those above it."""
    merged = Meaning()
    for part in filter(None, known):
        stated = {name: getattr(part, name) for name in ("measure", "per", "scale", "sex", "period", "age")}
        stated |= {"is_value": part.is_value, "is_rate": part.is_rate, "is_total": part.is_total}
        merged = evolve(merged, **{name: value for name, value in stated.items() if value})
    groups = [text for text, part in zip(parts[:-1], known, strict=False) if part is None or part.is_total]
    measure = with_unit(as_rate(merged.measure) if merged.is_rate else merged.measure, merged.per, merged.scale)
    if merged.measure and not measure:
        return Meaning()
    return evolve(merged, measure=measure, group=" ".join(groups))


def _meaning(text: str) -> Meaning | None:
    plain = plain_measures()
    return _meaning_among(text, plain) or _meaning_among(without_code(text), plain)


@lru_cache(maxsize=4096)
def _meaning_among(text: str, plain: tuple[str, ...]) -> Meaning | None:
    """The plain measures are an argument so that nothing is remembered from before a plugin added one."""
    if len(text) > 150:
        return None
    text = text.split("\\")[0].strip().translate(_FULL_WIDTH)
    if found := _plain_meaning(text, plain):
        return found
    if _SHARES.fullmatch(fold(text)):
        return Meaning(is_value=True, is_share=True)
    if sex := words.OTHER_SEX_WORDS.get(fold(text)):
        return Meaning(sex=sex)
    if role := _role(text):
        return Meaning(role=role)
    if years := period(text):
        return Meaning(period=years)
    if age_label(text) and not re.fullmatch(r"(?i)year\d", text):
        return Meaning(age=text)
    return _value_meaning(text) or (Meaning(is_value=True, is_total=True) if _is_total_of_ages(text) else None)


def _plain_meaning(text: str, plain: Iterable[str]) -> Meaning | None:
    """A plain measure's name, with at most a sex, a year or a unit beside it."""
    for name in sorted(plain, key=len, reverse=True):
        spelling = r"[\W_]*".join(map(re.escape, name.split("_")))
        rest, count = re.subn(rf"(?i)(?<![^\W_]){spelling}(?![^\W_])", " ", text, count=1)
        if count and (found := _value_meaning(rest)) and not found.measure:
            return evolve(found, measure=name)
    return None


def mentioned(text: str) -> Meaning | None:
    """The one measure that a text names among words that are not known, as in "Deaths of usual residents"."""
    per, scale, rest = units(split_camel_case(text))
    if words.DERIVED.search(rest) or words.ABOUT.search(rest) or summary(text) is Summary.TFR:
        return None
    named = words.measures_in(rest) - {"weight"}
    # Beside another measure, the population only says who is covered.
    named = named - {"population"} or named
    if named & set(COUNTS) and re.search(r"\b(prob|prop|risk|chance)", words.MEASURE_PHRASE.sub(" ", rest)):
        return None
    is_rate = bool(words.RATES & set(rest.split()))
    measure = with_unit(named.pop(), per or is_rate, scale) if len(named) == 1 else None
    return Meaning(measure=measure, per=per, scale=scale, sex=sex_within(text), is_rate=is_rate) if measure else None


def _is_total_of_ages(text: str) -> bool:
    return is_aside(text) and bool(words.AGE_WORDS & set(fold(text).split())) and not age_phrase(text)


def _role(text: str) -> str | None:
    plain = re.sub(r"\(.*?\)|\[.*?\]", " ", text)
    # The numbers of footnotes may follow a heading, as in "Age group 2 4".
    if not age_label(text):
        plain = re.sub(r"(?<=[a-z]{3})(?:(?: \d\d?)+|\d\d?(?: \d\d?)+)$|(?<=group)\d$", "", plain)
    for name in (fold(text), fold(plain), fold(split_camel_case(plain))):
        if name in words.ROLES and not text.startswith("("):
            return words.ROLES[name]
    name = fold(split_camel_case(plain))
    tokens = set(name.split())
    if tokens & words.AGE_WORDS and words.ROLES.get(name.partition(" ")[0]) == "remark":
        return "remark"
    other = words.MEASURE_PHRASE.search(name) or _SYMBOL.search(text) or re.search(r"\d", name) or is_aside(name)
    return "age" if tokens & words.AGE_WORDS and not tokens & (words.NOT_AN_AGE | words.RATES) and not other else None


def _symbol(match: re.Match[str]) -> str:
    letter = match[2].lower()
    if letter == "l":
        is_person_years = match[1] or match[3] or (match[2] == "L" and "x" in match[0])
        return "Lx" if is_person_years else "lx"
    return "Tx" if letter == "t" else f"{letter}x"


def _settles_the_measure(symbol: re.Match[str] | None, unknown: Sequence[str]) -> bool:
    """A symbol that stands out does, whatever describes it: "Deaths d(x,n)", "Left alive (lx)", "lx - alive"."""
    if not symbol or words.ABOUT.search(" ".join(unknown)):
        return False
    before, after = symbol.string[: symbol.start()], symbol.string[symbol.end() :]
    is_bracketed = before.endswith(("(", "[")) and after.startswith((")", "]"))
    return "(" in symbol[0] or is_bracketed or (not before and after.startswith((" - ", " – ", ": ")))


def _value_meaning(text: str) -> Meaning | None:
    """A heading of values. Its unit, years, measure and sex are taken out in turn, and what is left must be known."""
    symbol = _SYMBOL.search(text)
    per, scale, rest = units(split_camel_case(_SYMBOL.sub(" ", text)))
    years, rest = _without_dates(rest)
    if words.DERIVED.search(rest):
        return None
    named, rest = words.measures_in(rest), words.MEASURE_PHRASE.sub(" ", rest)
    sexes, tokens = words.sexes_in(rest), words.SEX_PHRASE.sub(" ", rest).split()
    unknown = [token for token in tokens if token not in _KNOWN_WORDS]
    measure = _symbol(symbol) if symbol else next(iter(named), None)
    if measure and unknown in (["m"], ["f"]):
        sexes.add({"m": "male", "f": "female"}[unknown.pop()])
    age = _age_in_numbers(unknown) if measure or sexes else None
    is_unclear = len(named) > 1 or (unknown and not age)
    if len(sexes) > 1 or (is_unclear and not _settles_the_measure(symbol, unknown)):
        return None
    found = Meaning(
        measure=measure,
        per=per,
        scale=scale,
        sex=next(iter(sexes), None),
        period=years,
        age=age,
        is_value=bool(per or scale or _VALUE_WORDS & set(tokens)),
        is_rate=bool(words.RATES & set(tokens)),
        is_total=bool(words.TOTALS & set(tokens)),
    )
    return _in_its_unit(found, text) if measure else found


def _without_dates(folded: str) -> tuple[str | None, str]:
    """The year or span of years, and the words that are neither that nor a day such as 1 January."""
    rest = re.sub(r"\b(1 (january|july|jan|gennaio|janvier)|between ages?.*|tra le eta.*)", " ", folded)
    years = _SPAN_OF_YEARS.search(rest)
    return "-".join(filter(None, years.groups())) if years else None, _SPAN_OF_YEARS.sub(" ", rest, count=1)


def _age_in_numbers(tokens: Sequence[str]) -> str | None:
    """As in pop_0_4."""
    age = "-".join(tokens)
    return age if tokens and all(map(str.isdecimal, tokens)) and age_label(age) else None


def _in_its_unit(found: Meaning, text: str) -> Meaning | None:
    """Births per 1,000 are a rate. A rate of migration is no measure of ours, and nor is a life table's S(x)."""
    if found.measure == "survival_ratio" and "S(x" in text:
        return None
    if found.is_rate and found.measure in ("population", "migration"):
        return None
    measure = with_unit(found.measure, found.per or found.is_rate, found.scale)
    return evolve(found, measure=measure) if measure else None


_CITATION = re.compile(
    r"(?i)(suggested )?citation|copyright|©|source|fonte|fuente|quelle|.*population (division|prospects)"
)
_AREA = re.compile(r"(?im)\b(ripartizione|country|paese|pays|pa[ií]s|regione?|provincia) ?: ?(\w.*?)(?= - |[;,]|$)")
_STATED_YEAR = re.compile(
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
    date: str | None = None
    """The day on which a population is counted, by the title or a heading."""
    unread: str = ""
    """Its text, if none of it is understood."""

    @property
    def stated(self) -> list[str]:
        found = {"measure": self.measure, "unit": self.per or self.scale, **self.keys}
        return [f"the {name} {value}" for name, value in found.items() if value]


def read_title(text: str) -> Title:
    lines = [line[:500] for line in text.split("\n") if not _CITATION.match(line.strip("# "))]
    # "Constant-fertility variant" names an assumption, not what the table holds.
    lines = [line for line in lines if not re.search(r"(?i)\bvariant\b", line)] or lines
    text = "\n".join(lines)
    per, scale, rest = units(text)
    is_derived = bool(words.DERIVED.search(rest))
    measure = None if is_derived else _measure_of_title(rest, per, scale)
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
        is_age_reached=bool(
            re.search(r"\b(ardy|age reached|age atteint|eta raggiunta|edad alcanzada|erreichte\w* alter)\b", rest)
        ),
        is_derived=is_derived,
    )


def _measure_of_title(folded: str, per: float | None, scale: float | None) -> str | None:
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
    for key, pattern in (("cohort", _COHORT), ("year", _STATED_YEAR)):
        years = {period(found) for found in pattern.findall(text)}
        if len(years) == 1 and (year := years.pop()):
            keys[key], text = year, pattern.sub(" ", text)
    return keys
