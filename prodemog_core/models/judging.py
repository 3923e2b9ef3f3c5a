"""What differs between subjects when curves are set against their data. The rules here suit any subject."""

from typing import ClassVar

import numpy as np

from prodemog_core.arrays import Array
from prodemog_core.data.ages import Ages
from prodemog_core.data.schedules import Block, Schedules


class JudgingRules:
    few_events: ClassVar[float] = 0
    """A schedule with fewer events than this is fitted by the loss of its counts, unless the user names another."""
    traits: ClassVar[dict[str, str]] = {}
    """The data's own figures by which a verdict sorts the schedules, each with its name in a sentence."""
    first_bands: ClassVar[tuple[float, ...]] = ()
    """Ages at which a band starts, beside the multiples of five."""

    def own_figures(self, data: Schedules) -> dict[str, Array]:
        """Those of the data, under the names that a curve's have."""
        return {}

    def stray_ages(self, block: Block) -> Array:
        """For each schedule, the outlying ages whose few events a curve need not account for."""
        return np.zeros((len(block), len(block.ages)), bool)

    def band_of(self, ages: Ages) -> Array:
        """The age at which each interval's band starts. An age that is reached in the year counts as that age."""
        starts = np.union1d(self.first_bands, np.arange(0, ages.start[-1] + 6, 5))
        return starts[np.searchsorted(starts, np.ceil(ages.start), side="right") - 1]

    def in_groups(self, ages: Ages, groups: Ages, measure: str, values: Array) -> Array:
        """The values that these wider groups would have been given."""
        return ages.total_in(groups, values * ages.width) / groups.width
