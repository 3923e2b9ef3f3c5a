"""The models that are known, and the rules that settle a name."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from attrs import evolve

from prodemog_core.errors import InputError, choose, unknown
from prodemog_core.hooks import CONTRACT_VERSION, CONTRACTS_OF_HOOK
from prodemog_core.models.base import Model
from prodemog_core.models.curves import curve_from, name_of
from prodemog_core.models.distributions import SCIPY, distribution_named, is_from_scipy
from prodemog_core.models.subjects import SUBJECTS, Subject, install_subjects
from prodemog_registry import building
from prodemog_registry.building import Labelled, Mixture, names_a_file
from prodemog_registry.catalogue import describe_entry
from prodemog_registry.loading import Entry, Plugin, file_plugin, installed_plugins, load, normalised, own_subject

KINDS = tuple(contract.kind for contracts in CONTRACTS_OF_HOOK.values() for contract in contracts)
ModelName = str | os.PathLike[str] | Model | Callable[..., Any] | Mixture | Labelled | Mapping[str, Any]
_OURS = ("prodemog", "prodemog-contrib")


class _UnsuitedError(InputError):
    """A model of another kind or subject than is needed."""


class Registry:
    """The models and subjects of some plugins.

    Ours keep their names, and strangers that claim one name all lose it. DISTRIBUTION:NAME reaches any of them.
    """

    def __init__(self, plugins: Iterable[Plugin] = ()) -> None:
        self._plugins = list(plugins)
        self._disabled: set[str] = set()
        self._is_default = False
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

    @property
    def contested(self) -> list[Entry]:
        """The models that lost their name to a clash, and are otherwise sound."""
        return list(self._contested)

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

    def matches(self, name: ModelName, kind: str | None = None, subject: str | None = None) -> list[Entry]:
        """What a name can mean: a full or short name, an alias, FILE.py, FILE.py:NAME, a model, or a plain function.

        It may also be DISTRIBUTION:NAME, scipy:NAME or that distribution itself, a mixture PART+PART, or LABEL=MODEL.
        A function is a curve of `subject`, or else of fertility. The list is never empty.
        """
        is_installed = isinstance(name, str) and any(_is_named(entry.model, name) for entry in self._entries)
        built = name if is_installed else building.parsed(name)
        if isinstance(built, Labelled | Mixture):
            entries = self._built(built, name, kind, subject)
        else:
            entries = self._plain(name, kind, subject)
        suited = [
            entry for entry in entries if kind in (None, entry.model.kind) and subject in (None, entry.model.subject)
        ]
        if not suited:
            found, wanted = entries[0].model, " ".join(filter(None, [subject, kind]))
            raise _UnsuitedError(
                f"{found.full_name} is a {found.subject} {found.kind}, but a {wanted} is needed here. "
                "See `prodemog models`."
            )
        return suited

    def find(self, name: ModelName, kind: str | None = None, subject: str | None = None) -> Entry:
        """The one model that a name means."""
        entries = self.matches(name, kind, subject)
        if len(entries) > 1:
            choices = ", ".join(f"{entry.model.full_name} ({entry.model.kind})" for entry in entries)
            raise InputError(f"'{name}' could mean any of {choices}. Give the full name, or FILE.py:NAME for a file.")
        return entries[0]

    def _plain(self, name: ModelName, kind: str | None, subject: str | None) -> list[Entry]:
        if isinstance(name, Model):
            installed = [entry for entry in (*self._entries, *self._contested) if entry.model is name]
            return installed or [Entry(name, Plugin(name.name, "local"))]
        if is_from_scipy(name):
            return building.of_distribution(name)
        if callable(name):
            return [Entry(_plain_curve(name, subject), Plugin(name_of(name), "local"))]
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"A model is given by its name, its file, its object or a function, not {name!r}.")
        if names_a_file(name):
            stem, _, rest = os.fspath(name).rpartition(".py")
            return _from_file(Path(stem + ".py").expanduser(), rest[1:], subject)
        return self._named(os.fspath(name), kind, subject)

    def _built(self, built: Labelled | Mixture, name: ModelName, kind: str | None, subject: str | None) -> list[Entry]:
        try:
            if isinstance(built, Mixture):
                return self._mixtures(built, subject)
            entries = self.matches(built.model, kind, subject)
            _check_is_one(entries)
            return [building.labelled(entry, built.label) for entry in entries]
        except InputError as error:
            if isinstance(name, str) and names_a_file(name):
                how = "a mixture" if isinstance(built, Mixture) else "LABEL=MODEL"
                raise InputError(f"There is no file {name}, so it was read as {how}. {error}") from error
            raise

    def _mixtures(self, mixture: Mixture, subject: str | None) -> list[Entry]:
        """One for each subject that all the parts have a curve of."""
        try:
            choices = [self.matches(part, "curve", subject) for part in mixture.parts]
        except _UnsuitedError as error:
            raise InputError(f"All the parts of a mixture must be curves of the data's subject. {error}") from error
        for entries in choices:
            _check_is_one(entries)
        by_subject = [{entry.model.subject: entry for entry in entries} for entries in choices]
        if not (shared := [name for name in by_subject[0] if all(name in each for each in by_subject)]):
            about = " and ".join(entries[0].model.full_name for entries in choices)
            raise InputError(f"The parts of a mixture must be of one subject, but these are {about}.")
        return [building.mixture_of([each[name] for each in by_subject]) for name in shared]

    def _named(self, name: str, kind: str | None, subject: str | None) -> list[Entry]:
        if asked := re.fullmatch(rf"(?:([\w-]+)\.)?{SCIPY}:(.*)", name, re.IGNORECASE):
            entries = building.of_distribution(distribution_named(asked[2]))
            return [entry for entry in entries if asked[1] in (None, entry.model.subject)] or entries
        if name == SCIPY:
            raise InputError(f"{SCIPY} is many distributions. Name one, as in {SCIPY}:gamma.")
        if ":" in name:
            return self._of_distribution(*name.split(":", 1))
        found = called(name, [*self._entries, *self._contested])
        suited = [each for each in found if kind in (None, each.model.kind) and subject in (None, each.model.subject)]
        if entries := [entry for entry in suited or found if entry not in self._contested]:
            return entries
        raise InputError(clash_in_words(suited or found)) if found else self._not_found(name, kind, subject)

    def _not_found(self, name: str, kind: str | None, subject: str | None) -> InputError:
        for problem in self._problems:
            if name.lower() == problem.name.lower() or any(_is_named(model, name) for model in problem.models):
                return InputError(f"'{name}' from {problem.distribution} is not available. {problem.error}")
        known = [entry.model.full_name if "." in name else entry.model.name for entry in self.search(kind, subject)]
        error = unknown("model", name, known)
        if broken := next((plugin for plugin in self._problems if not plugin.models), None):
            return InputError(f"{error} It may be in {broken.distribution}, which is not available. {broken.error}")
        return error

    def _of_distribution(self, distribution: str, name: str) -> list[Entry]:
        distribution = choose("distribution", normalised(distribution), [each.distribution for each in self._plugins])
        own = [entry for entry in (*self._entries, *self._contested) if entry.plugin.distribution == distribution]
        if entries := called(name, own):
            return entries
        if errors := [each.error for each in self._problems if each.distribution == distribution and not own]:
            raise InputError(f"{distribution} is not available. {errors[0]}")
        raise unknown(f"model of {distribution}:", name, [entry.model.name for entry in own])

    def _settle(self) -> None:
        plugins = [plugin for plugin in self._plugins if self._disabled.isdisjoint(_names(plugin))]
        self._problems = [plugin for plugin in plugins if plugin.error]
        plugins = [plugin for plugin in plugins if not plugin.error]
        subjects = self._settle_subjects(plugins)
        claims: dict[tuple[int, str], list[Entry]] = {}
        for plugin in plugins:
            for model in plugin.models:
                if model.full_name.lower() not in self._disabled and own_subject(model) in (None, *subjects):
                    name = KINDS.index(model.kind), model.full_name.lower()
                    claims.setdefault(name, []).append(Entry(model, plugin))
        self._entries: list[Entry] = []
        self._contested: list[Entry] = []
        for _, rivals in sorted(claims.items()):
            winner = _winner([entry.plugin for entry in rivals], agree=len(rivals) == 1)
            for number, entry in enumerate(rivals):
                if number == winner:
                    self._entries.append(entry)
                else:
                    others = [rival.plugin for rival in rivals if rival is not entry]
                    cure = f"Ask for {qualified(entry)}, or disable one."
                    self._lose(entry.plugin, [entry.model], f"The name {entry.model.full_name}", others, cure)
                    self._contested.append(entry)
        if self._is_default:
            install_subjects(subjects, among=[subject for plugin in self._plugins for subject in plugin.subjects])

    def _settle_subjects(self, plugins: list[Plugin]) -> list[Subject]:
        """Those in force. Plugins that declare a subject alike share it. One that loses a subject loses its curves."""
        claims, in_force = [(subject, plugin) for plugin in plugins for subject in plugin.subjects], []
        for subject, plugin in claims:
            rivals = [(other, owner) for other, owner in claims if other.name == subject.name]
            unlike = [owner for other, owner in rivals if not other.is_like(subject)]
            winner = _winner([owner for _, owner in rivals], agree=not unlike)
            if winner is not None and rivals[winner][0].is_like(subject):
                in_force.append(subject)
            else:
                lost = [model for model in plugin.models if own_subject(model) is subject]
                self._lose(plugin, lost, f"The subject {subject.name}", unlike, "Rename it, or disable one.")
        return in_force

    def _lose(self, plugin: Plugin, models: list[Model], what: str, others: list[Plugin], cure: str) -> None:
        owners = ", ".join(dict.fromkeys(other.distribution for other in others))
        error = f"{what} is also registered by {owners}. {cure}"
        self._problems.append(evolve(plugin, models=tuple(models), error=error))


def _winner(claimants: list[Plugin], agree: bool) -> int | None:
    ours = [number for name in _OURS for number, plugin in enumerate(claimants) if plugin.distribution == name]
    return ours[0] if ours else 0 if agree else None


def _check_is_one(entries: list[Entry]) -> None:
    """A part of a mixture, or what takes a label, cannot be a file of several curves."""
    if len({(entry.model.kind, entry.model.subject) for entry in entries}) < len(entries):
        names = ", ".join(entry.model.name for entry in entries)
        raise InputError(f"{entries[0].plugin.distribution} holds {names}. Choose one, as in FILE.py:NAME.")


def _names(plugin: Plugin, *models: Model) -> list[str]:
    return [name.lower() for name in (plugin.distribution, plugin.name, *(model.full_name for model in models))]


def _is_named(model: Model, name: str) -> bool:
    return name.lower() in (model.name.lower(), model.full_name.lower())


def called(name: str, entries: Sequence[Entry]) -> list[Entry]:
    """Those with this name or alias. An alias gives way to a name among models of its kind and subject."""
    named = [entry for entry in entries if _is_named(entry.model, name)]
    taken = {(entry.model.kind, entry.model.subject) for entry in named}
    others = [entry for entry in entries if (entry.model.kind, entry.model.subject) not in taken]
    return named + [entry for entry in others if _has_alias(entry.model, name)]


def _has_alias(model: Model, name: str) -> bool:
    return any(name.lower() in (alias.lower(), f"{model.subject}.{alias}".lower()) for alias in model.aliases)


def qualified(entry: Entry) -> str:
    return f"{entry.plugin.distribution}:{entry.model.name}"


def clash_in_words(rivals: Sequence[Entry]) -> str:
    owners = " and ".join(dict.fromkeys(entry.plugin.distribution for entry in rivals))
    choices = " or ".join(dict.fromkeys(map(qualified, rivals)))
    return f"The name {rivals[0].model.full_name} is claimed by {owners}. Choose with {choices}."


def _plain_curve(function: Callable[..., Any], subject: str | None, name: str | None = None) -> Model:
    return curve_from(function, SUBJECTS[choose("subject", subject or "fertility", SUBJECTS)], name)


def _from_file(path: Path, name: str, subject: str | None) -> list[Entry]:
    plugin = file_plugin(path)
    # A function that is called just rate or hazard takes the name of its file.
    renamed = dict.fromkeys(("rate", "hazard"), re.sub(r"[^\w-]+", "-", path.stem).lstrip("-"))
    models = plugin.models or [_plain_curve(each, subject, renamed.get(each.__name__)) for each in plugin.functions]
    if plugin.error or not models:
        raise InputError(f"Cannot load {path}. {plugin.error or 'Its hooks return no models.'}")
    entries = [Entry(model, plugin) for model in models]
    if name and not (entries := called(name, entries)):
        raise unknown(f"model in {path}:", name, [model.name for model in models])
    return entries


@cache
def default_registry() -> Registry:
    """The registry that prodemog's functions use: all that is installed, less what PRODEMOG_DISABLE lists."""
    registry = Registry.installed(os.environ.get("PRODEMOG_DISABLE", "").split(","))
    registry._is_default = True  # It alone decides which subjects the process knows.
    registry._settle()
    return registry
