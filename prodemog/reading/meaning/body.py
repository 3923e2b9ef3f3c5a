"""Which rows below the header are data, and which are totals, section headings or blanks."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
from attrs import frozen

from prodemog.reading.labels import Labels, cell_text, combined, first_rows
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Roles
from prodemog.reading.meaning.sections import sections
from prodemog.reading.meaning.strays import is_heading, refuse_other_headers, refuse_pushed_values, summary_rows
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.ages import Summary, age_label, is_aside, restored_from_date, summary
from prodemog.reading.vocabulary.numerals import DROPPED, is_number
from prodemog.reading.vocabulary.words import FOOTNOTE, first_year
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, listing
from prodemog_core.wording import option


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
        refuse_other_headers(table, age, values, rows)
    refuse_pushed_values(table, roles, values)
    has_numbers = _any_cell(table, values, others, is_number)
    summaries = summary_rows(table, roles, others[has_numbers], rows, report)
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
    return bool(is_aside(label) or FOOTNOTE.match(label) or is_heading(table, column, label))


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
