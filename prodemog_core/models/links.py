"""The contract for a relational link: g(target) = a + b·g(base)."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from attrs import field, frozen

from prodemog_core.arrays import Values, as_tuple
from prodemog_core.errors import InputError, choose
from prodemog_core.models.base import Model, Parameter

LINE = (Parameter("a", "Level (A)", default=0), Parameter("b", "Slope (B)", lower=0, linear=True, default=1))


@frozen(eq=False, repr=False)
class RelationalLink(Model):
    """`transform(share, age)` and `inverse(transformed, age)` take one schedule and give one value for each exact age.

    The share is survivors per birth for mortality, and cumulated fertility over the TFR for fertility. A transform of
    an interval stands at the interval's start. It is NaN or infinite where it is undefined.

    `axis(age)` is the scale of age on which the transform is nearly straight. A link with parameters beyond a and b
    gives them defaults and states `reshape(transformed, ...)`, which bends the base's transform before the line.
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
        self._check_arguments(self.reshape)
