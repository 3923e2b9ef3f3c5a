"""The table of each chosen sheet, and where it stands: as the reader finds it, or as --header and --rows say."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile

from attrs import evolve, frozen

from prodemog.reading.advice import Made, NeedsOption, Report
from prodemog.reading.formats.delimited import SPACES
from prodemog.reading.formats.documents import Document
from prodemog.reading.formats.grid import Grid, Row, Sample
from prodemog.reading.layout.header import Header, best_header, headers, stacked
from prodemog.reading.layout.table import (
    Table,
    refuse_ragged_rows,
    refuse_unsplit_rows,
    relabelled,
    replacement,
    with_blocks_stacked,
    with_keys_unpacked,
    without_footer,
)
from prodemog.reading.options import Options
from prodemog.reading.producers import profile_of
from prodemog.reading.vocabulary.ages import AgeLikeness, age_likeness
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.numerals import is_number
from prodemog_core.errors import InputError, listing, unknown
from prodemog_core.wording import option

_LINES_ABOVE = 150


@frozen
class Placement:
    grid: Grid
    headings: Sequence[tuple[str, ...]]
    is_understood: bool
    title: str = ""
    first_line: int = 1
    """Where the body begins."""
    width: int = 0
    header: range | None = None
    """The lines of the header, unless it is part of the format."""


def _place_table(grids: Sequence[Grid], options: Options, report: Report) -> Placement | None:
    """In the first grid with a header that is understood or, failing that, with any header."""
    fallback = None
    for grid in grids:
        found = _Search(grid, options, report).placement()
        if found and found.is_understood:
            return found
        fallback = fallback or found
    return fallback


def _place_bare_table(grids: Sequence[Grid], options: Options, report: Report) -> Placement | None:
    """A table with no header, if --column names its columns by number or one of them can only be ages."""
    found = _place_table(grids, options.changed({"header": "none"}), report)
    headings = [heading for heading in options.columns.values() if heading]
    if not found or (headings and all(map(str.isdecimal, headings))):
        return found
    rows = [row for row in found.grid.sample(found.first_line).rows if len(row) == len(found.headings)]
    has_ages = any(age_likeness(Counter(cells)) >= AgeLikeness.RUN for cells in zip(*rows, strict=True))
    return evolve(found, is_understood=False) if has_ages else None


def has_numbers(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    return len(cells) > 1 and any(map(is_number, cells[1:]))


@frozen
class _Search:
    grid: Grid
    options: Options
    report: Report

    def placement(self) -> Placement | None:
        grid, header = self.grid, self.options.header
        first = self.options.rows[0] if self.options.rows else 1
        if grid.headings is not None:
            if header is not None:
                raise InputError(f"The headings of {grid.name} are part of its format. Leave out {option('header')}.")
            headings = [tuple(self._relabelled(parts)) for parts in grid.headings]
            return Placement(grid, headings, True, grid.title, first)
        if header is None:
            found = self._around(first) if self.options.rows else self._from(1)
        elif header and (found := self._from(1)) and found.header == header:
            found = evolve(found, is_understood=True)  # It keeps its whole title, and any line of units below it.
        else:
            found = self._at(header) if header else self._without_header(first)
        return found and evolve(found, first_line=max(first, found.first_line))

    def _sample(self, first: int) -> Sample:
        sample = self.grid.sample(first)
        return evolve(sample, rows=list(map(self._relabelled, sample.rows))) if self.options.relabel else sample

    def _relabelled(self, row: Row) -> list[str]:
        return [cell if is_number(cell) else replacement(cell, self.options.relabel, self.report) for cell in row]

    def _headers(self, sample: Sample) -> Iterator[Header]:
        named = [heading for heading in self.options.columns.values() if heading]
        return headers(sample.rows, named, self.grid.separator == SPACES)

    def _from(self, first: int) -> Placement | None:
        sample = self._sample(first)
        header = best_header(self._headers(sample))
        return self._placed(sample, header, sample.rows[: header.top]) if header else None

    def _around(self, first: int) -> Placement | None:
        """The header at the top of the chosen rows, or the nearest above them, or the file's first."""
        sample = self._sample(max(1, first - _LINES_ABOVE))
        candidates = []
        for header in self._headers(sample):
            passed = [row for row, line in zip(sample.rows[: header.top], sample.lines, strict=False) if line >= first]
            if any(map(has_numbers, passed)):
                break
            candidates.append(header)
        nearest = best_header(reversed(candidates))
        return self._placed(sample, nearest, _own_title(sample.rows[: nearest.top])) if nearest else self._from(1)

    def _at(self, lines: range) -> Placement | None:
        sample = self._sample(max(1, lines[0] - _LINES_ABOVE))
        inside = [position for position, line in enumerate(sample.lines[:-1]) if line in lines]
        if not inside or not any(map(has_numbers, sample.rows[inside[-1] + 1 :])):
            return None
        headings = stacked([sample.rows[position] for position in inside])
        header = Header(inside[0], inside[-1] + 1, inside[-1] + 1, headings, True)
        return self._placed(sample, header, _own_title(sample.rows[: header.top])) if headings[1:] else None

    def _without_header(self, first: int) -> Placement | None:
        sample = self._sample(first)
        body = next((position for position, row in enumerate(sample.rows) if has_numbers(row)), None)
        if body is None:
            return None
        # Between spaces an empty cell is a fault, so the first row says how many columns there are.
        rows = sample.rows[body : body + 1 if self.grid.separator == SPACES else None]
        return self._placed(sample, Header(body, body, body, [()] * max(map(len, rows)), True), sample.rows[:body])

    def _placed(self, sample: Sample, header: Header, above: Sequence[Row]) -> Placement:
        joiner = ", " if self.grid.separator == "," else " "
        title = "\n".join(joiner.join(filter(None, row)) for row in (*above, [header.unit]) if any(row))
        width = max(len(header.headings), *map(len, sample.rows[header.body :]))
        lines = range(sample.lines[header.top], sample.lines[header.end])
        return Placement(
            self.grid, header.headings, header.is_understood, title, sample.lines[header.body], width, lines
        )


def _own_title(above: Sequence[Row]) -> Sequence[Row]:
    """The rows between a header and any table before it."""
    return list(takewhile(lambda row: sum(map(is_number, row)) < 2, reversed(above)))[::-1]


def lay_out(document: Document, options: Options, report: Report) -> dict[str, Table]:
    """The chosen sheets by name. Without a choice, the only one that holds data."""
    names = list(document.sheets)
    if names == [""] and options.sheet is not None:
        raise InputError(f"{document.name} is not a workbook, so it has no sheets. Leave out {option('sheet')}.")
    wants_all = options.wants_all_sheets(names)
    chosen = names if options.sheet is None or wants_all else [_sheet_name(options.sheet, names)]
    if wants_all and options.recipe:  # At the recipe's lines, a sheet of notes could pass for a table.
        chosen = list(_placements(document, chosen, evolve(options, header=None, rows=None), report)) or chosen
    found = _placements(document, chosen, options, report)
    if not found and options.header is None:
        found = {name: each for name in chosen if (each := _place_bare_table(document.sheets[name], options, report))}
        report.inferred += [f"there is no header ({option('header')})"] if found else []
    if not found:
        raise _no_table(document, chosen, options)
    if len(found) > 1 and not wants_all:
        fault = f"{document.name} has {len(found)} sheets with data: {listing(found)}."
        together = f", or read them together with {option(sheet='all')}."
        raise NeedsOption(fault, "Choose one, as in", {"sheet": next(iter(found))}, after=together)
    if len(chosen) > len(found):
        report.inferred.append(
            f"read {len(found)} of {len(names)} sheets"
            if wants_all
            else f"read sheet '{next(iter(found))}' ({option('sheet')})"
        )
    return {name: _table(placement, "all" if wants_all else name, options, report) for name, placement in found.items()}


def _sheet_name(sheet: str | int | None, names: list[str]) -> str:
    """The sheet of that name or, failing that, of that number, counted from 1."""
    wanted = str(sheet).strip().lower()
    for name in names:
        if name.strip().lower() == wanted:
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise unknown("sheet", sheet, names)


def _placements(document: Document, sheets: Sequence[str], options: Options, report: Report) -> dict[str, Placement]:
    found = {name: each for name in sheets if (each := _place_table(document.sheets[name], options, report))}
    return {name: each for name, each in found.items() if each.is_understood} or found


def _no_table(document: Document, chosen: Sequence[str], options: Options) -> InputError:
    if chosen == [""]:
        rows = document.sheets[""][-1].sample().rows
        where = f"{document.name}, which begins {' '.join(next(filter(any, rows), ''))[:60]!r}"
    else:
        where = f"sheet '{chosen[0]}' of {document.name}" if len(chosen) == 1 else f"any sheet of {document.name}"
    if options.header is not None or options.rows:
        return InputError(
            f"Found no table in {where}, at the lines that {option('header')} and {option('rows')} give. Check their "
            "numbers."
        )
    return InputError(
        f"Found no table in {where}. It needs a header row with rows of numbers below it. Give its line with "
        f"{option('header', 'N')} or, if there is none, name the columns by number, as in "
        f"{option(columns={'age': '1', 'mx': '2'})}."
    )


def _table(placement: Placement, sheet: str, options: Options, report: Report) -> Table:
    grid = placement.grid
    # A number is relabelled in the body only once it is known which columns hold values.
    texts = {old: new for old, new in options.relabel.items() if not is_number(old)}
    numerals = {old: new for old, new in options.relabel.items() if old not in texts}
    headings = [tuple(replacement(part, numerals, report) for part in parts) for parts in placement.headings]
    numeric = [] if texts else [column for column, parts in enumerate(headings) if meaning(parts).holds_values]
    cells = grid.cells(placement.first_line, options.rows[1] if options.rows else None, placement.width, numeric)
    if not len(cells.lines):
        raise InputError(f"{grid.name} has no data in the lines that {option('rows')} gives. Check their numbers.")
    report.inferred += grid.notes
    table = Table(
        grid.name,
        [*headings, *[()] * (len(cells.columns) - len(headings))],
        cells.columns,
        cells.lines,
        title=placement.title,
        decimal=cells.decimal,
        line_word=grid.line_word,
        guessed_code_page=grid.guessed_code_page,
        profile=profile_of(placement.title, headings),
        layout={"sheet": sheet, "separator": grid.separator, "header": placement.header},
    )
    report.made = Made(table, table.headings)
    if grid.headings is None:
        table = without_footer(table, len(headings))
        refuse_unsplit_rows(table, len(headings))
    if grid.separator:
        refuse_ragged_rows(table, len(headings), grid.separator)
    table = with_blocks_stacked(with_keys_unpacked(table))
    return relabelled(table, range(len(table.columns)), texts, report)
