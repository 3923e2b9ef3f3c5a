"""Birth orders and causes of death follow their whole: it is forecast, and each keeps its share."""

import re
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from prodemog_core.arrays import Array
from prodemog_core.data.grouping import cause_key, part_key, total_among
from prodemog_core.forecasting.history import History
from prodemog_core.models.forecasters import Outlook
from prodemog_core.wording import option

_RECENT_YEARS = 3  # Shares are of so many years, since a part may have no events at some age in one.
_ROUNDS = 12


@frozen(eq=False)
class Part:
    """One of the parts of a `whole`, whose recent rates are the rows of `recent`. Without a `row` it is their total."""

    whole: History
    recent: Array
    row: int | None

    def of(self, outlook: Outlook) -> Outlook:
        if self.row is None:
            return outlook
        return evolve(outlook, rates=self._share(outlook.rates), paths=self._share(outlook.paths))

    def _share(self, rates: Array) -> Array:
        at_each_age = self.recent.sum(axis=0)
        overall = self.recent.sum(axis=1, keepdims=True) / at_each_age.sum()
        shares = np.where(at_each_age > 0, self.recent / np.where(at_each_age > 0, at_each_age, 1), overall)
        if not self.whole.subject.total:
            return rates * shares[self.row]
        # Later births are not thereby of higher order, so the shares are raked until each keeps its part of the total.
        births, factors = rates * self.whole.ages.width, np.ones((*rates.shape[:-1], len(shares)))
        wanted = births.sum(axis=-1, keepdims=True) * self.whole.index(self.recent) / self.whole.index(at_each_age)
        for _ in range(_ROUNDS):
            factors = wanted / ((births / (factors @ shares)) @ shares.T).clip(min=1e-300)
        return rates * shares[self.row] * factors[..., self.row, None] / (factors @ shares)


def parts_among(pasts: Sequence[History | str]) -> list[Part | str | None]:
    """For each past: its place in a whole, None if it is no part, or why it cannot be forecast."""
    found: list[Part | str | None] = [None] * len(pasts)
    known = {number: past for number, past in enumerate(pasts) if isinstance(past, History)}
    key = next((part_key(past.keys) for past in known.values()), None)
    if key is None:
        return found
    names = [name for name in next(iter(known.values())).keys if name != key and not _restates(name, key, known)]
    families: dict[tuple[object, ...], dict[int, History]] = {}
    for number, past in known.items():
        families.setdefault(tuple(past.keys[name] for name in names), {})[number] = past
    for family in families.values():
        for number, part in zip(family, _parts(list(family.values()), key, names), strict=True):
            found[number] = part
    return found


def _restates(name: str, key: str, pasts: dict[int, History]) -> bool:
    pairs = {(past.keys[name], past.keys[key]) for past in pasts.values()}
    return name != "sex" and 1 < len(pairs) == len({own for own, _ in pairs}) == len({part for _, part in pairs})


def _parts(family: list[History], key: str, names: list[str]) -> Sequence[Part | str | None]:
    first, labels = family[0], [str(past.keys[key]) for past in family]
    if len(family) == 1:
        is_one_order = not cause_key([key]) and re.search(r"\d|first|second|third", labels[0], re.IGNORECASE)
        return [
            f"a birth order follows its total; give all the orders, or choose another {option('model')}"
            if is_one_order
            else None
        ]
    if any(past.ages != first.ages or not np.array_equal(past.years, first.years) for past in family):
        return [f"each {key} follows their total, so all need the same years and ages"] * len(family)
    recent = np.array([past.rates[-max(1, _RECENT_YEARS // past.step) :].mean(axis=0) for past in family])
    total = total_among(recent, labels)
    rows = [row for row in range(len(family)) if row != total]
    rates = sum(family[row].rates for row in rows) if total is None else family[total].rates
    if total is not None:  # What the parts leave of it is one more.
        recent[total] = (recent[total] - recent[rows].sum(axis=0)).clip(min=0)
    whole = evolve(first, keys={name: first.keys[name] for name in names}, rates=np.asarray(rates))
    return [Part(whole, recent, None if row == total else row) for row in range(len(family))]
