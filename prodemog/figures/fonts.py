"""Labels in any script: an installed font that has their characters, or else a notice."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING

from prodemog_core.errors import listing, notice

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
