"""Columns of births or rates for each birth order."""

import re
from collections.abc import Iterable

from attrs import evolve

from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Values
from prodemog.reading.vocabulary.headings import Meaning
from prodemog.reading.vocabulary.words import fold

_NUMBERED = re.compile(
    r"(asfr|b|births?|(?:birth )?order|ordine|rang|orden|ordem) ?(\d{1,2})(p| ?plus| (?:or|and) \w+)?"
)
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
_MEASURES = {"asfr": "asfr", "b": "births", "birth": "births", "births": "births"}
_KEY_HEADINGS = ("order", "birth order", "live birth order", "ord brth", "ordine di nascita", "rang", "orden")


def order_columns(table: Table, columns: Iterable[int]) -> Values:
    """The columns of orders 1, 2 and so on, with the order as their group."""
    found = {
        column: each for column in columns if table.headings[column] and (each := _order(table.headings[column][-1]))
    }
    orders = {each.group.rstrip("+") for each in found.values()}
    return found if {"1", "2"} <= orders else {}


def _order(heading: str) -> Meaning | None:
    folded, is_open = fold(heading), heading.endswith("+")
    if match := _NUMBERED.fullmatch(folded):
        return Meaning(measure=_MEASURES.get(match[1]), group=match[2] + "+" * bool(match[3] or is_open))
    for order, ordinal in enumerate(_ORDINALS, 1):
        if match := re.fullmatch(
            rf"(?:{ordinal}|{order}{ordinal[-2:]})(?: births?| child| order)?( (?:or|and) \w+)?( births?)?", folded
        ):
            return Meaning(group=str(order) + "+" * bool(match[1] or is_open))
    return None


def order_key(table: Table, columns: Iterable[int]) -> int | None:
    """The column that gives each row's birth order."""
    return next((column for column in columns if fold(table.heading(column).split("\\")[0]) in _KEY_HEADINGS), None)


def by_order(orders: Values, totals: Values) -> Values:
    """The orders in place of their total, whose measure and unit they share. The exposure serves them all."""
    women = {column: found for column, found in totals.items() if found.measure in ("exposure", "population")}
    total = next((found for column, found in totals.items() if column not in women and column not in orders), Meaning())
    own = {
        column: evolve(total, measure=found.measure or total.measure, group=found.group)
        for column, found in orders.items()
    }
    return own | {column: evolve(found, group="") for column, found in women.items()}
