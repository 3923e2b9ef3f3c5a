"""Values that are listed for every combination of some dimensions, with the last dimension changing fastest."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from prodemog.reading import limits
from prodemog.reading.formats.grid import Cells, Records
from prodemog.reading.labels import Column, Labels, cell_text
from prodemog_core.errors import InputError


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


def cube_size(name: str, dimensions: Sequence[Dimension]) -> int:
    size = math.prod(len(dimension.labels) for dimension in dimensions)
    limits.check_shape(name, size, len(dimensions) + 1)
    return size


def cube_grid(name: str, title: str, dimensions: Sequence[Dimension], values: Column) -> Records:
    """One row for each value."""
    size, count = cube_size(name, dimensions), len(values)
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
