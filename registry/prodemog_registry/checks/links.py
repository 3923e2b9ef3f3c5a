"""Checks of relational links."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from prodemog_core import Ages, Array, FertilityCurve, InputError, MortalityLaw, RelationalLink, schedules
from prodemog_core.arrays import Values
from prodemog_core.fertility.curves import integral, integrator, total
from prodemog_core.models.calling import call, column, takes
from prodemog_core.models.curves import Curve
from prodemog_core.models.links import Shares
from prodemog_core.models.quadrature import FINE
from prodemog_core.mortality.laws import survivors_at
from prodemog_core.relational.relation import (
    bent,
    linkable,
    linked,
    relate,
    scale_of_age,
    shares_of,
    transformed,
    validly_linked,
)
from prodemog_registry.checks import specimens
from prodemog_registry.checks.outcome import (
    Fault,
    Inapplicable,
    require_identifiable,
    require_recovered,
    shown,
    slopes_of,
)
from prodemog_registry.checks.suite import Suite
from prodemog_registry.checks.trial import Trial
from prodemog_registry.registry import default_registry

SINGLE, GROUPED, OTHER = "a schedule by single years", "a schedule in five-year groups", "a schedule of another level"


def _bases(subject: str) -> dict[str, Shares]:
    if subject == "fertility":
        single, groups = specimens.fertility(), Ages(np.arange(15, 51, 5))
        data = single, schedules(groups, asfr=single.ages.total_in(groups, single["asfr"]) / 5), single.take(-1)
    else:
        data = specimens.life_tables(), specimens.life_tables(Ages.abridged(100)), specimens.life_tables(levels=(3, 3))
    return {name: shares_of(linkable(each))[0] for name, each in zip((SINGLE, GROUPED, OTHER), data, strict=True)}


class LinkChecks(Suite):
    model: RelationalLink
    at_other_settings = ("finite", "inverts", "closed-forms-match-the-link", "recovers-parameters")

    @cached_property
    def defaults(self) -> dict[str, Any]:
        return self.settings | self.model.parameter_defaults

    @cached_property
    def truth(self) -> dict[str, float]:
        return {
            item.name: float(
                np.clip(self.defaults[item.name] + (0.03 if item.name == "b" else 0.1), item.lower, item.upper)
            )
            for item in self.model.parameters
        }

    @cached_property
    def bases(self) -> dict[str, Shares]:
        """Those that it takes."""
        bases = _bases(self.model.subject)
        taken = self.ordinary(bases, lambda name: linked(self.model, bases[name], self.defaults))
        return {name: bases[name] for name in taken}

    def exercise(self) -> None:
        for base in self.bases.values():
            linked(self.model, base, self.defaults | self.truth)
            scale_of_age(self.model, base.age, self.defaults)

    def check_finite(self) -> None:
        for name, base in self.bases.items():
            if (wrong := ~np.isfinite(transformed(self.model, base, self.defaults)[1:-1])).any():
                raise Fault(
                    f"transform() is not finite at age {base.age[1:-1][wrong][0]:g} of {name}. "
                    "Correct it for shares between 0 and 1."
                )
            steps = np.diff(scale_of_age(self.model, base.age, self.defaults))
            if abs(np.nansum(np.sign(steps))) < max(2, np.count_nonzero(~np.isnan(steps))):
                raise Fault(f"axis() is no scale of age for {name}. Make it rise, or fall, at every age.")

    def check_inverts(self) -> None:
        link = self.model
        for name, base in self.bases.items():
            back = call(link.inverse, self.defaults, transformed(link, base, self.defaults), base.age)
            for found, cure in (
                (back, "Correct inverse()."),
                (linked(link, base, self.defaults).share, "The defaults must leave a base unchanged."),
            ):
                if (wrong := ~np.isclose(found, base.share, atol=1e-8)[1:-1]).any():
                    at = int(wrong.argmax()) + 1
                    raise Fault(
                        f"The share {base.share[at]:.6g} at age {base.age[at]:g} of {name} "
                        f"comes back as {found[at]:.6g}. {cure}"
                    )

    def check_gives_valid_schedules(self) -> None:
        for base in self.bases.values():
            try:
                share = validly_linked(self.model, base, self.defaults | self.truth).share
            except InputError as error:
                raise Fault(f"{error}: survivors rise, or fertility is negative. Make transform() monotone.") from error
            if not ((share >= 0) & (share <= 1 + 1e-12)).all():
                raise Fault(
                    "A linked schedule has shares outside 0 to 1. Make inverse() map every number into that range."
                )

    def check_takes_groups(self) -> None:
        """The same line moves a schedule alike, however it is grouped."""
        if not {SINGLE, GROUPED} <= self.bases.keys():
            raise Inapplicable("It takes only one kind of ages.")
        single, grouped = self.bases[SINGLE], self.bases[GROUPED]
        for line in (self.defaults | self.truth, self.defaults | {"b": self.defaults["b"] + 0.1}):
            fine = np.interp(grouped.age, single.age, linked(self.model, single, line).share)
            coarse = linked(self.model, grouped, line).share
            if (miss := np.abs(fine - coarse)).max() > 0.005 + 0.3 * np.abs(fine - grouped.share).max():
                at = miss.argmax()
                raise Fault(
                    f"One line takes the share at age {grouped.age[at]:g} to {fine[at]:.4g} by single years, but to "
                    f"{coarse[at]:.4g} in groups. Go by `age` and the widths of the intervals, and not by position."
                )

    def check_closed_forms_match_the_link(self) -> None:
        link = self.model
        if not link.between_curves and not link.linked_curves:
            raise Inapplicable("It has no closed forms.")
        for curve, form, base, target in self._closed_forms(link.between_curves):
            line = dict(call(form, self.settings, base, target))
            self._require_on_the_line(curve, base, target, line, "between_curves")
        for (curve, form, base, _), level in product(self._closed_forms(link.linked_curves), ({}, {"tfr": 3.0})):
            line = {"a": 0.1, "b": 0.95}
            target = base | dict(call(form, self.defaults | line | level, base))
            self._require_on_the_line(curve, base, target, line, "linked_curves")
            if isinstance(curve, FertilityCurve):
                wanted = level["tfr"] if level and takes(form, "tfr") else total(curve, base)[0]
                if not np.isclose(found := total(curve, target)[0], wanted, rtol=5e-3):
                    raise Fault(f"linked_curves gives a TFR of {found:.4g} for {wanted:.4g}. Correct its level.")

    def _closed_forms(
        self, forms: Any
    ) -> Iterator[tuple[Curve, Callable[..., Values], dict[str, Any], dict[str, Any]]]:
        """Each with its curve, and two realistic sets of that curve's values."""
        models = [*(entry.model for entry in default_registry().search("curve")), *self.siblings]
        known = {each.full_name: each for each in models if isinstance(each, Curve)}
        for name, form in forms.items():
            if name not in known or known[name].subject != self.model.subject:
                raise Fault(
                    f"It has a closed form for {name}, which is no installed curve of {self.model.subject}. "
                    f"Give the full name, as in {self.model.subject}.gompertz."
                )
            trial = Trial(known[name], known[name].values())
            # Between the moved values, so that no parameter rests at zero.
            base = {key: trial.moved[key].mean() for key in trial.names}
            yield known[name], form, column(trial.values, 0) | base, column(trial.values, -1)

    def _require_on_the_line(self, curve: Curve, base: Values, target: Values, line: Values, field: str) -> None:
        """On intervals so short that a transform of an interval is that of an exact age."""
        link, values = self.model, self.defaults | dict(line)
        age = np.arange(0, 80, 0.01) if link.subject == "mortality" else np.arange(15, 50, 0.01)
        base_share, share = (_share_of(curve, each, age) for each in (base, target))
        x, y = (call(link.transform, values, each, age) for each in (base_share, share))
        on_line = values["a"] + values["b"] * bent(link, x, age, values)
        is_inner = (np.minimum(base_share, share) > 0.02) & (np.maximum(base_share, share) < 0.98) & np.isfinite(y)
        if (wrong := is_inner & ~np.isclose(y, on_line, rtol=0, atol=0.003 * np.ptp(y[is_inner]))).any():
            at = wrong.argmax()
            raise Fault(
                f"By {field}, {shown(line)} takes one {curve.name} curve to another. But at age {age[at]:g} the "
                f"other's transform is {y[at]:.4g}, where the line gives {on_line[at]:.4g}. Correct it."
            )

    def check_identifiable(self) -> None:
        names, base = self.model.parameter_names, next(iter(self.bases.values()))
        slopes = slopes_of(lambda values: linked(self.model, base, values).share, self.defaults | self.truth, names)
        require_identifiable(names, slopes)

    def check_recovers_parameters(self) -> None:
        for base in self.bases.values():
            target = linked(self.model, base, self.defaults | self.truth)
            found = relate(self.model, base, target, self.settings, "fit").parameters
            require_recovered(self.truth, found, "Check that transform() and inverse() agree away from the base too.")


def _share_of(curve: Curve, values: Values, age: Array) -> Array:
    if isinstance(curve, MortalityLaw):
        return survivors_at(curve, age)({**values, **({curve.level: 1.0} if curve.level else {})})[:, 0]
    assert isinstance(curve, FertilityCurve)
    births = np.append(integral(curve, values, curve.support[0], age[0]), integrator(curve, age, FINE)(values))
    return births.cumsum() / total(curve, values)
