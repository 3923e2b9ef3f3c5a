"""Links between fitted curves."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from prodemog.api.fitting import fit
from prodemog.records.verdicts import joined, verdict
from prodemog_core.arrays import Values
from prodemog_core.data.schedules import Schedules
from prodemog_core.errors import InputError, listing
from prodemog_core.models.calling import call, column
from prodemog_core.models.links import RelationalLink
from prodemog_core.relational.linking import linkable
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName


class ClosedForms:
    """A link between fitted curves, which stand in for the base and, if a closed form joins them, the targets."""

    def __init__(
        self, chosen: RelationalLink, model: ModelName, targets: Schedules, bases: Schedules, **options: Any
    ) -> None:
        curve = default_registry().find(model, "curve", targets.subject).model
        self._between, self._linked = (
            chosen.between_curves.get(curve.full_name),
            chosen.linked_curves.get(curve.full_name),
        )
        if not (self._between or self._linked):
            known = listing([*chosen.between_curves, *chosen.linked_curves]) or "no curve"
            raise InputError(f"The {chosen.full_name} link has closed forms for {known}, not for {curve.full_name}.")
        self._base_fit = fit(bases, curve, **options).record.fit.sound()
        self._target_fit = fit(targets, curve, **options).record.fit.sound() if self._between else None
        self.bases = linkable(self._base_fit.as_fitted())
        self.targets = linkable(self._target_fit.as_fitted() if self._target_fit else targets)

    def verdict(self, row: int, partner: int) -> dict[str, str]:
        """The status and cautions of the curves behind one link."""
        own = [verdict(self._target_fit, row)] if self._target_fit else []
        return joined([*own, verdict(self._base_fit, partner, lead="for the base, ")])

    def between(self, row: int, partner: int) -> Callable[[], Values] | None:
        if not (self._between and self._target_fit):
            return None
        return partial(
            call, self._between, {}, column(self._base_fit.values, partner), column(self._target_fit.values, row)
        )

    def linked(self, row: int, partner: int, line: Values) -> dict[str, Any]:
        if self._linked:
            return dict(call(self._linked, line, column(self._base_fit.values, partner)))
        assert self._target_fit
        return column(self._target_fit.estimates.parameters, row)
