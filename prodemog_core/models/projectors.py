"""The contract for a projection method."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from attrs import field, frozen

from prodemog_core.arrays import Array, Values
from prodemog_core.data.ages import Ages
from prodemog_core.errors import InputError
from prodemog_core.models.base import Model

ASSUMPTIONS = ("fertility", "mortality", "migration", "sex_ratio")


def _arrays(columns: Mapping[str, Any]) -> Mapping[str, Array]:
    return {name: np.asarray(column) for name, column in columns.items()}


@frozen(eq=False, kw_only=True)
class Future:
    """One projected population.

    `population` maps each sex (or "both") to an array with a row for each of `years` and a column for each of `ages`.
    `steps` holds columns with a figure for each step between two years; births, deaths and migration must balance.
    A method that is fitted to the past gives its `parameters`, and in `past` the columns year, observed and fitted.
    One that was given sample paths gives `paths` and `step_paths`: `population` and `steps` with a first axis of paths.
    """

    years: Array = field(converter=np.asarray)
    population: Mapping[str, Array] = field(converter=_arrays)
    ages: Ages = field(factory=lambda: Ages([0, float("inf")]))
    steps: Mapping[str, Array] = field(factory=dict, converter=_arrays)
    parameters: Values = field(factory=dict)
    past: Mapping[str, Array] = field(factory=dict, converter=_arrays)
    paths: Mapping[str, Array] = field(factory=dict, converter=_arrays)
    step_paths: Mapping[str, Array] = field(factory=dict, converter=_arrays)

    def __attrs_post_init__(self) -> None:
        shape = (len(self.years), len(self.ages))
        if not self.population or any(counts.shape != shape for counts in self.population.values()):
            raise InputError(
                f"Each population of a Future needs shape {shape}: a row for each year, a column for each age."
            )
        if any(column.shape != (shape[0] - 1,) for column in self.steps.values()):
            raise InputError(f"Each column in the steps of a Future needs {shape[0] - 1} figures, one for each step.")
        if self.past and any(
            np.shape(self.past.get(name, ())) != np.shape(self.past.get("year", 0)) for name in ("observed", "fitted")
        ):
            raise InputError("The past of a Future needs the columns year, observed and fitted, of one length.")
        if self.paths:
            self._check_paths()

    def _check_paths(self) -> None:
        count, dates = len(next(iter(self.paths.values()))), len(self.years)
        shapes = {sex: paths.shape for sex, paths in self.paths.items()}
        if shapes != dict.fromkeys(self.population, (count, dates, len(self.ages))):
            raise InputError(
                "The paths of a Future need the sexes and shape of its population, after an axis of paths."
            )
        if any(paths.shape != (count, dates - 1) for paths in self.step_paths.values()):
            raise InputError(f"Each column in the step_paths of a Future needs shape {(count, dates - 1)}.")

    @property
    def totals(self) -> Array:
        return np.sum(list(self.population.values()), axis=(0, 2))


@frozen(eq=False, repr=False)
class Projector(Model):
    """`project(population, years, ...)` takes one population, `years` years forward, and gives a `Future`.

    The population is a `Schedules` whose keys are `sex` and `year`. The function may also ask for any of the
    assumptions fertility, mortality, migration and sex_ratio: each comes as this population's `Schedules`, and
    mortality as life tables unless it is survival ratios. A constant one has no `year`. A parameter is passed only
    if the user has set it.

    A function that asks for `paths` gets the sample paths of each assumption that has any, by its name: `Schedules`
    with the further key `path`, one whole path after another. Those of mortality hold only Lx and ex.
    """

    kind: ClassVar[str] = "projector"

    subject: str = field(default="population", init=False)
    project: Callable[..., Future] = field(kw_only=True)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        self._check_arguments(self.project, after=2, also=(*ASSUMPTIONS, "paths"))
