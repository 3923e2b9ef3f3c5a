"""Whether a reading means anything. One that does not is refused, and is never advised.

Its ages must make schedules: not one age in each, and none of them twice. Schedules that are empty, incomplete or
suspiciously short are reported.
"""

import numpy as np

from prodemog.reading.advice import LikelyOption, NeedsOption, single_spaced
from prodemog.reading.labels import Labels
from prodemog.reading.options import Options
from prodemog.reading.tidying.rows import Rows
from prodemog.reading.vocabulary.ages import AgeLikeness, age_likeness, age_phrase
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.words import AGE_WORDS, NUMBERS_DRAWS, YEARS, fold
from prodemog_core.data.believable import BELIEVABLE
from prodemog_core.data.grouping import part_key
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, listing, notice
from prodemog_core.mortality.believability import data_figures
from prodemog_core.wording import option

_YOUNGEST_MOTHER, _MOST_JUDGED = 8, 20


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
        # One age for all is a table of its own kind, such as infant deaths by district, so the user must say.
        is_one_age = (rows.age == rows.age[0]).all()
        raise (NeedsOption if is_one_age else LikelyOption)(
            f"Every schedule of {name} has only one age, while '{key}' looks like ages.",
            "If it is, give",
            {"columns": {"age": heading}},
            after=f"; if it is a key, {option(columns=single_spaced({key: heading}))}.",
        )


def refuse_nonsense(name: str, data: Schedules) -> None:
    for key in [key for key in data.keys if key in ("sex", "sex_2")]:
        labels = list(dict.fromkeys(map(str, data.keys[key])))
        if len(labels) > 9 and all(map(is_number, labels)):
            raise InputError(
                f"In {name}, the sexes would be {listing(labels, 3)}, so that column holds something else."
            )
    series = list(dict.fromkeys(map(str, data.keys.get("series", ()))))
    if (
        len(series) > 9
        and all(len(block.ages) == 1 for block in data.blocks)
        and sum(map(_has_an_age, series)) > 0.8 * len(series)
    ):
        raise InputError(
            f"{name} would have no ages, though headings such as '{series[1]}' hold them. Give any that is not "
            f"understood its age with {option(relabel={'OLD': 'NEW'})}."
        )
    for block in data.blocks if data.subject == "fertility" else ():
        has_births = (block[data.measure] > 0).any(axis=0)
        first, usual = (
            block.ages.start[has_births.argmax()],
            block.ages.start[np.nansum(block[data.measure], 0).argmax()],
        )
        # Durations of marriage begin at 0 too, but have their peak there.
        if has_births.any() and block.ages.end[has_births.argmax()] < _YOUNGEST_MOTHER and usual >= 15:
            raise InputError(
                f"{name} would have births at age {first:g}, so a label is misread. Correct it with "
                f"{option(relabel={'OLD': 'NEW'})}."
            )


def _has_an_age(label: str) -> bool:
    return bool(age_phrase(label) and (AGE_WORDS | YEARS | {"aged"}) & set(fold(label).split()))


def unbelievable(data: Schedules) -> bool:
    """Whether the typical schedule cannot be true."""
    some = data.take(np.unique(np.linspace(0, len(data) - 1, _MOST_JUDGED).astype(int)))
    if part_key(data.keys) or data.measure not in ("asfr", "mx", "qx", "lx"):
        return False
    if data.measure == "asfr":
        figure, values = "tfr", some.each(lambda block: np.nansum(block["asfr"] * block.ages.width, axis=1))
    else:
        figure, values = "e65", data_figures(some)["e65"]
    return 2 * len(BELIEVABLE[figure].doubts(values)) > len(values)


def report_single_ages(data: Schedules) -> None:
    """A mistyped key moves its row out of a schedule, where it may not be missed, and into one of its own."""
    singles = sorted(row for block in data.blocks if len(block.ages) == 1 for row in block.rows.tolist())
    if (cohort := data.keys.get("cohort")) is not None and cohort.dtype.kind in "if":
        # The first and the last cohort of period rates are seen at one age.
        singles = [row for row in singles if cohort.min() < cohort[row] < cohort.max()]
    if singles and any(len(block.ages) > 3 for block in data.blocks):
        more = f" and {len(singles) - 1:,} more" if len(singles) > 1 else ""
        notice(f"Only one age in [{data.label(singles[0])}]{more}. Check the spelling of the keys.")


def with_gaps_reported(data: Schedules) -> Schedules:
    """The schedules that have any value. Those that lack some are kept, and named."""
    empty, incomplete = [], []
    for block in data.blocks:
        missing = np.isnan(block[data.measure])
        empty += block.rows[missing.all(axis=1)].tolist()
        incomplete += block.rows[missing.any(axis=1) & ~missing.all(axis=1)].tolist()
    if len(empty) == len(data):
        which = data.label(0) if len(data) == 1 else f"any of the {len(data):,} schedules"
        raise InputError(
            f"There is no value of {data.measure} for {which}. Fill them in, or choose other schedules or ages."
        )
    kept = data.take(np.setdiff1d(np.arange(len(data)), empty)) if empty else data
    if empty:
        more = f" and {len(empty) - 1:,} more" if len(empty) > 1 else ""
        notice(f"Left out {len(empty):,} of {len(data):,} schedules that are empty: [{data.label(min(empty))}]{more}.")
    if incomplete:
        examples = data.take(sorted(incomplete)[:2])
        told = [f"[{examples.label(row)}: {gap.split(';')[0]}]" for row, gap in sorted(examples.gaps().items())]
        more = f" and {len(incomplete) - 2:,} more" if len(incomplete) > 2 else ""
        notice(f"Incomplete, {len(incomplete):,} of {len(kept):,} schedules: {listing(told)}{more}.")
    return kept
