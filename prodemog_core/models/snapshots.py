"""A copy of an author's model that later changes to their variables cannot reach.

A function reads its globals and its closure when it is called, and a fit makes its tables when they are asked for.
So each function of the author's is made anew, around copies of all that it names. Libraries are taken not to change.
"""

from __future__ import annotations

import copy
import sys
from contextlib import suppress
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any, TypeVar

import attrs
import numpy as np

from prodemog_core.models.base import Model
from prodemog_core.models.calling import names_in
from prodemog_core.models.losses import Loss

T = TypeVar("T")
_OURS = {"prodemog", "prodemog_core", "prodemog_registry", "prodemog_plugins", "prodemog_contrib"}


def snapshot(thing: T) -> T:
    """The thing itself, if it holds nothing of an author's. What cannot be copied is shared."""
    try:
        return _Copier().copied(thing, None)
    except RecursionError:
        return thing


def _is_library(name: str | None) -> bool:
    top = (name or "").partition(".")[0]
    file = getattr(sys.modules.get(top), "__file__", None) or ""
    return top in _OURS or top in sys.stdlib_module_names or "site-packages" in file or "dist-packages" in file


class _Copier:
    def __init__(self) -> None:
        self.made: dict[Any, tuple[Any, Any]] = {}  # With each copy goes its original, so that no id is used twice.

    def copied(self, thing: Any, names: frozenset[str] | None) -> Any:
        """`names` are those that the author's code uses. Without them this is a library's data, which is not copied."""
        if isinstance(thing, ModuleType):
            return self._module(thing, names) if names and not _is_library(thing.__name__) else thing
        if thing is None or isinstance(thing, int | float | str | type | np.ufunc):
            return thing
        if id(thing) not in self.made:
            self._note(thing, thing)  # Or a thing that holds itself would be followed for ever.
            self._note(thing, self._new(thing, names))
        return self.made[id(thing)][1]

    def _note(self, thing: Any, made: T) -> T:
        self.made[id(thing)] = thing, made
        return made

    def _new(self, thing: Any, names: frozenset[str] | None) -> Any:
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, MethodType):
            function, owner = self.copied(thing.__func__, names), self.copied(thing.__self__, names)
            return thing if function is thing.__func__ and owner is thing.__self__ else MethodType(function, owner)
        if isinstance(thing, partial):
            given = (thing.func, thing.args, thing.keywords)
            function, arguments, keywords = (self.copied(each, names or frozenset()) for each in given)
            return partial(function, *arguments, **keywords)
        if type(thing) in (tuple, list, dict):
            return self._collection(thing, names)
        if isinstance(thing, Model | Loss):
            return self._with_fields(thing, attrs.asdict(thing, recurse=False), None)
        return self._object(thing, names)

    def _collection(self, thing: Any, names: frozenset[str] | None) -> Any:
        members = list(thing.values() if isinstance(thing, dict) else thing)
        copies = [self.copied(each, names) for each in members]
        if names is None and all(new is old for new, old in zip(copies, members, strict=True)):
            return thing
        return dict(zip(thing, copies, strict=True)) if isinstance(thing, dict) else type(thing)(copies)

    def _object(self, thing: Any, names: frozenset[str] | None) -> Any:
        is_authors = not _is_library(type(thing).__module__)
        with suppress(Exception):
            if isinstance(thing, np.vectorize) or (is_authors and hasattr(thing, "__dict__")):
                return self._with_fields(thing, vars(thing), names or frozenset(), always=True)
            if is_authors or (names is not None and not callable(thing)):
                return copy.deepcopy(thing)
        return thing

    def _with_fields(
        self, thing: Any, fields: dict[str, Any], names: frozenset[str] | None, always: bool = False
    ) -> Any:
        own = {name: each for name, each in fields.items() if name != "given_subject"}
        changed = {name: new for name, old in own.items() if (new := self.copied(old, names)) is not old}
        if not (changed or always):
            return thing
        made = copy.copy(thing)
        for name, new in changed.items():
            object.__setattr__(made, name, new)
        return made

    def _module(self, module: ModuleType, names: frozenset[str]) -> ModuleType:
        if (key := (id(module), names)) not in self.made:
            made = ModuleType(f"{module.__name__} as fitted")
            self.made[key] = module, made
            vars(made).update({name: self.copied(vars(module)[name], names) for name in names & vars(module).keys()})
        return self.made[key][1]

    def _function(self, function: FunctionType) -> FunctionType:
        # By its globals, since a wrapper takes the name and module of what it wraps.
        names = None if _is_library(function.__globals__.get("__name__")) else frozenset(names_in(function.__code__))
        scope = function.__globals__ if names is None else dict(function.__globals__)
        cells = [CellType() for _ in function.__closure__ or ()]
        made = FunctionType(function.__code__, scope, function.__name__, None, tuple(cells))
        if names is not None:
            self._note(function, made)
            scope.update({name: self.copied(scope[name], names) for name in names & scope.keys()})
        is_changed = names is not None
        for new, old in zip(cells, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                new.cell_contents = self.copied(old.cell_contents, names)
                is_changed |= new.cell_contents is not old.cell_contents
        for name in ("__defaults__", "__kwdefaults__", "__dict__"):
            setattr(made, name, self.copied(getattr(function, name), names))
        made.__module__, made.__qualname__, made.__doc__ = function.__module__, function.__qualname__, function.__doc__
        return made if is_changed else function
