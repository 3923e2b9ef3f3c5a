"""The last stage, which doubts the result."""

from prodemog.reading.checks.ages import check_several_ages, with_advice_on_repeats
from prodemog.reading.checks.columns import disbelieved
from prodemog.reading.checks.totals import check_printed
from prodemog.reading.options import Options
from prodemog.reading.report import Report
from prodemog.reading.selection import require_measure
from prodemog.reading.tidying.rows import Rows
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError


def checked(name: str, rows: Rows, options: Options, report: Report) -> Schedules:
    rates = [rate for rate, count in COUNT_OF_RATE.items() if {count, "exposure"} <= set(rows.values)]
    require_measure(f"{name} holds", (*dict.fromkeys([*rows.values, *rates]),), options.measure)
    check_several_ages(name, rows, options)
    data, notes = _validated(rows, options)
    if doubted := disbelieved(name, data, rows.values, options, report):
        data, notes = _validated(rows.without(doubted), options)
    report.inferred += notes
    check_printed(name, data, rows.printed, report)
    return data


def _validated(rows: Rows, options: Options) -> tuple[Schedules, list[str]]:
    notes: list[str] = []
    try:
        return rows.validated(options.measure, options.last_age, notes), notes
    except InputError as error:
        raise with_advice_on_repeats(error, rows) from None
