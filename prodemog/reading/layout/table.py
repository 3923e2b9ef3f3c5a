"""A table as it stands in a file: a title, headings and columns of cells."""

from __future__ import annotations

from collections.abc import Sequence

from attrs import field, frozen

from prodemog.reading.labels import Column, Labels, cell_text
from prodemog.reading.producers.profile import NO_PROFILE, Profile
from prodemog_core.arrays import Array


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

    def text(self, column: int) -> Labels:
        if column not in self._texts:
            cells = self.columns[column]
            cells = cells if isinstance(cells, Labels) else Labels.of(cells)
            self._texts[column] = cells.renamed([cell_text(label) for label in cells.labels])
        return self._texts[column]

    def place(self, row: int, column: int | None = None) -> str:
        line = f"{self.name}, {self.line_word} {self.lines[row]}"
        if column is None:
            return line
        return f"{line}, column '{self.heading(column)}'" if self.headings[column] else f"{line}, column {column + 1}"
