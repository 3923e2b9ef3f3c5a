"""The contract for a relational link, g(target) = a + b·g(base), and the shares that it transforms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np
from attrs import evolve, field, frozen

from prodemog_core.arrays import Array, Values, as_tuple
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules
from prodemog_core.errors import InputError, choose
from prodemog_core.models.base import Model, Parameter
from prodemog_core.models.calling import takes

LINE = (Parameter("a", "Level (A)", default=0), Parameter("b", "Slope (B)", lower=0, linear=True, default=1))


@frozen(eq=False, repr=False)
class RelationalLink(Model):
    """`transform(share, age)` and `inverse(transformed, age)` take one schedule and give one value for each exact age.

    The share is survivors per birth for mortality, and cumulated fertility over the TFR for fertility. A transform of
    an interval stands at the interval's start. It is NaN or infinite where it is undefined.

    `axis(age)` is the scale of age on which the transform is nearly straight. A link with parameters beyond a and b
    gives them defaults and states `reshape(transformed, ...)`, which bends the base's transform before the line.
    That may also ask for `age`, the exact ages, and for the line's `a` and `b`, as Murray's modified logit needs.
    `initial(base, target)` is given the two transforms, and gives starting values; those of a and b are otherwise the
    regression's.

    Closed forms are keyed by a curve's full name: `between_curves` holds functions `(base, target)` of two sets of
    parameters that give a and b; `linked_curves` holds functions `(base, a, b)` that give the linked curve's,
    and that may take `tfr=None`.
    """

    kind: ClassVar[str] = "relational-link"

    parameters: tuple[Parameter, ...] = field(default=LINE, kw_only=True, converter=as_tuple)
    transform: Callable[..., Any] = field(kw_only=True)
    inverse: Callable[..., Any] = field(kw_only=True)
    axis: Callable[..., Any] | None = field(default=None, kw_only=True)
    reshape: Callable[..., Any] | None = field(default=None, kw_only=True)
    initial: Callable[..., Values] | None = field(default=None, kw_only=True)
    between_curves: Mapping[str, Callable[..., Values]] = field(factory=dict, kw_only=True)
    linked_curves: Mapping[str, Callable[..., Values]] = field(factory=dict, kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        choose("subject", self.subject, ("fertility", "mortality"))
        if self.parameter_names[:2] != ["a", "b"] or any(parameter.default is None for parameter in self.parameters):
            raise InputError(f"The link {self.name} must declare a and b first, and give each parameter a default.")
        self._check_arguments(self.transform, after=2)
        self._check_arguments(self.inverse, after=2)
        self._check_arguments(self.initial, after=2)
        self._check_arguments(self.axis)
        self._check_arguments(self.reshape, also=("age",))

    @property
    def bends_with_the_line(self) -> bool:
        return self.reshape is not None and (takes(self.reshape, "a") or takes(self.reshape, "b"))


@frozen(eq=False)
class Shares(ABC):
    """One schedule at exact ages, of which some may be implied and not `observed`."""

    age: Array
    share: Array
    observed: Array
    level: dict[str, float]
    """What the shares leave out, by name, such as the TFR."""

    @staticmethod
    @abstractmethod
    def linkable(data: Schedules) -> Schedules:
        """The complete schedules, in the measure that `of` takes."""

    @classmethod
    @abstractmethod
    def of(cls, ages: Ages, values: Array) -> Self: ...

    @classmethod
    @abstractmethod
    def of_rates(cls, ages: Ages, rates: Array, sex: str) -> Self: ...

    @abstractmethod
    def rates(self, sex: str) -> Array:
        """The reverse of `of_rates`. Here the shares and the level may have a row for each of many schedules."""

    @abstractmethod
    def values(self) -> Array:
        """The reverse of `of`."""

    @abstractmethod
    def steps(self) -> Array:
        """What each interval adds, such as its births. Their errors are independent, as those of the shares are not."""

    @abstractmethod
    def with_steps(self, steps: Array) -> Self: ...

    @abstractmethod
    def block(self, row: int) -> Block: ...

    @abstractmethod
    def moved_to(self, share: Array) -> Self:
        """With these shares, except at the ends that no link moves."""

    @abstractmethod
    def is_valid(self) -> Array:
        """For each interval, whether the share moves as it must."""

    @abstractmethod
    def _ages_with(self, target: Shares, common: Array) -> Array: ...

    def exposed(self) -> Array:
        """In proportion to the people whose events make each step."""
        return np.ones(len(self.age) - 1)

    def remark_on_line(self, used: Array) -> str:
        """What is to be said of a regression on these ages."""
        return ""

    def beside(self, target: Self) -> tuple[Self, Self]:
        """This base and a target, at the exact ages that both have."""
        if len(age := np.intersect1d(self.age, target.age)) < 3:
            raise InputError(
                f"it has {len(age)} exact ages in common with the base; give both the same ages, or use graduate"
            )
        age = self._ages_with(target, age)
        return self._on(age), target._on(age)

    def _on(self, age: Array) -> Self:
        observed = np.isin(age, self.age[self.observed])
        return evolve(self, age=age, share=np.interp(age, self.age, self.share), observed=observed)
