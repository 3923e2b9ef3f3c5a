"""A column of standard errors."""

import re

from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Roles, unknown_numbers
from prodemog.reading.vocabulary.measures import COUNTS
from prodemog.reading.vocabulary.words import fold

_HEADING = re.compile(r"(\w+ )?(se|s e|std ?err(or)?|standard error)|se \w+")


def error_column(table: Table, roles: Roles) -> int | None:
    """It must stand beside just one column of rates, since SE is also Sweden, or the south-east."""
    named = [column for column, found in roles.values.items() if found.measure == "se"]
    rates = [found for found in roles.values.values() if found.measure not in (*COUNTS, "weight", "se")]
    headed = [column for column in unknown_numbers(table, roles) if _HEADING.fullmatch(fold(table.heading(column)))]
    return named[0] if named else headed[0] if len(headed) == len(rates) == 1 else None
