"""Loading plugins one at a time, so that a broken one becomes a record and harms no other."""

import difflib
import importlib.metadata
import re
from collections.abc import Callable, Iterator
from inspect import isfunction, unwrap
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pluggy
from attrs import evolve, frozen

from prodemog_core.errors import InputError, unknown
from prodemog_core.hooks import CONTRACT_VERSION, CONTRACTS_OF_HOOK, Hooks
from prodemog_core.models.base import Model
from prodemog_core.models.calling import names_in
from prodemog_core.models.curves import AgeCurve
from prodemog_core.models.printing import printing_aside
from prodemog_core.models.subjects import MADE, Subject
from prodemog_registry.neighbours import Neighbours

GROUP = "prodemog"
_NO_HOOK = f"It has no hook. Put @hookimpl on a function named one of: {', '.join(CONTRACTS_OF_HOOK)}."


@frozen
class Plugin:
    """An entry point or a file: the models that it gave, or the error that it raised."""

    name: str
    distribution: str
    version: str = ""
    models: tuple[Model, ...] = ()
    error: str = ""
    subjects: tuple[Subject, ...] = ()
    functions: tuple[Callable[..., Any], ...] = ()
    """Of a file with no hook: the plain functions that stand for its curves."""


@frozen
class Entry:
    """A model and the plugin that it came from."""

    model: Model
    plugin: Plugin


_FILES: dict[tuple[Path, bytes], tuple[Plugin, Neighbours]] = {}


def installed_plugins(is_disabled: Callable[[str, str], bool]) -> Iterator[Plugin]:
    """Every entry point of the group `prodemog`, in an order that does not depend on how they were installed."""
    found = []
    origins: dict[int, tuple[str, str]] = {}
    for entry in _entry_points():
        if id(entry.dist) not in origins:  # Each look at the metadata parses a file anew.
            metadata = entry.dist.metadata if entry.dist else {"Name": "unknown", "Version": ""}
            origins[id(entry.dist)] = normalised(metadata["Name"]), metadata["Version"]
        found.append((*origins[id(entry.dist)], entry))
    for distribution, version, entry in sorted(found, key=lambda item: (item[0], item[2].name)):
        if is_disabled(distribution, entry.name):
            continue
        if entry.group == GROUP:
            yield load(entry.name, distribution, version, entry.load)
        else:
            cure = f"Write [project.entry-points.{GROUP}] in its pyproject.toml, and install it again."
            yield Plugin(entry.name, distribution, version, error=f"Its entry-point group is {entry.group}. {cure}")


def _entry_points() -> list[importlib.metadata.EntryPoint]:
    """Those of our group, and of any that looks like a slip for it. A plugin may also have groups of its own."""
    every = importlib.metadata.entry_points()
    ours = list(every.select(group=GROUP))
    slips = [
        group
        for group in every.groups - {GROUP}
        if GROUP in group.lower() or difflib.SequenceMatcher(None, GROUP, group.lower()).ratio() > 0.8
    ]
    owners = {id(entry.dist) for entry in ours}
    return ours + [
        entry
        for group in slips
        for entry in every.select(group=group)
        if id(entry.dist) not in owners or not group.lower().startswith(GROUP)
    ]


def normalised(distribution: str) -> str:
    return re.sub(r"[-_.]+", "-", distribution).lower()


def file_plugin(path: Path) -> Plugin:
    """The models of a single Python file, which is run."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path of the model.")
    source = path.read_bytes()
    # An unchanged file gives the same objects, so that what a search has learnt of them is not lost.
    known = _FILES.get(key := (path.resolve(), source))
    if not known or known[0].error or known[1].have_changed():
        neighbours = Neighbours(path.resolve().parent)
        known = _FILES[key] = _run_file(path, source, neighbours), neighbours
    known[1].move_in()
    return known[0]


def _run_file(path: Path, source: bytes, neighbours: Neighbours) -> Plugin:
    module = ModuleType(f"prodemog_file_{path.stem}")
    module.__file__ = str(path)

    def run() -> ModuleType:
        # Compiled afresh: cached bytecode can miss an edit made within the same second.
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        return module

    with neighbours.of(module):
        plugin = load(path.stem, path.name, "", run)
    if plugin.error == _NO_HOOK and b"prodemog_" not in source and (functions := _plain_functions(module)):
        return evolve(plugin, error="", functions=functions)
    return plugin


def _plain_functions(module: ModuleType) -> tuple[Callable[..., Any], ...]:
    """The file's own public functions of age, less those that only help the others."""
    found = [each.pyfunc if isinstance(each, np.vectorize) else each for each in vars(module).values()]
    own = [each for each in dict.fromkeys(filter(isfunction, found)) if each.__module__ == module.__name__]
    own = [each for each in own if isfunction(unwrap(each))]
    own = [each for each in own if unwrap(each).__code__.co_varnames[:1] in [("age",), ("ages",), ("x",)]] or own
    helpers = {name for each in own for name in names_in(unwrap(each).__code__)}
    return tuple(each for each in own if each.__name__ not in helpers and not each.__name__.startswith("_"))


def load(name: str, distribution: str, version: str, source: Callable[[], Any]) -> Plugin:
    known, models, text = len(MADE), [], ""
    try:
        with printing_aside:
            models = list(_models_of(source()))
    except (Exception, SystemExit) as error:
        text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    subjects = dict.fromkeys([*MADE[known:], *filter(None, map(own_subject, models))])
    return Plugin(name, distribution, version, tuple(models), text, tuple(subjects))


def own_subject(model: Model) -> Subject | None:
    """The subject that a model brings along, and does not merely name."""
    return model.given_subject if isinstance(model, AgeCurve) and isinstance(model.given_subject, Subject) else None


def _models_of(module: Any) -> Iterator[Model]:
    made_for = getattr(module, "PRODEMOG_CONTRACT", 1)
    if made_for != CONTRACT_VERSION:
        raise InputError(
            f"It was made for contract version {made_for}, but this prodemog has version {CONTRACT_VERSION}. "
            "Install versions of the two that match."
        )
    manager = pluggy.PluginManager("prodemog")
    manager.add_hookspecs(Hooks)
    manager.register(module, name="plugin")
    hooks = [caller.name for caller in manager.get_hookcallers(module) or ()]
    if not hooks:
        raise InputError(_NO_HOOK)
    for hook in hooks:
        if hook not in CONTRACTS_OF_HOOK:
            raise unknown("hook", hook, CONTRACTS_OF_HOOK)
        contracts = CONTRACTS_OF_HOOK[hook]
        for models in getattr(manager.hook, hook)() or [None]:
            if not isinstance(models, list | tuple) or not all(isinstance(model, contracts) for model in models):
                kinds = " or ".join(contract.kind for contract in contracts)
                raise InputError(f"{hook}() must return a list of {kinds} models, not {models!r}.")
            yield from models
