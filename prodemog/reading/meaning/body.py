"""Which rows below the header are data, and which are totals, blanks or the headings of sections.

A section is a run of data under a row such as Males or 1950. Of the rows that have numbers but no age, totals and the
like are set aside. Any other is refused, with a guess at its age from its place.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from prodemog.reading.advice import GuessedOption, LikelyOption, NeedsOption, Report, single_spaced
from prodemog.reading.labels import Labels, cell_text, combined, first_rows
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Roles
from prodemog.reading.vocabulary.ages import (
    AgeLabel,
    Kind,
    Summary,
    age_label,
    is_aside,
    is_part_of_a_year,
    restored_from_date,
    summary,
)
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.numerals import DROPPED, is_number
from prodemog.reading.vocabulary.words import FOOTNOTE, TOTALS, YEAR, first_year, fold, period, sex_within, sexes
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, listing
from prodemog_core.wording import option

_MOST_RELABELLED = 8


@frozen
class Body:
    rows: Array
    """The rows of data."""
    summaries: Mapping[int, Summary]
    """The rows of totals and the like."""
    columns: Mapping[int | str, Labels]
    """For every row of the table: the columns of labels by number, and the sections by their name as a key."""
    labels: Mapping[int, Labels]
    """The columns of labels at the rows of data."""
    sections: dict[str, Labels]
    """The sections at the rows of data."""


def table_body(table: Table, roles: Roles, values: Collection[int], report: Report) -> Body:
    age = roles.single.get("age")
    is_data = _with_values(table, roles, values) if age is None else _with_ages(table, age, report)
    is_data &= ~_ruled_out(table, roles)
    end = _end_of_table(table, roles, is_data, report) if age is not None else len(is_data)
    rows, others = np.flatnonzero(is_data[:end]), np.flatnonzero(~is_data[:end])
    if age is not None and len(rows):
        _refuse_other_headers(table, age, values, rows)
    _refuse_pushed_values(table, roles, values)
    has_numbers = _any_cell(table, values, others, is_number)
    summaries = _summary_rows(table, roles, others[has_numbers], rows, report)
    if not len(rows):
        raise InputError(f"{table.name} has a header but no rows of data. Check that it was saved in full.")
    headed = sections(table, others[~has_numbers], rows, age)
    columns = {column: table.text(column) for column in roles.labels}
    for column in set(columns) - roles.remarks - {age, roles.single.get("age end"), roles.single.get("width")}:
        written = np.union1d(rows, np.array(list(summaries), int)) if "" in columns[column].labels else None
        if written is not None and (filled := _filled_down(columns[column], written)):
            columns[column] = filled
            report.inferred.append(f"blank cells of '{table.heading(column)}' repeat the one above")
    labels = {column: cells.take(rows) if len(rows) < len(is_data) else cells for column, cells in columns.items()}
    at_data = {name: cells.take(rows) for name, cells in headed.items()}
    return Body(rows, summaries, dict([*columns.items(), *headed.items()]), labels, at_data)


def _end_of_table(table: Table, roles: Roles, is_data: Array, report: Report) -> int:
    """A TFR or a total closes a table. A later block with no label, which repeats its ages, is scratch work."""
    others, ages = np.flatnonzero(~is_data), table.text(roles.single["age"])
    written = [row for row in others[-200:].tolist() if any(table.row(row))]
    if not written or summary(ages.at(last := written[-1])) not in (Summary.TFR, Summary.TOTAL):
        return len(is_data)
    place = combined([table.text(column).codes for column in roles.labels], len(is_data))
    above, below = place[:last][is_data[:last]], place[last:][is_data[last:]]
    is_apart = last + 1 < len(is_data) and (not is_data[last + 1] or table.lines[last + 1] > table.lines[last] + 1)
    if not (is_apart and len(below) and len(set(above)) == len(above) and np.isin(below, above).all()):
        return len(is_data)
    report.inferred.append(f"left out the block below '{ages.at(last)}', which repeats the ages ({option('rows')})")
    return last + 1


def _with_ages(table: Table, age: int, report: Report) -> Array:
    cells = table.text(age)
    if dates := [f"'{label}'" for label in cells.labels if age_label(label) and restored_from_date(label)]:
        report.inferred.append(f"the dates {listing(dates, 3)} are the age groups that a spreadsheet took for them")
    return cells.each([age_label(label) is not None for label in cells.labels])


def _with_values(table: Table, roles: Roles, values: Collection[int]) -> Array:
    """The rows with anything in a column of values. One with no label, or with a footnote's, needs a number."""
    is_data = _any_cell(table, values, np.arange(len(table.lines)), bool)
    is_doubtful = np.all([table.is_blank(column) for column in roles.labels], axis=0) & is_data
    if roles.labels[:1] == [0]:
        cells = table.text(0)
        is_doubtful |= cells.each([bool(FOOTNOTE.match(label)) for label in cells.labels])
    is_data[is_doubtful] = _any_cell(table, values, np.flatnonzero(is_doubtful), is_number)
    return is_data


def _ruled_out(table: Table, roles: Roles) -> Array:
    """The rows that --relabel has emptied a label of, and those with a total or a heading for their year."""
    is_out = np.zeros(len(table.lines), bool)
    year = roles.single.get("year", roles.single.get("cohort"))
    for column in set(roles.labels) - roles.remarks:
        cells = table.text(column)
        if column == year:
            is_out |= cells.each([label == DROPPED or _is_no_year(table, column, label) for label in cells.labels])
        elif DROPPED in cells.labels:
            is_out |= cells.each([label == DROPPED for label in cells.labels])
    return is_out


def _is_no_year(table: Table, column: int, label: str) -> bool:
    if first_year(label) or is_number(label):
        return False
    return bool(is_aside(label) or FOOTNOTE.match(label) or _is_heading(table, column, label))


def _any_cell(table: Table, columns: Collection[int], rows: Array, test: Callable[[str], bool]) -> Array:
    found = np.zeros(len(rows), bool)
    for column in columns:
        cells = table.columns[column]
        pending = np.flatnonzero(~found)
        if isinstance(cells, Labels):
            cells = cells.take(rows[pending])
            found[pending] = cells.each([test(cell_text(label)) for label in cells.labels])
        else:
            found[pending] = ~np.isnan(cells[rows[pending]])
    return found


def _filled_down(cells: Labels, rows: Array) -> Labels | None:
    """The column with its blanks filled, if it is written only in the first row of each group, as merged cells are."""
    is_written = cells.each([bool(label) for label in cells.labels])[rows]
    if not is_written[0] or is_written.all() or (is_written[1:] & is_written[:-1]).any():
        return None
    codes = cells.codes.copy()
    codes[rows] = codes[rows[is_written]][np.cumsum(is_written) - 1]
    return Labels(codes, cells.labels).take(np.arange(len(codes)))


def placed_summaries(body: Body, roles: Roles, keys: Sequence[int | str]) -> dict[int, tuple[Summary, int]]:
    """Each summary that can be checked, with the first row of data that has its keys."""
    kinds = {row: kind for row, kind in body.summaries.items() if kind is not Summary.OTHER}
    if not kinds:
        return {}
    age = body.columns[roles.single["age"]]
    rows, count = np.append(body.rows, list(kinds)), len(body.rows)
    codes = [body.columns[key].codes[rows] for key in keys]
    # A summary has its own label in a column that is constant over the data, such as that of the unit.
    schedule = combined([each for each in codes if (each[:count] != each[0]).any()], len(rows))
    firsts = first_rows(schedule[:count])
    numbers = dict(zip(kinds, schedule[count:].tolist(), strict=True))
    found = {row: (kinds[row], int(firsts[number])) for row, number in numbers.items() if number < len(firsts)}
    # A total that only one of several schedules has may be the grand total of them all.
    uses = Counter(age.at(row) for row in found)
    return {
        row: each
        for row, each in found.items()
        if len(firsts) == 1 or uses[age.at(row)] > 1 or each[0] is not Summary.TOTAL
    }


def sections(table: Table, rows: Array, data: Array, age: int | None) -> dict[str, Labels]:
    """For every row of the table, the headings that it stands under, as keys. `rows` are those with no numbers."""
    headings = {}
    for row in rows[rows < data[-1]].tolist():
        cells = [cell for cell in table.row(row) if cell]
        if len(cells) == 1 and not FOOTNOTE.match(cells[0]) and not _interrupts(table, row, data, age):
            headings[row] = cells[0]
    if headings and min(headings) > data[0] and _follows_title(table, headings):
        headings = {-1: table.title.split("\n")[-1], **headings}
    if not headings or min(headings) > data[0]:
        return {}
    everywhere = np.arange(len(table.lines))
    keys = {}
    for name, level in _levels(headings, data).items():
        labels = list(level.values())
        codes = (np.searchsorted(list(level), everywhere, side="right") - 1).clip(0)
        keys[name] = Labels(codes, labels).renamed(labels)
    return keys


def _interrupts(table: Table, row: int, data: Array, age: int | None) -> bool:
    """A remark such as "continued" stands amid rising ages, where a new section would begin them anew."""
    position = int(np.searchsorted(data, row))
    if age is None or not position or _kind("".join(table.row(row))) != "section":
        return False
    above, below = (age_label(table.cell(data[each], age)) for each in (position - 1, position))
    is_one_age = table.cell(data[0], age) == table.cell(data[-1], age)
    return bool(above and below and above.age <= below.age and not is_one_age)


def _kind(label: str) -> str:
    return "sex" if sexes([label])[0] else "year" if period(label) else "section"


def _follows_title(table: Table, headings: Mapping[int, str]) -> bool:
    """Whether the first section's heading stands above the header, as the last line of the title."""
    last = table.title.split("\n")[-1]
    if _kind(last) != "section":
        return _kind(last) in map(_kind, headings.values())
    header = [parts[-1] for parts in table.headings if parts]
    below = [table.row(row + step) for row in list(headings)[:5] for step in (1, 2) if row + step < len(table.lines)]
    return bool(last) and any([cell for cell in row if cell] == header for row in below)


def _levels(headings: Mapping[int, str], data: Array) -> dict[str, dict[int, str]]:
    """Sexes within years are two keys. Headings that fall into no such levels are one."""
    levels: dict[str, dict[int, str]] = {}
    for row, label in headings.items():
        levels.setdefault(_kind(label), {})[row] = label
    levels = {name: level for name, level in levels.items() if min(level) < data[0]}
    rows = np.array(list(headings))
    nearest = {row: headings[row] for row in np.unique(rows[np.searchsorted(rows, data) - 1]).tolist()}
    if any(_kind(label) not in levels for label in nearest.values()):
        levels = {"section": nearest}
    elif list(levels) == ["section"]:
        levels["section"] = nearest
    if list(levels) == ["section"]:
        return _as_keys(nearest)
    plain: dict[str, Any] = {"sex": lambda label: sexes([label])[0], "year": period}
    return {name: {row: plain.get(name, str)(label) for row, label in level.items()} for name, level in levels.items()}


def _as_keys(headings: dict[int, str]) -> dict[str, dict[int, str]]:
    """The sex and the year that each heading gives its own block, and the headings if these do not suffice."""
    keys = {}
    for name, stated in (("sex", _sex_of), ("year", _year_of)):
        if all(found := [stated(label) for label in headings.values()]) and len(set(found)) > 1:
            keys[name] = dict(zip(headings, map(str, found), strict=True))
    told_apart = {tuple(level[row] for level in keys.values()) for row in headings}
    return keys if keys and len(told_apart) == len(set(headings.values())) else {"section": headings} | keys


def _sex_of(heading: str) -> str | None:
    return sex_within(heading) or sexes([heading])[0] or ("both" if TOTALS & set(fold(heading).split()) else None)


def _year_of(heading: str) -> str | None:
    return years[0] if len(years := re.findall(rf"\b{YEAR}\b", heading)) == 1 else None


def _summary_rows(table: Table, roles: Roles, rows: Array, data: Array, report: Report) -> dict[int, Summary]:
    """What each of `rows` is. `data` are the rows that have an age."""
    age = roles.single.get("age")
    has_infants = age is not None and any(_is_infancy(text) for text in table.text(age).labels)
    columns = {column: table.text(column) for column in roles.labels}
    found = {}
    unknown: dict[str, int] = {}
    for row in rows.tolist():
        cells = {column: labels.at(row) for column, labels in columns.items()}
        label = cells[age] if age is not None else ""
        if explained := _explained(label, cells.values(), has_infants, is_only_one=len(rows) == 1):
            found[row], shown = explained
            report.set_aside[shown] += 1
        elif not any(_is_heading(table, *cell) for cell in cells.items()):
            unknown.setdefault(label, row)
    if unknown:
        raise _not_ages(table, age, unknown, data)
    return found


def _explained(label: str, cells: Collection[str], has_infants: bool, is_only_one: bool) -> tuple[Summary, str] | None:
    """What a row is, and the cell that shows it. `label` is the one of its `cells` that stands among the ages."""
    if DROPPED in cells:
        return Summary.OTHER, DROPPED
    if summary(label) or (has_infants and is_part_of_a_year(label)):
        return summary(label) or Summary.OTHER, label
    first, total = next(filter(None, cells), ""), next(filter(is_aside, cells), "")
    # "Total" in another column explains only an age that is blank, or right, or was summed with the rest.
    if total and (not label or age_label(label) or (total == first and is_number(label) and is_only_one)):
        return Summary.OTHER, total
    if FOOTNOTE.match(first) or (not label and summary(first)):
        return Summary.OTHER, first[:30]
    return None


def _is_infancy(text: str) -> bool:
    label = age_label(text)
    return label is not None and (label.age == 0 or label.kind is Kind.UNDER)


def _is_heading(table: Table, column: int, label: str) -> bool:
    return bool(label) and fold(label) in map(fold, table.headings[column])


def _refuse_other_headers(table: Table, age: int, values: Collection[int], data: Array) -> None:
    """A header may be repeated further down. If it has changed, the values below it are something else."""
    cells = table.text(age)
    repeats = np.flatnonzero(cells.each([_is_heading(table, age, label) for label in cells.labels]))
    for row in repeats[(data[0] < repeats) & (repeats < data[-1])].tolist():
        if any((cell := table.cell(row, column)) and not _is_heading(table, column, cell) for column in values):
            raise InputError(
                f"{table.place(row)}, begins a table with other headings. Choose one with {option('rows')}."
            )


def _refuse_pushed_values(table: Table, roles: Roles, values: Collection[int]) -> None:
    """One cell too many pushes a row's last value into the notes beside it, where it would be lost."""
    for column in roles.remarks - {*roles.names}:
        if meaning(table.headings[column]).role == "remark" and column - 1 in values:
            cells = table.text(column)
            is_value = [is_number(label) and len(label) > 2 and not period(label) for label in cells.labels]
            rows = np.flatnonzero(cells.each(is_value))
            if len(rows) == 1 and len(table.lines) > 2:
                raise InputError(
                    f"{table.place(rows[0], column)}: '{cells.at(rows[0])}' seems to be a value that is out of place. "
                    "Correct the row or, if it is a note, give "
                    f"{option(columns=single_spaced({table.reference(column): None}))}."
                )


def _not_ages(table: Table, age: int | None, rows: Mapping[str, int], data: Array) -> InputError:
    """The refusal of all labels that are not understood, each given with its first row."""
    label, row = next(iter(rows.items()))
    place = table.place(row, age)
    if age is None or "" in rows or len(rows) > _MOST_RELABELLED:
        what = f"'{label[:60]}' and {len(rows) - 1:,} more are not ages" if label else "there are values but no age"
        if len(data) and row > data[-1]:
            lines = f"{table.lines[data[0]]}-{table.lines[data[-1]]}"
            return NeedsOption(f"{place}: {what}.", "If the table ends above, give", {"rows": lines})
        return InputError(
            f"{place}: {what}. Give the lines of the data with {option(rows='FIRST-LAST')}, another column with "
            f"{option(columns={'age': 'HEADING'})}, or each label's age with {option(relabel={'OLD': 'NEW'})}."
        )
    guesses = _guesses(table, age, rows, data)
    others = f", nor is {listing([repr(text[:60]) for text in rows][1:])}" if len(rows) > 1 else ""
    hint = " A spreadsheet may have turned an age group into a date." if label.isdecimal() and len(label) == 5 else ""
    return _kind_of_refusal(guesses)(
        f"{place}: '{label[:60]}' is not an age from 0 to 150{others}.{hint}",
        "Say what it stands for: by its place,",
        {"relabel": {text: guess or None for text, guess in guesses.items()}},
        after=". Nothing after the = sets a row aside.",
    )


def _kind_of_refusal(guesses: Mapping[str, str]) -> type[NeedsOption]:
    """How far the guesses can be trusted."""
    # A slip such as 92–91, just where age 92 is missing, can be nothing else.
    if all(guess.isdecimal() and re.fullmatch(rf"{guess}\W+\d+", text) for text, guess in guesses.items()):
        return LikelyOption
    # A total that comes out right does not show whether a last row is the oldest, or those of unknown age.
    if any(guess.endswith("+") or re.search(r"\d", text) for text, guess in guesses.items()):
        return NeedsOption
    return GuessedOption


def _guesses(table: Table, age: int, rows: Mapping[str, int], data: Array) -> dict[str, str]:
    """Where several labels stand together, only the infants can be told by their place: just above age 1."""
    positions = {text: int(np.searchsorted(data, row)) for text, row in rows.items()}
    counts = Counter(positions.values())
    guesses = {}
    for text, position in positions.items():
        guess = _gap(table, age, data, position)
        is_infancy = guess == "0" and rows[text] + 1 == data[position]
        guesses[text] = guess if counts[position] == 1 or is_infancy else ""
    return guesses


def _gap(table: Table, age: int, data: Array, position: int) -> str:
    """The ages that are left out just above this row of data, if any."""
    above = [label for row in data[max(0, position - 2) : position] if (label := age_label(table.cell(row, age)))]
    below = age_label(table.cell(data[position], age)) if position < len(data) else None
    if not above:
        if not below or below.age <= 0 or below.kind is Kind.UNDER:
            return ""
        return "0" if below.age == 1 else f"<{below.age:g}"
    if above[-1].kind in (Kind.OVER, Kind.REST):
        return ""
    end = _end(above[0], above[-1])
    if not below or below.age < above[-1].age:
        return f"{end:g}+"
    if below.age - end > 1 and below.kind not in (Kind.NUMBER, Kind.REST):
        return f"{end:g}-{below.age - 1:g}"
    return f"{end:g}" if below.age > end else ""


def _end(before: AgeLabel, label: AgeLabel) -> float:
    """The exact age at which an interval ends. A bare number is as wide as the one before, or 5 after 1-4."""
    if label.kind is Kind.RANGE:
        return label.other + (before.other != label.age)
    if label.kind is Kind.UNDER:
        return label.age
    step = max(label.age - before.age, 1)
    return label.age + (5 if step == 4 else step)
