"""Finding the header among the first rows of a sheet or a text file."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

from attrs import frozen

from prodemog.reading.formats.grid import Row
from prodemog.reading.vocabulary.ages import Kind, age_label
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.keys import period, sexes
from prodemog.reading.vocabulary.numerals import is_missing, is_number
from prodemog.reading.vocabulary.phrases import age_phrase
from prodemog.reading.vocabulary.summaries import is_aside
from prodemog.reading.vocabulary.units import units
from prodemog.reading.vocabulary.words import FOOTNOTE, SEX_WORDS, fold

_MOST_HEADER_ROWS = 4
_FEWEST_AGES_ACROSS = 5


@frozen
class Header:
    top: int
    """The header's first row. The title is above it."""
    body: int
    """The first row below it."""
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
    headers = [other for other in above if len(_filled(other)) > 1 and not _is_remark(other)]
    # R heads a column that has no name NA.
    if not any(map(is_number, cells)) and any(meaning([cell]).role == "age" and len(cell) > 1 for cell in cells):
        return False
    if not any(is_number(cell) or is_missing(cell) for cell in cells):
        # The first age may have no value. Age groups across the page come several in a row.
        ages = [column for column, cell in enumerate(row) if age_label(cell)]
        return len(ages) == 1 and bool(headers) and meaning(headers[-1][ages[0] : ages[0] + 1]).role == "age"
    if (_is_remark(row) and not (headers and len(cells) > 2)) or (headers and _numbers_the_columns(row, headers)):
        return False
    return not _runs_across(row, headers[-1] if headers else ())


def _numbers_the_groups(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row, such as "Table, 1, 1, 2, 2", stands over one of sexes."""
    lower = below[0][1:] if below else ()
    has_a_name = any(sign.isalpha() for sign in row[0]) and not (
        age_label(row[0]) or period(row[0]) or is_aside(row[0])
    )
    return has_a_name and len(lower) > 1 and all(sexes(lower)) and all(cell.isdecimal() for cell in row[1:] if cell)


def _numbers_the_columns(row: Row, headers: Sequence[Row]) -> bool:
    cells = [cell.strip("()-") for cell in row if cell]
    is_sequence = cells == [str(number + 1) for number in range(len(cells))]
    return is_sequence and (len(cells) > 4 or len(headers) > 1 or "(" in "".join(row))


def _runs_across(row: Row, above: Row) -> bool:
    """Whether the row is a header of years or of ages."""
    across = [column for column, cell in enumerate(row) if cell and (period(cell) or age_label(cell))]
    others = [cell for column, cell in enumerate(row) if cell and column not in across]
    if not across or any(is_number(cell) or is_missing(cell) for cell in others):
        return False
    stub = [cell for cell in row[: across[0]] if cell]
    if any(meaning([cell]).role or "\\" in cell for cell in stub):
        return _is_axis([row[column] for column in across]) or (not above and len(across) == 1)
    over = [above[column] for column in across if column < len(above)]
    if len(set(over) - {""}) == len(across) and (stub or any(meaning([cell]).role for cell in over)):
        return False
    if _are_successive_years([row[column] for column in across]) and across[0] > 0:
        return True
    is_named_above = any(over) and any(meaning([cell]).role for cell in above[: across[0]])
    if across[0] == 0 and (above or not all(period(row[column]) for column in across)):
        return not above and len(across) > 4 and _is_axis([row[column] for column in across])
    return not (stub and is_named_above) and _is_axis([row[column] for column in across])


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
    while (
        candidates and _numbers_the_columns(rows[candidates[-1]], [(), ()]) and len(_filled(rows[candidates[-1]])) > 1
    ):
        candidates.pop()
    unit = ""
    if len(candidates) > 1 and (unit := _unit_of_all(rows[candidates[-1]], rows[candidates[-2]])):
        candidates.pop()
    if is_spaced:
        block = [position for position in candidates[-2:] if any(cell.strip("-=") for cell in rows[position])][-1:]
        if not block or not (
            len(rows[block[0]]) in map(len, rows[body : body + 3]) or _lacks_corner(rows, block, body)
        ):
            return None
    else:
        while candidates and _heads_a_section(rows[candidates[-1]], margin):
            body = candidates.pop()
        block = _header_rows(rows, candidates)
        if not block:
            return None
    headings = [()] * _lacks_corner(rows, block, body) + stacked([rows[position] for position in block])
    meanings = [meaning(parts) for parts in headings]
    ages = [column for column, found in enumerate(meanings) if found.role == "age"]
    is_understood = (
        any(age_label(row[column]) for row in rows[body : body + 10] for column in ages if column < len(row))
        or any(found.measure or found.is_share for found in meanings)
        or sum(bool(age_phrase(parts[-1])) for parts in headings if parts) >= _FEWEST_AGES_ACROSS
        or any("\\" in part for parts in headings for part in parts)
        or sum(found.holds_values for found in meanings) + any(found.role == "year" for found in meanings) > 1
        or any(fold(part) in named for parts in headings for part in parts)
    )
    return Header(block[0], body, headings, is_understood, unit)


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
        carries_on = position - 1 in candidates and any(meaning([cell]).role for cell in rows[position - 1] if cell)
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
