"""Which measure the values are, where the headings leave it open; and whether that measure can do without ages."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from prodemog.reading.advice import BY_SIZE, NeedsOption, Report, single_spaced
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.ages import likeness
from prodemog.reading.meaning.roles import Roles, Values, without_a_measure
from prodemog.reading.meaning.stage import Interpretation
from prodemog.reading.options import Options
from prodemog.reading.tidying.candidates import Outline, are_shares, believable_measures
from prodemog.reading.tidying.reshaping import Long
from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.ages import AgeLikeness
from prodemog.reading.vocabulary.headings import Meaning, Title, meaning, mentioned
from prodemog.reading.vocabulary.measures import (
    COUNTS,
    EVENTS,
    ON_RADIX,
    RATE_MEASURES,
    SHARE,
    TFR,
    UNLABELLED,
    as_rate,
    units,
)
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.words import RATES, fold, own_name, split_camel_case
from prodemog_core.arrays import Array
from prodemog_core.data.ages import OLDEST_AGE
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.errors import InputError, listing
from prodemog_core.wording import option

_SIZES_APART = 50
_WITHOUT_AGES = {"population", "migration", "sex_ratio", "ex", "births", "deaths", "exposure", "weight", TFR, *EVENTS}


def measure_of_values(reading: Interpretation, long: Long, options: Options, report: Report) -> tuple[str, str]:
    """The measure of the table's unlabelled values, and what shows it."""
    title, columns = reading.title, without_a_measure(reading.values)
    if options.tfr is not None or all(found.is_share for found in columns.values()):
        return SHARE, "its heading, or the TFR that is given"
    if not options.measure:
        _refuse_bare_columns(reading.table, columns)
    is_rate = _are_rates(long, columns)
    why, measure = "named by you", _measure_asked_for(title, long, options, is_rate)
    possible: list[str] = []
    if options.expected == TFR:
        measure = TFR
    elif title.measure and (title.is_fixed or (not measure and _can_be(title.measure, title, long))):
        why, measure = "the title", as_rate(title.measure) if is_rate else title.measure
        note = f"the values are {measure}, by the title"
        report.inferred.append(note if title.is_fixed else f"{note} ({option('measure')})")
    elif not measure and not title.is_derived:
        possible = _possible_measures(title, long, options, is_rate)
        why, measure, possible = _first_clue(reading, long, options, possible, is_rate)
        if why == BY_SIZE:
            report.guess(f"In {reading.table.name}, the values are {measure}, by {why} ({option('measure')}).")
        else:
            report.inferred.append(f"the values are {measure}, by {why} ({option('measure')})")
    _refuse_mixed_series(reading, long, columns, measure)
    if not measure or measure in long.values:
        raise _not_named(reading.table, long, columns, possible)
    return measure, why


def _refuse_bare_columns(table: Table, columns: Values) -> None:
    if len(columns) > 1 and not any(table.headings):
        raise InputError(
            f"{table.name} has no header to say what columns {listing(column + 1 for column in columns)} are. "
            f"Name each that is to be read by its number, as in {option(columns={'deaths': 'N', 'population': 'N'})}."
        )


def _are_rates(long: Long, columns: Values) -> bool:
    unit = long.units.get(UNLABELLED, Meaning())
    return bool(unit.per and not unit.scale) or all(found.is_rate for found in columns.values())


def _measure_asked_for(title: Title, long: Long, options: Options, is_rate: bool) -> str | None:
    """Where a rate is asked for and there is an exposure, the values are its counts unless something says not."""
    has_exposure = options.exposure is not None or "exposure" in long.values
    are_counts = has_exposure and not (is_rate or options.per or title.measure == options.measure)
    return COUNT_OF_RATE[options.measure] if are_counts and options.measure in COUNT_OF_RATE else options.measure


def _first_clue(
    reading: Interpretation, long: Long, options: Options, possible: list[str], is_rate: bool
) -> tuple[str, str | None, list[str]]:
    """The strongest clue to the measure, the measure that it points to, and those to offer if there is none."""
    hint = as_rate(reading.title.hint) if is_rate else reading.title.hint
    named = _named_in(reading.table.name)
    likely = [each for each in possible if each in named]
    # A word counts against the size of the values only if they could be what it says.
    others = sorted(each for each in named - {*possible} if not likely and _can_be(each, reading.title, long))
    texts = [own_name(reading.table.name), *map(reading.table.heading, without_a_measure(reading.values))]
    is_contradicted = others or any(units(text)[1] or words.DERIVED.search(fold(text)) for text in texts)
    is_sure = possible in (["asfr"], ["lx"]) and not is_contradicted
    clues = {
        "the labels beside them": hint if hint and _can_be(hint, reading.title, long) else None,
        "their use": None if is_sure else _by_parity(long) if options.by_parity else options.expected,
        "the name of the file or sheet": likely[0] if len(likely) == 1 else None,
        BY_SIZE: possible[0] if len(possible) == 1 and not is_contradicted else None,
    }
    why, measure = next(((reason, found) for reason, found in clues.items() if found), ("", None))
    return why, measure, [*others, *possible]


def _not_named(table: Table, long: Long, columns: Values, measures: Sequence[str]) -> InputError:
    shown = listing([f"'{table.reference(column)}'" for column in columns], 4)
    fault = f"{table.name} does not say what its values ({shown}) are."
    if (outline := _outline(long)).adds_up_to(100) and outline.is_hump:
        return are_shares(fault)
    one = f", or name one column with {option(columns={'MEASURE': 'HEADING'})}."
    if trials := [{"measure": each} for each in measures if each not in long.values]:
        return NeedsOption(fault, "Name them, as in", *trials, after=one)
    return InputError(f"{fault} Name them with {option('measure', 'NAME')}{one}")


def _can_be(measure: str, title: Title, long: Long) -> bool:
    """A title may speak of a population or of deaths above what are plainly not counts."""
    values = long.values[UNLABELLED]
    return measure not in COUNTS or bool(title.scale or (np.abs(values) > 1).any() or not (values % 1 > 0).any())


def _outline(long: Long) -> Outline:
    age = long.ages.each([label.age for label in long.ages.labels], float)
    return Outline.of(age, np.abs(long.values[UNLABELLED]), long.schedule)


def _possible_measures(title: Title, long: Long, options: Options, is_rate: bool) -> list[str]:
    possible = believable_measures(_outline(long))
    is_rate = is_rate or bool(options.per or title.per or title.is_rate)
    return [each for each in possible if each in RATE_MEASURES] if is_rate and possible != ["lx"] else possible


def _by_parity(long: Long) -> str | None:
    if _outline(long).are_whole:
        return "population" if "parity" in long.keys else None
    return "asfr" if "order" in long.keys else None


def _named_in(name: str) -> set[str]:
    """The measures that the name of the file or sheet speaks of. A word such as rate rules out counts."""
    own = fold(split_camel_case(own_name(name)))
    own = re.sub(r"\b(births|deaths|population)(?=[a-z]{3})", r"\1 ", own)
    found = (mentioned(own), *(meaning([word]) for word in own.split()))
    named = {each.measure for each in found if each and each.measure}
    if RATES & set(own.split()) or units(own)[0]:
        return {rate for each in named if (rate := as_rate(each)) in RATE_MEASURES} or set(RATE_MEASURES)
    return named


def _refuse_mixed_series(reading: Interpretation, long: Long, columns: Values, measure: str | None) -> None:
    """Columns under unknown headings are series of one measure only if they are alike."""
    if reading.across != "series" or len(columns) < 2 or "series" not in long.keys:
        return
    series = long.keys["series"]
    sizes = pd.Series(np.abs(long.values[UNLABELLED])).groupby(series.codes[long.schedule]).max().dropna()
    sizes = sizes[sizes > 0]
    if measure in COUNTS or not measure:
        is_mixed = sizes.min() <= 1 and sizes.max() > 1000
    else:
        is_mixed = measure in (*RATE_MEASURES, *ON_RADIX) and sizes.max() > _SIZES_APART * sizes.min()
    if is_mixed:
        low, high = (series.labels[code] for code in (sizes.idxmin(), sizes.idxmax()))
        column = next(
            column for column, found in columns.items() if found.group == (high if measure in (*COUNTS, None) else low)
        )
        named = {measure or "MEASURE": reading.table.reference(column)}
        raise InputError(
            f"The columns of {reading.table.name} are not all one measure: '{low}' reaches {sizes.min():,.6g} and "
            f"'{high}' {sizes.max():,.6g}. Name each that is to be read, as in {option(columns=single_spaced(named))}."
        )


def renamed_counts(values: dict[str, Array], schedule: Array, age: Array, notes: list[str]) -> dict[str, str]:
    """The counts that are another measure in the light of the columns beside them, and that measure."""
    renamed = {}
    if "deaths" in values and "lx" in values and not {"dx", "exposure", "population"} & set(values):
        order = np.lexsort((age, schedule))
        within = np.diff(schedule[order]) == 0
        fall, deaths = -np.diff(values["lx"][order])[within], values["deaths"][order][:-1][within]
        if np.nansum(np.abs(fall - deaths)) <= 0.02 * np.nansum(fall):
            renamed["deaths"] = "dx"
            notes.append("the deaths are the life table's dx")
    # Actuaries write Dx for deaths and Ex for exposure, which no expectation of life could be mistaken for.
    if (
        "ex" in values
        and "exposure" not in values
        and (values["ex"] > OLDEST_AGE).sum() > (values["ex"] <= OLDEST_AGE).sum()
    ):
        renamed["ex"] = "exposure"
        notes.append("Ex is the exposure")
    held = {renamed.get(measure, measure) for measure in values}
    if "dx" in values and held & {"exposure", "population"} and not held & {"lx", "deaths"}:
        renamed["dx"] = "deaths"
        notes.append("Dx is the count of deaths")
    return renamed


def check_without_ages(reading: Interpretation, long: Long, measure: str | None, notes: list[str]) -> None:
    """Totals by year need no ages. Anything else lacks them, or has them under a heading that is not known."""
    measures = {found or measure or UNLABELLED for found in long.values} - {UNLABELLED}
    numeric = [name for name, cells in long.keys.items() if _may_be_ages(name, cells.labels, reading.roles)]
    has_years = bool({"year", "cohort"} & set(long.keys))
    is_one_each = len(long.schedule) == long.schedule.max() + 1
    needs_ages = bool(measures - _WITHOUT_AGES) and measure != TFR
    has_ages = any(_is_headed_as_ages(name, cells.labels, reading.roles) for name, cells in long.keys.items())
    if needs_ages or has_ages or not is_one_each or (not has_years and (numeric or not measures)):
        raise _no_ages(reading, "" if is_one_each or needs_ages else " If these are totals, a row is repeated.")
    for name in numeric:
        if _are_in_range_of_ages(long.keys[name].labels):
            notes.append(f"there are no ages, and '{name}' is a key ({option(columns={'age': 'HEADING'})})")


def _is_headed_as_ages(key: str, labels: Sequence[str], roles: Roles) -> bool:
    """Such a key holds ages that were not understood."""
    return bool(words.AGE_WORDS & set(fold(key).split())) and len(labels) > 2 and key not in roles.names.values()


def _are_in_range_of_ages(labels: Sequence[str]) -> bool:
    return len(labels) > 1 and all(label.isdecimal() and int(label) <= 120 for label in labels)


def _may_be_ages(key: str, labels: Sequence[str], roles: Roles) -> bool:
    tokens = set(fold(key).split())
    is_code = bool(tokens & {"code", "id", *words.NUMBERS_DRAWS}) and not tokens & words.AGE_WORDS
    is_settled = is_code or key in ("year", "cohort", *roles.names.values())
    return not is_settled and all(is_number(label) and len(label) <= 4 for label in labels)


def _no_ages(reading: Interpretation, remark: str) -> InputError:
    table = reading.table
    headings = listing([f"'{table.reference(column)}'" for column in range(len(table.headings))], 10)
    columns = [
        column for column in reading.roles.others if not words.NOT_AN_AGE & set(fold(table.heading(column)).split())
    ]
    likely = max(columns, key=lambda column: likeness(table, column), default=None)
    fault = f"Found no ages in {table.name}, among the columns {headings}.{remark}"
    if likely is None or likeness(table, likely) < AgeLikeness.RISING:
        named, header = option(columns={"age": "HEADING"}), option("header", "N")
        return InputError(f"{fault} Name theirs with {named}, or give the header's line with {header}.")
    return NeedsOption(fault, "Name theirs, as in", {"columns": {"age": table.reference(likely)}})
