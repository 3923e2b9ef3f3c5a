"""JSON-stat: one dataset (version 2), or a bundle or collection of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from prodemog.reading import limits
from prodemog.reading.formats.cubes import Dimension, cube_grid, cube_size, with_codes_if_alike
from prodemog.reading.formats.grid import Records, sheet_title
from prodemog.reading.formats.libraries import damage_reported
from prodemog.reading.labels import Column, Labels
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.words import period
from prodemog_core.errors import InputError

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
        outlines = {sheet: _dimensions(dataset) for sheet, dataset in found.items()}
        limits.check_shape(name, sum(cube_size(name, dimensions) for dimensions in outlines.values()))
        return {
            sheet: cube_grid(
                sheet_title(name, sheet),
                str(dataset.get("label") or ""),
                outlines[sheet],
                _values(dataset["value"], cube_size(name, outlines[sheet])),
            )
            for sheet, dataset in found.items()
        }


def _dimensions(dataset: _Dataset) -> list[Dimension]:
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
