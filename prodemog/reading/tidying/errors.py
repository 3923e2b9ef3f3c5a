"""From a column of errors to `se`: the standard error of the measure that functions work on, in its standard unit.

The heading allows one or two readings of the column. One is taken only if errors of that size and shape are possible.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prodemog.reading.advice import Report, single_spaced
from prodemog.reading.layout.table import Table
from prodemog.reading.meaning.stage import Interpretation
from prodemog.reading.tidying.rows import Rows
from prodemog.reading.vocabulary.headings import ErrorHeading
from prodemog.reading.vocabulary.measures import COUNTS, RATE_OF_COUNT, SHARE, known_measures
from prodemog_core.arrays import Array
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.wording import option

_USUAL_SHARE = (3e-4, 1.5)  # Of its rate, the errors of ten million events and of one.
_USUAL_POWER = (-0.15, 1.25)  # An error grows about as the root of its rate. A relative one falls.
_NEAR_POISSON = (0.5, 3.0)  # A survey's design seldom does more to an error.
_AS_IT_STANDS = ""


def with_errors_settled(reading: Interpretation, given: Rows, rows: Rows, wanted: str | None, report: Report) -> Rows:
    """`given` are the same rows in the file's own units."""
    columns = {column: found.error for column, found in reading.values.items() if found.error}
    if not columns:
        return rows
    column, heading = next(iter(columns.items()))
    values = _with_rates(rows.values)
    measure = wanted or next(name for name in (SHARE, *known_measures()) if name in values)
    awaits_exposure = values.keys() in ({"births", "se"}, {"deaths", "se"})
    if awaits_exposure and heading.is_named and not (heading.is_relative or heading.per or heading.of in COUNTS):
        return rows
    readings = _readings(heading, measure, given, values) if _may_be_of(heading, measure, rows, values) else {}
    possible = _likeliest(readings, heading, measure, values, rows.schedule)
    if len(possible) == 1 or _AS_IT_STANDS in possible:
        report.inferred += (
            [f"se is from '{reading.table.heading(column)}', taken as {possible[0]}"] if possible[0] else []
        )
        report.measures.append(("se", _as_role(possible[0], measure), "its heading and size"))
        return rows.with_values({"se": readings[possible[0]]})
    report.measures.append(("se", "", "it is not clear what error it is"))
    report.left_out += map(reading.table.caption, columns)
    report.warnings.append(_why_not_used(reading.table, column, measure, is_of_rates=bool(readings)))
    return rows.without(["se"])


def _as_role(reading: str, measure: str) -> str:
    """The name under which a recipe asks for this reading."""
    if reading.startswith("relative"):
        return "rse %" if reading.endswith("per cent") else "rse"
    return reading.replace("the errors of the", "se of").replace("errors", "se") or f"se of {measure}"


def _likeliest(
    readings: Mapping[str, Array], heading: ErrorHeading, measure: str, values: Mapping[str, Array], schedule: Array
) -> list[str]:
    possible = [name for name, errors in readings.items() if _are_possible(errors, measure, values, schedule)]
    if len(possible) > 1:
        possible = [name for name in possible if _are_near_poisson(readings[name], measure, values)] or possible
    return (possible[:1] or list(readings)[:1]) if heading.is_named else possible


def _why_not_used(table: Table, column: int, measure: str, is_of_rates: bool) -> str:
    if not is_of_rates:
        return f"'{table.heading(column)}' is not used, since it does not clearly give the errors of rates."
    absolute, relative, percent = (
        option(columns=single_spaced({name: table.reference(column)})) for name in (f"se of {measure}", "rse", "rse %")
    )
    return (
        f"'{table.heading(column)}' is not used, since its heading and size do not show what error it is. Name it with "
        f"{absolute} if it is in the unit of {measure}; if it is relative, with {relative} or {percent}."
    )


def _with_rates(values: Mapping[str, Array]) -> dict[str, Array]:
    counted = {count: rate for count, rate in RATE_OF_COUNT.items() if {count, "exposure"} <= values.keys()}
    return {**{rate: values[count] / values["exposure"] for count, rate in counted.items()}, **values}


def _may_be_of(heading: ErrorHeading, measure: str, rows: Rows, values: Mapping[str, Array]) -> bool:
    if measure in (*COUNTS, SHARE) or measure not in values:
        return False
    if heading.of:
        return heading.of in (measure, COUNT_OF_RATE.get(measure))
    return heading.is_named or rows.values.keys() <= {measure, *COUNTS, "weight", "se", "mean_parity"}


def _readings(heading: ErrorHeading, measure: str, given: Rows, values: Mapping[str, Array]) -> dict[str, Array]:
    """The standard errors that the column may stand for, each under the words for it."""
    column, rates, count = given.values["se"], values[measure], COUNT_OF_RATE.get(measure, "")
    if heading.is_relative:
        return _relative_readings(heading, column, rates, count in values)
    of_count = {}
    if count in values or (count and "exposure" in values):
        exposure = values["exposure"] if "exposure" in values else values[count] / rates
        scale = heading.scale or _unit(count, given, values)
        of_count = {f"the errors of the {count}": np.where(exposure > 0, column * scale / exposure, np.nan)}
    if heading.of in COUNTS:
        return of_count
    unit = _unit(measure, given, values)
    if not heading.per:
        return {_AS_IT_STANDS: column * unit} | ({} if heading.of or heading.is_named else of_count)
    stated = {f"errors per {heading.per:,.0f}": column / heading.per}
    may_be_relative = heading.per == 100 and not np.allclose(unit, 0.01)
    return stated | (_relative_readings(heading, column, rates, False) if may_be_relative else {})


def _relative_readings(heading: ErrorHeading, column: Array, rates: Array, has_counts: bool) -> dict[str, Array]:
    fractions = {"relative errors, as fractions": column * rates}
    in_per_cent = {"relative errors in per cent": column * rates / 100}
    if heading.per or (column > 2).any():
        return in_per_cent
    # A survey's fractions are mostly small. Larger ones are as likely a whole nation's percentages.
    is_clear = (column < 0.15).mean() >= 0.25 and not has_counts
    return fractions if is_clear or heading.is_named else fractions | in_per_cent


def _unit(measure: str, given: Rows, values: Mapping[str, Array]) -> Array | float:
    """What the measure was multiplied by, to be in its standard unit."""
    if measure not in given.values:
        return 1.0
    ratio = values[measure] / given.values[measure]
    is_known = np.isfinite(ratio)
    return np.where(is_known, ratio, np.median(ratio[is_known]) if is_known.any() else 1)


def _are_possible(errors: Array, measure: str, values: Mapping[str, Array], schedule: Array) -> bool:
    rates = values[measure]
    known = (rates > 0) & (errors > 0)
    if not known.any():
        return not (rates > 0).any()
    share = np.median(errors[known] / rates[known])
    if measure not in ("asfr", "mx", "qx"):
        return bool(share <= _USUAL_SHARE[1])
    logs = pd.DataFrame({"rate": np.log(rates[known]), "error": np.log(errors[known])})
    logs -= logs.groupby(schedule[known]).transform("mean")
    spread = (logs["rate"] ** 2).sum()
    # Rates that hardly differ show no shape.
    has_shape = spread <= 1 or _USUAL_POWER[0] < logs["rate"] @ logs["error"] / spread < _USUAL_POWER[1]
    return bool(has_shape and _USUAL_SHARE[0] <= share <= _USUAL_SHARE[1])


def _are_near_poisson(errors: Array, measure: str, values: Mapping[str, Array]) -> bool:
    if (counts := values.get(COUNT_OF_RATE.get(measure, ""))) is None:
        return False
    times = errors / values[measure] * np.sqrt(counts)
    return bool(_NEAR_POISSON[0] < np.median(times[times > 0]) < _NEAR_POISSON[1]) if (times > 0).any() else False
