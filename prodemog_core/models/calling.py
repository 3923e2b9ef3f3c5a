"""Calling an author's functions: by the names they ask for, on many schedules at once where they allow it."""

import inspect
from collections.abc import Callable, Iterator
from functools import lru_cache
from types import CodeType
from typing import Any

import numpy as np

from prodemog_core.arrays import Array, Values
from prodemog_core.errors import InputError
from prodemog_core.models.printing import printing_aside


class ModelError(InputError):
    """A model's own function raised."""

    @classmethod
    def of(cls, function: Callable[..., Any], error: BaseException) -> InputError:
        if isinstance(error, InputError):
            return cls(str(error))
        return cls(f"the model's {getattr(function, '__name__', 'function')}() raised {type(error).__name__}: {error}")


@lru_cache(maxsize=1024)
def _signature(function: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


@lru_cache(maxsize=1024)
def _accepted(function: Callable[..., Any], after: int) -> frozenset[str] | None:
    arguments = _signature(function)[after:]
    takes_all = any(argument.kind is argument.VAR_KEYWORD for argument in arguments)
    return None if takes_all else frozenset(argument.name for argument in arguments)


def accepts(function: Callable[..., Any], name: str) -> bool:
    return any(argument.name == name for argument in _signature(function))


def takes(function: Callable[..., Any], name: str) -> bool:
    """Whether a function of age is given this value, by name or among all."""
    return name in (_accepted(function, 1) or ()) or _accepted(function, 1) is None


def required_names(function: Callable[..., Any], after: int) -> list[str]:
    """The arguments with no default, past the first few that are passed by position."""
    return [
        argument.name
        for argument in _signature(function)[after:]
        if argument.default is argument.empty and argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
    ]


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from names_in(inner)


def call(function: Callable[..., Any], values: Values, *leading: Any) -> Any:
    """Call with the leading arguments, and with those of the values that the function names."""
    names = _accepted(function, len(leading))
    named = {name: _own(values[name]) for name in values if names is None or name in names}
    try:
        with np.errstate(all="ignore"), printing_aside:
            return function(*map(_own, leading), **named)
    except (Exception, SystemExit) as error:
        raise ModelError.of(function, error) from error


def _own(argument: Any) -> Any:
    """A copy of an array, since a formula may well begin with `age -= origin`."""
    return argument.copy() if isinstance(argument, np.ndarray) else argument


def column(values: Values, position: int) -> dict[str, Any]:
    """One schedule's values."""
    return {name: value[position] if isinstance(value, np.ndarray) else value for name, value in values.items()}


def columns(values: Values, positions: Array | slice) -> dict[str, Any]:
    """Some schedules' values."""
    return {name: value[positions] if isinstance(value, np.ndarray) else value for name, value in values.items()}


def count_of(values: Values) -> int:
    return max([len(value) for value in values.values() if isinstance(value, np.ndarray)], default=1)


def evaluate(function: Callable[..., Any], age: Array, values: Values) -> Array:
    """A function of age, with a row for each age and a column for each schedule. A schedule that raises is NaN.

    The ages too may have a column for each schedule.
    """
    count = count_of(values)
    age = age[:, 0] if age.ndim == 2 and count == 1 else age
    if count == 1:
        return _for_one_schedule(function, age, column(values, 0))[:, None]
    if broadcasts(function, age, values):
        try:
            return _for_all_schedules(function, age, values, count)
        except (ModelError, ValueError):
            pass  # Some schedule's values upset it; find which.
    return _one_by_one(function, age, values)


def _one_by_one(function: Callable[..., Any], age: Array, values: Values) -> Array:
    count = count_of(values)
    result = np.full((len(age), count), np.nan)
    errors = []
    for position in range(count):
        try:
            result[:, position] = _for_one_schedule(
                function, age if age.ndim == 1 else age[:, position], column(values, position)
            )
        except ModelError as error:
            errors.append(error)
    if len(errors) == count:
        raise errors[0]
    return result


def _for_all_schedules(function: Callable[..., Any], age: Array, values: Values, count: int) -> Array:
    result = np.asarray(call(function, values, age.reshape(len(age), -1)), float)
    return result if result.shape == (len(age), count) else np.broadcast_to(result, (len(age), count))


def _for_one_schedule(function: Callable[..., Any], age: Array, values: Values) -> Array:
    try:
        result = np.asarray(call(function, values, age), float)
        if result.shape == age.shape:
            return result
    except ModelError:
        pass  # It may be written for one age at a time.
    try:
        return np.array([call(function, values, one) for one in age], float).reshape(age.shape)
    except ModelError:
        raise
    except (TypeError, ValueError) as error:
        raise ModelError(f"the model's function must return one number for each age: {error}") from error


@lru_cache(maxsize=1024)
def _verdicts(function: Callable[..., Any]) -> dict[tuple[int, frozenset[str]], bool]:
    return {}


def broadcasts(function: Callable[..., Any], age: Array, values: Values) -> bool:
    """Whether arrays of parameters give what the same parameters give one by one.

    A sum or a maximum inside a formula mixes the schedules without raising, so the results are compared.
    """
    varying = frozenset(name for name, value in values.items() if isinstance(value, np.ndarray))
    verdicts, question = _verdicts(function), (age.ndim, varying)
    if question not in verdicts:
        probe = _probe(values, varying)
        if age.ndim == 2:
            age = np.linspace(5, 95, 8 * 19).reshape(-1, 8)
        try:
            apart = _one_by_one(function, age, probe)
        except ModelError:
            return False
        telling = np.flatnonzero((np.abs(apart) > 0).any(axis=0))
        if len(telling) < 2:
            return False  # Nothing can be learnt from these values.
        try:
            together = _for_all_schedules(
                function, age[..., telling] if age.ndim == 2 else age, columns(probe, telling), len(telling)
            )
            verdicts[question] = np.allclose(together, apart[:, telling], rtol=1e-8, atol=1e-14, equal_nan=True)
        except (ModelError, ValueError):
            verdicts[question] = False
    return verdicts[question]


def _probe(values: Values, varying: frozenset[str]) -> dict[str, Any]:
    """A few of the schedules' values from all over, made to differ even where they are alike."""
    usable = np.flatnonzero(np.isfinite(sum(values[name] for name in varying)))
    chosen = usable[np.linspace(0, len(usable) - 1, 8).astype(int)] if len(usable) else np.zeros(8, int)
    return {**values, **{name: values[name][chosen] * (1 - 1e-4 * np.arange(8)) for name in varying}}


def dependence_on_other_ages(function: Callable[..., Any], age: Array, values: Values) -> str:
    """For one set of values: where the answer depends on the other ages asked for, in words, if it does."""
    among_all = evaluate(function, age, values)[:, 0]
    third = len(age) // 3
    for part in (slice(None, None, -3), slice(third + 1), slice(2 * third, None)):
        among_some = evaluate(function, age[part], values)[:, 0]
        if (wrong := ~np.isclose(among_some, among_all[part], 1e-6, 1e-14, equal_nan=True)).any():
            at = wrong.argmax()
            return (
                f"gives {among_all[part][at]:.5g} or {among_some[at]:.5g} at age {age[part][at]:g}, depending on the "
                "other ages asked for. Take no sum, maximum or minimum over `age`: use a closed form, or fixed ages"
            )
    return ""
