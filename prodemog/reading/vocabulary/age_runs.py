"""How far the labels of a column, taken together, are like ages."""

import re
from collections.abc import Iterable, Mapping
from enum import IntEnum

import numpy as np

from prodemog.reading.vocabulary.ages import AgeLabel, Kind, age_label
from prodemog.reading.vocabulary.numerals import is_missing, is_number
from prodemog.reading.vocabulary.summaries import summary
from prodemog_core.arrays import Array

_RUN = 5


class AgeLikeness(IntEnum):
    NONE = 0
    POSSIBLE = 1
    """Numbers that could be ages, in no order."""
    RISING = 2
    RUN = 3
    """Numbers that rise over a span that tables of ages have."""
    LABELLED = 4
    """Labels such as 15-19, which are nothing else."""


def age_likeness(rows: Mapping[str, int]) -> AgeLikeness:
    """`rows` counts the rows of each distinct label, in the order in which they first appear."""
    rows = {text: count for text, count in rows.items() if not (is_missing(text) or summary(text))}
    ages = _ages_among(rows)
    groups = [text for text, label in ages.items() if label.kind is not Kind.NUMBER and not is_number(text)]
    distinct = np.unique(list(map(_start, ages.values())))
    is_run = _is_run(distinct)
    if sum(rows[text] for text in ages) <= 0.6 * sum(rows.values()):
        # A run of age groups may stand among other rows.
        return AgeLikeness.LABELLED if is_run and len(groups) >= _RUN else AgeLikeness.NONE
    is_worded = sum(not is_number(text) for text in ages) > len(ages) / 2
    if len(groups) >= min(2, len(ages)) or (is_worded and (is_run or _counts_from_zero(distinct))):
        return AgeLikeness.LABELLED
    if not _rise(ages.values()):
        return AgeLikeness.POSSIBLE
    return AgeLikeness.RUN if is_run and len(ages) > 0.9 * len(rows) else AgeLikeness.RISING


def _ages_among(texts: Iterable[str]) -> dict[str, AgeLabel]:
    """A fraction with a sign is a value, though -1.5 could be read as "up to 1.5"."""
    return {text: label for text in texts if (label := age_label(text)) and not re.fullmatch(r"[-+]\d+[.,]\d+", text)}


def _start(label: AgeLabel) -> float:
    return 0 if label.kind is Kind.UNDER and label.age == 1 else label.age


def _rise(labels: Iterable[AgeLabel]) -> bool:
    """By whole or half years, and with few steps back."""
    ages = np.array([label.age for label in labels])
    return not (ages % 0.5).any() and (np.diff(ages) <= 0).sum() <= 0.1 * len(ages)


def _counts_from_zero(starts: Array) -> bool:
    return len(starts) > 2 and np.array_equal(starts, np.arange(len(starts)))


def _is_run(starts: Array) -> bool:
    """All of life, the ages of mothers, or old age; not 1, 2, 3, … or a few codes."""
    if len(starts) < _RUN:
        return False
    first, last, steps = starts[0], starts[-1], np.diff(starts)
    is_regular = np.isin(steps, (1, 4, 5, 10)).sum() >= 0.8 * len(steps) or (starts[2:] % 5 == 0).all()
    is_usual = (first == 0 and last >= 40) or (10 <= first <= 20 and last >= 44) or (first % 5 == 0 and last >= 80)
    return bool(is_regular and is_usual)
