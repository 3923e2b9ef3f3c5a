"""What the cells of a column suggest that it holds, whatever its heading says."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import IntEnum
from functools import lru_cache
from itertools import islice

import numpy as np

from prodemog.reading.layout.table import Table
from prodemog.reading.vocabulary.ages import Kind, age_label
from prodemog.reading.vocabulary.numerals import is_missing, is_number
from prodemog.reading.vocabulary.summaries import summary
from prodemog_core.arrays import Array


class AgeLikeness(IntEnum):
    NONE = 0
    POSSIBLE = 1
    """Numbers that could be ages, in no order."""
    RISING = 2
    RUN = 3
    """Numbers that rise over a span that tables of ages have."""
    LABELLED = 4
    """Labels such as 15-19, which are nothing else."""


def sample(table: Table, column: int) -> list[str]:
    """The cells that are not missing, from rows spread evenly over the table."""
    return list(_sampled(table, column))


def _sampled(table: Table, column: int) -> Iterator[str]:
    texts = (table.cell(row, column) for row in _sampled_rows(len(table.lines)))
    return (text for text in texts if not is_missing(text))


def _holds_only(test: Callable[[str], object], table: Table, column: int) -> bool:
    """Whether there are cells, and all pass the test. Most columns fail at their first."""
    cells = _sampled(table, column)
    return bool((first := next(cells, None)) and test(first) and all(map(test, cells)))


@lru_cache(maxsize=8)
def _sampled_rows(count: int) -> Sequence[int]:
    return range(count) if count <= 300 else np.random.default_rng(0).integers(count, size=300).tolist()


def mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    return sum(bool(test(cell)) for cell in cells) > 0.6 * len(cells)


def holds_numbers(table: Table, column: int) -> bool:
    return mostly(is_number, sample(table, column))


def begins_with_numbers(table: Table, column: int) -> bool:
    return all(map(is_number, islice(_sampled(table, column), 5)))


def holds_words(table: Table, column: int) -> bool:
    return _holds_only(lambda cell: cell[0].isalpha() and not is_number(cell), table, column)


def holds_flags(table: Table, column: int) -> bool:
    """Letters such as e or p, which stand beside a value to say that it is estimated or provisional."""
    return _holds_only(re.compile(r"[a-z]{1,2}|[EPR*†()/]+").fullmatch, table, column)


def age_likeness(texts: Sequence[str], counts: Iterable[int]) -> AgeLikeness:
    """How far distinct labels, in the order in which they first appear, are like ages. `counts` are their rows."""
    rows = {text: count for text, count in zip(texts, counts, strict=True) if not (is_missing(text) or summary(text))}
    # A negative number is not "under" that age.
    ages = {
        text: label
        for text in rows
        if (label := age_label(text)) and (label.kind is Kind.NUMBER or not _is_decimal(text))
    }
    if sum(rows[text] for text in ages) <= 0.6 * sum(rows.values()):
        return AgeLikeness.NONE
    if sum(not is_number(text) for text in ages) >= min(2, len(ages)):
        return AgeLikeness.LABELLED
    starts = np.array([label.age for label in ages.values()])
    if (starts % 0.5).any() or (np.diff(starts) <= 0).sum() > 0.1 * len(starts):
        return AgeLikeness.POSSIBLE
    return AgeLikeness.RUN if _is_run(starts) and len(ages) > 0.9 * len(rows) else AgeLikeness.RISING


def _is_decimal(text: str) -> bool:
    return bool(re.fullmatch(r"[-+]\d+[.,]\d+", text))


def _is_run(starts: Array) -> bool:
    """All of life, the ages of mothers, or old age; not 1, 2, 3, … or a few codes."""
    first, last, steps = starts[0], starts[-1], np.diff(starts)
    is_regular = np.isin(steps, (1, 4, 5, 10)).sum() >= 0.8 * len(steps)
    if len(starts) < 5 or not (is_regular or (starts[2:] % 5 == 0).all()):
        return False
    return bool((first == 0 and last >= 40) or (10 <= first <= 20 and last >= 44) or (first % 5 == 0 and last >= 80))
