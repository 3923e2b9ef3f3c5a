"""Which measures there are, and how each kind is put in standard units.

This is the only module of the reader that looks at the core's list of measures. Plugins add to that list, so it is
looked up at each call. A measure that is in none of the groups below is plain: it is found by its name, and taken as
it stands.
"""

from collections.abc import Collection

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
