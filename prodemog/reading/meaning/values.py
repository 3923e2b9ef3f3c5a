"""Which columns are read as values, and what tells them apart."""

from collections import Counter

import numpy as np
from attrs import evolve

from prodemog.reading.labels import cell_text
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import Roles, mostly, sample
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.ages import age_label
from prodemog.reading.vocabulary.headings import Meaning
from prodemog.reading.vocabulary.keys import whole_number
from prodemog.reading.vocabulary.numerals import is_number, number
from prodemog.reading.vocabulary.words import fold
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.errors import InputError, listing

Values = dict[int, Meaning]


def value_columns(table: Table, roles: Roles, wanted: str | None, report: Report) -> Values:
    """The columns to read, with their meanings. Those whose heading names no measure have None for it."""
    values = _with_sexes(_without_strays(table, roles))
    values = _survivors_or_person_years(table, values, roles, report)
    labelled = {column: found for column, found in values.items() if found.measure}
    across = {column: found for column, found in values.items() if _runs_across(found, values)}
    measures = {found.measure for found in labelled.values()}
    lacks_wanted = wanted and not {wanted, COUNT_OF_RATE.get(wanted)} & measures
    is_named = any(column in roles.names for column in labelled)
    if "births" in measures and not measures & {"exposure", "population"} and not across:
        women = [column for column, found in values.items() if found.sex == "female" and not found.measure]
        labelled |= {column: evolve(values[column], measure="exposure", sex=None) for column in women}
        report.inferred += [f"'{table.heading(column)}' is the exposure" for column in women]
    if any(not found.measure for found in across.values()) and not is_named:
        chosen = _across_with_their_measure(across, labelled)
    elif measures - {"exposure", "weight"} and (not lacks_wanted or len(labelled) == len(values)):
        chosen = labelled
    else:
        chosen = _unlabelled(table, roles, values, bool(labelled)) | labelled
    chosen = _without_unplaced(chosen)
    if not chosen:
        raise InputError(
            f"Found no column of values in {table.name}, among {_headings(table)}. "
            "Name one with --column, as in --column asfr=HEADING."
        )
    report.left_out += [table.heading(column) for column in roles.values if column not in chosen]
    roles.others = [column for column in roles.others if column not in chosen]
    return _told_apart(table, chosen)


def _headings(table: Table) -> str:
    return listing([f"'{' '.join(parts)[:40]}'" for parts in table.headings if parts], 12) or "blank headings"


def _without_strays(table: Table, roles: Roles) -> Values:
    """Beside a column of ages, neither a heading with an age nor e0 belongs to the schedules."""
    if "age" not in roles.single:
        return roles.values
    return {
        column: evolve(found, age=None)
        for column, found in roles.values.items()
        if column in roles.names or not (found.age or "e0" in fold(table.heading(column)).split())
    }


def _with_sexes(values: Values) -> Values:
    """A total beside the sexes is both of them, and so is a plain measure beside the same measure by sex."""
    by_sex = {found.measure for found in values.values() if found.sex in ("female", "male")}
    has_both = {found.measure for found in values.values() if found.sex == "both"}
    return {
        column: evolve(found, sex="both")
        if not found.sex and found.measure in by_sex - has_both and (found.is_total or found.measure)
        else found
        for column, found in values.items()
    }


def _survivors_or_person_years(table: Table, values: Values, roles: Roles, report: Report) -> Values:
    """lx and Lx differ only in case, which files do not always keep. Only survivors begin at a round radix."""
    alike: dict[tuple[object, ...], list[int]] = {}
    for column, found in values.items():
        if found.measure in ("lx", "Lx") and fold(table.headings[column][-1]) == "lx" and column not in roles.names:
            alike.setdefault((found.sex, found.period, found.group), []).append(column)
    has_survivors = any(found.measure == "lx" for found in values.values())
    values = dict(values)
    for columns in alike.values():
        measures = [values[column].measure for column in columns]
        if len(columns) == 2 and measures[0] == measures[1]:
            survivors, person_years = sorted(columns, key=lambda column: not _begins_at_radix(table, column))
            values[survivors] = evolve(values[survivors], measure="lx")
            values[person_years] = evolve(values[person_years], measure="Lx")
            report.inferred.append(f"column {survivors + 1} is lx and column {person_years + 1} is Lx (--column)")
        elif measures == ["Lx"] and not has_survivors and _begins_at_radix(table, columns[0]):
            values[columns[0]] = evolve(values[columns[0]], measure="lx")
            report.inferred.append("'Lx' begins at a radix, so it is survivors (--column Lx=Lx)")
    return values


def _begins_at_radix(table: Table, column: int) -> bool:
    cells = table.text(column)
    texts = (cell_text(cells.at(row)) for row in range(min(len(table.lines), 20)))
    first = next((text for text in texts if is_number(text)), "")
    return any(number(first, mark) in 10.0 ** np.arange(8) for mark in ".,")


def _runs_across(found: Meaning, values: Values) -> bool:
    """Whether the column is one of several that differ in age, year or sex."""
    return any(
        getattr(found, axis)
        and any(getattr(other, axis) not in (None, getattr(found, axis)) for other in values.values())
        for axis in ("age", "period", "sex")
    )


def _across_with_their_measure(across: Values, labelled: Values) -> Values:
    """`population, male, female` are all populations. Otherwise columns of one measure stand beside the others."""
    measures = {found.measure for found in labelled.values()}
    if len(measures) == 1 and measures <= {"population", "deaths"} and all(found.sex for found in across.values()):
        total = {column: evolve(found, sex=found.sex or "both") for column, found in labelled.items()}
        return {
            column: evolve(found, measure=next(iter(measures))) for column, found in sorted((total | across).items())
        }
    if measures - {"exposure", "weight"} and not any(found.age or found.period for found in across.values()):
        return labelled
    return across | {column: found for column, found in labelled.items() if found.measure in ("exposure", "weight")}


def _unlabelled(table: Table, roles: Roles, values: Values, has_labelled: bool) -> Values:
    """Columns headed `value` or the like; failing those, the columns of numbers under unknown headings."""
    plain = {column: found for column, found in values.items() if not found.measure}
    if plain or has_labelled:
        return plain
    cells = {column: sample(table, column) for column in roles.others if column not in (*roles.remarks, *roles.names)}
    numeric = [column for column, texts in cells.items() if texts and mostly(is_number, texts)]
    fractional = [column for column in numeric if any(whole_number(text) is None for text in cells[column])]
    last_label = max((*roles.single.values(), *(set(cells) - set(numeric))), default=-1)
    after_labels = [column for column in numeric if column > min(last_label, roles.single.get("age", last_label))]
    chosen = [column for column in after_labels if not fractional or column >= fractional[0]] or fractional
    return {column: Meaning(group=table.heading(column)) for column in chosen}


def _without_unplaced(values: Values) -> Values:
    """Where ages or years run across, a column without one is a total or some other summary."""
    if any(found.age for found in values.values()):
        values = {column: found for column, found in values.items() if found.age and age_label(found.age)}
    dated = {found.measure for found in values.values() if found.period}
    return {column: found for column, found in values.items() if found.period or found.measure not in dated}


def _told_apart(table: Table, values: Values) -> Values:
    """Upper headings such as Rural and Urban count only where columns would be confused without them."""

    def identity(found: Meaning) -> tuple[str | None, ...]:
        return found.measure, found.sex, found.period, found.age

    if len(set(map(identity, values.values()))) == len(values):
        return {column: evolve(found, group="") for column, found in values.items()}
    counts = Counter((*identity(found), found.group) for found in values.values())
    twins = [column for column, found in values.items() if counts[(*identity(found), found.group)] > 1]
    if twins:
        first, second = [column for column in twins if identity(values[column]) == identity(values[twins[0]])][:2]
        raise InputError(
            f"In {table.name}, columns {first + 1} ('{table.heading(first)}') and {second + 1} "
            f"('{table.heading(second)}') seem to hold the same thing. Name the one to read with --column, "
            f"as in --column {values[first].measure or 'asfr'}={first + 1}."
        )
    return values
