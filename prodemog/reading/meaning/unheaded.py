"""Columns of values that no known heading announces."""

from collections.abc import Sequence

from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.life_tables import functions_by_content
from prodemog.reading.meaning.roles import Roles, Values, measures_of, unknown_numbers, with_a_measure
from prodemog.reading.meaning.sexes import with_sexes
from prodemog.reading.options import Options
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.ages import Summary, summary
from prodemog.reading.vocabulary.headings import Meaning, mentioned, read_title
from prodemog.reading.vocabulary.measures import TFR
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.errors import listing
from prodemog_core.wording import option

_OF_LIFE_TABLES = {"dx", "Lx", "Tx", "ex", "ax", "deaths"}


def revealed_values(table: Table, roles: Roles, values: Values, options: Options, report: Report) -> Values:
    """Values that only their numbers or a word of their headings reveal. There are none if the headings suffice."""
    labelled = with_a_measure(values)
    measures = measures_of(labelled)
    if options.expected == TFR:
        headed = [column for column in range(len(table.headings)) if summary(table.heading(column)) is Summary.TFR]
        return {column: Meaning(measure=TFR) for column in headed}
    if options.named_measures or measures & {"mx", "qx", "lx", "asfr", options.measure}:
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
    found = functions_by_content(table, roles.single["age"], columns[:40]) if columns[1:] else {}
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
