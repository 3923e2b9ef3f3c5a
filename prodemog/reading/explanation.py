"""A reading as far as it got, column by column: to be shown, or to be saved as a recipe."""

from itertools import groupby
from typing import Any

from prodemog.reading import recipes
from prodemog.reading.advice import Report
from prodemog.reading.meaning.named import Entry, places_in_headings, places_of
from prodemog.reading.meaning.roles import Roles, holds_numbers, sample
from prodemog.reading.vocabulary.ages import Summary, summary
from prodemog.reading.vocabulary.headings import Meaning, Title, meaning
from prodemog.reading.vocabulary.measures import COUNTS, RATE_MEASURES
from prodemog.reading.vocabulary.numerals import numbers_in


def columns_of(report: Report) -> list[Entry]:
    """For each column its heading, role and unit, any age, year, sex or group that it is of, an example, and why."""
    made, entries = report.made, []
    roles = made.roles or Roles()
    data = made.table if made.rows is None else made.table.take(made.rows[:20])
    for column, parts in enumerate(made.headings):
        cells, found = sample(data, column), (made.values or roles.values).get(column)
        if found and made.indicators:
            entry = {"role": "value", **places_of(found), "why": "each row names its measure"}
        else:
            entry = _of_values(found, cells, report) if found else _of_labels(column, roles, report)
        if "age" in roles.single and "age" in entry:  # Such headings are durations or the like.
            del entry["age"]
            entry["group"] = " ".join(parts)
        if roles.is_complete or (entry["role"] and roles.names.get(column) in report.options.columns):
            entry["why"] = "the recipe" if roles.is_complete else "named by you"
        entries.append(entry | {"heading": " ".join(parts), "example": cells[0][:40] if cells else ""})
    return entries


def _of_labels(column: int, roles: Roles, report: Report) -> Entry:
    table, keys, role = report.made.table, report.made.keys, roles.of(column)
    own = meaning(table.headings[column])
    if keys is None:  # Text is likely to be a key.
        keys = {column: ""} if role or (column in roles.unknown and not holds_numbers(table, column)) else {}
    if role not in ("", "unit", "year", "cohort") or (role in ("year", "cohort") and column in keys):
        return {"role": role, "why": "its heading" if own.role == role else "its cells"}
    if column in keys:
        name = {} if keys[column] in ("", table.heading(column)) else {"name": keys[column]}
        return {"role": "key", **name, "why": "it names the schedules"}
    kind = summary(table.headings[column][-1]) if table.headings[column] else None
    if kind not in (None, Summary.OTHER) and column in {*roles.others, *roles.values} - {*roles.names}:
        return {"role": "check", "why": "its heading"}
    why = "it is not needed" if own.is_known else "its heading is not understood"
    return {"role": "", **places_of(own), "why": why if report.made.roles else "the reading stopped before it"}


def _of_values(found: Meaning, cells: list[str], report: Report) -> Entry:
    role, why = (found.measure, "its heading") if found.measure else ("?", "nothing says what its numbers are")
    for old, new, reason in report.measures:
        if role == (old or "?"):
            role, why = new, reason
    unit, shown_by = report.units.get(role) or (_stated_unit(role, found, cells, report), "")
    stated = {"unit": unit if unit == "?" or unit % 1 else int(unit)} if unit else {}
    return {"role": role, **stated, **places_of(found), "why": f"{why}; the unit by {shown_by}" if shown_by else why}


def _stated_unit(role: str, found: Meaning, cells: list[str], report: Report) -> Any:
    """Where the reading stopped before the units, only what the file says of them."""
    title = report.made.title or Title()
    per, scale = found.per or title.per, found.scale or title.scale or report.made.table.profile.scale
    if role in RATE_MEASURES:
        return per or ("?" if (numbers_in(cells) > 1).any() else 1)
    return (per or scale or "?") if role == "?" else scale if role in COUNTS else None


def settings_of(report: Report) -> Entry:
    """All of a recipe but its columns."""
    options, table = report.options, report.made.table
    found = {name: getattr(options, name) for name in recipes.OPTIONS}
    found |= ({**table.layout, "title": table.title} if table else {}) | report.settings
    if (header := found["header"]) is not None:
        found["header"] = f"{header[0]}-{header[-1]}" if header else "none"
    first, last = options.rows or (header[-1] + 1 if header else 1, None)
    found["rows"] = f"{first}-{last or ''}"
    found["ages"] = options.ages and "{:g}-{:g}".format(*options.ages).removesuffix("inf")
    found["groups"] = any(each.group for each in report.made.values.values()) and found.get("groups")
    found["tfr"] = options.tfr if isinstance(options.tfr, float) else None
    found["separator"] = {"\t": "tab", " ": "space"}.get(found["separator"], found["separator"])
    return {name: value for name, value in found.items() if value}


def recipe_of(report: Report) -> str:
    recipe, entries = settings_of(report), columns_of(report)
    if named := report.made.indicators:
        pairs = zip(named.cells.labels, named.meanings, strict=True)
        recipe["labels"] = {label: _of_values(found, [], report) for label, found in pairs if found.measure}
    for entry, own in zip(entries, places_in_headings(report.made.table) if entries else (), strict=False):
        entry |= {name: "heading" for name, label in own.items() if entry.get(name) == label}
    return recipes.as_text(recipe | {"columns": _in_runs(entries)}, report.refusal)


def _in_runs(entries: list[Entry]) -> dict[str, Entry]:
    """Columns that differ only in the age, year or group of their headings share a line. Years may go on."""

    def likeness(column: int) -> Any:
        entry = entries[column]
        runs_across = "heading" in (entry.get("age"), entry.get("year"), entry.get("group"))
        return [entry.get(name) for name in ("role", "unit", *recipes.PLACES)] if runs_across else column

    lines = {}
    for _, alike in groupby(range(len(entries)), likeness):
        first, *others = alike
        entry, last = entries[first], max([first, *others])
        is_open = last + 1 == len(entries) and entry.get("year") == "heading"
        span = f"{first + 1}-" if is_open else f"{first + 1}-{last + 1}" if others else f"{first + 1}"
        shown = [f"{column + 1} is '{entries[column]['heading'][:40]}'" for column in others]
        lines[span] = entry | {"example": "; ".join([entry["example"], *(shown if len(shown) < 9 else shown[-1:])])}
    return lines
