"""The keys of the schedules, with their types."""

from collections.abc import Mapping

import numpy as np

from prodemog.reading.labels import Labels
from prodemog.reading.meaning.keys import free_name
from prodemog.reading.tidying.reshaping import Long
from prodemog.reading.vocabulary.headings import Title
from prodemog.reading.vocabulary.numerals import is_number, number
from prodemog.reading.vocabulary.words import first_year, fold, period, sexes, whole_number
from prodemog_core.arrays import Array


def with_title_keys(
    long: Long, title: Title, sheet: str, is_fertility: bool, count: int, notes: list[str]
) -> dict[str, Labels]:
    from_sheet = {"year": period(sheet.strip()), "sex": sexes([sheet])[0] if len(sheet) > 3 else None}
    stated = title.keys | {name: label for name, label in from_sheet.items() if label and label != "both"}
    if "cohort" in stated and stated.get("year") == stated["cohort"]:
        del stated["year"]
    keys = dict(long.keys)
    present = {fold(name) for name in keys} | ({"year", "cohort"} if {"year", "cohort"} & set(keys) else set())
    # Fertility is of women, whether or not a title says so.
    added = {
        name: label for name, label in stated.items() if name not in present and not (name == "sex" and is_fertility)
    }
    columns = {name: Labels(np.zeros(count, np.int8), [label]) for name, label in added.items()}
    sex = {"sex": columns.pop("sex")} if "sex" in columns else {}
    if added and not title.is_fixed:
        notes.append(f"the title gives the {', '.join(added)}")
    return columns | keys | sex


def typed_keys(keys: Mapping[str, Labels]) -> dict[str, Array]:
    """Keys with whole numbers as such. A span of years gives its first year, and is kept as a further key."""
    typed: dict[str, Array] = {}
    for name, cells in keys.items():
        is_time = name in ("year", "cohort")
        found = [_time(label) if is_time else whole_number(label) for label in cells.labels]
        if all(value is not None for value in found):
            typed[name] = cells.each(found, np.array(found).dtype)
        elif is_time or all(value is not None or not label for value, label in zip(found, cells.labels, strict=True)):
            mixed = [label if value is None else value for value, label in zip(found, cells.labels, strict=True)]
            typed[name] = cells.each(mixed, object)
        else:
            typed[name] = cells.each(cells.labels, object)
        if is_time and any(first_year(label) and not is_number(label) for label in cells.labels):
            typed[free_name("period" if name == "year" else "cohorts", keys)] = cells.each(cells.labels, object)
    return typed


def _time(label: str) -> int | float | None:
    if whole_number(label) is not None:
        return whole_number(label)
    return number(label.replace(",", ".")) if is_number(label) else first_year(label)
