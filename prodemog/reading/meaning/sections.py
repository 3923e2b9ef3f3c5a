"""Rows such as Males and Females, or 1950 and 1960, that each head a run of data."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from prodemog.reading.labels import Labels
from prodemog.reading.layout.table import Table
from prodemog.reading.vocabulary.ages import age_label
from prodemog.reading.vocabulary.words import FOOTNOTE, TOTALS, YEAR, fold, period, sex_within, sexes
from prodemog_core.arrays import Array


def sections(table: Table, rows: Array, data: Array, age: int | None) -> dict[str, Labels]:
    """For every row of the table, the headings that it stands under, as keys. `rows` are those with no numbers."""
    headings = {}
    for row in rows[rows < data[-1]].tolist():
        cells = [cell for cell in table.row(row) if cell]
        if len(cells) == 1 and not FOOTNOTE.match(cells[0]) and not _interrupts(table, row, data, age):
            headings[row] = cells[0]
    if headings and min(headings) > data[0] and _follows_title(table, headings):
        headings = {-1: table.title.split("\n")[-1], **headings}
    if not headings or min(headings) > data[0]:
        return {}
    everywhere = np.arange(len(table.lines))
    keys = {}
    for name, level in _levels(headings, data).items():
        labels = list(level.values())
        codes = (np.searchsorted(list(level), everywhere, side="right") - 1).clip(0)
        keys[name] = Labels(codes, labels).renamed(labels)
    return keys


def _interrupts(table: Table, row: int, data: Array, age: int | None) -> bool:
    """A remark such as "continued" stands amid rising ages, where a new section would begin them anew."""
    position = int(np.searchsorted(data, row))
    if age is None or not position or _kind("".join(table.row(row))) != "section":
        return False
    above, below = (age_label(table.cell(data[each], age)) for each in (position - 1, position))
    is_one_age = table.cell(data[0], age) == table.cell(data[-1], age)
    return bool(above and below and above.age <= below.age and not is_one_age)


def _kind(label: str) -> str:
    return "sex" if sexes([label])[0] else "year" if period(label) else "section"


def _follows_title(table: Table, headings: Mapping[int, str]) -> bool:
    """Whether the first section's heading stands above the header, as the last line of the title."""
    last = table.title.split("\n")[-1]
    if _kind(last) != "section":
        return _kind(last) in map(_kind, headings.values())
    header = [parts[-1] for parts in table.headings if parts]
    below = [table.row(row + step) for row in list(headings)[:5] for step in (1, 2) if row + step < len(table.lines)]
    return bool(last) and any([cell for cell in row if cell] == header for row in below)


def _levels(headings: Mapping[int, str], data: Array) -> dict[str, dict[int, str]]:
    """Sexes within years are two keys. Headings that fall into no such levels are one."""
    levels: dict[str, dict[int, str]] = {}
    for row, label in headings.items():
        levels.setdefault(_kind(label), {})[row] = label
    levels = {name: level for name, level in levels.items() if min(level) < data[0]}
    rows = np.array(list(headings))
    nearest = {row: headings[row] for row in np.unique(rows[np.searchsorted(rows, data) - 1]).tolist()}
    if any(_kind(label) not in levels for label in nearest.values()):
        levels = {"section": nearest}
    elif list(levels) == ["section"]:
        levels["section"] = nearest
    if list(levels) == ["section"]:
        return _as_keys(nearest)
    plain: dict[str, Any] = {"sex": lambda label: sexes([label])[0], "year": period}
    return {name: {row: plain.get(name, str)(label) for row, label in level.items()} for name, level in levels.items()}


def _as_keys(headings: dict[int, str]) -> dict[str, dict[int, str]]:
    """The sex and the year that each heading gives its own block, and the headings if these do not suffice."""
    keys = {}
    for name, stated in (("sex", _sex_of), ("year", _year_of)):
        if all(found := [stated(label) for label in headings.values()]) and len(set(found)) > 1:
            keys[name] = dict(zip(headings, map(str, found), strict=True))
    told_apart = {tuple(level[row] for level in keys.values()) for row in headings}
    return keys if keys and len(told_apart) == len(set(headings.values())) else {"section": headings} | keys


def _sex_of(heading: str) -> str | None:
    return sex_within(heading) or sexes([heading])[0] or ("both" if TOTALS & set(fold(heading).split()) else None)


def _year_of(heading: str) -> str | None:
    return years[0] if len(years := re.findall(rf"\b{YEAR}\b", heading)) == 1 else None
