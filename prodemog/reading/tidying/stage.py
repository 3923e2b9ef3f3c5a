"""From a table that is understood to rows in standard units: the steps, in their order."""

from collections.abc import Callable, Mapping

import numpy as np
from attrs import evolve

from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.ages import ALL_AGES
from prodemog.reading.meaning.keys import key_name
from prodemog.reading.meaning.roles import Roles
from prodemog.reading.meaning.stage import Interpretation
from prodemog.reading.options import Options
from prodemog.reading.report import Report
from prodemog.reading.tidying.intervals import place_ages
from prodemog.reading.tidying.keys import typed_keys, with_title_keys
from prodemog.reading.tidying.naming import name_values, renamed_counts
from prodemog.reading.tidying.numbers import numbers
from prodemog.reading.tidying.reshaping import UNLABELLED, Long, spread_indicators, stack, variants
from prodemog.reading.tidying.rows import Rows
from prodemog.reading.tidying.units import standard_units
from prodemog.reading.vocabulary.headings import Meaning
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.titles import Title, read_title
from prodemog.reading.vocabulary.words import fold
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, listing

_WITHOUT_AGES = {"population", "migration", "sex_ratio", "ex", "births", "deaths", "exposure", "weight"}


def tidy(reading: Interpretation, sheet: str, options: Options, report: Report) -> Rows:
    long = _long_table(reading, options, report)
    rows = _with_intervals(reading, long, sheet, options, report.inferred)
    return _in_standard_units(reading, rows, long.units, options, report.inferred)


def _long_table(reading: Interpretation, options: Options, report: Report) -> Long:
    table, values = reading.table, reading.values
    cells = numbers(table, values, reading.rows, options.decimal, report.inferred)
    long = stack(table, reading.keys, reading.ages, values, cells)
    if reading.indicators:
        long = spread_indicators(table, long, reading.indicators, report)
    if list(long.ages.labels) == [ALL_AGES] and "age" not in reading.roles.single:
        _check_without_ages(table, long, options.measure or reading.title.measure, report.inferred)
    unlabelled = {table.heading(column): found for column, found in values.items() if not found.measure}
    return name_values(table.name, long, reading.title, unlabelled, options, report.inferred)


def _with_intervals(reading: Interpretation, long: Long, sheet: str, options: Options, notes: list[str]) -> Rows:
    starts = [label.age for label in long.ages.labels]
    is_fertility = bool({"asfr", "births"} & set(long.values))
    is_of_mothers = is_fertility or (set(long.values) == {"exposure"} and min(starts) > 9 and max(starts) <= 60)
    observed = np.any([~np.isnan(column) for column in long.values.values()], axis=0)
    conventions = _conventions(reading.table, reading.title, reading.roles, long, options)
    age, width = place_ages(long.schedule, long.ages, observed, conventions, is_of_mothers, notes)
    keys = with_title_keys(long, reading.title, sheet, is_fertility, len(conventions), notes)
    rows = Rows(typed_keys(keys), long.schedule, age, width, long.values, _places(reading, long.origin))
    return rows.take(np.flatnonzero(~np.isnan(age))) if np.isnan(age).any() else rows


def _places(reading: Interpretation, origin: Array) -> Callable[[int], str]:
    """Where in the file each row of the long table came from."""
    columns = [part[0] if len(part) == 1 else None for part in variants(reading.values).values()]

    def place(row: int) -> str:
        variant, position = divmod(int(origin[row]), len(reading.rows))
        return reading.table.place(reading.rows[position], columns[variant] if len(columns) > 1 else None)

    return place


def _in_standard_units(
    reading: Interpretation, rows: Rows, units: Mapping[str, Meaning], options: Options, notes: list[str]
) -> Rows:
    is_kept = options.measure == "population"
    renamed = {} if is_kept else renamed_counts(dict(rows.values), rows.schedule, rows.age, notes)
    values = {renamed.get(measure, measure): column for measure, column in rows.values.items()}
    stated = {renamed.get(measure, measure): unit for measure, unit in units.items()}
    if scale := reading.table.profile.scale:
        stated = {measure: Meaning(scale=scale) for measure in values} | stated
    name = reading.table.name
    return evolve(
        rows, values=standard_units(name, values, stated, reading.title, options.per, rows.schedule, rows.age, notes)
    )


def _check_without_ages(table: Table, long: Long, measure: str | None, notes: list[str]) -> None:
    """Totals by year need no ages. Anything else lacks them, or has them under a heading that is not known."""
    measures = {found or measure or UNLABELLED for found in long.values} - {UNLABELLED}
    numeric = [
        name
        for name, cells in long.keys.items()
        if name not in ("year", "cohort") and all(is_number(label) and len(label) <= 4 for label in cells.labels)
    ]
    has_years = bool({"year", "cohort"} & set(long.keys))
    is_one_each = len(long.schedule) == long.schedule.max() + 1
    if measures - _WITHOUT_AGES or not is_one_each or (not has_years and (numeric or not measures)):
        headings = listing([f"'{' '.join(parts)[:40]}'" for parts in table.headings if parts], 10)
        repeats = "" if is_one_each or measures - _WITHOUT_AGES else " If these are totals, a row is repeated."
        raise InputError(
            f"Found no ages in {table.name}, among the headings {headings}. Name their column with "
            f"--column age=HEADING.{repeats}"
        )
    for name in numeric:
        if (
            all(label.isdecimal() and int(label) <= 120 for label in long.keys[name].labels)
            and long.keys[name].labels[1:]
        ):
            notes.append(f"there are no ages, and '{name}' is a key (--column age=HEADING)")


def _conventions(table: Table, title: Title, roles: Roles, long: Long, options: Options) -> Array:
    """Each schedule's convention of age, where one is given or stated."""
    count = int(long.schedule.max()) + 1
    if options.age_convention:
        return np.full(count, options.age_convention, object)
    column = roles.single.get("convention")
    if column is not None and (cells := long.keys.get(key_name(table, roles, column))):
        is_reached = [fold(label).startswith(("ardy", "reach", "age reached")) for label in cells.labels]
        return cells.each(["reached" * flag for flag in is_reached], object)
    heading = table.heading(roles.single["age"]) if "age" in roles.single else ""
    return np.full(count, "reached" * (title.is_age_reached or read_title(heading).is_age_reached), object)
