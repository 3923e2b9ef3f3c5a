"""Schedules from a dict of arrays in standard units."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from prodemog.reading.vocabulary.words import sexes
from prodemog_core.data.measures import MEASURES
from prodemog_core.data.schedules import Schedules
from prodemog_core.data.validation import schedules
from prodemog_core.errors import InputError, unknown


def from_arrays(data: Mapping[str, Any]) -> Schedules:
    """Each measure has a value for each age, or a row of them for each schedule. All else is a key."""
    if "age" not in data:
        raise InputError("Arrays need their ages, as in {'age': range(15, 50), 'asfr': rates}.")
    measures = {name: values for name, values in data.items() if name in MEASURES}
    keys = {name: values for name, values in data.items() if name not in (*measures, "age", "width")}
    if keys and not measures:
        raise unknown("measure", list(keys)[-1], MEASURES)
    if "sex" in keys:
        labels = [str(label) for label in np.atleast_1d(keys["sex"])]
        keys["sex"] = [sex or label for sex, label in zip(sexes(labels), labels, strict=True)]
    return schedules(data["age"], width=data.get("width"), keys=keys, **measures)
