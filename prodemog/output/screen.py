"""A table fitted to the width of a terminal."""

from __future__ import annotations

import textwrap
from itertools import zip_longest
from typing import TYPE_CHECKING

from attrs import evolve, frozen
from rich.cells import cell_len, set_cell_size

from prodemog.output.presentation import NOTES, Column, Presentation, is_warning, present

if TYPE_CHECKING:
    import pandas as pd

# The columns that say least, first. After these, columns give way from the right.
_EXPENDABLE = (
    *("isc_cumulated", "r2_cumulated", "observed_cumulated", "fitted_cumulated", "first_age", "isc", "bic", "aicc"),
    *("n", "loss", "distribution", "converged", "median_error", "mean_akaike_weight", "populations", "akaike_weight"),
    *("width", "Tx", "ax", "Lx", "median_r2", "k", "r2", "ranked"),
)
_ESSENTIAL = (
    *("model", "status", "rank", "estimate", "cv_error", "median_cv_error", "delta_bic", "rank_in_size"),
    *("focus_beats", "trial_error", "median_trial_error"),
)
_GAP, _NARROWEST_PROSE, _LONGEST_LABEL = 2, 30, 24
_ROWS_AT_EACH_END = 10


@frozen
class Screen:
    """The lines to print, and the names of the columns for which there was no room."""

    lines: list[str]
    left_out: list[str]


def abridged(table: pd.DataFrame, longest: int) -> tuple[pd.DataFrame, int | None]:
    """A table that is too long gives its first and last rows, with the number that come before the gap."""
    if len(table) <= longest:
        return table, None
    return table.iloc[[*range(_ROWS_AT_EACH_END), *range(-_ROWS_AT_EACH_END, 0)]], _ROWS_AT_EACH_END


def cautions_out_of_sight(table: pd.DataFrame, shown: pd.DataFrame) -> str:
    """A sentence on the cautions in rows that were cut, if there are any."""
    names = [name for name in table if is_warning(str(name))]
    in_all, in_sight = (int(each[names].astype(bool).any(axis=1).sum()) for each in (table, shown))
    return f" {in_all - in_sight:,} of the others carry a caution." if in_all > in_sight else ""


def on_screen(table: pd.DataFrame, width: int, gap_after: int | None = None) -> Screen:
    """`gap_after` is the number of rows after which some were cut."""
    shown, left_out = _narrowed(present(table), width)
    widths = _widths(shown.columns, width)
    headings = [textwrap.wrap(each.heading, size) for each, size in zip(shown.columns, widths, strict=True)]
    depth = max(map(len, headings), default=0)
    lines = _lines([[""] * (depth - len(each)) + each for each in headings], shown.columns, widths)
    for number, row in enumerate(shown.rows):
        if number == gap_after:
            lines.append("…")
        broken = [_broken(*cell) for cell in zip(row, widths, strict=True)]
        lines += _lines(broken, shown.columns, widths)
    notes = [line for note in shown.notes for line in textwrap.wrap(note, width, subsequent_indent="   ")]
    return Screen([*lines, "", *notes] if notes else lines, left_out)


def _least_width(column: Column) -> int:
    longest_word = max(map(cell_len, column.heading.split()), default=1)
    longest_text = max(map(cell_len, column.texts), default=0)
    return max(longest_word, _NARROWEST_PROSE if column.is_prose else longest_text, 1)


def _needed(columns: list[Column]) -> int:
    return sum(_least_width(column) + _GAP for column in columns) - _GAP


def _narrowed(shown: Presentation, width: int) -> tuple[Presentation, list[str]]:
    if _needed(shown.columns) > width:
        shown = shown.without_constants()
    if _needed(shown.columns) > width:
        shown = evolve(shown, columns=[_shortened(column) for column in shown.columns])
    names = [column.name for column in shown.columns]
    prose = [column.name for column in shown.columns if column.is_prose]
    ordinary = [name for name in names[:0:-1] if name not in (*_ESSENTIAL, *prose)]
    left_out: list[str] = []
    for name in dict.fromkeys([*_EXPENDABLE, *ordinary, *names[:0:-1]]):
        if name in names and not is_warning(name) and _needed(shown.without(left_out).columns) > width:
            left_out.append(name)
    for name in left_out[::-1]:  # A narrow column may fit after all, now that a wide one has gone.
        others = [each for each in left_out if each != name]
        if name in _EXPENDABLE and _needed(shown.without(others).columns) <= width:
            left_out = others
    return shown.without(left_out), [name for name in names if name in left_out]


def _shortened(column: Column) -> Column:
    """Long labels lose their middles, unless two would then look alike."""
    half = _LONGEST_LABEL // 2
    texts = [text if len(text) <= _LONGEST_LABEL else f"{text[:half]}…{text[1 - half :]}" for text in column.texts]
    is_label = column.is_text and not column.is_prose and column.name != NOTES
    return evolve(column, texts=texts) if is_label and len(set(texts)) == len(set(column.texts)) else column


def _widths(columns: list[Column], width: int) -> list[int]:
    """Spare room goes to prose, and then to keeping the headings on one line if all fit."""
    widths, spare = [_least_width(column) for column in columns], max(width - _needed(columns), 0)
    for number, column in enumerate(columns):
        if column.is_prose:
            more = max(min(spare, max(map(cell_len, column.texts)) - widths[number]), 0)
            widths[number], spare = widths[number] + more, spare - more
    whole = [max(size, cell_len(column.heading)) for column, size in zip(columns, widths, strict=True)]
    return whole if sum(whole) - sum(widths) <= spare else widths


def _broken(text: str, width: int) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    return textwrap.wrap(text, width * len(text) // cell_len(text), break_on_hyphens=False)


def _lines(cells: list[list[str]], columns: list[Column], widths: list[int]) -> list[str]:
    def aligned(text: str, column: Column, width: int) -> str:
        return set_cell_size(text, max(width, cell_len(text))) if column.is_text else text.rjust(width)

    rows = zip_longest(*cells, fillvalue="")
    return [(" " * _GAP).join(map(aligned, row, columns, widths)).rstrip() for row in rows]
