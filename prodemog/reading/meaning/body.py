"""Which rows below the header are data, and which are totals, section headings, footnotes or blanks."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from attrs import frozen

from prodemog.reading.labels import Labels, cell_text
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Roles
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.ages import age_label, is_aside, restored_from_date
from prodemog.reading.vocabulary.keys import first_year, period, sexes
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.words import FOOTNOTE, fold
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, listing


@frozen
class Body:
    rows: Array
    labels: dict[int, Labels]
    """The text columns at those rows."""
    sections: dict[str, Labels]
    """The heading that each row stands under, as a key, where the table has such headings."""


def table_body(table: Table, roles: Roles, values: Collection[int], report: Report) -> Body:
    texts = sorted({*roles.single.values(), *roles.others})
    age, year = roles.single.get("age"), roles.single.get("year", roles.single.get("cohort"))
    everywhere = np.arange(len(table.lines))
    if age is not None:
        cells = table.text(age)
        is_data = cells.each([age_label(label) is not None for label in cells.labels])
        if dates := [f"'{label}'" for label in cells.labels if age_label(label) and restored_from_date(label)]:
            report.inferred.append(f"the dates {listing(dates, 3)} are the age groups that a spreadsheet took for them")
    else:
        is_data = _any_cell(table, values, everywhere, bool)
        if texts[:1] == [0]:
            cells = table.text(0)
            remarks = np.flatnonzero(cells.each([bool(FOOTNOTE.match(label)) for label in cells.labels]))
            is_data[remarks] = _any_cell(table, values, remarks, is_number)
    if year is not None:
        cells = table.text(year)
        is_year = [bool(first_year(label)) or is_number(label) for label in cells.labels]
        is_other = [
            is_aside(label) or FOOTNOTE.match(label) or _is_heading(table, year, label) for label in cells.labels
        ]
        is_data &= ~cells.each([bool(other) and not known for other, known in zip(is_other, is_year, strict=True)])
    others = np.flatnonzero(~is_data)
    has_numbers = _any_cell(table, values, others, is_number)
    aside = _set_aside(table, others[has_numbers], texts, age, report)
    rows = np.flatnonzero(is_data)
    if not len(rows):
        raise InputError(f"{table.name} has a header but no rows of data. Check that it was saved in full.")
    labels = {column: table.text(column) for column in texts}
    for column in set(texts) - roles.remarks - {age, roles.single.get("age end"), roles.single.get("width")}:
        if "" in labels[column].labels and (filled := _filled_down(labels[column], np.union1d(rows, aside))):
            labels[column] = filled
            report.inferred.append(f"blank cells of '{table.heading(column)}' repeat the one above")
    sections = _sections(table, texts, others[~has_numbers], is_data)
    if len(others):
        labels = {column: cells.take(rows) for column, cells in labels.items()}
    return Body(rows, labels, sections)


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


def _is_heading(table: Table, column: int, label: str) -> bool:
    return bool(label) and fold(label) in map(fold, table.headings[column])


def _set_aside(table: Table, rows: Array, texts: Sequence[int], age: int | None, report: Report) -> Array:
    """The totals and unknown ages among rows that have numbers but no age. Any other such row is a fault."""
    aside = []
    for row in rows.tolist():
        cells = {column: table.text(column).at(row) for column in texts}
        label = cells[age] if age is not None else ""
        first = next(filter(None, cells.values()), "")
        # "Total" in another column explains only an age that is blank or was summed with the rest.
        total = label if is_aside(label) else next(filter(is_aside, cells.values()), "")
        if total and (total == label or not label or (total == first and is_number(label) and len(rows) == 1)):
            report.set_aside[total] += 1
            aside.append(row)
        elif FOOTNOTE.match(first):
            report.set_aside[first[:30]] += 1
        elif not any(_is_heading(table, *cell) for cell in cells.items()):
            hint = (
                " A spreadsheet may have turned an age group into a date."
                if label.isdecimal() and len(label) == 5
                else ""
            )
            what = f"'{label[:60]}' is not an age from 0 to 150" if label else "there are values but no age"
            raise InputError(f"{table.place(row, age)}: {what}.{hint} Write it as 15, 15-19 or 85+, or remove the row.")
    return np.array(aside, int)


def _filled_down(cells: Labels, rows: Array) -> Labels | None:
    """The column with its blanks filled, if it is written only in the first row of each group, as merged cells are."""
    is_written = cells.each([bool(label) for label in cells.labels])[rows]
    if not is_written[0] or is_written.all() or (is_written[1:] & is_written[:-1]).any():
        return None
    codes = cells.codes.copy()
    codes[rows] = codes[rows[is_written]][np.cumsum(is_written) - 1]
    return Labels(codes, cells.labels)


def _sections(table: Table, texts: Sequence[int], rows: Array, is_data: Array) -> dict[str, Labels]:
    """Rows such as Males and Females, or 1950 and 1960, that each head a run of data."""
    data = np.flatnonzero(is_data)
    headings = {}
    for row in rows[rows < data[-1]].tolist():
        cells = [cell for column in texts if (cell := table.text(column).at(row))]
        if len(cells) == 1 and not FOOTNOTE.match(cells[0]):
            headings[row] = cells[0]
    if not headings or min(headings) > data[0]:
        return {}
    labels = list(headings.values())
    name = "sex" if all(sexes(labels)) else "year" if all(map(period, labels)) else "section"
    if name == "section" and len(labels) == 1:
        return {}
    codes = np.searchsorted(list(headings), data) - 1
    return {name: Labels(codes, labels).renamed(labels).take(np.arange(len(data)))}
