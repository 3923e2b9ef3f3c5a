"""Whether the ages make schedules: not one age in each, and none of them twice."""

import numpy as np

from prodemog.reading.advice import LikelyOption, NeedsOption, single_spaced
from prodemog.reading.labels import Labels, combined, first_rows
from prodemog.reading.options import Options
from prodemog.reading.tidying.rows import Rows
from prodemog.reading.vocabulary.ages import AgeLikeness, age_likeness
from prodemog.reading.vocabulary.words import NUMBERS_DRAWS
from prodemog_core.errors import InputError
from prodemog_core.wording import option


def check_several_ages(name: str, rows: Rows, options: Options) -> None:
    """If every schedule has one age, while a key runs as ages do, the wrong column was taken for them."""
    if len(rows.schedule) > rows.schedule.max() + 1 or "age" in options.columns:
        return
    for heading, key in rows.key_names.items():
        if not key or key not in rows.keys or key in options.columns or key.lower() in NUMBERS_DRAWS:
            continue
        labels = Labels.of(rows.keys[key]).counts()
        if age_likeness({str(label): count for label, count in labels.items()}) < AgeLikeness.RUN:
            continue
        named = {"age": heading}
        # One age for all is a table of its own kind, such as infant deaths by district, so the user must say.
        is_one_age = (rows.age == rows.age[0]).all()
        raise (NeedsOption if is_one_age else LikelyOption)(
            f"Every schedule of {name} has only one age, while '{key}' looks like ages. If it is, give "
            f"{option(columns=single_spaced(named))}; if it is a key, {option(columns=single_spaced({key: heading}))}.",
            columns=named,
        )


def with_advice_on_repeats(error: InputError, rows: Rows) -> InputError:
    """The refusal of a repeated age, with the options that choose one table of several."""
    place = combined([rows.schedule, Labels.of(rows.age).codes], len(rows.age))
    is_repeat = np.ones(len(place), bool)
    is_repeat[first_rows(place)] = False
    if not rows.line(0) or "repeated" not in str(error) or not is_repeat.any():
        return error
    fault = str(error).partition(" Remove")[0]
    first = int(is_repeat.argmax())
    if is_repeat.sum() < 3:
        return InputError(
            f"{fault} Correct the age, or name a column that tells the rows apart with "
            f"{option(columns={'KEY': 'HEADING'})}."
        )
    lines = f"{rows.line(0)}-{rows.line(first - 1)}"
    return NeedsOption(
        f"{fault} If the file holds several tables, choose one, as in {option(rows=lines)}. If a column tells them "
        f"apart, name it with {option(columns={'KEY': 'HEADING'})}.",
        rows=lines,
    )
