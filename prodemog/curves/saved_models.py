"""How a saved fit names its curve, the curves that such a name may mean when it is loaded, and a stand-in for none."""

import re
from collections.abc import Iterator, Sequence
from itertools import product
from math import inf
from typing import Any, NoReturn

from attrs import asdict, evolve, frozen

from prodemog_core.errors import InputError
from prodemog_core.models.base import Parameter, Setting
from prodemog_core.models.curves import AgeCurve, Curve, FertilityCurve, MortalityLaw, under_former_names
from prodemog_core.models.distributions import SCIPY, distribution_named
from prodemog_core.models.formulas import function_from
from prodemog_core.models.subjects import MADE, SUBJECTS, Subject
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.building import LabelledEntry, MixedEntry, labelled, mixture_of, of_distribution
from prodemog_registry.loading import Entry, Plugin
from prodemog_registry.registry import ModelName

_DESCRIBING = ("description", "formula", "latex", "reference", "from_age", "to_age", "whole_life")
_OF_A_PARAMETER = ("name", "meaning", "lower", "upper", "usual", "aliases")
_OF_A_SUBJECT = ("name", "measure", "label", "lowest", "highest", "count", "complement")


class MissingModelError(InputError):
    """It is not installed, and was not given."""


@frozen
class StandIn(Entry):
    """Its curve declares what the saved one did, and refuses to be evaluated."""

    stored: dict[str, Any]
    why: str


def stored_model(entry: Entry) -> dict[str, Any]:
    if isinstance(entry, StandIn):
        return {name: entry.stored[name] for name in ("model", "formula")}
    curve, plugin = entry.model, entry.plugin
    assert isinstance(curve, Curve)
    model: dict[str, Any] = {"name": curve.full_name, "distribution": plugin.distribution, "version": plugin.version}
    if isinstance(entry, LabelledEntry):
        model["original"] = stored_model(entry.original)
    if isinstance(entry, MixedEntry):
        model["parts"] = [stored_model(part) for part in entry.parts]
    text = next((each.text for each in curve.formulas.values() if hasattr(each, "text")), None)
    return {"model": model, "formula": text}


def declarations(curve: Curve) -> dict[str, Any]:
    """What the curve says of itself, and of any subject of its own."""
    return {
        **{name: getattr(curve, name) for name in (*_DESCRIBING, "level") if hasattr(curve, name)},
        "parameters": [{name: getattr(item, name) for name in _OF_A_PARAMETER} for item in curve.parameters],
        "settings": [asdict(item) for item in curve.settings],
        "subject": {name: getattr(curve.about, name) for name in _OF_A_SUBJECT}
        if isinstance(curve, AgeCurve)
        else None,
    }


def _restored(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON has null for an infinite end of a range."""
    ends = {"lower": -inf, "upper": inf, "lowest": -inf, "highest": inf, "to_age": inf}
    return {name: ends.get(name) if value is None else value for name, value in fields.items()}


def subject_of(stored: dict[str, Any]) -> Subject | None:
    """The curve's own subject. It is made anew if its plugin is gone, so that the data's measure is known."""
    if not (fields := stored.get("declared", {}).get("subject")):
        return None
    known = [
        each for each in (*SUBJECTS.values(), *MADE) if (each.name, each.measure) == (fields["name"], fields["measure"])
    ]
    return known[0] if known else Subject(**_restored({name: fields[name] for name in _OF_A_SUBJECT}))


def as_described(curve: Curve, stored: dict[str, Any]) -> Curve:
    """With the words and ages that were saved, which a later release may have changed."""
    declared = _restored(stored["declared"])
    changes = {
        name: declared[name] for name in _DESCRIBING if name in declared and declared[name] != getattr(curve, name)
    }
    return evolve(curve, **changes) if changes else curve


def stand_in(stored: dict[str, Any], why: str) -> StandIn:
    def refuse(age: Any) -> NoReturn:
        raise InputError(why)

    model, declared = stored["model"], stored["declared"]
    subject, _, name = model["name"].partition(".")
    fields: dict[str, Any] = {
        "parameters": [Parameter(**_restored(item)) for item in declared["parameters"]],
        "settings": [Setting(**item) for item in declared["settings"]],
    }
    curve: Curve
    if own := subject_of(stored):
        curve = AgeCurve(name, subject=own, rate=refuse, **fields)
    elif subject == "mortality":
        curve = MortalityLaw(name, survival=refuse, level=declared["level"], **fields)
    else:
        curve = FertilityCurve(name, rate=refuse, **fields)
    return StandIn(as_described(curve, stored), Plugin(name, model["distribution"], model["version"]), stored, why)


def releases(stored: dict[str, Any]) -> str:
    """The packages or files that a curve came from, with their versions."""
    model = stored["model"]
    if parts := model.get("parts") or list(filter(None, [model.get("original")])):
        return " and ".join(dict.fromkeys(map(releases, parts)))
    return (
        "a function of your own"
        if model["distribution"] == "local"
        else f"{model['distribution']} {model['version']}".strip()
    )


def candidates(stored: dict[str, Any], given: Sequence[ModelName], is_lone: bool = False) -> list[Entry]:
    """The likeliest first, under the names that were saved. The user may have given several functions of one name."""
    saved_names = [*stored["estimates"]["parameters"], *stored["options"]["set"], *stored["options"].get("ties", ())]
    names = {
        *saved_names,
        *(re.sub(r"_\d$", "", name) for name in saved_names),
    }  # A mixture numbers those of its parts.
    subject = stored["model"]["name"].partition(".")[0]
    known = subject if subject in SUBJECTS else None
    offered = [entry for each in given for entry in default_registry().matches(each, "curve", known)]
    is_plain = not (stored.get("formula") or stored["model"].keys() & {"original", "parts"})
    if is_lone and is_plain and len(offered) == 1:
        # Even under another name, so that the refusal can say how it differs.
        return _called(stored["model"], offered, names) or offered
    return _meant(stored, [each for entry in offered for each in _with_its_makings(entry)], names)


def local_functions(entry: Entry) -> set[str]:
    """The names of the user's own objects from which a model is made."""
    plain = [each for each in _with_its_makings(entry) if not isinstance(each, LabelledEntry | MixedEntry)]
    return {each.model.name for each in plain if each.plugin.distribution == "local"}


def _with_its_makings(entry: Entry) -> Iterator[Entry]:
    yield entry
    if isinstance(entry, LabelledEntry):
        yield from _with_its_makings(entry.original)
    for part in entry.parts if isinstance(entry, MixedEntry) else ():
        yield from _with_its_makings(part)


def _meant(stored: dict[str, Any], offered: Sequence[Entry], names: set[str]) -> list[Entry]:
    model = stored["model"]
    subject, _, name = model["name"].partition(".")
    if "original" in model:
        return [labelled(entry, name) for entry in _meant(model["original"], offered, names)]
    if "parts" in model:
        if len(model["parts"]) > 3:
            raise ValueError("a mixture has too many parts")
        return [mixture_of(parts) for parts in product(*(_meant(part, offered, names) for part in model["parts"]))]
    if stored.get("formula"):
        return [default_registry().find(function_from(stored["formula"], name), "curve", subject)]
    if model["distribution"] == SCIPY and name.startswith(f"{SCIPY}:"):
        # Not through the registry's look-up, for which some names are files to run.
        entries = of_distribution(distribution_named(name.partition(":")[2]))
        return [entry for entry in entries if entry.model.subject == subject]
    return _looked_up(model, offered, names)


def _called(model: dict[str, Any], entries: Sequence[Entry], names: set[str]) -> list[Entry]:
    subject, _, name = model["name"].partition(".")
    found = []
    for entry in sorted(entries, key=lambda each: each.model.name != name):
        curve = entry.model
        if isinstance(curve, Curve) and curve.subject == subject and name in (curve.name, *curve.aliases):
            found.append(evolve(entry, model=under_former_names(curve, name, names)))
    return found


def _looked_up(model: dict[str, Any], offered: Sequence[Entry], names: set[str]) -> list[Entry]:
    """The curves of that name from the same place, and then any others that the user gave under that name."""
    registry, distribution = default_registry(), model["distribution"]
    installed = [each for each in (*registry.search(), *registry.contested) if each.plugin.distribution == distribution]
    if found := _called(model, offered, names) + _called(model, installed, names):
        return sorted(found, key=lambda entry: entry.plugin.distribution != distribution)
    cure = f"name the curve with {option('model')}"
    if problem := next(
        (each for each in registry.problems if each.distribution == distribution and not installed), None
    ):
        cause = f"{distribution} {problem.version} is installed, but is not available. {problem.error}"
    elif installed:
        cause = f"{distribution} {installed[0].plugin.version} has no such model. Install the earlier one, or {cure}."
    else:
        cause = f"Install that, or {cure}." if model["version"] else f"Give it again: {cure}."
    raise MissingModelError(f"It needs {model['name']} from {distribution} {model['version']}".strip() + f". {cause}")
