"""Stata's .dta files, with value labels in place of their codes."""

import io

import pandas as pd
from attrs import evolve

from prodemog.reading.formats.cubes import with_codes_if_alike
from prodemog.reading.formats.frames import frame_grid
from prodemog.reading.formats.grid import Sheets
from prodemog.reading.formats.libraries import damage_reported
from prodemog.reading.formats.sources import Source
from prodemog.reading.vocabulary.headings import meaning


def stata_sheets(source: Source) -> Sheets:
    with damage_reported(source.name, "a Stata file"), pd.read_stata(io.BytesIO(source.content), iterator=True) as file:
        frame, value_labels = file.read(convert_categoricals=False), file.value_labels()
        # pandas does not say publicly which set of labels a variable takes, and refuses two codes with one label.
        for name, label_set in zip(list(frame), file._lbllist, strict=True):
            if labels := value_labels.get(label_set):
                texts = dict(zip(labels, with_codes_if_alike(list(labels.values()), list(labels)), strict=True))
                frame[name] = frame[name].astype(object).replace(texts)
            elif frame[name].dtype.kind == "M" and frame[name].dropna().dt.is_year_start.all():
                frame[name] = frame[name].dt.year
        described, title = file.variable_labels(), file.data_label
    # A name such as v2 says nothing, where its label may.
    names = {
        name: label for name, label in described.items() if not meaning([name]).is_known and meaning([label]).is_known
    }
    return {"": [evolve(frame_grid(frame.rename(columns=names), source.name), title=title)]}
