"""From the units of a file to the standard ones: rates per person-year, a radix of 1, and single persons.

Rates that state no unit get it from the other figures of the file, or else from their size.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from attrs import evolve, frozen

from prodemog.reading.advice import BY_SIZE, NeedsOption, Report
from prodemog.reading.tidying.candidates import UNITS, Outline, are_shares, believable_units
from prodemog.reading.tidying.rows import Rows
from prodemog.reading.vocabulary.ages import Summary
from prodemog.reading.vocabulary.headings import Meaning, Title
from prodemog.reading.vocabulary.measures import COUNTS, ON_RADIX, RATE_MEASURES, SHARE, plain_measures, units
from prodemog.reading.vocabulary.words import own_name
from prodemog_core.arrays import Array
from prodemog_core.data.grouping import part_key, total_among
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.errors import InputError
from prodemog_core.wording import option

_UNITS = UNITS[1:]


@frozen
class Statement:
    """What is said of a table's units. The user's `per` overrides the headings, and they the title."""

    name: str
    headings: Mapping[str, Meaning]
    title: Title
    per: float | None
    is_recipe: bool
    """The headings' units are those of a recipe, and are not to be doubted."""

    def heading(self, measure: str) -> Meaning:
        return self.headings.get(measure, Meaning())

    def source(self, measure: str) -> str:
        return "you" if self.per else "its heading" if measure in self.headings else "the title"


def in_standard_units(rows: Rows, stated: Statement, report: Report) -> Rows:
    for step in (_without_pyramid_signs, _counts_in_persons, _rates_per_person, _on_radix_one, _others_as_ratios):
        rows = step(rows, stated, report)
    if "exposure" not in rows.values:
        return rows
    is_empty = rows.values["exposure"] == 0
    return rows.with_values(
        {rate: np.where(is_empty, np.nan, rows.values[rate]) for rate in rows.holding(COUNT_OF_RATE)}
    )


def per_year_of_age(rows: Rows) -> Rows:
    """Each woman of a cohort lives through the whole of every group."""
    if "asfr" not in rows.values and not {"births", "exposure"} <= set(rows.values):
        raise InputError(
            f"The unit group is for fertility rates, or for births with their women. Leave out {option('per')}."
        )
    widths = np.empty(len(rows.age))
    for block in evolve(rows, values={"asfr": np.zeros(len(widths))}).validated(None, None, []).blocks:
        own = np.isin(rows.schedule, block.rows)
        widths[own] = block.ages.width[np.searchsorted(block.ages.start, rows.age[own], side="right") - 1]
    factors = {"asfr": 1 / widths, "exposure": widths}
    return rows.with_values({name: rows.values[name] * factors[name] for name in rows.holding(factors)})


def _divided(values: Array, unit: float | Array) -> Array:
    """The quotient that moving the decimal point would give: 2.68543 per 1,000 is not 0.0026854300000000004."""
    digits = np.round(values * 1e7)
    return np.where(digits / 1e7 == values, digits / (1e7 * unit), values / unit)


def _without_pyramid_signs(rows: Rows, stated: Statement, report: Report) -> Rows:
    """A table that was made to draw a pyramid has one side negative throughout."""
    people = rows.values.get("population")
    if people is None or not (people < 0).any():
        return rows
    negative, positive = (np.bincount(rows.schedule, is_so) for is_so in (people < 0, people > 0))
    is_side = (negative > 2) & (positive == 0)
    if not is_side.any() or is_side.sum() > (positive > 0).sum():
        return rows
    report.inferred.append("populations that are negative at every age are the left side of a pyramid")
    return rows.with_values({"population": np.where(is_side[rows.schedule], np.abs(people), people)})


def _counts_in_persons(rows: Rows, stated: Statement, report: Report) -> Rows:
    is_for_others = rows.holding((*RATE_MEASURES, *ON_RADIX, "sex_ratio", SHARE, *plain_measures()))
    per = stated.per if stated.per == 1 or not is_for_others else None
    counts = rows.holding(COUNTS)
    doubt = _doubt_of_scale(rows, stated)
    if per and per != 1 and {"births", "deaths"} & set(counts) and not doubt:
        raise InputError(
            f"{stated.name} holds counts of {counts[0]}, not rates. Leave out {option('per')}, or name the rates with "
            f"{option('columns')}."
        )
    for measure, scale in (dict.fromkeys(counts, per) if per else _stated_scales(counts, stated)).items():
        report.units[measure] = scale or 1, stated.source(measure) if scale else ""
        if doubt and not scale:
            report.guess(
                f"The {measure} of {stated.name} is taken in single persons, though {doubt} ({option('per')})."
            )
        if scale and scale != 1:
            # Rounding undoes the binary error of the product: 2765.103 thousand is a whole number.
            rows = rows.with_values({measure: np.round(rows.values[measure] * scale, 6)})
            sums = {each: values * scale for each, values in rows.printed.items() if each.measure == measure}
            rows = evolve(rows, printed={**rows.printed, **sums})
            report.inferred += (
                [] if per else [f"{measure} is multiplied by {scale:,.0f} ({option(per=1)} keeps it as it is)"]
            )
    return rows


def _doubt_of_scale(rows: Rows, stated: Statement) -> str:
    """Why counts that have fractions may be in thousands, if they may."""
    if not any((rows.values[measure] % 1 > 0).any() for measure in rows.holding(COUNTS) if measure != "exposure"):
        return ""
    if units(own_name(stated.name))[1]:
        return "its name speaks of a larger unit"
    return "it has fractions, and its title is not understood" if stated.title.unread else ""


def _stated_scales(counts: Sequence[str], stated: Statement) -> dict[str, float | None]:
    scales = {measure: stated.heading(measure).scale for measure in counts}
    if not stated.title.scale or any(scales.values()):
        return scales
    if len(counts) > 1:
        example = option(columns={"population (thousands)": "HEADING"})
        raise InputError(
            f"The title of {stated.name} speaks of units of {stated.title.scale:,.0f}, but not of which of "
            f"{', '.join(counts)}. Say so in their names, as in {example}, or keep all as they stand with "
            f"{option(per=1)}."
        )
    return dict.fromkeys(counts, stated.title.scale)


def _rates_per_person(rows: Rows, stated: Statement, report: Report) -> Rows:
    rates = rows.holding(RATE_MEASURES)
    for measure in rates:
        unit = stated.per or stated.heading(measure).per or (stated.title.per if len(rates) == 1 else None)
        outline = Outline.of(rows.age, rows.values[measure], rows.schedule) if unit == 100 else None
        if measure == "asfr" and outline and outline.adds_up_to(100) and not (stated.per or stated.is_recipe):
            unit = None
        unit, why = (unit, stated.source(measure)) if unit else _unit_of_rates(stated.name, measure, rows, report)
        report.units[measure] = unit, why
        if unit != 1:
            rows = rows.with_values({measure: _divided(rows.values[measure], unit)})
            if why == BY_SIZE:
                report.guess(f"In {stated.name}, {measure} is per {unit:,.0f}, by {why} ({option('per')}).")
            elif not stated.per:
                report.inferred.append(f"{measure} is per {unit:,.0f} ({option('per')})")
    return rows


def _on_radix_one(rows: Rows, stated: Statement, report: Report) -> Rows:
    measures, given = rows.holding(ON_RADIX), None if rows.holding(RATE_MEASURES) else stated.per
    if not measures:
        return rows
    given = given or (stated.heading(measures[0]).per if stated.is_recipe else None)
    # Beside rates, `per` is their unit, so it is no answer to a question on the radix.
    fallback = stated.per or (100_000 if rows.holding(RATE_MEASURES) else None)
    radix = _radix(stated.name, rows.values, rows.schedule, rows.age, given, fallback)
    is_one = (radix == radix[0]).all()
    report.units |= dict.fromkeys(measures if is_one else (), (radix[0], "you" if given else "the survivors"))
    if (radix != 1).any() and not given:
        report.inferred.append(f"the radix is {radix[0]:,.10g}" if is_one else "each radix is the survivors at age 0")
    return rows.with_values({measure: _divided(rows.values[measure], radix) for measure in measures})


def _others_as_ratios(rows: Rows, stated: Statement, report: Report) -> Rows:
    found = {measure: stated.per or stated.heading(measure).per for measure in rows.holding(plain_measures())}
    report.inferred += [
        f"{measure} is per {unit:,.0f} ({option('per')})"
        for measure, unit in found.items()
        if unit not in (None, 1) and not stated.per
    ]
    ratios = rows.values.get("sex_ratio")
    if ratios is not None and (ratios > 50).sum() > (ratios <= 50).sum():
        found["sex_ratio"] = stated.per or stated.heading("sex_ratio").per or 100
        report.inferred.append(f"the sex ratio is per {found['sex_ratio']:,.0f} girls ({option('per')})")
    report.units |= {measure: (unit, "") for measure, unit in found.items() if unit}
    return rows.with_values({measure: _divided(rows.values[measure], unit) for measure, unit in found.items() if unit})


def _radix(
    name: str, values: Mapping[str, Array], schedule: Array, age: Array, per: float | None, fallback: float | None
) -> Array:
    """Each row's radix: the survivors at age 0 where the schedule has them, and otherwise a power of ten."""
    if per:
        return np.full(len(age), per)
    radix = np.full(schedule.max() + 1, np.nan)
    if "lx" in values:
        births = (age <= 0) & (values["lx"] > 0) & np.isfinite(values["lx"])
        radix[schedule[births]] = values["lx"][births]
    lacking = np.isnan(radix)[schedule]
    if not lacking.any():
        return radix[schedule]
    measure = next(measure for measure in ("lx", "Lx", "dx", "Tx") if measure in values)
    if np.isfinite(radix).any() and not (values[measure][lacking] > 0).any():
        return np.nan_to_num(radix, nan=np.nanmax(radix))[schedule]
    ages, means = _by_age(age[lacking], values[measure][lacking])
    widths = np.diff(ages, append=np.inf) if len(ages) > 1 else np.full(len(ages), 5.0)
    alive = {"lx": means, "Lx": means / widths, "dx": means.sum(keepdims=True) / 1.01, "Tx": means / 100}[measure]
    largest = alive.max(initial=0)
    power = 1.0 if largest <= 1 + 1e-9 else 10 ** np.ceil(np.log10(largest) - 1e-9)
    # Late in life 8,000 may be left of 100,000 or of 10,000.
    if power not in (1, largest) and power < 100_000 and ages[0] > 20:
        if not fallback:
            fault = f"{name} begins at age {ages[0]:g}, so its radix is not known."
            raise NeedsOption(fault, "Give it, as in", {"per": 100_000})
        power = fallback
    return np.nan_to_num(radix, nan=power)[schedule]


def _by_age(age: Array, values: Array) -> tuple[Array, Array]:
    """The ages that have values, and the mean value at each."""
    return Outline.of(age, values)[:2]


def _unit_of_rates(name: str, measure: str, rows: Rows, report: Report) -> tuple[float, str]:
    """The only unit in which the rates are plausible, and what shows it. A few wild values do not count."""
    age, rates = _of_the_whole(rows, measure)
    is_wild, is_high = _are_wild(measure, rates, age)
    if not is_wild:
        counted = _units_from_counts(measure, rows.values)
        if is_high and not counted:
            report.inferred.append(f"{measure} is taken as it stands, though it is very high ({option('per')})")
        return (counted[0], "the counts") if counted else (1, "")
    by_survival = _units_from_survival(measure, rows)
    if by_survival == [] and measure == "mx":
        # These are no death rates in any unit, as the last stage will find.
        return 1, ""
    fitting = by_survival or _units_from_counts(measure, rows.values) or _units_from_tfr(measure, rows)
    outline = Outline.of(age, rates, rows.schedule if len(age) == len(rows.age) else None)
    why = "the file's other figures" if fitting else BY_SIZE
    fitting = fitting or [unit for unit in believable_units(measure, outline) if unit > 1]
    if len(fitting) == 1:
        return fitting[0], why
    fault = f"{name} does not state the unit of its {measure}, which reaches {np.nanmax(rates):,.6g}."
    if measure == "asfr" and outline.adds_up_to(100):
        raise are_shares(fault)
    raise NeedsOption(fault, "Give it, as in", *({"per": unit} for unit in fitting or (1_000, 100_000)))


def _of_the_whole(rows: Rows, measure: str) -> tuple[Array, Array]:
    """The ages and rates by which to judge a unit. Those of causes or birth orders are believable only together."""
    key = part_key(rows.keys)
    if key is None or measure not in COUNT_OF_RATE:
        return rows.age, rows.values[measure]
    cells = pd.DataFrame({"part": rows.keys[key][rows.schedule], "age": rows.age, "rate": rows.values[measure]})
    parts = cells.groupby(["part", "age"], sort=False)["rate"].mean().unstack().sort_index(axis=1)
    total = total_among(parts.to_numpy(), parts.index.tolist())
    whole = parts.sum(min_count=1) if total is None else parts.iloc[total]
    return parts.columns.to_numpy(float), whole.to_numpy()


def _are_wild(measure: str, rates: Array, age: Array) -> tuple[bool, bool]:
    """Whether the rates cannot be per person, and whether those of the young are very high for that."""
    is_usual = (rates > 0) & (age < 90 if measure == "mx" and (age < 90).any() else True)
    highest = 3 if measure == "mx" and not (age < 90).any() else 1
    wild = (rates[is_usual] > highest).sum()
    # Death rates per 1,000 stay below 1 all through youth.
    young = rates[is_usual & (age >= 5) & (age <= 30)] if measure in ("mx", "qx") else rates[:0]
    is_high = len(young) > 0 and np.median(young) > (0.05 if measure == "mx" else 0.15)
    return bool(wild and (is_high or wild > max(0.1 * is_usual.sum(), is_usual.sum() > 2))), bool(is_high)


def _units_from_survival(measure: str, rows: Rows) -> list[int] | None:
    """The units in which death rates or probabilities match the survivors, or each other. None if nothing shows."""
    other = "lx" if "lx" in rows.values else {"mx": "qx", "qx": "mx"}.get(measure, "")
    if measure not in ("mx", "qx") or other not in rows.values:
        return None
    if other != "lx" and _are_wild(other, rows.values[other], rows.age)[0]:
        return None
    is_known = np.isfinite(rows.values[measure] + rows.values[other])
    ages, rates = _by_age(rows.age[is_known], rows.values[measure][is_known])
    known, widths = _by_age(rows.age[is_known], rows.values[other][is_known])[1], np.diff(ages)
    dying = {"lx": 1 - known[1:] / known[:-1], "qx": known[:-1], "mx": -np.expm1(-widths * known[:-1])}[other]
    expected = dying if measure == "qx" else -np.log1p(-dying) / widths
    is_usable = dying < 0.3
    if is_usable.sum() < 4:
        return None
    misfit = {unit: np.abs(rates[:-1] / unit - expected)[is_usable].sum() for unit in _UNITS}
    return [unit for unit in _UNITS if misfit[unit] < 0.3 * expected[is_usable].sum()]


def _units_from_tfr(measure: str, rows: Rows) -> list[int]:
    printed = [
        values for each, values in rows.printed.items() if each.kind is Summary.TFR and np.isfinite(values).any()
    ]
    if measure != "asfr" or not printed:
        return []
    outline = Outline.of(rows.age, np.where(np.isfinite(printed[0])[rows.schedule], rows.values[measure], np.nan))
    if len(outline.ages) < 2:
        return []
    return [unit for unit in _UNITS if 0.5 < outline.widths @ outline.means / unit / np.nanmean(printed[0]) < 2]


def _units_from_counts(measure: str, values: Mapping[str, Array]) -> list[int]:
    if COUNT_OF_RATE.get(measure) not in values or "exposure" not in values:
        return []
    counts = values[COUNT_OF_RATE[measure]]
    expected = values[measure] * values["exposure"]
    known = np.isfinite(counts) & np.isfinite(expected)
    return [
        unit for unit in _UNITS if abs(expected[known].sum() / unit - counts[known].sum()) < 0.05 * counts[known].sum()
    ]
