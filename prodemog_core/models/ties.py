"""Parameters that follow from others by a formula, as in s2 = 2*s1. A tied curve is one with fewer parameters."""

import inspect
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from attrs import evolve

from prodemog_core.arrays import Array, Values
from prodemog_core.errors import InputError, listing
from prodemog_core.models.calling import call
from prodemog_core.models.curves import AgeFunction, Curve
from prodemog_core.models.formulas import function_from
from prodemog_core.wording import option

Ties = Mapping[str, str]
"""The formula for each tied parameter."""


def ties_among(curve: Curve, given: Values) -> tuple[dict[str, str], dict[str, Any]]:
    """The user's values in two parts: the formulas for parameters, and all the rest."""
    ties, others = {}, dict(given)
    for name, text in given.items():
        if name in curve.parameter_names and isinstance(text, str) and not _is_a_number(text):
            if _inputs(name, text):
                formula = others.pop(name).strip()
                ties[name] = re.sub(r"\b[^\W\d]\w*", lambda word: curve.current_name(word[0]), formula)
            else:
                others[name] = float(tied_values({name: text}, {})[name])
    return ties, others


def _is_a_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


@lru_cache(maxsize=256)
def _parsed(name: str, text: str) -> Callable[..., Any]:
    """A formula is a function of age, so a tie is one in which age counts for nothing."""
    if re.search(r"\bage\b", text):
        raise InputError(f"{name} is the same at all ages, so its formula cannot hold age.")
    whole = f"0*age+({' '.join(text.split())})"
    try:
        return function_from(whole)
    except InputError as error:
        cause = str(error).replace(whole, text)
        raise InputError(f"{name} must be a number or a formula, not {text!r}. {cause}") from error


def _inputs(name: str, text: str) -> list[str]:
    return list(inspect.signature(_parsed(name, text)).parameters)[1:]


def _in_order(ties: Ties) -> dict[str, Callable[..., Any]]:
    """Each formula after those that it needs."""
    try:
        order = list(TopologicalSorter({name: _inputs(name, text) for name, text in ties.items()}).static_order())
    except CycleError as error:
        circle = " → ".join(error.args[1])
        raise InputError(f"The ties run in a circle, {circle}. Leave one of these to be estimated.") from None
    return {name: _parsed(name, ties[name]) for name in order if name in ties}


def _followed(formulas: Mapping[str, Callable[..., Any]], values: Values) -> dict[str, Any]:
    found = dict(values)
    for name, formula in formulas.items():
        found[name] = np.asarray(call(formula, found, 0.0))[()]
    return found


def tied_values(ties: Ties, values: Values) -> dict[str, Array]:
    """The tied parameters, from the settings and the other parameters."""
    found = _followed(_in_order(ties), values)
    return {name: found[name] for name in ties}


def tied(curve: Curve, ties: Ties) -> Curve:
    """The curve without these parameters. It is undefined where a formula takes one of them out of its bounds."""
    if not ties:
        return curve
    _check(curve, ties)
    formulas = _in_order(ties)
    limits = {item.name: (item.lower, item.upper) for item in curve.parameters if item.name in ties}

    def with_ties(function: AgeFunction) -> AgeFunction:
        def tied_function(age: Array, /, **given: Any) -> Array:
            values, is_allowed = _followed(formulas, given), np.True_
            for name, (lower, upper) in limits.items():
                is_allowed = is_allowed & (values[name] >= lower) & (values[name] <= upper)
            return np.where(is_allowed, call(function, values, age), np.nan)

        return tied_function

    kept = [item for item in curve.parameters if item.name not in ties]
    changes: dict[str, Any] = {name: with_ties(function) for name, function in curve.formulas.items()}
    return evolve(
        curve,
        parameters=[evolve(item, above=None) if item.above in ties else item for item in kept],
        formula=", ".join(filter(None, [curve.formula, *(f"{name} = {text}" for name, text in ties.items())])),
        estimators={},
        components={name: with_ties(function) for name, function in curve.components.items()},
        factors={name: with_ties(function) for name, function in curve.factors.items()},
        **changes,
    )


def _check(curve: Curve, ties: Ties) -> None:
    numbers = [name for name, item in curve.declared.items() if not getattr(item, "choices", ())]
    level = getattr(curve, "level", None)
    for name, text in ties.items():
        if name not in curve.parameter_names:
            raise InputError(f"{name} is no parameter of {curve.name}, so it cannot be tied.")
        if strangers := [each for each in _inputs(name, text) if each not in numbers]:
            raise InputError(
                f"{name} must be a number, or a formula of what {curve.name} has: {listing(numbers, 30)}. "
                f"It has no {strangers[0]}."
            )
        if level in (name, *_inputs(name, text)):
            raise InputError(f"{level} only scales the survivors of {curve.name}, so it cannot be part of a tie.")
    _in_order(ties)
    for name, text in ties.items():
        _check_has_room(curve, name, text)
    if len(ties) == len(curve.parameters):
        raise InputError(f"Every parameter of {curve.name} is tied. Take one out of {option('set')}.")


def _check_has_room(curve: Curve, name: str, text: str) -> None:
    """A formula that misses the parameter's bounds on one side, for inputs of every size, cannot be meant."""
    parameters, generator = {item.name: item for item in curve.parameters}, np.random.default_rng(0)
    inputs = {}
    for each in _inputs(name, text):
        low, high = (parameters[each].lower, parameters[each].upper) if each in parameters else (-np.inf, np.inf)
        anywhere = generator.choice([-1, 1], 2000) * 10 ** generator.uniform(-8, 8, 2000)
        inputs[each] = np.clip(anywhere, low + 1e-9, high - 1e-9)
    item, values = parameters[name], tied_values({name: text}, inputs)[name]
    if (values < item.lower).all() or (values > item.upper).all():
        raise InputError(f"{name} = {text} is always outside the range of {name}, {item.lower:g} to {item.upper:g}.")
