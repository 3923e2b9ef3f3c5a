"""A link's closed forms, between fitted curves."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from prodemog.records.verdicts import joined, verdict
from prodemog_core.arrays import Array, Values
from prodemog_core.errors import InputError, listing
from prodemog_core.fitting.curve_fit import CurveFit
from prodemog_core.models.calling import call, column
from prodemog_core.models.curves import Curve
from prodemog_core.models.links import RelationalLink
from prodemog_core.uncertainty.bootstrap import bootstraps
from prodemog_core.workers import Workers
from prodemog_registry import default_registry
from prodemog_registry.registry import ModelName


def curve_with_closed_form(link: RelationalLink, model: ModelName, to_apply: bool = False) -> Curve:
    curve = default_registry().find(model, "curve", link.subject).model
    assert isinstance(curve, Curve)
    known = list(link.linked_curves if to_apply else {**link.between_curves, **link.linked_curves})
    if curve.full_name not in known:
        forms = "closed forms to apply" if to_apply else "closed forms"
        raise InputError(
            f"The {link.full_name} link has {forms} for {listing(known) or 'no curve'}, not for {curve.full_name}."
        )
    return curve


def linked_curve(link: RelationalLink, base: CurveFit, row: int, line: Values) -> dict[str, Any]:
    """The parameters of the curve that the link makes of one fitted base."""
    return dict(call(link.linked_curves[base.curve.full_name], line, column(base.values, row)))


class ClosedForms:
    """The curves that stand in for the bases and, if a closed form joins the two, for the targets."""

    def __init__(self, link: RelationalLink, bases: CurveFit, targets: CurveFit | None, bootstrap: int, seed: int):
        self.link, self.bases, self.targets = link, bases, targets
        self._replicates = bootstraps([targets], bootstrap, seed, Workers())[0] if targets and bootstrap else {}

    def verdict(self, row: int, partner: int) -> dict[str, str]:
        """The status and cautions of the curves behind one link."""
        own = [verdict(self.targets, row)] if self.targets else []
        return joined([*own, verdict(self.bases, partner, lead="for the base, ")])

    def between(self, row: int, partner: int) -> Callable[..., Values] | None:
        return partial(self._between, row, partner) if self.targets else None

    def replicates(self, row: int, partner: int) -> dict[str, Array]:
        return self._between(row, partner, **column(self._replicates, row))

    def _between(self, row: int, partner: int, /, **replaced: Array) -> dict[str, Any]:
        assert self.targets
        base, target = column(self.bases.values, partner), column(self.targets.values, row) | replaced
        return dict(call(self.link.between_curves[self.bases.curve.full_name], {}, base, target))

    def curve(self, row: int, partner: int, line: Values) -> dict[str, Any]:
        if self.targets:
            return column(self.targets.estimates.parameters, row)
        return linked_curve(self.link, self.bases, partner, line)
