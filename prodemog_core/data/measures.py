"""The measures a schedule can hold, in their standard units."""

import math

from attrs import frozen

from prodemog_core.errors import InputError


@frozen
class Measure:
    subject: str | None
    label: str
    lowest: float = 0.0
    highest: float = math.inf
    at_exact_ages: bool = False
    """It belongs to the start of each interval, and not to the whole."""
    logarithmic: bool = False
    """It spans powers of ten, so figures give it a log scale."""
    is_flow: bool = False
    """It counts events, and so adds up over time. A rate or a population does not."""


YEARLY_EVENTS = ("immigrants", "emigrants", "marriages", "separations")
"""Counted beside a population's yearly totals. A plugin may still take these names for measures by age."""

# In order of preference: the first that the data hold is the one that functions work on.
OWN_MEASURES = {
    "asfr": Measure("fertility", "Births per woman-year", highest=1.0),
    "mx": Measure("mortality", "Deaths per person-year", logarithmic=True),
    "qx": Measure("mortality", "Probability of dying", highest=1.0, logarithmic=True),
    "lx": Measure("mortality", "Survivors per birth", highest=1.0, at_exact_ages=True),
    "survival_ratio": Measure("mortality", "Share surviving into the age group", highest=1.0),
    "Lx": Measure("mortality", "Person-years per birth"),
    "births": Measure("fertility", "Births", is_flow=True),
    "deaths": Measure("mortality", "Deaths", is_flow=True),
    "population": Measure("population", "Population"),
    "migration": Measure("population", "Net migrants", lowest=-math.inf, is_flow=True),
    "sex_ratio": Measure("population", "Boys per girl at birth", highest=2.0),
    "dx": Measure("mortality", "Deaths per birth"),
    "ex": Measure("mortality", "Life expectancy (years)", at_exact_ages=True),
    "ax": Measure("mortality", "Years lived in the interval by those who die in it"),
    "Tx": Measure("mortality", "Person-years left per birth", at_exact_ages=True),
    "mean_parity": Measure("fertility", "Children ever born per woman"),
    **{name: Measure("population", name.capitalize(), is_flow=True) for name in YEARLY_EVENTS},
    "exposure": Measure(None, "Person-years"),
    "weight": Measure(None, "Weight"),
    "se": Measure(None, "Standard error"),
}

MEASURES = dict(OWN_MEASURES)
COUNT_OF_RATE = {"asfr": "births", "mx": "deaths"}
SEXES = ("female", "male", "both")
_NAMES = frozenset(name.lower() for name in (*MEASURES, "age", "width", "year", "sex", "cohort", "country"))
_RESERVED = _NAMES - {*YEARLY_EVENTS, "mean_parity"}


def check_new_measure(name: str) -> None:
    if name.lower() in _RESERVED or not name.isidentifier():
        raise InputError(f"A new measure cannot be called {name!r}. Give it an identifier that prodemog does not use.")


def set_added_measures(added: dict[str, Measure]) -> None:
    """Those of other subjects. They come after ours, so that no data change their meaning."""
    MEASURES.clear()
    MEASURES.update(OWN_MEASURES | added)
    for last in ("exposure", "weight", "se"):
        MEASURES[last] = MEASURES.pop(last)
