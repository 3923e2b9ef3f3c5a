"""The unit of rates that state none, from the other figures of the file or else from their size."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prodemog.reading.advice import NeedsOption, choices
from prodemog.reading.tidying.candidates import UNITS, Outline, believable_units
from prodemog.reading.tidying.rows import Rows
from prodemog.reading.vocabulary.ages import Summary
from prodemog_core.arrays import Array
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.parts import part_key, total_among
from prodemog_core.errors import InputError
from prodemog_core.wording import option

_UNITS = UNITS[1:]


def by_age(age: Array, values: Array) -> tuple[Array, Array]:
    """The ages that have values, and the mean value at each."""
    return Outline.of(age, values)[:2]


def unit_of_rates(name: str, measure: str, rows: Rows, notes: list[str]) -> float:
    """The only unit in which the rates are plausible. A few wild values do not count: validation reports those."""
    age, rates = _of_the_whole(rows, measure)
    is_wild, is_high = _are_wild(measure, rates, age)
    if not is_wild:
        counted = _units_from_counts(measure, rows.values)
        notes += (
            [f"{measure} is taken as it stands, though it is very high ({option('per')})"]
            if is_high and not counted
            else []
        )
        return counted[0] if counted else 1
    by_survival = _units_from_survival(measure, rows)
    if by_survival == [] and measure == "mx":
        # These are no death rates in any unit, as the last stage will find.
        return 1
    fitting = by_survival or _units_from_counts(measure, rows.values) or _units_from_tfr(measure, rows)
    outline = Outline.of(age, rates, rows.schedule if len(age) == len(rows.age) else None)
    fitting = fitting or [unit for unit in believable_units(measure, outline) if unit > 1]
    if len(fitting) == 1:
        return fitting[0]
    if measure == "asfr" and outline.adds_up_to(100):
        raise InputError(
            f"The asfr of {name} adds up to 100. If these are percentages of all births, give the TFR with "
            f"{option('tfr', 'NUMBER')} or {option('tfr', 'FILE')}; if they are rates, give their unit with "
            f"{option('per')}."
        )
    offered = fitting or (1_000, 100_000)
    raise NeedsOption(
        f"{name} does not state the unit of its {measure}, which reaches {np.nanmax(rates):,.6g}. "
        f"Give it, as in {choices('per', offered)}.",
        per=offered[0],
    )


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
    ages, rates = by_age(rows.age[is_known], rows.values[measure][is_known])
    known, widths = by_age(rows.age[is_known], rows.values[other][is_known])[1], np.diff(ages)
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
    outline = Outline.of(rows.age, rows.values[measure])
    if measure != "asfr" or not printed or len(outline.ages) < 2:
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
