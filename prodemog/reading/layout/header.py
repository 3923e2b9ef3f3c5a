"""Finding the header among the first rows of a sheet or a text file."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

from attrs import frozen

from prodemog.reading.formats.grid import Row
from prodemog.reading.vocabulary.ages import Kind, age_label, age_phrase, is_aside
from prodemog.reading.vocabulary.headings import Meaning, meaning
from prodemog.reading.vocabulary.measures import units
from prodemog.reading.vocabulary.numerals import is_missing, is_number
from prodemog.reading.vocabulary.words import FOOTNOTE, SEX_WORDS, fold, period, sexes

_MOST_HEADER_ROWS = 4
_FEWEST_AGES_ACROSS = 5


@frozen
class Header:
    top: int
    """The header's first row. The title is above it."""
    end: int
    """The first row below it."""
    body: int
    headings: list[tuple[str, ...]]
    is_understood: bool
    unit: str = ""
    """A line below the headings that gives the unit of them all."""


def best_header(candidates: Iterable[Header]) -> Header | None:
    """The first that names ages or a measure or, failing that, the first of all."""
    fallback = None
    for header in candidates:
        if header.is_understood:
            return header
        fallback = fallback or header
    return fallback


def headers(rows: Sequence[Row], named: Collection[str], is_spaced: bool) -> Iterator[Header]:
    """Each run of rows that stands above a row of data.

    `named` are headings that the user gave. In text that is split at spaces, a header is one row without gaps.
    """
    start = 0
    for position, row in enumerate(rows):
        if _is_data(row, rows[start:position]) and not _numbers_the_groups(row, rows[position + 1 : position + 2]):
            header = _header_above(rows, start, position, {fold(name) for name in named}, is_spaced)
            yield from [header] if header else []
            start = position + 1


def _filled(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row) if cell]


def _is_remark(row: Row) -> bool:
    first = next((cell for cell in row if cell), "")
    return (
        (first.endswith(":") and len(first) > 1)
        or ": " in first
        or bool(first[1:] and first[0] == "#" and FOOTNOTE.match(first))
    )


def _is_data(row: Row, above: Sequence[Row]) -> bool:
    cells = [cell for cell in row if cell]
    if len(cells) < 2:
        return bool(cells and len(row) > 1 and age_label(cells[0]) and any(above))
    if _heads_the_ages(cells):
        return False
    headers = [other for other in above if len(_filled(other)) > 1 and not _is_remark(other)]
    nearest = headers[-1] if headers else ()
    if not any(map(_is_value, cells)):
        return _is_age_without_values(row, nearest)
    if _is_remark(row) and not (headers and len(cells) > 2):
        return False
    return not (headers and _numbers_the_columns(row, len(headers))) and not _runs_across(row, nearest)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_missing(cell)


def _names_a_role(cells: Iterable[str]) -> bool:
    return any(meaning([cell]).role for cell in cells)


def _heads_the_ages(cells: Sequence[str]) -> bool:
    """Such a row is no data even if a value seems to be missing in it: R heads a column that has no name NA."""
    return not any(map(is_number, cells)) and any(meaning([cell]).role == "age" and len(cell) > 1 for cell in cells)


def _is_age_without_values(row: Row, header: Row) -> bool:
    """The first age may have no value. Age groups across the page come several in a row."""
    ages = [column for column, cell in enumerate(row) if age_label(cell)]
    return len(ages) == 1 and bool(header) and meaning(header[ages[0] : ages[0] + 1]).role == "age"


def _numbers_the_groups(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row, such as "Table, 1, 1, 2, 2", stands over one of sexes."""
    lower = below[0][1:] if below else ()
    has_a_name = any(sign.isalpha() for sign in row[0]) and not (
        age_label(row[0]) or period(row[0]) or is_aside(row[0])
    )
    return has_a_name and len(lower) > 1 and all(sexes(lower)) and all(cell.isdecimal() for cell in row[1:] if cell)


def _numbers_the_columns(row: Row, rows_above: int) -> bool:
    cells = [cell.strip("()-") for cell in row if cell]
    is_sequence = cells == [str(number + 1) for number in range(len(cells))]
    return is_sequence and (len(cells) > 4 or rows_above > 1 or "(" in "".join(row))


def _runs_across(row: Row, above: Row) -> bool:
    """Whether the row is a header of years or of ages."""
    across = [column for column in _filled(row) if period(row[column]) or age_label(row[column])]
    if not across or any(_is_value(row[column]) for column in _filled(row) if column not in across):
        return False
    cells, stub = [row[column] for column in across], list(filter(None, row[: across[0]]))
    if across[0] == 0:
        return not above and _is_axis_without_corner(cells)
    if _names_a_role(stub) or "\\" in "".join(stub):
        return _is_axis(cells) or (not above and len(cells) == 1)
    return _is_axis_under(above, across, cells, has_stub=bool(stub))


def _is_axis_without_corner(cells: Sequence[str]) -> bool:
    """At the very margin, a few small numbers are more likely an age and its values."""
    return all(map(period, cells)) or (len(cells) > 4 and _is_axis(cells))


def _is_axis_under(above: Row, columns: Sequence[int], cells: Sequence[str], has_stub: bool) -> bool:
    """Cells that look like years or ages are data all the same, if the row above is already their header."""
    over = [above[column] for column in columns if column < len(above)]
    has_own_headings = len(set(over) - {""}) == len(columns)
    if has_own_headings and (has_stub or _names_a_role(over)):
        return False
    if _are_successive_years(cells):
        return True
    is_stub_headed = has_stub and any(over) and _names_a_role(above[: columns[0]])
    return not is_stub_headed and _is_axis(cells)


def _are_successive_years(cells: Sequence[str]) -> bool:
    years = [int(cell) for cell in cells if cell.isdecimal() and period(cell)]
    steps = {second - first for first, second in pairwise(years)}
    return len(years) == len(cells) and steps in ({1}, {5}, {10})


def _is_axis(cells: Sequence[str]) -> bool:
    if all(period(cell) for cell in cells):
        return True
    labels = [label for cell in cells if (label := age_label(cell))]
    if len(labels) < max(len(cells), 2):
        return False
    steps = [second.age - first.age for first, second in pairwise(labels)]
    regular = sum(step in (1, 4, 5, 10) for step in steps) >= 0.75 * len(steps)
    return regular or sum(label.kind is not Kind.NUMBER for label in labels) > 1


def _header_above(rows: Sequence[Row], start: int, body: int, named: set[str], is_spaced: bool) -> Header | None:
    margin = min((_filled(row)[0] for row in rows[body:] if any(row)), default=0)
    candidates = [position for position in range(start, body) if any(rows[position])]
    while candidates and _is_line_of_column_numbers(rows[candidates[-1]]):
        candidates.pop()
    unit = ""
    if len(candidates) > 1 and (unit := _unit_of_all(rows[candidates[-1]], rows[candidates[-2]])):
        candidates.pop()
    if is_spaced:
        block = _spaced_header_row(rows, candidates, body)
    else:
        while candidates and _heads_a_section(rows[candidates[-1]], margin):
            body = candidates.pop()
        block = _header_rows(rows, candidates)
    if not block:
        return None
    headings = stacked([rows[position] for position in block])
    if _lacks_corner(rows, block, body):
        headings.insert(0, ())
    return Header(
        block[0], block[-1] + 1, body, headings, _is_understood(headings, rows[body : body + 10], named), unit
    )


def _is_line_of_column_numbers(row: Row) -> bool:
    return len(_filled(row)) > 1 and _numbers_the_columns(row, rows_above=2)


def _spaced_header_row(rows: Sequence[Row], candidates: list[int], body: int) -> list[int]:
    """The last row that is no ruled line, if it has as many cells as the data."""
    block = [position for position in candidates[-2:] if any(cell.strip("-=") for cell in rows[position])][-1:]
    fits = block and (len(rows[block[0]]) in map(len, rows[body : body + 3]) or _lacks_corner(rows, block, body))
    return block if fits else []


def _is_understood(headings: Sequence[tuple[str, ...]], below: Sequence[Row], named: set[str]) -> bool:
    meanings = [meaning(parts) for parts in headings]
    return (
        _has_ages_below(meanings, below)
        or any(found.measure or found.is_share for found in meanings)
        or sum(bool(age_phrase(parts[-1])) for parts in headings if parts) >= _FEWEST_AGES_ACROSS
        or sum(found.holds_values for found in meanings) + any(found.role == "year" for found in meanings) > 1
        or any("\\" in part or fold(part) in named for parts in headings for part in parts)
    )


def _has_ages_below(meanings: Sequence[Meaning], below: Sequence[Row]) -> bool:
    ages = [column for column, found in enumerate(meanings) if found.role == "age"]
    return any(age_label(row[column]) for row in below for column in ages if column < len(row))


def _unit_of_all(row: Row, above: Row) -> str:
    cells = set(row[1:]) - {""}
    return cells.pop() if len(cells) == 1 and len(_filled(above)) > 3 and any(units(max(cells))[:2]) else ""


def _lacks_corner(rows: Sequence[Row], block: Sequence[int], body: int) -> bool:
    """R writes no heading over the names of the rows, which are 1, 2, 3, … or else the ages of a matrix."""
    header, below = rows[block[0]], [row for row in rows[body : body + 20] if any(row)]
    if len(block) > 1 or len(below) < 3 or any(len(row) != len(header) + 1 or not row[-1] for row in below):
        return False
    is_numbered = [row[0] for row in below] == [str(number + 1) for number in range(len(below))]
    return is_numbered or all(map(period, header))


def _heads_a_section(row: Row, margin: int) -> bool:
    """A lone cell just above the data does, if it stands at the margin or is a sex."""
    filled = _filled(row)
    return len(filled) == 1 and (filled == [margin] or fold(row[filled[0]]) in (*SEX_WORDS, "persons"))


def _header_rows(rows: Sequence[Row], candidates: list[int]) -> list[int]:
    """The unbroken run of rows that ends at the last candidate and does not reach into the title."""
    block = candidates[-1:]
    for position in reversed(candidates[:-1]):
        row, below = rows[position], rows[block[0]]
        has_headings = any(len(_filled(rows[other])) > 1 for other in block)
        # A title that holds commas splits into some other number of cells than the header has.
        if position + 1 != block[0] or len(block) == _MOST_HEADER_ROWS or (has_headings and len(row) != len(below)):
            break
        first = row[_filled(row)[0]]
        # A lone cell may carry on a heading of the row above, as Code does under State.
        carries_on = position - 1 in candidates and _names_a_role(filter(None, rows[position - 1]))
        is_lone = len(_filled(row)) < 2 and not (carries_on and len(_filled(rows[position - 1])) > 1)
        if is_lone or _is_remark(row) or FOOTNOTE.match(first) or (has_headings and _is_prose(first)):
            break
        block.insert(0, position)
    return block


def _is_prose(cell: str) -> bool:
    found = meaning([cell])
    return len(cell.split()) > 3 and not (found.role or found.holds_values or is_aside(cell))


def stacked(rows: Sequence[Row]) -> list[tuple[str, ...]]:
    """Each column's heading from the top down, with merged cells repeated over the columns that they span."""
    width = max(map(len, rows))
    grid = [[*row, *[""] * (width - len(row))] for row in rows]
    for level, row in enumerate(grid[:-1]):
        if _numbers_the_groups(row, grid[level + 1 :]) and not any(map(period, row)):
            row[1:] = [cell and f"{row[0]} {cell}" for cell in row[1:]]
        has_lower = [any(lower[column] for lower in grid[level + 1 :]) for column in range(width)]
        for column in range(1, width):
            same_parent = all(upper[column] == upper[column - 1] for upper in grid[:level])
            if not row[column] and has_lower[column] and has_lower[column - 1] and same_parent:
                row[column] = row[column - 1]
    return [tuple(dict.fromkeys(" ".join(cell.split()) for cell in cells if cell)) for cells in zip(*grid, strict=True)]
