"""Which column of a table holds the ages, which the keys, and which the values."""

from collections.abc import Callable, Mapping

import numpy as np
from attrs import Factory, define, evolve

from prodemog.reading.labels import Labels, cell_text
from prodemog.reading.layout.table import Table
from prodemog.reading.vocabulary.ages import Kind, age_label, is_aside
from prodemog.reading.vocabulary.headings import Meaning, meaning, units
from prodemog.reading.vocabulary.keys import period, sexes
from prodemog.reading.vocabulary.numerals import is_missing, is_number
from prodemog.reading.vocabulary.words import YEARS, fold
from prodemog_core.data.measures import MEASURES
from prodemog_core.errors import InputError, unknown

STANDARD_KEYS = ("country", "year", "cohort", "sex")
_SINGLE_ROLES = ("age", "age end", "width", "convention", "indicator", "unit", *STANDARD_KEYS)


@define
class Roles:
    """The columns of a table by what they hold. A column that is dropped or empty appears nowhere."""

    single: dict[str, int] = Factory(dict)
    """Age, width, the standard keys and the other roles that one column fills."""
    values: dict[int, Meaning] = Factory(dict)
    """The columns whose headings speak of values."""
    others: list[int] = Factory(list)
    """The columns whose headings are not understood, and remarks."""
    remarks: set[int] = Factory(set)
    names: dict[int, str] = Factory(dict)
    """The names that the user gave to columns."""


def sample(table: Table, column: int) -> list[str]:
    """The cells that are not missing, from rows spread evenly over the table."""
    cells = table.columns[column]
    count = len(table.lines)
    rows = np.arange(count) if count <= 300 else np.random.default_rng(0).integers(count, size=300)
    texts = [cell_text(cells.at(row) if isinstance(cells, Labels) else cells[row]) for row in rows]
    return [text for text in texts if not is_missing(text)]


def mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    return sum(bool(test(cell)) for cell in cells) > 0.6 * len(cells)


def assign_roles(table: Table, columns: Mapping[str, str | None], notes: list[str]) -> Roles:
    meanings = dict(enumerate(map(meaning, table.headings)))
    _read_initials(table, meanings)
    _apply_profile(table, meanings)
    roles = Roles(names=_apply_names(table, meanings, columns))
    for role in _SINGLE_ROLES:
        rivals = [column for column, found in meanings.items() if found.role == role]
        if rivals:
            roles.single[role] = _best_for(role, rivals, table, roles.names)
    for column, found in meanings.items():
        if column in roles.single.values():
            continue
        if found.holds_values and not _holds_words(table, column):
            roles.values[column] = found
        else:
            roles.others.append(column)
            roles.remarks |= {column} if found.role == "remark" else set()
    _recognise_by_content(table, roles, notes)
    return roles


def _holds_words(table: Table, column: int) -> bool:
    cells = sample(table, column)
    return bool(cells) and all(cell[0].isalpha() and not is_number(cell) for cell in cells)


def _best_for(role: str, rivals: list[int], table: Table, names: Mapping[int, str]) -> int:
    def merit(column: int) -> tuple[bool, bool, int]:
        detail = len(set(sample(table, column))) if role == "age" and len(rivals) > 1 else 0
        return column in names, fold(table.heading(column)) == role, detail

    best = max(rivals, key=merit)
    if role == "age" and sum(table.heading(column) == table.heading(best) for column in rivals) > 1:
        first, *others = (table.text(column) for column in rivals)
        if any((first.each(first.labels, object) != other.each(other.labels, object)).any() for other in others):
            raise InputError(f"{table.name} has several columns of ages that differ. Put each table in its own file.")
    return best


def _read_initials(table: Table, meanings: dict[int, Meaning]) -> None:
    """M and F, or H and M, stand for the sexes where both are there."""
    short = {column: parts for column, parts in enumerate(table.headings) if parts and len(parts[-1]) <= 2}
    found = dict(zip(short, sexes([parts[-1] for parts in short.values()]), strict=True))
    if {"female", "male"} <= set(found.values()):
        meanings |= {column: meaning([*short[column][:-1], sex]) for column, sex in found.items() if sex}


def _apply_profile(table: Table, meanings: dict[int, Meaning]) -> None:
    for column in meanings:
        if (heading := fold(table.heading(column))) in table.profile.columns:
            name = table.profile.columns[heading]
            meanings[column] = meaning([name]) if name else Meaning(role="remark")


def _apply_names(table: Table, meanings: dict[int, Meaning], columns: Mapping[str, str | None]) -> dict[int, str]:
    """Give the columns that the user named their meaning, and take out those that the user dropped."""
    names = {}
    for name, heading in columns.items():
        chosen = columns_headed(table, heading or name)
        if not chosen:
            raise unknown(
                "column heading", heading or name, filter(None, map(table.heading, range(len(table.headings))))
            )
        for column in chosen:
            if not heading:
                meanings.pop(column, None)
                continue
            names[column] = name
            own, given = meaning(table.headings[column]), meaning([name])
            measure = name if name in MEASURES else given.measure
            if measure:
                meanings[column] = evolve(own, role=None, measure=measure, per=units(table.heading(column))[0])
            else:
                meanings[column] = given if given.role or given.sex else Meaning()
    named = {found.measure for column, found in meanings.items() if column in names}
    for column, found in meanings.items():
        if found.measure and found.measure in named and column not in names:
            meanings[column] = Meaning()
    return names


def columns_headed(table: Table, heading: str) -> list[int]:
    """The columns with this heading, or with it in one of their header rows. Failing that, the one of this number."""
    heading = str(heading).strip()
    for plain in (str, str.casefold, fold):
        found = [
            column
            for column, parts in enumerate(table.headings)
            if plain(heading) and plain(heading) in map(plain, (*parts, " ".join(parts)))
        ]
        if found:
            return found
    return [int(heading) - 1] if heading.isdecimal() and 1 <= int(heading) <= len(table.headings) else []


def _recognise_by_content(table: Table, roles: Roles, notes: list[str]) -> None:
    """Ages, years and sexes under a blank or unknown heading."""
    ages_across = sum(bool(found.age) for found in roles.values.values()) > 1
    years_across = sum(bool(found.period) for found in roles.values.values()) > 1
    year = roles.single.get("year")
    is_plural = year is not None and fold(table.heading(year)) in YEARS
    if year is not None and is_plural and "age" not in roles.single and mostly(age_label, sample(table, year)):
        roles.single["age"] = roles.single.pop("year")
    for column in [column for column in roles.others if column not in roles.names and column not in roles.remarks]:
        cells = [cell for cell in sample(table, column) if not is_aside(cell)]
        is_blank = not table.headings[column]
        if not cells:
            continue
        if "age" not in roles.single and not ages_across and _are_ages(cells, is_blank, roles):
            role = "age"
        elif is_blank and "year" not in roles.single and not years_across and mostly(period, cells):
            role = "year"
        elif is_blank and "sex" not in roles.single and all(sexes(cells)):
            role = "sex"
        else:
            roles.remarks |= {column} if is_blank and mostly(is_number, cells) else set()
            continue
        roles.single[role] = column
        roles.others.remove(column)
        heading = str(column + 1) if is_blank else f"'{table.heading(column)}'"
        notes.append(f"column {heading} is the {role} (--column)")


def _are_ages(cells: list[str], is_blank: bool, roles: Roles) -> bool:
    if not mostly(age_label, cells):
        return False
    labels = [label for cell in cells if (label := age_label(cell))]
    if sum(label.kind is not Kind.NUMBER for label in labels) >= min(2, len(labels)):
        return True
    # Beside a column of years, bare numbers under a blank heading only count the rows.
    return is_blank and not {"year", "cohort"} & set(roles.single) and all(label.age % 0.5 == 0 for label in labels)
