"""JSON-stat: one dataset (version 2), or a bundle or collection of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from prodemog.reading.formats.cubes import Dimension, cube_grid, cube_size
from prodemog.reading.formats.grid import Records
from prodemog.reading.formats.libraries import damage_reported
from prodemog.reading.labels import Column, Labels
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.keys import period

_Dataset = Mapping[str, Any]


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


def json_stat_grid(name: str, dataset: _Dataset) -> Records:
    with damage_reported(name, "a JSON-stat file"):
        # Version 1 keeps the order and the roles of the dimensions among them.
        outline = dataset if "id" in dataset else dataset["dimension"]
        times = (outline.get("role") or {}).get("time") or []
        dimensions = [_dimension(code, dataset["dimension"][code], code in times) for code in outline["id"]]
        values = _values(dataset["value"], cube_size(name, dimensions))
        return cube_grid(name, str(dataset.get("label") or ""), dimensions, values)


def _dimension(code: str, described: Mapping[str, Any], is_time: bool) -> Dimension:
    category = described["category"]
    names, units = category.get("label") or {}, category.get("unit") or {}
    index = category.get("index") or list(names)
    codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
    labels = [str(names.get(each, each)) for each in codes]
    heading = code if meaning([code]).role else str(described.get("label") or code)
    unit_labels = [str(unit.get("label") or unit.get("base") or "") for unit in (units.get(each, {}) for each in codes)]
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
