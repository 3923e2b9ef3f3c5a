"""The contract for a forecasting method."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal

import numpy as np
from attrs import field, frozen

from prodemog_core.arrays import Array, Values, as_tuple
from prodemog_core.errors import InputError
from prodemog_core.models.base import Model
from prodemog_core.models.calling import accepts


def _floats(values: Any) -> Array:
    return np.asarray(values, float)


@frozen(eq=False, kw_only=True)
class Outlook:
    """One population's future rates.

    `rates` has a row for each step and a column for each age, and `paths` holds one such array for each draw.
    What was fitted goes in `parameters` (numbers), `by_age` and `by_year` (columns, for the ages and years of the
    past). `cautions` are clauses that say why the forecast is not to be believed.
    """

    rates: Array = field(converter=_floats)
    paths: Array = field(converter=_floats)
    parameters: Values = field(factory=dict)
    by_age: Mapping[str, Array] = field(factory=dict)
    by_year: Mapping[str, Array] = field(factory=dict)
    cautions: tuple[str, ...] = field(default=(), converter=as_tuple)


@frozen(eq=False, repr=False)
class Forecaster(Model):
    """`forecast(past, steps, draws, ...)` takes one population's `History` forward, and gives an `Outlook`.

    A step is as long as the periods of the past. All randomness comes from `draws`. The function may also ask for
    `peers`, the histories of all the populations that are forecast together, this one among them. One that asks for
    `course` carries any curve or link forward, and is given that model's `Course`.

    `fewest_periods` is the shortest past that it takes. With `memory` it is given only so many years, and older gaps
    do no harm. `is_default` is heeded for prodemog's own, so that installing a package changes no forecast.
    One that `needs_wholes` is given the total of any birth orders or causes, which then keep their shares of it.
    """

    kind: ClassVar[str] = "forecaster"

    forecast: Callable[..., Outlook] = field(kw_only=True)
    fewest_periods: int = field(default=3, kw_only=True)
    memory: int | None = field(default=None, kw_only=True)
    is_default: bool | Literal["cohorts"] = field(default=False, kw_only=True)
    needs_wholes: bool = field(default=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.parameters:
            raise InputError(f"{self.name} reports its estimates in its Outlook. Declare choices as settings.")
        if self.fewest_periods < 2:
            raise InputError(f"{self.name} needs fewest_periods of 2 or more, since two years set the step.")
        self._check_arguments(self.forecast, after=3, also=("peers", "course"))

    @property
    def carries_models(self) -> bool:
        return accepts(self.forecast, "course")
