"""What a table holds: the steps, in their order."""

from collections.abc import Collection, Mapping

from attrs import evolve, frozen

from prodemog.reading.advice import Made, Report
from prodemog.reading.labels import Labels
from prodemog.reading.layout.table import Table, relabelled, replacement
from prodemog.reading.meaning.ages import (
    age_column,
    ages_of_rows,
    with_ages_across,
    with_bare_ages,
    with_glued_ages_parted,
    with_open_ends,
)
from prodemog.reading.meaning.body import placed_summaries, table_body
from prodemog.reading.meaning.context import Indicators, indicators_of, selected_rows, title_of
from prodemog.reading.meaning.keys import key_columns, refuse_garbled_headings
from prodemog.reading.meaning.named import Entry, entries_of, named_indicators, named_roles, named_title
from prodemog.reading.meaning.roles import Roles, Values, assign_roles, headed_meanings, holds_numbers
from prodemog.reading.meaning.values import parities_across, told_apart, value_columns
from prodemog.reading.options import Options
from prodemog.reading.vocabulary.ages import Summary, age_label, age_phrase, summary
from prodemog.reading.vocabulary.headings import Title, meaning
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.words import sexes
from prodemog_core.arrays import Array


@frozen
class Interpretation:
    table: Table
    title: Title
    roles: Roles
    values: Values
    rows: Array
    """The rows of data, to which the columns below belong."""
    ages: Labels
    keys: Mapping[str, Labels]
    indicators: Indicators | None
    across: str
    """The name of the key for columns side by side that differ in neither year nor sex."""
    summaries: Mapping[int, tuple[Summary, int]]
    """For the rows of totals and the like: what each is, and the position among `rows` of one that it sums up."""
    key_names: Mapping[str, str | None]
    """For headings that --select may use, their key; or None if the selection is made already."""


def interpret(table: Table, options: Options, report: Report) -> Interpretation:
    table, settled = selected_rows(table, options)
    recipe, made = options.recipe, Made(table, table.headings)
    report.made = made
    table, roles, words = _with_named_roles(table, recipe, report) if recipe else _with_roles(table, options, report)
    made.table, made.roles = table, roles
    values = made.values = told_apart(table, roles.values) if recipe else value_columns(table, roles, options, report)
    table = _with_numerals_relabelled(table, roles, values, options.relabel, report)
    body = table_body(table, roles, values, report)
    if recipe:
        indicators = named_indicators(roles, body, recipe)
    else:
        indicators = indicators_of(table, roles, body, values, options.measure)
    title = title_of(table, roles, body, values, words)
    title = evolve(title, keys={key: replacement(text, options.relabel, report) for key, text in title.keys.items()})
    made.rows, made.indicators, made.title = body.rows, indicators, title
    title = named_title(table, title, recipe, report) if recipe else title
    ages = ages_of_rows(table, roles, body)
    keys = key_columns(table, roles, body, ages, indicators.cells if indicators else None, options.covariates, report)
    sections = [label for cells in body.sections.values() for label in cells.labels]
    refuse_garbled_headings(table, [*sections, *(found.group for found in values.values())])
    sources = {name: source for name, (source, _) in keys.items()}
    made.keys = {source: name for name, source in sources.items()}
    headings = {table.heading(source).lower(): name for name, source in sources.items() if isinstance(source, int)}
    _note_the_unread(table, title, report)
    is_headed = any(found.holds_values for found in values.values())
    across = recipe.get("groups") or _key_across(values, keys, options) or ("group" if is_headed else "series")
    report.settings |= {"groups": across, "date": title.date, "keys": dict.fromkeys(title.keys, "title")}
    return Interpretation(
        table=table,
        title=title,
        roles=roles,
        values=values,
        rows=body.rows,
        ages=ages,
        keys={name: cells for name, (_, cells) in keys.items()},
        indicators=indicators,
        across=across,
        summaries=placed_summaries(body, roles, [*sources.values(), *([indicators.source] if indicators else [])]),
        key_names={**headings, **dict.fromkeys(map(str.lower, settled))},
    )


def _note_the_unread(table: Table, title: Title, report: Report) -> None:
    report.inferred += [f"the title {title.unread!r} is not understood"] if title.unread else []
    unread = [column for column in range(len(table.headings)) if table.caption(column) in report.left_out]
    report.numbers_left_out += [table.reference(column) for column in unread[:20] if holds_numbers(table, column)]


def _key_across(values: Values, keys: Collection[str], options: Options) -> str | None:
    groups = {found.group for found in values.values()}
    if "0" in groups and (options.by_parity or "unknown" in groups):
        return "parity"
    return "order" if (options.birth_orders or options.by_parity) and not {"order", "parity"} & set(keys) else None


def _with_roles(table: Table, options: Options, report: Report) -> tuple[Table, Roles, list[str]]:
    """The table with its ages freed from longer labels, the roles of its columns, and the words of those labels."""
    meanings, names = headed_meanings(table, options.columns)
    # The headings 0, 1, 2 of a census table are no ages.
    parities = parities_across(table, meanings) if options.by_parity else {}
    age = age_column(table, {column: meanings[column] for column in meanings if column not in parities}, names)
    table, words = _with_plain_ages(table, age, report)
    return table, assign_roles(table, *headed_meanings(table, options.columns), age, report.inferred), words


def _with_named_roles(table: Table, recipe: Entry, report: Report) -> tuple[Table, Roles, list[str]]:
    entries, width = entries_of(table, recipe, report), len(table.headings)
    age = next((column for column, entry in entries.items() if entry["role"] == "age"), None)
    table, words = _with_plain_ages(table, age, report)
    for (heading,) in table.headings[width:]:  # The words that stood beside the ages.
        entries[width] = {"role": "sex" if heading == "sex" else "key"}
    return table, named_roles(table, entries), words


def _with_plain_ages(table: Table, age: int | None, report: Report) -> tuple[Table, list[str]]:
    if age is not None:
        return with_bare_ages(table, age, report.inferred)
    table = with_glued_ages_parted(table)
    if any(parts and not meaning(parts).is_known and age_phrase(parts[-1]) for parts in table.headings):
        table = with_open_ends(with_ages_across(table) or table, report.inferred)
    return table, []


def _with_numerals_relabelled(
    table: Table, roles: Roles, values: Values, relabel: Mapping[str, str], report: Report
) -> Table:
    """A number may be an age, a code and a value in one table, so it is relabelled only where its new text belongs."""
    for old, new in relabel.items():
        if not is_number(old):
            continue
        holders = [column for column in roles.labels if old in table.text(column).labels]
        role = "sex" if sexes([new])[0] in ("female", "male") or new.lower() == "both" else "age"
        is_age = not new or age_label(new) or summary(new)
        if roles.single.get(role) in holders and (role == "sex" or is_age):
            columns = [roles.single[role]]
        else:
            columns = [column for column in holders if column != roles.single.get("age")][:1] or list(values)
        table = relabelled(table, columns, {old: new}, report)
    return table
