"""What is said of the values outside their headings.

The title speaks of them all, with what the cells and upper headings add. A column of indicators says, row by row, which
measure a value is and in what unit.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from prodemog.reading.advice import NeedsOption
from prodemog.reading.labels import Labels, distinct
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.body import Body
from prodemog.reading.meaning.keys import plain_labels
from prodemog.reading.meaning.roles import Roles, Values, measures_of
from prodemog.reading.options import Options, positions_of
from prodemog.reading.vocabulary.headings import Meaning, Title, meaning, mentioned, read_title
from prodemog.reading.vocabulary.measures import units, with_unit
from prodemog.reading.vocabulary.words import date_within, fold, measures_in, own_name
from prodemog_core.arrays import Array
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.errors import InputError, listing
from prodemog_core.wording import option

_NOT_OF_THE_VALUES = re.compile(r"source|variant|scenario|note|type|base")
_MOST_INDICATORS = 50


def title_of(table: Table, roles: Roles, body: Body, values: Values, words: Sequence[str]) -> Title:
    """`words` are those that stood beside the ages."""
    constant = {column: cells.labels[0] for column, cells in body.labels.items() if len(cells.labels) == 1}
    codes = " ".join([own_name(table.name), *constant.values()])
    date, dataset = _date(table, values, codes), table.profile.dataset_in(codes)
    if table.profile.caption:
        return evolve(_fixed_title(table), date=date)
    above = set.intersection(*(set(table.headings[column][:-1]) for column in values))
    lines = sorted(part for part in above if not meaning([part]).holds_values)
    if "section" in body.sections and len(body.sections["section"].labels) == 1:
        lines += body.sections.pop("section").labels
    if "unit" in roles.single and "indicator" not in roles.single:
        lines.append(_only_unit(table, roles.single["unit"], body))
    lines += [label for label in constant.values() if units(label)[1] and not units(label)[2].strip()]
    title = read_title("\n".join([table.title, *lines, *words]).strip())
    # A title's last line may head only the first block, and then what it says of the sex or year is not of the others.
    if any(table.title.endswith(label) for cells in body.sections.values() for label in cells.labels):
        title = evolve(title, keys=read_title(table.title.rpartition("\n")[0]).keys)
    is_reached = title.is_age_reached or dataset in table.profile.reached
    hint = table.profile.datasets.get(dataset) or _hint(table, body, values)
    return evolve(title, hint=hint, date=date, is_age_reached=is_reached, unread=_unread(table, title))


def _unread(table: Table, title: Title) -> str:
    return "" if title.stated or table.title.lstrip("# ") == own_name(table.name) else table.title[:80]


def _date(table: Table, values: Values, codes: str) -> str | None:
    """The day on which a population is counted. A title has other dates too, such as that of its release."""
    headings = [table.heading(column) for column, found in values.items() if found.measure in (None, "population")]
    lines = [line for line in re.split(r"\n|Last modified", table.title) if "population" in measures_in(fold(line))]
    if not headings or "exposure" in measures_of(values):
        return None
    return date_within(" ".join(headings)) or date_within(" ".join(lines)) or date_within(codes)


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
        choice = option(select={table.headings[column][-1]: "UNIT"})
        raise InputError(f"{table.name} mixes the units {listing(labels, 4)}. Keep one of them with {choice}.")
    return labels[0]


def _hint(table: Table, body: Body, values: Values) -> str | None:
    """The one measure that is mentioned by all the headings of the values, or by all the labels of a column."""
    columns = [
        cells.labels
        for column, cells in body.labels.items()
        if not _NOT_OF_THE_VALUES.search(fold(table.heading(column)))
    ]
    named = set(filter(None, map(_mentioned_by_all, columns)))
    return _mentioned_by_all([table.heading(column) for column in values]) or (named.pop() if len(named) == 1 else None)


def _mentioned_by_all(texts: Sequence[str]) -> str | None:
    measures = (found.measure if (found := mentioned(text)) else None for text in texts)
    first = next(measures, None)
    return first if first and all(measure == first for measure in measures) else None


@frozen
class Indicators:
    source: int | str
    """The column, or the name of the sections."""
    cells: Labels
    meanings: Sequence[Meaning]
    """For each label. One that names no measure has None for it."""


def selected_rows(table: Table, options: Options) -> tuple[Table, list[str]]:
    """The rows of the measures or units that --select asks for, and the names in it that are dealt with so."""
    settled = []
    for name, wanted in options.select.items():
        for column in [] if name.isdecimal() else table.columns_headed(name)[:1]:
            cells, role = table.text(column), meaning(table.headings[column]).role
            if role in ("indicator", "unit") or (not role and any(found.measure for found in _meanings(cells.labels))):
                kept = positions_of({name: np.array(cells.labels, object)}, {name: wanted})
                table = table.take(_rows_under(cells, kept))
                settled.append(name)
    return table, settled


def _rows_under(cells: Labels, kept: Array) -> Array:
    """The rows that have one of these labels, or stand below it with a blank, as merged cells do."""
    is_written = cells.each([bool(label) for label in cells.labels])
    nearest = np.maximum.accumulate(np.where(is_written, np.arange(len(cells)), 0))
    return np.flatnonzero(np.isin(cells.codes[nearest], kept) | ~is_written[nearest])


def indicators_of(table: Table, roles: Roles, body: Body, values: Values, wanted: str | None) -> Indicators | None:
    """The column that names each row's measure, where the values' headings do not."""
    headed = roles.single.pop("indicator", None)
    if any(found.measure for found in values.values()):
        return None
    candidates: dict[int | str, Labels] = {
        column: body.labels[column]
        for column in [headed, *roles.others]
        if column is not None and column not in roles.names
    }
    for source, cells in [*candidates.items(), *body.sections.items()]:
        meanings = _meanings(cells.labels)
        if _name_the_measures(meanings, source == headed or _sets_the_unit(cells, roles, body), wanted):
            if isinstance(source, int):
                roles.single["indicator"] = source
            else:
                del body.sections[source]
            _refuse_twins(table, cells.labels, meanings)
            return Indicators(source, cells, _with_units(meanings, cells, roles, body))
    return None


def _meanings(labels: Sequence[str]) -> list[Meaning]:
    """A measure that is only mentioned in a long label counts where it stands alone among other measures."""
    if len(labels) > _MOST_INDICATORS:
        return []
    stated = [meaning([label]) for label in labels]
    loose = [found if found.measure else mentioned(label) or found for label, found in zip(labels, stated, strict=True)]
    counts = Counter(found.measure for found in loose if found.measure)
    return [
        new if len(counts) > 1 and counts[new.measure or ""] == 1 else old
        for old, new in zip(stated, loose, strict=True)
    ]


def _name_the_measures(meanings: Sequence[Meaning], is_headed: bool, wanted: str | None) -> bool:
    named = [found.measure for found in meanings if found.measure]
    if not named or (len(set(named)) == 1 < len(named)):
        return False
    if is_headed or len(named) == len(meanings):
        return True
    is_wanted = wanted is None or wanted in named or COUNT_OF_RATE.get(wanted) in named
    return is_wanted and len(set(named)) > 1


def _sets_the_unit(cells: Labels, roles: Roles, body: Body) -> bool:
    """Whether units differ from label to label, as they do between a count and its percentage."""
    column = body.labels.get(roles.single.get("unit", -1))
    if column is None or len({units(label)[:2] for label in column.labels}) < 2:
        return False
    return distinct([cells.codes, column.codes], len(cells)) == len(cells.labels)


def _refuse_twins(table: Table, labels: Sequence[str], meanings: Sequence[Meaning]) -> None:
    seen: dict[str, str] = {}
    twins = [
        label
        for label, found in zip(labels, meanings, strict=True)
        if found.measure and seen.setdefault(found.measure, label) != label
    ]
    if twins:
        fault = f"{table.name} gives one measure under several labels, such as '{twins[0]}'."
        raise NeedsOption(fault, "Set all but one aside, as in", {"relabel": dict.fromkeys(twins)})


def _with_units(meanings: Sequence[Meaning], cells: Labels, roles: Roles, body: Body) -> list[Meaning]:
    """Each measure with the unit that stands in its rows."""
    if "unit" not in roles.single:
        return list(meanings)
    column = body.labels[roles.single["unit"]]
    found = []
    for code, own in enumerate(meanings):
        stated = {units(column.labels[unit])[:2] for unit in np.unique(column.codes[cells.codes == code])}
        per, scale = stated.pop() if len(stated) == 1 else (None, None)
        per, scale = own.per or per, own.scale or scale
        found.append(evolve(own, measure=with_unit(own.measure, per, scale), per=per, scale=scale))
    return found
