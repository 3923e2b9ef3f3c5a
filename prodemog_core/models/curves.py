"""The contract for a function of age, and curves that are made from a plain function or from another curve."""

import inspect
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial, wraps
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from attrs import Factory, evolve, field, frozen

from prodemog_core.arrays import Values
from prodemog_core.errors import InputError, choose, unknown
from prodemog_core.models.base import Model, Parameter
from prodemog_core.models.calling import call, takes
from prodemog_core.models.subjects import SUBJECTS, Subject

AgeFunction = Callable[..., Any]


@frozen(eq=False, repr=False)
class Curve(Model):
    """What all curves share. None needs a start: without `initial`, the core searches for one.

    `starts(observed)` lists further starts, each naming only the parameters in which it differs from `initial`.
    `estimators` maps a name to a function of `observed` that gives the parameters directly.
    `components` names the parts of a mixture, each a function of age like the curve's own. A figure divides the curve
    in proportion to them, so they may leave out a common factor, or be parts of the odds.
    `factors` names other functions of age that explain the curve. Each is drawn as it stands, in a figure of its name.
    """

    kind: ClassVar[str] = "curve"

    initial: Callable[..., Values] | None = field(default=None, kw_only=True)
    starts: Callable[..., Sequence[Values]] | None = field(default=None, kw_only=True)
    estimators: Mapping[str, Callable[..., Values]] = field(factory=dict, kw_only=True)
    components: Mapping[str, AgeFunction] = field(factory=dict, kw_only=True)
    factors: Mapping[str, AgeFunction] = field(factory=dict, kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not self.parameters:
            raise InputError(f"The curve {self.name} declares no parameters. Give it a list of Parameter objects.")
        for what, named in (("components", self.components), ("factors", self.factors)):
            if not isinstance(named, Mapping) or not all(map(callable, named.values())):
                raise InputError(f"The {what} of {self.name} must map names to functions, as in {{'Hump': hump}}.")
        of_age = [*self.formulas.values(), *self.components.values(), *self.factors.values()]
        for function in (self.initial, self.starts, *self.estimators.values(), *of_age):
            self._check_arguments(function)

    @property
    def formulas(self) -> dict[str, AgeFunction]:
        """The functions of age that the author has stated, by name."""
        names = ("rate", "integral", "survival", "hazard", "probability")
        return {name: getattr(self, name) for name in names if getattr(self, name, None)}

    @property
    def about(self) -> Subject:
        """The object that `subject` names."""
        return SUBJECTS[self.subject]


def _name_of_subject(curve: Any) -> str:
    given = curve.given_subject
    if not isinstance(given, Subject | str):
        raise InputError(f"The subject of {curve.name} must be a Subject, or the name of one, not {given!r}.")
    return given if isinstance(given, str) else given.name


@frozen(eq=False, repr=False)
class AgeCurve(Curve):
    """A curve of a subject of your own: `rate(age, ...)` is the subject's measure at exact ages.

    `subject` is a `Subject`, or the name of one that another plugin brings. `initial(observed)` gives the start.
    """

    given_subject: Subject | str = field(alias="subject", kw_only=True)
    subject: str = field(default=Factory(_name_of_subject, takes_self=True), init=False, alias="subject_name")
    rate: AgeFunction = field(kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.subject in ("fertility", "mortality"):
            raise InputError(f"{self.name} is about {self.subject}, so make it a FertilityCurve or a MortalityLaw.")

    @property
    def about(self) -> Subject:
        given = self.given_subject
        return given if isinstance(given, Subject) else SUBJECTS[choose("subject", given, SUBJECTS)]


@frozen(eq=False, repr=False)
class FertilityCurve(Curve):
    """Births per woman-year at exact ages: `rate(age, ...)`, zero where the curve does not reach.

    `integral(age, ...)` is cumulated fertility in closed form; either of the two is enough. `initial(moments)` gives
    the start from a schedule's moments. The curve's TFR and moments are taken over `support`.
    """

    subject: str = field(default="fertility", init=False)
    rate: AgeFunction | None = field(default=None, kw_only=True)
    integral: AgeFunction | None = field(default=None, kw_only=True)
    support: tuple[float, float] = field(default=(0.0, math.inf), kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not self.formulas:
            raise InputError(f"The curve {self.name} must state its rate, its integral, or both.")


@frozen(eq=False, repr=False)
class MortalityLaw(Curve):
    """Mortality at exact ages, stated as `survival`, `hazard` or the yearly `probability` of dying at whole ages.

    The core derives what is not stated. `initial(observed)` gives the start. `level` names a parameter that only
    multiplies survival, and so cannot be seen in rates. `from_age` and `to_age` are the youngest and oldest ages
    that the law means to describe. `whole_life` marks one that needs data on both childhood and old age.
    `steep_infancy` marks a hazard that is infinite at birth, whose first year is read by its mean under any reading.
    """

    subject: str = field(default="mortality", init=False)
    survival: AgeFunction | None = field(default=None, kw_only=True)
    hazard: AgeFunction | None = field(default=None, kw_only=True)
    probability: AgeFunction | None = field(default=None, kw_only=True)
    level: str | None = field(default=None, kw_only=True)
    from_age: float = field(default=0.0, kw_only=True)
    steep_infancy: bool = field(default=False, kw_only=True)
    to_age: float = field(default=math.inf, kw_only=True)
    whole_life: bool = field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if (self.probability is None) == (self.survival is None and self.hazard is None):
            raise InputError(f"The law {self.name} must state survival, hazard (or both), or else probability.")
        if self.level is not None and (self.level not in self.parameter_names or self.survival is None):
            raise InputError(f"The level of {self.name} must name a parameter of its survival function.")


def name_of(function: Callable[..., Any]) -> str:
    own = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    return re.sub(r"[^\w-]", "", own).lstrip("-") or "function"


def curve_from(function: Callable[..., Any], subject: Subject, name: str | None = None) -> Curve:
    """Its first argument is the age, and the others are parameters. A default is a start, unless it is no number.

    What a `functools.partial` has given is held.
    """
    name = name or name_of(function)
    function = _unvectorised(function)
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        arguments = []
    parameters = [
        Parameter(each.name, default=float(each.default) if isinstance(each.default, Real) else None)
        for each in arguments[1:]
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        and each.name not in getattr(function, "keywords", ())
        and (each.default is each.empty or (isinstance(each.default, Real) and not isinstance(each.default, bool)))
    ]
    if not parameters or inspect.isclass(function):
        raise InputError(f"{name} has no parameters to estimate. Write it as in: def {name}(age, a, b).")
    defaults = {item.name: item.default for item in parameters if item.default is not None}
    declared = {
        "parameters": parameters,
        "starts": (lambda observed: [defaults]) if defaults else None,
        "formula": getattr(function, "text", ""),
        "description": (inspect.getdoc(function) or "").partition("\n")[0] if inspect.isfunction(function) else "",
    }
    if any(each.kind is each.POSITIONAL_ONLY for each in arguments[1:]):
        function = _taking_names(function, arguments)
    if subject.plain_curve is None:
        return AgeCurve(name, subject=subject, rate=function, **declared)  # type: ignore[arg-type]
    return subject.plain_curve(name, function, **declared)


def _unvectorised(function: Callable[..., Any]) -> Callable[..., Any]:
    """`np.vectorize` only hides a loop, and the search would take it for a function that is quick on arrays."""
    if isinstance(function, partial) and isinstance(function.func, np.vectorize):
        return partial(function.func.pyfunc, *function.args, **function.keywords)
    return function.pyfunc if isinstance(function, np.vectorize) else function


def _taking_names(function: Callable[..., Any], arguments: list[inspect.Parameter]) -> Callable[..., Any]:
    """The function with its positional-only arguments given by name."""
    by_position = {each.name: each.default for each in arguments[1:] if each.kind is each.POSITIONAL_ONLY}

    @wraps(function)
    def named(age: Any, /, **values: Any) -> Any:
        leading = [values.pop(name, default) for name, default in by_position.items()]
        return function(age, *leading, **values)

    return named


def freed(curve: Curve, names: Sequence[str]) -> Curve:
    """With these settings as parameters. Most are ages at which the curve starts or ends, and so has a corner."""
    settings = {item.name: item for item in curve.settings}
    for name in names:
        if name in curve.parameter_names:
            raise InputError(f"{name} is a parameter of {curve.name}, so it is estimated already.")
        if name not in settings:
            raise unknown(f"setting of {curve.name}:", name, settings)
        if not is_freeable(curve, name):
            raise InputError(f"The setting {name} is no number in the formula of {curve.name}, so it cannot be freed.")
    added = [
        Parameter(item.name, item.meaning, default=curve.values()[item.name] * 1.0, kink=True, aliases=item.aliases)
        for item in map(settings.__getitem__, names)
    ]
    kept = [item for item in curve.settings if item.name not in names]
    return evolve(curve, parameters=[*curve.parameters, *added], settings=kept) if names else curve


def under_former_names(curve: Curve, name: str, in_use: Collection[str]) -> Curve:
    """The curve as an earlier release called it: by this name, and by those aliases that are `in_use`."""
    former = {new: old for old, new in curve.current_names.items() if old in in_use and new not in in_use}
    if not former:
        return curve if name == curve.name else evolve(curve, name=name, aliases=[curve.name])

    def renamed(item: Any) -> Any:
        item = evolve(item, above=former[item.above]) if getattr(item, "above", None) in former else item
        return evolve(item, name=former[item.name], aliases=[item.name]) if item.name in former else item

    def by_former_names(function: AgeFunction) -> AgeFunction:
        return lambda first, /, **values: call(function, curve.by_current_names(values), first)

    def initial(first: Any, /, **settings: Any) -> Values:
        found = by_former_names(curve.initial)(first, **settings) if curve.initial else {}
        return {former.get(key, key): value for key, value in found.items()}

    changes: dict[str, Any] = {key: by_former_names(function) for key, function in curve.formulas.items()}
    changes |= {"level": former[level]} if (level := getattr(curve, "level", "")) in former else {}
    for key in ("components", "factors"):
        changes[key] = {label: by_former_names(function) for label, function in getattr(curve, key).items()}
    for key in ("parameters", "settings"):
        changes[key] = list(map(renamed, getattr(curve, key)))
    return evolve(
        curve, name=name, aliases=[curve.name], initial=curve.initial and initial, starts=None, estimators={}, **changes
    )


def is_freeable(curve: Curve, name: str) -> bool:
    is_number = any(
        item.name == name and not item.choices and isinstance(item.default, Real) for item in curve.settings
    )
    return is_number and any(takes(formula, name) for formula in curve.formulas.values())
