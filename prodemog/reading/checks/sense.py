"""Whether a reading means anything. One that does not is refused, and is never advised."""

import numpy as np

from prodemog.reading.advice import NeedsOption, single_spaced
from prodemog.reading.vocabulary.ages import age_phrase
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.words import AGE_WORDS, YEARS, fold
from prodemog_core.data.believable import BELIEVABLE
from prodemog_core.data.parts import part_key
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, listing
from prodemog_core.mortality.believability import data_figures
from prodemog_core.wording import option

_YOUNGEST_MOTHER, _MOST_JUDGED = 8, 20


def refuse_nonsense(name: str, data: Schedules, headings: dict[str, str]) -> None:
    """`headings` are those of the keys."""
    for key in [key for key in data.keys if key in ("sex", "sex_2")]:
        labels = list(dict.fromkeys(map(str, data.keys[key])))
        if len(labels) > 9 and all(map(is_number, labels)):
            dropped = {headings.get(key, key): None}
            raise NeedsOption(
                f"In {name}, the sexes would be {listing(labels, 3)}, so that column holds something else. Drop it "
                f"with {option(columns=single_spaced(dropped))}, or name it with "
                f"{option(columns={'MEASURE': 'HEADING'})}.",
                columns=dropped,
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


def unbelievable(data: Schedules) -> str | None:
    """Why the typical schedule cannot be true, if it cannot."""
    some = data.take(np.unique(np.linspace(0, len(data) - 1, _MOST_JUDGED).astype(int)))
    if part_key(data.keys) or data.measure not in ("asfr", "mx", "qx", "lx"):
        return None

    if data.measure == "asfr":
        figure, values = "tfr", some.each(lambda block: np.nansum(block["asfr"] * block.ages.width, axis=1))
    else:
        figure, values = "e65", data_figures(some)["e65"]
    doubts = BELIEVABLE[figure].doubts(values)
    return doubts[min(doubts)] if 2 * len(doubts) > len(values) else None
