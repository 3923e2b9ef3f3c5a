"""A mixture: the sum of two or three curves of one subject. For laws of mortality it is the forces that add."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.models.calling import evaluate
from prodemog_core.models.curves import AgeCurve, AgeFunction, Curve, FertilityCurve, MortalityLaw

_HIGHEST_FORCE = 1e6  # In place of the infinite force past a distribution's last age, which cannot be integrated.
_FEWEST_SURVIVORS = 1e-100  # The product of three lower ones loses digits, which an optimiser would exploit.


@frozen(eq=False, repr=False)
class _FertilityMixture(FertilityCurve):
    parts: tuple[Curve, ...] = field(kw_only=True)


@frozen(eq=False, repr=False)
class _LawMixture(MortalityLaw):
    parts: tuple[Curve, ...] = field(kw_only=True)


@frozen(eq=False, repr=False)
class _AgeMixture(AgeCurve):
    parts: tuple[Curve, ...] = field(kw_only=True)


def parts_of(curve: Curve) -> tuple[Curve, ...]:
    """None, unless it was made by `added`."""
    return getattr(curve, "parts", ())


def has_humps(curve: Curve) -> bool:
    """Whether such curves, as parts, each lie at some ages. A law's force may rise or fall throughout."""
    return not isinstance(curve, MortalityLaw)


def numbered(values: Values, number: int) -> dict[str, Any]:
    """A part's values under the names that they have in the mixture."""
    return {f"{name}_{number}": value for name, value in values.items()}


def of_part(part: Curve, number: int, values: Values) -> dict[str, Any]:
    """Those of a mixture's values that are this part's, under its own names."""
    own = {name: values[f"{name}_{number}"] for name in part.declared if f"{name}_{number}" in values}
    return own | dict.fromkeys(_level(part), 1.0)


def _level(part: Curve) -> list[str]:
    """A parameter that only scales a law's survivors is no part of its force."""
    return [part.level] if isinstance(part, MortalityLaw) and part.level else []


def added(parts: Sequence[Curve], initial: Callable[..., Values], starts: Callable[..., Sequence[Values]]) -> Curve:
    """Each part's parameters and settings end in its number, as a_1 and a_2."""
    rates = {f"{part.name} ({number})": _as_formula(_rate, part, number) for number, part in enumerate(parts, 1)}
    declared: dict[str, Any] = {
        **_declarations(parts),
        "components": rates,
        "initial": initial,
        "starts": starts,
    }
    rate = _combined(np.add, list(rates.values()))
    if laws := [part for part in parts if isinstance(part, MortalityLaw)]:
        return _LawMixture(
            hazard=lambda age, /, **values: np.minimum(rate(age, **values), _HIGHEST_FORCE),
            survival=_if_all_state("survival", np.multiply, _survival, parts),
            steep_infancy=any(law.steep_infancy for law in laws),
            whole_life=any(law.whole_life for law in laws),
            to_age=max(law.to_age for law in laws),
            **declared,
        )
    if supports := [part.support for part in parts if isinstance(part, FertilityCurve)]:
        support = min(first for first, _ in supports), max(last for _, last in supports)
        integral = _if_all_state("integral", np.add, _integral, parts)
        return _FertilityMixture(rate=rate, integral=integral, support=support, **declared)
    return _AgeMixture(subject=parts[0].about, rate=rate, **declared)


def _declarations(parts: Sequence[Curve]) -> dict[str, Any]:
    by_number = list(enumerate(parts, 1))
    return {
        "name": "+".join(part.name for part in parts),
        "parts": tuple(parts),
        "parameters": [
            evolve(_renamed(item, part, number), above=item.above and f"{item.above}_{number}")
            for number, part in by_number
            for item in part.parameters
            if item.name not in _level(part)
        ],
        "settings": [_renamed(item, part, number) for number, part in by_number for item in part.settings],
        "description": f"The sum of {' and '.join(part.name for part in parts)}.",
        "formula": " + ".join(f"[part {number}: {part.formula or part.name}]" for number, part in by_number),
        "reference": "; ".join(dict.fromkeys(part.reference for part in parts if part.reference)),
    }


def _renamed(item: Any, part: Curve, number: int) -> Any:
    name, *aliases = (f"{each}_{number}" for each in (item.name, *item.aliases))
    return evolve(item, name=name, aliases=aliases, meaning=item.meaning and f"Part {number}, {item.meaning}")


_Reader = Callable[[Any, Array, Values], Array]
"""From a part, ages and values to an array by age and schedule."""


def _rate(part: Curve, age: Array, values: Values) -> Array:
    """Zero outside the part's support, where its formula need not hold."""
    rates = part.about.rate_at(part, age, values)
    if not isinstance(part, FertilityCurve):
        return rates
    return np.where(((age >= part.support[0]) & (age <= part.support[1])).reshape(len(age), -1), rates, 0)


def _integral(part: Any, age: Array, values: Values) -> Array:
    return evaluate(part.integral, np.clip(age, *part.support), values)


def _survival(part: Any, age: Array, values: Values) -> Array:
    alive = evaluate(part.survival, age, values) / evaluate(part.survival, np.zeros(1), values)
    return np.where(alive < _FEWEST_SURVIVORS, 0, alive)


def _as_formula(read: _Reader, part: Curve, number: int) -> AgeFunction:
    def formula(age: Any, /, **values: Any) -> Array:
        ages = age if np.ndim(age) == 2 and age.shape[1] > 1 else np.ravel(age)
        found = read(part, ages, of_part(part, number, values))
        return found if np.ndim(age) == 2 else found.reshape(np.shape(age))

    return formula


def _combined(operation: np.ufunc, formulas: Sequence[AgeFunction]) -> AgeFunction:
    def formula(age: Any, /, **values: Any) -> Array:
        return reduce(operation, [each(age, **values) for each in formulas])

    return formula


def _if_all_state(name: str, operation: np.ufunc, read: _Reader, parts: Sequence[Curve]) -> AgeFunction | None:
    if not all(name in part.formulas for part in parts):
        return None
    return _combined(operation, [_as_formula(read, part, number) for number, part in enumerate(parts, 1)])
