"""From a table that is understood to rows in standard units, with typed keys: the steps, in their order."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.reading.advice import Report
from prodemog.reading.labels import Labels
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.ages import ALL_AGES
from prodemog.reading.meaning.keys import free_name, key_name
from prodemog.reading.meaning.named import named_keys
from prodemog.reading.meaning.roles import Roles
from prodemog.reading.meaning.stage import Interpretation
from prodemog.reading.options import Options
from prodemog.reading.tidying.errors import with_errors_settled
from prodemog.reading.tidying.intervals import place_ages
from prodemog.reading.tidying.naming import check_without_ages, measure_of_values, renamed_counts
from prodemog.reading.tidying.reshaping import Long, numbers, spread_indicators, stack, variants
from prodemog.reading.tidying.rows import Figures, Rows, printed_figures, printed_tfr, with_measures_renamed
from prodemog.reading.tidying.units import Statement, in_standard_units, per_year_of_age
from prodemog.reading.vocabulary.headings import Meaning, Title, read_title
from prodemog.reading.vocabulary.measures import SHARE, UNLABELLED
from prodemog.reading.vocabulary.numerals import is_number, number
from prodemog.reading.vocabulary.words import first_year, fold, period, sexes, split_camel_case, whole_number
from prodemog_core.arrays import Array


def tidy(reading: Interpretation, sheet: str, options: Options, report: Report) -> Rows:
    long, printed = _long_table(reading, options, report)
    rows = _with_intervals(reading, long, sheet, options, report)
    rows = evolve(rows, printed=printed, key_names=reading.key_names)
    if np.isnan(rows.age).any():
        rows = rows.take(np.flatnonzero(~np.isnan(rows.age)))
    return _in_standard_units(reading, rows, long.units, options, report)


def _long_table(reading: Interpretation, options: Options, report: Report) -> tuple[Long, Figures]:
    table = reading.table
    cells, decimal = numbers(table, reading.values, reading.rows, options.decimal, report.inferred)
    report.settings["decimal"] = decimal
    long = stack(reading, cells)
    printed = printed_figures(reading, long, decimal)
    if reading.indicators:
        long = spread_indicators(table, long, reading.indicators, report)
    if list(long.ages.labels) == [ALL_AGES] and "age" not in reading.roles.single:
        check_without_ages(reading, long, options.measure or reading.title.measure or options.expected, report.inferred)
    names = {"asfr": SHARE} if options.tfr is not None else {}
    report.measures += [(old, new, "a TFR is given") for old, new in names.items()]
    if UNLABELLED in long.values:
        names[UNLABELLED], why = measure_of_values(reading, long, options, report)
        report.measures.append((UNLABELLED, names[UNLABELLED], why))
    long = evolve(long, values=_renamed(long.values, names), units=_renamed(long.units, names))
    return long, printed_tfr(with_measures_renamed(printed, names), table.profile.total_is_tfr)


def _renamed(by_measure: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    return {names.get(measure, measure): each for measure, each in by_measure.items()}


def _with_intervals(reading: Interpretation, long: Long, sheet: str, options: Options, report: Report) -> Rows:
    starts = [label.age for label in long.ages.labels]
    is_fertility = options.by_parity or bool({"asfr", "births", "mean_parity", SHARE} & set(long.values))
    is_of_mothers = is_fertility or (set(long.values) == {"exposure"} and min(starts) > 9 and max(starts) <= 60)
    observed = np.any([~np.isnan(column) for column in long.values.values()], axis=0)
    conventions = _conventions(reading.table, reading.title, reading.roles, long, options)
    age, width = place_ages(long.schedule, long.ages, observed, conventions, is_of_mothers, report.inferred)
    if {"mx", "qx", "deaths"} & set(long.values) and (before_birth := age < 0).any():
        age, width = age.clip(min=0), np.where(before_birth, 1 + age, width)  # Those born in the year live half of it.
    if "convention" not in reading.roles.single:
        report.settings["age_convention"] = conventions[0]
    keys = _with_title_keys(long, reading.title, sheet, is_fertility, options.recipe, report)
    return Rows(_typed_keys(keys), long.schedule, age, width, long.values, _places(reading, long.origin))


def _places(reading: Interpretation, origin: Array) -> Callable[[int], str]:
    """Where in the file each row of the long table came from."""
    table, rows = reading.table, reading.rows
    columns = [part[0] if len(part) == 1 else None for part in variants(reading.values).values()]

    def place(row: int) -> str:
        variant, position = divmod(int(origin[row]), len(rows))
        return table.place(rows[position], columns[variant] if len(columns) > 1 else None)

    return place


def _in_standard_units(
    reading: Interpretation, rows: Rows, units: Mapping[str, Meaning], options: Options, report: Report
) -> Rows:
    is_kept, names = options.measure == "population", {}
    if not (is_kept or options.recipe):
        names = renamed_counts(dict(rows.values), rows.schedule, rows.age, report.inferred)
    report.measures += [(old, new, "the columns beside it") for old, new in names.items()]
    held, rows = set(_renamed(rows.values, names)), evolve(rows, date=reading.title.date)
    is_at_risk = "population" in held and "exposure" not in held and bool(held & {"births", "deaths"})
    if is_at_risk and rows.age.any() and not is_kept:
        names["population"], rows = "exposure", evolve(rows, date=rows.date or "mid-year")
        report.inferred.append("the population is taken as the exposure")
    given = evolve(rows, values=_renamed(rows.values, names), printed=with_measures_renamed(rows.printed, names))
    units = _renamed(units, names)
    rows = per_year_of_age(given) if options.per_group else given
    if (scale := reading.table.profile.scale) and not options.recipe:
        units = {measure: Meaning(scale=scale) for measure in rows.values} | units
    stated = Statement(reading.table.name, units, reading.title, options.per, bool(options.recipe))
    rows = in_standard_units(rows, stated, report)
    if is_at_risk and not rows.age.any() and rows.date == "mid-year":
        rows = rows.with_values({"exposure": rows.values["population"]})
    elif is_at_risk and not rows.age.any() and rows.date == "31 December":
        report.mistime(f"The population of {reading.table.name} closes its year, but crude rates take it to open it.")
    return with_errors_settled(reading, given, rows, options.measure, report)


def _conventions(table: Table, title: Title, roles: Roles, long: Long, options: Options) -> Array:
    """Each schedule's convention of age, where one is given or stated."""
    count = int(long.schedule.max()) + 1
    if options.age_convention:
        return np.full(count, options.age_convention, object)
    column = roles.single.get("convention")
    if column is not None and (cells := long.keys.get(key_name(table, roles, column))):
        is_reached = [fold(label).startswith("reach") or read_title(label).is_age_reached for label in cells.labels]
        return cells.each(["reached" * flag for flag in is_reached], object)
    heading = table.heading(roles.single["age"]) if "age" in roles.single and not options.recipe else ""
    if re.search(r"\b(mid|midpoint|midage|middle|central)\b(?! year)", fold(split_camel_case(heading))):
        return np.full(count, "central", object)
    return np.full(count, "reached" * (title.is_age_reached or read_title(heading).is_age_reached), object)


def _with_title_keys(
    long: Long, title: Title, sheet: str, is_fertility: bool, recipe: Mapping[str, Any], report: Report
) -> dict[str, Labels]:
    from_sheet = {"year": period(sheet.strip()), "sex": sexes([sheet])[0] if len(sheet) > 3 else None}
    stated = title.keys | {name: label for name, label in from_sheet.items() if label and label != "both"}
    if "cohort" in stated and stated.get("year") == stated["cohort"]:
        del stated["year"]
    keys = dict(long.keys)
    present = {fold(name) for name in keys} | ({"year", "cohort"} if {"year", "cohort"} & set(keys) else set())
    # Fertility is of women, whether or not a title says so.
    added = {
        name: label for name, label in stated.items() if name not in present and not (name == "sex" and is_fertility)
    }
    report.settings["keys"] = recipe.get("keys") if recipe else dict.fromkeys(added, "title")
    added = named_keys(recipe, stated, keys) if recipe else added
    columns = {name: Labels(np.zeros(long.schedule.max() + 1, np.int8), [label]) for name, label in added.items()}
    sex = {"sex": columns.pop("sex")} if "sex" in columns else {}
    if added and not title.is_fixed:
        report.inferred.append(f"the title gives the {', '.join(added)}")
    return columns | keys | sex


def _typed_keys(keys: Mapping[str, Labels]) -> dict[str, Array]:
    """Keys with whole numbers as such. A span of years gives its first year, and is kept as a further key."""
    typed: dict[str, Array] = {}
    for name, cells in keys.items():
        is_time = name in ("year", "cohort")
        found = [_time(label) if is_time else whole_number(label) for label in cells.labels]
        if all(value is not None for value in found):
            typed[name] = cells.each(found, np.array(found).dtype)
        elif is_time or all(value is not None or not label for value, label in zip(found, cells.labels, strict=True)):
            mixed = [label if value is None else value for value, label in zip(found, cells.labels, strict=True)]
            typed[name] = cells.each(mixed, object)
        else:
            typed[name] = cells.each(cells.labels, object)
        if is_time and any(first_year(label) and not is_number(label) for label in cells.labels):
            typed[free_name("period" if name == "year" else "cohorts", keys)] = cells.each(cells.labels, object)
    return typed


def _time(label: str) -> int | float | None:
    if whole_number(label) is not None:
        return whole_number(label)
    return number(label.replace(",", ".")) if is_number(label) else first_year(label)
