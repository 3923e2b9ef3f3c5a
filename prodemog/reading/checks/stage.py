"""The last stage, which doubts the result."""

from prodemog.reading.options import Options
from prodemog.reading.report import Report
from prodemog.reading.selection import require_measure
from prodemog.reading.tidying.rows import Rows
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.schedules import Schedules


def checked(name: str, rows: Rows, options: Options, report: Report) -> Schedules:
    rates = [rate for rate, count in COUNT_OF_RATE.items() if {count, "exposure"} <= set(rows.values)]
    require_measure(f"{name} holds", (*dict.fromkeys([*rows.values, *rates]),), options.measure)
    return rows.validated(options.measure, options.last_age, report.inferred)
