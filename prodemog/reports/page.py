"""The page that every report is: sections of text, tables and embedded figures."""

from __future__ import annotations

import base64
import hashlib
import io
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from attrs import frozen

from prodemog.figures import style
from prodemog.figures.style import cover_all_labels
from prodemog.output.files import FilePath, write_text
from prodemog.output.notebook import mathml
from prodemog.output.presentation import Column, present
from prodemog.output.versions import versions
from prodemog.reports.picker import Picker

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_ROWS, _LONGEST_CELL = 250, 300


class Reported(Protocol):
    """What a page needs of a result."""

    title: str

    @property
    def notes(self) -> Sequence[str]: ...
    @property
    def tables(self) -> tuple[str, ...]: ...
    @property
    def figures(self) -> tuple[str, ...]: ...
    def table(self, name: str) -> pd.DataFrame: ...
    def drawing(self, name: str) -> Callable[[Axes], Any]: ...


@frozen
class Picture:
    caption: str
    png: str
    is_wide: bool = False
    """It takes a whole line of the page."""

    @classmethod
    def of(cls, caption: str, draw: Callable[[Axes], Any], size: tuple[float, float] | None = None) -> Picture:
        ax, buffer = style.detached_axes(size or style.size_of(draw)), io.BytesIO()
        style.prepare(ax)
        draw(ax)
        cover_all_labels(ax)
        style.save(ax, buffer, "png", dpi=130)
        return cls(caption, base64.b64encode(_with_palette(buffer)).decode())


def _with_palette(png: io.BytesIO) -> bytes:
    """A figure has few colours, and takes a third of the room with a palette of them."""
    from PIL import Image

    smaller = io.BytesIO()
    with Image.open(png) as image:
        image.convert("RGB").quantize(256, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(smaller, "png")
    return smaller.getvalue()


@frozen
class Table:
    headings: list[str]
    is_text: list[bool]
    rows: list[tuple[str, ...]]
    left_out: int
    notes: Sequence[str] = ()
    order: Sequence[Sequence[int]] = ()
    """For each column, the place of each row when it is sorted by the unrounded numbers. Without it none is."""

    @classmethod
    def of(cls, table: pd.DataFrame, most_rows: int = _MOST_ROWS) -> Table:
        """The first rows under plain headings, without the columns that are empty."""
        shown = present(table.head(most_rows))
        return cls(
            [column.heading for column in shown.columns],
            [column.is_text for column in shown.columns],
            [tuple(cell[:_LONGEST_CELL] for cell in row) for row in shown.rows],
            max(len(table) - most_rows, 0),
            shown.notes,
            [_places(column) for column in shown.columns],
        )


def _places(column: Column) -> list[int]:
    return [] if column.is_text else np.unique(np.array(column.values, float), return_inverse=True)[1].tolist()


@frozen
class Section:
    """`latex` is typeset in place of the plain `formula`. A section that is `folded` opens at a click."""

    heading: str
    text: Sequence[str] = ()
    formula: str = ""
    items: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    tables: Sequence[Table] = ()
    level: int = 2
    latex: str = ""
    folded: bool = False
    picker: Picker | None = None


@frozen
class Page:
    title: str
    lead: str
    sections: Sequence[Section]


def as_html(page: Page, command: str | None = None, files: Sequence[str] = ()) -> str:
    from jinja2 import Environment

    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["mathml"] = mathml
    script = _source("tables.js") + _source("picker.js") * any(section.picker for section in page.sections)
    # The page may run this script and no other.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return environment.from_string(_source("page.html")).render(
        page=page, command=command, files=files, versions=versions(), script=script, digest=digest
    )


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def write_page(path: FilePath, inputs: Iterable[str], page: Page, command: str | None) -> None:
    inputs = list(inputs)
    names = list(dict.fromkeys(Path(file).name for file in inputs))
    write_text(path, (".html", ".htm"), inputs, as_html(page, command, names))
