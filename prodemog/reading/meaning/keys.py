"""The columns that tell schedules apart."""

import re
from collections.abc import Mapping
from typing import Any

from prodemog.reading.labels import Labels, combined, distinct
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.body import Body
from prodemog.reading.meaning.letters import refuse_doubtful_letters
from prodemog.reading.meaning.roles import STANDARD_KEYS, Roles
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.keys import period, sexes, whole_number
from prodemog.reading.vocabulary.numerals import WITHHELD, is_missing, is_number
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError

_NO_LABEL = ("", ".", ":", "..", "...", "…")


def key_columns(
    table: Table, roles: Roles, body: Body, ages: Labels, indicators: Labels | None, report: Report
) -> dict[str, tuple[int | str, Labels]]:
    """The keys of the table's rows, each with its column or section.

    Their ages, and any column of measures, tell the rows of one schedule apart.
    """
    within = [ages.codes, *([indicators.codes] if indicators else [])]
    role_of = {column: role for role, column in roles.single.items()}
    columns: dict[int, Labels] = {}
    fractions = set()
    for column, cells in body.labels.items():
        role = role_of.get(column, "")
        if role in ("age", "age end", "width", "indicator") or all(label in _NO_LABEL for label in cells.labels):
            continue
        is_fraction = role not in STANDARD_KEYS and column not in roles.names and _are_fractions(cells)
        if is_fraction:
            fractions.add(column)
        # A few fractions may be codes, such as 1234.01, which are kept if nothing else tells schedules apart.
        if not is_fraction or (len(cells.labels) <= len(body.rows) / 10 and "age" in roles.single):
            columns[column] = _in_one_spelling(cells.renamed(plain_labels(role, cells.labels)), report)
    remarks = roles.remarks | fractions | {column for column, cells in columns.items() if _are_booleans(cells)}
    remarks |= {column for column in columns if role_of.get(column) == "unit"}
    firm = {column for column in columns if column in roles.names or role_of.get(column) in STANDARD_KEYS}
    times = sorted(column for column in firm if role_of.get(column) in ("year", "cohort"))
    if "age" in roles.single:
        firm -= set(times[1:])
    else:
        # Without ages every row is a schedule, so only a number that changes along the years can be in doubt.
        firm |= {column for column, cells in columns.items() if not _are_numbers(cells)} - remarks
    fixed = [cells.codes for cells in body.sections.values()]
    if times and "age" in roles.single and times[0] not in roles.names:
        others = [
            cells.codes
            for column, cells in columns.items()
            if column not in times and (column in firm or not _are_numbers(cells))
        ]
        firm -= {times[0]} if _restates_age(columns[times[0]], ages, [*fixed, *others, *within[1:]]) else set()
    kept = _telling_apart(columns, firm, remarks, fixed, within, ages)
    if "age" not in roles.single and times:
        kept -= _changing_with_time(columns, kept - firm, kept, times[0], within, len(body.rows))
    if len(times) == 2 and "age" in roles.single:
        _refuse_triangles(table, [columns[column].codes for column in times], body.labels[roles.single["age"]])
    report.left_out += [
        table.caption(column) for column in (*sorted(fractions - kept), *sorted(columns.keys() - kept - remarks))
    ]
    keys: dict[str, tuple[int | str, Labels]] = {name: (name, cells) for name, cells in body.sections.items()}
    for column in sorted(kept):
        role = role_of.get(column, "")
        name = role if role in STANDARD_KEYS else key_name(table, roles, column)
        keys[free_name(name or f"column_{column + 1}", keys)] = column, columns[column]
        refuse_doubtful_letters(table, [name, *columns[column].labels])
    # A single year may be given as a first and a last one.
    years = keys["year"][1] if "year" in keys else None
    return {name: key for name, key in keys.items() if not (name.lower() == "year2" and _are_equal(key[1], years))}


def _in_one_spelling(cells: Labels, report: Report) -> Labels:
    """A few cells that differ from many only in letter case or spaces are the same key."""
    plain = [" ".join(label.casefold().split()) for label in cells.labels]
    if len(set(plain)) == len(plain):
        return cells
    counts = cells.counts()
    usual = dict(sorted(zip(plain, cells.labels, strict=True), key=lambda pair: counts[pair[1]]))
    slips = {
        own: usual[key] for key, own in zip(plain, cells.labels, strict=True) if 3 * counts[own] < counts[usual[key]]
    }
    report.inferred += [f"'{own}' is read as '{other}'" for own, other in list(slips.items())[:3]]
    return cells.renamed([slips.get(label, label) for label in cells.labels])


def _restates_age(time: Labels, ages: Labels, others: list[Array]) -> bool:
    """At one date, the year of birth is only another way to give the age."""
    rows = len(ages)
    if len(ages.labels) < 4 or len(time.labels) != len(ages.labels):
        return False
    return (
        distinct([time.codes, ages.codes], rows) == len(ages.labels) and distinct([ages.codes, *others], rows) == rows
    )


def key_name(table: Table, roles: Roles, column: int) -> str:
    """The user's name for a column, or its heading without the upper rows that span other columns too."""
    *upper, lowest = table.headings[column] or ("",)
    own = [part for part in upper if sum(part in parts[:-1] for parts in table.headings) == 1]
    return roles.names.get(column) or " ".join([*own, lowest]).split("\\")[0]


def free_name(name: str, taken: Mapping[str, Any]) -> str:
    return name if name not in taken else free_name(f"{name}_2", taken)


def plain_labels(role: str, labels: Any) -> list[str]:
    labels = ["" if label in _NO_LABEL else label for label in labels]
    if role == "sex":
        return [sex or label for sex, label in zip(sexes(labels), labels, strict=True)]
    if role in ("year", "cohort"):
        return ["" if is_missing(label) else period(_plain_year(label)) or label for label in labels]
    return labels


def _plain_year(label: str) -> str:
    """R writes the year 2000 as 2e3, and a spreadsheet may write it as 2,000."""
    label = re.sub(r"^([12])[., ](\d{3})$", r"\1\2", label)
    return f"{float(label):g}" if re.fullmatch(r"[12](\.\d+)?e\+?0?3", label) else label


def _are_numbers(cells: Labels) -> bool:
    return all(is_number(label) or is_missing(label) or label.lower() in WITHHELD for label in cells.labels)


def _are_fractions(cells: Labels) -> bool:
    return _are_numbers(cells) and any(
        is_number(label) and whole_number(label) is None and not label.isdecimal() for label in cells.labels
    )


def _are_booleans(cells: Labels) -> bool:
    return set(cells.labels) == {"0", "1"} or all(label.lower() in ("true", "false", "") for label in cells.labels)


def _are_equal(first: Labels, second: Labels | None) -> bool:
    return second is not None and bool((first.each(first.labels, object) == second.each(second.labels, object)).all())


def _telling_apart(
    columns: Mapping[int, Labels],
    firm: set[int],
    remarks: set[int],
    fixed: list[Array],
    within: list[Array],
    ages: Labels,
) -> set[int]:
    """The columns without which an age would be repeated, and those that are constant within each schedule."""

    def doubt(column: int) -> tuple[bool, bool, int]:
        return column in remarks, _are_numbers(columns[column]), len(columns[column].labels)

    def codes(chosen: set[int]) -> list[Array]:
        return [base, *(columns[column].codes for column in chosen)]

    doubtful = set(columns) - firm
    if not doubtful:
        return firm
    rows = len(ages.codes)
    base = combined([*fixed, *(columns[column].codes for column in firm)], rows)
    starts = ages.renamed([label.age for label in ages.labels]).codes
    needed = set(doubtful)
    for column in sorted(doubtful, key=doubt, reverse=True):
        is_remark, is_numeric, _ = doubt(column)
        # A name tells two schedules apart even where one has ages 15, 16, … and the other 15-19, 20-24, …
        places = within if is_remark or is_numeric else [starts, *within[1:]]
        without = distinct([*codes(needed - {column}), *places], rows)
        # A running number would hide a repeated age by making each row a schedule of its own.
        counts_rows = len(ages.labels) > 3 and distinct(codes({column}), rows) > 0.9 * rows > base.max() + 1
        if without == rows or counts_rows or without == distinct([*codes(needed), *places], rows):
            needed.remove(column)
    schedule = combined(codes(needed), rows)
    spare = doubtful - needed - remarks
    constant = {column for column in spare if distinct([schedule, columns[column].codes], rows) == schedule.max() + 1}
    return firm | needed | constant


def _changing_with_time(
    columns: Mapping[int, Labels], numeric: set[int], kept: set[int], time: int, within: list[Array], rows: int
) -> set[int]:
    """Whole numbers that change from year to year, such as a count of households, and would break up a series."""
    series = combined([columns[column].codes for column in kept - numeric - {time}], rows)
    if distinct([series, columns[time].codes, *within], rows) < rows:
        return set()
    return {column for column in numeric if distinct([series, columns[column].codes], rows) > series.max() + 1}


def _refuse_triangles(table: Table, times: list[Array], ages: Labels) -> None:
    rows = len(ages.codes)
    cells = distinct([*times, ages.codes], rows)
    if len(ages.labels) > 3 and distinct([times[0], ages.codes], rows) < cells <= 2 * distinct(times, rows):
        raise InputError(
            f"{table.name} is by year, age and cohort (Lexis triangles), which is not a schedule by age. "
            "Use the file by year and age, or by cohort and age."
        )
