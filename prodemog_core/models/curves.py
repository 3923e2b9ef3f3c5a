"""The contract for a function of age: a fertility curve, a mortality law, or a curve of any other subject."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from attrs import Factory, field, frozen

from prodemog_core.arrays import Values
from prodemog_core.errors import InputError, choose
from prodemog_core.models.base import Model
from prodemog_core.models.known_subjects import SUBJECTS
from prodemog_core.models.subjects import Subject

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
