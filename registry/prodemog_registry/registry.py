"""The models that are known, and the rules that settle a name."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from attrs import evolve

from prodemog_core.errors import InputError, choose, unknown
from prodemog_core.hooks import CONTRACT_VERSION, CONTRACTS_OF_HOOK
from prodemog_core.models.base import Model
from prodemog_core.models.subjects import SUBJECTS
from prodemog_registry.catalogue import describe_entry
from prodemog_registry.loading import Entry, Plugin, file_plugin, installed_plugins, load

KINDS = tuple(contract.kind for contracts in CONTRACTS_OF_HOOK.values() for contract in contracts)
_OURS = ("prodemog", "prodemog-contrib")


class Registry:
    """The models of some plugins. Ours keep their names; strangers that claim one name all lose it."""

    def __init__(self, plugins: Iterable[Plugin] = ()) -> None:
        self._plugins = list(plugins)
        self._disabled: set[str] = set()
        self._settle()

    @classmethod
    def installed(cls, disable: Iterable[str] = ()) -> Registry:
        """The registry of all entry points. A disabled distribution or entry point is not even imported."""
        disabled = {name.strip().lower() for name in disable}
        registry = cls(installed_plugins(lambda *names: not disabled.isdisjoint(name.lower() for name in names)))
        registry._disabled = disabled
        registry._settle()
        return registry

    def register(self, plugin: object, distribution: str = "local") -> None:
        """Add the models of a module, or of any object with hooks."""
        loaded = load(getattr(plugin, "__name__", type(plugin).__name__), distribution, "", lambda: plugin)
        if loaded.error:
            raise InputError(f"Cannot register {loaded.name}: {loaded.error}")
        self._plugins.append(loaded)
        self._settle()

    def disable(self, name: str) -> None:
        """Switch off a distribution, an entry point, or a model by its full name."""
        known = [text for plugin in self._plugins for text in _names(plugin, *plugin.models)]
        self._disabled.add(choose("plugin", name.lower(), known))
        self._settle()

    @property
    def problems(self) -> list[Plugin]:
        """The plugins that failed to load or lost a name, each with its error."""
        return list(self._problems)

    def search(
        self, kind: str | None = None, subject: str | None = None, distribution: str | None = None
    ) -> list[Entry]:
        if kind is not None:
            choose("kind", kind, KINDS)
        if subject is not None:
            choose("subject", subject, [*SUBJECTS, "population", *(entry.model.subject for entry in self._entries)])
        if distribution is not None:
            choose("distribution", distribution, [plugin.distribution for plugin in self._plugins])
        return [
            entry
            for entry in self._entries
            if kind in (None, entry.model.kind)
            and subject in (None, entry.model.subject)
            and distribution in (None, entry.plugin.distribution)
        ]

    def catalogue(self, kind: str | None = None, subject: str | None = None, distribution: str | None = None) -> str:
        """JSON that holds all that the models declare, and the plugins' problems."""
        models = [describe_entry(entry) for entry in self.search(kind, subject, distribution)]
        problems = [
            {"distribution": each.distribution, "name": each.name, "error": each.error} for each in self._problems
        ]
        return json.dumps(
            {"contract": CONTRACT_VERSION, "models": models, "problems": problems}, ensure_ascii=False, indent=1
        )

    def matches(
        self, name: str | os.PathLike[str] | Model, kind: str | None = None, subject: str | None = None
    ) -> list[Entry]:
        """What a name can mean: a full or short name, FILE.py, FILE.py:NAME, or a model itself. Never empty."""
        if isinstance(name, Model):
            entries = [entry for entry in self._entries if entry.model is name] or [
                Entry(name, Plugin(name.name, "local"))
            ]
        elif not isinstance(name, str | os.PathLike):
            raise InputError(f"A model is given by its name, its file or its object, not {name!r}.")
        elif names_a_file(name):
            stem, _, rest = os.fspath(name).rpartition(".py")
            entries = _from_file(Path(stem + ".py"), rest[1:])
        else:
            entries = self._named(os.fspath(name), kind, subject)
        suited = [
            entry for entry in entries if kind in (None, entry.model.kind) and subject in (None, entry.model.subject)
        ]
        if not suited:
            found, wanted = entries[0].model, " ".join(filter(None, [subject, kind]))
            raise InputError(
                f"{found.full_name} is a {found.subject} {found.kind}, but a {wanted} is needed here. "
                "See `prodemog models`."
            )
        return suited

    def find(self, name: str | os.PathLike[str] | Model, kind: str | None = None, subject: str | None = None) -> Entry:
        """The one model that a name means."""
        entries = self.matches(name, kind, subject)
        if len(entries) > 1:
            choices = ", ".join(f"{entry.model.full_name} ({entry.model.kind})" for entry in entries)
            raise InputError(f"'{name}' could mean any of {choices}. Give the full name, or FILE.py:NAME for a file.")
        return entries[0]

    def _named(self, name: str, kind: str | None, subject: str | None) -> list[Entry]:
        if entries := [entry for entry in self._entries if _is_named(entry.model, name)]:
            return entries
        for problem in self._problems:
            if name.lower() == problem.name.lower() or any(_is_named(model, name) for model in problem.models):
                raise InputError(f"'{name}' from {problem.distribution} is not available. {problem.error}")
        full = "." in name
        raise unknown("model", name, [e.model.full_name if full else e.model.name for e in self.search(kind, subject)])

    def _settle(self) -> None:
        plugins = [plugin for plugin in self._plugins if self._disabled.isdisjoint(_names(plugin))]
        claims: dict[tuple[int, str], list[Entry]] = {}
        for plugin in plugins:
            for model in plugin.models:
                if model.full_name.lower() not in self._disabled:
                    claims.setdefault((KINDS.index(model.kind), model.full_name.lower()), []).append(
                        Entry(model, plugin)
                    )
        self._problems = [plugin for plugin in plugins if plugin.error]
        self._entries: list[Entry] = []
        for _, rivals in sorted(claims.items()):
            ours = [entry for name in _OURS for entry in rivals if entry.plugin.distribution == name]
            winner = ours[0] if ours else rivals[0] if len(rivals) == 1 else None
            if winner:
                self._entries.append(winner)
            for entry in rivals:
                if entry is not winner:
                    others = ", ".join(rival.plugin.distribution for rival in rivals if rival is not entry)
                    error = (
                        f"The name {entry.model.full_name} is also registered by {others}. Rename it, or disable one."
                    )
                    self._problems.append(evolve(entry.plugin, models=(entry.model,), error=error))


def names_a_file(name: str | os.PathLike[str]) -> bool:
    """Whether it is FILE.py or FILE.py:NAME."""
    _, suffix, rest = os.fspath(name).rpartition(".py")
    return bool(suffix) and rest[:1] in ("", ":")


def _names(plugin: Plugin, *models: Model) -> list[str]:
    return [name.lower() for name in (plugin.distribution, plugin.name, *(model.full_name for model in models))]


def _is_named(model: Model, name: str) -> bool:
    return name.lower() in (model.name.lower(), model.full_name.lower())


def _from_file(path: Path, name: str) -> list[Entry]:
    plugin = file_plugin(path)
    if plugin.error or not plugin.models:
        raise InputError(f"Cannot load {path}. {plugin.error or 'Its hooks return no models.'}")
    entries = [Entry(model, plugin) for model in plugin.models if not name or _is_named(model, name)]
    if not entries:
        raise unknown(f"model in {path}:", name, [model.name for model in plugin.models])
    return entries


@cache
def default_registry() -> Registry:
    """The registry that prodemog's functions use: all that is installed, less what PRODEMOG_DISABLE lists."""
    return Registry.installed(os.environ.get("PRODEMOG_DISABLE", "").split(","))
