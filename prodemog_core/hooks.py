"""The four hooks through which every model arrives, ours and strangers' alike."""

from typing import Protocol

import pluggy

from prodemog_core.models.base import Model
from prodemog_core.models.curves import Curve
from prodemog_core.models.forecasters import Forecaster
from prodemog_core.models.life_table_models import LifeTableModel
from prodemog_core.models.links import RelationalLink
from prodemog_core.models.projectors import Projector

CONTRACT_VERSION = 1
"""The version of the model contracts. A plugin names the one it was made for as `PRODEMOG_CONTRACT`."""

hookspec = pluggy.HookspecMarker("prodemog")
hookimpl = pluggy.HookimplMarker("prodemog")


class Hooks(Protocol):
    @hookspec
    def prodemog_curves(self) -> list[Curve]:
        """Functions of age: fertility curves, mortality laws, and curves of any other subject."""

    @hookspec
    def prodemog_relational_links(self) -> list[RelationalLink]:
        """Transforms, with their inverses, under which two schedules lie on a straight line."""

    @hookspec
    def prodemog_life_table_models(self) -> list[LifeTableModel]:
        """Rules that turn a few entry parameters into a life table."""

    @hookspec
    def prodemog_projectors(self) -> list[Projector | Forecaster]:
        """Rules that turn a population and assumptions into a future, or past rates into future ones."""


CONTRACTS_OF_HOOK: dict[str, tuple[type[Model], ...]] = {
    "prodemog_curves": (Curve,),
    "prodemog_relational_links": (RelationalLink,),
    "prodemog_life_table_models": (LifeTableModel,),
    "prodemog_projectors": (Projector, Forecaster),
}
