"""JSON: a list of records, one record on each line, or JSON-stat."""

import json
import re
from typing import Any

import pandas as pd

from prodemog.reading import limits
from prodemog.reading.formats.frames import frame_grid
from prodemog.reading.formats.grid import Records
from prodemog.reading.formats.json_stat import datasets, json_stat_grids
from prodemog_core.errors import InputError


def is_json(content: bytes) -> bool:
    return bool(re.match(rb'\s*(\[\s*[{\]]|\{\s*")', content))


def json_grids(name: str, content: bytes) -> dict[str, Records]:
    document = _parsed(name, content)
    if found := datasets(document):
        return json_stat_grids(name, found)
    # A web service wraps its records in an object or a list, beside a note on paging.
    parts = document.values() if isinstance(document, dict) else document
    lists = [document] if _are_records(document) else [part for part in parts if _are_records(part)]
    if len(lists) != 1:
        raise InputError(
            f'{name} is JSON, but neither JSON-stat nor a list of records such as [{{"age": 15, "asfr": 0.01}}].'
        )
    limits.check_shape(name, len(lists[0]), len({key for record in lists[0] for key in record}))
    return {"": frame_grid(pd.DataFrame(lists[0], dtype=object), name)}


def _are_records(item: Any) -> bool:
    return isinstance(item, list) and all(isinstance(record, dict) for record in item)


def _parsed(name: str, content: bytes) -> Any:
    try:
        try:
            return json.loads(content)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in content.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} seems to be JSON, but is damaged: {error}. Correct it, or save it as CSV.") from None
