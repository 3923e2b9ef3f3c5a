"""The one shape of every result: named tables and named figures."""

from __future__ import annotations

import io
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from prodemog.figures import grids, schedules, style
from prodemog.figures.style import cover_all_labels
from prodemog.output.columns import frame
from prodemog.output.files import FilePath, checked_target, replacing, write_text
from prodemog.output.formats import FORMAT_OF_SUFFIX, render
from prodemog.output.notebook import as_html
from prodemog.output.presentation import kept
from prodemog.output.screen import abridged, cautions_out_of_sight, on_screen
from prodemog.output.tables import write_workbook
from prodemog_core.arrays import Array
from prodemog_core.cautions import CODES, Caution
from prodemog_core.data.believable import BELIEVABLE
from prodemog_core.data.grouping import part_key
from prodemog_core.data.schedules import Schedules, key_name
from prodemog_core.errors import CautionError, InputError, caution_lines, choose
from prodemog_core.models.base import Model
from prodemog_core.wording import either, printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Tables = Mapping[str, Callable[[], "pd.DataFrame"]]
TABLE_SUFFIXES = tuple(FORMAT_OF_SUFFIX)
FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
LONGEST_SHOWN = 135
"""Rows that a terminal is given unasked: enough for a complete life table."""
_LONGEST_IN_PYTHON = 60
_SUMMING_UP = ("summary", "statistics", "derived", "indicators", "steps")  # With the first, they hold all main figures.


class Result:
    """Tables and figures by name, made when they are asked for. The first of each is the default.

    A result that is itself a set of schedules, such as a life table, can be passed to any function as its data.
    Every result has the table cautions, and can be pickled. `formulas` are in LaTeX, for a notebook to typeset.
    """

    def __init__(
        self,
        title: str,
        tables: Tables,
        figures: Mapping[str, Callable[[Axes], Any]] | None = None,
        *,
        schedules: Schedules | None = None,
        files: Iterable[str] = (),
        formulas: Iterable[str] = (),
        cautions: Iterable[Caution] = (),
    ) -> None:
        self.title, self._formulas = title, tuple(filter(None, formulas))
        self._tables, self._figures, self._schedules = dict(tables), dict(figures or {}), schedules
        self._files = (*files, *(schedules.files if schedules else ()))
        self._tables["cautions"] = lambda: _as_table(self.all_cautions(), self.table)
        self.cautions = list(cautions)
        self._references: dict[str, str] = {}

    def citing(self, *models: Model | Result | None) -> Self:
        # A result that was made from another cites that one's models too.
        for each in models:
            if isinstance(each, Result):
                self._references |= each._references
            elif each and each.reference:
                is_taken = self._references.get(each.name, each.reference) != each.reference
                self._references[f"{each.name} ({each.kind})" if is_taken else each.name] = each.reference
        return self

    def rendered(self, table: pd.DataFrame, format: str, keep: str | Sequence[str] | None) -> str:
        return render(table, format, keep, self._references)

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of its tables."""
        return tuple(self._tables)

    @property
    def figures(self) -> tuple[str, ...]:
        """The names of its figures."""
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

    @property
    def lead(self) -> Sequence[str]:
        """Those of the notes that stand before the table."""
        return ()

    @property
    def later_notes(self) -> list[str]:
        return [note for note in self.notes if note not in self.lead]

    @property
    def overview(self) -> str:
        """The table that says most on a screen."""
        return self.tables[0]

    def led_by(self, tables: Tables) -> Result:
        """The same result, with these tables before its own."""
        tables = {**tables, **self._tables}
        return Result(self.title, tables, self._figures, files=self._files, cautions=self.cautions).citing(self)

    def table(self, name: str | None = None) -> pd.DataFrame:
        """A table as a data frame. A row with a figure that is not believable says why, in the column caution."""
        return self.table_with_cautions(name)[0]

    def table_with_cautions(self, name: str | None) -> tuple[pd.DataFrame, list[Caution]]:
        return looked_over(self._tables[choose("table", name or self.tables[0], self.tables)]())

    def add_cautions(self, cautions: Iterable[Caution]) -> None:
        self.cautions = list(dict.fromkeys([*self.cautions, *cautions]))

    def all_cautions(self) -> list[Caution]:
        found = list(self.cautions)
        for name in self.tables:
            if name == self.tables[0] or name in _SUMMING_UP:
                earlier = {caution.text for caution in found}  # Such as a life table's e0, which its summary repeats.
                found += [caution for caution in self.table_with_cautions(name)[1] if caution.text not in earlier]
        return found

    def raise_for_cautions(self, *codes: str) -> None:
        """Raise `CautionError` if the table cautions has a row; or, if codes are given, a row with one of those.

        >>> prodemog.fit("example:italy-1960", "gamma").raise_for_cautions("singular", "contradicts-data")
        """
        wanted = [choose("code", code, CODES) for code in codes] or CODES
        if found := [caution for caution in self.all_cautions() if caution.code in wanted]:
            error = CautionError(" ".join(caution_lines(found)))
            error.codes = tuple(dict.fromkeys(caution.code for caution in found))
            raise error

    def drawing(self, name: str | None = None) -> Callable[[Axes], Any]:
        """The function that draws a figure."""
        if not self._figures:
            raise InputError(f"This result ({self.title}) has no figure. Leave out {either('--plot', 'plot()')}.")
        return self._figures[choose("figure", name or self.figures[0], self.figures)]

    def plot(self, name: str | None = None, ax: Axes | None = None) -> Axes:
        """Draw a figure on these axes, or on new ones, and return them."""
        draw = self.drawing(name)
        ax = ax or style.interactive_axes(style.size_of(draw))
        style.prepare(ax)
        draw(ax)
        cover_all_labels(ax)
        return ax

    def write(self, path: FilePath, name: str | None = None, *, keep: str | Sequence[str] | None = None) -> None:
        """Write a table (.csv, .json, .tex, .md), every table (.xlsx) or a figure (.png, .svg, .pdf).

        `keep` chooses the table's columns. LaTeX and workbooks also give the models' references.
        """
        target = checked_target(path, TABLE_SUFFIXES + FIGURE_SUFFIXES, self._files)
        suffix = target.suffix.lower()
        if suffix in FIGURE_SUFFIXES:
            ax = self.plot(name, style.detached_axes(style.size_of(self.drawing(name))))
            style.save(ax, drawn := io.BytesIO(), suffix[1:])  # matplotlib does not end cleanly on a full disk.
            with replacing(target) as scratch:
                scratch.write_bytes(drawn.getvalue())
        elif suffix == ".xlsx":
            first = name or self.tables[0]
            sheets = {first: kept(self.table(first), keep, with_warnings=False)}
            sheets |= {each: self.table(each) for each in self.tables if each != first}
            if self._references:
                sheets["references"] = frame(
                    {"model": list(self._references), "reference": list(self._references.values())}
                )
            with replacing(target) as scratch:
                write_workbook(sheets, scratch)
        else:
            write_text(
                target, TABLE_SUFFIXES, self._files, self.rendered(self.table(name), FORMAT_OF_SUFFIX[suffix], keep)
            )

    def __reduce__(self) -> tuple[Any, ...]:
        from prodemog.results import pickling

        return pickling.unpacked, (pickling.packed(self, Result),)

    def _footer(self, table: pd.DataFrame, shown: pd.DataFrame) -> list[str]:
        rows = f"{len(shown):,} of the {len(table):,} rows of table({self.overview!r}) are shown."
        cut = [rows + cautions_out_of_sight(table, shown)] if len(shown) < len(table) else []
        tables = [f"{name} (shown)" if name == self.overview != self.tables[0] else name for name in self.tables]
        figures = f"; figures: {', '.join(self.figures)}" if self.figures else ""
        return [*cut, *self.later_notes, f"Tables: {', '.join(tables)}{figures}"]

    def __repr__(self) -> str:
        table = self.table(self.overview)
        shown, gap_after = abridged(table, _LONGEST_IN_PYTHON)
        screen = on_screen(shown, shutil.get_terminal_size((120, 24)).columns, gap_after)
        left_out = [f"No room for: {', '.join(screen.left_out)}."] if screen.left_out else []
        return printable("\n".join([self.title, *self.lead, *screen.lines, *left_out, *self._footer(table, shown)]))

    def _repr_html_(self) -> str:
        table = self.table(self.overview)
        shown, gap_after = abridged(table, _LONGEST_IN_PYTHON)
        return as_html(self.title, self.lead, self._formulas, shown, gap_after, self._footer(table, shown))


def schedules_result(title: str, made: Schedules, more: Tables | None = None, given: Schedules | None = None) -> Result:
    """Of schedules that a function has made, with `more` tables. They are drawn over any that it was `given`."""
    draw = partial(schedules.draw_schedules, data=made, title=title, given=given)
    return Result(title, {"schedules": made.table, **(more or {})}, {"schedules": draw}, schedules=made)


def data_result(found: Schedules) -> Result:
    plots: dict[str, Any] = {"schedules": partial(schedules.draw_schedules, data=found, title="Data")}
    if len(found) > 1:
        plots["grid"] = style.Sized(partial(schedules.grid, data=found, title="Data"), grids.size(len(found)))
    return Result("Data", {"schedules": found.table}, plots, schedules=found, cautions=found.cautions)


def looked_over(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Caution]]:
    """The last look at every table: a figure outside its believable range gets a caution in its own row.

    A fit that has one already keeps that, since it knows the cause better.
    """
    of_parts, doubts = part_key([str(name) for name in table]) is not None, dict[int, Caution]()
    for name, values in _figures(table):
        doubts = BELIEVABLE[name].doubts(values, of_parts=of_parts) | doubts  # The others follow from the first.
    if not doubts:
        return table, []
    column = table["caution"].fillna("").tolist() if "caution" in table else [""] * len(table)
    keys, added = {name: table[name].tolist() for name in _keys_of(table)}, []
    for row, doubt in sorted(doubts.items()):
        if not column[row] or ("status" not in table and doubt.text not in column[row]):
            column[row] = "; ".join(filter(None, [column[row], doubt.text]))
            model = table["model"].iloc[row] if "model" in table and "model" not in keys else ""
            added.append(doubt.on({name: values[row] for name, values in keys.items()}, model=model))
    return table.assign(caution=np.array(column, object)), added


def _keys_of(table: pd.DataFrame) -> list[str]:
    """A table of schedules has its keys before the ages. Any other says which they are."""
    names = list(table)
    keys = table.attrs.get("keys", names[: names.index("age")] if "age" in names else [])
    return [name for name in names if name in keys or name in ("year", "cohort")]


def _as_table(cautions: Sequence[Caution], main_table: Callable[[], pd.DataFrame]) -> pd.DataFrame:
    import pandas as pd

    if not cautions:  # It has its keys all the same, so that a script can select by them.
        main = main_table()
        names = list(dict.fromkeys([*_keys_of(main), *main.columns.intersection(["model"])]))
        keys = main[names].head(0).rename(columns=partial(key_name, columns=("code", "caution")))
        return keys.assign(code=np.empty(0, object), caution=np.empty(0, object))
    own: dict[str, list[Any]] = {"code": [each.code for each in cautions], "caution": [each.text for each in cautions]}
    if any(each.model for each in cautions):
        own = {"model": [each.model for each in cautions], **own}
    keys = pd.DataFrame([dict(each.row or ()) for each in cautions])
    for name in keys.select_dtypes(float):
        keys[name] = keys[name].convert_dtypes()  # Years stay whole beside blanks.
    return keys.rename(columns=partial(key_name, columns=own)).assign(
        **{name: np.array(texts, object) for name, texts in own.items()}
    )


def _figures(table: pd.DataFrame) -> Iterator[tuple[str, Array]]:
    """Each figure that has a range, with NaN in the rows that are of something else."""
    for name in BELIEVABLE:
        if name in table and table[name].dtype.kind == "f":
            yield name, table[name].to_numpy()
        elif {"figure", "estimate"} <= set(table):
            yield name, np.where(table["figure"] == name, table["estimate"], np.nan)
    if {"age", "ex"} <= set(table):
        for age in (0, 65):
            yield f"e{age}", np.where(table["age"] == age, table["ex"], np.nan)
