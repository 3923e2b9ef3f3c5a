"""The age of each row."""

import math
from collections.abc import Sequence

import numpy as np

from prodemog.reading.advice import single_spaced
from prodemog.reading.labels import Labels, combined, first_rows
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.body import Body
from prodemog.reading.meaning.roles import Roles
from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.ages import AgeLabel, Kind, age_label
from prodemog.reading.vocabulary.numerals import number
from prodemog.reading.vocabulary.words import fold, split_camel_case
from prodemog_core.data.ages import OLDEST_AGE
from prodemog_core.errors import InputError
from prodemog_core.wording import option

ALL_AGES = AgeLabel(Kind.OVER, 0)


def ages_of_rows(table: Table, roles: Roles, body: Body) -> Labels:
    if "age" not in roles.single:
        return Labels(np.zeros(len(body.rows), np.int8), [ALL_AGES])
    cells = body.labels[roles.single["age"]]
    _refuse_codes(table, roles, cells.labels)
    ages = cells.renamed([_with_open_width(age_label(label), table.profile.open_width) for label in cells.labels])
    column = roles.single.get("width", roles.single.get("age end"))
    if column is None:
        return ages
    bounded = _with_width if "width" in roles.single else _with_end
    cells = body.labels[column]
    pair = combined([ages.codes, cells.codes], len(body.rows))
    labels = []
    for row in first_rows(pair):
        label = bounded(ages.at(row), number(cells.at(row).replace(",", ".")))
        if label is None:
            raise InputError(
                f"{table.place(body.rows[row], column)}: '{cells.at(row)}' does not make an interval of age. "
                "Correct it, or write inf if the interval is open."
            )
        labels.append(label)
    return Labels(pair, labels).renamed(labels)


def _refuse_codes(table: Table, roles: Roles, labels: Sequence[str]) -> None:
    """Age groups that are numbered 1, 2, 3, … would pass for single years."""
    age = roles.single["age"]
    is_of_groups = words.GROUPS & set(fold(split_camel_case(table.heading(age))).split())
    numbers = sorted(int(label) if label.isdecimal() else -1 for label in labels)
    is_counting = numbers[0] in (0, 1) and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    if is_of_groups and is_counting and 5 < len(numbers) < 25 and age not in roles.names:
        raise InputError(
            f"In {table.name}, '{table.heading(age)}' runs from {numbers[0]} to {numbers[-1]}, as the codes of age "
            f"groups do. Give each code its ages with {option(relabel={'CODE': 'FIRST-LAST'})} or, if they are single "
            f"years, say so with {option(columns=single_spaced({'age': table.reference(age)}))}."
        )


def _with_open_width(label: AgeLabel | None, width: float) -> AgeLabel | None:
    is_open = label and label.kind in (Kind.UNDER, Kind.OVER) and label.age % 5 == 0
    return label._replace(other=width) if label and width and is_open else label


def _with_end(label: AgeLabel, end: float | None) -> AgeLabel | None:
    if label.kind is not Kind.NUMBER or (end is not None and math.isnan(end)):
        return label
    if end is None or end < label.age:
        return None
    return AgeLabel(Kind.OVER, label.age) if end > OLDEST_AGE else AgeLabel(Kind.RANGE, label.age, end)


def _with_width(label: AgeLabel, width: float | None) -> AgeLabel | None:
    """A width of -99 marks the open lower end, and one of 99 or -1 the upper."""
    if label.kind is not Kind.NUMBER or (width is not None and math.isnan(width)):
        return label
    if width == -99:
        return AgeLabel(Kind.UNDER, label.age + 1)
    if width is not None and (width in (-1, 99, math.inf)):
        return AgeLabel(Kind.OVER, label.age)
    return AgeLabel(Kind.SPAN, label.age, width) if width is not None and 0 < width < 1000 else None
