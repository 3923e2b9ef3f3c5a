"""Text whose columns are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from prodemog.reading import limits
from prodemog.reading.formats.grid import SAMPLE_ROWS, Cells, Grid, Row, Sample
from prodemog.reading.labels import Column, Labels, cell_text
from prodemog.reading.vocabulary.numerals import MISSING, decimal_shown
from prodemog_core.errors import InputError

SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_SAMPLE_BYTES = 1 << 20
# From pandas 3.1 on, the last digit is exact without being asked for.
_EXACT_DIGITS = (
    {"float_precision": "round_trip"} if [int(part) for part in pd.__version__.split(".")[:2]] < [3, 1] else {}
)


def delimited_grids(
    name: str, content: bytes, given: str | None, decimal: str | None, guessed_code_page: bool
) -> list[Grid]:
    """A grid for each separator that the text may have."""
    # Tabs that stand beside the commas of a header only line its cells up.
    is_padded = re.match(rb"[^\n]*(\t[,;]|[,;]\t)", content)
    separators = [";", ",", "\t"] if is_padded else list(_SEPARATORS)
    if declared := re.match(rb'(?i)"?sep=([ -~\t])"?(?=\n|$)', content):
        content = content[declared.end() :]
        separators = [declared[1].decode()] if declared[1].decode() in _SEPARATORS else separators
    text = _Text(name=name, line_word="line", guessed_code_page=guessed_code_page, content=content, decimal=decimal)
    return [evolve(text, separator=separator) for separator in ([given] if given else separators)]


@frozen(eq=False, kw_only=True, slots=False)
class _Text(Grid):
    content: bytes
    decimal: str | None
    """The mark that the user gave."""

    def sample(self, first: int = 1) -> Sample:
        offset = self._offset(first)
        lines = self.content[offset : offset + _SAMPLE_BYTES].decode(errors="ignore").split("\n")[:SAMPLE_ROWS]
        if self.separator != SPACES and not any(self.separator in line for line in lines):
            return Sample([], [first])
        rows, ends = _split(lines, self.separator)
        limits.check_shape(self.name, 1, max(map(len, rows), default=0))
        return Sample(rows, [first + end for end in (0, *ends)])

    def cells(self, first: int, last: int | None, width: int, numeric: Collection[int]) -> Cells:
        content = self.content if last is None else self.content[: self._offset(last + 1)]
        offset = self._offset(first)
        if not content[offset : offset + _SAMPLE_BYTES].strip():
            return Cells([], np.arange(0))
        limits.check_shape(self.name, content.count(b"\n"), width)
        rows = self.sample(first).rows[: None if last is None else last - first + 1]
        decimal = self.decimal or self._decimal([row[at] for row in rows for at in numeric if at < len(row)], offset)
        # Value columns go straight to numbers, which is several times faster, where no mark can be misread.
        is_safe = decimal != self.separator if decimal else content.find(b".", offset) < 0
        body = _Body(self.name, content, offset, first - 1, self.separator, _repeating(rows, len(content)))
        columns = body.columns(width, numeric if is_safe else (), decimal or ".")
        return Cells(columns, np.arange(len(columns[0])) + first, decimal)

    def _decimal(self, cells: list[str], offset: int) -> str | None:
        if shown := decimal_shown(cells):
            return shown
        if self.separator != "," or any("," in cell for cell in cells):
            return None
        return "." if self.content.find(b'"', offset) < 0 or any("." in cell for cell in cells) else None

    def _offset(self, line: int) -> int:
        offset = 0
        for _ in range(line - 1):
            offset = self.content.find(b"\n", offset) + 1
            if not offset:
                return len(self.content)
        return offset


def _repeating(rows: Sequence[Row], size: int) -> list[int]:
    """The columns in which labels recur, if the file is large enough for that to matter."""
    columns = zip(*filter(any, rows), strict=False) if size > _SAMPLE_BYTES / 4 else ()
    return [column for column, cells in enumerate(columns) if len(set(cells)) < 0.6 * len(cells)]


def _column(cells: pd.Series) -> Column:
    if not isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.to_numpy() if cells.dtype == float else Labels.of(cells.to_numpy())
    # A missing cell has the code -1, and so the last label.
    labels = [*cells.cat.categories, ""]
    codes, used = pd.factorize(cells.cat.codes.to_numpy())
    return Labels(codes, [labels[code] for code in used])


def _split(lines: Sequence[str], separator: str) -> tuple[list[Row], list[int]]:
    if separator == SPACES:
        cells = [re.findall(r'"([^"]*)"|(\S+)', line.removeprefix("# ")) for line in lines]
        rows: list[Row] = [[cell_text(quoted or bare) for quoted, bare in row] for row in cells]
        return rows, list(range(1, len(lines) + 1))
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, ends = [], []
    try:
        for row in reader:
            rows.append([cell_text(cell) for cell in row])
            ends.append(reader.line_num)
    except csv.Error:
        # The rows so far serve to find the header; the parser of the body reports the fault with its line.
        pass
    return rows, ends


@frozen
class _Body:
    name: str
    content: bytes
    offset: int
    """Where in the content the rows below the header begin."""
    lines_above: int
    separator: str
    repeating: Collection[int]
    """The columns with few labels, which the parser can count off without making a text of each cell."""

    def columns(self, width: int, numeric: Collection[int], decimal: str) -> list[Column]:
        """Every column as text, but for the `numeric` ones if all their cells are plain numbers."""
        try:
            frame = self._parsed(width, numeric, decimal)
        except pd.errors.ParserError as error:
            if (longer := re.search(r"in line \d+, saw (\d+)", str(error))) and int(longer[1]) > width:
                width = max(int(longer[1]), 2 * width)
                limits.check_shape(self.name, self.content.count(b"\n"), width)
                return self.columns(width, numeric, decimal)
            if start := re.search(r"starting at row (\d+)", str(error)):
                place = f"{self.name}, line {self.lines_above + int(start[1]) + 1}"
                raise InputError(f"{place}, opens a quotation that never ends. Close or remove it.") from None
            raise InputError(f"Cannot split {self.name} into columns. Save it again as CSV.") from error
        except ValueError as error:
            if numeric:
                return self.columns(width, (), decimal)
            raise InputError(f"Cannot split {self.name} into columns. Save it again as CSV.") from error
        return [_column(frame.pop(column)) for column in range(width)]

    def _parsed(self, width: int, numeric: Collection[int], decimal: str) -> pd.DataFrame:
        stream = io.BytesIO(self.content)
        stream.seek(self.offset)
        # Between spaces a cell cannot be empty, so an empty one must come to light as text.
        missing = [sign for sign in MISSING if sign or self.separator != SPACES]
        return pd.read_csv(
            stream,
            sep=r"\s+" if self.separator == SPACES else self.separator,
            header=None,
            names=range(width),
            index_col=False,
            dtype=dict.fromkeys(range(width), object)
            | dict.fromkeys(self.repeating, "category")
            | dict.fromkeys(numeric, float),
            na_values=dict.fromkeys(numeric, missing),
            keep_default_na=False,
            decimal=decimal if numeric else ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            **_EXACT_DIGITS,
        )
