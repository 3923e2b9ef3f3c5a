"""The contract for a system of model life tables."""

from collections.abc import Callable
from typing import ClassVar

from attrs import field, frozen

from prodemog_core.arrays import Values
from prodemog_core.data.measures import SEXES
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError
from prodemog_core.models.base import Model, as_names


@frozen(eq=False, repr=False)
class LifeTableModel(Model):
    """`mortality(...)` gives one schedule of mx, qx or lx, and raises `InputError` for values that give none.

    Besides parameters and settings, the functions may ask for `sex`, and for `base`, the user's standard life table.
    The first parameter sets the level of mortality: it is the first solved for a target such as e0. Each has a
    default, or gets one from `defaults(...)`, which sees the others. `choices(...)` lists the usable values of one.
    `sexes` are those that it has tables for, of female, male and both. It is checked and offered only for those.
    """

    kind: ClassVar[str] = "life-table-model"

    subject: str = field(default="mortality", init=False)
    mortality: Callable[..., Schedules] = field(kw_only=True)
    defaults: Callable[..., Values] | None = field(default=None, kw_only=True)
    choices: Callable[..., Values] | None = field(default=None, kw_only=True)
    sexes: tuple[str, ...] = field(default=SEXES, kw_only=True, converter=as_names)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if not self.sexes or not set(self.sexes) <= set(SEXES):
            raise InputError(f"The sexes of {self.name} must be some of {', '.join(SEXES)}, not {self.sexes}.")
        if not self.parameters or self.parameters[0].default is None:
            raise InputError(f"The first parameter of {self.name} must set the level of mortality, and have a default.")
        for function in (self.mortality, self.defaults, self.choices):
            self._check_arguments(function, after=0, also=("sex", "base"))
