"""Which models a comparison takes, and which of its values belong to each."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from prodemog.arguments import listed_models, say_what_all_leaves_out
from prodemog.reading.options import age_range
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, choose, notice, unknown
from prodemog_core.models.base import Model
from prodemog_core.models.curves import Curve
from prodemog_core.models.distributions import SCIPY, suited_distributions
from prodemog_core.models.subjects import SUBJECTS, subjects_in
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.building import LabelledEntry
from prodemog_registry.loading import Entry
from prodemog_registry.registry import ModelName, qualified


def subject_names(data: Schedules) -> list[str]:
    """The subjects whose curves can be fitted to these data."""
    default_registry()
    if not (subjects := subjects_in(data)):
        data.require(*(measure for each in SUBJECTS.values() for measure in each.measures), purpose="Fitting")
    return [subject.name for subject in subjects]


def chosen_curve(model: ModelName, data: Schedules) -> Entry:
    subjects = subject_names(data)
    return default_registry().find(model, "curve", subjects[0] if len(subjects) == 1 else None)


def _is_a_choice(model: ModelName) -> bool:
    """Whether this picks among the installed models: all, those suited to the data, or those for a range of ages."""
    return isinstance(model, str) and bool(re.fullmatch(r"all|suited|\d+(-\d+|\+)", model))


def _is_in_group(entry: Entry, group: ModelName, data: Schedules) -> bool:
    assert isinstance(entry.model, Curve)
    if not entry.model.about.is_in(data):
        return False  # The data are of a script's own subject, which has the same name.
    if group == "all" or not _is_a_choice(group):
        return group in ("all", entry.plugin.distribution)
    of_data = [(block.ages.start[0], block.ages.start[-1]) for block in data.blocks]
    ranges = of_data if group == "suited" else [age_range(group)]
    return any(not entry.model.about.unsuited(entry.model, *ages) for ages in ranges)


def takes_a_group(models: ModelName | Sequence[ModelName] | None) -> bool:
    """Whether some models are taken without having been named."""
    registry = default_registry()
    distributions = [entry.plugin.distribution for entry in (*registry.search("curve"), *registry.contested)]
    return any(_is_a_choice(model) or model in distributions for model in listed_models(models))


def chosen_curves(models: ModelName | Sequence[ModelName] | None, data: Schedules) -> dict[str, Entry]:
    subjects, wanted = subject_names(data), listed_models(models)
    installed = [entry for entry in default_registry().search("curve") if entry.model.subject in subjects]
    if any(map(_is_a_choice, wanted)):
        say_what_all_leaves_out(wanted, ["curve"], subjects)
    found = [entry for model in _once_each(wanted) for entry in _meant_by(model, installed, data)]
    if len(about := dict.fromkeys(entry.model.subject for entry in found)) > 1:
        raise InputError(
            f"The models are about {' and '.join(about)}. Choose one subject, with {option('measure')} or "
            f"{option('models')}."
        )
    if not found:
        raise InputError(f"There are no models to compare. Name some with {option('models')}.")
    return _named(sorted({entry.model: entry for entry in found}.values(), key=lambda entry: entry not in installed))


def _once_each(models: Sequence[ModelName]) -> list[ModelName]:
    kept: list[ModelName] = []
    for model in models:
        if not isinstance(model, str) or model not in kept or "=" in model:
            kept.append(model)
        elif not _is_a_choice(model):
            example = option(models=f"first={model},second={model}")
            notice(f"{model} is named twice, and taken once. To fit it in two ways, give it two labels: {example}.")
    return kept


def _meant_by(model: ModelName, installed: Sequence[Entry], data: Schedules) -> list[Entry]:
    registry, subjects = default_registry(), subject_names(data)
    if model == SCIPY:
        suited = [(each, subject.name) for subject in subjects_in(data) for each in suited_distributions(subject)]
        if not suited:
            raise InputError(f"The distributions of scipy are no curves of {' or '.join(subjects)}.")
        return [registry.find(each, "curve", subject) for each, subject in suited]
    contested = [each for each in registry.contested if each.model.kind == "curve" and each.model.subject in subjects]
    group = [entry for entry in installed if _is_in_group(entry, model, data)]
    group += [entry for entry in contested if entry.plugin.distribution == model]
    if group or _is_a_choice(model):
        return group
    return registry.matches(model, "curve", subjects[0] if len(subjects) == 1 else None)


def _named(found: Sequence[Entry]) -> dict[str, Entry]:
    """By the names that they have in tables. Namesakes are told apart by where they are from, or else numbered."""
    entries: dict[str, Entry] = {}
    for entry in found:
        name = entry.model.name
        if entry in default_registry().contested and sum(each.model.name == name for each in found) > 1:
            name = f"{name} ({entry.plugin.distribution})"
        elif namesakes := [each for each in entries.values() if each.model.name == name]:
            if any(isinstance(each, LabelledEntry) for each in (entry, *namesakes)):
                raise InputError(f"Two of the models are called {name}. Give each its own label.")
            with_source = f"{name} ({entry.plugin.distribution})"
            is_numbered = name in ("lambda", "formula") or with_source in entries
            name = f"{name}-{len(namesakes) + 1}" if is_numbered else with_source
        if name in entries:
            raise InputError(f"Two of the models are called {name}. Give each its own name.")
        entries[name] = entry
    return entries


def other_names(entries: Mapping[str, Entry]) -> dict[str, str]:
    """For each alias and each PACKAGE:NAME, the name that the model has in the tables."""
    names = {other: name for name, entry in entries.items() for other in (*entry.model.aliases, qualified(entry))}
    return {other: name for other, name in names.items() if other not in entries}


def _has_setting(model: Model, name: str) -> bool:
    return model.current_name(name) in [item.name for item in model.settings]


def by_model(given: Mapping[str, Any], entries: Mapping[str, Entry]) -> dict[str, dict[str, Any]]:
    shared: dict[str, dict[str, Any]] = {name: {} for name in entries}
    for key, value in sorted(given.items(), key=lambda item: "." in item[0]):
        model, _, name = key.rpartition(".")
        if model:
            model = model.rpartition(".")[2]
            owners = [choose("model", other_names(entries).get(model, model), entries)]
        elif len(entries) == 1:
            owners = list(entries)
        else:
            owners = [each for each, entry in entries.items() if _has_setting(entry.model, name)]
        if not owners:
            if owner := next((each for each, entry in entries.items() if name in entry.model.parameter_names), None):
                raise InputError(
                    f"{name} means something else in each model. Name the model too, as in {owner}.{name}."
                )
            raise unknown("setting", name, [item.name for entry in entries.values() for item in entry.model.settings])
        for owner in owners:
            shared[owner][name] = value
    return shared
