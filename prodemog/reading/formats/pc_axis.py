"""PC-Axis: statements such as `VALUES("age")="0","1";`, and then the cells of a cube.

The library pyaxis takes only paths and web addresses, prints to standard output and reconfigures logging, so the few
statements that we need are read here.
"""

import itertools
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from prodemog.reading.formats.cubes import Dimension, cube_grid, cube_size, with_codes_if_alike
from prodemog.reading.formats.grid import Records
from prodemog.reading.labels import Labels
from prodemog.reading.vocabulary.words import period
from prodemog_core.errors import InputError, listing

_STATEMENT = re.compile(r'\s*([A-Z][A-Z0-9._-]*)\s*(?:\[([\w-]+)\])?\s*(?:\(((?:"[^"]*"|[^")])*+)\))?\s*=')
_VALUE = re.compile(r'((?:"[^"]*"|[^";])*+)(?:;|$)')
_CELL = re.compile(r'"[^"]*"|[^\s,;"]+')
_OUR_LANGUAGES = ("en", "it", "fr", "es", "de", "pt")

_Statements = Mapping[tuple[str, ...], list[str]]
"""The items of each statement, by its keyword and the names in its brackets."""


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
    dimensions = _dimensions(name, said)
    cube_size(name, dimensions)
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
    return cube_grid(name, "\n".join([*caption, *unit]), dimensions, values)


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


def _dimensions(name: str, said: _Statements) -> list[Dimension]:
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
