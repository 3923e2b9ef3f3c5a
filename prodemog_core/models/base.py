"""What the four kinds of model share: a name, declared parameters and settings, and their documentation."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from typing import Any, ClassVar

import numpy as np
from attrs import field, frozen

from prodemog_core.arrays import Values, as_tuple
from prodemog_core.errors import InputError, choose, unknown
from prodemog_core.models.calling import required_names


def _usual_range(ends: Any) -> tuple[float, float] | None:
    if ends is None:
        return None
    try:
        low, high = ends
        return -math.inf if low is None else float(low), math.inf if high is None else float(high)
    except (TypeError, ValueError):
        raise InputError(f"A usual range is a pair of numbers, as in usual=(12, 35), not {ends!r}.") from None


def as_names(names: str | Iterable[str]) -> tuple[str, ...]:
    """A lone name is one name, and not its letters."""
    return (names,) if isinstance(names, str) else tuple(names)


@frozen
class Parameter:
    """A number that is estimated, or entered by the user.

    `lower` and `upper` are where the formula is defined. `usual` is where the parameter means what its description
    says: a fit keeps within it unless the user says otherwise. `above` names an earlier parameter that this one may
    not fall below, so that the humps of a mixture keep their labels.

    A bounded parameter is optimised on a log or logit scale, so it may span many powers of ten but never equals its
    bound. With `linear=True` it is optimised as it stands and may rest on a bound, which suits exponents and ages.
    `kink=True` marks an age at which the curve has a corner. The loss then has a local minimum between each two ages
    of the data, and the fit tries the neighbouring ones.

    `aliases` are its earlier names, which scripts and saved files may go on using.
    """

    name: str
    meaning: str = ""
    lower: float = -math.inf
    upper: float = math.inf
    linear: bool = field(default=False, kw_only=True)
    kink: bool = field(default=False, kw_only=True)
    default: float | None = field(default=None, kw_only=True)
    usual: tuple[float, float] | None = field(default=None, kw_only=True, converter=_usual_range)
    above: str | None = field(default=None, kw_only=True)
    aliases: tuple[str, ...] = field(default=(), kw_only=True, converter=as_names, repr=False)

    def __attrs_post_init__(self) -> None:
        if not self.lower < self.upper:
            raise InputError(f"The lower bound of {self.name} must be below its upper bound.")
        if self.usual and not self.lower <= self.usual[0] < self.usual[1] <= self.upper:
            raise InputError(
                f"The usual range of {self.name} must rise, and lie within its bounds, "
                f"{self.lower:g} to {self.upper:g}."
            )

    @property
    def described(self) -> str:
        """The name, with the first clause of its meaning."""
        clause = re.split(r"[:;]|\. ", self.meaning)[0]
        if clause[1:2].islower():
            clause = clause[0].lower() + clause[1:]
        return f"{self.name} ({clause})" if clause else self.name

    def checked(self, value: Any) -> Any:
        """The user's number, or array of them, once it is seen to lie within the bounds."""
        numbers = _numbers(self.name, value)
        outside = (numbers < self.lower) | (numbers > self.upper)
        if np.any(outside):
            wrong = np.asarray(numbers)[outside].flat[0]
            raise InputError(f"{self.name} = {wrong:g} is outside its range, {self.lower:g} to {self.upper:g}.")
        return numbers


@frozen
class Setting:
    """A choice that the user makes and that is never estimated: a number, or one of `choices`."""

    name: str
    meaning: str
    default: float | str | None
    choices: tuple[str, ...] = field(default=(), kw_only=True, converter=as_tuple)
    aliases: tuple[str, ...] = field(default=(), kw_only=True, converter=as_names, repr=False)

    def checked(self, value: Any) -> float | str | None:
        if value is None:
            return self.default
        if self.choices:
            return choose(self.name, str(value), self.choices)
        if np.ndim(value):
            raise InputError(f"The setting {self.name} takes one value.")
        number = _numbers(self.name, value)
        return int(number) if isinstance(self.default, int) and number.is_integer() else number  # It may be a count.


def _numbers(name: str, value: Any) -> Any:
    try:
        numbers = np.asarray(value, float)
    except (TypeError, ValueError):
        numbers = np.asarray(np.nan)
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must be a number, not {value!r}.")
    return numbers if numbers.ndim else float(numbers)


@frozen(eq=False, repr=False)
class Model:
    r"""A model's functions receive just the parameters and settings that they name as arguments.

    `formula` is plain text. `latex` is the same for typesetting: LaTeX mathematics with no dollar signs, in which `\\`
    starts a new line. `reference` goes with its tables into papers, so it also says whose any coefficients are.
    `aliases` are its earlier names, which scripts and saved files may go on using.
    """

    kind: ClassVar[str]

    name: str
    subject: str = field(kw_only=True)
    parameters: tuple[Parameter, ...] = field(default=(), kw_only=True, converter=as_tuple)
    settings: tuple[Setting, ...] = field(default=(), kw_only=True, converter=as_tuple)
    description: str = field(default="", kw_only=True)
    formula: str = field(default="", kw_only=True)
    latex: str = field(default="", kw_only=True)
    reference: str = field(default="", kw_only=True)
    aliases: tuple[str, ...] = field(default=(), kw_only=True, converter=as_names)

    def __attrs_post_init__(self) -> None:
        # Those that are built from others are named as they are asked for: scipy:gamma+normal.
        if not re.fullmatch(r"(scipy:)?\w[\w-]*(\+(scipy:)?\w[\w-]*)*", self.name):
            raise InputError(f"The model name {self.name!r} may hold only letters, digits, hyphens and underscores.")
        if not all(isinstance(item, Parameter) for item in self.parameters):
            raise InputError(f"The parameters of {self.name} must be Parameter objects, as in Parameter('a', 'Rate').")
        items: list[Parameter | Setting] = [*self.parameters, *self.settings]
        names = [item.name for item in items] + [alias for item in items for alias in item.aliases]
        if len(set(names)) < len(names) or not all(map(str.isidentifier, names)):
            raise InputError(
                f"The parameters and settings of {self.name} need distinct names and aliases that are identifiers."
            )
        for position, item in enumerate(self.parameters):
            if item.above is not None and item.above not in names[:position]:
                raise InputError(f"{item.name} is declared above {item.above!r}, which must be an earlier parameter.")

    @property
    def full_name(self) -> str:
        return f"{self.subject}.{self.name}"

    @property
    def declared(self) -> dict[str, Parameter | Setting]:
        items: list[Parameter | Setting] = [*self.parameters, *self.settings]
        return {item.name: item for item in items}

    @property
    def parameter_names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def parameter_defaults(self) -> dict[str, Any]:
        """None for a parameter that has no default."""
        return {parameter.name: parameter.default for parameter in self.parameters}

    @property
    def current_names(self) -> dict[str, str]:
        """Those of its parameters and settings, by each alias."""
        return {alias: item.name for item in self.declared.values() for alias in item.aliases}

    def current_name(self, name: str) -> str:
        return self.current_names.get(name, name)

    def by_current_names(self, given: Values) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name, value in given.items():
            if (current := self.current_name(name)) in found:
                raise InputError(f"{current} of {self.name} is given twice, under two of its names. Leave one out.")
            found[current] = value
        return found

    def values(self, given: Values | None = None) -> dict[str, Any]:
        """Every setting, at its default unless given, and the parameters that are given. All are checked."""
        values: dict[str, Any] = {setting.name: setting.default for setting in self.settings}
        declared = self.declared
        for name, value in self.by_current_names(given or {}).items():
            if name not in declared:
                raise unknown(f"parameter or setting of {self.name}:", name, declared)
            values[name] = declared[name].checked(value)
        return values

    def _check_arguments(self, function: Callable[..., Any] | None, after: int = 1, also: Collection[str] = ()) -> None:
        for name in required_names(function, after) if function else ():
            if name not in self.declared and name not in also:
                raise InputError(
                    f"A function of {self.name} takes the argument {name!r}, which is not declared. "
                    "Add a Parameter or a Setting of that name."
                )

    def _repr_latex_(self) -> str | None:
        return rf"$$\begin{{gathered}}{self.latex}\end{{gathered}}$$" if self.latex else None

    def __repr__(self) -> str:
        return f"<{self.kind} {self.full_name}({', '.join(self.parameter_names)})>"
