"""Columns of values whose headings are unknown or ambiguous, above all those of a life table."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from prodemog.reading.advice import Report
from prodemog.reading.labels import cell_text
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import (
    Roles,
    Values,
    measures_of,
    sample,
    unknown_numbers,
    with_a_measure,
    with_sexes,
)
from prodemog.reading.options import Options
from prodemog.reading.vocabulary.ages import Kind, Summary, age_label, summary
from prodemog.reading.vocabulary.headings import Meaning, mentioned, read_title
from prodemog.reading.vocabulary.measures import TFR
from prodemog.reading.vocabulary.numerals import decimal_shown, is_number, number, numbers_in
from prodemog.reading.vocabulary.words import fold, sex_within, whole_number
from prodemog_core.arrays import Array
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.errors import listing
from prodemog_core.wording import option

_OF_LIFE_TABLES = {"dx", "Lx", "Tx", "ex", "ax", "deaths"}
_UNITS = dict.fromkeys(("qx", "mx"), (1, 100, 1_000, 10_000, 100_000))
_FEWEST_AGES = 6
_TOLERANCE = 0.04


def revealed_values(table: Table, roles: Roles, values: Values, options: Options, report: Report) -> Values:
    """Values that only their numbers or a word of their headings reveal. There are none if the headings suffice."""
    labelled = with_a_measure(values)
    measures = measures_of(labelled)
    if options.expected == TFR:
        headed = [column for column in range(len(table.headings)) if summary(table.heading(column)) is Summary.TFR]
        return {column: Meaning(measure=TFR) for column in headed}
    if labelled.keys() & roles.names or measures & {"mx", "qx", "lx", "asfr", options.measure}:
        return {}
    unknown = unknown_numbers(table, roles)
    may_be_life_table = "age" in roles.single and measures <= _OF_LIFE_TABLES
    found = _life_table(table, roles, sorted([*unknown, *values]), options) if may_be_life_table else {}
    if not found and len(labelled) == len(values):
        found = _mentioned(table, unknown, labelled, options)
    told = [
        f"'{table.reference(column)}' is {each.measure}" for column, each in found.items() if column not in labelled
    ]
    report.inferred += [f"column {listing(told, 4)} ({option('columns')})"] if told else []
    return found


def _life_table(table: Table, roles: Roles, columns: Sequence[int], options: Options) -> Values:
    found = _functions_by_content(table, roles.single["age"], columns[:40]) if columns[1:] else {}
    # Under years or sexes side by side, one population's person-years are too like another's survivors.
    is_side_by_side = any(column in roles.values and roles.values[column].period for column in found)
    is_wanted = options.measure in (None, *measures_of(found))
    is_borne_out = measures_of(found) - {"lx", "Lx"}
    return found if is_wanted and is_borne_out and not is_side_by_side else {}


def _mentioned(table: Table, columns: Sequence[int], labelled: Values, options: Options) -> Values:
    """Columns whose long headings name a measure that the others lack."""
    known = measures_of(labelled)
    found = {
        column: each for column in columns if (each := mentioned(table.heading(column))) and each.measure not in known
    }
    measures = measures_of(found)
    if options.measure:
        is_needed = bool({options.measure, COUNT_OF_RATE.get(options.measure)} & measures) and len(measures | known) > 1
    else:
        # A title that names the measure speaks for the other columns too.
        is_left_to_title = len(found) < len(columns) and read_title(table.title).measure
        is_needed = known <= {"exposure", "weight"} and bool(measures) and not is_left_to_title
    # Several long headings for one measure are series side by side, of which none may be lost.
    if not is_needed or len({(each.measure, each.sex) for each in found.values()}) < len(found):
        return {}
    return with_sexes(dict(sorted((labelled | found).items())))


def survivors_or_person_years(table: Table, values: Values, roles: Roles, report: Report) -> Values:
    """lx and Lx differ only in case, which files do not always keep. Only survivors begin at a round radix."""
    alike: dict[tuple[object, ...], list[int]] = {}
    for column, found in values.items():
        if (
            found.measure in ("lx", "Lx")
            and fold(table.headings[column][-1]) in ("lx", "l x")
            and column not in roles.names
        ):
            alike.setdefault((found.sex, found.period, found.group), []).append(column)
    has_survivors = any(found.measure == "lx" for found in values.values())
    values = dict(values)
    if measures_of(values) - {None} == {"Tx"}:  # Alone, tx is the French taux.
        rates = [column for column in values if table.heading(column).startswith("tx") and column not in roles.names]
        values |= {column: evolve(values[column], measure=None, is_value=True, is_rate=True) for column in rates}
    for columns in alike.values():
        measures = [values[column].measure for column in columns]
        if len(columns) == 2 and measures[0] == measures[1]:
            survivors, person_years = sorted(columns, key=lambda column: not _begins_at_radix(table, column))
            values[survivors] = evolve(values[survivors], measure="lx")
            values[person_years] = evolve(values[person_years], measure="Lx")
            report.inferred.append(
                f"column {survivors + 1} is lx and column {person_years + 1} is Lx ({option('columns')})"
            )
        elif measures == ["Lx"] and not has_survivors and _begins_at_radix(table, columns[0]):
            values[columns[0]] = evolve(values[columns[0]], measure="lx")
            report.inferred.append(f"'Lx' begins at a radix, so it is survivors ({option(columns={'Lx': 'Lx'})})")
    return values


def _begins_at_radix(table: Table, column: int) -> bool:
    cells = table.text(column)
    texts = (cell_text(cells.at(row)) for row in range(min(len(table.lines), 20)))
    first = next((text for text in texts if is_number(text)), "")
    return any(number(first, mark) in 10.0 ** np.arange(8) for mark in ".,")


def without_capital_twins(table: Table, values: Values, roles: Roles) -> Values:
    """Beside d(x) or a(x), the capital is something else: a count of deaths, or one of the actuary's functions."""
    letters = {
        column: re.sub(r"[^A-Za-z]|^n", "", table.headings[column][-1]) for column in values if table.headings[column]
    }
    has_exposure = any(found.measure in ("population", "exposure") for found in values.values())
    kept = dict(values)
    for column, symbol in letters.items():
        is_twin = symbol in ("Dx", "Ax", "Mx", "Qx", "Ex") and symbol.lower() in letters.values()
        # A number of women or men, where nFx and nMx are rates.
        is_count = symbol in ("NFx", "NMx") and all(whole_number(cell) for cell in sample(table, column))
        if (is_twin or is_count) and column not in roles.names:
            del kept[column]
            if symbol == "Dx" and has_exposure:
                kept[column] = evolve(values[column], measure="deaths")
    return kept


def _functions_by_content(table: Table, age: int, columns: Sequence[int]) -> Values:
    """The columns that are survivors, and those that follow from them, whatever their headings.

    Survivors fall from a round radix. That alone could be chance, so another column must bear them out.
    """
    rows, starts = _first_schedule(table, age)
    if len(rows) < _FEWEST_AGES:
        return {}
    cells = {column: [table.cell(row, column) for row in rows] for column in columns}
    decimal = table.decimal or decimal_shown(cell for texts in cells.values() for cell in texts)
    series = {column: numbers_in(texts, decimal) for column, texts in cells.items()}
    survivors = [column for column, values in series.items() if _fall_from_a_radix(values)]
    others = [column for column in series if column not in survivors]
    matches = sorted(
        (error, column, anchor, measure, unit)
        for anchor in survivors
        for column in others
        for measure, unit, error in _errors(series[column], series[anchor], np.diff(starts))
        if error < _TOLERANCE
    )
    found: Values = {}
    taken = set()
    for _, column, anchor, measure, unit in matches:
        if column not in found and (anchor, measure) not in taken:
            taken.add((anchor, measure))
            found[anchor] = _placed(table, anchor, "lx")
            found[column] = evolve(found[anchor], measure=measure, per=unit if unit > 1 else None)
    return dict(sorted(found.items()))


def _first_schedule(table: Table, age: int) -> tuple[list[int], list[float]]:
    """The first rows over which the age rises, and their ages."""
    rows: list[int] = []
    starts: list[float] = []
    for row in range(min(len(table.lines), 200)):
        if label := age_label(table.cell(row, age)):
            start = 0 if label.kind is Kind.UNDER else label.age
            if starts and start <= starts[-1]:
                break
            rows.append(row)
            starts.append(start)
    return rows, starts


def _fall_from_a_radix(values: Array) -> bool:
    return values[0] in 10.0 ** np.arange(8) and values[1] > 0.5 * values[0] and not (np.diff(values) > 0).any()


def _errors(values: Array, survivors: Array, widths: Array) -> Iterator[tuple[str, int, float]]:
    """For each function of a life table and each of its units, how far the values are from being it."""
    alive, dying = survivors[:-1], -np.diff(survivors)
    lived = widths * (alive - dying / 2)
    # Where few are left, their rounding drowns the rates.
    is_usable = survivors[1:] > 0.05 * survivors[0]
    for measure, given, expected in (
        ("qx", values[:-1], dying / alive),
        ("mx", values[:-1], -np.log1p(-dying / alive) / widths),
        ("dx", values[:-1], dying),
        ("Lx", values[:-1], lived),
        ("Tx", values[0] - values[1:], lived.cumsum()),
        ("ex", values[0] * survivors[0] - (values * survivors)[1:], lived.cumsum()),
    ):
        for unit in _UNITS.get(measure, (1,)):
            yield measure, unit, np.abs(given / unit - expected)[is_usable].sum() / expected[is_usable].sum()


def _placed(table: Table, column: int, measure: str) -> Meaning:
    heading = table.heading(column)
    sex = sex_within(heading)
    return Meaning(measure=measure, sex=sex, group="" if sex else heading)
