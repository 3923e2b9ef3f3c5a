"""What differs between subjects when age groups are split. The rules here are those of plain counts."""

from collections.abc import Iterable
from functools import partial
from typing import Any, ClassVar

from prodemog_core.cautions import Caution
from prodemog_core.data.schedules import Schedules
from prodemog_core.graduation.blocks import split_counts


class GraduationRules:
    last_age: ClassVar[int] = 110
    """Where an open group is taken to end."""
    ends_with_life: ClassVar[bool] = True
    has_infants: ClassVar[bool] = False
    """Whether the first year stands apart from a smooth curve."""

    def with_last_age_settled(self, data: Schedules) -> Schedules:
        return data

    def doubts_on_open_group(self, data: Schedules) -> Iterable[dict[int, Caution]]:
        """Why a split of some schedules' open group is not to be believed."""
        return ()

    def splittable(self, data: Schedules) -> Schedules:
        return data.without(data.gaps())

    def split(self, data: Schedules, method: str, fit: Any = None) -> Schedules:
        """Single years, by a method or in the shape of a curve's `fit`."""
        return data.map(partial(split_counts, measure=data.measure, method=method))
