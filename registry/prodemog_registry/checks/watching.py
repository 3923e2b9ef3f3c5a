"""Seeing what a model's functions read, what they answer, and what they do to their arguments."""

import dis
import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import wraps
from numbers import Real
from typing import Any, NamedTuple

import attrs
import numpy as np

from prodemog_core.models.base import Model
from prodemog_core.models.subjects import Subject

Function = Callable[..., Any]


class Call(NamedTuple):
    name: str
    answer: list[Any]
    changed: str
    """The argument that it changed, if any."""


def _fields_with_functions(model: Model) -> dict[str, Any]:
    fields = attrs.asdict(model, recurse=False)
    return {name: value for name, value in fields.items() if callable(value) or isinstance(value, Mapping)}


def functions_of(model: Model) -> Iterator[Function]:
    for value in _fields_with_functions(model).values():
        yield from value.values() if isinstance(value, Mapping) else [value]


def reads(function: Function, name: str) -> bool:
    """Whether it uses this argument. Where its code does not show that, to take the argument is enough."""
    arguments = inspect.signature(function).parameters
    if name not in arguments:
        return any(each.kind is each.VAR_KEYWORD for each in arguments.values())
    if not inspect.isfunction(plain := inspect.unwrap(function)) or "locals" in plain.__code__.co_names:
        return True
    loads = [
        each.argval for each in dis.get_instructions(plain) if "LOAD" in each.opname and "CONST" not in each.opname
    ]
    return any(name in each if isinstance(each, tuple) else name == each for each in loads)


def watched(model: Model, calls: list[Call]) -> Model:
    """The model, with each call of its functions added to `calls`."""

    def watch(name: str, function: Function) -> Function:
        @wraps(function)
        def watching(*leading: Any, **named: Any) -> Any:
            given = dict(zip(inspect.signature(function).parameters, leading, strict=False)) | named
            before = {key: list(_numbers_in(value)) for key, value in given.items()}
            answer = function(*leading, **named)
            changed = [key for key, value in given.items() if not are_alike(before[key], list(_numbers_in(value)))]
            calls.append(Call(name, list(_numbers_in(answer)), ", ".join(changed)))
            return answer

        return watching

    changes: dict[str, Any] = {
        name: watch(name, value) if callable(value) else {key: watch(name, each) for key, each in value.items()}
        for name, value in _fields_with_functions(model).items()
    }
    return attrs.evolve(model, **changes)


def _numbers_in(thing: Any) -> Iterator[Any]:
    """Copies of all that it holds."""
    if isinstance(thing, Real) or (isinstance(thing, np.ndarray) and thing.dtype.kind in "biuf"):
        yield np.array(thing, float)
    elif isinstance(thing, Mapping | list | tuple):
        for part in thing.values() if isinstance(thing, Mapping) else thing:
            yield from _numbers_in(part)
    elif attrs.has(type(thing)) and not isinstance(thing, Subject | Model):
        yield from _numbers_in(attrs.astuple(thing, recurse=False))


def are_alike(first: list[Any], second: list[Any]) -> bool:
    return len(first) == len(second) and all(
        one.shape == other.shape and np.allclose(one, other, rtol=1e-9, atol=1e-13, equal_nan=True)
        for one, other in zip(first, second, strict=True)
    )
