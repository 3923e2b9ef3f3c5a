"""Fertility by birth order: the tempo-adjusted TFR of periods, and the parity progression of cohorts.

The adjustment is Bongaarts and Feeney's (1998), as the Human Fertility Database computes it. Arrays have a row for each
population and date, and a column for each order.
"""

import re

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.data.grouping import ROUNDING, TIME_KEYS, groups, total_among, wholes
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, listing, notice
from prodemog_core.wording import option

_FIRST_AGE, _LAST_AGE = 15, 50  # Rates are needed between these exact ages. Blanks outside them are no births.
_SMALL_RATE = 0.002  # Beyond a first or last rate this small, absent ages hold few births.
_LATEST_START = 30  # Every order has births by this age, so rates that start later are a fragment.
FINISHED_AT = 45  # Few births come later.
_MOST_UNPLACED, _MOST_OF_HIGHER_ORDERS = 1 / 3, 0.85  # Of a total. With more it is a total of something else.
_FIRST_CODE = 90  # A number such as 98 or 99 stands for "unknown".
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
_OPEN = re.compile(r"\+|>|≥|\dp$|ge\d|\b(more|over|higher|above|plus|più|más|mehr|oltre)", re.IGNORECASE)
_UNKNOWN = re.compile(r"unk|not (stated|known|specified)|^n\.?[as]\b|missing|inconnu|igno[rt]|unbek|^$", re.IGNORECASE)


@frozen(eq=False)
class Orders:
    """Each order's births per woman and mean age. Both are NaN where a rate is lacking, and `gaps` says which."""

    data: Schedules
    """One schedule for each row, which serves only for its keys."""
    labels: list[str]
    tfr: Array
    mean_age: Array
    gaps: Array
    end: float
    """The exact age up to which the rates go."""

    @classmethod
    def of(cls, data: Schedules, key: str) -> "Orders":
        end = min(max(block.ages.edges[-1] for block in data.blocks), _LAST_AGE)
        keys, members = wholes(data, key)
        names = list(dict.fromkeys(map(str, data.keys[key])))
        rows = np.full((len(members), len(names)), len(data))
        for number, own in enumerate(members):
            rows[number, [names.index(str(label)) for label in data.keys[key][own]]] = own
        sums = data.each(lambda block: _sums(block, end))
        births, years, lacking, seen = (np.append(column, np.nan)[rows] for column in sums.T)
        orders, unknown, total = _sorted_out(names, births, key)
        unplaced = np.nansum(seen[:, unknown], axis=1)
        rest = np.zeros(len(members)) if total is None else _rest(births[:, total], births[:, orders], unplaced)
        is_closed = not is_open(names[orders[-1]])
        if is_closed and total is not None and (rest > 0).any():
            label, known = f"{len(orders) + 1}+", births[:, orders].sum(axis=1)
            notice(f"The total is more than orders 1 to {len(orders)}, so the rest is taken as order {label}.")
            births[:, total] = np.maximum(births[:, total] - known - unplaced, 0)
            years[:, total] -= years[:, orders].sum(axis=1) + np.nansum(years[:, unknown], axis=1)
            names[total], orders = label, [*orders, total]
        else:
            unplaced += np.fmax(rest, 0)
        if is_closed and total is None:
            notice(f"The last order, {names[orders[-1]]}, is not marked as open, so no births are of a higher one.")

        gaps = np.where(rest < 0, "its orders add up to more than its total", "").astype(object)
        for order in orders[::-1]:
            for row in np.flatnonzero(np.isnan(births[:, order])):
                age = lacking[row, order]
                gaps[row] = f"it has no order {names[order]}" if np.isnan(age) else f"it has no rate at age {age:g}"
        tfr = births[:, orders]
        with np.errstate(all="ignore"):
            mean_age = years[:, orders] / np.where(tfr > 0, tfr, np.nan)
            if unplaced.any():
                more = np.nan_to_num(unplaced / tfr.sum(axis=1))
                notice(
                    f"Births of unknown order, up to {(more / (1 + more)).max():.1%} of all, are spread over the "
                    "orders, in proportion."
                )
                tfr = tfr * (1 + more)[:, None]
        named = evolve(data.take([own[0] for own in members]), keys=keys)
        return cls(named, [names[order] for order in orders], tfr, mean_age, gaps, end)

    @property
    def is_open(self) -> bool:
        return is_open(self.labels[-1])

    @property
    def overall_mean_age(self) -> Array:
        total = self.tfr.sum(axis=1)
        return np.nansum(self.tfr * self.mean_age, axis=1) / np.where(total > 0, total, np.nan)

    def tempo_adjusted(self) -> tuple[Array, Array, Array]:
        """The yearly rise of each order's mean age, its adjusted TFR, and for each row why there is none."""
        count = len(self.data)
        before, after = np.full((2, count), count)
        year = self.data.keys.get("year", np.zeros(count))
        for rows in groups(self.data, ignoring=TIME_KEYS)[1] if year.dtype.kind in "if" else ():
            row_of = dict(zip(year[rows].tolist(), rows.tolist(), strict=True))
            before[rows], after[rows] = ([row_of.get(own + step, count) for own in year[rows]] for step in (-1, 1))
        mean_age = np.vstack([self.mean_age, np.full(len(self.labels), np.nan)])
        rise = (mean_age[after] - mean_age[before]) / 2
        adjusted = self.tfr / np.where(rise < 1, 1 - rise, np.nan)

        reasons = np.full(count, "", object)
        for row in np.flatnonzero(np.isnan(adjusted).any(axis=1) & (self.gaps == "")):
            order = int(np.isnan(adjusted[row]).argmax())
            if count in (before[row], after[row]):
                reasons[row] = "the adjustment needs the years before and after"
            elif rise[row, order] >= 1:
                reasons[row] = f"the mean age of order {self.labels[order]} rises by {rise[row, order]:.2f} in a year"
            else:
                reasons[row] = f"order {self.labels[order]} has no mean age in the year before or after"
        return rise, adjusted, reasons

    def at_least(self) -> Array:
        """The share of a cohort with at least 0, 1, 2, … children. An open order counts births and not women."""
        return np.column_stack([np.ones(len(self.tfr)), self.tfr[:, : len(self.labels) - self.is_open]])


def _sums(block: Block, end: float) -> Array:
    """Births per woman, the sum of the ages at them, the first age that is lacking, and the births at the others."""
    ages, rates = block.ages, np.nan_to_num(block["asfr"])
    is_blank = np.isnan(block["asfr"]) & (ages.end > _FIRST_AGE + 0.5) & (ages.start < end - 0.5)
    lacking = np.where(is_blank.any(axis=1), ages.start[is_blank.argmax(axis=1)], np.nan)
    # Rows that would be zero are often left out, as at the young ages of high orders.
    is_high = rates > np.minimum(rates.max(axis=1, keepdims=True) / 10, _SMALL_RATE)
    if ages.edges[-1] < end - 0.5:
        lacking = np.where(is_high[:, -1] | (ages.edges[-1] < FINISHED_AT - 0.5), ages.edges[-1], lacking)
    if ages.edges[0] > _FIRST_AGE + 1:
        lacking = np.where(is_high[:, 0] | (ages.edges[0] > _LATEST_START), _FIRST_AGE, lacking)
    births = np.where(np.isnan(lacking)[:, None], rates * ages.width, np.nan)
    return np.column_stack([births.sum(axis=1), births @ ages.middle, lacking, rates @ ages.width])


def _sorted_out(names: list[str], births: Array, key: str) -> tuple[list[int], list[int], int | None]:
    """The columns of orders 1, 2, …, those of unknown order, and that of the total."""
    numbered = sorted((number, column) for column, name in enumerate(names) if (number := number_in(name)))
    numbers, orders = [number for number, _ in numbered], [column for _, column in numbered]
    if len(numbers) < 2 or numbers != list(range(1, len(numbers) + 1)):
        missing = next(number for number in range(1, len(numbers) + 3) if number not in numbers)
        fault = f"there is no order {missing}" if len(set(numbers)) == len(numbers) else "two have one number"
        raise InputError(f"The birth orders are {listing(names)}, and {fault}. Give each of 1, 2, … once.")
    others, known = sorted(set(range(len(names))) - set(orders)), births[:, orders].sum(axis=1)
    unknown = [each for each in others if is_unknown(names[each]) and np.nansum(births[:, each]) < np.nansum(known) / 2]
    whole = known + np.nansum(births[:, unknown], axis=1)
    totals, labelled = sorted(set(others) - set(unknown)), total_among(np.nan_to_num(births.T), names)
    for column in totals:
        rest = births[:, column] - whole
        most = _MOST_UNPLACED if is_open(names[orders[-1]]) else _MOST_OF_HIGHER_ORDERS
        allowed = most * births[:, column] * (column == labelled)
        if np.nansum(np.maximum(-rest, rest - allowed).clip(min=0)) > 0.02 * np.nansum(whole):
            raise InputError(
                f"{key}={names[column]} is neither a birth order nor their total. If an order is missing, add it; "
                f"otherwise keep the orders alone with {option('select')}."
            )
    return orders, unknown, next(iter(totals), None)


def _rest(total: Array, orders: Array, unplaced: Array) -> Array:
    """The births that a total has beyond its parts, where that is more than rounding. It may omit the unknown."""
    beyond = total - orders.sum(axis=1)
    rest = np.where(beyond > 0, np.maximum(beyond - unplaced, 0), beyond)
    return np.where((rest > ROUNDING * total) | (rest < -0.02 * total), rest, 0)


def progression(at_least: Array) -> Array:
    """Into each parity from the one before."""
    return at_least[:, 1:] / np.where(at_least[:, :-1] > 0, at_least[:, :-1], np.nan)


def distribution(at_least: Array) -> Array:
    """The share at each parity. The last is of that many or more."""
    return -np.diff(at_least, append=0, axis=1)


def number_in(label: object) -> int | None:
    text = str(label).lower().removesuffix(".0")
    if len(digits := re.findall(r"\d+", text)) == 1:
        return int(digits[0]) if int(digits[0]) < _FIRST_CODE else None
    return next((number for number, word in enumerate(_ORDINALS, 1) if word in text), None)


def is_open(label: object) -> bool:
    return bool(_OPEN.search(str(label)))


def is_unknown(label: object) -> bool:
    return bool(_UNKNOWN.search(str(label))) or (str(label).isdecimal() and int(str(label)) >= _FIRST_CODE)
