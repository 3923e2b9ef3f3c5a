"""The options that override what a reader would infer, and what --select and --measure ask for in the data's words."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from attrs.converters import optional

from prodemog.reading import recipes
from prodemog.reading.advice import Changes, merged
from prodemog.reading.vocabulary.measures import known_measures
from prodemog.reading.vocabulary.words import sexes
from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.measures import COUNT_OF_RATE
from prodemog_core.data.schedules import Block, Schedules, offer_of
from prodemog_core.errors import InputError, choose
from prodemog_core.wording import option

_AGE_RANGE = re.compile(r"(\d+(?:\.\d+)?)?\s*([-–+:]?)\s*(\d+(?:\.\d+)?)?")


def _unit(per: Any) -> float:
    try:
        if 0 < float(per) < math.inf:
            return float(per)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{option('per')} must be a positive number such as 1000, or group, not '{per}'.")


def age_range(ages: Any) -> tuple[float, float]:
    """The first and last age of `(15, 49)`, `"15-49"`, `"80+"`, `"80-"`, `"-49"` or `"30"`."""
    try:
        if isinstance(ages, str):
            match = _AGE_RANGE.fullmatch(ages.strip())
            if not match or not (match[1] or match[3]) or (match[3] and match[2] in ("", "+")):
                raise ValueError(ages)
            first, last = match[1], match[3] if match[2] else match[1]
        else:
            first, last = ages
        first, last = 0.0 if first is None else float(first), math.inf if last is None else float(last)
        if first <= last:
            return first, last
    except (TypeError, ValueError):
        pass
    raise InputError(f"Cannot read the ages '{ages}'. Give {option('ages')} as first-last, such as 15-49, or as 80+.")


def _lines(given: Any, name: str, example: str) -> tuple[int, int | None]:
    """The first and last line of `5`, `(5, 9)`, `"5-9"` or `"5-"`."""
    text = "-".join(str(line or "") for line in given) if isinstance(given, tuple | list) else str(given)
    match = re.fullmatch(r"([1-9][0-9]{0,8})(?:([-–:]) ?([0-9]{1,9})?)?", text.strip())
    if match:
        first, last = int(match[1]), int(match[3]) if match[3] else None if match[2] else int(match[1])
        if last is None or first <= last:
            return first, last
    raise InputError(f"{option(name)} takes {example}, not '{text}'. Lines count from 1.")


def _rows(given: Any) -> tuple[int, int | None]:
    return _lines(given, "rows", "the first and last line of the data, as in 5-105 or 5-")


def _header(given: Any) -> range | None:
    if given is None or isinstance(given, range):
        return given
    if str(given).lower() == "none":
        return range(0)
    first, last = _lines(given, "header", "the header's line, as in 4 or 4-5, or none")
    return range(first, (last or first) + 1)


def _separator(given: str) -> str:
    mark = {"tab": "\t", "\\t": "\t", "space": " "}.get(given, given)
    if not re.fullmatch(r"[\t !#-~]", mark):
        raise InputError(f"{option('separator')} is one character, or tab or space, not '{given}'.")
    return mark


def _names(given: Mapping[Any, Any]) -> dict[str, str | None]:
    return {str(name): None if heading is None else str(heading) for name, heading in given.items()}


def _relabelling(given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping):
        raise InputError("relabel takes a new label for each old one, as in {'Infants': '0'}.")
    return {" ".join(str(old).split()): "" if new is None else str(new).strip() for old, new in given.items()}


@frozen(eq=False, kw_only=True)
class Options:
    select: Mapping[str, Any] = field(factory=dict)
    ages: tuple[float, float] | None = field(default=None, converter=optional(age_range))
    measure: str | None = None
    per: float | None = field(default=None, converter=optional(_unit))
    sheet: str | int | None = None
    columns: Mapping[str, str | None] = field(factory=dict, converter=_names)
    age_convention: str | None = None
    last_age: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    separator: str | None = field(default=None, converter=optional(_separator))
    header: range | None = field(default=None, converter=_header)
    """The lines of the header, of which there may be none."""
    rows: tuple[int, int | None] | None = field(default=None, converter=optional(_rows))
    relabel: Mapping[str, str] = field(factory=dict, converter=_relabelling)
    per_group: bool = False
    """Fertility is a cohort's births per woman over each whole group, and not in a year."""
    birth_orders: bool = False
    by_parity: bool = False
    """The use is for birth orders or for women by parity, whichever the file has."""
    as_written: bool = False
    exposure: Any = None
    tfr: Any = None
    recipe: dict[str, Any] = field(factory=dict)
    """What the file's recipe names. With one, no column's role or unit is inferred."""
    other_recipes: Mapping[str, Any] = field(factory=dict)
    """The paths of those for the files of exposure and TFRs."""
    covariates: Collection[str] = ()
    """Headings, in lower case, of columns that the use asks for as keys, though no schedule needs them."""
    expected: str | None = None
    """What the values are if the file does not say, as the use that it is put to shows."""

    def __attrs_post_init__(self) -> None:
        for what, value, known in (
            ("measure", self.measure, known_measures()),
            ("age convention", self.age_convention, ("completed", "reached", "middle", "central")),
            ("kind of last age", self.last_age, ("open", "closed")),
        ):
            if value is not None:
                choose(what, value, known)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{option('decimal')} must be '.' or ',', not '{self.decimal}'.")

    def changed(self, changes: Changes) -> "Options":
        return evolve(self, **merged({name: getattr(self, name) for name in changes}, changes))

    def with_recipe(self, path: Any) -> "Options":
        """What the recipe says, for each option that is not given."""
        if path is None:
            return self
        if self.columns:
            raise InputError(f"{path} names the columns. Correct it there, and leave out {option('columns')}.")
        recipe = recipes.load(path)
        own = {name: value for name in recipes.OPTIONS if (value := getattr(self, name)) not in (None, False)}
        return evolve(
            self, recipe=recipe, **merged({name: recipe[name] for name in recipe.keys() & recipes.OPTIONS}, own)
        )

    def wants_all_sheets(self, names: Collection[str]) -> bool:
        return str(self.sheet).lower() == "all" and self.sheet not in names


def require_measure(holder: str, held: tuple[str, ...], measure: str | None, left_out: Sequence[str]) -> None:
    if measure and measure not in held:
        cure = (
            f"give {option('exposure')}"
            if COUNT_OF_RATE.get(measure) in held
            else f"name its column with {option(columns={measure: 'HEADING'})}"
        )
        offer = offer_of(left_out, measure)
        raise InputError(
            f"{holder} {', '.join(held)}, but no {measure}.{offer} Give {option('measure')} one of those, or {cure}."
        )


def in_our_words(select: Mapping[str, Any], keys: Mapping[str, Any]) -> dict[str, Any]:
    """The selection with sexes such as F or Femmine under their standard names."""
    wanted = dict(select)
    for name, values in select.items():
        if name.lower() == "sex" and "sex" in keys and isinstance(values, str | list | tuple):
            labels = [str(value) for value in ([values] if isinstance(values, str) else values)]
            wanted[name] = [
                sex if sex in keys["sex"] else label for sex, label in zip(sexes(labels), labels, strict=True)
            ]
    return wanted


def positions_of(keys: Mapping[str, Array], wanted: Mapping[str, Any], count: int | None = None) -> Array:
    """Where keys that have no schedules yet are those wanted, by the rules of `Schedules.select`."""
    blocks: Any = [Block(np.arange(count or len(next(iter(keys.values())))), Ages([0, 1]), {})]
    return Schedules(keys, blocks, "").where(**wanted)
