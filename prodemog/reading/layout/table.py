"""A table as it stands in a file: a title, headings and columns of cells; and the user's own texts for cells.

The notes below its body are cut off before anything is judged by the content of its columns.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from attrs import evolve, field, frozen

from prodemog.reading.advice import Report
from prodemog.reading.formats.delimited import SPACES
from prodemog.reading.labels import Column, Labels, cell_text, cells_of, taken
from prodemog.reading.producers import NO_PROFILE, Profile
from prodemog.reading.vocabulary.ages import AgeLabel, age_label
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.numerals import DROPPED, is_number
from prodemog.reading.vocabulary.words import FOOTNOTE, fold, period
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError
from prodemog_core.wording import pastes_anywhere

_LONGEST_FOOTER = 2_000


@frozen(eq=False)
class Table:
    name: str
    headings: Sequence[tuple[str, ...]]
    """For each column, the cells of its heading from the top down."""
    columns: Sequence[Column]
    lines: Array
    title: str = ""
    decimal: str | None = None
    """The decimal mark, where the layout or the parsed numbers show it."""
    line_word: str = "line"
    guessed_code_page: bool = False
    profile: Profile = NO_PROFILE
    """The customs of its producer."""
    layout: Mapping[str, Any] = field(factory=dict)
    """Its sheet, separator, header and rows, as a recipe gives them."""
    _texts: dict[int, Labels] = field(factory=dict, init=False)

    def heading(self, column: int) -> str:
        return " ".join(self.headings[column])

    def caption(self, column: int) -> str:
        return self.heading(column) or f"number {column + 1}"

    def text(self, column: int) -> Labels:
        if column not in self._texts:
            cells = Labels.of(self.columns[column])
            self._texts[column] = cells.renamed([cell_text(label) for label in cells.labels])
        return self._texts[column]

    def cell(self, row: int, column: int) -> str:
        cells = self.columns[column]
        return cell_text(cells.at(row) if isinstance(cells, Labels) else cells[row])

    def row(self, row: int) -> list[str]:
        return [self.cell(row, column) for column in range(len(self.columns))]

    def is_blank(self, column: int) -> Array:
        cells = self.columns[column]
        if isinstance(cells, Labels):
            return cells.each([label is pd.NA or label == "" for label in cells.labels])
        return np.isnan(cells)

    def take(self, rows: Array) -> Table:
        return evolve(self, columns=[taken(column, rows) for column in self.columns], lines=self.lines[rows])

    def with_columns(self, changed: Mapping[int, Column]) -> Table:
        return evolve(self, columns=[changed.get(column, cells) for column, cells in enumerate(self.columns)])

    def reference(self, column: int) -> str:
        """How --column picks this column and no other: by its heading if that is plain and its own, else by number."""
        heading = self.heading(column)
        is_typable = 0 < len(heading) <= 40 and "=" not in heading and pastes_anywhere(heading)
        is_plain = is_typable and self.columns_headed(heading) == [column]
        return heading if is_plain or self.columns_headed(str(column + 1)) != [column] else str(column + 1)

    def columns_headed(self, heading: str) -> list[int]:
        """The columns with this heading, or with it in one header row. Failing that, the one of this number."""
        heading = heading.strip()
        for plain in (str, str.casefold, fold):
            found = [
                column
                for column, parts in enumerate(self.headings)
                if plain(heading) and plain(heading) in map(plain, (*parts, " ".join(parts)))
            ]
            if found:
                return found
        return [int(heading) - 1] if heading.isdecimal() and 1 <= int(heading) <= len(self.headings) else []

    def place(self, row: int, column: int | None = None) -> str:
        line = f"{self.name}, {self.line_word} {self.lines[row]}"
        if column is None:
            return line
        return f"{line}, column '{self.heading(column)}'" if self.headings[column] else f"{line}, column {column + 1}"


def replacement(text: str, relabel: Mapping[str, str], report: Report) -> str:
    """The cell's new text, or the cell itself."""
    old = " ".join(text.split())
    if old not in relabel:
        return text
    report.relabelled.add(old)
    return relabel[old] or DROPPED


def relabelled(table: Table, columns: Iterable[int], relabel: Mapping[str, str], report: Report) -> Table:
    changed = {}
    for column in columns if relabel else ():
        cells = Labels.of(table.columns[column])
        texts = [cell_text(label) for label in cells.labels]
        new = [replacement(text, relabel, report) for text in texts]
        if new != texts:
            # The other cells stay as they are, since a number that is held as such has no decimal mark to misread.
            triples = zip(cells.labels, texts, new, strict=True)
            changed[column] = cells.renamed([label if text == given else given for label, text, given in triples])
    return table.with_columns(changed) if changed else table


def _is_unsplit(cell: str, width: int) -> bool:
    """Whether one cell holds a whole row of numbers, as it does where a line has another separator than the rest."""
    if age_label(cell) or period(cell) or FOOTNOTE.match(cell) or is_number(cell):
        return False
    for separator in ("\t", ";", "|", ",", None):
        first, *others = [part.strip() for part in cell.split(separator)] or [""]
        numbers = [part for part in others if is_number(part) and not period(part)]
        is_wordy = (
            separator in (",", None) and not (age_label(first) or period(first)) and 2 * len(numbers) <= len(others) + 1
        )
        if numbers and len(others) + 1 in (width, width - 1) and not is_wordy:
            return True
    return False


def refuse_ragged_rows(table: Table, width: int, separator: str) -> None:
    """A row of numbers with more cells than the header, or with fewer between spaces, has its cells out of place."""
    ragged = np.zeros(len(table.lines), bool)
    for column in range(width, len(table.columns)):
        cells = table.text(column)
        ragged |= cells.each([is_number(label) for label in cells.labels])
    if separator == SPACES and isinstance(table.columns[width - 1], Labels):
        cells = table.text(width - 1)
        ragged |= cells.each([not label for label in cells.labels])
    for row in np.flatnonzero(ragged).tolist():
        texts = table.row(row)
        filled = [text for text in texts if text]
        is_footnote = not filled or FOOTNOTE.match(filled[0]) or 2 * sum(map(is_number, filled)) < len(filled)
        if len(filled) > 1 and not is_footnote:
            cure = "Put numbers that hold commas in quotes" if separator == "," else "Give each column one cell"
            count = max(column for column, text in enumerate(texts) if text) + 1
            raise InputError(f"{table.place(row)}, has {count} cells where the header has {width}. {cure}.")


def refuse_unsplit_rows(table: Table, width: int) -> None:
    for row in np.flatnonzero(table.is_blank(1) & ~table.is_blank(0)).tolist() if width > 1 else ():
        if _is_unsplit(table.cell(row, 0), width) and not any(table.row(row)[1:]):
            raise InputError(f"{table.place(row)}, is not divided into cells as the other lines are. Correct it.")


def with_keys_unpacked(table: Table) -> Table:
    """Keys may be packed into one column, under a heading such as `unit,age,geo\\TIME_PERIOD`."""
    found = [column for column, parts in enumerate(table.headings) if parts and re.match(r"[^\\]+,.*\\", parts[-1])]
    if not found:
        return table
    column = found[0]
    names = table.headings[column][-1].split("\\")[0]
    headings = [(name.strip(),) for name in names.split(",")]
    packed = table.text(column)
    # A label of another length is a footnote or a fault. It stands in every column, and is judged as an age.
    cells = [
        label.split(",") if label.count(",") == names.count(",") else [label] * len(headings) for label in packed.labels
    ]
    columns = [packed.renamed(labels) for labels in zip(*cells, strict=True)]
    return evolve(
        table,
        headings=[*table.headings[:column], *headings, *table.headings[column + 1 :]],
        columns=[*table.columns[:column], *columns, *table.columns[column + 1 :]],
    )


def with_blocks_stacked(table: Table) -> Table:
    """To fill a page, a table may go on beside itself: ages 0 to 49 at the left, and 50 to 99 at the right."""
    used = [column for column, parts in enumerate(table.headings) if parts]
    headings = [table.headings[column] for column in used]
    size = len(set(headings))
    if size < 2 or len(used) == size or headings != headings[:size] * (len(used) // size):
        return table
    blocks = [used[start : start + size] for start in range(0, len(used), size)]
    age = next((position for position in range(size) if meaning(headings[position]).role == "age"), None)
    if age is None or not _ages_in(table, blocks[0][age]).isdisjoint(_ages_in(table, blocks[1][age])):
        return table
    columns = [
        Labels.of(np.concatenate([cells_of(table.columns[column]) for column in parts]))
        for parts in zip(*blocks, strict=True)
    ]
    return evolve(table, headings=headings[:size], columns=columns, lines=np.tile(table.lines, len(blocks)))


def _ages_in(table: Table, column: int) -> set[AgeLabel]:
    return set(filter(None, map(age_label, table.text(column).labels)))


def without_footer(table: Table, width: int) -> Table:
    """The table down to the first note after its last row of numbers. `width` is that of its header."""
    filled = np.flatnonzero(~_are_blank(table))
    tail: list[tuple[int, list[str]]] = []
    for row in filled[::-1][:_LONGEST_FOOTER].tolist():
        cells = [cell for cell in table.row(row) if cell]
        if _is_data(cells, width):
            notes = [position for position, below in reversed(tail) if _is_note(below, cells, width)]
            return table.take(np.arange(notes[0])) if notes else table
        tail.append((row, cells))
    return table


def _are_blank(table: Table) -> Array:
    is_blank = np.ones(len(table.lines), bool)
    for column in range(len(table.columns)):
        if is_blank.any():
            is_blank &= table.is_blank(column)
    return is_blank


def _is_data(cells: Sequence[str], width: int) -> bool:
    if not cells or (cells[0].endswith(":") and len(cells) == 2):
        return False
    numbers = sum(is_number(cell) for cell in cells[1:])
    # Split at its spaces, a sentence with a year in it has many cells and few numbers.
    return numbers > 0 and (len(cells) <= width or 2 * numbers >= len(cells) - 1)


def _is_note(cells: Sequence[str], last_data: Sequence[str], width: int) -> bool:
    """Rows that only lack their values, or have a mistyped one, are no notes."""
    if not cells or cells[0] in last_data or _is_unsplit(cells[0], width):
        return False
    if len(cells) == 1:
        return not (age_label(cells[0]) or period(cells[0]))
    is_prose = len(cells) == 2 and len(cells[1].split()) > 2 and not (cells[1] in last_data or age_label(cells[1]))
    is_long = len(cells) > width and not age_label(cells[0])
    return is_prose or is_long or bool(FOOTNOTE.match(cells[0])) or cells[0].endswith(":")
