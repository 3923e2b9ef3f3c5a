"""The five stages in their order, for a file and for any that is joined to it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.reading.checks.gaps import report_strays, with_gaps_reported
from prodemog.reading.checks.stage import checked
from prodemog.reading.formats.documents import Document, open_document
from prodemog.reading.layout.stage import lay_out
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.roles import columns_headed
from prodemog.reading.meaning.stage import interpret
from prodemog.reading.options import Options
from prodemog.reading.producers.companions import companions
from prodemog.reading.report import Report
from prodemog.reading.selection import in_our_words
from prodemog.reading.tidying.exposure import with_exposure
from prodemog.reading.tidying.rows import Rows, join_sheets
from prodemog.reading.tidying.stage import tidy
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError


def read_source(source: Any, options: Options) -> Schedules:
    report = Report()
    # Absurd cells may overflow on their way to validation, which reports them.
    with np.errstate(all="ignore"):
        document = open_document(source, options)
        tables = lay_out(document, options, report)
        rows = _rows(tables, options, report)
        rows = rows.select(in_our_words(options.select, rows.keys)) if options.select else rows
        rows, path = _joined_to_exposure(rows, document, next(iter(tables.values())), options, report)
        data = checked(document.name, rows, options, report)
    report.tell(document.name)
    report_strays(data)
    data = evolve(data, files=tuple(str(file) for file in (document.path, path) if file))
    return with_gaps_reported(data.between(*options.ages) if options.ages else data)


def _rows(tables: Mapping[str, Table], options: Options, report: Report) -> Rows:
    sheets = {sheet: tidy(interpret(table, options, report), sheet, options, report) for sheet, table in tables.items()}
    return join_sheets(sheets) if options.wants_all_sheets(sheets) else next(iter(sheets.values()))


def _joined_to_exposure(
    rows: Rows, document: Document, table: Table, options: Options, report: Report
) -> tuple[Rows, Path | None]:
    """The rows with the exposure that the user gave or, failing that, with the one that matches beside them."""
    lacks_exposure = bool({"births", "deaths"} & set(rows.values)) and "exposure" not in rows.values
    if options.exposure is not None:
        if not lacks_exposure:
            raise InputError(
                f"--exposure is for a file of births or deaths alone, but {document.name} holds "
                f"{', '.join(rows.values)}. Leave it out."
            )
        return _joined(rows, options.exposure, options, report, must_cover=False)
    companion = table.profile.companion
    if not (lacks_exposure and document.path and companion and re.search(companion.counts, table.title)):
        return rows, None
    matches = {}
    for path in companions(document.path, table.title, companion):
        with suppress(InputError):
            matches[path.name] = _joined(rows, path, options, Report(), must_cover=True)
    if len(matches) == 1:
        name, match = matches.popitem()
        report.inferred.append(f"the exposure is from {name}, beside it (--exposure)")
        return match
    found = f"{len(matches)} exposure files" if matches else "no exposure file"
    report.inferred.append(f"the counts are read alone, with {found} beside them to match (--exposure)")
    return rows, None


def _joined(rows: Rows, source: Any, options: Options, report: Report, must_cover: bool) -> tuple[Rows, Path | None]:
    exposure, document = _read_exposure(source, options, report)
    counts = rows.validated(None, options.last_age, report.inferred)
    return with_exposure(rows, counts, exposure, document.name, must_cover), document.path


def _read_exposure(source: Any, options: Options, report: Report) -> tuple[Schedules, Document]:
    own = evolve(options, measure="exposure", per=None, sheet=None, exposure=None)
    document = open_document(source, own)
    tables = lay_out(document, own, report)
    table = next(iter(tables.values()))
    # The two files often share their headings, so the names given for one serve for the other.
    columns = {
        "exposure" if name in ("births", "deaths") else name: heading
        for name, heading in options.columns.items()
        if columns_headed(table, heading or name)
    }
    told = Report()
    rows = _rows(tables, evolve(own, columns=columns), told)
    measure = next((measure for measure in ("exposure", "population") if measure in rows.values), None)
    if not measure:
        raise InputError(
            f"{document.name} holds {', '.join(rows.values)}, not exposure or population. Give --exposure another file."
        )
    report.inferred += [f"in {document.name}, {note}" for note in told.inferred if "by the title" not in note]
    report.inferred += ["the population is taken as the exposure"] if measure == "population" else []
    return evolve(rows, values={"exposure": rows.values[measure]}).validated(None, options.last_age, []), document
