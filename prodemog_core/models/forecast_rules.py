"""What differs between subjects in a forecast: how rates are made ready, and the figure that sums them up."""

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Schedules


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
