"""Which column holds the ages, how they are freed from longer labels, and the age of each row.

A column's content counts first, and its heading second. Longer labels may run down a column or across the header.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from prodemog.reading.advice import single_spaced
from prodemog.reading.labels import Labels, combined, first_rows
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.body import Body
from prodemog.reading.meaning.roles import Roles, begins_with_numbers, sample
from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.ages import (
    AgeLabel,
    AgeLikeness,
    Kind,
    Phrase,
    age_label,
    age_likeness,
    ages_within,
    is_aside,
    summary,
)
from prodemog.reading.vocabulary.headings import Meaning, meaning
from prodemog.reading.vocabulary.numerals import number
from prodemog.reading.vocabulary.words import fold, sex_within, sexes, split_camel_case
from prodemog_core.arrays import Array
from prodemog_core.data.ages import OLDEST_AGE
from prodemog_core.errors import InputError
from prodemog_core.wording import option

_MOST_LABELS = 1_000
ALL_AGES = AgeLabel(Kind.OVER, 0)


class _Merit(NamedTuple):
    is_named: bool
    is_like_ages: bool
    is_headed: bool
    is_headed_plainly: bool
    detail: int


def age_column(table: Table, meanings: Mapping[int, Meaning], names: Mapping[int, str]) -> int | None:
    has_ages_across = sum(bool(found.age) for found in meanings.values()) > 1
    has_years_across = sum(bool(found.period) for found in meanings.values()) > 1
    has_years = any(found.role in ("year", "cohort") for found in meanings.values())
    merits: dict[int, _Merit] = {}
    for column, found in meanings.items():
        if found.role == "age":
            merit = _merit_by_heading(table, column, column in names, has_ages_across)
        elif column in names or has_ages_across or found.role not in (None, "year", "indicator", "sex", "country"):
            continue
        else:
            # Beside years across, the corner may name the values: "Fertility rate, 1975, 1976".
            is_corner = column == 0 and has_years_across and not found.period
            merit = _merit_by_content(table, column, Meaning() if is_corner and not found.role else found, has_years)
        merits |= {column: merit} if merit else {}
    best = max(merits, key=merits.__getitem__, default=None)
    if best is not None and best not in names:
        _refuse_other_ages(table, best, [column for column in merits if table.headings[column] == table.headings[best]])
    return best


def likeness(table: Table, column: int) -> AgeLikeness:
    cells = table.text(column)
    if len(cells.labels) > _MOST_LABELS:
        return AgeLikeness.NONE
    within = ages_within(cells.labels)
    cells = cells.renamed([within[label].age if label in within else label for label in cells.labels])
    found = age_likeness(cells.counts())
    # "Zone 1", "Zone 2" and so on are no ages, however they rise.
    return found if not within or found >= AgeLikeness.RUN else min(found, AgeLikeness.POSSIBLE)


def _merit_by_heading(table: Table, column: int, is_named: bool, has_ages_across: bool) -> _Merit | None:
    heading, found = fold(table.heading(column)), likeness(table, column)
    is_certain = heading in words.ROLES and heading != "x"
    if not is_named and _is_of_all_ages(table, column):
        return None
    # Under a certain heading even cells that are no ages are taken for them, so that the message can name them.
    if not is_named and found is AgeLikeness.NONE and (has_ages_across or not (is_certain or heading == "x")):
        return None
    is_row_number = heading == "x" and table.cell(0, column) == "1"
    is_like_ages = found >= (AgeLikeness.POSSIBLE if is_certain else AgeLikeness.RISING) and not is_row_number
    return _Merit(is_named, is_like_ages, found > AgeLikeness.NONE, heading == "age", len(table.text(column).labels))


def _is_of_all_ages(table: Table, column: int) -> bool:
    labels = [label for label in table.text(column).labels if label]
    return len(labels) == 1 and is_aside(labels[0])


def _merit_by_content(table: Table, column: int, found: Meaning, has_years: bool) -> _Merit | None:
    if fold(table.heading(column)) in words.NUMBERS_DRAWS or (
        found.holds_values and begins_with_numbers(table, column)
    ):
        return None
    alike = likeness(table, column)
    # Bare numbers that are all different only count the rows, if there are years beside them.
    counts_rows = has_years and not found.role and _are_all_different(table, column)
    is_blank = not table.headings[column]
    if alike is AgeLikeness.LABELLED or (alike is AgeLikeness.RUN and not (counts_rows or is_blank)):
        return _Merit(False, True, False, False, 0)
    is_plural = found.role == "year" and fold(table.heading(column)) in words.YEARS
    is_whole = all(label.age % 0.5 == 0 for text in sample(table, column) if (label := age_label(text)))
    is_possible = is_plural or (
        is_blank and is_whole and (not has_years or (alike is AgeLikeness.RUN and not counts_rows))
    )
    return _Merit(False, False, False, False, int(alike)) if alike and is_possible else None


def _are_all_different(table: Table, column: int) -> bool:
    """A last one such as 80+ is no bare number."""
    return sum("+" not in label for label in table.text(column).labels) == len(table.lines)


def _refuse_other_ages(table: Table, best: int, twins: Sequence[int]) -> None:
    """Ages are often repeated at the right margin. If they differ, the values beside them are another table."""

    def starts(column: int) -> Array:
        cells = table.text(column)
        return cells.each([label.age if (label := age_label(text)) else np.nan for text in cells.labels], float)

    for column in twins if table.headings[best] and twins[1:] else ():
        if (np.abs(starts(column) - starts(best)) > 0).any():
            left, right = sorted((best, column))
            raise InputError(f"{table.name} has several columns of ages that differ ({left + 1} and {right + 1}).")


def with_bare_ages(table: Table, column: int, notes: list[str]) -> tuple[Table, list[str]]:
    """The table with only the age in each label, and the words that were taken out of them.

    Words that tell rows of one age apart, such as a sex, get a column of their own instead.
    """
    cells = table.text(column)
    within = ages_within(cells.labels)
    if not within:
        return table, []
    phrases = [within.get(label, Phrase(label, "")) for label in cells.labels]
    odd = [label for label, phrase in within.items() if not phrase.rest]
    examples = odd[:3] or list(within)[:1]
    notes += [f"'{label[:60]}' is read as '{within[label].age}' ({option('relabel')})" for label in examples]
    table = table.with_columns({column: cells.renamed([phrase.age for phrase in phrases])})
    rests = list(dict.fromkeys(phrase.rest for phrase in phrases if phrase.rest))
    ages = [age for phrase in phrases if (age := age_label(phrase.age))]
    repeats = len(ages) - len(set(ages))
    if repeats <= len(odd) + 1:
        return table, rests
    sex_of = {rest: sex_within(rest) for rest in rests}
    is_by_sex = len(set(sex_of.values()) - {None}) == len(rests)
    labels = [(sex_of.get(phrase.rest) or "") if is_by_sex else phrase.rest for phrase in phrases]
    headings = [*table.headings, ("sex" if is_by_sex else "group",)]
    return evolve(table, headings=headings, columns=[*table.columns, cells.renamed(labels)]), rests if is_by_sex else []


def with_glued_ages_parted(table: Table) -> Table:
    """In a run such as rate_1519, rate_2024, rate_2529 the digits are age groups, and no years."""
    found = [re.fullmatch(r"(\D*)(\d[05])(\d[49])", parts[-1]) if parts else None for parts in table.headings]
    glued = {column: match for column, match in enumerate(found) if match and int(match[3]) - int(match[2]) == 4}
    parted = {column: f"{match[1]}{match[2]}-{match[3]}" for column, match in glued.items()}
    headings = [(*parts[:-1], parted[at]) if at in parted else parts for at, parts in enumerate(table.headings)]
    return evolve(table, headings=headings) if len({match[2] for match in glued.values()}) > 3 else table


def with_ages_across(table: Table) -> Table | None:
    """The table with headings such as "Women aged 0 to 4" divided in two, if that shows ages to run across."""
    lowest = {column: parts[-1] for column, parts in enumerate(table.headings) if parts and not meaning(parts).role}
    within = ages_within(list(dict.fromkeys(lowest.values())))
    ages = list(dict.fromkeys(phrase.age for phrase in within.values()))
    if len(ages) < 3 or age_likeness(dict.fromkeys(ages, 1)) < AgeLikeness.RUN:
        return None
    rests = list(dict.fromkeys(phrase.rest for phrase in within.values()))
    parts = {rest: [sex] if sex else [rest, sex_within(rest)] for rest, sex in zip(rests, sexes(rests), strict=True)}
    headings = list(table.headings)
    for column, text in lowest.items():
        if phrase := within.get(text):
            headings[column] = (*headings[column][:-1], *filter(None, [*parts[phrase.rest], phrase.age]))
    return evolve(table, headings=headings)


def with_open_ends(table: Table, notes: list[str]) -> Table:
    """Beside ages across, a heading such as "age_70p" that has the very next age in it is the open group."""
    ages = {
        column: label for column, parts in enumerate(table.headings) if (label := age_label(meaning(parts).age or ""))
    }
    headings = list(table.headings)
    for column, parts in enumerate(table.headings) if len(ages) > 2 else ():
        if not parts or meaning(parts).is_known or summary(parts[-1]) or _is_derived(parts[-1]):
            continue
        numbers = [int(digits) for digits in re.findall(r"[0-9]+", parts[-1])]
        left, right = ages.get(column - 1), ages.get(column + 1)
        if left and left.kind in (Kind.RANGE, Kind.NUMBER) and numbers == [max(left.age, left.other) + 1]:
            age = f"{numbers[0]}+"
        elif right and right.kind is not Kind.UNDER and right.age > 0 and numbers == [right.age]:
            age = f"<{numbers[0]}"
        else:
            continue
        # The neighbour's heading may name a sex or a measure, which is this column's too.
        beside = meaning(table.headings[column - 1 if age.endswith("+") else column + 1])
        headings[column] = (*parts[:-1], *filter(None, [beside.measure, beside.sex]), age)
        notes.append(f"'{parts[-1][:60]}' is read as '{age}' ({option('relabel')})")
    return evolve(table, headings=headings) if headings != list(table.headings) else table


def _is_derived(text: str) -> bool:
    folded = fold(text.replace("%", " pct "))
    return bool(re.search(r"\b(pct|perc|prop|rate|ratio)\b", folded) or words.DERIVED.search(folded))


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
