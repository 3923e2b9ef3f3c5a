"""From the units of a file to the standard ones: rates per person-year, a radix of 1, and single persons."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prodemog.reading.vocabulary.headings import Meaning
from prodemog.reading.vocabulary.titles import Title
from prodemog_core.arrays import Array
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.errors import InputError

_RATES = ("asfr", "mx", "qx", "survival_ratio")
_ON_RADIX = ("lx", "dx", "Lx", "Tx")
_COUNTS = ("population", "migration", "births", "deaths", "exposure")
_UNITS = (100, 1_000, 10_000, 100_000)


def by_age(age: Array, values: Array) -> tuple[Array, Array]:
    """The ages that have values, and the mean value at each."""
    means = pd.Series(np.where(np.isfinite(values), values, np.nan)).groupby(age).mean().dropna()
    return means.index.to_numpy(float), means.to_numpy()


def standard_units(
    name: str,
    values: Mapping[str, Array],
    stated: Mapping[str, Meaning],
    title: Title,
    per: float | None,
    schedule: Array,
    age: Array,
    notes: list[str],
) -> dict[str, Array]:
    """The values in standard units. `per` overrides what the headings (`stated`), the title or the sizes show."""
    values = dict(values)
    rates = [measure for measure in _RATES if measure in values]
    on_radix = [measure for measure in _ON_RADIX if measure in values]
    _scale_counts(
        name,
        values,
        stated,
        title,
        per if per == 1 or not (rates or on_radix or "sex_ratio" in values) else None,
        notes,
    )
    for measure in rates:
        unit = per or stated.get(measure, Meaning()).per or (title.per if len(rates) == 1 else None)
        if not unit or (measure == "asfr" and unit == 100 and not per and _are_shares(by_age(age, values[measure])[1])):
            unit = _unit_by_size(name, measure, values, age, notes)
        if unit != 1:
            values[measure] = _divided(values[measure], unit)
            notes += [] if per else [f"{measure} is per {unit:,.0f} (--per)"]
    if on_radix:
        radix = _radix(name, values, schedule, age, per if not rates else None, per)
        values |= {measure: _divided(values[measure], radix) for measure in on_radix}
        sizes = np.unique(radix)
        if (sizes != 1).any() and (rates or not per):
            notes.append(
                f"the radix is {sizes[0]:,.10g}" if len(sizes) == 1 else "each radix is the survivors at age 0"
            )
    if "sex_ratio" in values and (values["sex_ratio"] > 50).sum() > (values["sex_ratio"] <= 50).sum():
        unit = per or stated.get("sex_ratio", Meaning()).per or 100
        values["sex_ratio"] = _divided(values["sex_ratio"], unit)
        notes.append(f"the sex ratio is per {unit:,.0f} girls (--per)")
    if "exposure" in values:
        values |= {
            rate: np.where(values["exposure"] == 0, np.nan, values[rate]) for rate in COUNT_OF_RATE if rate in values
        }
    return values


def _divided(values: Array, unit: float | Array) -> Array:
    """The quotient that moving the decimal point would give: 2.68543 per 1,000 is not 0.0026854300000000004."""
    digits = np.round(values * 1e7)
    return np.where(digits / 1e7 == values, digits / (1e7 * unit), values / unit)


def _scale_counts(
    name: str,
    values: dict[str, Array],
    stated: Mapping[str, Meaning],
    title: Title,
    per: float | None,
    notes: list[str],
) -> None:
    counts = [measure for measure in _COUNTS if measure in values]
    if per and per != 1 and {"births", "deaths"} & set(counts):
        raise InputError(
            f"{name} holds counts of {counts[0]}, not rates. Leave out --per, or name the rates with --column."
        )
    scales = {measure: stated.get(measure, Meaning()).scale for measure in counts}
    if title.scale and not per and not any(scales.values()):
        if len(counts) > 1:
            raise InputError(
                f"The title of {name} speaks of units of {title.scale:,.0f}, but not of which of {', '.join(counts)}. "
                "Add '(thousands)' to those headings, or give --per 1."
            )
        scales = dict.fromkeys(counts, title.scale)
    for measure, scale in scales.items():
        if (per or scale or 1) != 1:
            # Rounding undoes the binary error of the product: 2765.103 thousand is a whole number.
            values[measure] = np.round(values[measure] * (per or scale), 6)
            notes += [] if per else [f"{measure} is multiplied by {scale:,.0f} (--per 1 keeps it as it is)"]


def _unit_by_size(name: str, measure: str, values: Mapping[str, Array], age: Array, notes: list[str]) -> float:
    """The only unit in which the rates are plausible. A few wild values do not count: validation reports those."""
    rates = values[measure]
    usual = (rates > 0) & (age < 90 if measure == "mx" and (age < 90).any() else True)
    highest = 3 if measure == "mx" and not (age < 90).any() else 1
    wild = (rates[usual] > highest).sum()
    # Death rates per 1,000 stay below 1 all through youth.
    young = rates[usual & (age >= 5) & (age <= 30)]
    is_high = measure in ("mx", "qx") and len(young) > 0 and np.median(young) > (0.05 if measure == "mx" else 0.15)
    if not wild or (not is_high and wild <= max(0.1 * usual.sum(), usual.sum() > 2)):
        notes += [f"{measure} is taken as it stands, though it is very high (--per)"] if is_high else []
        return 1
    fitting = _units_from_counts(measure, values) or _plausible_units(measure, *by_age(age, rates))
    if len(fitting) != 1:
        choices = " or ".join(f"--per {unit}" for unit in fitting or _UNITS[1::2])
        raise InputError(
            f"{name} does not state the unit of its {measure}, which reaches {np.nanmax(rates):,.6g}. "
            f"Give it, as in {choices}."
        )
    return fitting[0]


def _units_from_counts(measure: str, values: Mapping[str, Array]) -> list[int]:
    if COUNT_OF_RATE.get(measure) not in values or "exposure" not in values:
        return []
    counts = values[COUNT_OF_RATE[measure]]
    expected = values[measure] * values["exposure"]
    known = np.isfinite(counts) & np.isfinite(expected)
    return [
        unit for unit in _UNITS if abs(expected[known].sum() / unit - counts[known].sum()) < 0.05 * counts[known].sum()
    ]


def _are_shares(means: Array) -> bool:
    """Percentages of all births add up to 100, whatever the TFR."""
    return bool(abs(means.sum() - 100) < 0.2)


def _plausible_units(measure: str, ages: Array, means: Array) -> list[int]:
    if len(ages) < 2:
        return []
    widths = np.append(np.diff(ages), ages[-1] - ages[-2])
    if measure == "asfr":
        if ages[0] > 20.5 or ages[-1] < 35 or _are_shares(means):
            return []
        return [unit for unit in _UNITS if 0.6 <= widths @ means / unit <= 10]
    if measure == "survival_ratio":
        return [unit for unit in _UNITS if 0.5 < means.max() / unit <= 1]
    if measure == "qx" and means[-1] in _UNITS:
        return [int(means[-1])]
    old = (ages >= 60) & (ages <= 95)
    if not old.any():
        return []
    # Bounds around the death rates of every known population, at the oldest age where they hold.
    age, width, value = ages[old][-1], widths[old][-1], means[old][-1]
    lowest, highest = 0.002 * np.exp(0.11 * (age - 60)), 0.08 * np.exp(0.06 * (age - 60))
    if measure == "qx":
        lowest, highest = -np.expm1(-lowest * width), -np.expm1(-1.5 * highest * width)
    return [unit for unit in _UNITS if lowest <= value / unit <= highest and (measure == "mx" or means.max() <= unit)]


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
    ages, means = by_age(age[lacking], values[measure][lacking])
    widths = np.diff(ages, append=np.inf) if len(ages) > 1 else np.full(len(ages), 5.0)
    alive = {"lx": means, "Lx": means / widths, "dx": means.sum(keepdims=True) / 1.01, "Tx": means / 100}[measure]
    largest = alive.max(initial=0)
    power = 1.0 if largest <= 1 + 1e-9 else 10 ** np.ceil(np.log10(largest) - 1e-9)
    # Late in life 8,000 may be left of 100,000 or of 10,000.
    if power not in (1, 100_000, largest) and ages[0] > 20:
        if not fallback:
            raise InputError(
                f"{name} begins at age {ages[0]:g}, so its radix is not known. Give it, as in --per 100000."
            )
        power = fallback
    return np.nan_to_num(radix, nan=power)[schedule]
