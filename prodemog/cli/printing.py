"""The options that say where a result goes."""

import os
import shlex
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from prodemog.cli.values import option
from prodemog.output.columns import listed
from prodemog.output.files import checked_target
from prodemog.output.formats import FORMAT_OF_SUFFIX, FORMATS, render
from prodemog.output.presentation import kept
from prodemog.output.screen import abridged, cautions_out_of_sight, on_screen
from prodemog.results.result import FIGURE_SUFFIXES, LONGEST_SHOWN, TABLE_SUFFIXES, Result
from prodemog_core.cautions import Caution
from prodemog_core.data.grouping import groups
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, announce, choose, gathered_notices, listing

if TYPE_CHECKING:
    import pandas as pd

_MANY_SCHEDULES, _REHEARSED = 50, 3


@dataclass
class Output:
    format: Annotated[
        str | None, option("FORMAT", "table, csv, json, latex or markdown. Without it, a terminal gets what fits.")
    ] = None
    table: Annotated[str | None, option("NAME", "Another of the result's tables.")] = None
    keep: Annotated[str | None, option("COLUMN,COLUMN", "Only these columns of the table.")] = None
    output: Annotated[
        str | None, option("FILE", "Write the table to .csv, .json, .tex or .md, or every table to .xlsx.")
    ] = None

    def __post_init__(self) -> None:
        # Checked before any long work is done.
        choose("format", self.format or "table", FORMATS)
        if self.output:
            suffix = checked_target(self.output, TABLE_SUFFIXES).suffix.lower()
            if self.format and self.format != FORMAT_OF_SUFFIX[suffix]:
                raise InputError(
                    f"--format {self.format} does not agree with {self.output}. The file's name is enough."
                )

    def rehearse(self, data: Schedules, work: Callable[[Schedules], Result], within: Sequence[str] = ()) -> None:
        """Before long work, try --keep on the result for a few populations. `within` are the keys that vary in one."""
        members = groups(data, ignoring=within)[1] if self.keep else []
        if len(data) < _MANY_SCHEDULES or len(members) <= 2 * _REHEARSED:
            return
        rows = np.concatenate([members[number] for number in np.linspace(0, len(members) - 1, _REHEARSED, dtype=int)])
        try:
            with gathered_notices(silent=True):
                result = work(data.take(rows))
                columns = [name for each in (self.table, self.table or result.overview) for name in result.table(each)]
        except InputError:
            return  # These few may be faulty, and the others not.
        for name in listed(self.keep):
            choose("column", name, dict.fromkeys([*columns, "caution"]))

    def emit(self, result: Result) -> None:
        is_for_a_person = not self.output and self.format is None and sys.stdout.isatty()
        name = self._name_on_screen(result) if is_for_a_person else self.table or result.tables[0]
        table, doubts = result.table_with_cautions(name)
        announce(result.table_with_cautions("steps")[1] if "steps" in result.tables else doubts)
        if self.output:
            result.write(self.output, self.table, keep=self.keep)
        elif is_for_a_person:
            self._show(result, name, table, shutil.get_terminal_size().columns)
        else:
            sys.stdout.write(render(table, self.format or "table", self.keep))
            sys.stdout.flush()
            if self.format in (None, "table") and self.table is None:
                for line in result.notes:
                    print(line, file=sys.stderr)

    def _name_on_screen(self, result: Result) -> str:
        if self.table or (self.keep and not set(listed(self.keep)) <= {"caution", *result.table(result.overview)}):
            return self.table or result.tables[0]  # The columns are those of the table that a pipe would get.
        return result.overview

    def _show(self, result: Result, name: str, table: "pd.DataFrame", width: int) -> None:
        """For a person: what fits the terminal, and how to see the rest."""
        table = kept(table, self.keep, with_warnings=True)
        shown, gap_after = (table, None) if self.table else abridged(table, LONGEST_SHOWN)
        screen = on_screen(shown, width, gap_after)
        print("\n".join(screen.lines), flush=True)
        hints = [] if self.table else list(result.notes)
        is_another = name != (self.table or result.tables[0])
        if is_another:
            others = ", ".join(each for each in result.tables if each != name)
            hints.append(f"This is the table “{name}”. --table gives the others: {others}.")
        if gap_after:
            cautions = cautions_out_of_sight(table, shown)
            hints.append(f"{len(shown)} of {len(table):,} rows are shown.{cautions} --table {name} prints them all.")
        if screen.left_out:
            again = f"--table {name} " * is_another
            hints.append(f"No room for {listing(screen.left_out)}. Add {again}--format table, or choose with --keep.")
        for hint in hints:
            print(textwrap.fill(hint, width, break_on_hyphens=False), file=sys.stderr)


@dataclass
class PlottedOutput(Output):
    plot: Annotated[str | None, option("FILE", "Draw a figure to .png, .svg or .pdf.")] = None
    figure: Annotated[str | None, option("NAME", "Another of the result's figures.")] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.plot:
            checked_target(self.plot, FIGURE_SUFFIXES)
        elif self.figure:
            raise InputError("--figure chooses what --plot draws. Add --plot FILE.")

    def emit(self, result: Result) -> None:
        if self.table and self.table not in result.tables:
            raise InputError(f"These data and options give no table {self.table}, only {', '.join(result.tables)}.")
        if self.plot:
            result.write(self.plot, self.figure)
        super().emit(result)


def say_last(cautions: Sequence[Caution]) -> None:
    """Below the table and all other notices, and in bold on a terminal."""
    is_bold = bool(cautions) and sys.stderr.isatty() and "NO_COLOR" not in os.environ
    print("\x1b[1m" * is_bold, end="", file=sys.stderr, flush=True)
    announce(cautions)
    print("\x1b[0m" * is_bold, end="", file=sys.stderr, flush=True)


def check_extra_file(path: str | None, suffixes: Iterable[str], output: Output) -> None:
    """For --report and --save, before any long work is done."""
    if path:
        checked_target(path, list(suffixes))
        if output.output and Path(path).expanduser().resolve() == Path(output.output).expanduser().resolve():
            raise InputError(f"{path} is named for two outputs. Give each its own file.")


def command_line(context: typer.Context) -> str:
    return shlex.join(["prodemog", *context.obj])
