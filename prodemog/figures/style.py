"""The one style of all figures."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import frozen

from prodemog.output.tables import display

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
