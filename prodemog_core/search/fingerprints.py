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
        ordered = sorted(thing, key=repr) if isinstance(thing, frozenset) else thing
        within = list(thing.items() if isinstance(thing, Mapping) else ordered)
    elif isinstance(thing, CodeType):
        steps = dis.get_instructions(thing)
        if any(step.opname == "IMPORT_NAME" and not _is_in_a_library(step.argval) for step in steps):
            raise _UnknowableError
        within = [thing.co_code, thing.co_names, thing.co_varnames, thing.co_consts]
    elif isinstance(thing, ModuleType) and _is_in_a_library(thing.__name__):
        yield thing.__name__
    elif (thing, names) in followed:
        yield followed.index((thing, names))
    elif isinstance(thing, ModuleType):
        followed.append((thing, names))
        within = [vars(thing)[name] for name in names if name in vars(thing)]
    elif isinstance(thing, Signature):
        yield str(thing)
    elif isinstance(thing, partial):
        within = [thing.func, thing.args, thing.keywords]
    elif isinstance(thing, FunctionType) and (thing.__closure__ or not _is_in_a_library(thing.__module__)):
        followed.append((thing, names))
        names = tuple(names_in(thing.__code__))
        used = {name: thing.__globals__[name] for name in names if name in thing.__globals__}
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        within = [thing.__code__, thing.__defaults__, thing.__kwdefaults__, vars(thing), used, enclosed]
    elif hasattr(thing, "__wrapped__"):
        within = [thing.__wrapped__]
    elif hasattr(thing, "__qualname__") and _is_in_a_library(getattr(thing, "__module__", None)):
        yield thing.__module__, thing.__qualname__
        within = [getattr(thing, "__self__", None)]
    else:
        raise _UnknowableError
    for each in within:
        yield from _parts(each, names, followed)


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from names_in(inner)
