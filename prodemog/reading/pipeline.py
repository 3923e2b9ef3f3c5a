"""The five stages in their order, for a file and for any that is joined to it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.reading.advice import (
    GuessedOption,
    LikelyOption,
    NeedsOption,
    Report,
    another_file,
    followed_through,
    single_spaced,
)
from prodemog.reading.checks.sense import report_single_ages, unbelievable, with_gaps_reported
from prodemog.reading.checks.stage import checked
from prodemog.reading.formats.documents import Document, open_document, repeatable
from prodemog.reading.layout.stage import lay_out
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.stage import interpret
from prodemog.reading.options import Options
from prodemog.reading.producers import companions
from prodemog.reading.tidying.partners import shares_as_rates, with_exposure
from prodemog.reading.tidying.rows import Rows, join_sheets
from prodemog.reading.tidying.stage import tidy
from prodemog.reading.vocabulary.measures import SHARE, TFR
from prodemog_core.cautions import Caution
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, gathered_notices, notice
from prodemog_core.wording import option


def read_source(source: Any, options: Options) -> Schedules:
    """The schedules; or a refusal that names at once all the options that are needed."""
    source = repeatable(source)
    options = evolve(options, exposure=_repeatable_partner(options.exposure), tfr=_repeatable_partner(options.tfr))
    try:
        return _read(source, options, Report())
    except NeedsOption as refusal:
        if isinstance(refusal, LikelyOption) and (data := _if_borne_out(refusal, source, options)):
            return data
        raise followed_through(
            refusal, lambda changes: unbelievable(_read(source, options.changed(changes), Report()))
        ) from None


def _if_borne_out(refusal: LikelyOption, source: Any, options: Options) -> Schedules | None:
    """The other reading that a refusal suggests, if it passes the checks."""
    report = Report([f"the file's own figures call for {option(**single_spaced(refusal.trial))}"])
    try:
        with gathered_notices(silent=True) as messages:
            data = _read(source, options.changed(refusal.trial), report)
    except InputError:
        return None
    if (isinstance(refusal, GuessedOption) and not report.is_confirmed) or unbelievable(data):
        return None
    for message in messages:
        notice(message)
    return data


def _repeatable_partner(source: Any) -> Any:
    if source is None:
        return None
    if isinstance(source, int | float | np.number):
        return float(source)
    return float(source) if isinstance(source, str) and re.fullmatch(r"-?\d*\.?\d+", source) else repeatable(source)


def _read(source: Any, options: Options, report: Report) -> Schedules:
    # Absurd cells may overflow on their way to validation, which reports them.
    with np.errstate(all="ignore"):
        document = open_document(source, options)
        tables = lay_out(document, options, report)
        # The file's bytes are let go before the rows are built.
        document = evolve(document, sheets={})
        rows = _rows(tables, options, report)
        rows = rows.select(options.select) if options.select else rows
        rows, tfr_file = _joined_to_tfr(rows, document, options, report)
        rows, exposure_file = _joined_to_exposure(rows, document, next(iter(tables.values())), options, report)
        data = checked(document.name, rows, options, report)
    for label in options.relabel.keys() - report.relabelled:
        raise InputError(
            f"{document.name} has no cell '{label}'. Give {option('relabel')} a whole cell, as it is written."
        )
    report.tell(document.name)
    report_single_ages(data)
    data = evolve(
        data,
        cautions=tuple(each for each in report.warnings if isinstance(each, Caution)),
        left_out=tuple(report.numbers_left_out),
        files=tuple(str(file) for file in (document.path, exposure_file, tfr_file) if file),
    )
    return with_gaps_reported(data.between(*options.ages) if options.ages else data)


def _rows(tables: Mapping[str, Table], options: Options, report: Report) -> Rows:
    sheets = {sheet: tidy(interpret(table, options, report), sheet, options, report) for sheet, table in tables.items()}
    return join_sheets(sheets) if options.wants_all_sheets(sheets) else next(iter(sheets.values()))


def _joined_to_tfr(rows: Rows, document: Document, options: Options, report: Report) -> tuple[Rows, Path | None]:
    if SHARE not in rows.values:
        if options.tfr is not None:
            raise InputError(
                f"{option('tfr')} is for shares of births, but {document.name} holds {', '.join(rows.values)}. Leave "
                "it out."
            )
        return rows, None
    if options.tfr is None or isinstance(options.tfr, float):
        return shares_as_rates(document.name, rows, options.tfr, report.inferred), None
    levels, other = _partner_rows(options.tfr, Options(expected=TFR), options, report)
    if TFR not in levels.values:
        raise InputError(
            f"{other.name} holds {', '.join(levels.values)}, but no TFR. Give {option('tfr')} another file."
        )
    return shares_as_rates(document.name, rows, (other.name, levels), report.inferred), other.path


def _joined_to_exposure(
    rows: Rows, document: Document, table: Table, options: Options, report: Report
) -> tuple[Rows, Path | None]:
    """The rows with the exposure that the user gave or, failing that, with the one that matches beside them."""
    lacks_exposure = bool({"births", "deaths"} & set(rows.values)) and "exposure" not in rows.values
    if options.exposure is not None:
        if not lacks_exposure:
            raise InputError(
                f"{option('exposure')} is for a file of births or deaths alone, but {document.name} holds "
                f"{', '.join(rows.values)}. Leave it out."
            )
        return _joined(rows, options.exposure, options, report, must_cover=False)
    companion = table.profile.companion
    if not (lacks_exposure and document.path and companion and re.search(companion.counts, table.title)):
        return rows, None
    candidates = companions(document.path, table.title, companion)
    matches = {}
    for path in filter(candidates.get, candidates):
        with suppress(InputError):
            matches[path.name] = _joined(rows, path, options, Report(), must_cover=True)
    if len(matches) == 1:
        name, match = matches.popitem()
        report.inferred.append(f"the exposure is from {name}, beside it ({option('exposure')})")
        return match
    found = f"{len(matches)} exposure files" if matches else "no exposure file"
    others = [path for path, is_same_release in candidates.items() if not is_same_release]
    cure = f"{option(exposure=others[0])} is of another release" if others else option("exposure")
    report.inferred.append(f"the counts are read alone, with {found} beside them to match ({cure})")
    return rows, None


def _joined(rows: Rows, source: Any, options: Options, report: Report, must_cover: bool) -> tuple[Rows, Path | None]:
    own = Options(measure="exposure", age_convention=options.age_convention)
    given, document = _partner_rows(source, own, options, report)
    measure = next(iter(given.holding(("exposure", "population"))), None)
    if not measure:
        raise InputError(
            f"{document.name} holds {', '.join(given.values)}, not exposure. Give {option('exposure')} another file."
        )
    report.inferred += ["the population is taken as the exposure"] if measure == "population" else []
    exposure = evolve(given, values={"exposure": given.values[measure]}).validated(None, options.last_age, [])
    counts = rows.validated(None, options.last_age, report.inferred)
    return with_exposure(rows, counts, exposure, document.name, must_cover), document.path


def _partner_rows(source: Any, own: Options, options: Options, report: Report) -> tuple[Rows, Document]:
    """The rows of a file that is joined to the data. The two often share their headings and labels."""
    own = evolve(own, decimal=options.decimal, encoding=options.encoding, relabel=options.relabel)
    told = Report(relabelled=report.relabelled)
    with another_file():
        document = open_document(source, own)
        tables = lay_out(document, own, told)
        table = next(iter(tables.values()))
        columns = {
            "exposure" if name in ("births", "deaths") else name: heading
            for name, heading in options.columns.items()
            if table.columns_headed(heading or name)
        }
        rows = _rows(tables, evolve(own, columns=columns), told)
    report.inferred += [f"in {document.name}, {note}" for note in told.inferred if "by the title" not in note]
    return rows, document
