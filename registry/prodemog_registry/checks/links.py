"""Checks of relational links."""

from typing import Any

import numpy as np

from prodemog_core import InputError, RelationalLink
from prodemog_core.models.calling import call
from prodemog_core.relational.relation import linkable, linked, relate, shares_of, transformed, validly_linked
from prodemog_registry.checks import specimens
from prodemog_registry.checks.outcome import Fault, require_identifiable, require_recovered, slopes_of


class LinkChecks:
    def __init__(self, link: RelationalLink) -> None:
        self.link = link
        self.base = shares_of(
            linkable(specimens.fertility() if link.subject == "fertility" else specimens.life_tables())
        )[0]
        self.defaults: dict[str, Any] = link.values() | link.parameter_defaults
        self.truth = {
            item.name: float(
                np.clip(self.defaults[item.name] + (0.03 if item.name == "b" else 0.1), item.lower, item.upper)
            )
            for item in link.parameters
        }

    def check_finite(self) -> None:
        values = transformed(self.link, self.base, self.defaults)
        if not np.isfinite(values[1:-1]).all():
            age = self.base.age[1:-1][~np.isfinite(values[1:-1])][0]
            raise Fault(
                f"transform() is not finite at age {age:g} of an ordinary schedule. "
                "Correct it for shares between 0 and 1."
            )

    def check_inverts(self) -> None:
        back = call(self.link.inverse, self.defaults, transformed(self.link, self.base, self.defaults), self.base.age)
        for found, cure in (
            (back, "Correct inverse()."),
            (linked(self.link, self.base, self.defaults).share, "The defaults must leave a base unchanged."),
        ):
            if (wrong := ~np.isclose(found, self.base.share, atol=1e-8)[1:-1]).any():
                at = int(wrong.argmax()) + 1
                raise Fault(
                    f"The share {self.base.share[at]:.6g} at age {self.base.age[at]:g} "
                    f"comes back as {found[at]:.6g}. {cure}"
                )

    def check_gives_valid_schedules(self) -> None:
        try:
            share = validly_linked(self.link, self.base, self.defaults | self.truth).share
        except InputError as error:
            raise Fault(f"{error}: survivors rise, or fertility is negative. Make transform() monotone.") from error
        if not ((share >= 0) & (share <= 1 + 1e-12)).all():
            raise Fault("A linked schedule has shares outside 0 to 1. Make inverse() map every number into that range.")

    def check_identifiable(self) -> None:
        names = self.link.parameter_names
        require_identifiable(
            names,
            slopes_of(lambda values: linked(self.link, self.base, values).share, self.defaults | self.truth, names),
        )

    def check_recovers_parameters(self) -> None:
        base = self.base
        target = linked(self.link, base, self.defaults | self.truth)
        found = relate(self.link, base, target, self.link.values(), "fit").parameters
        require_recovered(self.truth, found, "Check that transform() and inverse() agree away from the base too.")
