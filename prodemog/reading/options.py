"""The options that override what a reader would infer."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

from attrs import field, frozen

from prodemog_core.data.measures import MEASURES
from prodemog_core.errors import InputError, choose

_AGE_RANGE = re.compile(r"(\d+(?:\.\d+)?)?\s*([-–+:]?)\s*(\d+(?:\.\d+)?)?")


def _unit(per: Any) -> float | None:
    if per is None:
        return None
    try:
        if 0 < float(per) < math.inf:
            return float(per)
    except (TypeError, ValueError):
        pass
    raise InputError(f"--per must be a positive number such as 1000, not '{per}'.")


@frozen(eq=False, kw_only=True)
class Options:
    select: Mapping[str, Any] = field(factory=dict)
    ages: tuple[float, float] | None = None
    measure: str | None = None
    per: float | None = field(default=None, converter=_unit)
    sheet: str | int | None = None
    columns: Mapping[str, str | None] = field(factory=dict)
    age_convention: str | None = None
    last_age: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    exposure: Any = None

    def __attrs_post_init__(self) -> None:
        for what, value, known in (
            ("measure", self.measure, MEASURES),
            ("age convention", self.age_convention, ("completed", "reached", "middle")),
            ("kind of last age", self.last_age, ("open", "closed")),
        ):
            if value is not None:
                choose(what, value, known)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not '{self.decimal}'.")

    def wants_all_sheets(self, names: Collection[str]) -> bool:
        return str(self.sheet).lower() == "all" and self.sheet not in names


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
    raise InputError(f"Cannot read the ages '{ages}'. Give --ages as first-last, such as 15-49, or as 80+.")
