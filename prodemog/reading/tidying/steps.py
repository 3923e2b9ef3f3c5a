"""From a table as it stands to rows in standard units: the steps, in their order."""

from collections.abc import Mapping

import numpy as np
from attrs import evolve

from prodemog.reading.formats.documents import Document
from prodemog.reading.layout.table import Labels, Table
from prodemog.reading.meaning.body import Body, table_body
from prodemog.reading.meaning.keys import key_columns, key_name, typed_keys
from prodemog.reading.meaning.roles import Roles, assign_roles
from prodemog.reading.meaning.values import value_columns
from prodemog.reading.options import Options
from prodemog.reading.report import Report
from prodemog.reading.tidying.intervals import place_ages
from prodemog.reading.tidying.naming import name_values, renamed_counts
from prodemog.reading.tidying.numbers import numbers
from prodemog.reading.tidying.reshaping import (
    ALL_AGES,
    UNLABELLED,
    Long,
    ages_of_rows,
    spread_indicators,
    stack,
    variants,
)
from prodemog.reading.tidying.rows import Rows, join_sheets
from prodemog.reading.tidying.units import standard_units
from prodemog.reading.vocabulary.headings import Meaning, meaning
from prodemog.reading.vocabulary.keys import period, sexes
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.titles import Title, read_title
from prodemog.reading.vocabulary.words import fold
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, listing

_WITHOUT_AGES = {"population", "migration", "sex_ratio", "ex", "births", "deaths", "exposure", "weight"}


def document_rows(document: Document, options: Options, report: Report) -> Rows:
    sheets = {sheet: _table_rows(table, sheet, options, report) for sheet, table in document.tables.items()}
    is_all = str(options.sheet).lower() == "all" and options.sheet not in sheets
    return join_sheets(sheets) if is_all and "" not in sheets else next(iter(sheets.values()))


def _table_rows(table: Table, sheet: str, options: Options, report: Report) -> Rows:
    notes = report.inferred
    notes += table.notes
    title = read_title(table.title)
    roles = assign_roles(table, title, options.columns, notes)
    values = value_columns(table, roles, options.measure, report)
    body = table_body(table, roles, values, report)
    indicators = _indicators(roles, body, values)
    title = _with_context(table, title, roles, body, values)
    ages = ages_of_rows(table, roles, body)
    keys = key_columns(table, roles, body, ages, indicators, report)
    long = stack(table, keys, ages, values, numbers(table, values, body.rows, options.decimal, notes))
    if indicators:
        long = spread_indicators(table, long, indicators, report)
    unlabelled = {table.heading(column): found for column, found in values.items() if not found.measure}
    if list(long.ages.labels) == [ALL_AGES] and "age" not in roles.single:
        _check_without_ages(table, long, options.measure or title.measure, notes)
    long = name_values(table.name, long, title, unlabelled, options, notes)

    lowest, highest = (extreme(label.age for label in long.ages.labels) for extreme in (min, max))
    is_fertility = bool({"asfr", "births"} & set(long.values))
    is_of_mothers = is_fertility or (set(long.values) == {"exposure"} and lowest > 9 and highest <= 60)
    observed = np.any([~np.isnan(column) for column in long.values.values()], axis=0)
    conventions = _conventions(table, title, roles, long, options)
    age, width = place_ages(long.schedule, long.ages, observed, conventions, is_of_mothers, notes)
    columns = [part[0] if len(part) == 1 else None for part in variants(values).values()]

    def place(row: int) -> str:
        variant, position = divmod(int(long.origin[row]), len(body.rows))
        return table.place(body.rows[position], columns[variant] if len(columns) > 1 else None)

    keys = _with_title_keys(long, title, sheet, is_fertility, len(conventions), notes)
    rows = Rows(typed_keys(keys), long.schedule, age, width, long.values, place)
    if np.isnan(age).any():
        rows = rows.take(np.flatnonzero(~np.isnan(age)))
    renamed = (
        renamed_counts(dict(rows.values), rows.schedule, rows.age, notes) if options.measure != "population" else {}
    )
    measures = {renamed.get(measure, measure): column for measure, column in rows.values.items()}
    stated = {renamed.get(measure, measure): unit for measure, unit in long.units.items()}
    if "locid" in map(fold, map(table.heading, range(len(table.headings)))):
        # The UN's CSV files count in thousands without saying so.
        stated = {measure: Meaning(scale=1000) for measure in measures} | stated
    measures = standard_units(table.name, measures, stated, title, options.per, rows.schedule, rows.age, notes)
    return evolve(rows, values=measures)


def _indicators(roles: Roles, body: Body, values: Mapping[int, Meaning]) -> Labels | None:
    """The column that names each row's measure, where the values' headings do not."""
    column = roles.single.pop("indicator", None)
    if not any(found.measure for found in values.values()):
        for candidate in [column] if column is not None else roles.others:
            labels = body.labels[candidate].labels
            named = [bool(meaning([label]).measure) for label in labels] if len(labels) <= 50 else [False]
            if candidate not in roles.names and (any(named) if column is not None else all(named)):
                roles.single["indicator"] = candidate
                return body.labels[candidate]
    return None


def _with_context(table: Table, title: Title, roles: Roles, body: Body, values: Mapping[int, Meaning]) -> Title:
    """The title, with what a column of units or a heading over all the values adds to it."""
    above = set.intersection(*(set(table.headings[column][:-1]) for column in values))
    lines = sorted(part for part in above if not meaning([part]).holds_values)
    if "unit" in roles.single:
        labels = body.labels[roles.single["unit"]].labels
        if len({(found.per, found.scale) for found in map(read_title, labels)}) > 1:
            raise InputError(f"{table.name} mixes the units {listing(labels, 4)}. Keep the rows of one of them.")
        lines.append(labels[0])
    return read_title("\n".join([table.title, *lines]).strip()) if lines and not title.is_database else title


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


def _with_title_keys(
    long: Long, title: Title, sheet: str, is_fertility: bool, count: int, notes: list[str]
) -> dict[str, Labels]:
    from_sheet = {"year": period(sheet.strip()), "sex": sexes([sheet])[0] if len(sheet) > 3 else None}
    stated = title.keys | {name: label for name, label in from_sheet.items() if label and label != "both"}
    keys = dict(long.keys)
    present = {fold(name) for name in keys} | ({"year"} if "cohort" in keys else set())
    # Fertility is of women, whether or not a title says so.
    added = {
        name: label for name, label in stated.items() if name not in present and not (name == "sex" and is_fertility)
    }
    columns = {name: Labels(np.zeros(count, np.int8), [label]) for name, label in added.items()}
    sex = {"sex": columns.pop("sex")} if "sex" in columns else {}
    if added and not title.is_database:
        notes.append(f"the title gives the {', '.join(added)}")
    return columns | keys | sex
