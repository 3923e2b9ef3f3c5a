"""A digest of all that a function's results depend on, as far as that can be known.

It follows the compiled code to every global, default and enclosed value that this names, and so into other modules. A
function of numpy, scipy, the standard library or the core counts by its name, since their versions are known.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from inspect import Signature
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from prodemog_core.models.calling import names_in

_LIBRARIES = {"numpy", "scipy", "prodemog_core", *sys.stdlib_module_names}


class _UnknowableError(Exception):
    pass


def fingerprint(thing: Any) -> str | None:
    """Of functions, numbers, text, arrays and collections of these. None if it depends on anything else."""
    try:
        return hashlib.sha256(repr(list(_parts(thing, (), []))).encode()).hexdigest()
    except (_UnknowableError, RecursionError, ValueError):
        return None


def _is_in_a_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _parts(thing: Any, names: tuple[str, ...], followed: list[Any]) -> Iterator[Any]:
    """`names` are those that the calling code uses, which are all that it can take from a module."""
    within: list[Any] = []
    if thing is None or thing is ... or isinstance(thing, int | float | complex | str | bytes | np.generic | np.ufunc):
        yield thing
    elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        yield thing.shape, thing.dtype.str, hashlib.sha256(thing.tobytes()).hexdigest()
    elif isinstance(thing, tuple | list | frozenset | Mapping):
        yield type(thing).__name__, len(thing)
        within = _members(thing)
    elif isinstance(thing, ModuleType) and _is_in_a_library(thing.__name__):
        yield thing.__name__
    elif (thing, names) in followed:
        yield followed.index((thing, names))
    elif isinstance(thing, ModuleType):
        followed.append((thing, names))
        within = [vars(thing)[name] for name in names if name in vars(thing)]
    elif isinstance(thing, FunctionType) and (thing.__closure__ or not _is_in_a_library(thing.__module__)):
        followed.append((thing, names))
        names = tuple(names_in(thing.__code__))
        within = _used_by(thing, names)
    else:
        within = _made_of(thing)
    for each in within:
        yield from _parts(each, names, followed)


def _members(collection: Any) -> list[Any]:
    if isinstance(collection, frozenset):
        return sorted(collection, key=repr)
    return list(collection.items() if isinstance(collection, Mapping) else collection)


def _used_by(function: FunctionType, names: tuple[str, ...]) -> list[Any]:
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), used, enclosed]


def _made_of(thing: Any) -> list[Any]:
    if isinstance(thing, CodeType):
        steps = dis.get_instructions(thing)
        if any(step.opname == "IMPORT_NAME" and not _is_in_a_library(step.argval) for step in steps):
            raise _UnknowableError
        return [thing.co_code, thing.co_names, thing.co_varnames, thing.co_consts]
    if isinstance(thing, Signature):
        return [str(thing)]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if hasattr(thing, "__wrapped__"):
        return [thing.__wrapped__]
    if hasattr(thing, "__qualname__") and _is_in_a_library(getattr(thing, "__module__", None)):
        return [thing.__module__, thing.__qualname__, getattr(thing, "__self__", None)]
    raise _UnknowableError
