"""Columns that say, row by row, which measure a value is and in what unit."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from prodemog.reading.advice import NeedsOption, single_spaced
from prodemog.reading.labels import Labels, distinct
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.body import Body
from prodemog.reading.meaning.roles import Roles, Values
from prodemog.reading.options import Options
from prodemog.reading.selection import positions_of
from prodemog.reading.vocabulary.headings import Meaning, meaning, mentioned
from prodemog.reading.vocabulary.measures import units, with_unit
from prodemog_core.arrays import Array
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.wording import option

_MOST_INDICATORS = 50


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
        dropped = dict.fromkeys(twins)
        raise NeedsOption(
            f"{table.name} gives one measure under several labels, such as '{twins[0]}'. Set all but one aside, as in "
            f"{option(relabel=single_spaced(dropped))}.",
            relabel=dropped,
        )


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
