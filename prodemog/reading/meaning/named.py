"""The roles, values and title of a table as its recipe names them, with a refusal of all that no longer matches."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from attrs import evolve

from prodemog.reading.advice import Report
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.body import Body
from prodemog.reading.meaning.context import Indicators
from prodemog.reading.meaning.keys import key_name
from prodemog.reading.meaning.roles import SINGLE_ROLES, Roles, holds_numbers, read_initials
from prodemog.reading.recipes import PLACES
from prodemog.reading.vocabulary.ages import age_label, summary
from prodemog.reading.vocabulary.headings import Meaning, Title, error_heading, meaning
from prodemog.reading.vocabulary.measures import COUNTS, ON_RADIX, RATE_MEASURES, SHARE, TFR, known_measures, units
from prodemog.reading.vocabulary.words import YEAR, fold, period, sexes
from prodemog_core.errors import InputError, choose, listing

Entry = dict[str, Any]
_OTHER_ROLES = ("", "value", "key", "check", "age", *SINGLE_ROLES, SHARE, TFR)


def entries_of(table: Table, recipe: Entry, report: Report) -> dict[int, Entry]:
    """The recipe's line for each column that it reads."""
    entries, faults, width = {}, {}, len(table.headings)
    for span, entry in recipe["columns"].items():
        columns = _columns(span, width)
        if any(len(each) != len(columns) for each in entry.values() if isinstance(each, list)):
            raise InputError(f"In the recipe, a list for {span} needs {len(columns)} labels, one for each column.")
        for at, column in enumerate(columns):
            entries[column] = {name: each[at] if isinstance(each, list) else each for name, each in entry.items()}
            faults[column] = "is missing" if column >= width else "" if at else _other_heading(table, column, entry)
    read = {column: entry for column, entry in sorted(entries.items()) if entry.get("role")}
    if found := [f"column {column + 1} {faults[column]}" for column in read if faults[column]]:
        raise InputError(f"{table.name} no longer matches its recipe: {listing(found, 5)}.")
    others = [column for column in range(width) if faults.get(column, table.headings[column])]
    report.inferred += [f"the recipe does not name {listing(map(table.caption, others), 5)}"] if others else []
    return read


def _columns(span: str, width: int) -> range:
    if ends := re.fullmatch(r"([1-9]\d{0,3})(-(\d{0,4}))?", span):
        first = int(ends[1])
        if (last := int(ends[3]) if ends[3] else max(first, width) if ends[2] else first) >= first:
            return range(first - 1, last)
    raise InputError(f"A recipe names columns by number, as in 3, 3-9 or 3-, and not as '{span}'.")


def _other_heading(table: Table, column: int, entry: Entry) -> str:
    """A heading that gives its column's year may have moved on to another."""
    now, then = table.heading(column), entry.get("heading", table.heading(column))
    texts = {re.sub(YEAR, "", text) if entry.get("year") == "heading" else text for text in (now, then)}
    return f"is headed '{now}', not '{then}'" if len({(fold(text), units(text)) for text in texts}) > 1 else ""


def places_in_headings(table: Table) -> list[dict[str, str]]:
    """The age, year, sex and group that each column's own heading gives."""
    meanings = dict(enumerate(map(meaning, table.headings)))
    read_initials(table, meanings)
    return [places_of(evolve(found, group=found.group or table.heading(column))) for column, found in meanings.items()]


def places_of(found: Meaning) -> dict[str, str]:
    labels = found.age, found.period, found.sex, found.group
    return {name: label for name, label in zip(PLACES, labels, strict=True) if label}


def named_roles(table: Table, entries: Mapping[int, Entry]) -> Roles:
    """Text that is left out stays among the remarks, since it may show that a row is a total or a note."""
    roles, places = Roles(is_complete=True), places_in_headings(table)
    for column in range(len(table.headings)):
        role = entries.get(column, {}).get("role")
        if role in ("age", *SINGLE_ROLES):
            if roles.single.setdefault(role, column) != column:
                raise InputError(f"In the recipe, column {column + 1} is a second one with the role {role}.")
        elif role in ("key", "check") or not (role or holds_numbers(table, column)):
            roles.others.append(column)
            roles.remarks |= {column} if role != "key" else set()
        elif role:
            roles.values[column] = named_meaning(f"column {column + 1}", entries[column], places[column])
        # A total or a TFR is looked at unless it is named as something else.
        if role != "check" and not (role == "key" and summary(table.heading(column))):
            roles.names[column] = entries.get(column, {}).get("name") or key_name(table, roles, column)
    if "age" in roles.single and any(found.age for found in roles.values.values()):
        raise InputError("In the recipe, ages run both down a column and across. Keep one of the two.")
    if not roles.values:
        raise InputError("The recipe names no column of values. Give one a role such as asfr, mx or population.")
    roles.values = dict(sorted(roles.values.items(), key=lambda pair: pair[1].group in ("total", "unknown")))
    return roles


def named_meaning(what: str, entry: Entry, own: Mapping[str, str]) -> Meaning:
    """`own` is what the heading gives."""
    role, unit = entry.get("role", ""), entry.get("unit", "?" if entry.get("role") in RATE_MEASURES else 1)
    if role == "?" or isinstance(unit, str) or not 0 < unit < math.inf:
        raise InputError(f"Give {what} its {'role' if role == '?' else 'unit, such as 1 or 1000,'} in the recipe.")
    error = error_heading(role)
    choose("role", "se" if error else role, [*known_measures(), *_OTHER_ROLES])
    given = {name: str(entry[name]) for name in PLACES if name in entry}
    labels = {name: own.get(name, "") if label == "heading" else label for name, label in given.items()}
    found = Meaning(
        measure="se" if error else None if role in ("", "value") else role,
        per=None if role in (*COUNTS, "value") or (role in ON_RADIX and "unit" not in entry) else unit,
        scale=unit if role in COUNTS else None,
        error=error and evolve(error, is_named=True, of=meaning([error.rest]).measure),
        age=labels["age"] if age_label(labels.get("age", "")) else None,
        period=period(labels.get("year", "")),
        sex=sexes([labels.get("sex", "")])[0],
        group=labels.get("group", ""),
    )
    for name in given.keys() - places_of(found):
        raise InputError(f"The recipe takes the {name} of {what} from '{given[name]}', which gives none.")
    return found


def named_indicators(roles: Roles, body: Body, recipe: Entry) -> Indicators | None:
    """The labels that name each row's measure stand in the column of indicators or, without one, over sections."""
    if all(found.measure for found in roles.values.values()):
        return None
    column = roles.single.get("indicator")
    cells = body.sections.pop("section", None) if column is None else body.labels[column]
    if not cells or not recipe["labels"].keys() & set(cells.labels):
        raise InputError("The role value needs a column with the role indicator, whose labels are in [labels].")
    meanings = [named_meaning(f"'{label}'", recipe["labels"].get(label, {}), {}) for label in cells.labels]
    return Indicators("section" if column is None else column, cells, meanings)


def named_keys(recipe: Mapping[str, Any], in_title: Mapping[str, str], in_columns: Collection[str]) -> dict[str, str]:
    """The keys that all schedules share. Those that say "title" move on with it."""
    keys = {name: in_title.get(name, "") if label == "title" else str(label) for name, label in recipe["keys"].items()}
    for name in [name for name, label in keys.items() if not label or name in in_columns]:
        raise InputError(f"The recipe's key {name} is no longer in the title, or is in the columns too.")
    return keys


def named_title(table: Table, title: Title, recipe: Entry, report: Report) -> Title:
    """Of the title only the keys count, and only where the recipe asks for them."""
    then = recipe.get("title", table.title)
    if table.title.split() != then.split():
        change = f"the title is now {table.title[:150]!r}, and was {then[:150]!r}"
        if table.title and units(table.title)[:2] != units(then)[:2]:
            raise InputError(f"{table.name} no longer matches its recipe, as its unit may differ: {change}.")
        report.inferred.append(change)
    return Title(keys=title.keys, is_fixed=True, date=recipe.get("date"))
