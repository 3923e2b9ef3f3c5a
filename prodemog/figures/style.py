"""The one style of all figures: colours, axes, titles and fonts, and which of many schedules are shown."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import frozen

from prodemog.output.columns import labels, shared_label
from prodemog.output.tables import display
from prodemog_core.arrays import Array
from prodemog_core.errors import listing, notice

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# Okabe and Ito's colours, which colour-blind readers can tell apart; the dashes repeat the distinction for print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", (0, (5, 1.5)), (0, (4, 1.2, 1, 1.2)), (0, (1.2, 1.2)), (0, (8, 2)), (0, (3, 1, 1, 1, 1, 1)))
GREY, INK = "#B8B8B8", "#222222"
AGE = "Age (years)"
SIZE = (7.2, 4.6)


@frozen
class Sized:
    """A drawing that needs a figure of its own size, in inches."""

    draw: Callable[[Axes], Any]
    size: tuple[float, float]

    def __call__(self, ax: Axes) -> None:
        self.draw(ax)


def size_of(draw: Callable[[Axes], Any]) -> tuple[float, float]:
    return draw.size if isinstance(draw, Sized) else SIZE


def interactive_axes(size: tuple[float, float] = SIZE) -> Axes:
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def detached_axes(size: tuple[float, float] = SIZE) -> Axes:
    """Axes that need no screen, and that pyplot does not keep."""
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained").add_subplot()


def save(ax: Axes, target: Any, format: str, dpi: int = 200) -> None:
    from matplotlib import rc_context

    figure = ax.get_figure()
    assert figure is not None
    # Journals refuse the Type 3 fonts that are matplotlib's default.
    with rc_context({"pdf.fonttype": 42, "svg.hashsalt": "prodemog"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.figure.savefig(target, format=format, dpi=dpi, metadata={"Date": None} if format == "svg" else None)


def prepare(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#ECECEC", linewidth=0.7)
    ax.set_axisbelow(True)
    ax.tick_params(labelsize=9)


def plain(text: object, most: int = 80) -> str:
    """Users' text as text: not mathematics, not hidden by a leading underscore, and not too long."""
    shown = display(text)
    shown = (shown if len(shown) <= most else shown[: most - 1] + "…").replace("$", r"\$")
    return " " + shown if shown.startswith("_") else shown


def line(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": DASHES[number % len(DASHES)], "linewidth": 1.7}


def spread_over(count: int, most: int = len(COLOURS)) -> list[int]:
    """As many positions as there are colours, evenly spaced from first to last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int)).tolist()


def titled(title: str, names: Sequence[str], shown: int) -> str:
    if len(names) == 1:
        return f"{title}: {names[0]}" if names[0] else title
    return title if shown == len(names) else f"{title} ({shown} of {len(names):,} schedules)"


def finish(ax: Axes, title: str, x: str, y: str, legend_title: str | None = None) -> None:
    ax.set_title(plain(title, 120), loc="left", fontsize=11, wrap=len(title) > 60 and "$" not in title)
    ax.set_xlabel(x, fontsize=10)
    ax.set_ylabel(y, fontsize=10)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            edgecolor="none",
            framealpha=0.85,
            fontsize=8.5,
            handlelength=2.8,
            title=legend_title,
            title_fontsize=8.5,
            alignment="left",
        )


def whole_numbers(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], nbins=8))


def thousands(axis: Any) -> None:
    axis.set_major_formatter(lambda value, _: f"{value:,.0f}" if abs(value) >= 100 else f"{value:g}")


def across(keys: Mapping[str, Array], count: int, most: int = len(COLOURS)) -> list[int]:
    """Rows that use the values of every key as evenly as they can, and lie far apart.

    Rows that are merely evenly spaced may all fall on one sex, or on one year.
    """
    codes = [np.unique(_sortable(column), return_inverse=True)[1] for column in keys.values()]
    codes = [code for code in codes if code.any()]
    if count <= most or len(codes) < 2:
        return spread_over(count, most)
    place = np.column_stack([code / code.max() for code in codes])
    repeats, nearest = np.zeros(count), np.linalg.norm(place - 0.5, axis=1)
    chosen: list[int] = []
    for _ in range(most):
        row = int(np.lexsort((-nearest, repeats))[0])
        distance = np.linalg.norm(place - place[row], axis=1)
        nearest = np.minimum(nearest, distance) if chosen else distance
        repeats += sum(code == code[row] for code in codes)
        repeats[row] = np.inf
        chosen.append(row)
    return sorted(chosen)


def _sortable(column: Array) -> Array:
    return column if column.dtype.kind in "iuf" else column.astype(str)


def title_of(title: str, keys: Mapping[str, Array], count: int, shown: int) -> str:
    """With the keys that all the schedules share, which their own labels leave out."""
    shared = labels(keys, 1)[0] if count == 1 else shared_label(keys)
    named = f"{title}: {shared}" if shared else title
    return named if shown == count else f"{named} ({shown} of {count:,} schedules)"


def cover_all_labels(ax: Axes) -> None:
    from matplotlib.font_manager import FontProperties, findfont
    from matplotlib.text import Text

    texts = [each for each in ax.figure.findobj(Text) if not each.get_text().isascii()]
    marks = {mark for each in texts for mark in each.get_text() if mark.isprintable()}
    lacking = marks - _among(marks, findfont(FontProperties())) if marks else set()
    if not lacking:
        return
    families, uncovered = _families_for(frozenset(lacking))
    for each in texts:
        each.set_fontfamily([*each.get_fontfamily(), *families])
    if uncovered:
        notice(f"No installed font has {listing(sorted(uncovered), 3)}, so the figure shows boxes. Try Noto.")


def _among(marks: Iterable[str], font_file: str) -> set[str]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(font_file)
    except (OSError, RuntimeError):
        return set()
    return {mark for mark in marks if font.get_char_index(ord(mark))}


@cache
def _families_for(marks: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The families to fall back on, and the characters that none of them has."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    # matplotlib's list is a cache, which lacks any font that was installed since.
    for file in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        if _among(marks, file):
            fontManager.addfont(file)
    families = []
    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if marks and "Last Resort" not in font.name and (found := _among(marks, font.fname)):
            families.append(font.name)
            marks -= found
    return families, marks
