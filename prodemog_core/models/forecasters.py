"""The contract for a forecasting method, and the rules in which subjects' forecasts differ."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal

import numpy as np
from attrs import field, frozen

from prodemog_core.arrays import Array, Values, as_tuple
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Schedules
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
    One that is only for older ages gives `from_age`, and is checked and offered only on data that start there or later.
    """

    kind: ClassVar[str] = "forecaster"

    forecast: Callable[..., Outlook] = field(kw_only=True)
    fewest_periods: int = field(default=3, kw_only=True)
    memory: int | None = field(default=None, kw_only=True)
    is_default: bool | Literal["cohorts"] = field(default=False, kw_only=True)
    needs_wholes: bool = field(default=False, kw_only=True)
    from_age: float = field(default=0.0, kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.parameters:
            raise InputError(f"{self.name} reports its estimates in its Outlook. Declare choices as settings.")
        if self.fewest_periods < 2:
            raise InputError(f"{self.name} needs fewest_periods of 2 or more, since two years set the step.")
        self._check_arguments(self.forecast, after=3, also=("peers", "course"))

    def applies_to(self, ages: Ages) -> bool:
        return not self.from_age or ages.start[0] >= self.from_age

    @property
    def carries_models(self) -> bool:
        return accepts(self.forecast, "course")


class ForecastRules:
    """For any subject. Its index is the area under the rates."""

    def prepared(self, data: Schedules) -> tuple[Schedules, Ages]:
        """One population's rates on the ages that are forecast, and the ages on which the result is given."""
        return data, data.ages

    def on_given_ages(self, rates: Array, ages: Ages, given: Ages) -> Array:
        return rates

    def is_possible(self, rates: Array, ages: Ages) -> Array | bool:
        """Beyond the subject's range, whether a population could have each rate."""
        return True

    def believable(self, last: float) -> tuple[float, float]:
        """The range outside which a forecast of the index is pointed out, from its last value."""
        return -np.inf, np.inf

    def doubts(self, past: Array, last: Array, ages: Ages, sex: str) -> list[str]:
        """Why the last schedule of a forecast is not to be believed, after these past ones."""
        return []

    def figures(self, rates: Array, ages: Ages) -> Array | None:
        """What a model's parameters mean, along the last axis, on scales on which they can drift.

        Without any, the parameters themselves are carried forward.
        """
        return None

    def from_figures(self, figures: Array) -> Array | None:
        """The rates, if the figures settle them with no need of the model."""
        return None

    def index_name(self, ages: Ages) -> str:
        return "total"

    def index_label(self, ages: Ages) -> str:
        return "Sum over the ages"

    def index(self, rates: Array, ages: Ages, sex: str) -> Array:
        """One figure for each schedule. Ages run along the last axis."""
        return rates @ np.where(np.isinf(ages.width), 0, ages.width)
