"""How a file is read, and why."""

from __future__ import annotations

from typing import Any

from prodemog.reading.advice import Report
from prodemog.reading.front import read_as
from prodemog.results.result import Result
from prodemog_core.cautions import Caution
from prodemog_core.errors import InputError, gathered_notices, notice


def explain(source: Any, **options: Any) -> Result:
    """Show how `read` understands each column of a file, with the same options, even if it refuses the file.

    The title and the rows that are used come as notices, and a refusal as the caution `refused`.

    >>> explain("example:italy-1960").table()["role"].tolist()[-2:]
    ['age', 'asfr']
    """
    import pandas as pd

    from prodemog.reading.explanation import columns_of, settings_of

    reports: list[Report] = []
    with gathered_notices(silent=True) as said:
        try:
            read_as(source, reports=reports, **options)
        except InputError as error:
            if not reports:
                raise
            said.append(Caution("refused", reports[-1].refusal or error.args[0]))
    if not reports:
        raise InputError("These data are schedules already, so there is no reading to explain.")
    for line in (*_account(reports[-1], settings_of(reports[-1])), *(each for each in said if isinstance(each, str))):
        notice(line)
    lines = [
        [number, each["heading"], _role(each), str(each.get("unit", "")), each["example"], each["why"]]
        for number, each in enumerate(columns_of(reports[-1]), 1)
    ]
    table = pd.DataFrame(lines, columns=["column", "heading", "role", "unit", "example", "why"])
    return Result("The reading", {"columns": table.copy}, cautions=[each for each in said if isinstance(each, Caution)])


def _account(report: Report, settings: dict[str, Any]) -> list[str]:
    """Where the table stands, and what its title gave."""
    table, rows, title = report.made.table, report.made.rows, report.made.title
    if not table:
        return []
    layout = "".join(f"{name} {settings[name]!r}, " for name in ("separator", "header") if name in settings)
    lines, state = (table.lines, "found") if rows is None else (table.lines[rows], "used")
    place = f"In {table.name}: {layout}{len(lines):,} {table.line_word}s {state}, from {lines.min()} to {lines.max()}."
    gave = f"gives only {', '.join(title.stated)}" if title and title.stated else "is not understood"
    return [place, f"The title {table.title[:300]!r} {gave}."] if table.title else [place]


def _role(entry: dict[str, Any]) -> str:
    places = [f"{name}={entry[name]}" for name in ("name", "age", "year", "sex", "group") if name in entry]
    return ", ".join([entry["role"], *places]) if entry["role"] else "left out"
