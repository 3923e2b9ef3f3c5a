"""The columns that are headed as standard errors, and the columns of values to which they belong."""

import re
from collections.abc import Mapping

from attrs import evolve

from prodemog.reading.advice import single_spaced
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Roles, Values, holds_numbers
from prodemog.reading.vocabulary.headings import ErrorHeading, Meaning, error_heading, meaning
from prodemog.reading.vocabulary.measures import COUNTS
from prodemog.reading.vocabulary.words import fold
from prodemog_core.errors import InputError
from prodemog_core.wording import option


def error_columns(table: Table, roles: Roles) -> dict[int, ErrorHeading]:
    """Those that the user named, or else those whose headings say so."""
    named = {column: found for column, name in roles.names.items() if (found := error_heading(name))}
    if named:
        return {column: _as_named(found, error_heading(table.heading(column))) for column, found in named.items()}
    headed = {
        column: found
        for column in sorted({*roles.unknown, *roles.values} - {*roles.names})
        if (found := error_heading(table.heading(column))) and holds_numbers(table, column)
    }
    # Among other series, SE is Sweden and CV is Cabo Verde.
    has_values = bool(roles.values.keys() - headed.keys())
    return {column: found for column, found in headed.items() if has_values or len(table.heading(column)) > 2}


def _as_named(name: ErrorHeading, own: ErrorHeading | None) -> ErrorHeading:
    """A bare name keeps what the heading says, as that the errors are relative or in per cent."""
    if own and not name.rest and not name.per and (own.is_relative or not name.is_relative):
        name = evolve(own, rest=own.rest if meaning([own.rest]).is_known else "")
    return evolve(name, is_named=True)


def beside_their_values(table: Table, errors: Mapping[int, ErrorHeading], values: Values) -> Values:
    """One column of errors for each sex, year or group of the values, all of one kind; or none."""
    places = {_place(found): found for found in values.values()}
    kinds: dict[ErrorHeading, list[tuple[int, Meaning]]] = {}
    for column, heading in errors.items():
        if owner := _owner(table, heading.rest, values):
            kind = evolve(heading, rest="", of=owner.measure)
            own = [found for found in places.values() if _is_within(owner, found)]
            kinds.setdefault(kind, []).extend((column, found) for found in own)
    whole = {
        kind: dict(pairs)
        for kind, pairs in kinds.items()
        if len(pairs) == len(dict(pairs)) == len({_place(found) for _, found in pairs}) == len(places)
    }
    if not whole:
        if named := [table.heading(column) for column, heading in errors.items() if heading.is_named]:
            drop = option(columns=single_spaced(dict.fromkeys(named)))
            raise InputError(
                f"{table.name} needs one column of standard errors for each of values. Drop '{named[0]}', with {drop}."
            )
        return {}
    kind = min(whole, key=lambda each: (each.of in COUNTS, each.is_relative))
    return {
        column: evolve(found, measure="se", per=None, scale=None, error=kind) for column, found in whole[kind].items()
    }


def _owner(table: Table, rest: str, values: Values) -> Meaning | None:
    """What the other words of a heading say the errors are of. Unknown ones, as in "SE of log rate", leave a doubt."""
    if not rest:
        return Meaning()
    for column, found in values.items():
        if set(re.sub(r"\b(of|the)\b", " ", rest).split()) == set(fold(table.heading(column)).split()):
            return found
    found = meaning([rest])
    return found if found.holds_values else None


def _place(found: Meaning) -> tuple[str | None, ...]:
    return found.sex, found.period, found.age, found.group


def _is_within(owner: Meaning, found: Meaning) -> bool:
    return all(not own or own == other for own, other in zip(_place(owner), _place(found), strict=True))
