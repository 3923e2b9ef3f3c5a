"""What the title says of a table, with what its cells and upper headings add."""

import re
from collections.abc import Sequence

from attrs import evolve

from prodemog.reading.advice import NeedsOption, single_spaced
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.body import Body
from prodemog.reading.meaning.keys import plain_labels
from prodemog.reading.meaning.roles import Roles, Values
from prodemog.reading.vocabulary.headings import Title, meaning, mentioned, read_title
from prodemog.reading.vocabulary.measures import units
from prodemog.reading.vocabulary.words import fold
from prodemog_core.errors import listing
from prodemog_core.wording import option

_NOT_OF_THE_VALUES = re.compile(r"source|variant|scenario|note|type|base")


def title_of(table: Table, roles: Roles, body: Body, values: Values, words: Sequence[str]) -> Title:
    """`words` are those that stood beside the ages."""
    if table.profile.caption:
        return _fixed_title(table)
    above = set.intersection(*(set(table.headings[column][:-1]) for column in values))
    lines = sorted(part for part in above if not meaning([part]).holds_values)
    if "section" in body.sections and len(body.sections["section"].labels) == 1:
        lines += body.sections.pop("section").labels
    if "unit" in roles.single and "indicator" not in roles.single:
        lines.append(_only_unit(table, roles.single["unit"], body))
    constant = {column: cells.labels[0] for column, cells in body.labels.items() if len(cells.labels) == 1}
    lines += [label for label in constant.values() if units(label)[1] and not units(label)[2].strip()]
    title = read_title("\n".join([table.title, *lines, *words]).strip())
    # A title's last line may head only the first block, and then what it says of the sex or year is not of the others.
    if any(table.title.endswith(label) for cells in body.sections.values() for label in cells.labels):
        title = evolve(title, keys=read_title(table.title.rpartition("\n")[0]).keys)
    return evolve(title, hint=_hint(table, body, values))


def _fixed_title(table: Table) -> Title:
    match = re.search(table.profile.caption, table.title)
    caption = match[1] if match else ""
    title = read_title(caption)
    stated = {key: re.search(pattern, caption) for key, pattern in table.profile.keys.items()}
    keys = {key: plain_labels(key, [found[1].strip()])[0] for key, found in stated.items() if found}
    sex = {"sex": title.keys["sex"]} if "sex" in title.keys else {}
    return evolve(title, keys=sex | keys, is_fixed=True)


def _only_unit(table: Table, column: int, body: Body) -> str:
    labels = body.labels[column].labels
    if len({units(label)[:2] for label in labels}) > 1:
        chosen = {table.headings[column][-1]: labels[0]}
        raise NeedsOption(
            f"{table.name} mixes the units {listing(labels, 4)}. Keep one of them, as in "
            f"{option(select=single_spaced(chosen))}.",
            select=chosen,
        )
    return labels[0]


def _hint(table: Table, body: Body, values: Values) -> str | None:
    """The one measure that is mentioned by all the headings of the values, or by all the labels of a column."""
    columns = [
        cells.labels
        for column, cells in body.labels.items()
        if not _NOT_OF_THE_VALUES.search(fold(table.heading(column)))
    ]
    codes = {code.lower() for labels in columns if len(labels) == 1 for code in re.findall(r"\w+", labels[0])}
    named = {measure for code, measure in table.profile.datasets.items() if code in codes}
    named = named or set(filter(None, map(_mentioned_by_all, columns)))
    return _mentioned_by_all([table.heading(column) for column in values]) or (named.pop() if len(named) == 1 else None)


def _mentioned_by_all(texts: Sequence[str]) -> str | None:
    measures = (found.measure if (found := mentioned(text)) else None for text in texts)
    first = next(measures, None)
    return first if first and all(measure == first for measure in measures) else None
