"""Columns of births or rates for each birth order, and of women or their children by parity."""

import re
from collections.abc import Iterable

from attrs import evolve

from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Values
from prodemog.reading.vocabulary.ages import Summary, summary
from prodemog.reading.vocabulary.headings import Meaning
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.words import fold

_NUMBERED = re.compile(
    r"(asfr|b|births?|(?:birth )?order|ordine|rang|orden|ordem) ?(\d{1,2})(p| ?plus| (?:or|and) \w+)?"
)
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
_MEASURES = {"asfr": "asfr", "b": "births", "birth": "births", "births": "births"}
_KEY_HEADINGS = ("order", "birth order", "live birth order", "ord brth", "ordine di nascita", "rang", "orden")
_PARITY = re.compile(r"(mean |average |total )?(parity|parities|m?ceb|(number of )?children( ever born)?|paridez)")
_MAY_BE_BIRTHS = re.compile(r"(total )?(number of )?children")
_CHILDREN = re.compile(r"(?:p|parity|ceb)? ?(\d\d?)(?: child(?:ren)?)?( ?p| ?plus| (?:or|and) \w+)?(?: children)?")


def parity_column(table: Table, columns: Iterable[int]) -> tuple[int | None, bool]:
    """The column of children ever born, and whether it holds values. As a key it repeats a few whole numbers."""
    column = next((column for column in columns if _PARITY.fullmatch(fold(table.heading(column)))), None)
    if column is None:
        return None, False
    labels = [label for label in table.text(column).labels if is_number(label)]
    is_key = all(label.isdecimal() and int(label) < 1000 for label in labels) and 2 * len(labels) <= len(table.lines)
    if not is_key and _MAY_BE_BIRTHS.fullmatch(fold(table.heading(column))):
        return None, False
    return column, bool(labels) and not is_key


def parities_across(table: Table, columns: Iterable[int]) -> Values:
    """The columns of women with 0, 1, 2 and more children, and of those who did not say."""
    found = {}
    for column in columns:
        heading = table.headings[column][-1].removesuffix(".0") if table.headings[column] else ""
        if match := _CHILDREN.fullmatch(re.sub(r"^(none|childless|no children)$", "0", fold(heading))):
            found[column] = Meaning(measure="population", group=match[1] + "+" * bool(match[2] or "+" in heading))
        elif summary(heading) is Summary.UNKNOWN:
            found[column] = Meaning(measure="population", group="unknown")
    return found if {"0", "1", "2"} <= {each.group for each in found.values()} else {}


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
