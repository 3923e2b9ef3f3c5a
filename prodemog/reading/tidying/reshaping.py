"""From a table with years, ages, sexes or measures across to one row of numbers for each schedule and age.

All the value columns are read under one decimal mark.
"""

import math
from collections.abc import Collection, Mapping

import numpy as np
from attrs import evolve, frozen

from prodemog.reading import limits
from prodemog.reading.advice import NeedsOption, Report
from prodemog.reading.labels import Labels, cell_text, combined, first_rows, taken
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.context import Indicators
from prodemog.reading.meaning.keys import free_name
from prodemog.reading.meaning.stage import Interpretation
from prodemog.reading.vocabulary import numerals
from prodemog.reading.vocabulary.ages import age_label
from prodemog.reading.vocabulary.headings import Meaning
from prodemog.reading.vocabulary.measures import UNLABELLED, units
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError
from prodemog_core.wording import option

_MOST_RELABELLED = 8
_FLAGS_NOTE = "flags beside the values are ignored"
_NEVER_THOUSANDS = ("ex", "ax", "sex_ratio")


@frozen
class Long:
    keys: dict[str, Labels]
    """One entry for each schedule."""
    schedule: Array
    ages: Labels
    values: dict[str, Array]
    units: dict[str, Meaning]
    """For each measure, a heading's meaning that has its unit, where one is stated."""
    origin: Array
    """Each row's position among the cells that were stacked: column after column of the table's body."""


def variants(values: Mapping[int, Meaning]) -> dict[tuple[str, ...], list[int]]:
    """The value columns by year, group, sex and age. A measure that has none of these belongs with every one."""
    alike: dict[tuple[str, ...], list[int]] = {}
    for column, found in values.items():
        alike.setdefault((found.period or "", found.group, found.sex or "", found.age or ""), []).append(column)
    plain = alike.get(("", "", "", ""), [])
    others = {found.measure for column, found in values.items() if column not in plain}
    if len(alike) > 1 and plain and not others & {values[column].measure for column in plain}:
        return {variant: [*columns, *plain] for variant, columns in alike.items() if any(variant)}
    return alike


def stack(reading: Interpretation, cells: Mapping[int, Array]) -> Long:
    table, keys, ages, values = reading.table, reading.keys, reading.ages, reading.values
    rows = len(ages.codes)
    alike = variants(values)
    limits.check_shape(f"{table.name}, made long,", rows * len(alike))
    across = Labels.of(np.fromiter((variant[:3] for variant in alike), object))
    down = combined([column.codes for column in keys.values()], rows)
    firsts = first_rows(down)
    count = len(across.labels)
    long_keys = {name: column.take(np.repeat(firsts, count)) for name, column in keys.items()}
    group = reading.across
    for name, labels in zip(("year", group, "sex"), zip(*across.labels, strict=True), strict=True):
        if len(set(labels)) > 1 or (labels[0] and name not in keys and name != group):
            codes = np.tile(np.arange(count), len(firsts))
            long_keys[free_name(name, long_keys)] = Labels(codes, labels).renamed(labels)
    if any(variant[3] for variant in alike):
        headed = [age_label(variant[3]) for variant in alike]
        ages = Labels(np.repeat(np.arange(len(alike)), rows), headed).renamed(headed)
    else:
        ages = Labels(np.tile(ages.codes, len(alike)), ages.labels)
    stacked = _by_measure(values, alike.values(), cells, rows)
    schedule = (down * count + across.codes[:, None]).ravel()
    return Long(long_keys, schedule, ages, stacked, _units(table, list(values.values())), np.arange(len(schedule)))


def _by_measure(
    values: Mapping[int, Meaning], alike: Collection[list[int]], cells: Mapping[int, Array], rows: int
) -> dict[str, Array]:
    """Each measure's columns one below another, with a gap for a year, group, sex or age that lacks it."""
    stacked = {}
    for measure in dict.fromkeys(found.measure for found in values.values()):
        columns = [[column for column in part if values[column].measure == measure] for part in alike]
        parts = [cells[found[0]] if found else np.full(rows, np.nan) for found in columns]
        stacked[measure or UNLABELLED] = parts[0] if len(parts) == 1 else np.concatenate(parts)
    return stacked


def _units(table: Table, meanings: list[Meaning]) -> dict[str, Meaning]:
    units: dict[str, Meaning] = {}
    for found in meanings:
        if found.per or found.scale:
            first = units.setdefault(found.measure or UNLABELLED, found)
            if (first.per, first.scale) != (found.per, found.scale):
                raise InputError(
                    f"{table.name} gives {found.measure or 'its values'} in several units. Keep one of them, by "
                    f"dropping the other columns with {option(columns={'HEADING': None})}."
                )
    return units


def spread_indicators(table: Table, long: Long, named: Indicators, report: Report) -> Long:
    """Where a column says which measure each row holds, give each measure a column of its own."""
    indicators, meanings = named.cells, named.meanings
    codes = indicators.codes[long.origin % len(indicators.codes)]
    place = combined([long.schedule, long.ages.codes], len(codes))
    firsts = first_rows(place)
    values: dict[str, Array] = {}
    for code, (label, found) in enumerate(zip(indicators.labels, meanings, strict=True)):
        rows = np.flatnonzero(codes == code)
        if not found.measure:
            report.set_aside[label] += int((indicators.codes == code).sum())
            continue
        if np.bincount(place[rows]).max() > 1:
            raise InputError(
                f"{table.name} gives '{label}' more than once for the same age. Choose the lines of one table with "
                f"{option(rows='FIRST-LAST')}, or name a column that tells the rows apart with "
                f"{option(columns={'KEY': 'HEADING'})}."
            )
        values[found.measure] = np.full(len(firsts), np.nan)
        values[found.measure][place[rows]] = long.values[UNLABELLED][rows]
    ages = Labels(long.ages.codes[firsts], long.ages.labels)
    units = _units(table, [found for found in meanings if found.measure])
    return evolve(
        long, schedule=long.schedule[firsts], ages=ages, values=values, units=units, origin=long.origin[firsts]
    )


def numbers(
    table: Table, values: Mapping[int, Meaning], rows: Array, decimal: str | None, notes: list[str]
) -> tuple[dict[int, Array], str]:
    """Each value column at these rows, and the decimal mark."""
    is_whole = len(rows) == len(table.lines)
    parsed, texts = {}, {}
    for column in values:
        cells = table.columns[column]
        if isinstance(cells, Labels):
            cells = cells if is_whole else cells.take(rows)
            texts[column] = Labels(cells.codes, [_text_or_number(label) for label in cells.labels])
        else:
            parsed[column] = cells if is_whole else cells[rows]
    if not decimal:
        decimal = table.decimal or _decimal_mark(table, values, texts, rows)
        if decimal == ",":
            notes.append(f"the decimal mark is a comma ({option('decimal')})")
    faults: dict[str, str] = {}
    for column, cells in texts.items():
        found = [_number(label, decimal) for label in cells.labels]
        for code in [code for code, value in enumerate(found) if value is None][:_MOST_RELABELLED]:
            faults.setdefault(cells.labels[code], table.place(rows[np.argmax(cells.codes == code)], column))
        if _FLAGS_NOTE not in notes and any(numerals.is_flagged(label) for label in _written(cells)):
            notes.append(_FLAGS_NOTE)
        parsed[column] = cells.each(found, float)
    if faults:
        raise _not_numbers(faults, decimal)
    return parsed, decimal


def numbers_or_nan(table: Table, column: int, rows: Array, decimal: str) -> Array:
    """A column at rows that are no data, where a cell that is no number does no harm."""
    cells = taken(table.columns[column], rows)
    if not isinstance(cells, Labels):
        return cells
    return cells.each([_number(_text_or_number(label), decimal) for label in cells.labels], float)


def _number(cell: str | float, decimal: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    value = numerals.number(cell, decimal)
    return math.nan if value is None and cell.lower() in numerals.WITHHELD else value


def _not_numbers(places: Mapping[str, str], decimal: str) -> InputError:
    text, place = next(iter(places.items()))
    fault = f"{place}: '{text[:40]}' is not a number."
    if numerals.is_number(text):
        return InputError(
            f"{fault} The decimal mark is taken to be '{decimal}': correct the cell, or give {option('decimal')}."
        )
    if len(places) >= _MOST_RELABELLED:
        return InputError(
            f"{fault} Nor are many more. Drop a column that holds no values with {option(columns={'HEADING': None})}."
        )
    return NeedsOption(
        fault, "Give its number after the =, or nothing if it is missing:", {"relabel": dict.fromkeys(places)}
    )


def _text_or_number(label: object) -> str | float:
    """Numbers that a workbook or a data frame holds as such have no decimal mark to misread."""
    return float(label) if isinstance(label, float | np.floating) else cell_text(label)


def _written(cells: Labels) -> list[str]:
    return [label for label in cells.labels if isinstance(label, str)]


def _decimal_mark(table: Table, values: Mapping[int, Meaning], texts: Mapping[int, Labels], rows: Array) -> str:
    if shown := numerals.decimal_shown(label for cells in texts.values() for label in _written(cells)):
        return shown
    doubts = {column: next(filter(numerals.is_ambiguous, _written(cells)), "") for column, cells in texts.items()}
    doubts = {column: text for column, text in doubts.items() if text}
    for column, text in doubts.items():
        mark, other = (",", ".") if "," in text else (".", ",")
        if values[column].measure in _NEVER_THOUSANDS:
            return mark
        # Births and deaths are whole, unless they are in thousands or an estimate with a decimal point.
        is_whole = values[column].measure in ("births", "deaths") and not (
            values[column].scale or units(table.title)[1]
        )
        if (is_whole and mark == ",") or numerals.marks_thousands(_written(texts[column])):
            return other
    for column, text in doubts.items():
        position = int(np.argmax(texts[column].codes == list(texts[column].labels).index(text)))
        mark, other = (",", ".") if "," in text else (".", ",")
        fault = (
            f"{table.place(rows[position], column)}: '{text}' may be {text.replace(mark, '')} or have three decimals."
        )
        raise NeedsOption(fault, "Give the decimal mark, as in", {"decimal": other}, {"decimal": mark})
    return "."
