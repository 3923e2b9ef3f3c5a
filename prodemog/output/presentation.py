"""A table as people read it: plain headings, rounded numbers, and reasons and cautions as numbered notes.

The terminal, the reports and the formats for papers all start from this.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from attrs import evolve, frozen

from prodemog.output import rounding
from prodemog.output.columns import DATES, Names, listed
from prodemog.output.tables import cells, display, is_text
from prodemog_core.errors import choose
from prodemog_core.fitting.statuses import CONVERGED

if TYPE_CHECKING:
    import pandas as pd


NOTES = "notes"
_OWNERS_OF_LIMITS = ("estimate", "fitted", "forecast", "share")
_ERRORS = ("std_error", "scaled_std_error")
_PROSE = 40  # Characters, beyond which a text may be broken over lines.
_HEADINGS = {
    "r2": "R²",
    "why": "Why",
    "median_r2": "Median R²",
    "r2_cumulated": "R² cumulated",
    "aicc": "AICc",
    "delta_aicc": "ΔAICc",
    "bic": "BIC",
    "delta_bic": "ΔBIC",
    "isc": "ISC",
    "isc_cumulated": "ISC cumulated",
    "mean_akaike_weight": "Mean Akaike weight",
    "chi_square": "Chi-square",
    "p_value": "p",
    "cv_error": "CV error",
    "median_cv_error": "Median CV error",
    "std_error": "Standard error",
    "scaled_std_error": "Scaled standard error",
    "win_share": "Share of wins",
    "runner_up": "Runner-up",
    "e_first": "e at first age",
    "std_dev": "Standard deviation",
    "age": "Age",
    "by": "By",
    "data": "Data's own",
    "sex": "Sex",
    **{name: name.upper() for name in ("tfr", "asfr", "nrr", "grr", "ias")},
}


@frozen
class Column:
    """`values` are what `texts` were rounded from, for sorting."""

    name: str
    heading: str
    texts: list[str]
    values: list[Any]
    is_text: bool

    @property
    def is_prose(self) -> bool:
        return self.is_text and max(map(len, self.texts), default=0) > _PROSE

    @property
    def is_constant(self) -> bool:
        return len(self.texts) > 1 and len(set(self.values)) == 1 and not is_warning(self.name)


@frozen
class Presentation:
    columns: list[Column]
    notes: list[str]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.texts for column in self.columns), strict=True))

    def without(self, names: Sequence[str]) -> Presentation:
        return evolve(self, columns=[column for column in self.columns if column.name not in names])

    def without_constants(self) -> Presentation:
        """What is the same in every row is said once, in a note."""
        constant = [column for column in self.columns if column.is_constant]
        if not constant or len(constant) == len(self.columns):
            return self
        said = "; ".join(f"{column.heading} {column.texts[0]}" for column in constant)
        return evolve(self.without([column.name for column in constant]), notes=[f"In every row: {said}.", *self.notes])


def is_warning(name: str) -> bool:
    """Whether a column says that some figures are not to be believed. No layout leaves such a one out."""
    return name in (NOTES, "caution", "cautions") or name.endswith(".caution")


def kept(table: pd.DataFrame, names: Names | None, with_warnings: bool) -> pd.DataFrame:
    """These columns, in this order. For a reader, they bring their errors and limits, and the cautions."""
    if not listed(names):
        return table
    if "caution" in listed(names) and "caution" not in table:
        table = table.assign(caution="")
    wanted = [choose("column", name, table.columns) for name in listed(names)]
    if with_warnings:
        wanted += [
            f"{name}_{part}" for name in wanted for part in ("se", "lower", "upper") if f"{name}_{part}" in table
        ]
        wanted += [name for name in table if is_warning(name)]
    return table[list(dict.fromkeys(wanted))]


def present(table: pd.DataFrame) -> Presentation:
    """Columns with nothing in them are left out."""
    values = {str(name): cells(table[name]) for name in table}
    texts = {str(name) for name in table if is_text(table[name]) or table[name].dtype.kind == "b"}
    remarks = [name for name in values if name in texts and _is_remark(name)]
    numbers = {name: each for name, each in values.items() if name not in texts}
    rounded = dict(_rounded(numbers, is_long=bool({"parameter", "figure"} & texts)))
    columns = []
    for name, each in values.items():
        if name in rounded:
            columns += rounded[name]
        elif name in texts and name not in remarks:
            columns.append(Column(name, heading(name), [display(value) for value in each], each, True))
    marks, notes = _notes({name: values[name] for name in remarks}, len(table))
    columns.append(Column(NOTES, "Notes", marks, marks, True))
    return Presentation([each for each in columns if any(each.texts) or (table.empty and each.name != NOTES)], notes)


def _is_remark(name: str) -> bool:
    return name in ("reason", "caution", "unsuited") or name.endswith((".caution", ".status"))


def _notes(remarks: Mapping[str, list[Any]], count: int) -> tuple[list[str], list[str]]:
    """The numbers of each row's notes, and the notes. A text that recurs is given once."""
    numbers: dict[str, int] = {}
    marks = []
    for row in range(count):
        own = [_note(name, texts[row]) for name, texts in remarks.items() if texts[row] and texts[row] != CONVERGED]
        marks.append(",".join(str(numbers.setdefault(note, len(numbers) + 1)) for note in own))
    return marks, [f"{number}. {note}" for note, number in numbers.items()]


def _note(name: str, text: Any) -> str:
    model, _, kind = name.rpartition(".")
    lead = kind.capitalize() + (f" for {model}" if model else "")
    return f"{lead}: {display(text).rstrip('.')}."


def _rounded(numbers: Mapping[str, list[Any]], is_long: bool) -> Iterator[tuple[str, list[Column]]]:
    """For each column of numbers, those that show it. An error or a pair of limits is rounded with its estimate."""
    limits = {name: _limits_of(name, numbers) for name in numbers}
    absorbed = {part for pair in limits.values() for part in pair} | {f"{name}_se" for name in numbers}
    for name in [name for name in numbers if name not in absorbed]:
        ends = [numbers[part] for part in limits[name]]
        texts, *end_texts = _texts(name, numbers, ends, is_long)
        title = heading(name)
        if f"{name}_se" in numbers:  # It is a symbol, whatever word it may look like.
            title = display(name) + " (SE)" * any(error is not None for error in numbers[f"{name}_se"])
        shown = [Column(name, title, texts, numbers[name], False)]
        if ends:
            spans = [f"[{low}, {high}]" if low and high else "" for low, high in zip(*end_texts, strict=True)]
            shown.append(Column(limits[name][0], "Interval", spans, ends[0], False))
        yield name, shown


def _texts(name: str, numbers: Mapping[str, list[Any]], ends: list[list[Any]], is_long: bool) -> list[list[str]]:
    """A column and its limits. In a long table each row is another quantity, and is rounded by itself."""
    values = numbers[name]
    if f"{name}_se" in numbers:
        return rounding.with_errors(values, numbers[f"{name}_se"], ends)
    if is_long and name == "estimate":
        return rounding.by_row(values, _spread(numbers.get("std_error"), ends, len(values)), ends)
    if (is_long and name in _ERRORS) or name.endswith("_scaled_se"):
        return [[rounding.significant(value, 2) for value in values]]
    if is_long and name not in DATES and any(isinstance(value, float) for value in values):
        return [[rounding.significant(value, 4) for value in each] for each in (values, *ends)]
    return rounding.column(name, values, ends)


def _limits_of(name: str, numbers: Mapping[str, Any]) -> tuple[str, ...]:
    owner = next((each for each in _OWNERS_OF_LIMITS if each in numbers), None)
    pairs = [(f"{name}_lower", f"{name}_upper"), *([("lower", "upper")] if name == owner else [])]
    return next((pair for pair in pairs if set(pair) <= numbers.keys()), ())


def _spread(errors: list[Any] | None, limits: list[list[Any]], count: int) -> list[float | None]:
    """The standard errors, or else what the limits imply of them."""
    if errors is not None or not limits:
        return errors or [None] * count
    return [None if None in (low, high) else (high - low) / 4 for low, high in zip(*limits, strict=True)]


def heading(name: str) -> str:
    """Words get a capital and lose their underscores. Symbols such as lx and Lx stay as they are."""
    name = display(name)
    if name.endswith("_scaled_se"):
        return f"Scaled SE of {name.removesuffix('_scaled_se')}"
    if name.startswith("data_"):
        return f"Data's {_HEADINGS.get(name[5:], name[5:].replace('_', ' '))}"
    if name in _HEADINGS or not re.fullmatch(r"[a-z][A-Za-z0-9_ ()%]*", name):
        return _HEADINGS.get(name, name)
    first, *rest = name.split("_")
    is_word = len(first) > (2 if rest else 3) and not re.search(r"\d", first)
    opening = _HEADINGS.get(first, first[0].upper() + first[1:] if is_word else first)
    return " ".join([opening, *(word.upper() if word in ("tfr", "se") else word for word in rest)])
