"""Columns of values side by side: by sex, by birth order or parity, or twins that seem to hold the same thing."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

from attrs import evolve

from prodemog.reading.advice import NeedsOption, single_spaced
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Roles, Values, sample, unknown_numbers
from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.ages import Summary, summary
from prodemog.reading.vocabulary.headings import Meaning
from prodemog.reading.vocabulary.measures import RATE_MEASURES
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.words import fold, sex_within
from prodemog_core.wording import option


def with_missing_sex(table: Table, roles: Roles, values: Values) -> Values:
    """Where only one sex has a heading that is understood, the column of the other must not be lost."""
    known = [found for found in values.values() if found.sex in ("female", "male")]
    if len(known) != 1:
        return values
    other = "male" if known[0].sex == "female" else "female"
    found = [column for column in unknown_numbers(table, roles) if sex_within(table.heading(column)) == other]
    is_plain = (
        len(found) == 1
        and not words.DERIVED.search(fold(table.heading(found[0])))
        and "%" not in table.heading(found[0])
    )
    return dict(sorted((values | {found[0]: evolve(known[0], sex=other)}).items())) if is_plain else values


def with_sexes(values: Values) -> Values:
    """A total beside the sexes is both of them, and so is a plain measure beside the same measure by sex."""
    by_sex = {found.measure for found in values.values() if found.sex in ("female", "male")}
    has_both = {found.measure for found in values.values() if found.sex == "both"}
    return {
        column: evolve(found, sex="both")
        if not found.sex and found.measure in by_sex - has_both and (found.is_total or found.measure)
        else found
        for column, found in values.items()
    }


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


def _identity(found: Meaning) -> tuple[str | None, ...]:
    return found.measure, found.sex, found.period, found.age


def without_spares(table: Table, values: Values, wanted: str | None) -> Values:
    """Among twins an empty column gives way, and of a number, a percentage and a rate only one is read."""
    alike = defaultdict(list)
    for column, found in values.items():
        alike[*_identity(found), found.group].append(column)

    def is_wanted(column: int) -> bool:
        found = values[column]
        is_rate = found.is_rate or (found.per or 0) > 100
        return bool(found.measure) or (is_rate if wanted in RATE_MEASURES else not (is_rate or found.per))

    spare = set()
    for twins in (columns for columns in alike.values() if columns[1:]):
        filled = [column for column in twins if sample(table, column)] or twins
        kept = [column for column in filled if is_wanted(column)] or filled
        spare |= set(twins) - set(kept)
    return {column: found for column, found in values.items() if column not in spare}


def told_apart(table: Table, values: Values) -> Values:
    """Upper headings such as Rural and Urban count only where columns would be confused without them."""
    if len(set(map(_identity, values.values()))) == len(values):
        return {column: evolve(found, group="") for column, found in values.items()}
    counts = Counter((*_identity(found), found.group) for found in values.values())
    twins = [column for column, found in values.items() if counts[(*_identity(found), found.group)] > 1]
    if twins:
        first, second = [column for column in twins if _identity(values[column]) == _identity(values[twins[0]])][:2]
        # Dropping the later of each pair keeps both sexes, where naming one column would not.
        firsts = {(*_identity(values[column]), values[column].group): column for column in reversed(twins)}
        dropped = dict.fromkeys(table.reference(column) for column in twins if column not in firsts.values())
        raise NeedsOption(
            f"In {table.name}, columns {first + 1} ('{table.heading(first)}') and {second + 1} "
            f"('{table.heading(second)}') seem to hold the same thing. Drop one of each such pair, as in "
            f"{option(columns=single_spaced(dropped))}.",
            columns=dropped,
        )
    return values
