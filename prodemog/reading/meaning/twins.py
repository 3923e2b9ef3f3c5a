"""Columns of values that seem to hold the same thing."""

from collections import Counter, defaultdict

from attrs import evolve

from prodemog.reading.advice import NeedsOption, single_spaced
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.content import sample
from prodemog.reading.meaning.roles import Values
from prodemog.reading.vocabulary.headings import Meaning
from prodemog.reading.vocabulary.measures import RATE_MEASURES
from prodemog_core.wording import option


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
