"""Names that build a model from others: scipy:NAME, PART+PART and LABEL=MODEL."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from attrs import evolve, frozen

from prodemog_core.errors import InputError
from prodemog_core.fitting.mixing import mixed
from prodemog_core.models.curves import Curve
from prodemog_core.models.distributions import SCIPY, curves_of
from prodemog_registry.loading import Entry, Plugin


@frozen
class Mixture:
    """Parts that are yet to be looked up, since what a name or a function means depends on the data's subject."""

    parts: tuple[Any, ...]


@frozen
class Labelled:
    label: str
    model: Any

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.label, str) or not re.fullmatch(r"\w[\w-]*", self.label):
            dot = " A dot divides a model from its parameter." * ("." in str(self.label))
            raise InputError(f"The label {self.label!r} may hold only letters, digits, hyphens and underscores.{dot}")


@frozen
class MixedEntry(Entry):
    parts: tuple[Entry, ...]


@frozen
class LabelledEntry(Entry):
    """Its model is a copy of the original's, named by the label."""

    original: Entry


def names_a_file(name: str | os.PathLike[str]) -> bool:
    """Whether it is FILE.py or FILE.py:NAME."""
    _, suffix, rest = os.fspath(name).rpartition(".py")
    return bool(suffix) and rest[:1] in ("", ":")


def is_a_file(name: str | os.PathLike[str]) -> bool:
    """Whether it names a file that exists."""
    stem, suffix, rest = os.fspath(name).rpartition(".py")
    is_whole = bool(suffix and re.fullmatch(r"(:[\w.-]*)?", rest))
    # A long name may be too long a path for pathlib.
    return is_whole and os.path.isfile(os.path.expanduser(stem + suffix))  # noqa: PTH111, PTH113


def parsed(name: Any) -> Any:
    """A `Labelled` or a `Mixture` for what stands for one. A file that exists may have + or = in its name."""
    if isinstance(name, Mapping):
        if len(name) != 1:
            raise InputError(f"One model is needed here, not a dict of {len(name)}.")
        return Labelled(*next(iter(name.items())))
    if not isinstance(name, str) or is_a_file(name):
        return name
    terms = _terms(name)
    if "=" in terms[0] and not is_a_file(terms[0]):
        label, _, model = name.partition("=")
        return Labelled(label.strip(), model.strip())
    if len(terms) > 1 and not all(terms):
        raise InputError(f"In '{name}' a curve is missing on one side of a +.")
    return Mixture(tuple(terms)) if len(terms) > 1 else name


def _terms(text: str) -> list[str]:
    pieces, terms = text.split("+"), []
    while pieces:
        count = next((n for n in range(len(pieces), 1, -1) if is_a_file("+".join(pieces[:n]).strip())), 1)
        terms.append("+".join(pieces[:count]).strip())
        pieces = pieces[count:]
    return terms


def leaves(name: Any) -> Iterator[Any]:
    """The plain names, files and objects from which a model is built."""
    match parsed(name):
        case Labelled(model=model):
            yield from leaves(model)
        case Mixture(parts=parts):
            for part in parts:
                yield from leaves(part)
        case plain:
            yield plain


def of_distribution(distribution: Any) -> list[Entry]:
    import scipy

    curves = curves_of(distribution)
    name = curves[0].name
    plugin = Plugin(name, SCIPY, scipy.__version__) if name.startswith(f"{SCIPY}:") else Plugin(name, "local")
    return [Entry(curve, plugin) for curve in curves]


def labelled(entry: Entry, label: str) -> LabelledEntry:
    return LabelledEntry(evolve(entry.model, name=label, aliases=()), entry.plugin, entry)


def mixture_of(entries: Sequence[Entry]) -> MixedEntry:
    """A part that is itself a mixture brings its own parts."""
    parts = tuple(part for entry in entries for part in (entry.parts if isinstance(entry, MixedEntry) else [entry]))
    curve = mixed([part.model for part in parts if isinstance(part.model, Curve)])
    return MixedEntry(curve, Plugin(curve.name, "mixture"), parts)
