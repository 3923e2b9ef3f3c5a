"""The table of each chosen sheet."""

from collections.abc import Sequence

from prodemog.reading.advice import NeedsOption
from prodemog.reading.formats.documents import Document
from prodemog.reading.layout.body import (
    refuse_ragged_rows,
    refuse_unsplit_rows,
    with_blocks_stacked,
    with_keys_unpacked,
)
from prodemog.reading.layout.footer import without_footer
from prodemog.reading.layout.placing import Placement, place_bare_table, place_table
from prodemog.reading.layout.relabelling import relabelled, replacement
from prodemog.reading.layout.table import Table
from prodemog.reading.options import Options
from prodemog.reading.producers import profile_of
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.numerals import is_number
from prodemog_core.errors import InputError, listing, unknown
from prodemog_core.wording import option


def lay_out(document: Document, options: Options, report: Report) -> dict[str, Table]:
    """The chosen sheets by name. Without a choice, the only one that holds data."""
    names = list(document.sheets)
    if names == [""] and options.sheet is not None:
        raise InputError(f"{document.name} is not a workbook, so it has no sheets. Leave out {option('sheet')}.")
    wants_all = options.wants_all_sheets(names)
    chosen = names if options.sheet is None or wants_all else [_sheet_name(options.sheet, names)]
    found = _placements(document, chosen, options, report)
    if not found and options.header is None:
        found = {name: each for name in chosen if (each := place_bare_table(document.sheets[name], options, report))}
        report.inferred += [f"there is no header ({option('header')})"] if found else []
    if not found:
        raise _no_table(document, chosen, options)
    if len(found) > 1 and not wants_all:
        first = next(iter(found))
        raise NeedsOption(
            f"{document.name} has {len(found)} sheets with data: {listing(found)}. Choose one, as in "
            f"{option(sheet=first)}, or read them together with {option(sheet='all')}.",
            sheet=first,
        )
    if len(chosen) > len(found):
        report.inferred.append(
            f"read {len(found)} of {len(names)} sheets"
            if wants_all
            else f"read sheet '{next(iter(found))}' ({option('sheet')})"
        )
    return {name: _table(placement, options, report) for name, placement in found.items()}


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
    found = {name: each for name in sheets if (each := place_table(document.sheets[name], options, report))}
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


def _table(placement: Placement, options: Options, report: Report) -> Table:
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
    )
    if grid.headings is None:
        table = without_footer(table, len(headings))
        refuse_unsplit_rows(table, len(headings))
    if grid.separator:
        refuse_ragged_rows(table, len(headings), grid.separator)
    table = with_blocks_stacked(with_keys_unpacked(table))
    return relabelled(table, range(len(table.columns)), texts, report)
