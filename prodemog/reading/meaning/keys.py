"""The columns that tell schedules apart, and their labels, which a guessed code page could garble."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from prodemog.reading.advice import NeedsOption, Report
from prodemog.reading.formats.sources import depends_on_code_page
from prodemog.reading.labels import Labels, combined, distinct
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.body import Body
from prodemog.reading.meaning.roles import STANDARD_KEYS, Roles
from prodemog.reading.vocabulary.ages import summary
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.numerals import WITHHELD, is_missing, is_number
from prodemog.reading.vocabulary.words import period, sexes, whole_number
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError

_NO_LABEL = ("", ".", ":", "..", "...", "…")


def key_columns(
    table: Table,
    roles: Roles,
    body: Body,
    ages: Labels,
    indicators: Labels | None,
    wanted: Collection[str],
    report: Report,
) -> dict[str, tuple[int | str, Labels]]:
    """The keys of the table's rows, each with its column or section.

    Their ages, and any column of measures, tell the rows of one schedule apart.
    """
    within = [ages.codes, *([indicators.codes] if indicators else [])]
    fixed = [cells.codes for cells in body.sections.values()]
    columns, fractions = _possible_keys(roles, body, report)
    remarks = roles.remarks | fractions
    remarks |= {column for column, cells in columns.items() if _are_booleans(cells) or roles.of(column) == "unit"}
    times = sorted(column for column in columns if roles.of(column) in ("year", "cohort"))
    if "age" in roles.single:
        certain = _certain_keys(columns, roles) - set(times[1:])
        if times and times[0] not in roles.names and _restates_age(columns, certain, times, ages, fixed + within[1:]):
            certain.remove(times[0])
        kept = _telling_apart(columns, certain, remarks, fixed, within, ages)
        if len(times) == 2:
            _refuse_triangles(table, [columns[column].codes for column in times], body.labels[roles.single["age"]])
    else:
        # Without ages every row is a schedule, so only a number that changes along the years can be in doubt.
        certain = _certain_keys(columns, roles) | (_worded(columns) - remarks)
        kept = _telling_apart(columns, certain, remarks, fixed, within, ages)
        if times:
            kept -= _changing_with_time(columns, kept - certain, kept, times[0], within, len(body.rows))
    keys = {column: columns[column] for column in kept}
    keys = _covariates(table, body, wanted, [*fixed, *(cells.codes for cells in keys.values())]) | keys
    report.left_out += map(table.caption, (*sorted(fractions - {*keys}), *sorted(columns.keys() - {*keys} - remarks)))
    return _by_name(table, roles, body, dict(sorted(keys.items())))


def _covariates(table: Table, body: Body, wanted: Collection[str], schedules: list[Array]) -> dict[int, Labels]:
    """The columns with these headings that have one value for each schedule, and no other meaning, as a TFR has."""
    named = [column for column in body.labels if table.heading(column).lower() in wanted]
    return {
        column: body.labels[column]
        for column in named
        if not (meaning(table.headings[column]).is_known or summary(table.heading(column)))
        and distinct([*schedules, body.labels[column].codes], len(body.rows)) == distinct(schedules, len(body.rows))
    }


def _possible_keys(roles: Roles, body: Body, report: Report) -> tuple[dict[int, Labels], set[int]]:
    """The columns that may be keys, with plain labels; and all those that hold fractions, which seldom are."""
    columns, fractions = {}, set()
    for column, cells in body.labels.items():
        role = roles.of(column)
        is_unnamed = roles.is_complete and column in roles.remarks
        if is_unnamed or role in ("age", "age end", "width", "indicator") or set(cells.labels) <= set(_NO_LABEL):
            continue
        if role not in STANDARD_KEYS and column not in roles.names and _are_fractions(cells):
            fractions.add(column)
        # A few fractions may be codes, such as 1234.01, which are kept if nothing else tells schedules apart.
        if column not in fractions or (len(cells.labels) <= len(body.rows) / 10 and "age" in roles.single):
            columns[column] = _in_one_spelling(cells.renamed(plain_labels(role, cells.labels)), report)
    return columns, fractions


def _certain_keys(columns: Mapping[int, Labels], roles: Roles) -> set[int]:
    return {column for column in columns if column in roles.names or roles.of(column) in STANDARD_KEYS}


def _worded(columns: Mapping[int, Labels]) -> set[int]:
    return {column for column, cells in columns.items() if not _are_numbers(cells)}


def _by_name(table: Table, roles: Roles, body: Body, kept: Mapping[int, Labels]) -> dict[str, tuple[int | str, Labels]]:
    keys: dict[str, tuple[int | str, Labels]] = {name: (name, cells) for name, cells in body.sections.items()}
    for column, cells in kept.items():
        name = roles.of(column) if roles.of(column) in STANDARD_KEYS else key_name(table, roles, column)
        keys[free_name(name or f"column_{column + 1}", keys)] = column, cells
        _refuse_doubtful_letters(table, [name, *cells.labels])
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


def _restates_age(
    columns: Mapping[int, Labels], certain: set[int], times: list[int], ages: Labels, fixed: list[Array]
) -> bool:
    """At one date, the year of birth is only another way to give the age."""
    time, rows = columns[times[0]], len(ages)
    if len(ages.labels) < 4 or not len(time.labels) == len(ages.labels) == distinct([time.codes, ages.codes], rows):
        return False
    others = [columns[column].codes for column in (certain | _worded(columns)) - set(times)]
    return distinct([ages.codes, *fixed, *others], rows) == rows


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
    certain: set[int],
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

    doubtful = set(columns) - certain
    if not doubtful:
        return certain
    rows = len(ages.codes)
    base = combined([*fixed, *(columns[column].codes for column in certain)], rows)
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
    return certain | needed | constant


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


def _refuse_doubtful_letters(table: Table, labels: Iterable[str]) -> None:
    if not table.guessed_code_page:
        return
    # An accented heading that is understood shows that the code page is right.
    meanings = [meaning(parts) for parts in table.headings if not "".join(parts).isascii()]
    doubtful = next(filter(depends_on_code_page, labels), None)
    if doubtful and not any(found.role or found.measure for found in meanings):
        fault = f"{table.name} is not UTF-8, and the label '{doubtful}' reads otherwise in other code pages."
        others = "; if not, another such as cp1250, cp1251 or cp850."
        raise NeedsOption(fault, "If it is right, give", {"encoding": "cp1252"}, after=others)


def refuse_garbled_headings(table: Table, headings: Iterable[str]) -> None:
    """Headings that become keys are refused only for a run of accents, which is another alphabet."""
    _refuse_doubtful_letters(table, [text for text in headings if re.search(r"[^\x00-\x7f]{3}", text)])
