"""Freeing the ages from longer labels, down a column or across the header."""

import re

from attrs import evolve

from prodemog.reading.layout.table import Table
from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.ages import AgeLikeness, Kind, Phrase, age_label, age_likeness, ages_within, summary
from prodemog.reading.vocabulary.headings import meaning
from prodemog.reading.vocabulary.words import fold, sex_within, sexes
from prodemog_core.wording import option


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
