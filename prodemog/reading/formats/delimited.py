"""Text whose columns are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from attrs import frozen

from prodemog.reading import limits
from prodemog.reading.layout.header import SAMPLE_ROWS, Header, Row, find_header
from prodemog.reading.layout.table import Labels, Table, cell_text
from prodemog.reading.options import Options
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.numerals import MISSING, decimal_shown, is_number
from prodemog.reading.vocabulary.words import FOOTNOTE
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError

_SPACES = " "
_SEPARATORS = ("\t", ";", "|", ",", _SPACES)
_SAMPLE_BYTES = 1 << 20
# From pandas 3.1 on, the last digit is exact without being asked for.
_EXACT_DIGITS = (
    {"float_precision": "round_trip"} if [int(part) for part in pd.__version__.split(".")[:2]] < [3, 1] else {}
)


def delimited_table(name: str, content: bytes, options: Options, guessed_code_page: bool) -> Table:
    lines = content[:_SAMPLE_BYTES].decode(errors="ignore").split("\n")[:SAMPLE_ROWS]
    separator, rows, ends, header = _layout(name, lines, [heading for heading in options.columns.values() if heading])
    width = max(len(header.headings), *map(len, rows[header.body :]))
    limits.check_shape(name, content.count(b"\n"), width)
    skipped = ends[header.body - 1]
    offset = 0
    for _ in range(skipped):
        offset = content.index(b"\n", offset) + 1

    # Value columns go straight to numbers, which is several times faster, where no mark can be misread.
    values = [column for column, parts in enumerate(header.headings) if meaning(parts).holds_values]
    cells = [row[column] for row in rows[header.body :] for column in values if column < len(row)]
    decimal = options.decimal or decimal_shown(cells)
    if not decimal and separator == "," and not any("," in cell for cell in cells):
        decimal = "." if content.find(b'"', offset) < 0 or any("." in cell for cell in cells) else None
    is_safe = decimal != separator if decimal else content.find(b".", offset) < 0
    columns = _Body(name, content, offset, skipped, separator).columns(width, values if is_safe else (), decimal or ".")

    count = len(columns[0].codes if isinstance(columns[0], Labels) else columns[0])
    above = lines[: header.top] if separator == _SPACES else [_as_title(row, separator) for row in rows[: header.top]]
    table = Table(
        name,
        [*header.headings, *[()] * (len(columns) - len(header.headings))],
        columns,
        np.arange(count) + skipped + 1,
        "\n".join(filter(None, map(cell_text, above))),
        decimal,
        guessed_code_page=guessed_code_page,
    )
    _refuse_ragged_rows(table, len(header.headings), separator)
    return table


def _as_title(row: Row, separator: str) -> str:
    return (", " if separator == "," else " ").join(cell for cell in row if cell)


def _layout(name: str, lines: list[str], named: Collection[str]) -> tuple[str, list[Row], list[int], Header]:
    """The first separator that gives a header, with the rows, the line on which each ends, and that header."""
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0], re.IGNORECASE)
    found = []
    for separator in declared.groups() if declared and declared[1] in _SEPARATORS else _SEPARATORS:
        if not any(separator in line for line in lines):
            continue
        rows, ends = _split(["", *lines[1:]] if declared else lines, separator)
        limits.check_shape(name, 1, max(map(len, rows), default=0))
        if header := find_header(rows, named, separator == _SPACES):
            found.append((separator, rows, ends, header))
            if header.is_understood:
                return found[-1]
    if found:
        return found[0]
    raise InputError(
        f"Found no table in {name}, which begins {next((line for line in lines if line.strip()), '')[:60]!r}. "
        "It needs a header row, such as 'age,asfr', with rows of numbers below it."
    )


def _split(lines: Sequence[str], separator: str) -> tuple[list[Row], list[int]]:
    if separator == _SPACES:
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

    def columns(self, width: int, numeric: Collection[int], decimal: str) -> list[Labels | Array]:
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
        cells = [frame.pop(column).to_numpy() for column in range(width)]
        return [column if column.dtype == float else Labels.of(column) for column in cells]

    def _parsed(self, width: int, numeric: Collection[int], decimal: str) -> pd.DataFrame:
        stream = io.BytesIO(self.content)
        stream.seek(self.offset)
        # Between spaces a cell cannot be empty, so an empty one must come to light as text.
        missing = [sign for sign in MISSING if sign or self.separator != _SPACES]
        return pd.read_csv(
            stream,
            sep=r"\s+" if self.separator == _SPACES else self.separator,
            header=None,
            names=range(width),
            index_col=False,
            dtype={column: float if column in numeric else object for column in range(width)},
            na_values=dict.fromkeys(numeric, missing),
            keep_default_na=False,
            decimal=decimal if numeric else ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            **_EXACT_DIGITS,
        )


def _refuse_ragged_rows(table: Table, width: int, separator: str) -> None:
    """A row of numbers with more cells than the header, or with fewer between spaces, has its cells out of place."""
    ragged = np.zeros(len(table.lines), bool)
    for column in range(width, len(table.columns)):
        cells = table.text(column)
        ragged |= cells.each([is_number(label) for label in cells.labels])
    if separator == _SPACES and isinstance(table.columns[width - 1], Labels):
        cells = table.text(width - 1)
        ragged |= cells.each([not label for label in cells.labels])
    for row in np.flatnonzero(ragged).tolist():
        texts = [table.text(column).at(row) for column in range(len(table.columns))]
        filled = [text for text in texts if text]
        is_footnote = not filled or FOOTNOTE.match(filled[0]) or 2 * sum(map(is_number, filled)) < len(filled)
        if len(filled) > 1 and not is_footnote:
            cure = "Put numbers that hold commas in quotes" if separator == "," else "Give each column one cell"
            count = max(column for column, text in enumerate(texts) if text) + 1
            raise InputError(f"{table.place(row)}, has {count} cells where the header has {width}. {cure}.")
