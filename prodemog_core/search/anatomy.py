"""What the parameters of a bare formula do, learnt by trying it near some of its fits.

A skew or a coefficient passes smoothly through zero. A scale does not: there the curve breaks, or other parameters lose
their effect, as a hump's place does when it has no height. On the far side lies another curve than the one written.
A hump is a part of a sum, which one value of one parameter switches off.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise, product

import numpy as np
from attrs import field, frozen

from prodemog_core.arrays import Array, Values, as_tuple

_FAR = 1e9
_OFF = (0.0, 1.0, -_FAR, _FAR)  # A height or a share; the rest of a share; a logarithm; a ratio or a logit.
_NEAR_ZERO = 1e-4  # Of a parameter's size. Zero itself is avoided, since a smooth formula may be 0/0 there.
_NUDGE = 1e-3
APART, _ORDER_WEIGHT = 0.02, 0.3  # The years that are kept between humps, and the penalty for each year less.


@frozen
class Hump:
    """It is gone when the parameter `switch` has the value `off`, and its `own` parameters then have no effect."""

    switch: str
    off: float
    own: tuple[str, ...] = field(converter=as_tuple)


@frozen(eq=False)
class Formula:
    """`rate(values)` has a row for each of these ages, and a column for each set of values."""

    rate: Callable[[Values], Array]
    age: Array

    @np.errstate(all="ignore")
    def places(self, humps: Sequence[Hump], values: Values) -> Array:
        """The age at about which each hump peaks, by hump and column. It is NaN for one that has vanished."""
        whole, found = self.rate(values), []
        for hump in humps:
            rest = self.rate({**values, hump.switch: np.full(whole.shape[1], hump.off)})
            part = np.maximum(whole - rest * np.minimum(whole.sum(axis=0) / rest.sum(axis=0), 1), 0)
            weight = np.square(np.square(part / part.max(axis=0)))  # Near to the mode, and yet smooth.
            found.append(self.age @ weight / weight.sum(axis=0))
        return np.array(found)

    def overlaps(self, humps: Sequence[Hump], values: Values) -> Array:
        """By how many years each hump is later than the next. It is negative where they are in order."""
        return np.nan_to_num(-np.diff(self.places(humps, values), axis=0), nan=-1.0)

    def disorder(self, humps: Sequence[Hump], values: Values) -> Array:
        """A penalty that holds the humps in order."""
        return _ORDER_WEIGHT * np.maximum(self.overlaps(humps, values) + APART, 0)

    def relabelled(self, humps: Sequence[Hump], values: Values) -> dict[str, Array]:
        """With humps that are out of order exchanged. Where they are of one family, the curve stays the same."""
        values = dict(values)
        for _, (first, second) in product(humps[1:], pairwise(humps)):
            is_wrong = self.overlaps([first, second], values)[0] > 0
            exchanged = _exchanged(first, second, values)
            values |= {name: np.where(is_wrong, each, values[name]) for name, each in exchanged.items()}
        return values


@np.errstate(all="ignore")
def _exchanged(first: Hump, second: Hump, values: Values) -> dict[str, Array]:
    pairs = [*zip(first.own, second.own, strict=False), (first.switch, second.switch)]
    found = {name: values[other] for pair in pairs for name, other in (pair, pair[::-1])}
    if first.switch == second.switch:
        weight, ends = values[first.switch], {first.off, second.off}
        found[first.switch] = 1 - weight if 1 in ends else 1 / weight if 0 in ends else -weight
    return found


@frozen(eq=False, slots=False)
class Anatomy:
    """A formula near some `fits`, each a column. They vote, since any one of them may be degenerate."""

    formula: Formula
    fits: dict[str, Array]

    def _with(self, name: str, value: Array | float) -> dict[str, Array]:
        return self.fits | {name: value + np.zeros(len(self.fits[name]))}

    @np.errstate(all="ignore")
    def _effects(self, values: dict[str, Array], unit: Array | None = None) -> Array:
        """By parameter and fit: the greatest change that a nudge makes, as a share of the curve."""
        count, rates = len(values), self.formula.rate(values)
        nudges = 1 + _NUDGE * np.eye(count)
        nudged = {name: np.outer(nudges[row], each).ravel() for row, (name, each) in enumerate(values.items())}
        change = self.formula.rate(nudged).reshape(len(rates), count, -1) - rates[:, None]
        return np.asarray(np.abs(change / (_unit(rates) if unit is None else unit)[:, None]).max(axis=0))

    @cached_property
    def _usual_effects(self) -> Array:
        return self._effects(self.fits)

    @cached_property
    def _voters(self) -> Array:
        """By parameter and fit. The fits in which every parameter has an effect, if there are any, speak alone."""
        matters = self._usual_effects > 1e-4 * _NUDGE
        return matters & matters.all(axis=0) if matters.all(axis=0).any() else matters

    def _is_agreed(self, votes: Array) -> Array:
        return np.asarray(2 * (votes & self._voters).sum(axis=-1) > self._voters.sum(axis=-1))

    @cached_property
    def scales(self) -> list[str]:
        """The parameters that do not pass smoothly through zero."""
        votes = np.array([self._breaks_at_zero(name) | self._silences_others(name) for name in self.fits])
        return [name for name, is_scale in zip(self.fits, self._is_agreed(votes), strict=True) if is_scale]

    @np.errstate(all="ignore")
    def _breaks_at_zero(self, name: str) -> Array:
        """A smooth curve changes by the same amount in each of three short steps across zero."""
        rates = np.array(
            [self.formula.rate(self._with(name, n * _NEAR_ZERO * self.fits[name])) for n in (-3, -1, 1, 3)]
        )
        steps = np.diff(rates, axis=0)
        across, bend = np.abs(steps[1]).max(axis=0), np.abs(steps - steps[1]).max(axis=(0, 1))
        return ~((bend < 0.1 * across) & (across > 1e-13 * np.abs(rates[1]).max(axis=0)))

    def _silences_others(self, name: str) -> Array:
        unit = _unit(self.formula.rate(self.fits))
        near, further = (self._effects(self._with(name, n * _NEAR_ZERO * self.fits[name]), unit) for n in (1, 100))
        is_other = np.array([other != name for other in self.fits])[:, None]
        return np.asarray(((near < 0.05 * further) & is_other & self._voters).any(axis=0))

    @cached_property
    def _switches(self) -> list[Hump]:
        return sorted(self._each_switch(), key=lambda hump: len(hump.own))

    def _each_switch(self) -> Iterator[Hump]:
        for (row, name), off in product(enumerate(self.fits), _OFF):
            is_silent = self._is_agreed(self._effects(self._with(name, off)) < 1e-5 * self._usual_effects)
            own = [other for other, silent in zip(self.fits, is_silent, strict=True) if silent and other != name]
            if 0 < len(own) < len(self.fits) - 1 and self._is_agreed(self._only_weighs(name, off))[row]:
                yield Hump(name, off, tuple(own))

    @np.errstate(all="ignore")
    def _only_weighs(self, name: str, off: float) -> Array:
        """Whether the parameter changes how much there is of a part, and not its shape."""
        curves = [self.formula.rate(self._with(name, each)) for each in (self.fits[name], 0.9 * self.fits[name], off)]
        whole, less, rest = (each / each.sum(axis=0) for each in curves)
        one, other = whole - rest, less - rest
        return np.asarray((one * other).sum(axis=0) ** 2 > (1 - 1e-9) * (one**2).sum(axis=0) * (other**2).sum(axis=0))

    @cached_property
    def shares(self) -> list[str]:
        """The parameters that switch one part off at 0, and another at 1."""
        ends = {(hump.switch, hump.off) for hump in self._switches}
        return [name for name in self.fits if {(name, 0), (name, 1)} <= ends]

    @cached_property
    def humps(self) -> list[Hump]:
        """The smallest parts, in the order in which their parameters are written."""
        found: list[Hump] = []
        for hump in self._switches:
            if all(set(hump.own).isdisjoint([*other.own, other.switch]) for other in found):
                found.append(hump)
        return sorted(found, key=lambda hump: list(self.fits).index(hump.own[0]))


def _unit(rates: Array) -> Array:
    return np.abs(rates) + 1e-3 * np.abs(rates).max(axis=0)
