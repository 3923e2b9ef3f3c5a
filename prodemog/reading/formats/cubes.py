"""PC-Axis and JSON-stat, which list a value for every combination of some dimensions, the last changing fastest.

PC-Axis has statements such as `VALUES("age")="0","1";`, and then the cells. The library pyaxis takes only paths and
web addresses, prints to standard output and reconfigures logging, so the few statements that we need are read here.

JSON-stat is one dataset (version 2), or a bundle or collection of them.
"""

import itertools
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from prodemog.reading import limits
from prodemog.reading.formats.grid import Cells, Records, sheet_title
from prodemog.reading.formats.sources import damage_reported
from prodemog.reading.labels import Column, Labels, cell_text
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.words import period
from prodemog_core.errors import InputError, listing

_STATEMENT = re.compile(r'\s*([A-Z][A-Z0-9._-]*)\s*(?:\[([\w-]+)\])?\s*(?:\(((?:"[^"]*"|[^")])*+)\))?\s*=')
_VALUE = re.compile(r'((?:"[^"]*"|[^";])*+)(?:;|$)')
_CELL = re.compile(r'"[^"]*"|[^\s,;"]+')
_OUR_LANGUAGES = ("en", "it", "fr", "es", "de", "pt")

_Statements = Mapping[tuple[str, ...], list[str]]
"""The items of each statement, by its keyword and the names in its brackets."""


@frozen
class Dimension:
    name: str
    labels: Sequence[str]
    units: Sequence[str] = ()
    """For each label, the unit of its values."""


def with_codes_if_alike(labels: Sequence[str], codes: Sequence[object]) -> list[str]:
    """Two places of one name are told apart by their codes."""
    counts = Counter(labels)
    return [f"{label} ({code})" if counts[label] > 1 else label for label, code in zip(labels, codes, strict=True)]


def _cube_size(name: str, dimensions: Sequence[Dimension]) -> int:
    size = math.prod(len(dimension.labels) for dimension in dimensions)
    limits.check_shape(name, size, len(dimensions) + 1)
    return size


def _cube_grid(name: str, title: str, dimensions: Sequence[Dimension], values: Column) -> Records:
    """One row for each value."""
    size, count = _cube_size(name, dimensions), len(values)
    if count != size or not size:
        raise InputError(f"{name} has {count:,} values where its dimensions call for {size:,}. Download it again.")
    headings, columns = [], []
    run = size
    for dimension in dimensions:
        run //= len(dimension.labels)
        codes = (np.arange(size) // run % len(dimension.labels)).astype(np.int32)
        for heading, labels in ((dimension.name, dimension.labels), ("unit", dimension.units)):
            if any(labels):
                headings.append((cell_text(heading),))
                columns.append(Labels(codes, labels).renamed(labels))
    body = Cells([*columns, values], np.arange(size) + 1, ".")
    return Records(name=name, line_word="value", title=title, headings=[*headings, ("value",)], body=body)


def is_pc_axis(content: bytes) -> bool:
    return bool(
        re.match(rb'\s*[A-Z][\w.-]+ ?= ?("[^"]*"[\s,]*|\w++)+;', content[:4000])
        and re.search(rb"VALUES\s*[(\[]", content)
    )


def declared_encoding(content: bytes) -> str | None:
    """The code page of text that is not UTF-8. Producers who change to UTF-8 often leave the old name in place."""
    declared = re.search(rb'CODEPAGE\s*=\s*"([\w-]+)"', content[:4000])
    try:
        content.decode()
    except UnicodeDecodeError:
        return declared[1].decode() if declared and b"utf" not in declared[1].lower() else None
    return None


def pc_axis_grid(name: str, content: bytes) -> Records:
    languages, data = _statements(name, content.decode())
    own = languages[""]
    is_known = own.get(("LANGUAGE",), ["en"])[0][:2] in _OUR_LANGUAGES
    said = own if is_known or "en" not in languages else languages["en"]
    dimensions = _pc_axis_dimensions(name, said)
    _cube_size(name, dimensions)
    # A dash is PC-Axis for nil; dots are for what is missing.
    cells = _CELL.findall(data.replace('"-"', "0"))
    has_keys = any(keyword == "KEYS" for keyword, *_ in own)
    # Without keys a lost row shows in the count, and only the last number can be cut short unseen.
    if ";" not in data[-200:] and (has_keys or not data[-1:].isspace()):
        raise InputError(
            f"{name} is a PC-Axis file whose data have no closing ';', so it is cut short. Download it again."
        )
    if has_keys:
        cells = _with_omitted_rows(name, own, cells)
    values = Labels.of(np.array(cells, object))
    values = values.renamed([re.sub(r"^\.+$", "..", label.strip('"')) for label in values.labels])
    caption = said.get(("TITLE",)) or said.get(("CONTENTS",), [])
    unit = [] if any(any(dimension.units) for dimension in dimensions) else said.get(("UNITS",), [])
    return _cube_grid(name, "\n".join([*caption, *unit]), dimensions, values)


def _statements(name: str, text: str) -> tuple[dict[str, _Statements], str]:
    """The statements in each language, where the file's own is "", and the text of the data."""
    languages: dict[str, Any] = {"": {}}
    position = 0
    while statement := _STATEMENT.match(text, position):
        keyword, language, names = statement.groups("")
        if keyword == "DATA":
            return languages, text[statement.end() :]
        if not (value := _VALUE.match(text, statement.end())):
            break
        languages.setdefault(language, {})[keyword, *_items(names)] = _items(value[1]) or [value[1].strip()]
        position = value.end()
    line = text.count("\n", 0, position) + 1
    raise InputError(f"{name} is a PC-Axis file that breaks off near line {line}, before its DATA. Download it again.")


def _items(text: str) -> list[str]:
    """The quoted items of a list. A long one is written as several strings with no comma between them."""
    items = re.findall(r'(?:"[^"]*"\s*)+', text)
    return ["".join(re.findall(r'"([^"]*)"', item)).strip() for item in items]


def _pc_axis_dimensions(name: str, said: _Statements) -> list[Dimension]:
    dimensions = []
    for variable in (*said.get(("STUB",), []), *said.get(("HEADING",), [])):
        labels = said.get(("VALUES", variable)) or said.get(("CODES", variable))
        if not labels:
            raise InputError(f"{name} is a PC-Axis file with no VALUES for '{variable}'. Download it again.")
        is_contents = said.get(("CONTVARIABLE",)) == [variable]
        units = [said.get(("UNITS", label), [""])[0] for label in labels] if is_contents else []
        if len(codes := said.get(("CODES", variable)) or []) == len(labels):
            labels = with_codes_if_alike(labels, codes)
        is_years = ("TIMEVAL", variable) in said and all(map(period, labels))
        dimensions.append(Dimension("year" if is_years else variable, labels, units))
    return dimensions


def _with_omitted_rows(name: str, own: _Statements, cells: list[str]) -> list[str]:
    """Under KEYS each row begins with its labels or codes, and rows of zeros are omitted."""
    stubs = own.get(("STUB",), [])
    width = math.prod(len(own.get(("VALUES", variable), [])) for variable in own.get(("HEADING",), []))
    rows = {}
    for start in range(0, len(cells), len(stubs) + width or 1):
        row = cells[start : start + len(stubs) + width]
        rows[tuple(cell.strip('" ') for cell in row[: len(stubs)])] = row[len(stubs) :]
    labels = [own.get((own.get(("KEYS", stub), ["VALUES"])[0], stub), []) for stub in stubs]
    cells = [cell for keys in itertools.product(*labels) for cell in rows.pop(keys, ["0"] * width)]
    if rows:
        raise InputError(f"{name} has data for {listing(next(iter(rows)))}, which it does not list. Download it again.")
    return cells


_Dataset = Mapping[str, Any]
_MULTIPLIERS = {0: "", 3: "thousands", 6: "millions", -2: "per 100", -3: "per 1000", -5: "per 100000"}


def datasets(document: Any) -> dict[str, _Dataset]:
    """The datasets that a JSON document holds, by name. There are none if it is not JSON-stat."""
    if not isinstance(document, dict):
        return {}
    if _is_dataset(document):
        return {"": document}
    link = document.get("link")
    items = link.get("item") if isinstance(link, dict) else None
    named = {str(number): item for number, item in enumerate(items, 1)} if isinstance(items, list) else document
    found = {name: item for name, item in named.items() if _is_dataset(item)}
    return {"": found.popitem()[1]} if len(found) == 1 else found


def _is_dataset(item: Any) -> bool:
    return isinstance(item, dict) and "dimension" in item and "value" in item


def json_stat_grids(name: str, found: Mapping[str, _Dataset]) -> dict[str, Records]:
    """A few bytes can describe a vast sparse cube, so all are measured together before any is built."""
    with damage_reported(name, "a JSON-stat file"):
        outlines = {sheet: _json_stat_dimensions(dataset) for sheet, dataset in found.items()}
        limits.check_shape(name, sum(_cube_size(name, dimensions) for dimensions in outlines.values()))
        return {
            sheet: _cube_grid(
                sheet_title(name, sheet),
                str(dataset.get("label") or ""),
                outlines[sheet],
                _values(dataset["value"], _cube_size(name, outlines[sheet])),
            )
            for sheet, dataset in found.items()
        }


def _json_stat_dimensions(dataset: _Dataset) -> list[Dimension]:
    # Version 1 keeps the order and the roles of the dimensions among them.
    outline = dataset if "id" in dataset else dataset["dimension"]
    times = (outline.get("role") or {}).get("time") or []
    return [_dimension(code, dataset["dimension"][code], code in times) for code in outline["id"]]


def _unit(unit: Mapping[str, Any]) -> str:
    """In words, so that a title which says the same does not apply it twice."""
    label, multiplier = str(unit.get("label") or unit.get("base") or ""), unit.get("multiplier") or 0
    if multiplier not in _MULTIPLIERS:
        raise InputError(f"The multiplier 10^{multiplier} is not one that can be read. Save the table as CSV.")
    return _MULTIPLIERS[multiplier] or label


def _dimension(code: str, described: Mapping[str, Any], is_time: bool) -> Dimension:
    category = described["category"]
    names, units = category.get("label") or {}, category.get("unit") or {}
    index = category.get("index") or list(names)
    codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
    labels = with_codes_if_alike([str(names.get(each, each)) for each in codes], codes)
    heading = code if meaning([code]).role else str(described.get("label") or code)
    unit_labels = [_unit(units.get(each, {})) for each in codes]
    return Dimension("year" if is_time and all(map(period, labels)) else heading, labels, unit_labels)


def _values(given: Any, size: int) -> Column:
    """The values, which a sparse dataset gives by their positions."""
    if isinstance(given, dict):
        cells = np.full(size, None, object)
        cells[np.array(list(given), np.uint64)] = list(given.values())
    else:
        cells = np.fromiter(given, object)
    try:
        return cells.astype(float)
    except ValueError:
        return Labels.of(cells)
