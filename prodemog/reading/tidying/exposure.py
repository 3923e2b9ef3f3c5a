"""Joining counts of births or deaths to the exposure in another file."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from attrs import evolve

from prodemog.reading.formats.documents import Document, open_document
from prodemog.reading.meaning.roles import columns_headed
from prodemog.reading.options import Options
from prodemog.reading.report import Report
from prodemog.reading.tidying.rows import Rows
from prodemog.reading.tidying.steps import document_rows
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, listing

_COUNTS_TITLE = re.compile(r"\b(Deaths|Live births)\b")
_EXPOSURE_TITLE = re.compile(r"\b(Exposure to risk|Female (population )?exposure)\b")
_MOST_NEIGHBOURS = 5_000


def with_exposure(
    rows: Rows, document: Document, source: Any, options: Options, report: Report
) -> tuple[Rows, list[Path]]:
    """The rows joined to the exposure in `source` or, for HMD and HFD counts, in the matching file beside them."""
    has_counts = bool({"births", "deaths"} & set(rows.values))
    if source is not None:
        if not has_counts or "exposure" in rows.values:
            raise InputError(
                f"--exposure is for a file of births or deaths alone, but {document.name} holds "
                f"{', '.join(rows.values)}. Leave it out."
            )
        return _joined(rows, source, options, report, must_cover=False)
    if not has_counts or "exposure" in rows.values or not document.path:
        return rows, []
    title = next(iter(document.tables.values())).title
    if "Last modified" not in title or not _COUNTS_TITLE.search(title):
        return rows, []
    matches = []
    for path in _neighbours(document.path, _signature(title, _COUNTS_TITLE)):
        try:
            matches.append(_joined(rows, path, options, Report(), must_cover=True))
        except InputError:
            continue
    if len(matches) == 1:
        report.inferred.append(f"the exposure is from {matches[0][1][0].name}, beside it (--exposure)")
        return matches[0]
    found = f"{len(matches)} exposure files" if matches else "no exposure file"
    report.inferred.append(f"the counts are read alone, with {found} beside them to match (--exposure)")
    return rows, []


def _signature(title: str, subject: re.Pattern[str]) -> str:
    """A title without its subject: the population, the layout and the date of release."""
    dated = re.search(r"(?s).*?Last modified[^\n]*", title)
    return " ".join(re.findall(r"\w+", subject.sub("", dated[0]))) if dated and subject.search(dated[0]) else ""


def _neighbours(path: Path, signature: str) -> list[Path]:
    found = []
    try:
        candidates = sorted(other for other in path.parent.iterdir() if other.suffix.lower() == ".txt")
    except OSError:
        return []
    for other in candidates[:_MOST_NEIGHBOURS]:
        try:
            if other.is_file():
                with other.open(encoding="utf-8-sig", errors="replace") as file:
                    found += [other] if _signature(file.read(500), _EXPOSURE_TITLE) == signature else []
        except OSError:
            continue
    return found


def _joined(rows: Rows, source: Any, options: Options, report: Report, must_cover: bool) -> tuple[Rows, list[Path]]:
    exposure, document = _read_exposure(source, options, report)
    counts = rows.validated(None, options.last_age, report.inferred)
    partner = _partners(counts, exposure, document.name)
    if (partner < 0).any() if must_cover else (partner < 0).all():
        raise InputError(
            f"{document.name} has no exposure for {counts.label(int(partner.argmin()))}; it begins with "
            f"{exposure.label(0)}. Give --exposure a file of the same population and years."
        )

    def add_exposure(block: Block) -> Block:
        person_years = np.full((len(block), len(block.ages)), np.nan)
        for other in exposure.blocks:
            matched = np.flatnonzero(np.isin(partner[block.rows], other.rows))
            if len(matched):
                values = other["exposure"][np.searchsorted(other.rows, partner[block.rows[matched]])]
                person_years[matched] = _regrouped(values, other.ages, block.ages, "births" in counts, document.name)
        return evolve(block, values={**block.values, "exposure": person_years})

    joined = Rows.of(counts.map(add_exposure), f"with the exposure of {document.name}")
    return joined, [document.path] if document.path else []


def _read_exposure(source: Any, options: Options, report: Report) -> tuple[Schedules, Document]:
    own = evolve(options, measure="exposure", per=None, sheet=None, has_exposure=False)
    document = open_document(source, own, report)
    table = next(iter(document.tables.values()))
    # The two files often share their headings, so the names given for one serve for the other.
    columns = {
        "exposure" if name in ("births", "deaths") else name: heading
        for name, heading in options.columns.items()
        if columns_headed(table, heading or name)
    }
    told = Report()
    rows = document_rows(document, evolve(own, columns=columns), told)
    measure = next((measure for measure in ("exposure", "population") if measure in rows.values), None)
    if not measure:
        raise InputError(
            f"{document.name} holds {', '.join(rows.values)}, not exposure or population. Give --exposure another file."
        )
    report.inferred += [f"in {document.name}, {note}" for note in told.inferred if "by the title" not in note]
    report.inferred += ["the population is taken as the exposure"] if measure == "population" else []
    return evolve(rows, values={"exposure": rows.values[measure]}).validated(None, options.last_age, []), document


def _partners(counts: Schedules, exposure: Schedules, name: str) -> Array:
    """For each schedule of counts, the schedule of exposure that has the same keys, or -1."""
    names = {key.lower(): key for key in exposure.keys}
    shared = {key: names[key.lower()] for key in counts.keys if key.lower() in names}
    candidates = np.arange(len(exposure))
    if "births" in counts and "sex" in exposure.keys:
        # Births of either sex are to women.
        shared.pop("sex", None)
        candidates = np.flatnonzero(exposure.keys["sex"] == "female")
    for key in ("year", "cohort", "sex"):
        if key not in shared and len(set(counts.keys.get(key, []))) > 1 and not (key == "sex" and "births" in counts):
            raise InputError(f"The counts differ by {key}, but {name} has no {key}. Add that column, or use --select.")
    position: dict[tuple[str, ...], int] = {}
    for row in candidates.tolist():
        if position.setdefault(tuple(str(exposure.keys[key][row]) for key in shared.values()), row) != row:
            extra = listing(key for key in exposure.keys if key not in shared.values())
            raise InputError(f"{name} has several exposures for the same counts, which differ by {extra}. Keep one.")
    return np.array(
        [position.get(tuple(str(counts.keys[key][row]) for key in shared), -1) for row in range(len(counts))]
    )


def _regrouped(values: Array, given: Ages, wanted: Ages, is_fertility: bool, name: str) -> Array:
    """Exposure summed over the intervals of the counts; missing at ages that it does not reach."""
    edges = given.edges.copy()
    if is_fertility and given.is_open and given.start[-1] == wanted.start[-1]:
        edges[-1] = wanted.end[-1]
    result = np.full((len(values), len(wanted)), np.nan)
    for position, (start, end) in enumerate(zip(wanted.start, wanted.end, strict=True)):
        inside = np.flatnonzero((edges[:-1] < end) & (edges[1:] > start))
        if not len(inside):
            continue
        first, stop = edges[inside[0]], edges[inside[-1] + 1]
        if first < start or stop > end:
            raise InputError(
                f"The counts at age {wanted.label(position)} do not match the ages of {name} ({given}). "
                "Give the exposure in the same age groups or finer ones, or settle the last age with --last-age."
            )
        if first == start and stop == end:
            result[:, position] = values[:, inside].sum(axis=1)
    return result
