"""Parquet files."""

import io

import pandas as pd

from prodemog.reading import limits
from prodemog.reading.formats.frames import frame_grid
from prodemog.reading.formats.grid import Sheets
from prodemog.reading.formats.libraries import damage_reported, optional
from prodemog.reading.formats.sources import Source

_KIND = "a Parquet file"


def parquet_sheets(source: Source) -> Sheets:
    parquet = optional("pyarrow.parquet", source.name, _KIND)
    with damage_reported(source.name, _KIND):
        outline = parquet.read_metadata(io.BytesIO(source.content))
        groups = [outline.row_group(number) for number in range(outline.num_row_groups)]
        limits.check_shape(source.name, sum(group.num_rows for group in groups), outline.num_columns)
        limits.check_size(source.name, sum(group.total_byte_size for group in groups), " when unpacked")
        # As dictionaries, texts are held once, however many rows repeat them.
        frame = pd.read_parquet(io.BytesIO(source.content), read_dictionary=outline.schema.names, use_threads=False)
    return {"": [frame_grid(frame, source.name)]}
