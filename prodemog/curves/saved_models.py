"""How a saved fit names its curve, and the curves that such a name may mean when it is loaded."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from prodemog_core.errors import InputError
from prodemog_core.models.curves import Curve
from prodemog_core.models.distributions import SCIPY, distribution_named
from prodemog_core.models.formulas import function_from
from prodemog_core.models.subjects import SUBJECTS
from prodemog_core.wording import option
from prodemog_registry import default_registry
from prodemog_registry.building import LabelledEntry, MixedEntry, labelled, mixture_of, of_distribution
from prodemog_registry.loading import Entry
from prodemog_registry.registry import ModelName


class MissingModelError(InputError):
    """It is not installed."""


def stored_model(entry: Entry) -> dict[str, Any]:
    curve, plugin = entry.model, entry.plugin
    assert isinstance(curve, Curve)
    model: dict[str, Any] = {"name": curve.full_name, "distribution": plugin.distribution, "version": plugin.version}
    if isinstance(entry, LabelledEntry):
        model["original"] = stored_model(entry.original)
    if isinstance(entry, MixedEntry):
        model["parts"] = [stored_model(part) for part in entry.parts]
    text = next((each.text for each in curve.formulas.values() if hasattr(each, "text")), None)
    return {"model": model, "formula": text}


def candidates(stored: dict[str, Any], given: Sequence[ModelName], is_lone: bool = False) -> list[Entry]:
    """The likeliest first. There are several where the user has given several functions of one name."""
    subject = stored["model"]["name"].partition(".")[0]
    known = subject if subject in SUBJECTS else None
    offered = [entry for each in given for entry in default_registry().matches(each, "curve", known)]
    is_plain = not (stored.get("formula") or stored["model"].keys() & {"original", "parts"})
    if is_lone and is_plain and len(offered) == 1:
        return offered  # Even under another name, so that the refusal can say how it differs.
    return _meant(stored, [each for entry in offered for each in _with_its_makings(entry)])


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


def _meant(stored: dict[str, Any], offered: Sequence[Entry]) -> list[Entry]:
    model = stored["model"]
    subject, _, name = model["name"].partition(".")
    if "original" in model:
        return [labelled(entry, name) for entry in _meant(model["original"], offered)]
    if "parts" in model:
        if len(model["parts"]) > 3:
            raise ValueError("a mixture has too many parts")
        return [mixture_of(parts) for parts in product(*(_meant(part, offered) for part in model["parts"]))]
    if stored.get("formula"):
        return [default_registry().find(function_from(stored["formula"], name), "curve", subject)]
    if model["distribution"] == SCIPY and name.startswith(f"{SCIPY}:"):
        # Not through the registry's look-up, for which some names are files to run.
        entries = of_distribution(distribution_named(name.partition(":")[2]))
        return [entry for entry in entries if entry.model.subject == subject]
    return _looked_up(model, offered)


def _looked_up(model: dict[str, Any], offered: Sequence[Entry]) -> list[Entry]:
    """The curves of that name from the same place, failing which those that the user gave under that name."""
    own = [entry for entry in offered if entry.model.full_name == model["name"]]
    installed = [entry for entry in default_registry().search("curve") if entry.model.full_name == model["name"]]
    for entries in (own, installed):
        if alike := [entry for entry in entries if entry.plugin.distribution == model["distribution"]]:
            return alike
    if own:
        return own
    raise (InputError if model["distribution"] == "local" else MissingModelError)(
        f"It needs {model['name']} from {model['distribution']}. Install that, or name the curve with "
        f"{option('model')}."
    )
