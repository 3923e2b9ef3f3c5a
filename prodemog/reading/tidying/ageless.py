"""Tables with no ages: totals, or else a misreading."""

from collections.abc import Sequence

from prodemog.reading.advice import NeedsOption, single_spaced
from prodemog.reading.meaning.ages import likeness
from prodemog.reading.meaning.roles import Roles
from prodemog.reading.meaning.stage import Interpretation
from prodemog.reading.tidying.reshaping import Long
from prodemog.reading.vocabulary import words
from prodemog.reading.vocabulary.ages import AgeLikeness
from prodemog.reading.vocabulary.measures import EVENTS, TFR, UNLABELLED
from prodemog.reading.vocabulary.numerals import is_number
from prodemog.reading.vocabulary.words import fold
from prodemog_core.errors import InputError, listing
from prodemog_core.wording import option

_WITHOUT_AGES = {"population", "migration", "sex_ratio", "ex", "births", "deaths", "exposure", "weight", TFR, *EVENTS}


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
    message = (
        f"Found no ages in {table.name}, among the columns {headings}. Name theirs with "
        f"{option(columns={'age': 'HEADING'})}"
    )
    if likely is None or likeness(table, likely) < AgeLikeness.RISING:
        return InputError(f"{message}, or give the header's line with {option('header', 'N')}.{remark}")
    named = {"age": table.reference(likely)}
    return NeedsOption(f"{message}, as in {option(columns=single_spaced(named))}.{remark}", columns=named)
