"""What a table holds."""

import re
from collections.abc import Mapping

from attrs import evolve, frozen

from prodemog.reading.labels import Labels
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.ages import ages_of_rows
from prodemog.reading.meaning.body import Body, table_body
from prodemog.reading.meaning.keys import key_columns, plain_labels
from prodemog.reading.meaning.roles import Roles, assign_roles
from prodemog.reading.meaning.values import value_columns
from prodemog.reading.options import Options
from prodemog.reading.report import Report
from prodemog.reading.vocabulary.headings import Meaning, meaning
from prodemog.reading.vocabulary.titles import Title, read_title
from prodemog_core.arrays import Array
from prodemog_core.errors import InputError, listing


@frozen
class Interpretation:
    table: Table
    title: Title
    roles: Roles
    values: Mapping[int, Meaning]
    """The columns to read as values."""
    rows: Array
    """The rows of data, to which the columns below belong."""
    ages: Labels
    keys: Mapping[str, Labels]
    indicators: Labels | None
    """Each row's measure, where a column names it."""


def interpret(table: Table, options: Options, report: Report) -> Interpretation:
    roles = assign_roles(table, options.columns, report.inferred)
    values = value_columns(table, roles, options.measure, report)
    body = table_body(table, roles, values, report)
    indicators = _indicators(roles, body, values)
    title = _fixed_title(table) if table.profile.caption else _title_in_context(table, roles, body, values)
    ages = ages_of_rows(table, roles, body)
    keys = key_columns(table, roles, body, ages, indicators, report)
    return Interpretation(table, title, roles, values, body.rows, ages, keys, indicators)


def _fixed_title(table: Table) -> Title:
    match = re.search(table.profile.caption, table.title)
    caption = match[1] if match else ""
    title = read_title(caption)
    stated = {key: re.search(pattern, caption) for key, pattern in table.profile.keys.items()}
    keys = {key: plain_labels(key, [found[1].strip()])[0] for key, found in stated.items() if found}
    sex = {"sex": title.keys["sex"]} if "sex" in title.keys else {}
    return evolve(title, keys=sex | keys, is_fixed=True)


def _indicators(roles: Roles, body: Body, values: Mapping[int, Meaning]) -> Labels | None:
    """The column that names each row's measure, where the values' headings do not."""
    column = roles.single.pop("indicator", None)
    if not any(found.measure for found in values.values()):
        for candidate in [column] if column is not None else roles.others:
            labels = body.labels[candidate].labels
            named = [bool(meaning([label]).measure) for label in labels] if len(labels) <= 50 else [False]
            if candidate not in roles.names and (any(named) if column is not None else all(named)):
                roles.single["indicator"] = candidate
                return body.labels[candidate]
    return None


def _title_in_context(table: Table, roles: Roles, body: Body, values: Mapping[int, Meaning]) -> Title:
    """The title, with what a column of units or a heading over all the values adds to it."""
    above = set.intersection(*(set(table.headings[column][:-1]) for column in values))
    lines = sorted(part for part in above if not meaning([part]).holds_values)
    if "unit" in roles.single:
        labels = body.labels[roles.single["unit"]].labels
        if len({(found.per, found.scale) for found in map(read_title, labels)}) > 1:
            raise InputError(f"{table.name} mixes the units {listing(labels, 4)}. Keep the rows of one of them.")
        lines.append(labels[0])
    return read_title("\n".join([table.title, *lines]).strip())
