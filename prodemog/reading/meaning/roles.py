"""Which column of a table holds the ages, which the keys, and which the values: by its heading and by its cells."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np
from attrs import Factory, define, evolve

from prodemog.reading.layout.table import Table
from prodemog.reading.vocabulary.ages import is_aside
from prodemog.reading.vocabulary.headings import Meaning, meaning
from prodemog.reading.vocabulary.measures import EVENTS, known_measures, units
from prodemog.reading.vocabulary.numerals import is_missing, is_number
from prodemog.reading.vocabulary.words import YEAR, fold, period, sexes
from prodemog_core.errors import unknown
from prodemog_core.wording import option

STANDARD_KEYS = ("country", "year", "cohort", "sex")
SINGLE_ROLES = ("age end", "width", "convention", "indicator", "unit", *STANDARD_KEYS)

Values = dict[int, Meaning]
"""Columns of values, with their meanings. Those whose heading names no measure have None for it."""


def with_a_measure(values: Values) -> Values:
    return {column: found for column, found in values.items() if found.measure}


def without_a_measure(values: Values) -> Values:
    return {column: found for column, found in values.items() if not found.measure}


def measures_of(values: Values) -> set[str | None]:
    return {found.measure for found in values.values()}


def with_sexes(values: Values) -> Values:
    """A total beside the sexes is both of them, and so is any plain measure, unless it is the mothers of them all."""
    by_sex = {found.measure for found in values.values() if found.sex in ("female", "male")}
    has_both = {found.measure for found in values.values() if found.sex == "both"}
    if by_sex - {"births", None}:
        by_sex |= measures_of(values) - {"weight", None}
    return {
        column: evolve(found, sex="both")
        if not found.sex and found.measure in by_sex - has_both and (found.is_total or found.measure)
        else found
        for column, found in values.items()
    }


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
    is_complete: bool = False
    """They are those of a recipe, so no other column is read."""

    @property
    def labels(self) -> list[int]:
        """The columns that hold no values."""
        return sorted({*self.single.values(), *self.others})

    @property
    def unknown(self) -> list[int]:
        """The columns of which nothing is known yet."""
        return [column for column in self.others if column not in self.remarks and column not in self.names]

    def of(self, column: int) -> str:
        """The role that this column alone fills, if any."""
        return next((role for role, own in reversed(self.single.items()) if own == column), "")


def headed_meanings(table: Table, columns: Mapping[str, str | None]) -> tuple[dict[int, Meaning], dict[int, str]]:
    """What each column holds by its heading, its producer's custom and the user's word; and the user's names."""
    meanings = dict(enumerate(map(meaning, table.headings)))
    read_initials(table, meanings)
    _apply_profile(table, meanings)
    return meanings, _apply_names(table, meanings, columns)


def assign_roles(
    table: Table, meanings: Mapping[int, Meaning], names: dict[int, str], age: int | None, notes: list[str]
) -> Roles:
    roles = Roles(names=names)
    if age is not None:
        roles.single["age"] = age
        notes += [] if meanings[age].role == "age" else [_recognised(table, age, "age")]
    elif any(found.measure == "population" for found in meanings.values()):
        meanings = {**meanings, **_yearly_events(table, meanings, names)}
    for role in SINGLE_ROLES:
        rivals = [column for column, found in meanings.items() if found.role == role and column != age]
        if rivals:
            roles.single[role] = _best_for(role, rivals, table, names)
    for column, found in meanings.items():
        if column in roles.single.values():
            continue
        is_flag = column - 1 in roles.values and column not in names and _holds_flags(table, column)
        if found.holds_values and not is_flag and not _holds_words(table, column):
            roles.values[column] = found
        else:
            roles.others.append(column)
            roles.remarks |= {column} if found.role == "remark" or is_flag else set()
    _recognise_by_content(table, roles, notes)
    return roles


def _yearly_events(table: Table, meanings: Mapping[int, Meaning], names: Mapping[int, str]) -> dict[int, Meaning]:
    """Beside yearly totals, columns such as immigrants and marriages are values too."""
    if any(found.age for found in meanings.values()):
        return {}
    headings = {column: names.get(column) or fold(table.heading(column)) for column in meanings}
    return {column: Meaning(measure=heading) for column, heading in headings.items() if heading in EVENTS}


def _best_for(role: str, rivals: list[int], table: Table, names: Mapping[int, str]) -> int:
    def merit(column: int) -> tuple[bool, ...]:
        cells = sample(table, column)
        is_exact = fold(table.heading(column)) == role
        return column in names, bool(cells), is_exact, mostly(period, cells) and role in ("year", "cohort")

    return max(rivals, key=merit) if rivals[1:] else rivals[0]


def read_initials(table: Table, meanings: dict[int, Meaning]) -> None:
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
        chosen = table.columns_headed(heading or name)
        if not chosen:
            known = [table.reference(column) for column in range(len(table.headings))]
            raise unknown("column heading", heading or name, known)
        for column in chosen:
            if heading:
                names[column], meanings[column] = name, _named(name, table.headings[column])
            else:
                meanings.pop(column, None)
    named = {found.measure for column, found in meanings.items() if column in names}
    for column, found in meanings.items():
        if found.measure and found.measure in named and column not in names:
            meanings[column] = Meaning()
    return names


def _named(name: str, heading: Sequence[str]) -> Meaning:
    """A column that the user named keeps the sex, year and unit of its heading unless the name has them."""
    own, given = meaning(heading), meaning([name])
    measure = name if name in known_measures() else given.measure
    if not measure:
        return given if given.role or given.sex or given.period or given.age else Meaning()
    per, scale, _ = units(" ".join(heading))
    stated = {part: getattr(given, part) or getattr(own, part) for part in ("sex", "period", "age")}
    return evolve(
        own, role=None, measure=measure, per=given.per or per, scale=given.scale or scale, is_share=False, **stated
    )


def _recognise_by_content(table: Table, roles: Roles, notes: list[str]) -> None:
    """Years and sexes under a blank or unknown heading."""
    has_years_across = sum(bool(found.period) for found in roles.values.values()) > 1
    has_sexes_across = sum(bool(found.sex) for found in roles.values.values()) > 1
    for column in roles.unknown:
        cells = [cell for cell in sample(table, column) if not is_aside(cell)]
        is_blank = not table.headings[column]
        if "year" not in roles.single and not has_years_across and _are_years(table.headings[column], cells):
            role = "year"
        elif "sex" not in roles.single and _are_sexes(cells, is_blank, has_sexes_across):
            role = "sex"
        else:
            # Between headed columns, numbers with no heading are the numbers of rows or of footnotes.
            if is_blank and any(table.headings) and mostly(is_number, cells):
                roles.remarks.add(column)
            continue
        roles.single[role] = column
        roles.others.remove(column)
        notes.append(_recognised(table, column, role))


def _are_years(heading: Sequence[str], cells: list[str]) -> bool:
    may_be_year = not heading or re.search(r"^years? and | and years?\b", fold(" ".join(heading)))
    return bool(may_be_year) and mostly(_is_date, cells)


def _are_sexes(cells: list[str], is_blank: bool, has_sexes_across: bool) -> bool:
    found = set(sexes(list(set(cells))))
    return bool(found) and all(found) and (is_blank or ({"female", "male"} <= found and not has_sexes_across))


def _is_date(text: str) -> bool:
    return bool(period(text) or re.fullmatch(rf"{YEAR}-\d\d-\d\d|\d\d\.\d\d\.{YEAR}", text))


def _recognised(table: Table, column: int, role: str) -> str:
    heading = f"'{table.heading(column)[:40]}'" if table.headings[column] else column + 1
    return f"column {heading} is the {role} ({option('columns')})"


def unknown_numbers(table: Table, roles: Roles) -> list[int]:
    return [column for column in roles.unknown if holds_numbers(table, column)]


def sample(table: Table, column: int) -> list[str]:
    """The cells that are not missing, from rows spread evenly over the table."""
    return list(_sampled(table, column))


def _sampled(table: Table, column: int) -> Iterator[str]:
    texts = (table.cell(row, column) for row in _sampled_rows(len(table.lines)))
    return (text for text in texts if not is_missing(text))


def _holds_only(test: Callable[[str], object], table: Table, column: int) -> bool:
    """Whether there are cells, and all pass the test. Most columns fail at their first."""
    cells = _sampled(table, column)
    return bool((first := next(cells, None)) and test(first) and all(map(test, cells)))


@lru_cache(maxsize=8)
def _sampled_rows(count: int) -> Sequence[int]:
    return range(count) if count <= 300 else np.random.default_rng(0).integers(count, size=300).tolist()


def mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    return sum(bool(test(cell)) for cell in cells) > 0.6 * len(cells)


def holds_numbers(table: Table, column: int) -> bool:
    return mostly(is_number, sample(table, column))


def begins_with_numbers(table: Table, column: int) -> bool:
    return all(map(is_number, islice(_sampled(table, column), 5)))


def _holds_words(table: Table, column: int) -> bool:
    return _holds_only(lambda cell: cell[0].isalpha() and not is_number(cell), table, column)


def _holds_flags(table: Table, column: int) -> bool:
    """Letters such as e or p, which stand beside a value to say that it is estimated or provisional."""
    return _holds_only(re.compile(r"[a-z]{1,2}|[EPR*†()/]+").fullmatch, table, column)
