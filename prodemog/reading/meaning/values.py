"""Which columns are read as values or as their standard errors, and what tells them apart.

Columns side by side may be by sex, by birth order or by parity; or twins, that seem to hold the same thing.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
from attrs import evolve

from prodemog.reading.advice import Report
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.errors import beside_their_values, error_columns
from prodemog.reading.meaning.roles import (
    Roles,
    Values,
    holds_numbers,
    measures_of,
    mostly,
    sample,
    unknown_numbers,
    with_a_measure,
    with_sexes,
    without_a_measure,
)
from prodemog.reading.meaning.unheaded import revealed_values, survivors_or_person_years, without_capital_twins
from prodemog.reading.options import Options
from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.ages import Summary, age_label, summary
from prodemog.reading.vocabulary.headings import Meaning, mentioned
from prodemog.reading.vocabulary.measures import RATE_MEASURES, as_rate
from prodemog.reading.vocabulary.numerals import is_number, numbers_in
from prodemog.reading.vocabulary.words import fold, sex_within, whole_number
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.errors import InputError, listing
from prodemog_core.wording import audience, option


def value_columns(table: Table, roles: Roles, options: Options, report: Report) -> Values:
    """The columns to read as values."""
    _refuse_by_profile(table, roles)
    if "age" not in roles.single:
        return _main_columns(table, roles, options, report)
    across = parities_across(table, sorted([*roles.others, *roles.values]))
    # The headings 0, 1, 2 may be durations too, but those have no column for the unknown.
    if across and (options.by_parity or any(found.group == "unknown" for found in across.values())):
        across |= _beside_parts(table, roles, across, {}, report) if options.by_parity else {}
        roles.others = [column for column in roles.others if column not in across]
        return across
    column, holds_means = _parity_column(table, [column for column in roles.others if column not in roles.names])
    if column is None or not holds_means:
        roles.names |= {column: "parity"} if options.by_parity and column is not None else {}
        return _main_columns(table, roles, options, report)
    roles.others.remove(column)
    # One other column is the recent rates. Among several, as in the summary of a census, none need be.
    has_others = roles.values or len(unknown_numbers(table, roles)) == 1
    chosen = _main_columns(table, roles, options, report) if has_others else {}
    return chosen | {column: Meaning(measure="mean_parity")}


def _main_columns(table: Table, roles: Roles, options: Options, report: Report) -> Values:
    errors = error_columns(table, roles)
    roles.others = [column for column in roles.others if column not in errors]
    roles.values = {column: found for column, found in roles.values.items() if column not in errors}
    values = with_sexes(_with_missing_sex(table, roles, _without_single_figures(table, roles)))
    values = without_capital_twins(table, survivors_or_person_years(table, values, roles, report), roles)
    chosen = revealed_values(table, roles, values, options, report) or _by_heading(
        table, roles, values, options, report
    )
    named = {column: found for column, found in with_a_measure(values).items() if column in roles.names}
    chosen = named | _without_spares(table, _without_unplaced(chosen), options.measure)
    chosen = report.made.values = _with_orders(table, roles, dict(sorted(chosen.items())), options, report)
    if not chosen:
        raise _no_values(table)
    report.left_out += [table.caption(column) for column in roles.values if column not in chosen]
    roles.others = [column for column in roles.others if column not in chosen]
    chosen = told_apart(table, chosen)
    chosen |= beside_their_values(table, errors, chosen)
    roles.others = sorted({*roles.others, *errors} - {*chosen})
    return chosen


def _refuse_by_profile(table: Table, roles: Roles) -> None:
    profile = table.profile
    if profile.refusal and not any(column in roles.names for column in roles.values):
        picked = {"asfr": profile.rate}
        raise InputError(
            f"{table.name} is {profile.refusal}: they are not fertility rates by age. To read one of its columns as "
            f"such all the same, name it, as in {option(columns=picked)}."
        )


def _no_values(table: Table) -> InputError:
    headings = listing([f"'{' '.join(parts)[:40]}'" for parts in table.headings if parts], 12) or "blank headings"
    return InputError(
        f"Found no column of values in {table.name}, among {headings}. Name one with "
        f"{option(columns={'MEASURE': 'HEADING'})}, or give the header's line with {option('header', 'N')}."
    )


def _by_heading(table: Table, roles: Roles, values: Values, options: Options, report: Report) -> Values:
    wanted, labelled = options.measure, with_a_measure(values)
    across = {column: found for column, found in values.items() if _runs_across(found, values)}
    measures = measures_of(labelled)
    is_named = any(column in roles.names for column in labelled)
    if "births" in measures and not measures & {"exposure", "population"} and not across:
        labelled |= _women_as_exposure(table, values, report)
    if not is_named and (rate := _rate_beside_counts(values, measures, wanted)):
        return rate if across else labelled | rate
    if not is_named and (block := _block_that_names_its_measure(across)):
        return block
    if not is_named and without_a_measure(across):
        return _across_with_their_measure(across, labelled)
    lacks_wanted = wanted and not {wanted, COUNT_OF_RATE.get(wanted)} & measures
    if measures - {"exposure", "weight"} and (not lacks_wanted or len(labelled) == len(values)):
        return labelled
    # Columns headed `value` or the like come before those under unknown headings.
    return (without_a_measure(values) | labelled) or _as_series(table, _unheaded_numbers(table, roles))


def _block_that_names_its_measure(across: Values) -> Values:
    """Ages may run across several times, under upper headings that are not of one kind. One names its measure."""
    groups = {found.group: mentioned(found.group) for found in without_a_measure(across).values() if found.age}
    named = {group: found for group, found in groups.items() if found}
    if len(named) != 1 or len(groups) == 1:
        return {}
    ((group, own),) = named.items()
    return {column: evolve(own, age=found.age) for column, found in across.items() if found.group == group}


def _women_as_exposure(table: Table, values: Values, report: Report) -> Values:
    women = [column for column, found in without_a_measure(values).items() if found.sex == "female"]
    report.inferred += [f"'{table.heading(column)}' is the exposure" for column in women]
    return {column: evolve(values[column], measure="exposure", sex=None) for column in women}


def _rate_beside_counts(values: Values, measures: set[str | None], wanted: str | None) -> Values:
    """A column headed "rate" is what a table of counts is read for."""
    rates = {column: found for column, found in without_a_measure(values).items() if found.is_rate}
    if len(rates) != 1 or wanted not in (None, *COUNT_OF_RATE) or measures not in ({"births"}, {"deaths"}, set()):
        return {}
    return {column: evolve(found, measure=as_rate(next(iter(measures), None))) for column, found in rates.items()}


def _with_orders(table: Table, roles: Roles, chosen: Values, options: Options, report: Report) -> Values:
    unnamed = [column for column in (*roles.others, *roles.values) if column not in roles.names]
    orders = _order_columns(table, sorted(unnamed)) if "age" in roles.single else {}
    has_orders = orders or order_key(table, roles.others) is not None
    if not (options.birth_orders or (options.by_parity and has_orders)):
        if orders and not audience.get().input:  # A command with several inputs has no such option.
            report.inferred.append(f"{option(birth_orders=True)} reads each birth order, with the key order")
        return chosen
    if orders:
        parts = by_order(orders, chosen)
        return parts | _beside_parts(table, roles, parts, chosen, report) if options.by_parity else parts
    if (column := order_key(table, roles.others)) is None:
        raise InputError(
            f"Found no birth orders, such as ASFR1 or B1, in {table.name}. Leave out {option(birth_orders=True)}."
        )
    roles.names[column] = "order"
    return chosen


def _without_single_figures(table: Table, roles: Roles) -> Values:
    """Beside a column of ages, neither a heading with an age nor e0 belongs to the schedules."""
    if "age" not in roles.single:
        return roles.values
    if len(roles.values) == 1 and not unknown_numbers(table, roles):
        ((column, found),) = roles.values.items()
        # The only column of values may be headed by a number, as the first duration of an actuary's table is.
        if found.age and table.heading(column).isdecimal():
            return {column: Meaning(is_value=True)}
    return {
        column: evolve(found, age=None)
        for column, found in roles.values.items()
        if column in roles.names or not (found.age or "e0" in fold(table.heading(column)).split())
    }


def _runs_across(found: Meaning, values: Values) -> bool:
    """Whether the column is one of several that differ in age, year or sex."""
    return any(
        getattr(found, axis)
        and any(getattr(other, axis) not in (None, getattr(found, axis)) for other in values.values())
        for axis in ("age", "period", "sex")
    )


def _across_with_their_measure(across: Values, labelled: Values) -> Values:
    """`population, male, female` are all populations. Otherwise columns of one measure stand beside the others."""
    measures = measures_of(labelled)
    if len(measures) == 1 and measures <= {"population", "deaths"} and all(found.sex for found in across.values()):
        total = {column: evolve(found, sex=found.sex or "both") for column, found in labelled.items()}
        counts = {column: found for column, found in (total | across).items() if found.per != 100}
        return {column: evolve(found, measure=next(iter(measures))) for column, found in counts.items()}
    if measures - {"exposure", "weight"} and not any(found.age or found.period for found in across.values()):
        return labelled
    return across | {column: found for column, found in labelled.items() if found.measure in ("exposure", "weight")}


def _unheaded_numbers(table: Table, roles: Roles) -> list[int]:
    """The columns of numbers under unknown headings that stand where values do: after the labels and any codes."""
    cells = {column: sample(table, column) for column in roles.unknown}
    numeric = [column for column, texts in cells.items() if mostly(is_number, texts)]
    fractional = [column for column in numeric if any(whole_number(text) is None for text in cells[column])]
    last_label = max((*roles.single.values(), *(set(cells) - set(numeric))), default=-1)
    after_labels = [column for column in numeric if column > min(last_label, roles.single.get("age", last_label))]
    chosen = [column for column in after_labels if not fractional or column >= fractional[0]]
    # The ages may stand at the right of their values.
    return chosen or fractional or (numeric if roles.single.get("age") == len(table.headings) - 1 else [])


def _as_series(table: Table, columns: list[int]) -> Values:
    """The columns as series of one measure, told apart by their sexes or else by their headings."""
    # A printed TFR or e0 is no series among the others.
    columns = [column for column in columns if summary(table.heading(column)) not in (Summary.TFR, Summary.E0)]
    columns = [column for column in columns if not any(_is_rescaled(table, column, other) for other in columns[:3])]
    found = [sex_within(table.heading(column)) for column in columns]
    if len(set(found)) == len(found) > 1 and all(found):
        return {column: Meaning(sex=sex) for column, sex in zip(columns, found, strict=True)}
    return {column: Meaning(group=table.heading(column) or f"column {column + 1}") for column in columns}


def _is_rescaled(table: Table, column: int, other: int) -> bool:
    """Whether a column only repeats another, per 1,000 or per 100,000."""
    rows = range(min(len(table.lines), 12))
    own, base = (numbers_in([table.cell(row, each) for row in rows]) for each in (column, other))
    is_telling = len(set(base[base > 0])) > 3
    return is_telling and any(np.allclose(own, base * unit, rtol=0.01) for unit in (100, 1_000, 10_000, 100_000))


def _without_unplaced(values: Values) -> Values:
    """Where ages or years run across, a column without one is a total or some other summary."""
    if any(found.age for found in values.values()):
        values = {column: found for column, found in values.items() if found.age and age_label(found.age)}
    dated = {found.measure for found in values.values() if found.period}
    return {column: found for column, found in values.items() if found.period or found.measure not in dated}


def _with_missing_sex(table: Table, roles: Roles, values: Values) -> Values:
    """Where only one sex has a heading that is understood, the column of the other must not be lost."""
    known = [found for found in values.values() if found.sex in ("female", "male")]
    if len(known) != 1:
        return values
    other = "male" if known[0].sex == "female" else "female"
    found = [column for column in unknown_numbers(table, roles) if sex_within(table.heading(column)) == other]
    is_plain = (
        len(found) == 1
        and not words.DERIVED.search(fold(table.heading(found[0])))
        and "%" not in table.heading(found[0])
    )
    return dict(sorted((values | {found[0]: evolve(known[0], sex=other)}).items())) if is_plain else values


_NUMBERED = re.compile(
    r"(asfr|b|births?|(?:birth )?order|ordine|rang|orden|ordem) ?(\d{1,2})(p| ?plus| (?:or|and) \w+)?"
)
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
_MEASURES = {"asfr": "asfr", "b": "births", "birth": "births", "births": "births"}
_KEY_HEADINGS = ("order", "birth order", "live birth order", "ord brth", "ordine di nascita", "rang", "orden")
_PARITY = re.compile(r"(mean |average |total )?(parity|parities|m?ceb|(number of )?children( ever born)?|paridez)")
_MAY_BE_BIRTHS = re.compile(r"(total )?(number of )?children")
_CHILDREN = re.compile(r"(?:p|parity|ceb)? ?(\d\d?)(?: child(?:ren)?)?( ?p| ?plus| (?:or|and) \w+)?(?: children)?")


def _parity_column(table: Table, columns: Iterable[int]) -> tuple[int | None, bool]:
    """The column of children ever born, and whether it holds values. As a key it repeats a few whole numbers."""
    column = next((column for column in columns if _PARITY.fullmatch(fold(table.heading(column)))), None)
    if column is None:
        return None, False
    labels = [label for label in table.text(column).labels if is_number(label)]
    is_key = all(label.isdecimal() and int(label) < 1000 for label in labels) and 2 * len(labels) <= len(table.lines)
    if not is_key and _MAY_BE_BIRTHS.fullmatch(fold(table.heading(column))):
        return None, False
    return column, bool(labels) and not is_key


def parities_across(table: Table, columns: Iterable[int]) -> Values:
    """The columns of women with 0, 1, 2 and more children, and of those who did not say."""
    found = {}
    for column in columns:
        heading = table.headings[column][-1].removesuffix(".0") if table.headings[column] else ""
        if match := _CHILDREN.fullmatch(re.sub(r"^(none|childless|no children)$", "0", fold(heading))):
            found[column] = Meaning(measure="population", group=match[1] + "+" * bool(match[2] or "+" in heading))
        elif summary(heading) is Summary.UNKNOWN:
            found[column] = Meaning(measure="population", group="unknown")
    return found if {"0", "1", "2"} <= {each.group for each in found.values()} else {}


def _order_columns(table: Table, columns: Iterable[int]) -> Values:
    """The columns of orders 1, 2 and so on, with the order as their group."""
    found = {
        column: each for column in columns if table.headings[column] and (each := _order(table.headings[column][-1]))
    }
    orders = {each.group.rstrip("+") for each in found.values()}
    return found if {"1", "2"} <= orders else {}


def _order(heading: str) -> Meaning | None:
    folded, is_open = fold(heading), heading.endswith("+")
    if match := _NUMBERED.fullmatch(folded):
        return Meaning(measure=_MEASURES.get(match[1]), group=match[2] + "+" * bool(match[3] or is_open))
    for order, ordinal in enumerate(_ORDINALS, 1):
        if match := re.fullmatch(
            rf"(?:{ordinal}|{order}{ordinal[-2:]})(?: births?| child| order)?( (?:or|and) \w+)?( births?)?", folded
        ):
            return Meaning(group=str(order) + "+" * bool(match[1] or is_open))
    return None


def order_key(table: Table, columns: Iterable[int]) -> int | None:
    """The column that gives each row's birth order."""
    return next((column for column in columns if fold(table.heading(column).split("\\")[0]) in _KEY_HEADINGS), None)


def by_order(orders: Values, totals: Values) -> Values:
    """The orders in place of their total, whose measure and unit they share. The exposure serves them all."""
    women = {column: found for column, found in totals.items() if found.measure in ("exposure", "population")}
    total = next((found for column, found in totals.items() if column not in women and column not in orders), Meaning())
    own = {
        column: evolve(total, measure=found.measure or total.measure, group=found.group)
        for column, found in orders.items()
    }
    return own | {column: evolve(found, group="") for column, found in women.items()}


def _beside_parts(table: Table, roles: Roles, parts: Values, chosen: Values, report: Report) -> Values:
    """The columns of the total and of the unknown, which show what the orders or parities leave out."""
    like = {found.measure: found for found in parts.values() if found.group}
    beside: dict[tuple[str | None, str], int] = {}
    others = sorted({*roles.others, *roles.values} - {*parts, *roles.remarks})
    for column in others:
        measure, group = _summed_up(table.heading(column), chosen.get(column, Meaning()))
        measure = measure or next(iter(like))
        if group and measure in like and holds_numbers(table, column):
            beside.setdefault((measure, group), column)
    if len(like) == 1 and (total := (next(iter(like)), "total")) not in beside:
        summed = [column for column, found in parts.items() if found.group]
        for column in [column for column in others if _may_be_total(table, column, summed)][:1]:
            beside[total] = column
            report.inferred.append(f"'{table.heading(column)}' is the total, by its size ({option('columns')})")
    return {column: evolve(like[measure], group=group) for (measure, group), column in beside.items()}


def _summed_up(heading: str, own: Meaning) -> tuple[str | None, str | None]:
    """The measure that a heading names, and whether it is that of the total or of the unknown."""
    kind = Summary.TOTAL if own.measure or own.is_value else summary(heading)
    group = "total" if kind is Summary.TOTAL else "unknown" if kind is Summary.UNKNOWN else None
    return own.measure or (mentioned(heading) or own).measure, group


def _may_be_total(table: Table, column: int, parts: list[int]) -> bool:
    """It is never less than its parts, and in some row it is hardly more, as at the youngest ages."""
    rows = range(min(len(table.lines), 40))
    own, *cells = (numbers_in([table.cell(row, each) for row in rows]) for each in (column, *parts))
    summed = np.nansum(cells, axis=0)
    ratios = (own / summed)[(summed > 0.02 * summed.max()) & np.isfinite(own)]
    return len(ratios) > 3 and 0.98 < ratios.min() < 1.25


def _identity(found: Meaning) -> tuple[str | None, ...]:
    return found.measure, found.sex, found.period, found.age


def _without_spares(table: Table, values: Values, wanted: str | None) -> Values:
    """Among twins an empty column gives way, and of a number, a percentage and a rate only one is read."""
    alike = defaultdict(list)
    for column, found in values.items():
        alike[*_identity(found), found.group].append(column)

    def is_wanted(column: int) -> bool:
        found = values[column]
        is_rate = found.is_rate or (found.per or 0) > 100
        return bool(found.measure) or (is_rate if wanted in RATE_MEASURES else not (is_rate or found.per))

    spare = set()
    for twins in (columns for columns in alike.values() if columns[1:]):
        filled = [column for column in twins if sample(table, column)] or twins
        kept = [column for column in filled if is_wanted(column)] or filled
        spare |= set(twins) - set(kept)
    return {column: found for column, found in values.items() if column not in spare}


def told_apart(table: Table, values: Values) -> Values:
    """Upper headings such as Rural and Urban count only where columns would be confused without them."""
    if len(set(map(_identity, values.values()))) == len(values):
        return {column: evolve(found, group="") for column, found in values.items()}
    counts = Counter((*_identity(found), found.group) for found in values.values())
    twins = [column for column, found in values.items() if counts[(*_identity(found), found.group)] > 1]
    if twins:
        first, second = [column for column in twins if _identity(values[column]) == _identity(values[twins[0]])][:2]
        raise InputError(
            f"In {table.name}, columns {first + 1} ('{table.heading(first)}') and {second + 1} "
            f"('{table.heading(second)}') seem to hold the same thing."
        )
    return values
