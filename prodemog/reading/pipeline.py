"""The five stages in their order, for a file and for any that is joined to it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.reading.advice import (
    Changes,
    GuessedOption,
    LikelyOption,
    NeedsOption,
    OtherFileError,
    Report,
    another_file,
    way_out,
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
from prodemog.reading.vocabulary.measures import SHARE, TFR, as_rate
from prodemog_core.cautions import Caution
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, gathered_notices, notice
from prodemog_core.wording import option


def read_source(source: Any, options: Options, reports: list[Report]) -> Schedules:
    """The schedules; or a refusal that offers only what is seen to settle it. Its report is added to `reports`."""
    source = repeatable(source)
    options = evolve(options, exposure=_repeatable_partner(options.exposure), tfr=_repeatable_partner(options.tfr))
    reports.append(first := Report())
    try:
        return _read(source, options, first)
    except NeedsOption as error:
        refusal, first.refusal = error, error.fault
    except InputError as error:
        first.refusal = error.args[0]
        if not first.made.table or options.recipe or isinstance(error, OtherFileError):
            raise
        raise InputError(f"{first.refusal} {way_out()}") from None
    sound = []
    for trial in refusal.trials:
        report = Report([f"the file's own figures call for {option(**trial)}"])
        with gathered_notices(silent=True) as messages:
            data = _tried(source, options, trial, report)
        is_adopted = isinstance(refusal, LikelyOption) and (report.is_confirmed or type(refusal) is not GuessedOption)
        if data and is_adopted and not options.recipe:
            reports[-1] = report
            for message in messages:
                notice(message)
            return data
        sound += [trial] if data and 2 * report.made.cells() > first.made.cells() else []
    unsettled = f"{refusal.fault} It may take more than {option(next(iter(refusal.trials[0])))}. {way_out()}"
    raise InputError((refusal.offering(sound) if sound else unsettled).replace("\n", " "))


def _tried(source: Any, options: Options, trial: Changes, report: Report) -> Schedules | None:
    """The schedules under other options, if they are believable."""
    with suppress(InputError):
        data = _read(source, options.changed(trial), report)
        return None if unbelievable(data) else data
    return None


def _repeatable_partner(source: Any) -> Any:
    if source is None:
        return None
    if isinstance(source, int | float | np.number):
        return float(source)
    return float(source) if isinstance(source, str) and re.fullmatch(r"-?\d*\.?\d+", source) else repeatable(source)


def _read(source: Any, options: Options, report: Report) -> Schedules:
    report.options = options
    # Absurd cells may overflow on their way to validation, which reports them.
    with np.errstate(all="ignore"):
        document = open_document(source, options)
        tables = lay_out(document, options, report)
        # The file's bytes are let go before the rows are built.
        document = evolve(document, sheets={})
        whole = _rows(tables, options, report)
        rows = whole.select(options.select) if options.select else whole
        rows = _with_own_person_years(rows, whole, document.name, options, report)
        rows, tfr_file = _joined_to_tfr(rows, document, options, report)
        rows, exposure_file = _joined_to_exposure(rows, document, next(iter(tables.values())), options, report)
        # Counts that are given their exposure are wanted as rates.
        wanted = as_rate(options.measure) if options.exposure is not None else options.measure
        data = checked(document.name, rows, evolve(options, measure=wanted), report)
    for label in options.relabel.keys() - report.relabelled:
        raise InputError(
            f"{document.name} has no cell '{label}'. Give {option('relabel')} a whole cell, as it is written."
        )
    report.tell(document.name)
    report_single_ages(data)
    data = evolve(
        data,
        cautions=tuple(each for each in dict.fromkeys(report.warnings) if isinstance(each, Caution)),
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
    levels, other = _partner_rows("tfr", options.tfr, Options(expected=TFR), options, report)
    if TFR not in levels.values:
        raise InputError(
            f"{other.name} holds {', '.join(levels.values)}, but no TFR. Give {option('tfr')} another file."
        )
    return shares_as_rates(document.name, rows, (other.name, levels), report.inferred), other.path


def _with_own_person_years(rows: Rows, whole: Rows, name: str, options: Options, report: Report) -> Rows:
    """A population beside the counts may be of another date than mid-year, or stand for a span of years."""
    is_their_exposure = rows.date and rows.age.any() and "exposure" in rows.values and not rows.holding(("asfr", "mx"))
    if is_their_exposure and (rows.date != "mid-year" or "period" in rows.keys):
        try:
            counts = rows.without(["exposure"]).validated(None, options.last_age, report.inferred)
            return with_exposure(rows, counts, whole, name, options, report)
        except InputError:  # The checks will name the faulty schedules.
            report.mistime(f"The population of {name} is of {rows.date}, and is taken for the person-years lived.")
    return rows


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
        return _joined(rows, options.exposure, options, report)
    companion = table.profile.companion
    if not (lacks_exposure and document.path and companion and re.search(companion.counts, table.title)):
        return rows, None
    candidates = companions(document.path, table.title, companion)
    matches: dict[str, tuple[Rows, Path | None]] = {}
    for path in filter(candidates.get, candidates):
        with suppress(InputError):
            match = _joined(rows, path, options, Report())
            is_covered = np.bincount(match[0].schedule, np.isfinite(match[0].values["exposure"])).all()
            matches |= {path.name: match} if is_covered else {}
    if len(matches) == 1:
        name, match = matches.popitem()
        report.inferred.append(f"the exposure is from {name}, beside it ({option('exposure')})")
        return match
    found = f"{len(matches)} exposure files" if matches else "no exposure file"
    others = [path for path, is_same_release in candidates.items() if not is_same_release]
    cure = f"{option(exposure=others[0])} is of another release" if others else option("exposure")
    report.inferred.append(f"the counts are read alone, with {found} beside them to match ({cure})")
    return rows, None


def _joined(rows: Rows, source: Any, options: Options, report: Report) -> tuple[Rows, Path | None]:
    given, document = _partner_rows("exposure", source, Options(measure="exposure"), options, report)
    if not given.holding(("exposure", "population")):
        raise InputError(
            f"{document.name} holds {', '.join(given.values)}, not exposure. Give {option('exposure')} another file."
        )
    report.inferred += [] if "exposure" in given.values else ["the population is taken as the exposure"]
    counts = rows.validated(None, options.last_age, report.inferred)
    return with_exposure(rows, counts, given, document.name, options, report), document.path


def _partner_rows(name: str, source: Any, own: Options, options: Options, report: Report) -> tuple[Rows, Document]:
    """The rows of a file that is joined to the data. Without a recipe, it shares their headings and labels."""
    recipe = options.other_recipes.get(name)
    shared = {each: getattr(options, each) for each in ("decimal", "encoding", "relabel")}
    own = own.with_recipe(recipe) if recipe else evolve(own, **shared)
    told = Report(relabelled=report.relabelled)
    with another_file(name):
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
    report.warnings += told.warnings
    return rows.select(own.select) if own.select else rows, document
