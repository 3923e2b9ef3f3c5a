"""The one function that reads."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.reading.options import Options, age_range
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.keys import sexes
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, listing, notice


def read(
    source: Any,
    *,
    select: Mapping[str, Any] | None = None,
    ages: tuple[float, float] | str | None = None,
    measure: str | None = None,
    per: float | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str | None] | None = None,
    exposure: Any = None,
    age_convention: str | None = None,
    last_age: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Schedules:
    """Schedules in standard units from a file as its producer or a spreadsheet wrote it.

    What is inferred is said in one line through the `prodemog` logger. Input that cannot be used, or that can be
    read in two ways, raises `InputError`.

    Args:
        source: A path, "-" for standard input, "example:NAME", a data frame, or schedules. For schedules only
            `select`, `ages` and `measure` apply.
        select: The keys to keep, each with a value or a list, as in `{"country": "ITA", "year": [1960, 1965]}`.
        ages: The first and last age to keep, as `(15, 49)`, "15-49" or "80+".
        measure: What unlabelled values are, or which of several measures to work on.
        per: The unit of rates, such as 1000; the radix of survivors; or the persons in one unit of a population.
        sheet: A sheet's name, its number from 1, or "all".
        columns: Our name for a heading of the file, as in `{"age": "Alter"}`. `{"Heading": None}` drops a column.
        exposure: A file or data frame of person-years to join to births or deaths.
        age_convention: "completed", "reached" (during the year) or "middle" (of the interval).
        last_age: "open" or "closed".
        decimal: "." or ",".
        encoding: The text's encoding, such as "cp1250".
    """
    options = Options(
        measure, per, sheet, columns or {}, age_convention, last_age, decimal, encoding, exposure is not None
    )
    limits = None if ages is None else age_range(ages)
    if isinstance(source, Schedules):
        _require_measure("The data hold", source.measures, measure)
        data = evolve(source, measure=measure or source.measure)
        data = data.select(**_in_our_words(select, data.keys)) if select else data
        return data.between(*limits) if limits else data
    data = _read_table(source, select, exposure, options)
    _report_strays(data)
    return _with_gaps_reported(data.between(*limits) if limits else data)


def _read_table(source: Any, select: Mapping[str, Any] | None, exposure: Any, options: Options) -> Schedules:
    # These bring in pandas, which is slow to load.
    from prodemog.reading.formats.documents import open_document
    from prodemog.reading.tidying.exposure import with_exposure
    from prodemog.reading.tidying.steps import document_rows

    report = Report()
    document = open_document(source, options, report)
    # Absurd cells may overflow on their way to validation, which reports them.
    with np.errstate(all="ignore"):
        rows = document_rows(document, options, report)
        rows = rows.select(_in_our_words(select, rows.keys)) if select else rows
        rows, paths = with_exposure(rows, document, exposure, options, report)
        rates = [rate for rate, count in COUNT_OF_RATE.items() if {count, "exposure"} <= set(rows.values)]
        _require_measure(f"{document.name} holds", (*dict.fromkeys([*rows.values, *rates]),), options.measure)
        data = rows.validated(options.measure, options.last_age, report.inferred)
    report.tell(document.name)
    return evolve(data, files=tuple(str(path) for path in (document.path, *paths) if path))


def _require_measure(holder: str, held: tuple[str, ...], measure: str | None) -> None:
    if measure and measure not in held:
        cure = (
            "give --exposure"
            if COUNT_OF_RATE.get(measure) in held
            else f"name its column with --column {measure}=HEADING"
        )
        raise InputError(f"{holder} {', '.join(held)}, but no {measure}. Give --measure one of those, or {cure}.")


def _in_our_words(select: Mapping[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    """The selection with sexes such as F or Femmine under their standard names."""
    wanted = dict(select)
    for name, values in select.items():
        if name.lower() == "sex" and "sex" in keys and isinstance(values, str | list | tuple):
            labels = [str(value) for value in ([values] if isinstance(values, str) else values)]
            wanted[name] = [
                sex if sex in keys["sex"] else label for sex, label in zip(sexes(labels), labels, strict=True)
            ]
    return wanted


def _report_strays(data: Schedules) -> None:
    """A mistyped key moves its row out of a schedule, where it may not be missed, and into one of its own."""
    strays = sorted(row for block in data.blocks if len(block.ages) == 1 for row in block.rows.tolist())
    if strays and any(len(block.ages) > 3 for block in data.blocks):
        more = f" and {len(strays) - 1:,} more" if len(strays) > 1 else ""
        notice(f"Only one age in [{data.label(strays[0])}]{more}. Check the spelling of the keys.")


def _with_gaps_reported(data: Schedules) -> Schedules:
    """The schedules that have any value. Those that lack some are kept, and named."""
    empty, incomplete = [], []
    for block in data.blocks:
        missing = np.isnan(block[data.measure])
        empty += block.rows[missing.all(axis=1)].tolist()
        incomplete += block.rows[missing.any(axis=1) & ~missing.all(axis=1)].tolist()
    if len(empty) == len(data):
        which = data.label(0) if len(data) == 1 else f"any of the {len(data):,} schedules"
        raise InputError(
            f"There is no value of {data.measure} for {which}. Fill them in, or choose other schedules or ages."
        )
    kept = data.take(np.setdiff1d(np.arange(len(data)), empty)) if empty else data
    if empty:
        more = f" and {len(empty) - 1:,} more" if len(empty) > 1 else ""
        notice(f"Left out {len(empty):,} of {len(data):,} schedules that are empty: [{data.label(min(empty))}]{more}.")
    if incomplete:
        examples = data.take(sorted(incomplete)[:2])
        told = [f"[{examples.label(row)}: {gap.split(';')[0]}]" for row, gap in sorted(examples.gaps().items())]
        more = f" and {len(incomplete) - 2:,} more" if len(incomplete) > 2 else ""
        notice(f"Incomplete, {len(incomplete):,} of {len(kept):,} schedules: {listing(told)}{more}.")
    return kept
