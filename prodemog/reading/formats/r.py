"""R's .rds and .RData files. Each data frame, matrix or named vector in them is a sheet.

The library rdata only parses: R is not started, and functions in a file are passed over. It makes a Python object of
every cell of text, at 40 times the cost of a cell in a csv file. Numbers and factors are read as arrays.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from prodemog.reading import limits
from prodemog.reading.formats.frames import frame_grid
from prodemog.reading.formats.grid import Sheets, sheet_title
from prodemog.reading.formats.libraries import damage_reported, optional
from prodemog.reading.formats.sources import Source
from prodemog.reading.vocabulary.headings import meaning
from prodemog_core.errors import InputError

_KIND = "an R data file"
_MOST_TEXTS = 2_000_000
_TEXT_VECTOR = re.compile(rb"\x00\x00[\x00-\x03]\x10(.{4})\x00.{2}\x09", re.DOTALL)


def r_sheets(source: Source) -> Sheets:
    rdata = optional("rdata", source.name, _KIND)
    is_workspace = source.content.startswith(b"RD")
    _check_texts(source)
    with damage_reported(source.name, _KIND):
        parsed = rdata.parser.parse_data(
            source.content,
            altrep_constructor_dict=_bounded(source.name, rdata.parser.DEFAULT_ALTREP_MAP),
            extension=".rda" if is_workspace else ".rds",
        )
        _drop_functions(parsed.object, rdata.parser.RObjectType.NILVALUE)
        classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": partial(_dates, "D"), "POSIXct": partial(_dates, "s")}
        frames = dict(_frames("", rdata.conversion.convert(parsed, classes, default_encoding="utf-8")))
    if not frames:
        raise InputError(
            f"{source.name} holds no data frame, and no matrix with names. Save the table as one of those."
        )
    if len(frames) == 1:
        ((name, frame),) = frames.items()
        return {name: [frame_grid(frame, source.name)]}
    return {name: [frame_grid(frame, sheet_title(source.name, name))] for name, frame in frames.items()}


def _check_texts(source: Source) -> None:
    """Each vector of text begins with its length, so its cost is known before it is parsed."""
    lengths = (int.from_bytes(match[1]) for match in _TEXT_VECTOR.finditer(source.content))
    if (cells := sum(length for length in lengths if 8 * length <= len(source.content))) > _MOST_TEXTS:
        raise InputError(
            f"{source.name} has {cells:,} cells of text, more than the limit of {_MOST_TEXTS:,} for R files. "
            "Make factors of them, or save the table as CSV."
        )


def _drop_functions(root: Any, nothing: Any) -> None:
    """rdata fails to convert some, and none is a table."""
    waiting = [root]
    while waiting:
        thing = waiting.pop()
        if thing.info.type.name == "CLO":
            thing.info, thing.value = replace(thing.info, type=nothing), None
        elif thing.info.type.name in ("LIST", "VEC"):
            waiting += thing.value


def _dates(unit: str, values: Any, _: Any) -> Any:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(values, float), np.nan), unit=unit)


def _bounded(name: str, constructors: Mapping[bytes, Any]) -> dict[bytes, Any]:
    """R stores a run such as 1:1e9 in a few bytes, so the lengths of runs are added up before they are expanded."""
    lengths = []

    def expand(kind: bytes, state: Any) -> Any:
        lengths.append(abs(int(state.value[0])))
        limits.check_shape(name, lengths[-1])
        limits.check_size(name, 8 * sum(lengths), " when unpacked")
        return constructors[kind](state)

    return {kind: partial(expand, kind) if kind.startswith(b"compact") else each for kind, each in constructors.items()}


def _frames(name: str, thing: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables in an object, named as R would reach them: `france$rate$female`."""
    if isinstance(thing, Mapping):
        for part, inner in thing.items():
            yield from _frames(f"{name}${part}" if name else str(part), inner)
    elif isinstance(thing, pd.DataFrame) and not thing.empty:
        is_numbered = thing.index.dtype.kind in "iu" and thing.index[0] != 0
        yield name, thing.reset_index(drop=True) if is_numbered else thing
    elif getattr(thing, "coords", None) and thing.size:
        yield name, _array_frame(name, thing)


def _array_frame(name: str, array: Any) -> pd.DataFrame:
    """A matrix stays as it is printed. Any other array gets a column for each dimension."""
    if array.ndim == 2:
        frame = array.to_pandas().rename_axis(columns=None)
    else:
        own_name = name.rpartition("$")[2]
        frame = array.to_series().to_frame(own_name if meaning([own_name]).measure else "value")
    return frame.rename_axis([None if re.fullmatch(r"dim_\d+", str(axis)) else axis for axis in frame.index.names])
