"""Stata's .dta files, with value labels in place of their codes."""

import io

import pandas as pd
from attrs import evolve

from prodemog.reading.formats.frames import frame_grid
from prodemog.reading.formats.grid import Sheets
from prodemog.reading.formats.libraries import damage_reported
from prodemog.reading.formats.sources import Source
from prodemog.reading.vocabulary.headings import meaning


def stata_sheets(source: Source) -> Sheets:
    with damage_reported(source.name, "a Stata file"), pd.read_stata(io.BytesIO(source.content), iterator=True) as file:
        frame = file.read(convert_dates=False)
        described, title = file.variable_labels(), file.data_label
    # A name such as v2 says nothing, where its label may.
    names = {
        name: label for name, label in described.items() if not meaning([name]).is_known and meaning([label]).is_known
    }
    return {"": [evolve(frame_grid(frame.rename(columns=names), source.name), title=title)]}
