"""Which measures there are, how each kind is put in standard units, and how people write those units.

This is the only module of the reader that looks at the core's list of measures. Plugins add to that list, so it is
looked up at each call. A measure that is in none of the groups below is plain: it is found by its name, and taken as
it stands.
"""

import re
from collections.abc import Collection

from prodemog.reading.vocabulary.words import fold
from prodemog_core.data import measures
from prodemog_core.data.measures import COUNT_OF_RATE

RATE_MEASURES = ("asfr", "mx", "qx", "survival_ratio")
ON_RADIX = ("lx", "dx", "Lx", "Tx")
COUNTS = ("population", "migration", "births", "deaths", "exposure")
EVENTS = measures.YEARLY_EVENTS

RATE_OF_COUNT = {count: rate for rate, count in COUNT_OF_RATE.items()}

UNLABELLED = ""
"""In place of a measure, for values whose heading names none."""
SHARE = "share of births"
"""In place of asfr, until a TFR turns the shares into rates."""
TFR = "tfr"
"""No measure of a schedule, but read like one from a file that is given for its TFRs."""


def as_rate(measure: str | None) -> str | None:
    """The rate that goes with a count. Any other measure stays as it is."""
    return RATE_OF_COUNT.get(measure or "", measure)


def known_measures() -> Collection[str]:
    return measures.MEASURES.keys()


def plain_measures() -> tuple[str, ...]:
    """Those that plugins bring."""
    return tuple(name for name, measure in measures.MEASURES.items() if measure is not measures.OWN_MEASURES.get(name))


_UNITS = {
    1_000_000: r"1 ?000 ?000|(?:one )?million|milione|millon",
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
    return None if measure in ("population", "migration", "exposure") else as_rate(measure)
