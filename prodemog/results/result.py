"""The one shape of every result: named tables and named figures."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from prodemog.figures import style
from prodemog.output.files import FilePath, checked_target, replacing, write_text
from prodemog.output.tables import as_text, display, render, write_workbook
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, choose

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

TABLE_SUFFIXES = (".csv", ".json", ".xlsx")
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
_ROWS_SHOWN = 40


class Result:
    """Tables and figures by name, made when they are asked for. The first of each is the default.

    A result that is itself a set of schedules, such as a life table, can be passed to any function as its data.
    """

    def __init__(
        self,
        title: str,
        tables: Mapping[str, Callable[[], pd.DataFrame]],
        figures: Mapping[str, Callable[[Axes], Any]] | None = None,
        *,
        schedules: Schedules | None = None,
        files: Iterable[str] = (),
    ) -> None:
        self.title = title
        self._tables, self._figures, self._schedules = dict(tables), dict(figures or {}), schedules
        self._files = (*files, *(schedules.files if schedules else ()))

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(self._tables)

    @property
    def figures(self) -> tuple[str, ...]:
        return tuple(self._figures)

    @property
    def schedules(self) -> Schedules:
        """The result as arrays in standard units."""
        if self._schedules is None:
            raise InputError(f"This result ({self.title}) is not a set of schedules, so it cannot serve as data.")
        return self._schedules

    @property
    def notes(self) -> Sequence[str]:
        """Lines that help to read the main table."""
        return ()

    def led_by(self, tables: Mapping[str, Callable[[], pd.DataFrame]]) -> Result:
        """The same result, with these tables before its own."""
        return Result(self.title, {**tables, **self._tables}, self._figures, files=self._files)

    def table(self, name: str | None = None) -> pd.DataFrame:
        return self._tables[choose("table", name or self.tables[0], self.tables)]()

    def plot(self, name: str | None = None, ax: Axes | None = None) -> Axes:
        """Draw a figure on these axes, or on new ones, and return them."""
        if not self._figures:
            raise InputError(f"This result ({self.title}) has no figure. Leave out --plot.")
        draw = self._figures[choose("figure", name or self.figures[0], self.figures)]
        ax = ax or style.interactive_axes()
        style.prepare(ax)
        draw(ax)
        return ax

    def write(self, path: FilePath, name: str | None = None) -> None:
        """Write a table (.csv, .json), every table (.xlsx) or a figure (.png, .svg, .pdf)."""
        target = checked_target(path, TABLE_SUFFIXES + FIGURE_SUFFIXES, self._files)
        suffix = target.suffix.lower()
        if suffix in FIGURE_SUFFIXES:
            ax = self.plot(name, style.detached_axes())
            with replacing(target) as scratch:
                style.save(ax, scratch, suffix[1:])
        elif suffix == ".xlsx":
            with replacing(target) as scratch:
                write_workbook(
                    {each: self.table(each) for each in dict.fromkeys([name or self.tables[0], *self.tables])}, scratch
                )
        else:
            write_text(target, TABLE_SUFFIXES, self._files, render(self.table(name), suffix[1:]))

    def _footer(self, rows: int) -> list[str]:
        more = [f"… and {rows - _ROWS_SHOWN:,} more rows"] if rows > _ROWS_SHOWN else []
        figures = f"; figures: {', '.join(self.figures)}" if self.figures else ""
        return [*more, *self.notes, f"Tables: {', '.join(self.tables)}{figures}"]

    def __repr__(self) -> str:
        table = self.table()
        return "\n".join([self.title, as_text(table.head(_ROWS_SHOWN)).rstrip(), *self._footer(len(table))])

    def _repr_html_(self) -> str:
        table = self.table()
        body = table.head(_ROWS_SHOWN).to_html(index=False, border=0, na_rep="", float_format=display)
        lines = "<br>".join(map(html.escape, self._footer(len(table))))
        # The classes keep a notebook from reading dollar signs in labels as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(self.title)}</b>{body}<p>{lines}</p></div>'
