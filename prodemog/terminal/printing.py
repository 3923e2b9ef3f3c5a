"""The options that say where a result goes."""

import os
import shutil
import sys
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from attrs import frozen

from prodemog.output.columns import listed
from prodemog.output.files import checked_target, expanded
from prodemog.output.formats import FORMAT_OF_SUFFIX, FORMATS
from prodemog.output.presentation import kept
from prodemog.output.screen import abridged, cautions_out_of_sight, on_screen
from prodemog.results.result import FIGURE_SUFFIXES, LONGEST_SHOWN, TABLE_SUFFIXES, Result
from prodemog_core.cautions import Caution
from prodemog_core.errors import InputError, announce, choose, listing
from prodemog_core.wording import option, quoted

if TYPE_CHECKING:
    import pandas as pd


@frozen
class Output:
    """Its files are checked before any long work is done."""

    words: Sequence[str]
    """The command as it was typed, which a report shows."""
    format: str | None = None
    table: str | None = None
    keep: str | None = None
    output: str | None = None
    plot: str | None = None
    figure: str | None = None
    report: str | None = None
    save: str | None = None
    strict: bool = False

    def __attrs_post_init__(self) -> None:
        choose("format", self.format or "table", FORMATS)
        if self.output:
            suffix = checked_target(self.output, TABLE_SUFFIXES).suffix.lower()
            if self.format and self.format != FORMAT_OF_SUFFIX[suffix]:
                raise InputError(
                    f"{option(format=self.format)} does not agree with {self.output}. The file's name is enough."
                )
        if self.figure and not self.plot:
            raise InputError(f"{option('figure')} chooses what {option('plot')} draws. Add {option('plot', 'FILE')}.")
        for path, suffixes in ((self.plot, FIGURE_SUFFIXES), (self.report, (".html", ".htm")), (self.save, (".json",))):
            if path:
                target = checked_target(path, suffixes)
                if self.output and target.resolve() == expanded(self.output).resolve():
                    raise InputError(f"{path} is named for two outputs. Give each its own file.")

    def keep_whole(self, result: Any) -> None:
        """Save the result and write its report, where those are asked for."""
        if self.save:
            result.save(self.save)
        if self.report:
            result.report(self.report, " ".join(map(quoted, ["prodemog", *self.words])))

    def emit(self, result: Result) -> None:
        if self.table and self.table not in result.tables:
            raise InputError(f"These data and options give no table {self.table}, only {', '.join(result.tables)}.")
        if self.plot:
            result.write(self.plot, self.figure)
        is_for_a_person = not self.output and self.format is None and sys.stdout.isatty()
        name = self._name_on_screen(result) if is_for_a_person else self.table or result.tables[0]
        table, doubts = result.table_with_cautions(name)
        if self.output:
            result.write(self.output, self.table, keep=self.keep)
        elif is_for_a_person:
            self._show(result, name, table, shutil.get_terminal_size().columns)
        else:
            has_notes = self.format in (None, "table") and self.table is None
            text = result.rendered(table, self.format or "table", self.keep)
            _tell(result.lead if has_notes else ())
            print(text, end="", flush=True)
            _tell(result.later_notes if has_notes else ())
        if "steps" in result.tables:  # A projection's doubts are in its births and deaths.
            doubts = result.table_with_cautions("steps")[1]
        cautions = result.all_cautions() if self.strict else [*result.cautions, *doubts]
        _say_last(cautions)
        if self.strict and cautions:
            sys.exit(3)

    def _name_on_screen(self, result: Result) -> str:
        if self.table or (self.keep and not set(listed(self.keep)) <= {"caution", *result.table(result.overview)}):
            return self.table or result.tables[0]  # The columns are those of the table that a pipe would get.
        return result.overview

    def _show(self, result: Result, name: str, table: "pd.DataFrame", width: int) -> None:
        """For a person: what fits the terminal, and how to see the rest."""
        table = kept(table, self.keep, with_warnings=True)
        shown, gap_after = (table, None) if self.table else abridged(table, LONGEST_SHOWN)
        screen = on_screen(shown, width, gap_after)
        _tell([*result.lead, ""] if result.lead and not self.table else (), width)
        print("\n".join(screen.lines), flush=True)
        hints = [] if self.table else result.later_notes
        is_another = name != (self.table or result.tables[0])
        if is_another:
            others = ", ".join(each for each in result.tables if each != name)
            hints.append(f"This is the table “{name}”. {option('table')} gives the others: {others}.")
        if gap_after:
            cautions = cautions_out_of_sight(table, shown)
            hints.append(
                f"{len(shown)} of {len(table):,} rows are shown.{cautions} {option(table=name)} prints them all."
            )
        if screen.left_out:
            again = f"{option(table=name)} " * is_another
            hints.append(
                f"No room for {listing(screen.left_out)}. Add {again}{option(format='table')}, or choose with "
                f"{option('keep')}."
            )
        _tell(hints, width)


def _tell(lines: Sequence[str], width: int | None = None) -> None:
    for line in lines:
        print(textwrap.fill(line, width, break_on_hyphens=False) if width else line, file=sys.stderr, flush=True)


def _say_last(cautions: Sequence[Caution]) -> None:
    """Below the table and all other notices, and in bold on a terminal."""
    is_bold = bool(cautions) and sys.stderr.isatty() and "NO_COLOR" not in os.environ
    print("\x1b[1m" * is_bold, end="", file=sys.stderr, flush=True)
    announce(cautions)
    print("\x1b[0m" * is_bold, end="", file=sys.stderr, flush=True)
