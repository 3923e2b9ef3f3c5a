"""What the cells of a column suggest that it holds, whatever its heading says."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np

from prodemog.reading.layout.table import Table
from prodemog.reading.vocabulary.numerals import is_missing, is_number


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
