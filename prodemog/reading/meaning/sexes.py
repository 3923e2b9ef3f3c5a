"""The sexes of columns side by side."""

from attrs import evolve

from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Roles, Values, unknown_numbers
from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.words import fold, sex_within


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
