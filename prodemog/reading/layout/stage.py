"""The table of each chosen sheet."""

from collections.abc import Sequence

from attrs import frozen

from prodemog.reading.formats.delimited import SPACES
from prodemog.reading.formats.documents import Document
from prodemog.reading.formats.grid import Grid
from prodemog.reading.layout.body import refuse_ragged_rows, with_keys_unpacked
from prodemog.reading.layout.header import Header, find_header
from prodemog.reading.layout.table import Table
from prodemog.reading.options import Options
from prodemog.reading.producers.profiles import profile_of
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.headings import meaning
from prodemog_core.errors import InputError, listing, unknown


@frozen
class _Found:
    grid: Grid
    header: Header
    title: str = ""
    first_line: int = 1
    """Where the body begins."""
    width: int = 0


def lay_out(document: Document, options: Options, report: Report) -> dict[str, Table]:
    """The chosen sheets by name. Without a choice, the only one that holds data."""
    names = list(document.sheets)
    if names == [""] and options.sheet is not None:
        raise InputError(f"{document.name} is not a workbook, so it has no sheets. Leave out --sheet.")
    wants_all = options.wants_all_sheets(names)
    chosen = names if options.sheet is None or wants_all else [_sheet_name(options.sheet, names)]
    found = {name: each for name in chosen if (each := _best_of(document.sheets[name], options))}
    found = {name: each for name, each in found.items() if each.header.is_understood} or found
    if not found:
        raise _no_table(document, chosen)
    if len(found) > 1 and not wants_all:
        raise InputError(
            f"{document.name} has {len(found)} sheets with data: {listing(found)}. "
            "Choose one with --sheet NAME, or read them together with --sheet all."
        )
    if len(chosen) > len(found):
        report.inferred.append(
            f"read {len(found)} of {len(names)} sheets" if wants_all else f"read sheet '{next(iter(found))}' (--sheet)"
        )
    return {name: _table(each, options, report) for name, each in found.items()}


def _sheet_name(sheet: str | int | None, names: list[str]) -> str:
    """The sheet of that name or, failing that, of that number, counted from 1."""
    wanted = str(sheet).strip().lower()
    for name in names:
        if name.strip().lower() == wanted:
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise unknown("sheet", sheet, names)


def _best_of(grids: Sequence[Grid], options: Options) -> _Found | None:
    """The first grid with a header that is understood or, failing that, with any header."""
    fallback = None
    for grid in grids:
        found = _find(grid, options)
        if found and found.header.is_understood:
            return found
        fallback = fallback or found
    return fallback


def _find(grid: Grid, options: Options) -> _Found | None:
    if grid.headings is not None:
        return _Found(grid, Header(0, 0, list(grid.headings), True), grid.title)
    sample = grid.sample()
    named = [heading for heading in options.columns.values() if heading]
    header = find_header(sample.rows, named, grid.separator == SPACES)
    if not header:
        return None
    joiner = ", " if grid.separator == "," else " "
    title = "\n".join(joiner.join(filter(None, row)) for row in sample.rows[: header.top] if any(row))
    width = max(len(header.headings), *map(len, sample.rows[header.body :]))
    return _Found(grid, header, title, sample.lines[header.body], width)


def _no_table(document: Document, chosen: Sequence[str]) -> InputError:
    if chosen == [""]:
        rows = document.sheets[""][-1].sample().rows
        where = f"{document.name}, which begins {' '.join(next(filter(any, rows), ''))[:60]!r}"
    else:
        where = f"sheet '{chosen[0]}' of {document.name}" if len(chosen) == 1 else f"any sheet of {document.name}"
    return InputError(
        f"Found no table in {where}. It needs a header row, such as 'age,asfr', with rows of numbers below it."
    )


def _table(found: _Found, options: Options, report: Report) -> Table:
    grid, headings = found.grid, found.header.headings
    numeric = [column for column, parts in enumerate(headings) if meaning(parts).holds_values]
    cells = grid.cells(found.first_line, None, found.width, numeric)
    report.inferred += grid.notes
    table = Table(
        grid.name,
        [*headings, *[()] * (len(cells.columns) - len(headings))],
        cells.columns,
        cells.lines,
        title=found.title,
        decimal=cells.decimal,
        line_word=grid.line_word,
        guessed_code_page=grid.guessed_code_page,
        profile=profile_of(found.title, headings),
    )
    if grid.separator:
        refuse_ragged_rows(table, len(headings), grid.separator)
    return with_keys_unpacked(table)
