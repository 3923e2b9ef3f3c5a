"""A table as it stands in a file: a title, headings and columns of cells; and the user's own texts for cells."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from attrs import evolve, field, frozen

from prodemog.reading.labels import Column, Labels, cell_text, taken
from prodemog.reading.producers import NO_PROFILE, Profile
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.numerals import DROPPED
from prodemog.reading.vocabulary.words import fold
from prodemog_core.arrays import Array
from prodemog_core.wording import pastes_anywhere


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
    _texts: dict[int, Labels] = field(factory=dict, init=False)

    def heading(self, column: int) -> str:
        return " ".join(self.headings[column])

    def caption(self, column: int) -> str:
        return self.heading(column) or f"number {column + 1}"

    def text(self, column: int) -> Labels:
        if column not in self._texts:
            cells = self.columns[column]
            cells = cells if isinstance(cells, Labels) else Labels.of(cells)
            self._texts[column] = cells.renamed([cell_text(label) for label in cells.labels])
        return self._texts[column]

    def cell(self, row: int, column: int) -> str:
        cells = self.columns[column]
        return cell_text(cells.at(row) if isinstance(cells, Labels) else cells[row])

    def row(self, row: int) -> list[str]:
        return [self.cell(row, column) for column in range(len(self.columns))]

    def is_blank(self, column: int) -> Array:
        cells = self.columns[column]
        return (
            cells.each([label is pd.NA or label == "" for label in cells.labels])
            if isinstance(cells, Labels)
            else np.isnan(cells)
        )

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
        cells = table.columns[column]
        cells = cells if isinstance(cells, Labels) else Labels.of(cells)
        texts = [cell_text(label) for label in cells.labels]
        new = [replacement(text, relabel, report) for text in texts]
        if new != texts:
            # The other cells stay as they are, since a number that is held as such has no decimal mark to misread.
            triples = zip(cells.labels, texts, new, strict=True)
            changed[column] = cells.renamed([label if text == given else given for label, text, given in triples])
    return table.with_columns(changed) if changed else table
